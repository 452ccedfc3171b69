"""The site extractions of ESA's DIMITRI database: IDL save files with a row per view."""

from __future__ import annotations

import struct
import warnings
import zlib

import numpy as np
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, check_size, existing_file, first_bytes
from shallowrs.readers.observations.dataset import observation_set, times_of_decimal_years

_SIGNATURES = (b"SR\x00\x04", b"SR\x00\x06")  # plain and compressed
_LEADING_COLUMNS = 17  # decimal year, four angles, and twelve of weather; then reflectances, then their deviations
_OZONE, _WATER_VAPOUR = 5, 15  # in Dobson units and g/cm2
_FILL = -999.0
# The files name neither sensor nor bands, but the number of bands tells. Centres in nm, in DIMITRI's order.
_SENSORS = {
    "VEGETATION": "450 645 835 1665",
    "AATSR or ATSR-2": "555 660 865 1610 3700 10850 12000",
    "PARASOL": "443 490 565 670 763 765 865 910 1020",
    "MERIS": "412 443 490 510 560 620 665 681 708 753 761 778 865 885 900",
    "VIIRS": "412 445 488 555 672 746 865 1240 1378 1610 2250 3700 4050 8550 10763 12013",
    "MODIS": "412 443 487 530 547 666 666 677 677 746 866 904 936 935 1383 466 554 1242 1629 2114 646 857",
}
_THERMAL_NM = 3000


def is_dimitri(path: AnyPath) -> bool:
    return first_bytes(path, 4) in _SIGNATURES


def read_dimitri(path: AnyPath) -> xr.Dataset:
    """The views, with bands named as `rho_865`. Thermal bands are left out."""
    rows = _matrix(path)
    count = (rows.shape[1] - _LEADING_COLUMNS) // 2
    sensor = next((name for name, centres in _SENSORS.items() if len(centres.split()) == count), None)
    if sensor:
        centres = np.array(_SENSORS[sensor].split(), dtype=float)
        names = [f"rho_{centre:g}" + "_2" * (centre in centres[:at]) for at, centre in enumerate(centres)]
        assumption = f"The file has {count} bands, so it is from {sensor}."
    else:
        centres, names = np.full(count, np.nan), [f"band_{number}" for number in range(1, count + 1)]
        assumption = f"No known sensor has {count} bands, so they are numbered from 1."
    rows = np.where(rows == _FILL, np.nan, rows)
    solar = np.flatnonzero(~(centres > _THERMAL_NM))
    view_zenith, view_azimuth, sun_zenith, sun_azimuth = rows[:, 1:5].T
    return observation_set(
        times_of_decimal_years(rows[:, 0], first_day=1),
        (sun_zenith, sun_azimuth, view_zenith, view_azimuth),
        {names[at]: centres[at] for at in solar},
        rows[:, _LEADING_COLUMNS + solar],
        rows[:, _LEADING_COLUMNS + count + solar],
        (rows[:, _WATER_VAPOUR], rows[:, _OZONE] / 1000),
    ).assign_attrs(assumptions=[assumption], **({"sensor": sensor} if sensor else {}))


def _matrix(path: AnyPath) -> np.ndarray:
    from scipy.io import readsav

    check_size(existing_file(path).stat().st_size, limits.TABLE_BYTES, path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            variables = readsav(str(path))
    except Exception as error:  # SciPy reports most damage as a bare Exception
        if isinstance(error, OSError) and error.errno:
            raise
        cut = isinstance(error, struct.error | zlib.error | EOFError | ValueError)
        raise InputError(f"the IDL file is {'cut short or ' * cut}damaged", file=path, fix="Copy it again") from None
    arrays = [np.atleast_2d(value) for value in variables.values() if isinstance(value, np.ndarray)]
    tables = [
        a for a in arrays if a.dtype.kind == "f" and a.ndim == 2 and a.shape[1] > _LEADING_COLUMNS and a.shape[1] % 2
    ]
    if len(tables) != 1 or not ((tables[0][:, 0] > 1950) & (tables[0][:, 0] < 2200)).any():
        raise InputError("the IDL file is not a DIMITRI extraction", file=path, fix="Give a sensor's TOA reflectances")
    return tables[0].astype(float)

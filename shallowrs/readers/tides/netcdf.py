"""A gauge's record as a NetCDF time series, by the CF conventions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.text import first_bytes, quoted
from shallowrs.readers.scenes.formats.gridded import groups_of
from shallowrs.readers.tables.lengths import METRES, length_unit_in
from shallowrs.readers.tides.record import Readings

_LEVEL = re.compile(
    r"(sea|water)[ _](surface[ _])?(level|height|elevation)|^(slev|ssh|zeta|tide|level)\b", re.IGNORECASE
)
_BAD_QUALITY = re.compile(r"bad|fail|missing|wrong")


def recognises(file: Path) -> bool:
    return first_bytes(file, 8).startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02"))


def read(file: Path, variable: str | None, units: str | None, fills: Sequence[float]) -> Readings:
    try:
        dataset = xr.decode_cf(groups_of(Member(file))["/"], decode_timedelta=False).squeeze()
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError, IndexError) as error:
        raise InputError(f"the NetCDF file is damaged ({quoted(error, 90)})", file=file, fix="Copy it again") from None
    clock = next((times for times in dataset.variables.values() if times.dtype.kind == "M" and times.ndim == 1), None)
    if clock is None:
        raise InputError("the file has no axis of times", file=file, fix="Give a gauge's time series")
    name = _level_variable(dataset, clock, variable, file)
    level = dataset[name]
    if level.ndim > 1:
        raise InputError(f"{quoted(name)} holds several stations", file=file, fix="Save the nearest one by itself")
    levels = np.where(_is_marked_bad(dataset, level) | np.isin(level, fills), np.nan, level.values.astype(float))
    times = (clock.values + np.timedelta64(500, "ms")).astype("datetime64[s]").astype("datetime64[ns]")
    units = units or length_unit_in(str(level.attrs.get("units", "")))
    return Readings(name, times, levels * METRES[units or "m"], units is not None, _place(dataset))


def _level_variable(dataset: xr.Dataset, clock: xr.Variable, wanted: str | None, file: Path) -> str:
    series = {
        str(name): values
        for name, values in dataset.data_vars.items()
        if clock.dims[0] in values.dims and values.dtype.kind in "iuf" and "flag_meanings" not in values.attrs
    }
    if wanted is not None:
        if wanted not in series:
            raise InputError(f"there is no time series {quoted(wanted)}", file=file, fix=suggest(wanted, series))
        return wanted
    levels = [name for name, values in series.items() if _LEVEL.search(f"{name} {values.attrs.get('standard_name')}")]
    if len(found := levels or list(series)) != 1:
        fix = f"Name it as `variable`. {suggest('', found)}".strip()
        raise InputError("it is not clear which variable is the water's level", file=file, fix=fix)
    return found[0]


def _is_marked_bad(dataset: xr.Dataset, level: xr.DataArray) -> np.ndarray:
    bad = np.zeros(level.shape, bool)
    for name in str(level.attrs.get("ancillary_variables", "")).split():
        if name in dataset and dataset[name].dims == level.dims:
            about = dataset[name].attrs
            meanings = zip(np.ravel(about.get("flag_values", [])), about.get("flag_meanings", "").split(), strict=False)
            bad |= np.isin(
                dataset[name], [value for value, meaning in meanings if _BAD_QUALITY.search(meaning.lower())]
            )
    return bad


def _place(dataset: xr.Dataset) -> tuple[float, float] | None:
    single = {str(name).lower()[:3]: values for name, values in dataset.variables.items() if values.size == 1}
    if not all(name in single and single[name].dtype.kind in "iuf" for name in ("lon", "lat")):
        return None
    return (float(single["lon"]) + 180) % 360 - 180, float(single["lat"])

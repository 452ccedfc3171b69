"""The form in which every reader of observations returns them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

ANGLES = ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth")
WEATHER = {"water_vapour": "water_vapour_cm", "ozone": "ozone_cm_atm"}


def observation_set(
    time: np.ndarray,
    angles: Sequence[np.ndarray],
    centres: Mapping[str, float],
    reflectance: np.ndarray,
    deviation: np.ndarray,
    weather: Sequence[np.ndarray] | None = None,
) -> xr.Dataset:
    """Views on `observation`, in the file's order, and bands on `band`. A reflectance of zero or less is a fill.

    `weather` is each view's water vapour in cm and ozone in cm-atm.
    """
    gases = np.full((len(WEATHER), len(time)), np.nan) if weather is None else np.array(weather)
    filled = reflectance > 0
    return xr.Dataset(
        {
            "time": ("observation", time.astype("datetime64[ns]")),
            **{name: ("observation", angle, {"units": "degree"}) for name, angle in zip(ANGLES, angles, strict=True)},
            "reflectance": (("observation", "band"), np.where(filled, reflectance, np.nan), {"units": "1"}),
            "deviation": (("observation", "band"), np.where(filled & (deviation >= 0), deviation, np.nan)),
            **{
                name: ("observation", np.where(gas > 0, gas, np.nan))
                for name, gas in zip(WEATHER.values(), gases, strict=True)
            },
        },
        coords={"band": list(centres), "wavelength": ("band", np.array([*centres.values()], float), {"units": "nm"})},
        attrs={"absolute_azimuths": True},
    )


def times_of_decimal_years(years: np.ndarray, first_day: int = 0) -> np.ndarray:
    """Times to the second, NaT where the year is not one. DIMITRI's 1 January 00:00 is day 1 of the year, not day 0.

    >>> str(times_of_decimal_years(np.array([2003.5]))[0]), str(times_of_decimal_years(np.array([2005.0]), 1)[0])
    ('2003-07-02T12:00:00', '2004-12-31T00:00:00')
    """
    known = (years >= 1900) & (years < 2200)
    years = np.where(known, years, 1970.0)

    def start_and_days(year: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, end = ((year + ahead - 1970).astype("datetime64[Y]").astype("datetime64[s]") for ahead in (0, 1))
        return start, (end - start) / np.timedelta64(1, "D")

    year = np.floor(years).astype(int)
    year -= (years - year) * start_and_days(year)[1] < first_day  # 31 December overflows into the next year
    start, days = start_and_days(year)
    seconds = np.round(((years - year) * days - first_day) * 86_400).astype("timedelta64[s]")
    return np.where(known, start + seconds, np.datetime64("NaT", "s"))

"""A stored matchup's ratio at a given time."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from shallowrs.matchup.views import DAYS_PER_YEAR

if TYPE_CHECKING:
    import xarray as xr

YEAR = np.timedelta64(round(DAYS_PER_YEAR * 86_400), "s")


def record_of(matchup: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """By band, its start and its end. A product that does not say is taken to lie evenly about its epoch."""
    if "record_start" in matchup:
        return matchup["record_start"].values, matchup["record_end"].values
    epoch, last = matchup["epoch"].values, matchup.attrs.get("time")
    half = np.abs(np.array(last.removesuffix("Z") if last else epoch, "datetime64[s]") - epoch)
    return epoch - half, epoch + half


def years_outside(matchup: xr.Dataset, time: np.datetime64) -> float:
    """Of the record, in the band where that is most."""
    start, end = record_of(matchup)
    return float(np.fmax.reduce(np.fmax((start - time) / YEAR, (time - end) / YEAR), initial=0))


def ratio_at(matchup: xr.Dataset, time: np.datetime64 | np.ndarray) -> xr.DataArray:
    """By band, along the drift and over the steps; NaN where the drift is not known."""
    ratio = matchup["ratio"] * (1 + matchup["drift_per_year"]) ** ((time - matchup["epoch"].values) / YEAR)
    if "step_size" not in matchup:
        return ratio
    passed = (matchup["step_time"].values < time) - matchup["step_share"].values
    return ratio * np.nanprod((1 + matchup["step_size"].values) ** passed, axis=0)

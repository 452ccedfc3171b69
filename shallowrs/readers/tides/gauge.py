"""A tide gauge's record in any format, as metres against UTC."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import timedelta, timezone, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath, existing_file, quoted
from shallowrs.readers.tables.times import ZONELESS
from shallowrs.readers.tides import netcdf, table
from shallowrs.readers.tides.record import Readings

GREATEST_RANGE_M = 18.0  # the Bay of Fundy's is 16
_METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048}
_UNIT_WORDS = {
    "mm": r"mm|millimet(er|re)s?",
    "cm": r"cm|centimet(er|re)s?",
    "ft": r"ft|feet|foot",
    "m": r"m|met(er|re)s?",
}


def read_gauge(
    path: AnyPath,
    *,
    columns: Mapping[str, str] | None = None,
    variable: str | None = None,
    units: str | None = None,
    time_zone: str | None = None,
    day_first: bool | None = None,
    nodata: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Levels in metres above the gauge's zero, on a rising `time` in UTC, with no missing value.

    The options are the fields of `shallowrs.specs.tide.GaugeSource`.
    """
    file = existing_file(Path(path))
    if netcdf.recognises(file):
        found = netcdf.read(file, variable)
    else:
        found = table.read(file, columns or {}, time_zone is not None, day_first, sheet, decimal)
    assumptions = [said for said in found.assumptions if said != ZONELESS or not (time_zone or found.zoned)]
    times = found.times if found.zoned or time_zone is None else _in_utc(found.times, zone_called(time_zone))
    known = np.isfinite(found.levels) & (found.levels != nodata) & ~np.isnat(times)
    levels = pd.Series(found.levels[known] * _metres(found, units, assumptions), times[known]).groupby(level=0)
    if levels.ngroups < 2:
        raise InputError(f"{quoted(found.name)} has fewer than two levels", file=file, fix="Check `columns`")
    if (spread := levels.max() - levels.min()).max() > 0.1:
        cause = f"it has different levels for {spread.idxmax():%Y-%m-%d %H:%M}"
        raise InputError(cause, file=file, fix="Keep one gauge's readings, and set `time_zone` if the clocks changed")
    level = levels.mean()
    if (span := level.quantile(0.999) - level.quantile(0.001)) > GREATEST_RANGE_M:
        cause = f"{quoted(found.name)} ranges over {span:.4g} m, which no tide does"
        raise InputError(cause, file=file, fix="Set `units`, such as cm or mm, or `nodata`")
    attributes = {"units": "m", "file": str(file), "place": found.place, "assumptions": assumptions}
    return xr.DataArray(level.to_numpy(), {"time": level.index.to_numpy()}, "time", "level", attributes)


def zone_called(name: str) -> tzinfo:
    """
    >>> zone_called("UTC+9:30").utcoffset(None).seconds / 3600, str(zone_called("Australia/Perth"))
    (9.5, 'Australia/Perth')
    """
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([+-]?)(1[0-4]|0?\d)(?::?([0-5]\d))?", name, re.IGNORECASE):
        return timezone((-1 if match[1] == "-" else 1) * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f"there is no time zone '{name}'; write one like Australia/Perth or UTC+8") from None


def _in_utc(times: np.ndarray, zone: tzinfo) -> np.ndarray:
    """The hour that comes twice when clocks go back is left out."""
    local = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    return local.tz_convert(None).to_numpy()


def _metres(found: Readings, units: str | None, assumptions: list[str]) -> float:
    named = (
        unit for unit, words in _UNIT_WORDS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", found.units.lower())
    )
    if not (units := units or next(named, None)):
        assumptions.append(f"{quoted(found.name)} names no unit: read as metres; `units` says otherwise.")
    return _METRES[units or "m"]

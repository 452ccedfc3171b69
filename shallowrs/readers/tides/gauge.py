"""A tide gauge's record in any format, as metres against UTC."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath, existing_file, quoted
from shallowrs.readers.tables.table import read_table
from shallowrs.readers.tides import netcdf, table

GREATEST_RANGE_M = 18.0  # the Bay of Fundy's is 16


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
    fills = () if nodata is None else (nodata,)
    if netcdf.recognises(file):
        found = netcdf.read(file, variable, units, fills)
    else:
        found = table.read(
            read_table(file, sheet=sheet, decimal=decimal), columns or {}, units, fills, day_first, time_zone
        )
    assumptions = list(found.assumptions)
    if not found.has_units:
        assumptions.append(f"{quoted(found.name)} names no unit: read as metres; `units` says otherwise.")
    known = np.isfinite(found.metres) & ~np.isnat(found.times)
    levels = pd.Series(found.metres[known], found.times[known]).groupby(level=0)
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

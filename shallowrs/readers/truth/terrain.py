"""A terrain model as depth in metres, positive down."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import xarray as xr

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.scenes.lazy import as_array
from shallowrs.readers.scenes.radiometry import typical_value
from shallowrs.readers.tables.lengths import METRES, length_unit_in
from shallowrs.readers.truth.points import SIGN_FIX, Options, metres_by_crs, sign_in
from shallowrs.readers.vectors.coordinates import Vertical, horizontal_crs, vertical_of

GRID_FILLS = (-9999.0, -32767.0, -32768.0, -99999.0, 1e6)
"""What terrain models use for no data without saying so."""


def terrain_model(layout: Layout, path: Path, options: Options) -> xr.DataArray:
    assumptions = list(layout.assumptions)
    band = layout.bands[0]
    if len(layout.bands) > 3:
        cause = f"the file has {len(layout.bands)} bands, so it is a scene and not a terrain model"
        raise InputError(cause, file=path, fix="Check that it is the right file")
    if len(layout.bands) > 1:
        assumptions.append(f"The first of {len(layout.bands)} bands is the depth.")
    if layout.grid.transform is None:
        raise InputError("the terrain model is not georeferenced", file=path, fix="Export it as a GeoTIFF with a CRS")
    vertical = vertical_of(layout.grid.crs).under(options.vertical)
    positive = options.positive or _sign(layout, vertical, path, assumptions)
    if not (options.crs or layout.grid.crs):
        assumptions.append("The terrain model names no CRS: read in the scene's own; `crs` says otherwise.")
    if not band.nodata:
        assumptions.append("The terrain model names no value for missing data: customary ones, such as -9999, are.")
    units = options.units or length_unit_in(layout.value_units) or length_unit_in(band.name)
    factor = (1 if positive == "down" else -1) * (
        METRES[units] if units else metres_by_crs(vertical, path, assumptions)
    )
    if units not in (None, "m", options.units):
        assumptions.append(f"The grid names its units: {units}; `units` says otherwise.")
    band = replace(
        band,
        gain=band.gain * factor,
        offset=band.offset * factor + options.datum_offset_m,
        nodata=(*(band.nodata or GRID_FILLS), *options.fills),
    )
    grid = replace(layout.grid, crs=options.crs or (layout.grid.crs and horizontal_crs(layout.grid.crs, path)))
    depth = as_array(replace(layout, bands=(band,), grid=grid)).isel(band=0).rename("depth")
    return depth.assign_attrs(units="m", assumptions=assumptions)


def _sign(layout: Layout, vertical: Vertical, path: Path, assumptions: list[str]) -> str:
    """A grid of elevations may well be mostly land; one of depths is hardly mostly above the water."""
    band = layout.bands[0]
    positive = layout.positive or sign_in(band.name) or vertical.positive
    if positive is None:
        raise AmbiguousError("the grid could hold depths or elevations", file=path, fix=SIGN_FIX)
    name = quoted(band.name or vertical.name)
    filled = replace(band, nodata=band.nodata or GRID_FILLS)
    if positive == "down" and typical_value(replace(layout, bands=(filled,))) < 0:
        raise AmbiguousError(f"{name}, which is mostly negative, could be depth or elevation", file=path, fix=SIGN_FIX)
    assumptions.append(f"{name} is positive {positive}; `positive` says otherwise.")
    return positive

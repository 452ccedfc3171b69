"""Sea truth: soundings or a terrain model, as depth in metres, positive down."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.scenes.lazy import as_array
from shallowrs.readers.scenes.radiometry import typical_value
from shallowrs.readers.tables.table import read_table
from shallowrs.readers.truth import soundings
from shallowrs.readers.vectors.coordinates import horizontal_crs
from shallowrs.readers.vectors.features import vector_format

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "fathoms": 1.8288}
GRID_FILLS = (-9999.0, -32767.0, -32768.0, -99999.0, 1e6)
"""What terrain models use for no data without saying so."""

_UNIT_WORDS = {
    "cm": "cm|centimet(er|re)s?",
    "mm": "mm|millimet(er|re)s?",
    "ft": "ft(us)?|feet|foot",
    "fathoms": "fathoms?|fms?",
    "m": "m|met(er|re)s?",
}
_SIGN_FIX = "Set `positive: down` if greater numbers are deeper, or `positive: up` if they are higher"


def read_truth(
    path: AnyPath,
    *,
    columns: soundings.Columns | None = None,
    positive: str | None = None,
    units: str | None = None,
    crs: str | None = None,
    datum_offset_m: float = 0.0,
    nodata: float | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset | xr.DataArray:
    """Points as a dataset of `x`, `y` and `depth` on `point`; a terrain model as a lazy array on (y, x).

    Points have their CRS in ``attrs["crs"]``, and a terrain model in ``rio.crs``: None means that of the scene.
    The options are the fields of `shallowrs.specs.sources.TruthSource`.
    """
    file = Path(path)
    crs = horizontal_crs(crs, path) if crs else None
    fills = () if nodata is None else (nodata,)
    if layout := find_layout(file, layer):
        return _terrain_model(layout, file, positive, units, crs, datum_offset_m, fills)
    if vector_format(file):
        points = soundings.in_layer(file, layer, columns, crs, fills)
    else:
        points = soundings.in_table(read_table(file, sheet=sheet, decimal=decimal), columns, crs, fills)
    assumptions = points.assumptions
    factor = _sign(points, positive, file) * _metres(points.label, units, assumptions)
    depth = points.values * factor + datum_offset_m
    if not (depth > 0).any():
        cause = "every point is above the water, so the sign looks wrong"
        raise AmbiguousError(
            cause, file=path, fix=f"Set `positive: {'up' if factor > 0 else 'down'}`, or check the datum"
        )
    return xr.Dataset(
        {"x": ("point", points.x), "y": ("point", points.y), "depth": ("point", depth, {"units": "m"})},
        attrs={"crs": points.crs, "assumptions": assumptions},
    )


def _terrain_model(
    layout: Layout,
    path: Path,
    positive: str | None,
    units: str | None,
    crs: str | None,
    datum_offset_m: float,
    fills: tuple[float, ...],
) -> xr.DataArray:
    assumptions = list(layout.assumptions)
    band = layout.bands[0]
    if len(layout.bands) > 3:
        cause = f"the file has {len(layout.bands)} bands, so it is a scene and not a terrain model"
        raise InputError(cause, file=path, fix="Check that it is the right file")
    if len(layout.bands) > 1:
        assumptions.append(f"The first of {len(layout.bands)} bands is the depth.")
    if layout.grid.transform is None:
        raise InputError("the terrain model is not georeferenced", file=path, fix="Export it as a GeoTIFF with a CRS")
    positive = positive or _sign_of_grid(layout, path, assumptions)
    if not (crs or layout.grid.crs):
        assumptions.append("The terrain model names no CRS: read in the scene's own; `crs` says otherwise.")
    if not band.nodata:
        assumptions.append("The terrain model names no value for missing data: customary ones, such as -9999, are.")
    factor = (1 if positive == "down" else -1) * _metres(layout.value_units, units, assumptions)
    band = replace(
        band,
        gain=band.gain * factor,
        offset=band.offset * factor + datum_offset_m,
        nodata=(*(band.nodata or GRID_FILLS), *fills),
    )
    grid = replace(layout.grid, crs=crs or (layout.grid.crs and horizontal_crs(layout.grid.crs, path)))
    depth = as_array(replace(layout, bands=(band,), grid=grid)).isel(band=0).rename("depth")
    return depth.assign_attrs(units="m", assumptions=assumptions)


def _sign_of_grid(layout: Layout, path: Path, assumptions: list[str]) -> str:
    """A grid of elevations may well be mostly land; one of depths is hardly mostly above the water."""
    band = layout.bands[0]
    positive = layout.positive or _sign_in(band.name)
    if positive is None:
        raise AmbiguousError("the grid could hold depths or elevations", file=path, fix=_SIGN_FIX)
    filled = replace(band, nodata=band.nodata or GRID_FILLS)
    if positive == "down" and typical_value(replace(layout, bands=(filled,))) < 0:
        cause = f"{quoted(band.name)}, which is mostly negative, could be depth or elevation"
        raise AmbiguousError(cause, file=path, fix=_SIGN_FIX)
    assumptions.append(f"{quoted(band.name)} is positive {positive}; `positive` says otherwise.")
    return positive


def _sign(points: soundings.Soundings, positive: str | None, path: Path) -> int:
    """The name of a column settles its sign only where its values agree."""
    if positive is None:
        by_values = "down" if np.median(points.values) > 0 else "up"
        if _sign_in(points.label) not in (by_values, *([None] if points.label.startswith("column ") else [])):
            mostly = "positive" if by_values == "down" else "negative"
            cause = f"{quoted(points.label)}, which is mostly {mostly}, could be depth or elevation"
            raise AmbiguousError(cause, file=path, fix=_SIGN_FIX)
        positive = by_values
        points.assumptions.append(f"{quoted(points.label)} is positive {positive}; `positive` says otherwise.")
    return 1 if positive == "down" else -1


def _sign_in(label: str) -> str | None:
    if re.search("depth|sounding|valsou|profond|profund|tiefe|diepte", label, re.IGNORECASE):
        return "down"
    return "up" if re.search("elev|height|altitude", label, re.IGNORECASE) else None


def _metres(label: str, units: str | None, assumptions: list[str]) -> float:
    named = (unit for unit, words in _UNIT_WORDS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", label.lower()))
    units = units or next(named, None)
    if units is None:
        assumptions.append("Depths have no units: read as metres; `units` says otherwise.")
    return METRES[units or "m"]

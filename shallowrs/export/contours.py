"""Depth contours as a GeoPackage."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely
import xarray as xr

from shallowrs.export.rasters import depths_among, for_gdal, identity, standing, windows
from shallowrs.reports.contours import MARGIN, contours, is_speck, levels_of, smoothed


def write_contours(
    product: xr.Dataset, variables: Sequence[str], stem: Path, interval: float | None = None
) -> Iterator[Path]:
    from pyogrio.raw import write

    for name in depths_among(product, variables):
        levels, lines = _traced(product[name].transpose("y", "x"), interval)
        transform, about, each = product.rio.transform(), identity(product), standing(product)
        lines = shapely.transform(lines, lambda points: np.column_stack(transform @ tuple(points.T)))  # noqa: B023
        path = Path(f"{stem}_contours{f'_{interval:g}m' if interval else ''}.gpkg")
        with for_gdal(path) as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")
            write(
                str(file),
                shapely.to_wkb(lines),
                [levels, *(np.full(len(lines), text, object) for text in each.values())],
                [f"{name}_m", *each],
                layer="contours",
                driver="GPKG",
                geometry_type="LineString",
                crs=product.rio.crs and product.rio.crs.to_wkt(),
                layer_metadata=about,
                dataset_options={"VERSION": "1.2"},  # which older GIS open without a warning
                layer_options={"DESCRIPTION": "; ".join(f"{key}: {text}" for key, text in each.items())},
            )
        yield path


def _traced(depth: xr.DataArray, interval: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Levels, and lines in columns and rows: traced a chunk at a time, and joined."""
    pieces = defaultdict(list)
    for window in windows(depth):
        top, left = window["y"].start, window["x"].start
        wider = {axis: slice(max(span.start - 1, 0), span.stop + MARGIN) for axis, span in window.items()}
        values = smoothed(depth.isel(wider).values)[min(top, 1) :, min(left, 1) :]
        values = values[: window["y"].stop + 1 - top, : window["x"].stop + 1 - left]
        for level, line in contours(values, levels_of(str(depth.name), values, interval), (top, left)):
            pieces[level].append(shapely.linestrings(line.round(6)))
    found = [
        (level, line)
        for level in sorted(pieces)
        for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(pieces[level]), directed=True))
        if not is_speck(shapely.get_coordinates(line))
    ]
    return np.array([level for level, _ in found], float), np.array([line for _, line in found], object)

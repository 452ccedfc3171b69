"""What `inspect` says of sea truth."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.readers.description import Description, listed, unless_open
from shallowrs.readers.scenes.description import on_grid
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.truth import icesat2
from shallowrs.readers.truth.depths import read_truth
from shallowrs.readers.vectors.coordinates import lon_lat_bounds

_MOST_CELLS_READ = 16_000_000


def is_terrain_model(layout: Layout) -> bool:
    first = layout.bands[0]
    alone = len(layout.bands) == 1 or (len(layout.bands) < 4 and re.search("depth|elev", first.name.lower()))
    return bool(alone and layout.grid.transform and math.isnan(first.wavelength) and not layout.acquisition.sensor)


def describe_terrain_model(layout: Layout, path: Path) -> Description:
    questions: list[str] = []
    depth = unless_open(lambda: read_truth(path), questions)
    assumptions = [] if layout.positive else ["One band with no wavelength is taken to be a terrain model."]
    details = {"depth_m": None if depth is None else _range_of_grid(depth)}
    if depth is None:
        depth = unless_open(lambda: read_truth(path, positive="down"), questions)
    assumptions += [] if depth is None else depth.attrs["assumptions"]
    about = Description(
        "truth", layout.format, None, None, None, details, tuple(assumptions), (*dict.fromkeys(questions),)
    )
    return on_grid(about, layout, path)


def _range_of_grid(depth: xr.DataArray | xr.Dataset) -> list[float | None] | None:
    """The least and greatest depth, of a grid small enough to read at once."""
    if depth.sizes["y"] * depth.sizes["x"] > _MOST_CELLS_READ:
        return None
    values = np.asarray(depth)
    values = values[np.isfinite(values)]
    return listed(round(float(value), 4) for value in (values.min(), values.max())) if values.size else None


def describe_points(path: Path, format_name: str) -> Description:
    questions: list[str] = []
    points = unless_open(lambda: read_truth(path), questions)
    if points is None:
        return Description("truth", format_name, questions=tuple(questions))
    x, y, depth = (points[name].values for name in ("x", "y", "depth"))
    extent, crs = (x.min(), y.min(), x.max(), y.max()), points.attrs["crs"]
    details = {
        "points": depth.size,
        "crs": crs,
        "extent": listed(extent),
        "depth_m": listed([depth.min(), depth.max()]),
    }
    if "track" in points:
        format_name = format_name if format_name == icesat2.NAME else f"{icesat2.NAME}, {format_name}"
        details |= {"datum": points.attrs["datum"], "passes": int(points["track"].max()) + 1}
    bounds = lon_lat_bounds(extent, crs) if crs else None
    return Description("truth", format_name, None, None, bounds, details, tuple(points.attrs["assumptions"]))

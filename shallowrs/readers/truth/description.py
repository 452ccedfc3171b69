"""What `inspect` says of sea truth."""

from __future__ import annotations

import math
import re
from pathlib import Path

from shallowrs.readers.description import Description, listed, unless_open
from shallowrs.readers.scenes.description import on_grid
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.truth.depths import read_truth
from shallowrs.readers.vectors.coordinates import lon_lat_bounds


def is_terrain_model(layout: Layout) -> bool:
    first = layout.bands[0]
    alone = len(layout.bands) == 1 or (len(layout.bands) < 4 and re.search("depth|elev", first.name.lower()))
    return bool(alone and layout.grid.transform and math.isnan(first.wavelength) and not layout.acquisition.sensor)


def describe_terrain_model(layout: Layout, path: Path) -> Description:
    questions: list[str] = []
    depth = unless_open(lambda: read_truth(path), questions)
    assumptions = (depth if depth is not None else read_truth(path, positive="down")).attrs["assumptions"]
    assumptions = ["One band with no wavelength is taken to be a terrain model.", *assumptions]
    about = Description("truth", layout.format, assumptions=tuple(assumptions), questions=tuple(questions))
    return on_grid(about, layout, path)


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
    bounds = lon_lat_bounds(extent, crs) if crs else None
    return Description("truth", format_name, None, None, bounds, details, tuple(points.attrs["assumptions"]))

"""An area in degrees, which may cross the antimeridian, on the grids of scenes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from affine import Affine
from pyproj import Transformer

Box = tuple[float, float, float, float]  # west, south, east, north


def halves(area: Sequence[float]) -> list[Box]:
    """Boxes that do not cross the antimeridian. Not every server understands one that does."""
    west, south, east, north = area
    return [(west, south, east, north)] if west <= east else [(west, south, 180, north), (-180, south, east, north)]


def overlap(area: Sequence[float], other: Sequence[float]) -> float:
    """In square degrees.

    >>> overlap((179.5, 0, -179.5, 1), (-180, 0, -179, 2)), overlap((179.5, 0, -179.5, 1), (0, 0, 1, 1))
    (0.5, 0)
    """
    return sum(
        max(min(one[2], two[2]) - max(one[0], two[0]), 0) * max(min(one[3], two[3]) - max(one[1], two[1]), 0)
        for one in halves(area)
        for two in halves(other)
    )


def centre_of(area: Sequence[float]) -> tuple[float, float]:
    west, south, east, north = area
    return (west + (east - west) % 360 / 2 + 180) % 360 - 180, (south + north) / 2


def bounds_in(area: Sequence[float], crs: Any) -> Box:
    west, south, east, north = area
    lattice = np.meshgrid(np.linspace(west, west + (east - west) % 360, 11), np.linspace(south, north, 11))
    x, y = Transformer.from_crs("EPSG:4326", crs, always_xy=True).transform(*lattice)
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def covering(bounds: Box, transform: Affine) -> tuple[Affine, tuple[int, int]]:
    """The transform and shape of the pixels that cover the bounds, on a grid that is extended if need be."""
    columns, rows = ~transform @ (np.array(bounds[::2])[[0, 0, 1, 1]], np.array(bounds[1::2])[[0, 1, 0, 1]])
    top, left = math.floor(rows.min() + 1e-6), math.floor(columns.min() + 1e-6)
    shape = math.ceil(rows.max() - 1e-6) - top, math.ceil(columns.max() - 1e-6) - left
    return transform @ Affine.translation(left, top), shape

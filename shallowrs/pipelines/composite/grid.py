"""The pixels of a composite."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer
from rasterio.transform import array_bounds
from rasterio.warp import transform_bounds

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.catalog.stac.area import bounds_in, covering
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.scene import METRES_PER_DEGREE, USUAL_PIXEL_M
from shallowrs.specs.composite import GridOptions

CHUNK = 512  # pixels a side
MOST_PIXELS = 4e9


@dataclass(frozen=True)
class Grid:
    shape: tuple[int, int]
    transform: Affine
    crs: str | None

    @classmethod
    def of(cls, raster: xr.Dataset | xr.DataArray) -> Grid:
        crs = raster.rio.crs
        return cls((raster.sizes["y"], raster.sizes["x"]), raster.rio.transform(), crs.to_wkt() if crs else None)

    def to(self, other: Grid, rows: Floats | Integers, columns: Floats | Integers) -> tuple[Floats, Floats]:
        """The same places in the rows and columns of another grid. A pixel's centre is a whole number."""
        x, y = _applied(self.transform, columns + 0.5, rows + 0.5)
        if self.crs != other.crs and not CRS(self.crs).equals(other.crs, ignore_axis_order=True):
            x, y = Transformer.from_crs(self.crs, other.crs, always_xy=True).transform(x, y)
        with np.errstate(invalid="ignore"):
            across, down = _applied(~other.transform, x, y)
        return np.round(down - 0.5, 6), np.round(across - 0.5, 6)

    def metres(self, down: float, right: float) -> tuple[float, float]:
        """A step in pixels, as metres east and north."""
        if self.crs is None:
            return right * USUAL_PIXEL_M, -down * USUAL_PIXEL_M
        crs, centre = CRS(self.crs), (self.shape[1] / 2, self.shape[0] / 2)
        (x, y), (to_x, to_y) = self.transform @ centre, self.transform @ (centre[0] + right, centre[1] + down)
        unit = METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        return (to_x - x) * unit * (math.cos(math.radians(y)) if crs.is_geographic else 1), (to_y - y) * unit

    @property
    def pixel_size_m(self) -> float:
        """The side of a square of a pixel's area."""
        return math.sqrt(abs(np.linalg.det([self.metres(1, 0), self.metres(0, 1)])))

    def blank(self) -> xr.DataArray:
        """A lazy array with the grid's coordinates and chunks."""
        axes = Affine.identity() if self.transform.b or self.transform.d else self.transform
        y, x = (np.arange(length) + 0.5 for length in self.shape)
        coordinates = {"y": axes.f + axes.e * y, "x": axes.c + axes.a * x}
        array = xr.DataArray(da.zeros(self.shape, np.float32, chunks=CHUNK), coordinates, ("y", "x"))
        return (array.rio.write_crs(self.crs) if self.crs else array).rio.write_transform(self.transform)


def _applied(transform: Affine, x: Any, y: Any) -> tuple[Floats, Floats]:
    return transform.a * x + transform.b * y + transform.c, transform.d * x + transform.e * y + transform.f


def grid_for(first: Grid, area: Sequence[float] | None, wanted: GridOptions) -> Grid:
    """The first scene's pixels, over the area if there is one, unless others are wanted."""
    if not (area or wanted.crs or wanted.pixel_size_m):
        return first
    if first.crs is None:
        raise InputError("the first scene is not on a map", fix="Leave `area` and `grid` out")
    crs, pixels = CRS(wanted.crs or first.crs), first.transform
    if wanted.crs or wanted.pixel_size_m:
        unit = METRES_PER_DEGREE if crs.is_geographic else crs.axis_info[0].unit_conversion_factor
        side = (wanted.pixel_size_m or float(f"{first.pixel_size_m:.3g}")) / unit
        pixels = Affine.scale(side, -side)
    own = array_bounds(*first.shape, first.transform)
    bounds = bounds_in(area, crs) if area else transform_bounds(first.crs, crs, *own)
    if not np.isfinite(bounds).all():
        raise InputError("the scenes lie outside this CRS", fix="Give their UTM zone")
    transform, shape = covering(bounds, pixels)
    if math.prod(shape) > MOST_PIXELS:
        raise InputError(f"it would have {shape[0]:,} by {shape[1]:,} pixels", fix="Give a greater `pixel_size_m`")
    return Grid(shape, transform, crs.to_wkt() if wanted.crs else first.crs)


def lattice(rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
    """Every crossing of the rows and columns, row by row."""
    return np.repeat(rows, len(columns)), np.tile(columns, len(rows))

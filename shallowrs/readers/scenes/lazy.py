"""A layout as a lazy array: chunks that suit the file, each read, masked and scaled in one task."""

from __future__ import annotations

import hashlib
import math
import pickle
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import dask.array as da
import numpy as np
import rioxarray  # noqa: F401 (gives xarray its `rio` accessor)
import shapely
import xarray as xr
from affine import Affine
from rasterio.features import geometry_mask

from shallowrs.readers.containers.limits import MIB
from shallowrs.readers.containers.text import stamp_of
from shallowrs.readers.scenes.layout import Band, Grid, Layout, Pixels
from shallowrs.readers.tables.numbers import HUGE

CHUNK_BYTES = 64 * MIB
CHUNK_PIXELS = 1024 * 1024


@dataclass(frozen=True)
class Crop:
    """A window of a scene's pixels, and maybe an outline within it, in columns and rows of the whole scene."""

    top: int
    left: int
    height: int
    width: int
    outline: shapely.Geometry | None = None


@dataclass(frozen=True)
class ScaledPixels:
    """A scene as Dask sees it: float32 (band, y, x), read only where it is indexed."""

    pixels: Pixels
    bands: tuple[Band, ...]
    crop: Crop
    ndim = 3
    dtype = np.dtype(np.float32)

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.bands), self.crop.height, self.crop.width

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        index = (*index, slice(None), slice(None))[:3]
        bands, rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, index, strict=True))
        shape = (*bands.shape, *rows.shape, *columns.shape)
        if not math.prod(shape):
            return np.empty(shape, self.dtype)
        values = self._window([self.bands[band] for band in bands.flat], _span(rows), _span(columns))
        for axis, wanted in ((1, rows.ravel()), (2, columns.ravel())):
            if (np.diff(wanted) != 1).any():
                values = values.take(wanted - wanted.min(), axis=axis)
        return values.reshape(shape)

    def _window(self, bands: list[Band], rows: slice, columns: slice) -> np.ndarray:
        rows = slice(rows.start + self.crop.top, rows.stop + self.crop.top)
        columns = slice(columns.start + self.crop.left, columns.stop + self.crop.left)
        values = np.empty((len(bands), rows.stop - rows.start, columns.stop - columns.start), self.dtype)
        stored = self.pixels.read([band.index for band in bands], rows, columns)
        for band, plane, target in zip(bands, stored, values, strict=True):
            scale(plane, band, target)
        if self.crop.outline is not None:
            corner = Affine.translation(columns.start, rows.start)
            values[:, geometry_mask([self.crop.outline], values.shape[1:], corner)] = np.nan
        return values


@dataclass(frozen=True)
class _MaskWindows:
    """A mask as Dask sees it: uint8 (y, x)."""

    pixels: Pixels
    crop: Crop
    ndim = 2
    dtype = np.dtype(np.uint8)

    @property
    def shape(self) -> tuple[int, int]:
        return self.crop.height, self.crop.width

    def __getitem__(self, index: tuple[Any, ...]) -> np.ndarray:
        rows, columns = (np.arange(size)[part] for size, part in zip(self.shape, (*index, slice(None)), strict=False))
        if not rows.size * columns.size:
            return np.empty((*rows.shape, *columns.shape), self.dtype)
        (plane,) = self.pixels.read([0], _span(rows + self.crop.top), _span(columns + self.crop.left))
        return plane.take(columns - columns.min(), axis=1).take(rows - rows.min(), axis=0)


def scale(stored: np.ndarray, band: Band, values: np.ndarray) -> None:
    """Fill `values` with a band's stored values in its units, and NaN where there is no data."""
    plain = np.ma.getdata(stored)
    with np.errstate(over="ignore", invalid="ignore"):
        np.copyto(values, plain, casting="unsafe")
        if plain.dtype.kind == "f" and not -HUGE < values.min() <= values.max() < HUGE:
            values[np.abs(values) >= HUGE] = np.nan
        for nodata in band.nodata:
            values[values == np.float32(nodata)] = np.nan
        # The offset goes on in counts, where it is exact, so a scene is the same with or without one.
        if band.offset and band.gain:
            values += np.float32(band.offset / band.gain)
        if band.gain != 1:
            values *= np.float32(band.gain)
    if np.ma.is_masked(stored):
        values[np.ma.getmaskarray(stored)] = np.nan


def chunk_shape(shape: tuple[int, int, int], block: tuple[int, int]) -> tuple[int, int]:
    """Rows and columns of a chunk that holds all bands, is bounded in bytes, and ends where the file's blocks do.

    >>> chunk_shape((4, 10980, 10980), (512, 512)), chunk_shape((425, 30000, 600), (1, 600))
    ((1024, 1024), (64, 600))
    """
    bands, height, width = shape
    pixels = max(min(CHUNK_PIXELS, CHUNK_BYTES // (4 * bands)), 1)
    in_strips = block[1] >= width
    columns = min(width, pixels if in_strips else _whole_blocks(math.isqrt(pixels), block[1]))
    return min(height, _whole_blocks(pixels // columns, block[0])), columns


def as_array(layout: Layout, crop: Crop | None = None) -> xr.DataArray:
    """The layout's bands on (band, y, x), with the coordinates of pixel centres, a transform and a CRS."""
    crop = crop or Crop(0, 0, layout.grid.height, layout.grid.width)
    source = ScaledPixels(layout.pixels, layout.bands, crop)
    versions = [stamp_of(file) for file in layout.files]
    data = _in_chunks(source, chunk_shape(source.shape, layout.pixels.block), (source, versions))
    return _georeferenced(xr.DataArray(data, dims=("band", "y", "x")), layout.grid, crop)


def mask_of(layout: Layout, crop: Crop | None, scene: xr.DataArray) -> da.Array:
    """The layout's mask on (y, x), in the chunks of the scene that `as_array` gave."""
    assert layout.mask is not None
    source = _MaskWindows(layout.mask, crop or Crop(0, 0, layout.grid.height, layout.grid.width))
    name, meta = f"mask-{scene.data.name}", np.empty((0, 0), np.uint8)
    return da.from_array(source, chunks=scene.data.chunks[1:], name=name, meta=meta, asarray=False)


def take_bands(scene: xr.DataArray, indices: Sequence[int]) -> xr.DataArray:
    """Like ``scene.isel(band=indices)``; but of a scene as it was opened, the other bands are then never decoded."""
    chosen = scene.isel(band=list(indices))
    source = scene.chunks and scene.data.dask.get(f"original-{scene.data.name}")
    if not isinstance(source, ScaledPixels):
        return chosen.chunk(band=-1)
    fewer = replace(source, bands=tuple(source.bands[index] for index in indices))
    return chosen.copy(data=_in_chunks(fewer, scene.data.chunksize[1:], (scene.data.name, list(indices))))


def _in_chunks(source: ScaledPixels, chunk: tuple[int, int], identity: object) -> da.Array:
    name = f"read-{hashlib.sha256(pickle.dumps(identity)).hexdigest()[:32]}"
    meta = np.empty((0, 0, 0), np.float32)
    return da.from_array(source, chunks=(len(source.bands), *chunk), name=name, meta=meta, asarray=False)


def _georeferenced(array: xr.DataArray, grid: Grid, crop: Crop) -> xr.DataArray:
    transform = (grid.transform or Affine.identity()) @ Affine.translation(crop.left, crop.top)
    # A rotated grid has no x of its own for each column: it keeps pixel numbers, and its transform places them.
    axes = transform if not (transform.b or transform.d) else Affine.identity()
    array = array.assign_coords(
        y=axes.f + axes.e * (np.arange(crop.height) + 0.5), x=axes.c + axes.a * (np.arange(crop.width) + 0.5)
    )
    if grid.crs:
        array.rio.write_crs(grid.crs, inplace=True)
    if grid.transform:
        array.rio.write_transform(transform, inplace=True)
    return array


def _whole_blocks(most: int, block: int) -> int:
    unit = block if block <= most else 1
    return unit * 2 ** (max(most // unit, 1).bit_length() - 1)


def _span(indices: np.ndarray) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)

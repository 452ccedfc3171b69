"""One scene from several raster files: a file for each band, or a file for each tile."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from affine import Affine

from shallowrs.errors import InputError
from shallowrs.readers.scenes.layout import Grid
from shallowrs.readers.scenes.rasters import Raster


@dataclass(frozen=True)
class Resampled:
    """A file on another grid of the same ground, by its nearest pixels."""

    raster: Raster
    grid: Grid

    @property
    def block(self) -> tuple[int, int]:
        return self.raster.block

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        own = self.raster.grid
        if own == self.grid:
            return self.raster.read(bands, rows, columns)
        to_file = _between(self.grid, own)
        down = _nearest(rows, to_file.e, to_file.f, own.height)
        across = _nearest(columns, to_file.a, to_file.c, own.width)
        window = slice(int(down[0]), int(down[-1]) + 1), slice(int(across[0]), int(across[-1]) + 1)
        return self.raster.read(bands, *window).take(across - across[0], axis=2).take(down - down[0], axis=1)


@dataclass(frozen=True)
class Stack:
    """A file for each band, on one grid. A coarser pixel is repeated, so that no value is invented."""

    grid: Grid
    rasters: tuple[Raster, ...]

    @property
    def block(self) -> tuple[int, int]:
        return next((raster for raster in self.rasters if raster.grid == self.grid), self.rasters[0]).block

    @property
    def assumptions(self) -> list[str]:
        mixed = any(raster.grid.width != self.grid.width for raster in self.rasters)
        return ["The pixels of coarser bands are repeated onto the finest grid."] if mixed else []

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
        return (Resampled(self.rasters[band], self.grid).read([0], rows, columns)[0] for band in bands)


@dataclass(frozen=True)
class Tile:
    raster: Raster
    top: int
    left: int


@dataclass(frozen=True)
class Mosaic:
    """A file for each tile. Where there is no tile, the stored value is zero."""

    tiles: tuple[Tile, ...]

    @property
    def grid(self) -> Grid:
        first = self.tiles[0]
        own = first.raster.grid
        return Grid(
            max(tile.top + tile.raster.grid.height for tile in self.tiles),
            max(tile.left + tile.raster.grid.width for tile in self.tiles),
            own.transform and own.transform @ Affine.translation(-first.left, -first.top),
            own.crs,
        )

    @property
    def block(self) -> tuple[int, int]:
        return self.tiles[0].raster.block

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        stored = np.zeros((len(bands), rows.stop - rows.start, columns.stop - columns.start), np.float32)
        for tile in self.tiles:
            top, bottom = max(rows.start, tile.top), min(rows.stop, tile.top + tile.raster.grid.height)
            left, right = max(columns.start, tile.left), min(columns.stop, tile.left + tile.raster.grid.width)
            if top < bottom and left < right:
                window = slice(top - tile.top, bottom - tile.top), slice(left - tile.left, right - tile.left)
                place = slice(top - rows.start, bottom - rows.start), slice(left - columns.start, right - columns.start)
                stored[:, *place] = tile.raster.read(bands, *window)
        return stored


@dataclass(frozen=True)
class Joined:
    """Mosaics of the same ground, each with some of the bands."""

    mosaics: tuple[Mosaic, ...]

    @property
    def block(self) -> tuple[int, int]:
        return self.mosaics[0].block

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> list[np.ndarray]:
        planes: dict[int, np.ndarray] = {}
        first = 0
        for mosaic in self.mosaics:
            count = len(mosaic.tiles[0].raster.bands)
            if own := [band for band in bands if first <= band < first + count]:
                planes.update(zip(own, mosaic.read([band - first for band in own], rows, columns), strict=True))
            first += count
        return [planes[band] for band in bands]


def stacked(rasters: Sequence[Raster]) -> Stack:
    """The files as bands on the finest of their grids, if they cover the same ground to within a pixel."""
    finest = max(rasters, key=lambda raster: raster.grid.height * raster.grid.width)
    for raster in rasters:
        if not covers(raster.grid, finest.grid):
            cause = f"the band does not cover the same ground as {finest.member.name}"
            raise InputError(cause, file=str(raster.member), fix="Keep one scene's bands together, and no others")
    return Stack(finest.grid, tuple(rasters))


def covers(grid: Grid, other: Grid) -> bool:
    """Whether two grids lie on the same ground, to within a pixel of the coarser."""
    coarse, fine = sorted((grid, other), key=lambda each: each.height * each.width)
    to_coarse = _between(fine, coarse)
    corners = to_coarse @ (0, 0), to_coarse @ (fine.width, fine.height)
    apart = np.abs(np.subtract(corners, [(0, 0), (coarse.width, coarse.height)])).max()
    return bool(_same_crs(grid.crs, other.crs) and apart <= 1 and abs(to_coarse.b) + abs(to_coarse.d) <= 1e-9)


def _same_crs(one: str | None, other: str | None) -> bool:
    from rasterio import CRS

    return one == other or bool(one and other and CRS.from_wkt(one) == CRS.from_wkt(other))


def _between(grid: Grid, other: Grid) -> Affine:
    """From columns and rows of one grid to those of another."""
    if grid.transform and other.transform:
        return ~other.transform @ grid.transform
    return Affine.scale(other.width / grid.width, other.height / grid.height)


def _nearest(span: slice, step: float, start: float, size: int) -> np.ndarray:
    return np.floor(start + step * (np.arange(span.start, span.stop) + 0.5)).astype(int).clip(0, size - 1)

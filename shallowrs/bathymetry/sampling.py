"""The bounded, repeatable sample of a scene from which every parameter is fitted."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.neighbourhood import WIDEST_WINDOW

MOST_PIXELS = 1_200_000
MOST_VALUES = 12_000_000
PATCH = 24  # pixels a side: enough to smooth, and to tell noise from pattern
OVERVIEW_SIDE = 640


def sample_lines(shape: tuple[int, int], bands: int, most_pixels: int = MOST_PIXELS) -> tuple[Integers, Integers]:
    """Rows and columns that cross in an even lattice of square patches. A small scene is taken whole."""
    budget = min(most_pixels, MOST_VALUES // bands)
    short = min(min(shape), max(PATCH, int(min(shape) * math.sqrt(budget / math.prod(shape)))))
    rows = _runs(shape[0], short if shape[0] <= shape[1] else budget // short)
    return rows, _runs(shape[1], budget // len(rows))


def lines_through(shallows: Floats, shape: tuple[int, int], bands: int) -> tuple[Integers, Integers]:
    """A lattice half as dense, and as many lines again where `shallows`, an overview of the scene, is greatest."""
    lattice = sample_lines(shape, bands, min(MOST_PIXELS, MOST_VALUES // bands) // 4)
    step, chosen = overview_step(shape), []
    for lines, length, weights in zip(lattice, shape, (shallows.sum(axis=1), shallows.sum(axis=0)), strict=True):
        by_run = np.bincount(np.arange(length) // PATCH, np.repeat(weights, step)[:length])
        best = np.argsort(-by_run, kind="stable")[: min(len(lines) // PATCH, np.count_nonzero(by_run))]
        chosen.append(np.union1d(lines, np.minimum(best[:, None] * PATCH + np.arange(PATCH), length - 1)))
    return chosen[0], chosen[1]


def _runs(length: int, wanted: int) -> Integers:
    if wanted >= length:
        return np.arange(length)
    count = max(1, wanted // PATCH)
    starts = ((np.arange(count) + 0.5) * length / count - PATCH / 2).astype(int)
    return np.unique(np.clip(starts[:, None] + np.arange(PATCH), 0, length - 1))


def with_gaps(mosaic: NDArray[Any], rows: Integers, columns: Integers, fill: float) -> NDArray[Any]:
    """Part the patches with blank lines, so that no filter takes distant pixels for neighbours."""
    for axis, lines in ((-2, rows), (-1, columns)):
        if (gaps := _gaps(lines)).size:
            mosaic = np.insert(mosaic, gaps, fill, axis=axis)
    return mosaic


def lines_with_gaps(lines: Integers) -> Integers:
    """The scene's line for each of such a mosaic's. A blank one repeats the next."""
    return np.insert(lines, _gaps(lines), lines[_gaps(lines)])


def _gaps(lines: Integers) -> Integers:
    return np.repeat(np.flatnonzero(np.diff(lines) > 1) + 1, WIDEST_WINDOW // 2)


def overview_step(shape: tuple[int, int]) -> int:
    """Every how many pixels a picture of the whole scene takes one."""
    return -(-max(shape) // OVERVIEW_SIDE)

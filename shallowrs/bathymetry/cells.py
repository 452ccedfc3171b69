"""The whole scene in coarse cells, on which the things that span kilometres are worked out: plumes, haze, shadows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, plain
from shallowrs.bathymetry.neighbourhood import gaussian

FINEST_M = 30.0  # waves average out over this much
MOST_CELLS, MOST_VALUES = 1_000_000, 8_000_000
SUPPLIER_BITS = (1, 2, 4)  # of a supplier's mask: cloud, thin cloud, cloud shadow
TRUSTED = 0.1  # the share of a blur's weight at which its own cells count as much as those further off


@dataclass(frozen=True)
class Cells:
    means: Floats  # (band, row, column); NaN where over half of a cell's pixels are unusable
    side: int  # in pixels
    size_m: float
    said_cloud: Mask  # by the supplier, thin cloud included
    said_shadow: Mask

    @classmethod
    def of(cls, pixels: Floats, usable: Mask, pixel_size_m: float, supplier_mask: Integers | None = None) -> Cells:
        side = cell_side(pixels.shape, pixel_size_m)
        return cls.from_sums(cell_sums(pixels, usable, supplier_mask, (0, 0), side), side, pixel_size_m)

    @classmethod
    def from_sums(cls, sums: Floats, side: int, pixel_size_m: float) -> Cells:
        count, cloud, shadow = sums[-3:]
        means = np.where(2 * count >= side**2, sums[:-3] / np.maximum(count, 1), np.nan).astype(np.float32)
        return cls(means, side, side * pixel_size_m, 2 * cloud >= side**2, 2 * shadow >= side**2)


def cell_side(shape: tuple[int, ...], pixel_size_m: float) -> int:
    """In pixels, for a (band, y, x) scene.

    >>> cell_side((4, 1000, 1000), 10), cell_side((4, 10980, 10980), 10)
    (3, 11)
    """
    most = min(MOST_CELLS, MOST_VALUES / shape[0])
    fewest = math.ceil(math.sqrt(shape[1] * shape[2] / most))
    return max(1, fewest, min(round(FINEST_M / pixel_size_m), min(shape[1:]) // 40))


def cell_sums(
    pixels: Floats, usable: Mask, supplier_mask: Integers | None, corner: tuple[int, int], side: int
) -> Floats:
    """For the cells that a piece of the scene touches: the sum of each band, then counts of usable, cloud and shadow.

    The sums are of single precision in double, so exact: they do not depend on where the pieces end.
    """
    from shallowrs.bathymetry.kernels.cells import add_to_cells

    top, left = (start % side for start in corner)
    shape = [-(-(start + size) // side) for start, size in zip((top, left), usable.shape, strict=True)]
    sums = np.zeros((len(pixels) + 3, *shape))
    everywhere = np.ones_like(usable)
    layers = [(np.asarray(pixels), usable, sums[:-3]), (everywhere[None], usable, sums[-3:-2])]
    if supplier_mask is not None:
        cloud, thin, shadow = SUPPLIER_BITS
        layers.append((np.stack([supplier_mask & (cloud | thin), supplier_mask & shadow]) > 0, everywhere, sums[-2:]))
    for values, where, into in layers:
        add_to_cells(plain(values, np.float32), plain(where, bool), top, left, side, into)
    return sums


def blurred(values: Floats, where: Mask | Floats, sigma: float) -> Floats:
    """The Gaussian mean of the cells in the mask, or with those weights."""
    weights = where.astype(np.float32)
    return _gaussian(values * weights, sigma) / np.maximum(_gaussian(weights, sigma), 1e-9)


def filled(values: Floats, where: Mask | Floats, sigma: float) -> Floats:
    """`blurred`, with gaps of any size filled smoothly from ever coarser grids. The last two axes are the cells."""
    weights = where.astype(np.float32)
    return _filled(values.astype(np.float32) * weights, weights, sigma)


def _filled(sums: Floats, weights: Floats, sigma: float) -> Floats:
    if max(weights.shape) <= 2:
        return np.broadcast_to(sums.sum((-2, -1), keepdims=True) / max(float(weights.sum()), 1e-9), sums.shape)
    fewer = _halved(weights)
    gain = 1 if sigma > 3 else 1 / np.maximum(fewer, 0.25)  # across a gap, a few cells count as much as a whole sea
    coarse = _filled(gain * _halved(sums), gain * fewer, max(sigma / 2, 0.8))
    coarse = interpolated(coarse, 2, *(np.arange(size) for size in weights.shape))
    if sigma > 3:  # the coarser grid can hold all of so wide a blur
        return coarse
    return (_gaussian(sums, sigma) + TRUSTED * coarse) / (_gaussian(weights, sigma) + TRUSTED)


def _halved(values: Floats) -> Floats:
    even = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(0, size % 2) for size in values.shape[-2:]])
    return (even[..., ::2, ::2] + even[..., 1::2, ::2] + even[..., ::2, 1::2] + even[..., 1::2, 1::2]) / 4


def _gaussian(values: Floats, sigma: float) -> Floats:
    return gaussian(values, sigma, int(3 * sigma + 0.5))


def interpolated(cells: Floats, side: int, rows: Integers, columns: Integers) -> Floats:
    """Bilinearly, at the pixels where rows and columns cross."""
    from shallowrs.bathymetry.kernels.cells import between_rows

    def taps(lines: Integers, count: int) -> tuple[Integers, Integers, Floats]:
        before, past = np.divmod(2 * lines + 1 - side, 2 * side)
        return before.clip(0, count - 1), (before + 1).clip(0, count - 1), (past / (2 * side)).astype(np.float32)

    left, right, share = taps(columns, cells.shape[-1])
    images = np.asarray(cells, np.float32).reshape(-1, *cells.shape[-2:])
    first = images.take(left, -1)
    result = np.empty((len(images), len(rows), len(columns)), np.float32)
    between_rows((images.take(right, -1) - first) * share + first, *taps(rows, cells.shape[-2]), result)
    return result.reshape(*cells.shape[:-2], *result.shape[1:])


def joined_to(seeds: Mask, through: Mask) -> Mask:
    """The cells of `through` that a path within it links to a seed."""
    from scipy.ndimage import label

    labels, count = label(through, np.ones((3, 3)))
    seeded = np.zeros(count + 1, bool)
    seeded[labels[seeds & through]] = True
    return seeded[labels]

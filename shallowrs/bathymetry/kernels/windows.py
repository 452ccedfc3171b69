"""Sums over square windows. Each adds down and then across, so a result does not depend on where a chunk ends."""

from __future__ import annotations

import numpy as np
from numba import njit

from shallowrs.bathymetry.arrays import Floats, Integers, Mask

kernel = njit(cache=True, nogil=True, error_model="numpy")


@kernel
def window_sums(image: Floats | Integers, radius: int, sums: Floats | Integers) -> None:
    """Fill `sums` with a (y, x) image's sum over each window."""
    rows, columns = image.shape
    down = np.zeros(columns + 2 * radius, sums.dtype)
    inner = down[radius : radius + columns]
    for row in range(rows):
        inner[:] = 0
        for near in range(max(row - radius, 0), min(row + radius + 1, rows)):
            _add(inner, image[near])
        _add_across(sums[row], down)


@kernel
def masked_means(images: Floats, where: Mask, counts: Integers, radius: int, means: Floats) -> None:
    """Fill `means` with each image's mean over the pixels of a window that are in the mask: `counts` of them."""
    layers, rows, columns = images.shape
    down = np.zeros(columns + 2 * radius, np.float32)
    inner = down[radius : radius + columns]
    for layer in range(layers):
        for row in range(rows):
            inner[:] = 0
            for near in range(max(row - radius, 0), min(row + radius + 1, rows)):
                values, wanted = images[layer, near], where[near]
                for column in range(columns):
                    value = values[column]
                    inner[column] += value if wanted[column] else np.float32(0)
            mean, count = means[layer, row], counts[row]
            _add_across(mean, down)
            for column in range(columns):
                mean[column] /= max(np.float32(count[column]), np.float32(1))


@kernel
def sparse_sums(values: Floats, places: Integers, width: int, radius: int) -> Floats:
    """The window sums of (layer, pixel) values at their own `places`, in an image of that width which is otherwise 0.

    Places count along the rows, and are sorted. Only the rows of one window are ever laid out.
    """
    layers, side, sums = len(values), 2 * radius + 1, np.empty_like(values)
    ring, down = np.zeros((layers, side, width + 2 * radius), np.float32), np.empty(width + 2 * radius, np.float32)
    rows = places[-1] // width + 1 if len(places) else 0
    starts = np.searchsorted(places, np.arange(rows + radius + 1) * width)
    for newest in range(rows + radius):
        row = newest - radius
        for layer in range(layers):
            line = ring[layer, newest % side]
            line[:] = 0
            for pixel in range(starts[newest], starts[newest + 1]):
                line[places[pixel] - newest * width + radius] = values[layer, pixel]
            if row < 0 or starts[row] == starts[row + 1]:
                continue
            down[:] = 0
            for near in range(newest + 1, newest + side + 1):
                _add(down, ring[layer, near % side])
            for pixel in range(starts[row], starts[row + 1]):
                column, total = np.uint64(places[pixel] - row * width), np.float32(0)
                for shift in range(np.uint64(side)):
                    total += down[column + np.uint64(shift)]
                sums[layer, pixel] = total
    return sums


@kernel
def weighted_sums(images: Floats, weights: Floats, sums: Floats) -> None:
    """Fill `sums` with each image filtered down and then across, by `weights` from the centre outwards.

    It is 0 beyond the image. Each pass adds in double precision, from the outside in.
    """
    layers, rows, columns = images.shape
    radius, nothing = len(weights) - 1, np.zeros(columns, images.dtype)
    total, down = np.empty(columns), np.zeros(columns + 2 * radius, images.dtype)
    for layer in range(layers):
        image = images[layer]
        for row in range(rows):
            _start(total, image[row], weights[0])
            for apart in range(radius, 0, -1):
                above = image[row - apart] if row >= apart else nothing
                _add_pair(total, above, image[row + apart] if row + apart < rows else nothing, weights[apart])
            _start(down[radius : radius + columns], total, 1.0)
            _start(total, down[radius:], weights[0])
            for apart in range(radius, 0, -1):
                _add_pair(total, down[radius - apart :], down[radius + apart :], weights[apart])
            _start(sums[layer, row], total, 1.0)


@njit(inline="always")
def _start(total: Floats, values: Floats, weight: float) -> None:
    for column in range(len(total)):
        total[column] = values[column] * weight


@njit(inline="always")
def _add_pair(total: Floats, one: Floats, other: Floats, weight: float) -> None:
    for column in range(len(total)):
        total[column] += (np.float64(one[column]) + other[column]) * weight


@njit(inline="always")
def _add(total: Floats | Integers, values: Floats | Integers) -> None:
    for column in range(len(total)):
        total[column] += values[column]


@njit(inline="always")
def _add_across(total: Floats | Integers, down: Floats | Integers) -> None:
    total[:] = 0
    for shift in range(len(down) - len(total) + 1):
        _add(total, down[shift:])

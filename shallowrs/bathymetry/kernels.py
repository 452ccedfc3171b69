"""The hot loops, compiled by Numba. Import this module only where it is used: Numba takes a second to load."""

from __future__ import annotations

import numpy as np
from numba import njit

from shallowrs.bathymetry.arrays import Floats, Mask

BLOCK = 160  # pixels worked on together, with SIMD. Not a power of two, whose rows would collide in the cache


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def posterior_moments(
    pixels: tuple[Floats, ...],
    depths: Floats,
    whitening: Floats,
    target: Floats,
    weight_root: Floats,
    least_root: np.float32,
) -> Floats:
    """The posterior means of depth, depth squared and the squared residual, then the summed weight.

    `invert_with_numpy` says the same plainly. The channels come as a tuple because the compiler then knows their
    number, and unrolls the loops over them.
    """
    channels, count = len(pixels), len(pixels[0])
    moments = np.empty((4, count), np.float32)
    block, sums = np.zeros(channels * BLOCK, np.float32), np.empty(4 * BLOCK, np.float32)
    matrix, offset = np.empty(channels * channels, np.float32), np.empty(channels, np.float32)
    for start in range(0, count, BLOCK):
        size = min(BLOCK, count - start)
        for channel in range(channels):
            for pixel in range(size):
                block[channel * BLOCK + pixel] = pixels[channel][start + pixel]
        sums[:] = 0
        for hypothesis in range(len(depths)):
            depth, root = depths[hypothesis], weight_root[hypothesis]
            for row in range(channels):
                offset[row] = target[hypothesis, row]
                for column in range(channels):
                    matrix[row * channels + column] = whitening[hypothesis, row, column]
            for pixel in range(BLOCK):
                distance = np.float32(0)
                for row in range(channels):
                    residual = -offset[row]
                    for column in range(channels):
                        if column <= row:
                            residual += matrix[row * channels + column] * block[column * BLOCK + pixel]
                    distance += residual * residual
                weight = max(root / (np.float32(1) + distance), least_root)
                weight *= weight
                weight *= weight
                weight *= weight
                sums[pixel] += weight * depth
                sums[BLOCK + pixel] += weight * (depth * depth)
                sums[2 * BLOCK + pixel] += weight * distance
                sums[3 * BLOCK + pixel] += weight
        for pixel in range(size):
            total = moments[3, start + pixel] = sums[3 * BLOCK + pixel]
            for moment in range(3):
                moments[moment, start + pixel] = sums[moment * BLOCK + pixel] / total
    return moments


@njit(cache=True, nogil=True, error_model="numpy")
def masked_sums(images: Floats, where: Mask, radius: int, sums: Floats) -> None:
    """Fill `sums` with each (y, x) image's sum over the pixels of a square window that are in the mask."""
    count, rows, columns = images.shape
    down = np.empty(columns + 2 * radius, np.float32)
    inner = down[radius : radius + columns]
    for image in range(count):
        for row in range(rows):
            down[:] = 0
            for near in range(max(row - radius, 0), min(row + radius + 1, rows)):
                values, wanted = images[image, near], where[near]
                for column in range(columns):
                    value = values[column]
                    inner[column] += value if wanted[column] else np.float32(0)
            total = sums[image, row]
            total[:] = 0
            for shift in range(2 * radius + 1):
                shifted = down[shift:]
                for column in range(columns):
                    total[column] += shifted[column]


@njit(cache=True, nogil=True, error_model="numpy")
def add_to_cells(images: Floats, where: Mask, top: int, left: int, side: int, sums: Floats) -> None:
    """Add the masked pixels of each image to square cells, the first of which starts `top` and `left` before it."""
    count, rows, columns = images.shape
    down = np.empty(columns, np.float64)
    for image in range(count):
        for cell_row in range(sums.shape[1]):
            down[:] = 0
            for row in range(max(cell_row * side - top, 0), min((cell_row + 1) * side - top, rows)):
                values, wanted = images[image, row], where[row]
                for column in range(columns):
                    value = values[column]
                    down[column] += value if wanted[column] else np.float32(0)
            for cell in range(sums.shape[2]):
                for column in range(max(cell * side - left, 0), min((cell + 1) * side - left, columns)):
                    sums[image, cell_row, cell] += down[column]

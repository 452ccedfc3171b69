"""The inversion's loop over pixels and hypotheses."""

from __future__ import annotations

import numpy as np
from numba import njit

from shallowrs.bathymetry.arrays import Floats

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

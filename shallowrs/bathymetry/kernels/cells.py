"""From pixels to coarse cells, and back."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask
from shallowrs.bathymetry.kernels.windows import kernel


@kernel
def between_rows(images: Floats, before: Integers, after: Integers, shares: Floats, result: Floats) -> None:
    """Fill each row of `result` with the values that lie its share of the way from one row of `images` to another."""
    for image in range(len(images)):
        for row in range(len(shares)):
            first, second, share = images[image, before[row]], images[image, after[row]], shares[row]
            line = result[image, row]
            for column in range(len(line)):
                line[column] = (second[column] - first[column]) * share + first[column]


@kernel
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

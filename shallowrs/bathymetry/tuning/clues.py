"""What tuning knows of each pixel: its blind depth, the depths around it, and its colour."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask
from shallowrs.bathymetry.flags import Flag

GAPS = Flag.OPTICALLY_DEEP | Flag.SUSPECTED_TURBIDITY
REACHES_M = (30.0, 60.0, 150.0)  # of the means around a pixel; the last is how far a gap can lie from a depth
WIDEST = 20  # pixels
LEAST_NEAR = 0.05  # the share of a gap's surroundings that must have a depth
GAP_DEEPER_M, GAP_DOUBT = 1.5, 0.35  # a gap is deeper than the depths around it, and far less sure: a share of depth
FAINT = 0.03  # of the brightest bottom: about what the water's own signal may be wrong by


class Clues(NamedTuple):
    """Images, or values at some pixels."""

    depth: Floats  # under the water's surface. In a gap, a guess from the depths around; NaN if there are too few
    uncertainty: Floats
    gap: Floats  # 0 with a blind depth; in a gap from 1 to 2, as fewer pixels around have one; NaN on land or cloud
    near: Floats  # the mean depth within 30 m, less the pixel's
    around: Floats  # the same within 60 m
    blue: Floats  # logarithms of the excess over deep water, which stay finite at zero
    green: Floats
    red: Floats
    faintness: Floats  # the metres by which FAINT more of the water's own signal would deepen it

    def take(self, index: Mask | Integers) -> Clues:
        return Clues(*(layer[index] for layer in self))


def clue_reach(pixel_size_m: float) -> int:
    return _radius(REACHES_M[-1], pixel_size_m)


def _radius(metres: float, pixel_size_m: float) -> int:
    return int(np.clip(round(metres / pixel_size_m), 1, WIDEST))


def clues_of(
    depth: Floats, uncertainty: Floats, flags: Integers, colours: Floats, attenuation: float, pixel_size_m: float
) -> Clues:
    """From a blind map. `colours` is blue, green, red and the bottom's own green, as shares of the brightest."""
    claimed, gap = flags == 0, (flags != 0) & (flags | GAPS == GAPS)
    windows = [2 * _radius(metres, pixel_size_m) + 1 for metres in REACHES_M]
    layers = np.stack([np.where(claimed, depth, 0), claimed]).astype(np.float32)
    sums = [_sums(layers, window) for window in windows]
    near, around, wide = (total / np.maximum(count, 1) for total, count in sums)
    share = sums[-1][1] / windows[-1] ** 2
    guess = np.where(gap & (share >= LEAST_NEAR), wide + GAP_DEEPER_M * (1 - share), np.nan)
    colours = np.nan_to_num(colours)
    blue, green, red = np.arcsinh(colours[:3] / FAINT)
    return Clues(
        np.where(claimed, depth, guess),
        np.where(claimed, uncertainty, GAP_DOUBT * (guess + 2)),
        np.where(claimed, 0, np.where(gap, 2 - share, np.nan)),
        np.where(claimed, near - depth, 0),
        np.where(claimed, around - depth, 0),
        blue,
        green,
        red,
        claimed * np.log1p(FAINT / (np.maximum(colours[3], 0) + FAINT)) / np.float32(attenuation),
    )


def _sums(layers: Floats, window: int) -> Floats:
    from shallowrs.bathymetry.kernels.windows import window_sums

    sums = np.empty_like(layers)
    for layer, its_sums in zip(layers, sums, strict=True):
        window_sums(layer, window // 2, its_sums)
    return sums

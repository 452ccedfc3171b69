"""Filters over a pixel's neighbours. Each adds in a fixed order, so a result does not depend on where a chunk ends."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, plain, thinned, within

SMOOTHING_M = 30.0  # about a wavelength of the swell, whose glint and shading are most of the noise
WIDEST_WINDOW = 7


def default_window(pixel_size_m: float) -> int:
    """The odd number of pixels nearest to 30 m.

    >>> [default_window(size) for size in (2, 10, 30)]
    [7, 3, 1]
    """
    return int(np.clip(2 * round((SMOOTHING_M / pixel_size_m - 1) / 2) + 1, 1, WIDEST_WINDOW))


def neighbours(mask: Mask, window: int = 3) -> NDArray[np.uint8]:
    """How many pixels of a square window, the central one included, are in the mask."""
    from shallowrs.bathymetry.kernels.windows import window_sums

    count = np.empty(mask.shape, np.uint8)
    window_sums(plain(mask, bool).view(np.uint8), window // 2, count)
    return count


def mean_over(images: Floats, where: Mask, window: int) -> Floats:
    """Each image's mean over the window's pixels that are in the mask, so that land does not leak into the sea."""
    from shallowrs.bathymetry.kernels.windows import masked_means

    means = np.empty(images.shape, np.float32)
    masked_means(plain(images, np.float32), plain(where, bool), neighbours(where, window), window // 2, means)
    return means


def sums_among(values: Sequence[Floats], places: Integers, width: int, window: int) -> Floats:
    """For (layer, pixel) values at some flat `places` of an image: each one's sum with those in its window."""
    from shallowrs.bathymetry.kernels.windows import sparse_sums

    return sparse_sums(np.array(values, np.float32), places, width, window // 2)


def gaussian(images: Floats, sigma: float, reach: int) -> Floats:
    """Blurred along the last two axes, out to `reach` pixels. Beyond the edges there is 0."""
    from shallowrs.bathymetry.kernels.windows import weighted_sums

    weights = np.exp(-0.5 / sigma**2 * np.arange(-reach, reach + 1) ** 2)
    stack = plain(images, np.float32).reshape(-1, *images.shape[-2:])
    sums = np.empty_like(stack)
    weighted_sums(stack, (weights / weights.sum())[reach:], sums)
    return sums.reshape(images.shape)


def swings(pixels: Floats, where: Mask, lag: int, most: int) -> Floats:
    """(band, pair) differences between pixels `lag` apart, across and down, that both lie in the mask."""
    across, down = np.zeros((2, *where.shape), bool)
    across[:, :-lag], down[:-lag] = where[:, lag:] & where[:, :-lag], where[lag:] & where[:-lag]
    lefts, tops = (thinned(np.flatnonzero(pairs), most // 2) for pairs in (across, down))
    return within(pixels, np.r_[lefts + lag, tops + lag * where.shape[1]]) - within(pixels, np.r_[lefts, tops])


def roughness(image: Floats, where: Mask, lag: int = 1) -> float:
    """The noise of an image, from differences between pixels `lag` apart. Slow changes do not count."""
    steps = np.abs(image[:, lag:] - image[:, :-lag])[where[:, lag:] & where[:, :-lag]]
    if not steps.size:
        return 0.0
    # A trimmed mean, not a median: in coarsely quantised or resampled bands most steps are zero.
    return float(steps[steps <= np.percentile(steps, 95)].mean())


def grown(mask: Mask, reach: int = 1) -> Mask:
    """The mask, and what lies within `reach` (at most 7) of it."""
    return neighbours(mask, 2 * reach + 1) > 0


def opened(mask: Mask, reach: int) -> Mask:
    """The mask less its parts that are too thin to hold a square that reaches so far from its centre."""
    return grown(~grown(~mask, reach), reach)

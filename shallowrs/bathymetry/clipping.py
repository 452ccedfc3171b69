"""Surface reflectance that an atmospheric correction has cut off at its lowest count.

A clipped value is a bound: the truth lies somewhere below it. Where deep water itself is clipped, Lsw lies below the
cut, and every value above the cut stands further from Lsw than it seems to.
"""

from __future__ import annotations

from statistics import NormalDist

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, thinned
from shallowrs.bathymetry.neighbourhood import roughness

LAG = 3  # pixels: neighbours share their noise in a band that was resampled
MOST_SHARE = 0.999  # a greater share says no more than this one does


def clipped_share(deep: Floats) -> float:
    """The share of a band's deep water piled on its lowest value, beyond what quantisation would put there."""
    counts = np.unique(deep, return_counts=True)[1]
    return max(0.0, float((counts[0] - counts[1:2].sum()) / counts.sum()))


def find_cuts(visible: Floats, water: Mask, deep: Mask) -> tuple[Floats, Floats]:
    """By band of a (band, y, x) image: how far the cut lies above Lsw at least, and the noise that it hides.

    Both are zero unless most of the deep water is clipped. The noise is taken as half that of the reddest band
    which is not: it falls towards the red, as the sea darkens.
    """
    shares = np.zeros(len(visible))
    for index, band in enumerate(visible):
        values, wet = thinned(band[deep], 100_000), thinned(band[water], 100_000)
        if np.mean(wet < values.min()) < 1e-3:  # or else the sea is only calm, and coarsely counted
            shares[index] = min(clipped_share(values), MOST_SHARE)
    clipped = shares > 0.5
    if not clipped.any():
        return np.zeros(len(visible)), np.zeros(len(visible))
    whole = [roughness(band, deep, LAG) for band in visible[~clipped]]
    faintest = [_first_steps(band[water]) for band in visible[clipped]]
    noise = whole[-1] / 2 if whole and whole[-1] > 0 else max(faintest)
    sigmas = np.array([NormalDist().inv_cdf(max(share, 0.5)) for share in shares])
    return sigmas * noise, clipped * noise


def _first_steps(values: Floats) -> float:
    """With every band clipped: how far noise lifts the pixels that it lifts at all."""
    above = values[values > values.min()] - values.min()
    return float(np.percentile(above, 10)) if above.size else 0.0

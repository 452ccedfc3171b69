"""The second pass: a pure function from a piece of the scene to its depths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, as_images, within
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.cells import Cells
from shallowrs.bathymetry.flags import FLAGS, Flag
from shallowrs.bathymetry.inversion import Posterior, explain
from shallowrs.bathymetry.local_sea import Around, survey_cells
from shallowrs.bathymetry.neighbourhood import mean_over, sums_among
from shallowrs.bathymetry.sighting import look
from shallowrs.bathymetry.surface import has_data, is_dry, name_dry

WORST_MISFIT = 12.0  # chi2 per channel: beyond it no bottom under this water has the pixel's colour


@dataclass(frozen=True)
class DepthMap:
    """Flags, and values for the pixels that have none. Depth is below the water's surface at the time of the image."""

    flags: Integers  # (y, x)
    places: Integers  # (pixel,): counted along the rows
    depth: Floats
    spread: Floats  # one sigma from noise, bottom colour and sediment; the calibration's error comes on top
    excess: Floats  # (band, pixel): Ls - Lsw, smoothed and deglinted
    around: Around
    whole_excess: Floats  # (band, y, x), at every pixel of water

    def as_images(self, values: Sequence[Floats]) -> Floats:
        """(layer, pixel) values as (layer, y, x), with NaN where there is a flag."""
        return as_images(values, self.places, self.flags.shape)


def reach_of(calibration: Calibration) -> int:
    """How many pixels away a depth can be influenced from: the halo that a chunk needs."""
    # Three means; then 2 for land without NIR, 2 for thin cloud, 1 for lone pixels and 2 for stray ones.
    return 2 * (calibration.window // 2) + calibration.window + 7


def map_depth(
    pixels: Floats, calibration: Calibration, flags: Integers | None = None, around: Around | None = None
) -> DepthMap:
    """Depths of a (band, y, x) image of `calibration.bands`. `flags` marks pixels known to be unusable.

    `around` is the local sea at its pixels. Without it, the image is taken for a whole scene and surveyed.
    """
    bands, deep = calibration.bands, calibration.deep_water
    pixels = np.ascontiguousarray(pixels, np.float32)
    flags = np.zeros(pixels.shape[1:], FLAGS) if flags is None else flags.astype(FLAGS)
    flags |= ~has_data(pixels) * FLAGS(Flag.NO_DATA)
    if around is None:
        cells = Cells.of(pixels, flags == 0, calibration.pixel_size_m)
        around = survey_cells(cells, calibration.outlook).over((0, 0), flags.shape)
    dry = is_dry(pixels, calibration.surface, bands) & (flags == 0)
    flags[dry] = name_dry(within(pixels, dry), calibration.surface, bands)
    water = flags == 0

    smooth = mean_over(pixels, water, calibration.window)
    excess, seen, otherwise = look(smooth, water, around, calibration)
    np.copyto(flags, otherwise, where=water & ~seen)

    at = np.flatnonzero(seen)
    of_seen, clipped = within(excess, at), deep.red_is_clipped(within(smooth[bands.red], at), bands)
    posterior = explain(bands.to_channels(of_seen), clipped, calibration)
    explained = posterior.misfit <= WORST_MISFIT
    depth, spread = _averaged(posterior, explained, at, seen.shape[1], calibration.window)
    too_deep = depth > calibration.deepest_reliable_depth
    too_deep |= _brightness(within(around.murk, at), depth, calibration) > 1  # murk outshines any bottom that deep
    flags.put(at, np.where(explained, np.where(too_deep, within(otherwise, at), 0), Flag.SUSPECTED_TURBIDITY))
    claimed = explained & ~too_deep
    return DepthMap(flags, at[claimed], depth[claimed], spread[claimed], of_seen.compress(claimed, 1), around, excess)


def _averaged(posterior: Posterior, explained: Mask, at: Integers, width: int, window: int) -> tuple[Floats, Floats]:
    """The depth and spread of each pixel that is seen, from those around it that some bottom explains.

    Smoothing the image favours the shallow side of a slope, which is brighter; averaging depths does not.
    """

    def moments(depth: Floats, square: Floats, side: int) -> tuple[Floats, Floats, Floats]:
        *sums, count = sums_among([np.where(explained, value, 0) for value in (depth, square, 1)], at, width, side)
        mean, mean_square = (total / np.maximum(count, 1) for total in sums)
        return mean, np.maximum(mean_square - mean**2, 0), count

    depth, variance, _ = moments(posterior.depth, posterior.depth**2 + posterior.spread**2, window)  # relief joins it
    wider, relief, count = moments(depth, depth**2, 2 * window + 1)
    # A Wiener filter: towards the wider mean, as far as the two differ by noise. A window that an edge cuts lies to one
    # side of its pixel, and counts for less.
    whole = (count / np.float32((2 * window + 1) ** 2)) ** 2
    return depth + (wider - depth) * whole * variance / (variance + relief + np.float32(1e-6)), np.sqrt(variance)


def _brightness(green_excess: Floats, depth: Floats | float, calibration: Calibration) -> Floats:
    """In green, as a share of the brightest bottom."""
    green = calibration.bands.green
    brightest, attenuation = calibration.soil_line.brightest[green], calibration.attenuation[green]
    return green_excess * np.exp(float(attenuation) * depth) / float(brightest)

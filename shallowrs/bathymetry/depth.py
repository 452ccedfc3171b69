"""The second pass: a pure function from a piece of the scene to its depths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, as_images, within
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.cells import Cells
from shallowrs.bathymetry.clouds import FLANK_RED, VEIL_NIR
from shallowrs.bathymetry.deep_water import DETECTION_SIGMAS, excess_over, stands_out
from shallowrs.bathymetry.flags import FLAGS, Flag
from shallowrs.bathymetry.inversion import explain
from shallowrs.bathymetry.local_sea import Around, survey_cells
from shallowrs.bathymetry.neighbourhood import grown, mean_over, neighbours
from shallowrs.bathymetry.surface import has_data, is_dry, name_dry

WORST_MISFIT = 12.0  # chi2 per channel: beyond it no bottom under this water has the pixel's colour


@dataclass(frozen=True)
class DepthMap:
    """Flags, and values for the pixels that have none. Depth is below the water's surface at the time of the image."""

    flags: Integers  # (y, x)
    depth: Floats  # (pixel,)
    spread: Floats  # one sigma from noise, bottom colour and sediment; the calibration's error comes on top
    excess: Floats  # (band, pixel): Ls - Lsw, smoothed and deglinted
    around: Around
    whole_excess: Floats  # (band, y, x), at every pixel of water

    def as_images(self, values: Sequence[Floats]) -> Floats:
        """(layer, pixel) values as (layer, y, x), with NaN where there is a flag."""
        return as_images(values, self.flags == 0, np.nan)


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
    flags[~has_data(pixels)] |= FLAGS(Flag.NO_DATA)
    if around is None:
        cells = Cells.of(pixels, flags == 0, calibration.pixel_size_m)
        around = survey_cells(cells, calibration.outlook).over((0, 0), flags.shape)
    dry = is_dry(pixels, calibration.surface, bands) & (flags == 0)
    flags[dry] = name_dry(within(pixels, dry), calibration.surface, bands)
    water = flags == 0

    smooth = mean_over(pixels, water, calibration.window)
    excess, glint = excess_over(deep, smooth, bands)
    excess -= around.signal
    channels = bands.to_channels(excess)
    bright = water & stands_out(channels, glint, around.murk, deep, bands)
    veiled, stray = _false_shoals(smooth, excess, bright, around, calibration)
    hidden = np.where(grown(veiled, 2), FLAGS(Flag.CLOUD), around.flags)
    blue = (
        None if bands.blue is None else excess[bands.blue] / np.float32(calibration.outlook.palette.white[bands.blue])
    )
    faint = water & around.by_sea_bed & calibration.faintest.passed(excess[bands.green], blue, around.murk)
    seen = (bright & ~stray | faint) & (hidden == 0)
    seen &= 2 * neighbours(seen) > neighbours(water)  # a lone bright pixel is a wave or a boat
    murky = (stray & (neighbours(stray, 5) > 20)) | (around.murk > DETECTION_SIGMAS * float(deep.noise[bands.green]))
    unseen = np.where(murky, FLAGS(Flag.SUSPECTED_TURBIDITY), FLAGS(Flag.OPTICALLY_DEEP))
    np.copyto(flags, np.where(hidden == 0, unseen, hidden), where=water & ~seen)

    clipped = deep.red_is_clipped(smooth[bands.red][seen], bands)
    posterior = explain(within(channels, seen), clipped, calibration)
    moments = as_images([posterior.depth, posterior.depth**2 + posterior.spread**2], seen, 0)
    explained = seen.copy()
    explained[seen] = posterior.misfit <= WORST_MISFIT
    # Smoothing the image favours the shallow side of a slope, which is brighter; averaging depths does not. The relief
    # within the window joins the spread.
    depth, square = within(mean_over(moments, explained, calibration.window), seen)
    spread = np.sqrt(np.maximum(square - depth**2, 0))
    depth = _steadied(depth, spread, explained, seen, calibration.window)
    too_deep = depth > calibration.deepest_reliable_depth
    too_deep |= _brightness(around.murk[seen], depth, calibration) > 1  # murk outshines any bottom that deep
    flags[seen] = np.where(explained[seen], np.where(too_deep, unseen[seen], 0), Flag.SUSPECTED_TURBIDITY)
    claimed = explained[seen] & ~too_deep
    return DepthMap(flags, depth[claimed], spread[claimed], within(excess, flags == 0), around, excess)


def _steadied(depth: Floats, spread: Floats, explained: Mask, seen: Mask, window: int) -> Floats:
    """Drawn towards the depths around, as far as their differences are noise and not relief (a Wiener filter)."""
    around, square = within(mean_over(as_images([depth, depth**2], seen, 0), explained, 2 * window + 1), seen)
    relief = np.maximum(square - around**2, 0)
    return depth + (around - depth) * spread**2 / (spread**2 + relief + np.float32(1e-6))


def _false_shoals(
    smooth: Floats, excess: Floats, bright: Mask, around: Around, calibration: Calibration
) -> tuple[Mask, Mask]:
    """Thin cloud; and other pixels with the colour of a shoal, but with no sea bed near that they could be part of.

    Over a sea bed, cloud must be white, and brighter in NIR than the glint ever is, as no bottom under water can be.
    """
    bands, deep, white = calibration.bands, calibration.deep_water, calibration.outlook.palette.white
    chosen = bands.blue_green_red
    suspects, alone = within(smooth, bright), ~around.by_sea_bed[bright]
    green, red = within(excess, bright)[chosen[1:]] / white[chosen[1:], None]
    veiled, stray = np.zeros_like(bright), np.zeros_like(bright)
    stray[bright] = alone & (red > FLANK_RED * green)
    if bands.nir is not None:
        nir = (suspects[bands.nir] - deep.glint.level) / white[bands.nir]
        local = within(around.signal, bright)[chosen]
        blue, raw_green, raw_red = (suspects[chosen] - deep.signal[chosen, None] - local) / white[chosen, None]
        is_white = (blue > 0.85 * raw_green) & (raw_red > 0.55 * raw_green) & (nir > VEIL_NIR * raw_green)
        beyond_glint = nir > 4 * max(deep.glint.spread / white[bands.nir], 2 * deep.noise[bands.red] / white[bands.red])
        veiled[bright] = beyond_glint & (is_white | (alone & (nir > VEIL_NIR * green)))
    return veiled, stray


def _brightness(green_excess: Floats, depth: Floats | float, calibration: Calibration) -> Floats:
    """In green, as a share of the brightest bottom."""
    green = calibration.bands.green
    brightest, attenuation = calibration.soil_line.brightest[green], calibration.attenuation[green]
    return green_excess * np.exp(float(attenuation) * depth) / float(brightest)

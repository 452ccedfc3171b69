"""The sea in a sample of the scene: where it is, which of it is deep, and where something stands out."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.bathymetry import rejection
from shallowrs.bathymetry.arrays import Floats, Integers, Mask, pixels_of
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.deep_water import (
    DETECTION_SIGMAS,
    MOST_PIXELS,
    DeepWater,
    excess_over,
    find_deep_water,
    fit_deep_water,
    stands_out,
)
from shallowrs.bathymetry.flags import Flag
from shallowrs.bathymetry.local_sea import Around
from shallowrs.bathymetry.neighbourhood import default_window, mean_over, neighbours
from shallowrs.bathymetry.parameters import Parameters
from shallowrs.bathymetry.surface import Surface, could_be_sea, fit_surface, has_data, is_dry, name_dry

LEAST_PIXELS = 100


@dataclass(frozen=True)
class Sea:
    window: int  # that it was smoothed over
    surface: Surface
    deep_water: DeepWater
    measured: DeepWater  # without the user's values
    excess: Floats  # (band, y, x): Ls - Lsw, smoothed and deglinted
    glint: Floats
    clipped: Mask  # in red
    shore: Floats  # (band, pixel): some land, cloud and foam
    valid: Mask
    water: Mask
    offshore: Mask  # water that touches no land or cloud, and so holds none
    deep: Mask
    seen: Mask  # offshore, and unlike deep water
    water_share: float
    darker_share: float  # of the water, that is clearly darker in green than what was taken for deep


def survey_sea(
    sample: Floats,
    bands: Bands,
    pixel_size_m: float,
    flags: Integers | None,
    drawn: Mask | None,
    given: Parameters,
    *,
    reflectance: bool,
) -> Sea:
    """`drawn` is the user's deep water, if any."""
    present, window = has_data(sample), given.smoothing or default_window(pixel_size_m)
    valid = present if flags is None else present & (flags == 0)
    if valid.sum() < LEAST_PIXELS:
        raise rejection.nothing_left(present, flags)

    surface = fit_surface(sample, valid, bands, reflectance=reflectance)
    if given.land_threshold is not None:
        surface = replace(surface, land_threshold=given.land_threshold)
    dry = valid & is_dry(sample, surface, bands)
    water = valid & ~dry
    offshore = water & (neighbours(dry) == 0)
    if offshore.sum() < LEAST_PIXELS or (reflectance and not (given.land_threshold or could_be_sea(surface, bands))):
        raise rejection.no_water(sample, valid, bands, reflectance=reflectance)

    smooth, shore = mean_over(sample, water, window), pixels_of(sample, dry, MOST_PIXELS)
    cloudy = np.count_nonzero(name_dry(shore, surface, bands) == Flag.CLOUD) / max(shore.shape[1], 1)
    found = find_deep_water(smooth, offshore, bands, window, cloud_share=cloudy * dry.sum() / valid.sum())
    drawn = None if drawn is None else drawn & water
    measured = fit_deep_water(sample, smooth, water, found, drawn, window, bands, given)
    deep, deep_water = found if drawn is None else drawn, measured.with_given(given, bands)

    excess, glint = excess_over(deep_water, smooth, bands)
    seen = _seen(excess, glint, np.zeros_like(glint), water, offshore, deep_water, bands)

    clipped = deep_water.red_is_clipped(smooth[bands.red], bands)
    green, noise = excess[bands.green], deep_water.noise[bands.green]
    if drawn is not None and found.any():  # an area drawn over a reef varies so much that nothing would be darker
        noise = min(noise, green[found].std())
    shares = float(water.sum() / present.sum()), float(np.mean(green[offshore] < -DETECTION_SIGMAS * noise))
    masks = valid, water, offshore, deep, seen
    return Sea(window, surface, deep_water, measured, excess, glint, clipped, shore, *masks, *shares)


def _seen(
    excess: Floats, glint: Floats, murk: Floats, water: Mask, offshore: Mask, deep: DeepWater, bands: Bands
) -> Mask:
    seen = water & stands_out(bands.to_channels(excess), glint, murk, deep, bands)
    return seen & offshore & (neighbours(seen) >= 5)


def in_local_sea(sea: Sea, around: Around, bands: Bands) -> Sea:
    """With each pixel measured against the sea around it, and only the sea bed seen."""
    excess, clear = sea.excess - around.signal, sea.offshore & (around.flags == 0) & around.by_sea_bed
    return replace(
        sea, excess=excess, seen=_seen(excess, sea.glint, around.murk, sea.water, clear, sea.deep_water, bands)
    )


def shallows_in(pixels: Floats, sea: Sea, bands: Bands) -> Floats:
    """How clearly each pixel of a (band, y, x) image shows a bottom: its green in sigmas, less half its red.

    Red marks cloud and foam. The image is not smoothed, so faint signs count for nothing.
    """
    excess, _ = excess_over(sea.deep_water, pixels, bands)
    green, red = (excess[band] / sea.deep_water.noise[band] for band in (bands.green, bands.red))
    sigmas = green - np.maximum(red, 0) / 2
    water = has_data(pixels) & ~is_dry(pixels, sea.surface, bands)
    return np.where(water & (sigmas > 3 * DETECTION_SIGMAS), sigmas, 0)

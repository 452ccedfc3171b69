"""Every layer of the product, for one piece of the scene."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.bottom import BottomTypes, bottom_reflectance, modal_filter, nearest_type
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.depth import bottom_brightness, map_depth, reach_of
from shallowrs.bathymetry.local_sea import Around
from shallowrs.bathymetry.tuning import Tuning


@dataclass(frozen=True)
class Maps:
    depth: Floats  # (y, x), metres below the datum
    uncertainty: Floats  # one sigma
    flags: Integers
    bottom_type: Integers
    bottom_reflectance: Floats  # (visible band, y, x)


def halo_of(calibration: Calibration) -> int:
    """The margin that a piece needs for `make_maps` to give what it would on the whole scene."""
    return reach_of(calibration) + 1


def make_maps(
    pixels: Floats,
    calibration: Calibration,
    *,
    flags: Integers | None = None,
    types: BottomTypes | None = None,
    tide_m: float = 0.0,
    tuning: Tuning | None = None,
    around: Around | None = None,
) -> Maps:
    """From a (band, y, x) image of `calibration.bands`. `flags` marks pixels known to be unusable.

    `pixels` are in the units of the sample that was calibrated on. `tide_m` is the water's height above the datum.
    Depth and its one-sigma uncertainty are in metres, positive down, and NaN where a pixel is flagged; bottom
    reflectance is from 0 to 1. Assumes that the calibration's water holds over the whole image.

    Source: Y. Morel, "4SM: a ratio method for water column correction of shallow spectral images".
    """
    found = map_depth(pixels, calibration, flags, around)
    claimed = found.flags == 0
    excess, depth, spread = found.excess, found.depth, found.spread
    reflectance = bottom_reflectance(excess, found.local, depth, spread, calibration)

    bottom_type = np.zeros(claimed.shape, np.uint8)
    if types is not None and claimed.any():
        bottom_type[claimed] = nearest_type(reflectance, types, calibration.bands)
        bottom_type = modal_filter(bottom_type, len(types.names))

    if tuning is None:
        error = np.hypot(calibration.scale_error * depth, calibration.zero_error_m)
    else:
        brightness = bottom_brightness(excess[calibration.bands.green], depth, calibration)
        depth, error = tuning.correct(depth, brightness), tuning.error(depth, brightness)

    layers = found.as_images([depth - tide_m, np.hypot(spread, error), *reflectance])
    return Maps(layers[0], layers[1], found.flags, bottom_type, layers[2:])

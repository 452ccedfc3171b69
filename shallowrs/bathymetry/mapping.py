"""Every layer of the product, for one piece of the scene."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, box_around, within
from shallowrs.bathymetry.bottom import BottomTypes, bottom_reflectance, modal_filter, nearest_type
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.depth import DepthMap, map_depth, reach_of
from shallowrs.bathymetry.local_sea import Around
from shallowrs.bathymetry.tuning.clues import Clues, clue_reach, clues_of
from shallowrs.bathymetry.tuning.model import Tuning


@dataclass(frozen=True)
class Maps:
    depth: Floats  # (y, x), metres below the datum
    uncertainty: Floats  # one sigma
    flags: Integers
    bottom_type: Integers
    bottom_reflectance: Floats  # (visible band, y, x)
    doubt: Floats | None = None  # with a tuning: the part of the uncertainty that more soundings would take away


def halo_of(calibration: Calibration, *, tuned: bool = False) -> int:
    """The margin that a piece needs for `make_maps` to give what it would on the whole scene."""
    return reach_of(calibration) + (clue_reach(calibration.pixel_size_m) if tuned else 1)


def make_maps(
    pixels: Floats,
    calibration: Calibration,
    *,
    flags: Integers | None = None,
    types: BottomTypes | None = None,
    tide_m: float = 0.0,
    tuning: Tuning | None = None,
    around: Around | None = None,
    corner: tuple[int, int] = (0, 0),
) -> Maps:
    """From a (band, y, x) image of `calibration.bands`. `flags` marks pixels known to be unusable.

    For a piece of a scene, `around` is the local sea there and `corner` its first row and column.
    `pixels` are in the units of the sample that was calibrated on. `tide_m` is the water's height above the datum.
    Depth and its one-sigma uncertainty are in metres, positive down, and NaN where a pixel is flagged; bottom
    reflectance is from 0 to 1. Assumes that the calibration's water type holds over the whole image.

    Source: Y. Morel, "4SM: a ratio method for water column correction of shallow spectral images".
    """
    found = map_depth(pixels, calibration, flags, around)
    excess, depth, spread = found.excess, found.depth, found.spread
    reflectance = bottom_reflectance(excess, within(found.around.signal, found.places), depth, spread, calibration)

    bottom_type = np.zeros(found.flags.shape, np.uint8)
    if types is not None and found.places.size:
        bottom_type.put(found.places, nearest_type(reflectance, types, calibration.bands))
        box = box_around(found.flags == 0)
        bottom_type[box] = modal_filter(bottom_type[box], len(types.names))

    layers = found.as_images([depth - np.float32(tide_m), _uncertainty(found, calibration), *reflectance])
    if tuning is None:
        return Maps(layers[0], layers[1], found.flags, bottom_type, layers[2:])
    tuned = tuning.over(clues_in(found, calibration), corner, calibration.pixel_size_m)
    left = found.flags * np.isnan(tuned.depth)
    return Maps(tuned.depth - np.float32(tide_m), tuned.uncertainty, left, bottom_type, layers[2:], tuned.doubt)


def _uncertainty(found: DepthMap, calibration: Calibration) -> Floats:
    return np.sqrt(found.spread**2 + (calibration.scale_error * found.depth) ** 2 + calibration.zero_error_m**2)


def clues_in(found: DepthMap, calibration: Calibration) -> Clues:
    bands, brightest = calibration.bands, calibration.soil_line.brightest.astype(np.float32)
    chosen = [*bands.blue_green_red, bands.green]
    colours = found.whole_excess[chosen]
    colours[:3] += found.around.signal[chosen[:3]]
    depth, uncertainty = found.as_images([found.depth, _uncertainty(found, calibration)])
    colours /= brightest[chosen, None, None]
    return clues_of(
        depth, uncertainty, found.flags, colours, calibration.attenuation[bands.green], calibration.pixel_size_m
    )

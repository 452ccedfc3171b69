"""In which pixels of water a bottom is seen, and what is seen in the others."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, box_around, within
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.clouds import FLANK_RED, VEIL_NIR
from shallowrs.bathymetry.deep_water import DETECTION_SIGMAS, excess_over, stands_out
from shallowrs.bathymetry.flags import FLAGS, Flag
from shallowrs.bathymetry.local_sea import Around
from shallowrs.bathymetry.neighbourhood import grown, neighbours


class Sighting(NamedTuple):
    excess: Floats  # (band, y, x): over the local sea, deglinted
    seen: Mask
    otherwise: Integers  # the flag that a pixel of water gets if it has no depth


def look(smooth: Floats, water: Mask, around: Around, calibration: Calibration) -> Sighting:
    bands, deep = calibration.bands, calibration.deep_water
    excess, glint = excess_over(deep, smooth, bands)
    excess -= around.signal
    bright = water & stands_out(bands.to_channels(excess), glint, around.murk, deep, bands)
    veiled, stray = _false_shoals(smooth, excess, bright, around, calibration)
    hidden = np.where(grown(veiled, 2), FLAGS(Flag.CLOUD), around.flags)

    seen, box = bright & ~stray, box_around(around.by_sea_bed)
    white = calibration.outlook.palette.white
    blue = None if bands.blue is None else excess[bands.blue][box] / np.float32(white[bands.blue])
    faint = calibration.faintest.passed(excess[bands.green][box], blue, around.murk[box])
    seen[box] |= water[box] & around.by_sea_bed[box] & faint
    seen &= hidden == 0
    seen &= 2 * neighbours(seen) > neighbours(water)  # a lone bright pixel is a wave or a boat

    murky = (stray & (neighbours(stray, 5) > 20)) | (around.murk > DETECTION_SIGMAS * float(deep.noise[bands.green]))
    unseen = np.where(murky, FLAGS(Flag.SUSPECTED_TURBIDITY), FLAGS(Flag.OPTICALLY_DEEP))
    return Sighting(excess, seen, np.where(hidden == 0, unseen, hidden))


def _false_shoals(
    smooth: Floats, excess: Floats, bright: Mask, around: Around, calibration: Calibration
) -> tuple[Mask, Mask]:
    """Thin cloud; and other pixels with the colour of a shoal, but with no sea bed near that they could be part of.

    Over a sea bed, cloud must be white, and brighter in NIR than the glint ever is, as no bottom under water can be.
    """
    bands, deep, white = calibration.bands, calibration.deep_water, calibration.outlook.palette.white
    chosen, at = bands.blue_green_red, np.flatnonzero(bright)
    alone = ~within(around.by_sea_bed, at)
    green, red = (within(excess[band], at) / white[band] for band in chosen[1:])
    veiled, stray = np.zeros_like(bright), np.zeros_like(bright)
    stray.put(at[alone & (red > FLANK_RED * green)], True)
    if bands.nir is not None:
        nir = (within(smooth[bands.nir], at) - deep.glint.level) / white[bands.nir]
        beyond_glint = nir > 4 * max(deep.glint.spread / white[bands.nir], 2 * deep.noise[bands.red] / white[bands.red])
        at, nir, green, alone = (values[beyond_glint] for values in (at, nir, green, alone))
        raw = within(smooth, at)[chosen] - deep.signal[chosen, None] - within(around.signal, at)[chosen]
        blue, raw_green, raw_red = raw / white[chosen, None]
        is_white = (blue > 0.85 * raw_green) & (raw_red > 0.55 * raw_green) & (nir > VEIL_NIR * raw_green)
        veiled.put(at[is_white | (alone & (nir > VEIL_NIR * green))], True)
    return veiled, stray

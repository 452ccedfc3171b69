"""Murk: what sediment, milky water or haze adds to the sea's own signal, from place to place.

Red measures it. No bottom deeper than about 5 m shows in red, so whatever red is left there is the water's. The work
is to know such places without knowing depth, and it rests on one difference: as a bottom fades it loses its red
first, and has edges, while a plume fades smoothly and keeps its colour to the last.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, spread
from shallowrs.bathymetry.cells import blurred, filled, joined_to
from shallowrs.bathymetry.neighbourhood import opened
from shallowrs.bathymetry.view import View

DIM = 0.35  # of the brightest bottom: sand under 5 m of clear water, and more than all but the thickest plumes
LEAST_BLUE = 0.5  # over green. Shallow weed and coral have less, and murk more
SAND_BLUE = 0.85  # a dim cell that is bluer than this is bluer than any bottom that shows in red
LEAST_RED = 0.13  # over green: the colour of sediment in the clearest water, from the ratio of their attenuations
SMOOTH = 0.04  # how much a plume's red departs from its local mean; bottoms vary more
COLOUR_WANDER = 0.15  # of a plume's red over green; its blue wanders twice as much
LEAST_CELLS = 50  # of murk, at which its measured colour counts as much as the usual one
REDDEST = 80  # percentile
OVER_A_BOTTOM = 2 / 3  # of its green: red comes from the top 2 m, and 5 m of water send back this much of green
FADES = 4  # red fades this many times faster again than green, in clear water


@dataclass(frozen=True)
class MurkColour:
    """Each over green, where white is 1. The defaults lie between sediment's and haze's."""

    blue: float = 0.8
    red: float = 0.5

    def trusted(self, cells: int) -> MurkColour:
        """Drawn towards the usual colour, as far as it was measured in few cells."""
        trust, usual = cells / (cells + LEAST_CELLS), MurkColour()
        return MurkColour(trust * self.blue + (1 - trust) * usual.blue, self.red**trust * usual.red ** (1 - trust))


@dataclass(frozen=True)
class Murk:
    red: Floats  # above deep water, in every cell; also below it
    green: Floats
    colour: MurkColour
    alone: Mask  # nothing else is seen in these cells, which may also be plain deep water
    gauged: Mask  # no bottom shows in red here, so that `red` was measured


def find_murk(view: View) -> Murk:
    water, (blue_noise, green_noise, red_noise) = view.water, view.noise
    green, red = blurred(np.stack([view.green, view.red]), water, 1)
    blue = MurkColour.blue * green if view.blue is None else blurred(view.blue, water, 1)
    plain = water & (np.abs(green) < 2 * green_noise)
    could_be = water & (green < DIM * view.brightest) & (blue > LEAST_BLUE * green - blue_noise)
    smooth = could_be & _is_smooth(red, water, plain)
    faintest = 3 * float(np.clip(spread(red[plain]) if plain.any() else red_noise, red_noise / 4, red_noise))
    murky = smooth & (red > faintest) & (green > 3 * green_noise)
    colour = _colour_of(blue[murky], green[murky], red[murky])

    beyond_murk = green - red / colour.red
    noise = 1.5 * float(np.hypot(green_noise, red_noise / colour.red / 2))
    alike = could_be & (np.abs(beyond_murk) < np.hypot(COLOUR_WANDER * green, noise))
    alike &= np.abs(blue - colour.blue * green) < np.hypot(2 * COLOUR_WANDER * green, 2 * blue_noise)
    alone = joined_to(plain, opened(alike | ~water, 2) & water)  # a slope has that colour too, along one thin contour

    # Over a bottom, murk is followed outwards from where it is sure, as long as red stays smooth and no ordinary
    # bottom with the green that is left could show in it.
    bottom = np.maximum(beyond_murk, 0)
    level = smooth & (bottom * (bottom / (DIM * view.brightest)) ** FADES < red_noise)
    sure = (water & (red < 2 * red_noise)) | alone | opened(level & (blue > SAND_BLUE * green), 1)
    gauged = joined_to(sure, sure | level)
    colour = colour.trusted(int(np.sum(murky & alone)))  # in a lagoon, a bottom may have greened every cell
    found = _under(np.minimum(red, colour.red * np.maximum(green, 0) + red_noise), gauged, alone, water, red_noise)
    clear = np.maximum(found, 0) ** 3 / (found**2 + (faintest / 2) ** 2)  # noise in red says nothing of green
    column = OVER_A_BOTTOM + (1 - OVER_A_BOTTOM) * blurred(alone.astype(np.float32), np.ones_like(alone), 2)
    return Murk(found, column * clear / np.float32(colour.red), colour, alone, gauged)


def _is_smooth(red: Floats, water: Mask, plain: Mask) -> Mask:
    mean = blurred(red, water, 2)
    detail = red - mean
    variance = blurred((detail - blurred(detail, water, 2)) ** 2, water, 1.5)  # twice, as a plume's crest is curved
    waves = float(np.median(variance[plain])) if plain.any() else 0.0
    return variance - waves <= (np.sqrt(waves) + SMOOTH * np.maximum(mean, 0)) ** 2


def _colour_of(blue: Floats, green: Floats, red: Floats) -> MurkColour:
    """Of the reddest among the cells that may be murk: in the others a bottom adds green."""
    if not green.size:
        return MurkColour()
    redness = float(np.clip(np.percentile(red / green, REDDEST), LEAST_RED, 1))
    weight = red * (red / green >= np.median(red / green))  # thick murk is less blue than thin, and matters more
    return MurkColour(float(weight @ blue / (weight @ green)), redness)


def _under(red: Floats, gauged: Mask, alone: Mask, water: Mask, noise: float) -> Floats:
    """A smooth surface through the gauged cells that passes under any which a bottom has lifted, and over none."""
    from scipy.ndimage import minimum_filter

    surface = filled(red, gauged, 1.5)
    for _ in range(2):
        lifted = np.where(alone, 0, np.maximum(red - surface, 0) / np.hypot(noise, 0.1 * surface))
        weights = gauged / (1 + np.minimum(lifted, 10) ** 4)
        surface = surface + filled(red - surface, weights, 1.5)  # which also gives back the crests that blurring took
    ceiling = minimum_filter(np.where(water, red + noise, np.inf), 3)
    lowered = blurred(np.minimum(surface, ceiling), np.ones_like(water), 1)
    return np.where(alone, surface, np.minimum(surface, lowered))

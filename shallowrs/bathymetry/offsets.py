"""Two offsets that no part of the image shows directly, found as those under which its pixels are likeliest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, thinned
from shallowrs.bathymetry.attenuation import water_reflectance
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.inversion import explain
from shallowrs.bathymetry.soil_line import BRIGHTNESSES

MOST_PIXELS = 2000
PATCHES = 30  # neighbours share their bottom and their errors, so the pixels count as no more than this many
SHELF_RANGE = 0.5  # of Lw in blue: one sigma of how far shelf water departs from the open sea's
CONVINCING = np.log(100)  # the odds: a small offset looks like a slightly other water, so none is the default
DEEPEST_CUT = 0.1  # of the brightest bottom


def fit_shelf_signal(excess: Floats, clipped: Mask, calibration: Calibration) -> Floats:
    """How much bluer the water over the sea bed is than the open sea, by band.

    Red cannot measure that. But with the wrong blue, the faintest bottoms fit no depth at all. Deep sand below a dark
    reef is bluer than that reef too, so each offset is tried both with the shallows' bottoms and with any.
    """
    bands = calibration.bands
    if bands.blue is None:
        return np.zeros(bands.visible)
    colour = (
        SHELF_RANGE
        * calibration.gain
        * water_reflectance(bands.visible_nm, calibration.water_type)
        * (bands.visible_nm < 520)
    )
    channels, clipped = thinned(bands.to_channels(excess), MOST_PIXELS), thinned(clipped, MOST_PIXELS)

    even = np.gradient(BRIGHTNESSES)
    soil_lines = calibration.soil_line, replace(calibration.soil_line, abundance=even / even.sum())

    def score(sigmas: float) -> float:
        trials = (replace(calibration, shelf_signal=sigmas * colour, soil_line=line) for line in soil_lines)
        return PATCHES * max(_mean_likelihood(channels, clipped, trial) for trial in trials) - sigmas**2 / 2

    sigmas = _likeliest(score, np.linspace(-1.5, 2.5, 17))
    return sigmas * colour * (score(sigmas) - score(0) > CONVINCING)


def fit_red_cut(excess: Floats, clipped: Mask, calibration: Calibration) -> Floats:
    """By band, how far the cut lies above Lsw. In red it is the faintest red that blue and green lead one to expect."""
    bands, deep = calibration.bands, calibration.deep_water
    beyond = (np.arange(bands.visible) >= bands.red) & (deep.cut > 0)
    excess, clipped = thinned(excess, MOST_PIXELS), thinned(clipped, MOST_PIXELS)

    def cuts(ln_cut: float) -> Floats:
        return np.where(beyond, deep.cut * np.exp(ln_cut) / deep.cut[bands.red], deep.cut)

    def score(ln_cut: float) -> float:
        channels = bands.to_channels(excess + (cuts(ln_cut) - deep.cut)[:, None] * ~clipped)
        trial = replace(calibration, deep_water=replace(deep, cut=cuts(ln_cut)))
        return PATCHES * _mean_likelihood(channels, clipped, trial)

    least = calibration.outlook.deep_water.cut[bands.red] / 2
    most = max(DEEPEST_CUT * calibration.soil_line.brightest[bands.red], 2 * least)
    return cuts(_likeliest(score, np.linspace(np.log(least), np.log(most), 12)))


def _mean_likelihood(channels: Floats, clipped: Mask, calibration: Calibration) -> float:
    return float(explain(channels, clipped, calibration).ln_likelihood.mean(dtype=float))


def _likeliest(score: Callable[[float], float], trials: Floats) -> float:
    """The mean of the trials, each weighted by the exponential of its score: it changes smoothly with the pixels."""
    scores = np.array([score(trial) for trial in trials])
    return float(np.average(trials, weights=np.exp(scores - scores.max())))

"""Sun glint, removed by its regression on the near infrared (Hedley, Harborne and Mumby 2005)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, flattened, per_band
from shallowrs.bathymetry.bands import Bands

LEAST_CORRELATION = 0.3  # below this NIR explains a tenth of red's variance: the sea is calm
LEAST_SWINGS = 100
# What the bottom and a nearby shore may add to NIR, as a share of what they add to red and to green.
NIR_PER_RED, NIR_PER_GREEN = 0.25, 0.03


@dataclass(frozen=True)
class Glint:
    slopes: Floats  # of each visible band on NIR; all zero on a calm sea or without NIR
    level: float = 0.0  # NIR of deep water
    spread: float = 0.0  # its standard deviation


def hedley_slopes(visible: Floats, nir: Floats) -> Floats:
    """The least-squares slope of each band (band, pixel) on NIR, over optically deep water.

    A slope is in its band's units per unit of NIR. Assumes that only glint varies among the pixels; they should span
    weak and strong glint.

    Source: Hedley, Harborne and Mumby (2005), as Morel's 4SM gives it.
    """
    swing = nir - nir.mean(dtype=float)
    variance = np.mean(swing**2)
    if variance == 0:
        return np.zeros(len(visible))
    return np.array([np.mean((band - band.mean(dtype=float)) * swing) for band in visible]) / variance


def hedley_deglint(visible: Floats, nir: Floats, slopes: Floats, nir_reference: float) -> Floats:
    """Each band less its slope times the NIR above the reference.

    `visible` is on (band, ...), and `nir` on the same pixels. Any unit that is linear in radiance serves, if
    `nir_reference` and `slopes` share it; the result has it too. Assumes that the water itself sends no NIR, which
    fails in the first metre and in plumes.

    Source: Hedley, Harborne and Mumby (2005), as Morel's 4SM gives it.

    >>> hedley_deglint(np.array([[500.0, 580.0]]), np.array([150.0, 250.0]), np.array([0.8]), 150.0)
    array([[500., 500.]])
    """
    return visible - per_band(slopes, visible) * (nir - nir_reference)


def fit_glint(deep: Floats, bands: Bands, swings: Floats | None = None) -> Glint:
    """From the (band, pixel) values of deep water.

    Over a wide area haze and water colour also move with NIR, but not as glint does. The slopes are then fitted to
    `swings`, the differences between nearby pixels, in which only the waves are left.
    """
    if bands.nir is None:
        return Glint(np.zeros(bands.visible))
    local = swings is not None and swings.shape[1] >= LEAST_SWINGS
    swings = deep if swings is None or not local else swings
    slopes = hedley_slopes(swings[: bands.visible], swings[bands.nir])
    calm = slopes[bands.red] * swings[bands.nir].std() <= LEAST_CORRELATION * swings[bands.red].std()
    if local and not calm:
        # Halfway to the full correction, which overshoots because water colour also ties green to red.
        slopes /= np.sqrt(_reliability(swings[[bands.green, bands.red, bands.nir]]))
    nir = deep[bands.nir]
    return Glint(np.zeros_like(slopes) if calm else np.maximum(slopes, 0), float(np.median(nir)), float(nir.std()))


def _reliability(swings: Floats) -> float:
    """The share of NIR's variance that green and red see too. The rest is its own noise, which flattens the slopes."""
    (_, green_red, green_nir), (_, _, red_nir), (_, _, nir_nir) = np.cov(swings)
    return float(np.clip(green_nir * red_nir / (green_red * nir_nir), 0.4, 1)) if green_red > 0 else 1.0


def glint_amount(excess: Floats, nir: Floats, glint: Glint, bands: Bands) -> Floats:
    """The part of NIR that is glint, given the visible bands' excess over deep water.

    In the first metre NIR also sees the bottom, and removing that would deepen the shallows. Its rise is shared
    between glint and bottom as their expected variances are, so deep water gets Hedley's correction in full.
    """
    from shallowrs.bathymetry.kernels.pixels import damped_rise

    red, green = float(glint.slopes[bands.red]), float(glint.slopes[bands.green])
    if min(red, green, glint.spread) <= 0:
        return nir - glint.level
    constants = np.array([glint.level, glint.spread**2, red, green, NIR_PER_RED, NIR_PER_GREEN], np.float32)
    images = map(flattened, (nir, excess[bands.red], excess[bands.green]))
    return damped_rise(*images, constants).reshape(nir.shape)

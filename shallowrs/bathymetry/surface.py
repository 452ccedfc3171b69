"""Water, land, cloud and breakers, told apart without knowing the bands' gains."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, pixels_of, spread, thinned
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.flags import FLAGS, Flag
from shallowrs.bathymetry.neighbourhood import mean_over, neighbours, roughness

LAND_NIR = 0.04  # reflectance above the sea's: wet sand and rock have more, sand under 0.3 m of water has less
BRIGHT = 0.3  # the reflectance taken for a scene's brightest things, when its units are unknown
BRIGHTEST_SEA_NIR = 0.15  # the darkest pixels of a sea stay below this even in strong glint
SHORE_RED_TO_GREEN = 0.65  # without NIR: land is at least this red, and a bottom is only in its first half metre


@dataclass(frozen=True)
class Surface:
    sea: Floats  # each band's value over open water
    gain: Floats  # each band's units per unit of reflectance: 1, or a rough estimate
    land_threshold: float  # in NIR, or in red if there is no NIR


def has_data(pixels: Floats) -> Mask:
    """One value in every band, zero or negative, is the fill of a file that declares none."""
    finite, dark = np.isfinite(pixels).all(axis=0), pixels[0] <= 0
    return np.asarray(finite & ~(dark & (pixels[1:] == pixels[0]).all(axis=0)) if dark.any() else finite)


def fit_surface(sample: Floats, valid: Mask, bands: Bands, *, reflectance: bool) -> Surface:
    """The sea is the darkest thing in NIR (or else in red), and the most even."""
    guide = bands.red if bands.nir is None else bands.nir
    pixels = pixels_of(sample, valid, 100_000)
    darkest = pixels[:, pixels[guide] <= np.percentile(pixels[guide], 2)]
    dark = np.median(darkest, axis=1).astype(float)
    gain = np.ones(len(dark)) if reflectance else _rough_gains(sample, valid, pixels, dark, guide, bands)
    sea = pixels[guide] <= dark[guide] + LAND_NIR * gain[guide] / 2
    for _ in range(5):  # glint can spread the sea over more than the usual margin
        level, swing = float(np.median(pixels[guide, sea])), spread(pixels[guide, sea])
        sea = pixels[guide] <= min(level + 4 * swing, dark[guide] + BRIGHTEST_SEA_NIR * gain[guide])
    margin = max(LAND_NIR * gain[guide], 6 * swing) if bands.nir is not None else max(0.01 * gain[guide], 6 * swing)
    return Surface(np.median(pixels[:, sea], axis=1).astype(float), gain, level + margin)


def _rough_gains(sample: Floats, valid: Mask, pixels: Floats, dark: Floats, guide: int, bands: Bands) -> Floats:
    """Good to a factor of two, which is enough to find the shore.

    Land, cloud and foam are bright in every band. A scene with none still has bright shallows in green, and the sea's
    own ripple, about equal in all bands, carries that scale over to the others.
    """
    broad = mean_over(sample[[guide]], valid, 5)[0]  # the darkest single pixels would hide the guide's own ripple
    sea = valid & (broad <= np.percentile(thinned(broad[valid], 100_000), 20))
    ripple = np.array([roughness(band, sea) for band in sample])
    span = np.percentile(pixels, 99.9, axis=1) - dark
    from_green = span[bands.green] * ripple / ripple[bands.green] if ripple[bands.green] > 0 else span
    return np.maximum.reduce([span, from_green, 60 * ripple, np.full(len(span), 1e-12)]) / BRIGHT


def could_be_sea(surface: Surface, bands: Bands) -> bool:
    """In reflectance: water is dark in NIR, and no brighter there than in green. Land and cloud are not."""
    guide = surface.sea[bands.red if bands.nir is None else bands.nir]
    return bool(guide < BRIGHTEST_SEA_NIR and guide < surface.sea[bands.green] + 0.02)


def is_dry(pixels: Floats, surface: Surface, bands: Bands) -> Mask:
    """Where the sea surface is not what is seen: land, cloud or foam."""
    if bands.nir is not None:
        return pixels[bands.nir] > surface.land_threshold
    red, green = (_reflectance(pixels, surface, band) for band in (bands.red, bands.green))
    dry = (pixels[bands.red] > surface.land_threshold) & (red > SHORE_RED_TO_GREEN * green)
    if bands.blue is not None:  # plants are darker than the sea in blue, and redder than any bottom that is as dark
        dry |= (_reflectance(pixels, surface, bands.blue) < 0.05 * green) & (red > np.maximum(0.3 * green, 0.004))
    return dry | (neighbours(dry, 5) > 9)  # what is left of them lies among other land


def name_dry(pixels: Floats, surface: Surface, bands: Bands) -> Integers:
    """Flag dry (band, pixel) values. Cloud and foam are white; foam, being water, darkens into the infrared."""
    shortest = _reflectance(pixels, surface, bands.green if bands.blue is None else bands.blue)
    green, red = (_reflectance(pixels, surface, band) for band in (bands.green, bands.red))
    white, foam = shortest > 0.8 * red, np.zeros(red.shape, bool)
    if (surface.gain == 1).all():  # thick cloud hides the blue haze that lies over the sea
        white |= (red > 0.1) & (pixels[bands.green if bands.blue is None else bands.blue] > 0.95 * pixels[bands.red])
    if bands.nir is not None:
        nir = _reflectance(pixels, surface, bands.nir)
        white &= nir < 1.6 * green
        foam = nir < 0.8 * green if bands.swir is None else _reflectance(pixels, surface, bands.swir) < 0.3 * nir
    return np.where(white, np.where(foam, Flag.BREAKERS, Flag.CLOUD), Flag.LAND).astype(FLAGS)


def _reflectance(pixels: Floats, surface: Surface, band: int) -> Floats:
    return (pixels[band] - float(surface.sea[band])) / float(surface.gain[band])

"""Where depth is zero: the ratio of red to green of a bottom with no water over it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.deep_water import DeepWater
from shallowrs.bathymetry.surface import Surface
from shallowrs.bathymetry.view import Palette

SAND_RED_TO_GREEN = 1.1  # in reflectance: sands are nearly white, and a little red
SAND_GREEN = 0.2  # its reflectance as seen from above the surface
WHITEST_SAND = 0.3  # an albedo of 0.55 under water
DIMMEST_SAND = SAND_GREEN / 4  # a mud or a volcanic sand
ERROR_M = 0.25  # bottoms differ in red over green by about a fifth, which water makes up in this depth


@dataclass(frozen=True)
class ZeroDepth:
    red_to_green: float  # in the scene's units
    error_m: float
    source: str


def find_zero_depth(
    excess: Floats, dry: Floats, deep: DeepWater, bands: Bands, *, reflectance: bool, given: float | None
) -> ZeroDepth:
    """With unknown gains, the scene's best reference for white. `excess` and `dry` are (band, pixel)."""
    green, red = bands.green, bands.red
    if given is not None:
        return ZeroDepth(given, ERROR_M, "the spec")
    if reflectance:
        return ZeroDepth(SAND_RED_TO_GREEN, ERROR_M, "the usual colour of sand")
    slopes = deep.glint.slopes
    if min(slopes[[green, red]] * deep.glint.spread / deep.noise[[green, red]]) > 0.5:
        ratio = SAND_RED_TO_GREEN * float(slopes[red] / slopes[green])
        return ZeroDepth(ratio, 1.2 * ERROR_M, "the colour of glint, which is white")
    bright = excess[:, excess[green] >= 0.25 * np.percentile(excess[green], 99)]
    shallowest = float(np.percentile(bright[red] / bright[green], 99.8))
    if dry.shape[1] >= 25:
        beach = np.median(dry[:, dry[green] >= np.percentile(dry[green], 98)], axis=1)
        in_red, in_green = (float(beach[band] - deep.signal[band]) for band in (red, green))
        if in_green > np.percentile(excess[green], 99) / 2:  # or else it is forest or rock, and not like sand
            ratio = max(in_red / in_green, shallowest)
            return ZeroDepth(ratio, 1.6 * ERROR_M, "the colour of the brightest land, cloud or foam")
    return ZeroDepth(1.5 * shallowest, 3 * ERROR_M, "the shallowest water, taken to be half a metre deep")


def find_palette(
    excess: Floats, zero: ZeroDepth, surface: Surface, deep: DeepWater, bands: Bands, *, reflectance: bool
) -> Palette:
    """From the (band, pixel) excess of what stands out from deep water. The brightest of it is shallow sand."""
    green = excess[bands.green]
    top = float(np.percentile(green, 99.5))
    white = surface.gain / surface.gain[bands.green]
    if not reflectance:
        sand = typical_sand(bands.visible_nm) / SAND_GREEN
        seen = np.median(excess[:, green >= 0.8 * top] / green[green >= 0.8 * top], axis=1)
        white[: bands.green] = np.maximum(seen, 1e-3 * white[: bands.visible])[: bands.green] / sand[: bands.green]
        white[bands.green + 1 :] *= zero.red_to_green / SAND_RED_TO_GREEN / white[bands.red]
        if bands.nir is not None and deep.glint.slopes[bands.red] > 0:
            white[bands.nir] = white[bands.red] / deep.glint.slopes[bands.red]
    return Palette(white, 1.3 * top)  # as that sand lies under a metre or so of water


def unseen_depth(brightest_green: float, attenuation: float) -> float:
    """A brightest bottom that is dimmer than any sand may be no shoal, but usual sand under this much more water.

    >>> round(unseen_depth(0.02, 0.15), 1), unseen_depth(0.15, 0.15)
    (15.4, 0.0)
    """
    return float(np.log(SAND_GREEN / brightest_green) / attenuation) if brightest_green < DIMMEST_SAND else 0.0


def typical_sand(wavelengths_nm: Floats) -> Floats:
    """Its reflectance above the surface, which stands in for unknown gains."""
    return SAND_GREEN * np.interp(wavelengths_nm, (400, 560, 665), (0.55, 1, SAND_RED_TO_GREEN))

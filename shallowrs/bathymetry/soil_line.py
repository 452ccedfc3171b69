"""The Soil Line: what bottoms from black to the brightest would look like with no water over them.

4SM draws it through bare land, which many scenes lack and which seldom has the sea bed's colour. Here it is drawn
through the sea bed itself. In the first few metres the ratio of red to green gives the depth to a few decimetres,
whatever the bottom; correcting those pixels for that depth lays the bottom bare in every other band.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, per_band, thinned
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.brightest_pixels import BrightestPixelsLine
from shallowrs.bathymetry.flags import CannotCalibrate

LEAST_PIXELS = 30
OPTICAL_DEPTHS = (2.0, 3.0)  # of red over green, to which pixels are taken: as a rule, and at most. 1 is about 1.3 m
BRIGHTEST_PERCENTILE = 98
STEEPEST_TO_MEET = 0.85  # a steeper line is too nearly parallel to the Soil Line for their crossing to mean anything
LONGEST_EXTENSION = 2.5  # from reef to clean sand
# Bottoms as shares of the brightest, closer together where they are dark. The first is darker than deep water.
BRIGHTNESSES = np.geomspace(0.09, 1.08, 10) - 0.12
UNLIKE_THE_SHALLOWS = 0.15  # the share of deeper bottoms that may be of any brightness


@dataclass(frozen=True)
class SoilLine:
    """In excess over deep water, by visible band."""

    brightest: Floats
    darkest: Floats  # where the line ends when green is down to deep water's; zero in green and red
    colour_covariance: Floats  # of bottoms about the line, as shares of `brightest`
    abundance: Floats  # the share of the sea bed that has each of BRIGHTNESSES


def bare_bottoms(excess: Floats, least_red: float, attenuation: Floats, red_to_green: float, bands: Bands) -> Floats:
    """The (band, pixel) excess that the pixels seen in red would have at zero depth."""
    pair = [bands.channel_of(bands.green), bands.channel_of(bands.red)]
    green, red = bands.to_channels(excess)[pair]
    with np.errstate(invalid="ignore", divide="ignore"):
        optical_depth = np.log(red_to_green * green / red)
    clear = (red > least_red) & (optical_depth > -0.5)
    # The shallowest that are many enough: the deeper a pixel, the more of its red is the water's own.
    enough = np.sort(optical_depth[clear])[: 20 * LEAST_PIXELS].max(initial=0)
    clear &= optical_depth <= np.clip(enough, *OPTICAL_DEPTHS)
    if clear.sum() < LEAST_PIXELS:
        reason = "No bottom is shallow enough to show in red (about 4 m), so nothing fixes where depth is zero."
        raise CannotCalibrate("shallow_pixels", float(clear.sum()), reason)
    depth = thinned(optical_depth[clear], 50_000).clip(0) / np.diff(bands.to_channels(attenuation)[pair])
    return thinned(excess[:, clear], 50_000) * np.exp(attenuation[:, None] * depth)


def could_be_shallow(channels: Floats, line: BrightestPixelsLine) -> Mask:
    """A faint pixel on the blue-on-green line is deep sand or sediment, however red: dark shallows lie well below."""
    faint = channels[line.fast] < np.exp(line.x.max()) / 3
    return ~(faint & (channels[line.slow] > 0.8 * line.at(channels[line.fast])) & (line.slope < STEEPEST_TO_MEET))


def fit_soil_line(bare: Floats, bands: Bands) -> SoilLine:
    """A line from the brightest bottoms through the median bottom of each darker tenth, all as common as each other."""
    green = bands.to_channels(bare)[bands.channel_of(bands.green)]
    top = float(np.percentile(green, BRIGHTEST_PERCENTILE))
    brightness = green / top
    brightest = np.median((bare / brightness)[:, brightness > 0.8], axis=1)
    brightest = np.maximum(brightest, 1e-3 * np.abs(bare).mean(axis=1) + 1e-12)
    off_grey = bare / per_band(brightest, bare) - brightness

    # Where the shallows are all sand, fall back on pigments and Lw, which both take most from the blue.
    usual = np.interp(bands.visible_nm, (490, 560), (-0.12, 0))
    weight, total = 0.1, 0.1 * usual
    for tenth in np.arange(0, 0.8, 0.1):
        inside = (brightness >= tenth) & (brightness < tenth + 0.1)
        if inside.sum() >= 10:
            darkness, trust = 1 - float(np.median(brightness[inside])), min(1.0, inside.mean() / 0.05)
            weight += trust * darkness**2
            total = total + trust * darkness * np.median(off_grey[:, inside], axis=1)
    darkest = total / weight
    residual = off_grey - darkest[:, None] * (1 - brightness)
    limit = 3 * np.percentile(np.abs(residual), 68, axis=1, keepdims=True)
    covariance = np.cov(np.clip(residual, -limit, limit))
    return SoilLine(brightest, darkest * brightest, covariance, np.full(len(BRIGHTNESSES), 1 / len(BRIGHTNESSES)))


def abundance_of(brightness: Floats) -> Floats:
    """Deeper bottoms are taken to be much like the shallow ones, whose brightness red has shown."""
    apart = np.log((np.clip(thinned(brightness, 5000), *BRIGHTNESSES[[0, -1]]) + 0.12) / (BRIGHTNESSES[:, None] + 0.12))
    found = np.exp(-0.5 * (apart / 0.3) ** 2).sum(axis=1)
    return (1 - UNLIKE_THE_SHALLOWS) * found / found.sum() + UNLIKE_THE_SHALLOWS / len(found)


def extend_to(
    soil: SoilLine, line: BrightestPixelsLine, attenuation: Floats, most_green: float, bands: Bands
) -> SoilLine:
    """Lengthen the Soil Line until it meets the blue-on-green line, for scenes whose only bright sand lies deep."""
    pair = [line.fast, line.slow]
    fading, brightest, darkest = (
        bands.to_channels(values)[pair] for values in (attenuation, soil.brightest, soil.darkest)
    )
    slope = fading[1] / fading[0]
    if slope > STEEPEST_TO_MEET:
        return soil
    lengths = np.linspace(1, np.clip(most_green / brightest[0], 1, LONGEST_EXTENSION), 61)
    green, blue = darkest[:, None] + lengths * (brightest - darkest)[:, None]
    x, y = line.support
    edge = np.exp(np.median(y - slope * x)) * green**slope
    # The edge is the bluest of the sand: two sigmas of colour above the middle, where the Soil Line runs.
    colour = np.sqrt(bands.covariance_of_channels(soil.colour_covariance)[line.slow, line.slow])
    middle = edge * (1 - np.clip(0.03 + 2 * colour, 0, 0.15))
    length = lengths[min(int(np.sum(blue < middle)), len(lengths) - 1)]
    extended = soil.darkest + length * (soil.brightest - soil.darkest)
    return replace(soil, brightest=extended, colour_covariance=soil.colour_covariance / length)

"""The bottom with the water column taken away, and its types."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, per_band, thinned
from shallowrs.bathymetry.attenuation import SURFACE_TRANSMISSION, sediment_colour
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.detection import SEDIMENT_SPREAD
from shallowrs.bathymetry.neighbourhood import neighbours

# Two bottoms are as unlike in colour at this angle as they are in brightness at this ln ratio.
ANGLE_RAD, LN_BRIGHTNESS = 0.1, 0.3
REDDEST_NM = 690  # the red edge fades so fast that it tells more of an error in depth than of the bottom


@dataclass(frozen=True)
class BottomTypes:
    """Type `n`, counted from 1, has `names[n - 1]` and `spectra[n - 1]`, by visible band. 0 is no type."""

    names: tuple[str, ...]
    spectra: Floats


def bottom_reflectance(
    excess: Floats, local: Floats, depth: Floats, spread: Floats, calibration: Calibration
) -> Floats:
    """LB = Lw + (Ls - Lsw) exp(2K Z) of (band, pixel) values, as an albedo under water. `local` adds to Lw.

    It is NaN in a band whose noise, so amplified, passes a third of the brightest bottom, or whose ratio to green the
    depth's `spread` leaves in doubt by more than half.
    """
    bands, brightest = calibration.bands, calibration.soil_line.brightest
    sediment = sediment_colour(brightest, calibration.attenuation, bands.green)
    amplified = np.exp(np.minimum(per_band(calibration.attenuation, excess) * depth, 30))
    bottom = excess * amplified - per_band(calibration.water_column, excess) * (amplified - 1)
    bottom = (bottom + local + per_band(calibration.water_signal, excess)) / per_band(calibration.gain, excess)
    most = brightest / (3 * np.hypot(calibration.deep_water.noise, SEDIMENT_SPREAD * sediment))
    doubt = per_band(np.abs(calibration.attenuation - calibration.attenuation[bands.green]), excess) * spread
    known = (amplified <= per_band(most, excess)) & (doubt <= 0.5)
    known[bands.channels[bands.channel_of(bands.green)]] = True  # where there is a depth, green has seen the bottom
    return np.where(known, np.clip(bottom / SURFACE_TRANSMISSION, 0, 1), np.nan)


def nearest_type(reflectance: Floats, types: BottomTypes, bands: Bands) -> Integers:
    """For (band, pixel) values, by brightness and spectral angle in the channels that reach each pixel's bottom."""
    useful = bands.to_channels(bands.visible_nm) < REDDEST_NM
    pixels = bands.to_channels(reflectance)[useful]
    known = np.isfinite(pixels)
    pixels = np.where(known, pixels + 1e-4, 0)
    length = np.sqrt(sum(pixels**2))
    nearest, least = np.zeros(length.shape, np.uint8), np.full(length.shape, np.inf, np.float32)
    for number, spectrum in enumerate(bands.to_channels(types.spectra.T)[useful].T + 1e-4, start=1):
        reference = per_band(spectrum, pixels)
        its_length = np.sqrt(sum(known * reference**2))
        squared_angle = 2 * (1 - sum(pixels * reference) / (length * its_length))
        distance = squared_angle / ANGLE_RAD**2 + (np.log(length / its_length) / LN_BRIGHTNESS) ** 2
        nearest[distance < least] = number
        least = np.minimum(least, distance)
    return nearest


def find_types(reflectance: Floats, count: int, calibration: Calibration) -> BottomTypes:
    """The scene's own types, started along the Soil Line."""
    bands, line = calibration.bands, calibration.soil_line
    levels = np.geomspace(0.12, 0.85, count)[:, None]
    spectra = (line.darkest + levels * (line.brightest - line.darkest) + calibration.water_signal) / calibration.gain
    names = tuple(f"type {number}" for number in range(1, count + 1))
    return refine_types(reflectance, BottomTypes(names, np.maximum(spectra / SURFACE_TRANSMISSION, 1e-3)), bands)


def refine_types(reflectance: Floats, start: BottomTypes, bands: Bands) -> BottomTypes:
    """k-means of (band, pixel) values under the measure of `nearest_type`, numbered from the darkest."""
    pixels, names, spectra = thinned(reflectance, 10_000), start.names, np.array(start.spectra, float)
    for _ in range(12):
        nearest = nearest_type(pixels, BottomTypes(names, spectra), bands)
        for index, spectrum in enumerate(spectra):
            members = pixels[:, nearest == index + 1]
            seen = np.isfinite(members).sum(axis=1)
            spectrum[seen > 0] = np.nansum(members, axis=1)[seen > 0] / seen[seen > 0]
    return BottomTypes(names, spectra[np.argsort(spectra[:, bands.green], kind="stable")])


def modal_filter(types: Integers, count: int) -> Integers:
    """The commonest type among each typed pixel and its eight neighbours. A tie goes to the pixel's own."""
    modal, most = np.zeros_like(types), np.zeros(types.shape, np.uint8)
    for number in range(1, count + 1):
        own = types == number
        votes = 2 * neighbours(own) + own
        modal[votes > most] = number
        most = np.maximum(most, votes)
    return modal * (types > 0)

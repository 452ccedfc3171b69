"""Depth as a posterior mean, over a table of depths and bottoms.

Each hypothesis predicts a pixel's excess over the deep water around it,

    (a bottom on the Soil Line) * exp(-2K Z) + (the shelf water's own signal) * (1 - exp(-2K Z)),

with a covariance made of deep water's noise, the bottom's freedom in brightness and colour, and the water's range.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask
from shallowrs.bathymetry.attenuation import sediment_colour
from shallowrs.bathymetry.detection import SEDIMENT_SPREAD
from shallowrs.bathymetry.soil_line import BRIGHTNESSES

if TYPE_CHECKING:
    from shallowrs.bathymetry.calibration import Calibration

DEPTHS = 32
DEEPEST_M = 40.0
STRAY_LIGHT = 0.02  # of a bottom's green signal, in every band: from its surroundings, and from inelastic scattering
POWER = 8  # likelihood (1 + chi2 / freedom) ** -8: Student's t, which forgives an odd bottom and needs no exp()
LEAST_LIKELIHOOD_ROOT = 1e-4  # keeps the eighth power inside float32


@dataclass(frozen=True)
class Hypotheses:
    """`whitening @ pixel - target` is a hypothesis's residual, scaled so that its square is chi2 / freedom."""

    depth: Floats  # (hypothesis,)
    whitening: Floats  # (hypothesis, channel, channel), lower triangular
    target: Floats  # (hypothesis, channel)
    weight_root: Floats  # (hypothesis,): the eighth root of prior over the covariance's volume, scaled
    ln_scale: float  # what that scaling took off the logarithm of a likelihood

    @property
    def freedom(self) -> int:
        return 2 * POWER - self.target.shape[1]


@dataclass(frozen=True)
class Posterior:
    depth: Floats
    spread: Floats
    misfit: Floats  # mean chi2 per channel: about 1 where some bottom explains the pixel
    ln_likelihood: Floats  # of the pixel, whatever its depth and bottom


def tabulate(calibration: Calibration, *, clipped: bool = False) -> Hypotheses:
    """With `clipped`, for pixels whose red is cut off: it is then known only to lie below the cut."""
    from scipy.special import ndtr

    depth, prior, expected, covariance = _predictions(calibration)
    if clipped:
        bands = calibration.bands
        red = bands.channel_of(bands.red)
        cut = bands.to_channels(calibration.deep_water.cut)[red]
        prior = prior * (1e-6 + ndtr((cut - expected[:, red]) / np.sqrt(covariance[:, red, red])))
        covariance[:, red:], covariance[:, :, red:], expected[:, red:] = 0, 0, 0
        unknown = np.arange(red, expected.shape[1])
        covariance[:, unknown, unknown] = bands.to_channels(calibration.soil_line.brightest)[unknown] ** 2
    root = np.linalg.cholesky(covariance)
    whitening = np.linalg.inv(root) / np.sqrt(2 * POWER - expected.shape[1])
    weight_root = prior ** (1 / POWER) * np.prod(np.diagonal(root, axis1=1, axis2=2) ** (-1 / POWER), axis=1)
    target, scale = np.einsum("hij,hj->hi", whitening, expected), weight_root.max() / 10
    tables = (np.ascontiguousarray(table, np.float32) for table in (depth, whitening, target, weight_root / scale))
    depths, whitenings, targets, roots = tables
    return Hypotheses(depths, whitenings, targets, roots, POWER * float(np.log(scale)))


def _predictions(calibration: Calibration) -> tuple[Floats, Floats, Floats, Floats]:
    """The depth, prior, expected excess and covariance of each hypothesis."""
    bands, soil = calibration.bands, calibration.soil_line
    fading, brightest, darkest = map(bands.to_channels, (calibration.attenuation, soil.brightest, soil.darkest))
    green = bands.channel_of(bands.green)

    # Even steps in ln(Z + 2 m), each as likely: precision falls with depth, and so does the area at each depth.
    steps = 2 * np.expm1(np.linspace(0, np.log1p(min(calibration.extinction_depth, DEEPEST_M) / 2), DEPTHS))
    depth = np.tile(steps, len(BRIGHTNESSES))[:, None]
    brightness, width, prior = (
        np.repeat(values, DEPTHS)[:, None]
        for values in (BRIGHTNESSES, 0.55 * np.gradient(BRIGHTNESSES), soil.abundance)
    )
    through = np.exp(-fading * depth)
    expected = (darkest + brightness * (brightest - darkest)) * through
    expected += bands.to_channels(calibration.water_column) * (1 - through)

    sediment = SEDIMENT_SPREAD * sediment_colour(brightest, fading, green) * (1 - through)
    colour = bands.covariance_of_channels(soil.colour_covariance) + np.diag(_least_colour_freedom(calibration) ** 2)
    unrelated = np.hypot(STRAY_LIGHT * brightness * through[:, [green]] * brightest, 0.1 * sediment)
    covariance = (
        calibration.variance_left * bands.covariance_of_channels(calibration.deep_water.covariance)
        + _outer(width * (brightest - darkest) * through)
        + _outer((0.4 + 0.8 * brightness) * brightest * through) * colour  # bright bottoms differ by more
        + _outer(sediment)
        + _outer(unrelated) * np.eye(len(fading))
    )
    return depth[:, 0], prior[:, 0] / DEPTHS, expected, covariance


def _least_colour_freedom(calibration: Calibration) -> Floats:
    """Bottoms differ from the Soil Line more the further from green, and the fit cannot show it in red."""
    bands = calibration.bands
    return np.interp(bands.to_channels(bands.visible_nm), (440, 490, 560, 660, 700), (0.12, 0.03, 0.03, 0.15, 0.4))


def _outer(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]


def explain(channels: Floats, clipped: Mask, calibration: Calibration) -> Posterior:
    """The posterior of (channel, pixel) excesses, of which those marked have their red cut off."""
    if not clipped.any():
        return invert(channels, tabulate(calibration))
    moments = np.empty((4, len(clipped)), np.float32)
    for where, is_clipped in ((~clipped, False), (clipped, True)):
        moments[:, where] = list(vars(invert(channels[:, where], tabulate(calibration, clipped=is_clipped))).values())
    return Posterior(*moments)


def invert(channels: Floats, hypotheses: Hypotheses) -> Posterior:
    """The posterior of (channel, pixel) excesses, by the compiled kernel."""
    from shallowrs.bathymetry.kernels.posterior import posterior_moments

    pixels = tuple(np.array(channel, np.float32) for channel in channels)
    tables = (hypotheses.depth, hypotheses.whitening, hypotheses.target, hypotheses.weight_root)
    return _posterior(posterior_moments(pixels, *tables, np.float32(LEAST_LIKELIHOOD_ROOT)), hypotheses)


def invert_with_numpy(channels: Floats, hypotheses: Hypotheses) -> Posterior:
    """The same as `invert`, written plainly. The tests hold the kernel to it."""
    residual = hypotheses.whitening.astype(float) @ channels - hypotheses.target[:, :, None]
    distance = np.sum(residual**2, axis=1)
    weight = np.maximum(hypotheses.weight_root[:, None] / (1 + distance), LEAST_LIKELIHOOD_ROOT) ** POWER
    total = weight.sum(axis=0)
    weight /= total
    moments = [hypotheses.depth @ weight, hypotheses.depth**2 @ weight, np.sum(weight * distance, axis=0), total]
    return _posterior(np.array(moments), hypotheses)


def _posterior(moments: Floats, hypotheses: Hypotheses) -> Posterior:
    depth, square, distance, total = moments
    misfit = distance * (hypotheses.freedom / hypotheses.target.shape[1])
    return Posterior(depth, np.sqrt(np.maximum(square - depth**2, 0)), misfit, np.log(total) + hypotheses.ln_scale)

"""How far a sound calibration may be expected to miss each target, so that dark and bright ones are judged alike."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shallowrs.calibration.regression import Coefficients, influence
from shallowrs.calibration.sight import Sight
from shallowrs.calibration.targets import mean_of_known

# One sigma, beside what a target states. A field spectrum is of another spot, minute and angle than the pixels are,
# and the air is never quite the same over two targets.
_OF_THE_SIGNAL, _OF_THE_PATH, _LEAST = 0.05, 0.02, 0.0003


def own_doubt(sight: Sight, coefficients: Coefficients) -> np.ndarray:
    """In reflectance, by band: of the target alone, were the calibration perfect."""
    target, air = sight.target, sight.air
    # The lesser of the two, or a field spectrum that is too bright would widen its own tolerance.
    signal = np.fmin(np.abs(target.reflectance), np.abs(sight.reflectance(coefficients)))
    with np.errstate(divide="ignore", invalid="ignore"):
        in_radiance = np.hypot(coefficients.gain * target.radiance_uncertainty, _OF_THE_PATH * air.path_radiance)
        variance = (in_radiance / air.ground_radiance) ** 2
    if sight.window.any():  # light from turbid water is taken for glint
        variance += (mean_of_known(target.reflectance[sight.window]) - sight.black) ** 2
    return np.sqrt(variance + np.square(target.reflectance_uncertainty) + (_OF_THE_SIGNAL * signal) ** 2 + _LEAST**2)


def prediction_doubt(
    sights: Sequence[Sight], fitted: Sequence[Sight], coefficients: Coefficients, powers: tuple[int, ...]
) -> np.ndarray:
    """On (sight, band): its own doubt, and that which the fitted targets hand on to it through the fit."""
    measured = np.array([np.where(np.isfinite(s.target.reflectance), s.target.radiance, np.nan) for s in fitted])
    handed_on = np.nan_to_num([own_doubt(sight, coefficients) * sight.air.ground_radiance for sight in fitted])
    weights, doubts = np.nan_to_num(influence(measured, powers)), []
    for sight in sights:
        shares = np.einsum("bp,bpt->tb", sight.target.radiance[:, None] ** powers, weights)
        with np.errstate(divide="ignore", invalid="ignore"):
            from_fit = np.linalg.norm(shares * handed_on, axis=0) / sight.air.ground_radiance
        doubts.append(np.hypot(own_doubt(sight, coefficients), from_fit))
    return np.array(doubts)

"""How well a calibration gives back the targets' reflectance, above all of targets that it has not seen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.calibration.bootstrap import Calibration, Problem, solve
from shallowrs.calibration.fitting import POWERS
from shallowrs.calibration.flags import BandFlag, has_contrast
from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.targets import Target, mean_of_known, radiances, reflectances, without
from shallowrs.calibration.tolerance import prediction_doubt
from shallowrs.spectra import spectral_cosine

# A target is named as the odd one when the others fit this many times better without it, and it misses by enough.
_ODD_ONE_RATIO, _ODD_ONE_SIGMAS = 3.0, 2.0


@dataclass(frozen=True, eq=False)
class Score:
    """Predicted reflectance over (target, band), and each target's RMSE and G outside absorption bands.

    Its misfit is that RMSE over what a sound calibration would leave; its relative error, over its own RMS.
    """

    reflectance: np.ndarray
    target_rmse: np.ndarray
    target_g: np.ndarray
    target_misfit: np.ndarray
    target_relative_error: np.ndarray

    @property
    def rmse(self) -> float:
        return float(np.sqrt(mean_of_known(self.target_rmse**2)))

    @property
    def g(self) -> float:
        """Fournier and Ardouin's G: the mean over targets of one less the spectral cosine."""
        return float(mean_of_known(self.target_g))


@dataclass(frozen=True, eq=False)
class Quality:
    """`left_out` is NaN where the targets are too few; `odd_one` is the target that disagrees with the rest."""

    uncalibrated: Score
    in_sample: Score
    left_out: Score
    odd_one: str | None


def assess(calibration: Calibration) -> Quality:
    """Score a calibration. For each left-out target the whole bootstrap is run again, its choices included.

    RMSE is in reflectance, from 0 to 1. G is one less the cosine between the field and the retrieved spectrum. Both
    take the field spectra as true, and leave out absorption bands.

    Source of G: Fournier and Ardouin, "A Bootstrap Calibration Procedure" (DRDC, 2021).
    """
    problem = calibration.problem
    targets = problem.targets
    in_sample = score_on(calibration, targets)
    (left_out, doubts), rest = np.full((2, *in_sample.reflectance.shape), np.nan), np.full(len(targets), np.nan)
    if len(targets) > problem.fewest_targets:
        for index, target in enumerate(targets):
            blind = solve(replace(problem, targets=without(targets, index)))
            left_out[[index]], doubts[[index]] = _predicted(blind, [target])
            rest[index] = np.linalg.norm(score_on(blind, blind.problem.targets).target_misfit)
    blind_score = score(left_out, targets, problem.clear, doubts)
    return Quality(
        uncalibrated_score(calibration, targets), in_sample, blind_score, _odd_one(problem, rest, blind_score)
    )


def score_on(calibration: Calibration, targets: Sequence[Target]) -> Score:
    predicted, doubts = _predicted(calibration, targets)
    return score(predicted, targets, calibration.problem.clear, doubts)


def _predicted(calibration: Calibration, targets: Sequence[Target]) -> tuple[np.ndarray, np.ndarray]:
    """Reflectance and its doubt, on (target, band)."""
    coefficients, method = calibration.coefficients, calibration.method
    sights, fitted = ([calibration.sight(t) for t in each] for each in (targets, calibration.problem.targets))
    # Where the targets are too alike for an offset, as water is, the gain alone was fitted.
    powers = POWERS[method.fit if has_contrast(calibration.problem.targets).any() else "gain"]
    predicted = np.array([sight.reflectance(coefficients, method.spherical_albedo) for sight in sights])
    return predicted, prediction_doubt(sights, fitted, coefficients, powers)


def uncalibrated_score(calibration: Calibration, targets: Sequence[Target]) -> Score:
    """The same atmosphere, and the radiance as it came."""
    as_it_came = Coefficients.linear(np.ones(len(calibration.problem.clear)))
    predicted = [calibration.sight(target).reflectance(as_it_came) for target in targets]
    return score(np.array(predicted), targets, calibration.problem.clear)


def band_flags(calibration: Calibration) -> np.ndarray:
    problem, coefficients = calibration.problem, calibration.coefficients
    least_slope = np.fmin.reduce(coefficients.slope(radiances(problem.targets)))
    seen = np.isfinite(radiances(problem.targets) * reflectances(problem.targets)).any(axis=0)
    flags = (
        BandFlag.ABSORPTION * ~problem.clear
        + BandFlag.NO_CONTRAST * (seen & ~has_contrast(problem.targets) & (problem.method.fit != "gain"))
        + BandFlag.GAIN_NOT_POSITIVE * (least_slope <= 0)
        + BandFlag.NOT_FITTED * ~np.isfinite(coefficients.as_array()).all(axis=0)
    )
    return flags.astype(np.uint8)


def score(
    predicted: np.ndarray, targets: Sequence[Target], bands: np.ndarray, doubts: np.ndarray | float = np.nan
) -> Score:
    shape = -1, len(bands)
    doubts = np.broadcast_to(doubts, predicted.shape).reshape(shape)
    return compare(predicted.reshape(shape), reflectances(targets).reshape(shape), bands, doubts)


def compare(predicted: np.ndarray, field: np.ndarray, bands: np.ndarray, doubts: np.ndarray | float = np.nan) -> Score:
    """Reflectances over (target, band), in the bands of a mask."""
    errors = np.where(bands, predicted - field, np.nan)
    rmse, doubt, signal = (np.sqrt(mean_of_known((each + 0 * errors) ** 2, axis=1)) for each in (errors, doubts, field))
    with np.errstate(divide="ignore", invalid="ignore"):
        return Score(
            predicted, rmse, 1 - spectral_cosine(predicted[:, bands], field[:, bands]), rmse / doubt, rmse / signal
        )


def _odd_one(problem: Problem, rest: np.ndarray, left_out: Score) -> str | None:
    """A bad target spoils the left-out values of the good ones too, so ask whose absence lets the rest agree."""
    if len(rest) - 1 <= len(POWERS[problem.method.fit]) or not np.isfinite(rest).all():
        return None
    best = int(np.argmin(rest))
    stands_out = _ODD_ONE_RATIO * rest[best] < np.median(np.delete(rest, best))
    return problem.targets[best].name if stands_out and left_out.target_misfit[best] > _ODD_ONE_SIGMAS else None

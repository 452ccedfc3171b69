"""Which of several atmospheres suits the data best.

Gain and offset together absorb almost any atmosphere, so G after calibration is all but the same for every one.
They are told apart where there is less freedom: with no calibration, with a gain alone, and on check targets. Stray
light brightens all targets alike, as too thick a haze would, so a flat reflectance is allowed beside the first two.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.calibration.aerosol import MeasuredAerosol
from shallowrs.calibration.bootstrap import Calibration, Problem, solve
from shallowrs.calibration.fitting import Method
from shallowrs.calibration.quality import Score, score, score_on, uncalibrated_score
from shallowrs.calibration.regression import fit_line
from shallowrs.calibration.targets import Target, reflectances


@dataclass(frozen=True, eq=False)
class Standing:
    name: str
    calibration: Calibration
    g_uncalibrated: float
    g_gain_only: float
    g_check: float  # NaN without check targets
    g_calibrated: float  # the source's criterion
    g_ranked: float  # the geometric mean of the three that tell atmospheres apart
    contradicted: bool  # its aerosol was retrieved, and is thicker than another's measurement allows


def rank(calibrations: Mapping[str, Calibration], checks: Mapping[str, Sequence[Target]]) -> list[Standing]:
    """Best first: those that converged and contradict no measurement, by `g_ranked`, then by their iterations."""
    given = [run.problem.aerosol for run in calibrations.values() if isinstance(run.problem.aerosol, MeasuredAerosol)]
    thickest = max((each.aot550 + 2 * each.uncertainty for each in given), default=np.inf)
    standings = [_standing(name, run, checks.get(name, ()), thickest) for name, run in calibrations.items()]
    return sorted(
        standings, key=lambda s: (not s.calibration.converged, s.contradicted, s.g_ranked, len(s.calibration.history))
    )


def _standing(name: str, calibration: Calibration, checks: Sequence[Target], thickest: float) -> Standing:
    problem = calibration.problem

    def g_of(method: Method) -> float:
        return score_on(
            solve(replace(problem, aerosol=MeasuredAerosol(calibration.aot550), method=method)), problem.targets
        ).g

    uncalibrated, g_check = uncalibrated_score(calibration, problem.targets), score_on(calibration, checks).g
    measures = np.array(
        [
            _g_less_flat(uncalibrated, problem),
            g_of(Method(spherical_albedo=True, flat_offset=True)) if len(problem.targets) > 1 else np.nan,
            g_check,
        ]
    )
    known = np.maximum(measures[np.isfinite(measures)], 1e-12)
    return Standing(
        name,
        calibration,
        uncalibrated.g,
        g_of(Method("gain", True)),
        g_check,
        g_calibrated=score_on(calibration, problem.targets).g,
        g_ranked=float(np.exp(np.log(known).mean())) if known.size else np.inf,
        contradicted=calibration.dark is not None and calibration.aot550 > thickest,
    )


def _g_less_flat(found: Score, problem: Problem) -> float:
    """G once the intercept of one line through all targets and bands is taken off."""
    field = reflectances(problem.targets)
    known = np.isfinite(found.reflectance + field) & problem.clear
    line = fit_line(field[known][:, None], found.reflectance[known][:, None])
    return score(found.reflectance - np.nan_to_num(line.offset), problem.targets, problem.clear).g

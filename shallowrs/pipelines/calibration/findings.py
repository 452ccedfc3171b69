"""A calibration's metrics, what their failure would mean, and what its users should know."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from shallowrs.calibration.aerosol import DarkReference, sensitivity
from shallowrs.calibration.flags import BandFlag
from shallowrs.calibration.quality import Score
from shallowrs.calibration.targets import Target, mean_of_known
from shallowrs.gates.calibration import default_gates
from shallowrs.pipelines.calibration.product import constraint
from shallowrs.pipelines.calibration.solution import Fitted, Solution
from shallowrs.pipelines.calibration.targets import Measurement
from shallowrs.specs.calibration import CalibrationSpec

# W m-2 sr-1 um-1 in one of each.
_USUAL_UNITS = {"W/m2/sr/um": 1.0, "uW/cm2/sr/nm": 10.0, "W/m2/sr/nm": 1000.0, "uW/cm2/sr/um": 0.01}
_NEAR_A_DECADE = 0.3  # in log10: a factor of two
_USUAL_GAIN = (2 / 3, 1.5)
_STRAY_REFLECTANCE = 0.005


@dataclass
class Verdict:
    metrics: dict[str, float] = field(default_factory=dict)
    diagnoses: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add_score(self, name: str, found: Score) -> None:
        self.metrics |= {f"g_{name}": found.g, f"rmse_{name}": found.rmse}
        if name != "uncalibrated":
            self.metrics[f"misfit_{name}"] = float(np.fmax.reduce(found.target_misfit))
            worst = np.append(found.target_relative_error, self.metrics.get("relative_error", np.nan))
            self.metrics["relative_error"] = float(np.fmax.reduce(worst))

    def blame(self, name: str, why: str) -> None:
        self.diagnoses |= {f"{measure}_{name}": why for measure in ("g", "rmse", "misfit")}


def judge(spec: CalibrationSpec, solution: Solution, measurements: Sequence[Measurement], factor: float) -> Verdict:
    """`factor` is the one by which the spec's radiance units were converted."""
    verdict = Verdict(notes=[constraint(solution)])
    gains = solution.coefficients.gain[solution.sky.clear]
    verdict.metrics |= {
        "aot550": solution.aot550,
        "aot550_uncertainty": solution.uncertainty.aot550,
        "converged": int(solution.converged),
        "gain_median": float(np.median(gains[np.isfinite(gains)])) if np.isfinite(gains).any() else np.nan,
    }
    if not solution.converged:
        verdict.diagnoses["converged"] = _why_not_converged(solution)
    elif solution.dark is not None:
        verdict.notes.append(_what_passes_for_aerosol(solution, solution.dark))
    if solution.fitted:
        _judge_fit(spec, solution, solution.fitted, verdict)
        if why := units_diagnosis(verdict.metrics["gain_median"], factor):
            verdict.diagnoses["gain_median"] = why
        elif not spec.in_counts and not _USUAL_GAIN[0] < verdict.metrics["gain_median"] < _USUAL_GAIN[1]:
            verdict.notes.append(
                "The gain is far from 1. A wrong time, time zone or place does that too, and the targets cannot show "
                "it: check them before the coefficients serve another flight line."
            )
    verdict.notes += _on_water(solution, [solution.sky.over(each.target) for each in measurements])
    _judge_checks(solution, [each for each in measurements if each.is_check], verdict)
    _judge_pixels(solution, [each for each in measurements if each.pixel], verdict)
    for gate in default_gates(spec):  # a diagnosis stands in for its gate's advice, which still holds
        if gate.name in verdict.diagnoses and gate.name != "gain_median":
            verdict.diagnoses[gate.name] += f" {gate.advice}"
    return verdict


def in_plain_words(spec: CalibrationSpec, metrics: dict[str, float]) -> str:
    count = len(spec.fitted_targets)
    if count:
        targets = f"{count} targets" if count > 1 else "one target"
        made = f"The sensor was calibrated against {targets} of known reflectance"
        made += f", with a typical gain of {metrics['gain_median']:.3g}."
    else:
        means = "an earlier calibration" if spec.calibration else "the ratios of a matchup"
        made = f"The scene was turned into surface reflectance, with {means}."
    if np.isfinite(metrics.get("rmse_left_out", np.nan)):
        before = "" if spec.in_counts else f", against {metrics['rmse_uncalibrated']:.2g} uncalibrated"
        error = f"{metrics['rmse_left_out']:.2g} in reflectance{before}"
        return f"{made} Each target, predicted from the others, is off by about {error}."
    if np.isfinite(metrics.get("rmse_check", np.nan)):
        return f"{made} Targets that had no part in it are off by about {metrics['rmse_check']:.2g} in reflectance."
    return f"{made} No target was left to test the result on."


def units_diagnosis(gain: float, factor: float) -> str | None:
    """Name a gain near a power of ten for what it most likely is.

    >>> print(units_diagnosis(10.4, factor=1.0))
    The radiance is about 10 times too low: its units are the likely cause. Try `radiance_units: uW/cm2/sr/nm`.
    """
    decades = np.log10(gain) if gain > 0 else 0.0
    if round(decades) == 0 or abs(decades - round(decades)) > _NEAR_A_DECADE:
        return None
    named = [name for name, size in _USUAL_UNITS.items() if np.isclose(size, factor * 10.0 ** round(decades))]
    fix = f"Try `radiance_units: {named[0]}`" if named else "Look for a scale factor in the data's documentation"
    size = f"{10 ** abs(round(decades)):,} times too {'low' if decades > 0 else 'high'}"
    return f"The radiance is about {size}: its units are the likely cause. {fix}."


def how_it_differs(target: Target, predicted: np.ndarray, clear: np.ndarray) -> str:
    """In words, where one factor or one flat reflectance explains most of a target's error."""
    known = clear & np.isfinite(predicted + target.reflectance)
    seen, field = predicted[known], target.reflectance[known]
    if not (seen.any() and field.any()):
        return ""
    factor, flat = (seen @ field) / (seen @ seen), np.mean(seen - field)
    by_factor, by_flat = np.linalg.norm(factor * seen - field), np.linalg.norm(seen - flat - field)
    if min(by_factor, by_flat) > np.linalg.norm(seen - field) / 2:
        return ""
    if by_factor < by_flat:
        return f" Its field spectrum is {factor:.2g} times what the sensor saw: check its panel and its units."
    said = f" The sensor saw it {abs(flat):.4f} {'brighter' if flat > 0 else 'darker'} in all bands alike"
    if flat > 0 and not target.water:
        return f"{said}, as under glint or among bright ground: see its `surface` and `surroundings`."
    return f"{said}: check its `nir_reflectance`." if target.water else f"{said}."


def _on_water(solution: Solution, targets: Sequence[Target]) -> list[str]:
    sights = [solution.sight(target).blind(solution.coefficients) for target in targets if target.water]
    if not sights:
        return []
    glints = ", ".join(f"'{sight.target.name}' {sight.sun_glint:.4f}" for sight in sights)
    notes = [f"Taken as water, under the sky's reflection and this much sun glint: {glints}."]
    if len(sights) == len(targets) and solution.fitted:
        windless = any(target.water and target.water.wind_speed_m_s is None for target in targets)
        taken = "the middle one is taken to have what the wind gives"
        taken = (
            "the least glinted is taken to have none; `acquisition.wind_speed_m_s` would tell" if windless else taken
        )
        notes.append(f"Glint on all the targets passes for gain, so {taken}.")
    if blind := [f"'{sight.target.name}'" for sight in sights if not sight.window.any()]:
        notes.append(f"No band from 700 to 900 nm shows the glint of {', '.join(blind)}, so it was not measured.")
    return notes


def _what_passes_for_aerosol(solution: Solution, dark: DarkReference) -> str:
    air = solution.sky.air
    light = mean_of_known(air.optics(dark.ground.conditions, solution.aot550).ground_radiance[dark.window])
    added = _STRAY_REFLECTANCE * light * sensitivity(air, dark, solution.aot550)
    return (
        "A retrieved aerosol thickness is no measurement of the air: stray light, glint and bright surroundings pass "
        f"for aerosol. Here {_STRAY_REFLECTANCE:g} of reflectance on the dark ground is worth {added:.2g} of thickness."
    )


def _why_not_converged(solution: Solution) -> str:
    if solution.fitted and np.isnan(solution.fitted.calibration.history[-1].retrieved_aot550):
        return "No gain could be fitted in the bands where the aerosol is retrieved."
    least, most = solution.sky.air.nodes[[0, -1]]
    if solution.aot550 <= least + 1e-3:
        cause = "the dark ground is darker than the clearest air allows, as under a negative offset or in shadow"
    elif solution.aot550 >= most - 1e-3:
        cause = "the dark ground is brighter than the thickest haze allows, as with glint, no water, or a large offset"
    else:
        return "The aerosol was still changing at the last iteration; `max_iterations` allows more."
    return f"The aerosol ended on the bound of {solution.aot550:g}, which is not convergence: {cause}."


def _judge_fit(spec: CalibrationSpec, solution: Solution, fitted: Fitted, verdict: Verdict) -> None:
    quality, centres, clear = fitted.quality, solution.sky.air.bands.centres, solution.sky.clear
    verdict.add_score("uncalibrated", quality.uncalibrated)
    verdict.add_score("in_sample", quality.in_sample)
    if spec.is_validated:
        verdict.add_score("left_out", quality.left_out)
    validated = spec.is_validated or len(spec.targets) > len(spec.fitted_targets)
    verdict.metrics |= {"iterations": len(fitted.calibration.history), "validated": int(validated)}
    if not validated:
        verdict.notes.append("The result is unvalidated: a fit to so few targets agrees with them whatever is wrong.")

    unfitted = solution.flags & BandFlag.NOT_FITTED > 0
    unseen = unfitted & (solution.flags & BandFlag.NO_CONTRAST == 0)
    shares = {
        "positive_gain_share": (BandFlag.GAIN_NOT_POSITIVE, clear & ~unfitted, "The gain is not positive"),
        "contrast_share": (BandFlag.NO_CONTRAST, clear & ~unseen, "The targets lack contrast"),
    }
    for name, (flag, among, fault) in shares.items():
        faulty = (solution.flags & flag > 0) & among
        verdict.metrics[name] = 1 - faulty.sum() / among.sum() if among.any() else np.nan
        if faulty.any():
            verdict.diagnoses[name] = f"{fault} at {spans(centres, faulty)}."
    if "contrast_share" in verdict.diagnoses and spec.fit != "pairwise":
        verdict.notes.append(f"{verdict.diagnoses['contrast_share']} The offset there is that of the nearest bands.")
    if unfitted.any():
        verdict.notes.append(f"Left as NaN, with no signal, field spectrum or atmosphere: {spans(centres, unfitted)}.")

    if quality.odd_one:
        why = f"The target '{quality.odd_one}' disagrees with the others, which fit far better without it."
        odd = [target.name for target in spec.fitted_targets].index(quality.odd_one)
        why += how_it_differs(fitted.calibration.problem.targets[odd], quality.left_out.reflectance[odd], clear)
        verdict.notes.append(why)
        verdict.blame("left_out", why)
        verdict.blame("in_sample", why)
    elif spec.is_validated and np.isfinite(quality.left_out.rmse):
        worst = spec.fitted_targets[int(np.argmax(np.nan_to_num(quality.left_out.target_misfit)))].name
        verdict.blame("left_out", f"'{worst}' is predicted worst, but no one target explains the misfit.")


def _judge_checks(solution: Solution, checks: Sequence[Measurement], verdict: Verdict) -> None:
    if not checks:
        return
    targets = [solution.sky.over(each.target) for each in checks]
    found = solution.score_checks(targets)
    verdict.add_score("check", found)
    worst = int(np.argmax(np.nan_to_num(found.target_misfit)))
    how = how_it_differs(targets[worst], found.reflectance[worst], solution.sky.clear)
    verdict.blame("check", f"'{targets[worst].name}' is predicted worst.{how}")


def _judge_pixels(solution: Solution, in_scene: Sequence[Measurement], verdict: Verdict) -> None:
    if not in_scene:
        return
    clear, centres = solution.sky.clear, solution.sky.air.bands.centres
    per_radiance = (
        np.abs(solution.coefficients.gain[clear]) / solution.optics(solution.sky.conditions).ground_radiance[clear]
    )
    spreads = [float(mean_of_known(each.spread[clear] * per_radiance)) for each in in_scene]
    clipped = max(in_scene, key=lambda each: each.saturated.sum())
    verdict.metrics |= {"target_spread": max(spreads), "saturated_share": clipped.saturated.mean()}
    verdict.diagnoses["target_spread"] = f"The pixels of '{in_scene[int(np.argmax(spreads))].target.name}' differ most."
    if clipped.saturated.any():
        verdict.diagnoses["saturated_share"] = (
            f"'{clipped.target.name}' is saturated at {spans(centres, clipped.saturated)}."
        )


def spans(centres: np.ndarray, chosen: np.ndarray) -> str:
    """Runs of bands, in words.

    >>> spans(np.array([400, 410, 420, 430]), np.array([True, True, False, True]))
    '400-410, 430 nm'
    """
    index = np.flatnonzero(chosen)
    runs = np.split(centres[index], np.flatnonzero(np.diff(index) > 1) + 1)
    words = [f"{run[0]:.0f}-{run[-1]:.0f}" if len(run) > 1 else f"{run[0]:.0f}" for run in runs]
    return f"{', '.join(words[:8])}{', ...' if len(words) > 8 else ''} nm"

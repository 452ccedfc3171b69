"""A matchup's metrics, and the words that explain them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from shallowrs.brdf import Brdf, SiteBrdf
from shallowrs.brdf.azimuths import azimuth_misfit, typical_misfit
from shallowrs.gates.brdf import azimuth_gate
from shallowrs.gates.matchup import STEP_ADVICE
from shallowrs.matchup import Matcher, Screened, Tally, Views
from shallowrs.matchup.adjustment import Adjustment
from shallowrs.matchup.outcome import Outcome
from shallowrs.matchup.views import spread_sample, time_of
from shallowrs.pipelines.matchup.spectra import Spectral
from shallowrs.pipelines.observations import own_azimuth_misfit, residuals_in_words
from shallowrs.specs.matchup import MatchupSpec

_SUNS_APART = 10.0  # degrees; a front seldom reaches farther
_MOST_VIEWS_PLACED = 50_000  # among the fitted ones, to tell a share
_MOST_BANDS_TOLD = 4
_FAR_BAND = 0.15  # of a band's wavelength


def checks_of_tables(
    screened: Mapping[str, Screened], site: SiteBrdf, criterion: SiteBrdf, stand_ins: list[list[int]]
) -> tuple[dict[str, float], dict[str, str]]:
    """The metrics that need no couples, and their diagnoses."""
    brdf = Brdf(site.brdf.model, site.brdf.coefficients[[bands[0] for bands in stand_ins]])
    misfits = {
        side: azimuth_misfit(kept.views.geometry, kept.views.reflectance, brdf) for side, kept in screened.items()
    }
    misfits["BRDF"] = typical_misfit(own_azimuth_misfit(criterion))
    suspect = max(misfits, key=misfits.__getitem__)
    side = max(screened, key=lambda name: len(screened[name].outlier_run))
    days = screened[side].outlier_run.astype("datetime64[D]")
    metrics = {
        "brdf_residual": criterion.residual_rms.max(),
        "azimuth_misfit": misfits[suspect],
        "outlier_run": len(days),
    }
    diagnoses = {
        "brdf_residual": residuals_in_words(criterion),
        "azimuth_misfit": f"The {suspect}'s table fits better the other way round. {azimuth_gate().advice}.",
    }
    if len(days):
        diagnoses["outlier_run"] = (
            f"From {days[0]} to {days[-1]} the {side}, or the site, departs from the rest of its record, and the ratio "
            "and drift leave that out. Split the table there, or set `screening.outlier_sigmas: off`."
        )
    return metrics, diagnoses


def metrics_of(outcome: Outcome, criterion: SiteBrdf) -> dict[str, Any]:
    tally, ratios = outcome.tally, outcome.ratios
    couples = tally.couples(outcome.method)
    metrics = {
        "couples": couples.sum(),
        "matched": np.count_nonzero(couples),
        "available": len(couples),
        "matched_percent": 100 * np.mean(couples > 0),
        "overpasses": ratios.overpasses.min(),
        "scatter": ratios.scatter.max(),
        "ratio_uncertainty": outcome.budget.total.max(),
        "brdf_extrapolated": _share_extrapolated(outcome, criterion),
        "brdf_effect": outcome.budget.from_brdf.max(),
        "step": max((abs(np.expm1(s.size)) for each in outcome.histories for s in each.trend.steps), default=0.0),
        "time_gap_years": max(history.gap_years for history in outcome.histories),
    }
    for name, values in (("ratio", outcome.ratio), ("drift_per_year", outcome.drift_per_year)):
        metrics |= {f"{name}.{band}": value for band, value in zip(outcome.bands, values, strict=True)}
    return metrics | {f"couples.{name}": tally.couples(index).sum() for index, name in enumerate(tally.methods)}


def spectrum_error(spectral: Spectral | None, clear: Sequence[Views]) -> dict[str, float]:
    if spectral is None:
        return {}
    measured = np.array([np.ma.median(np.ma.masked_invalid(v.reflectance), axis=0).filled(np.nan) for v in clear])
    return {"site_spectrum_error": np.abs(spectral.in_bands / measured[:, None] - 1).max()}


def steps_in_words(outcome: Outcome) -> list[str]:
    return [
        f"About {time_of(step.years).astype('datetime64[D]')} the ratio of '{band}' steps by "
        f"{np.expm1(step.size):+.1%} +/- {step.uncertainty:.1%}, and the {side}'s record shows it most."
        for band, history in zip(outcome.bands, outcome.histories, strict=True)
        for step, side in zip(history.trend.steps, history.who_stepped(), strict=True)
    ]


def diagnoses_of(outcome: Outcome) -> dict[str, str]:
    ratios, bands = outcome.ratios, outcome.bands
    fewest, widest, least_sure = (int(np.argmax(v)) for v in (-ratios.overpasses, ratios.scatter, outcome.budget.total))
    budget = {name: values[least_sure] for name, values in outcome.budget.terms.items()}
    terms = ", ".join(f"{name.replace('_', ' ')} {value:.2%}" for name, value in budget.items() if np.isfinite(value))
    too_few = f"In '{bands[fewest]}' the couples number {ratios.couples[fewest]:,}"
    too_few += f", and one sensor's overpasses among them {ratios.overpasses[fewest]:,}."
    if not ratios.couples[fewest]:
        too_few = f"No couple has both sensors' values of '{bands[fewest]}'. Check its columns."
    return {
        "step": " ".join([*steps_in_words(outcome), f"{STEP_ADVICE}."]),
        "overpasses": too_few,
        "scatter": f"It is widest in '{bands[widest]}'." if np.isfinite(ratios.scatter).all() else too_few,
        "ratio_uncertainty": f"In '{bands[least_sure]}': {terms}." if np.isfinite(budget["overpasses"]) else too_few,
    }


def readings_in_words(bands: Sequence[str], ratios: np.ndarray, doubts: np.ndarray) -> str:
    """The first few ratios, with their relative uncertainties.

    >>> readings_in_words(["red", "nir"], np.array([0.98, 1.031]), np.array([0.01, 0.004]))
    "2.0% lower in 'red' (+/- 1.0%), 3.1% higher in 'nir' (+/- 0.4%)"
    """
    said = [
        f"{abs(ratio - 1):.1%} {'higher' if ratio > 1 else 'lower'} in '{band}' (+/- {doubt:.1%})"
        for band, ratio, doubt in zip(bands, ratios, doubts, strict=True)
        if np.isfinite(ratio + doubt)
    ]
    return ", ".join(said[:_MOST_BANDS_TOLD]) + (", and so on" if len(said) > _MOST_BANDS_TOLD else "")


def verdict_on(outcome: Outcome, sensor: str | None, reference: str | None) -> str:
    readings = readings_in_words(outcome.bands, outcome.ratio, outcome.budget.total)
    if not readings:
        return "The couples are too few to give a ratio with an uncertainty."
    bands = "after allowing for" if outcome.is_adjusted else "without allowing for"
    drifts = np.abs(outcome.drift_per_year) > 2 * outcome.drift_uncertainty + 1e-9
    changes = [
        f"drifts by {drift:+.2%} a year in '{band}'"
        for band, drift, is_sure in zip(outcome.bands, outcome.drift_per_year, drifts, strict=True)
        if is_sure
    ][:_MOST_BANDS_TOLD]
    changes += ["has a step"] * any(history.trend.steps for history in outcome.histories)
    steady = (
        "shows no clear drift" if np.isfinite(outcome.drift_per_year).any() else "is of too short a time to show drift"
    )
    return (
        f"Against {reference or 'the reference'}, {sensor or 'the sensor'} reads {readings}, {bands} their different "
        f"bands. That is from {outcome.tally.couples(outcome.method).sum():,} couples over one site, and each "
        f"uncertainty is one sigma. The ratio {' and '.join(changes) or steady}."
    )


def notes_on(
    spec: MatchupSpec, outcome: Outcome, criterion: SiteBrdf, spectral: Spectral | None, adjustment: Adjustment | None
) -> list[str]:
    notes, rules = [], outcome.matcher.rules
    if not (spectral and adjustment):
        notes.append(
            "The ratios are not spectrally adjusted: they hold the difference between the two sensors' bands over "
            "this site. Give `site_spectra` and the bands' responses."
        )
    else:
        notes += _on_adjustment(spec, spectral, adjustment, outcome.adjustment)
    notes += steps_in_words(outcome)
    if not all(history.is_separated for history in outcome.histories):
        notes.append(
            "The two sensors did not watch the site together for a year, so the drift is that of the sensor and the "
            "site together. Its uncertainty includes the trend that the reference saw."
        )
    if over := outcome.tally.over_limit[outcome.method]:
        notes.append(f"{over:,} of the box's couples differ by more than {rules.max_variation:.2%} in modelled BRDF.")
    for band, nm in zip(outcome.bands, outcome.tally.sensor.wavelength, strict=True):
        if (np.abs(criterion.wavelength / nm - 1) > _FAR_BAND).all():
            notes.append(f"The limit was kept in no band near '{band}' ({nm:g} nm), whose BRDF may differ by more.")
    return notes


def _on_adjustment(spec: MatchupSpec, spectral: Spectral, adjustment: Adjustment, applied: np.ndarray) -> list[str]:
    water = np.median(np.concatenate(adjustment.water.columns))
    notes = [
        f"The bands were adjusted through each view's air mass. Water vapour, typically {water:.2f} cm, "
        f"was taken {adjustment.water.source}."
    ]
    as_given = np.exp(np.log(spectral.in_bands[0] / spectral.in_bands[1]).mean(axis=0))
    for band, bent_to, factor, plain in zip(spec.bands, adjustment.bent_to, applied, as_given, strict=True):
        if bent_to:
            notes.append(
                f"About '{band.name}', the site's spectrum was bent to {bent_to} other bands of the sensors. "
                f"The ratio was divided by {factor:.3f}; the spectrum as given would make that {plain:.3f}."
            )
        elif len(spectral.spectra) == 1 and band.adjustment_uncertainty is None:
            notes.append(
                f"With one site spectrum and no other band near '{band.name}' to check it, half of what its shape "
                "changes is taken as its uncertainty."
            )
    return notes


def without_couples(spec: MatchupSpec, why: str) -> dict[str, str]:
    others = ["overpasses", "scatter", "ratio_uncertainty", "brdf_extrapolated", "site_spectrum_error"]
    others += ["brdf_effect", "step", "time_gap_years"]
    others += [f"ratio.{band.name}" for band in spec.bands]
    return {"couples": why} | dict.fromkeys(others, "There is no couple to measure it on.")


def how_far_apart(matcher: Matcher, tally: Tally, method: int) -> str:
    """Why a method has no couple: the nearest that the two sensors come to each other, beside what fronts allow."""
    rules, fronts = matcher.rules, matcher.fronts
    sensor = rules.framed(matcher.sensor.geometry)
    sun, view = sensor.distances_to(sensor.nearest_in(rules.framed(matcher.candidates())))
    best = np.hypot(sun, view).argmin()
    said = [
        f"The nearest geometries of the two sensors are {sun[best]:.1f} degrees apart in the sun's direction and "
        f"{view[best]:.1f} in the view's; a typical front allows {np.median(fronts.sun_reach):.1f} of the one or "
        f"{np.median(fronts.view_distance[:, 0]):.1f} of the other."
    ]
    if method and (by_front := tally.couples(0).sum()):
        said.append(f"No pair lies in {matcher.methods[method]}, but `matching.method: front` finds {by_front:,}.")
    if rules.azimuth == "absolute" and sun[best] > _SUNS_APART:
        said.append("Morning and afternoon suns meet only with `matching.azimuth: relative`.")
    if rules.max_days is not None:
        days = np.concatenate([[-np.inf], np.sort(matcher.reference.days), [np.inf]])
        after = np.searchsorted(days, matcher.sensor.days)
        gap = np.minimum(days[after] - matcher.sensor.days, matcher.sensor.days - days[after - 1]).min()
        said.append(f"The nearest times are {gap:.4g} days apart, and `matching.max_days` allows {rules.max_days:g}.")
    return " ".join(said)


def _share_extrapolated(outcome: Outcome, criterion: SiteBrdf) -> float:
    tally, shares = outcome.tally, []
    for views, sums in ((tally.sensor, tally.sensor_sums), (tally.reference, tally.reference_sums)):
        couples = sums[:, outcome.method, :, 0].max(axis=1)
        coupled = np.flatnonzero(couples)
        some = coupled[spread_sample(len(coupled), _MOST_VIEWS_PLACED)]
        shares.append(couples[some][~criterion.covers(views.geometry[some])].sum() / max(couples[some].sum(), 1))
    return float(np.mean(shares))

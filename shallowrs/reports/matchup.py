"""The report of a matchup."""

from __future__ import annotations

from shallowrs.brdf import SiteBrdf
from shallowrs.matchup import Matcher, Tally
from shallowrs.matchup.outcome import Outcome
from shallowrs.reports import matchup_plots as plots
from shallowrs.reports.blocks import Section, Table
from shallowrs.reports.brdf import fit_table, percent, surfaces

_TERMS = {
    "overpasses": "leaving out each overpass of either sensor in turn",
    "brdf_model": "the spread of the ratios below",
    "geometry": "the modelled difference that the couples leave on average",
    "spectral_adjustment": "the shape of the site's spectrum across the two bands",
    "gases": "the amount of water vapour, and the model of absorption",
    "brdf_misfit": "what the fit misses, by how far apart the sensors stand on average",
    "time": "the site's changes between the two sensors' dates",
    "seasons": "the ratio's cycle through the year",
    "steps": "sudden changes of the ratio",
    "total": "all these in quadrature",
}


def sections_and_thumbnail(outcome: Outcome, criterion: SiteBrdf) -> tuple[list[Section], bytes]:
    matcher, tally = outcome.matcher, outcome.tally
    pictures = [plots.example_front(matcher, tally), plots.maps(tally)]
    sections = [
        Section("Calibration ratio", [_ratios(outcome), plots.trends(outcome)]),
        Section("The sensors and the site through time", [plots.records(outcome)]),
        Section("Uncertainty", [_budget(outcome), _ratios_by_model(outcome)]),
        Section("Couples, by method", [_methods(tally), _ratios_by_method(outcome), *pictures], folded=True),
        _brdf_section(criterion),
    ]
    return sections, plots.thumbnail(outcome)


def sections_without_couples(matcher: Matcher, tally: Tally, criterion: SiteBrdf) -> list[Section]:
    return [Section("Couples, by method", [_methods(tally), plots.geometries(matcher)]), _brdf_section(criterion)]


def _brdf_section(criterion: SiteBrdf) -> Section:
    return Section(
        f"The site's BRDF: {criterion.brdf.model.name}", [fit_table(criterion), surfaces(criterion)], folded=True
    )


def _ratios(outcome: Outcome) -> Table:
    ratios, sensor, reference = outcome.ratios, outcome.tally.sensor, outcome.tally.reference
    rows = [
        [
            band,
            f"{sensor.bands[at]} / {reference.bands[at]}",
            _ratio(outcome.ratio[at], outcome.budget.total[at]),
            _ratio(outcome.as_measured[at]),
            _ratio(outcome.adjustment[at]),
            _ratio(outcome.time_adjustment[at]),
            percent(ratios.scatter[at]),
            ratios.overpasses[at],
            f"{percent(outcome.drift_per_year[at], '+')} ± {percent(outcome.drift_uncertainty[at])}".removesuffix(
                " ± -"
            ),
        ]
        for at, band in enumerate(outcome.bands)
    ]
    columns = [
        "band",
        "columns",
        "ratio",
        "as measured",
        "÷ for bands",
        "÷ for dates",
        "scatter",
        "overpasses",
        "drift per year",
    ]
    method = outcome.tally.methods[outcome.method]
    return Table(
        columns,
        rows,
        f"The sensor's reading over the reference's, ± one sigma, from the couples of the {method}. It is the ratio as "
        "measured, divided by what the sensors' different bands and dates explain. Scatter is that of one couple.",
    )


def _budget(outcome: Outcome) -> Table:
    terms = outcome.budget.terms | {"total": outcome.budget.total}
    rows = [
        [name.replace("_", " ").replace("brdf", "BRDF"), *map(percent, values), _TERMS[name]]
        for name, values in terms.items()
    ]
    caption = "Relative, at one sigma; a dash was not assessed. The reference's own calibration is not included."
    return Table(["term", *outcome.bands, "comes from"], rows, caption)


def _ratios_by_model(outcome: Outcome) -> Table:
    rows = [[model, *map(_ratio, ratios)] for model, ratios in outcome.by_model.items()]
    return Table(["BRDF model", *outcome.bands], rows, "The ratio as measured, when each model does the matching.")


def _methods(tally: Tally) -> Table:
    rows = []
    for method, name in enumerate(tally.methods):
        couples = tally.couples(method)
        matched = int((couples > 0).sum())
        counts = [couples.sum(), matched, len(couples), percent(matched / len(couples))]
        against_front = [tally.couples(method, 0).sum(), tally.couples(0, method).sum()] if method else [None, None]
        rows.append([name, *counts, tally.over_limit[method], tally.alone(method), *against_front])
    columns = ["method", "couples", "matched", "available", "percentage", "over the limit", "this method alone"]
    caption = "Matched and available count the sensor's measurements; the other columns count couples."
    return Table([*columns, "it, not the front", "the front, not it"], rows, caption)


def _ratios_by_method(outcome: Outcome) -> Table:
    rows = []
    for name, ratios in zip(outcome.tally.methods, outcome.by_method, strict=True):
        by_band = zip(ratios.ratio / outcome.time_adjustment, ratios.sampling_uncertainty, ratios.scatter, strict=True)
        rows.append([name, *(f"{_ratio(ratio, doubt)} ({percent(scatter)})" for ratio, doubt, scatter in by_band)])
    caption = "Each method's ratio, with its uncertainty from the overpasses alone, and its scatter in brackets."
    return Table(["method", *outcome.bands], rows, caption)


def _ratio(value: float, relative_uncertainty: float = float("nan")) -> str:
    if not value > 0:
        return "-"
    return f"{value:.4f} ± {value * relative_uncertainty:.4f}" if relative_uncertainty >= 0 else f"{value:.4f}"

"""Compare two sensors over a site: screen their views, find the couples, and take the ratio with its uncertainty."""

from __future__ import annotations

import numpy as np

from shallowrs.brdf import Brdf, SiteBrdf
from shallowrs.matchup import Box, Fronts, Matcher, Nsga2, Rules, Screened, Tally, Views
from shallowrs.matchup import budget as terms
from shallowrs.matchup.adjustment import Adjustment, adjust
from shallowrs.matchup.fronts import solve_fronts
from shallowrs.matchup.history import trace_history
from shallowrs.matchup.outcome import Outcome
from shallowrs.matchup.ratios import estimate_ratios
from shallowrs.matchup.tally import tally_couples
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.matchup import findings, inputs
from shallowrs.pipelines.matchup.product import exports, product_of
from shallowrs.pipelines.matchup.spectra import Spectral, load_spectral
from shallowrs.pipelines.observations import last_time, screened_by, screening_metrics
from shallowrs.pipelines.steps import step
from shallowrs.reports import matchup as report
from shallowrs.reports.blocks import Section
from shallowrs.reports.brdf import screening_section
from shallowrs.specs.base import ProductSource
from shallowrs.specs.matchup import MatchupSpec


def make_product(spec: MatchupSpec, run: Run) -> Findings:
    sensor, reference, spectral = _read(spec, run)
    site = _site_brdf(spec, run)
    criterion = site.in_bands(inputs.criterion_bands(spec, sensor, site, run))
    screened = _screen(spec, {"sensor": sensor, "reference": reference})

    stand_ins = inputs.stand_ins(sensor, site, criterion)
    checks, doubts = findings.checks_of_tables(screened, site, criterion, stand_ins)
    counts = screening_metrics(screened["sensor"], "sensor_") | screening_metrics(screened["reference"], "reference_")
    screening = screening_section(screened)

    def without_couples(why: str, *sections: Section) -> Findings:
        diagnoses = findings.without_couples(spec, why) | doubts
        return Findings({"couples": 0} | checks | counts, diagnoses, sections=[*sections, screening])

    empty = [f"The {side} has no view: {kept.account()}." for side, kept in screened.items() if not len(kept.views)]
    if empty:
        return without_couples(" ".join(empty))

    rules, boxes = _rules(spec), _boxes(spec, sensor, reference)
    fronts = _solve(spec, criterion, screened["sensor"].views, rules)
    clear = [kept.views for kept in screened.values()]
    adjustment = _adjust(spec, [sensor, reference], clear, spectral) if spectral else None
    own, other = adjustment.apply(clear) if adjustment else clear
    matcher = Matcher(own, other, criterion.brdf, rules, boxes, fronts)
    tally = step("Find the couples")(tally_couples)(matcher)
    method = matcher.methods.index(spec.matching.method)
    if not tally.couples(method).any():
        why = findings.how_far_apart(matcher, tally, method)
        return without_couples(why, *report.sections_without_couples(matcher, tally, criterion))

    outcome = _compare(spec, matcher, tally, site, criterion, stand_ins, adjustment)
    run.write(product_of(outcome, criterion).assign_attrs(inputs.names(sensor, reference)))
    for filename, text in exports(outcome).items():
        run.attach(filename, text)
    sections, thumbnail = step("Draw the report")(report.sections_and_thumbnail)(outcome, criterion)
    return Findings(
        metrics=findings.metrics_of(outcome, criterion) | findings.spectrum_error(spectral, clear) | checks | counts,
        diagnoses=findings.diagnoses_of(outcome) | doubts,
        notes=findings.notes_on(spec, outcome, criterion, spectral, adjustment),
        sections=[*sections, screening],
        thumbnail=thumbnail,
        sensor=sensor.name,
        time=last_time(matcher.sensor),
        verdict=findings.verdict_on(outcome, sensor.name, reference.name),
    )


def check_inputs(spec: MatchupSpec, run: Run) -> None:
    sensor, _, _ = _read(spec, run)
    if isinstance(spec.brdf, ProductSource):
        inputs.criterion_bands(spec, sensor, inputs.load_brdf(spec.brdf, run), run)
    else:
        inputs.criterion_bands(spec, sensor, Views.of(run.load(spec.brdf.observations)), run)


@step("Read the observations")
def _read(spec: MatchupSpec, run: Run) -> tuple[inputs.Sensor, inputs.Sensor, Spectral | None]:
    sensor, reference = (inputs.load_sensor(spec, side, run) for side in ("sensor", "reference"))
    return sensor, reference, load_spectral(spec, [sensor, reference], run)


def _site_brdf(spec: MatchupSpec, run: Run) -> SiteBrdf:
    if isinstance(spec.brdf, ProductSource):
        return inputs.load_brdf(spec.brdf, run)
    return SiteBrdf.from_dataset(run.derive(spec.fit_of(spec.brdf)))


@step("Screen the views")
def _screen(spec: MatchupSpec, sensors: dict[str, inputs.Sensor]) -> dict[str, Screened]:
    return {side: screened_by(spec.screening, table.views, table.bands) for side, table in sensors.items()}


@step("Model the bands through the air")
def _adjust(spec: MatchupSpec, sensors: list[inputs.Sensor], clear: list[Views], spectral: Spectral) -> Adjustment:
    in_all_bands = [sensor.views[views.row] for sensor, views in zip(sensors, clear, strict=True)]
    compared = [sensor.bands for sensor in sensors]
    return adjust(in_all_bands, compared, spectral.responses, spectral.spectra, spec.water_vapour_cm)


def _rules(spec: MatchupSpec) -> Rules:
    return Rules(
        max_variation=spec.criterion.max_variation,
        max_zenith=spec.screening.max_zenith,
        azimuth=spec.matching.azimuth,
        reciprocity=spec.matching.reciprocity,
        max_days=spec.matching.max_days,
    )


def _boxes(spec: MatchupSpec, sensor: inputs.Sensor, reference: inputs.Sensor) -> list[Box]:
    # A table's own relative azimuth may be folded, or signed either way, so its sides cannot be told apart.
    mirrored = spec.matching.mirror_boxes or not (sensor.absolute_azimuths and reference.absolute_azimuths)
    return [Box(*limits, mirrored=mirrored, direct_test=spec.matching.limit_boxes) for limits in spec.matching.boxes]


@step("Solve the fronts")
def _solve(spec: MatchupSpec, criterion: SiteBrdf, views: Views, rules: Rules) -> Fronts:
    solve = Nsga2(**dict(spec.matching.nsga2)).solve_fronts if spec.matching.solver == "nsga2" else solve_fronts
    return solve(criterion.brdf, views.geometry, rules)


@step("Weigh the ratio's uncertainty")
def _compare(
    spec: MatchupSpec,
    matcher: Matcher,
    tally: Tally,
    site: SiteBrdf,
    criterion: SiteBrdf,
    stand_ins: list[list[int]],
    adjustment: Adjustment | None,
) -> Outcome:
    method = matcher.methods.index(spec.matching.method)
    by_method = [estimate_ratios(tally, index) for index in range(len(matcher.methods))]

    fits = [criterion.brdf, *criterion.rivals()]
    by_model = terms.ratios_by_model(matcher, method, fits)

    bias = np.abs(terms.geometry_bias(tally, method, site.brdf))
    geometry = np.array([row[index].max() for row, index in zip(bias, stand_ins, strict=True)])

    residual = np.array([site.residual_rms[index].max() for index in stand_ins])

    mean_adjustment, of_spectrum, of_gases = np.full((3, len(spec.bands)), np.nan)
    if adjustment:
        mean_adjustment = adjustment.mean(tally, method)
        of_spectrum, of_gases = adjustment.spectrum_doubt, adjustment.gas_doubt
    stated = np.array([band.adjustment_uncertainty for band in spec.bands], dtype=float)

    brdfs = [Brdf(site.brdf.model, site.brdf.coefficients[index[:1]]) for index in stand_ins]
    histories = [trace_history(tally, method, at, brdf, spec.matching.max_days) for at, brdf in enumerate(brdfs)]
    sampling = by_method[method].sampling_uncertainty
    budget = terms.Budget(
        overpasses=sampling,
        brdf_model=terms.relative_spread(by_model),
        geometry=geometry,
        spectral_adjustment=np.where(np.isnan(stated), of_spectrum, stated),
        gases=np.where(np.isnan(stated), of_gases, np.nan),
        brdf_misfit=terms.misfit_effect(tally, method, residual),
        time=np.array([history.beyond(own) for history, own in zip(histories, sampling, strict=True)]),
        seasons=np.array([history.seasonal for history in histories]),
        steps=np.array([history.stepped for history in histories]),
    )
    unadjusted = by_model * np.nan_to_num(mean_adjustment, nan=1.0)
    return Outcome(
        bands=tuple(band.name for band in spec.bands),
        matcher=matcher,
        tally=tally,
        method=method,
        by_method=by_method,
        by_model={fit.model.name: ratio for fit, ratio in zip(fits, unadjusted, strict=True)},
        adjustment=mean_adjustment,
        histories=histories,
        budget=budget,
    )

"""Fit a site's BRDF: screen the views, fit each band, and test the fit on overpasses that it has not seen."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shallowrs.brdf import SiteBrdf, cross_validate, fit_brdf, get_model
from shallowrs.brdf.azimuths import typical_misfit
from shallowrs.brdf.fit import VIEWS_PER_PARAMETER
from shallowrs.matchup import Screened, Views
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.observations import (
    find_band,
    last_time,
    own_azimuth_misfit,
    residuals_in_words,
    screened_by,
    screening_metrics,
)
from shallowrs.pipelines.steps import step
from shallowrs.reports import brdf as report
from shallowrs.specs.brdf import BrdfSpec


def make_product(spec: BrdfSpec, run: Run) -> Findings:
    observations = step("Read the observations")(run.load)(spec.observations)
    screened = _screen(spec, Views.of(observations), run)
    views, needed = screened.views, VIEWS_PER_PARAMETER * len(get_model(spec.model).parameters)
    metrics: dict[str, float] = {**screening_metrics(screened), "overpasses": len(np.unique(views.overpass))}
    sections = [report.screening_section({"observations": screened})]
    enough = np.isfinite(views.reflectance).sum(axis=0) >= needed
    scarce = [band for band, fits in zip(views.bands, enough, strict=True) if not fits]
    if not enough.any() or (spec.bands and scarce):
        why = f"The fit needs {needed} clear views, and {scarce[0]} has fewer: {screened.account()}."
        return Findings(metrics, {"brdf_residual": why}, sections=sections)

    views = views.in_bands([band for band in views.bands if band not in scarce])
    site = _fit(views, spec.model)
    rows = ("observation", views.row, {"long_name": "data row of the observations, from 0"})
    run.write(site.to_dataset().assign(row=rows, time=("observation", views.time)))

    by_band = dict(zip(site.bands, site.residual_rms, strict=True))
    judged = np.max(site.residual_rms) if spec.bands else np.fmin.reduce(site.residual_rms)
    metrics = {"brdf_residual": judged, "azimuth_misfit": typical_misfit(own_azimuth_misfit(site))} | metrics
    drawn, thumbnail = step("Draw the fit")(report.sections_and_thumbnail)(site, screened.cloud_band)
    return Findings(
        metrics=metrics | {f"brdf_residual.{band}": rms for band, rms in by_band.items()},
        diagnoses={"brdf_residual": residuals_in_words(site)},
        notes=[f"Not fitted, for want of views: {', '.join(scarce)}."] if scarce else [],
        sections=[*drawn, *sections],
        thumbnail=thumbnail,
        sensor=observations.attrs.get("sensor"),
        time=last_time(views),
        verdict=(
            f"How this site's brightness changes with the sun and the view, fitted to {len(views):,} clear views. "
            f"Overpasses that were kept out of the fit are predicted to {judged:.1%} "
            f"in its {'worst' if spec.bands else 'best'} band."
            if np.isfinite(judged)
            else f"A fit to {len(views):,} clear views of this site, from too few overpasses to test it."
        ),
    )


def check_inputs(spec: BrdfSpec, run: Run) -> None:
    _bands(spec, Views.of(run.load(spec.observations)), run)


def _bands(spec: BrdfSpec, views: Views, run: Run) -> list[str]:
    named = enumerate(spec.bands or ())
    found = (find_band(band, views.bands, views.wavelength, f"bands.{at}", "the table", run) for at, band in named)
    return list(dict.fromkeys(found))


@step("Screen the views")
def _screen(spec: BrdfSpec, views: Views, run: Run) -> Screened:
    return screened_by(spec.screening, views, _bands(spec, views, run) or None)


@step("Fit the BRDF")
def _fit(views: Views, model: str) -> SiteBrdf:
    brdf = fit_brdf(views.geometry, views.reflectance, model)
    residual = cross_validate(views.geometry, views.reflectance, views.overpass, model)
    site = SiteBrdf(brdf, views.bands, views.wavelength, views.geometry, views.reflectance, residual)
    return replace(site, azimuth_misfit=own_azimuth_misfit(site))

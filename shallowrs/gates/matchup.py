"""What a matchup must achieve. Each figure is that of the worst band."""

from __future__ import annotations

from dataclasses import replace

from shallowrs.gates.brdf import LEAST_OVERPASSES, azimuth_gate, residual_gate
from shallowrs.gates.gate import Gate
from shallowrs.specs.matchup import MatchupSpec

STEP_ADVICE = "One ratio serves neither side of a step: split the table there, or apply it with `drift: true`"


def default_gates(spec: MatchupSpec) -> list[Gate]:
    more_couples = "Add observations, raise `criterion.max_variation`, or set `matching.reciprocity`"
    gates = [
        Gate("couples", "the number of couples", more_couples, min=1),
        replace(residual_gate("the worst band of the criterion"), level=spec.residual_level),
        Gate(
            "brdf_effect",
            "the relative uncertainty that the BRDF's model and its misfit leave in the ratio",
            "Try another `model`, a smaller `criterion.max_variation`, or `matching.max_days` on a site that changes",
            max=0.01,  # what a couple is allowed by default
        ),
        Gate(
            "overpasses",
            "the number of independent overpasses among the couples, of the sensor that has fewer",
            more_couples,
            min=LEAST_OVERPASSES,
        ),
        Gate(
            "scatter",
            "the relative standard deviation of the couples' ratios",
            "Look for clouds and gas absorption in the report; tighten `screening`, or add the band to the criterion",
            max=0.05,
        ),
        Gate(
            "ratio_uncertainty",
            "the ratio's relative uncertainty, at one sigma",
            "The report's budget shows which term to work on",
            max=0.03,
        ),
        Gate(
            "brdf_extrapolated",
            "the share of the couples' views that lie outside the geometry that the BRDF was fitted on",
            "Fit the BRDF on observations that cover both sensors' angles",
            max=0.25,
            level="warning",
        ),
        Gate("step", "the largest sudden change of the ratio", STEP_ADVICE, max=0.01, level="warning"),
        Gate(
            "time_gap_years",
            "the years between the two sensors' views, where they share too few months to show the site's changes",
            "Add observations from a time when both sensors flew; until then the budget's `time` stands for the change",
            max=1,
            level="warning",
        ),
        azimuth_gate(),
        Gate(
            "outlier_run",
            "the longest run of one sensor's overpasses that were all screened out as outliers",
            "Split the table at that date, or set `screening.outlier_sigmas: off` to see them",
            max=9,  # under a sky that spoils one overpass in three, ten in a row come once in 90,000
            level="warning",
        ),
    ]
    advice = "Check that the two columns are the same band, in the same units"
    for band in spec.bands:
        meaning = f"the sensor's reflectance over the reference's in '{band.name}'"
        gates.append(Gate(f"ratio.{band.name}", meaning, advice, min=0.8, max=1.2, level="warning"))
    if spec.site_spectra:
        meaning = "the greatest relative difference between a site spectrum and what a sensor measures in its band"
        advice = "Use top-of-atmosphere spectra of this site"
        gates.append(Gate("site_spectrum_error", meaning, advice, max=0.15, level="warning"))
    return gates

"""A matchup as a dataset. Its couples are Dask arrays, found again chunk by chunk as they are written."""

from __future__ import annotations

from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from shallowrs.brdf import SiteBrdf
from shallowrs.matchup import Matcher, Tally
from shallowrs.matchup.outcome import Outcome
from shallowrs.matchup.trends import MONTHS_PER_YEAR, fit_trend
from shallowrs.matchup.views import time_of

COUPLES_PER_CHUNK = 2**20
_COUPLE_VARIABLES = {
    "sensor_row": (np.int32, "data row of the sensor's observations, from 0"),
    "reference_row": (np.int32, "data row of the reference's observations, from 0"),
    "brdf_variation": (np.float32, "relative difference of modelled reflectance, in the criterion's worst band"),
    "accepted_by": (np.uint8, "methods that accept the couple"),
}


def product_of(outcome: Outcome, criterion: SiteBrdf) -> xr.Dataset:
    matcher, tally, rules = outcome.matcher, outcome.tally, outcome.matcher.rules
    variables = (
        _ratios(outcome)
        | _in_time(outcome)
        | _comparison(outcome)
        | _couples(matcher, tally, tally.verdicts(accepted_by=outcome.method), "")
        | _couples(matcher, tally, tally.verdicts(refused_by=outcome.method), "other_")
        | {
            "measurement_row": variable("measurement", matcher.sensor.row, "data row of each view that was kept"),
            "front_sun_reach": variable("measurement", matcher.fronts.sun_reach, "where the front ends", "degree"),
            "front_view_distance": variable(
                "measurement front_step",
                matcher.fronts.view_distance.astype(np.float32),
                "height of the front at even steps of sun distance, from 0 to its reach",
                "degree",
            ),
        }
    )
    coordinates = {
        "band": list(outcome.bands),
        "wavelength": variable("band", matcher.sensor.wavelength, "centre of the sensor's band", "nm"),
        "reference_wavelength": variable("band", matcher.reference.wavelength, "centre of the reference's band", "nm"),
        "matching": list(matcher.methods),  # not "method", which is a keyword of xarray's sel
        "refused_by": list(matcher.methods),
        "model": list(outcome.by_model),
        "term": list(outcome.budget.terms),
    }
    attributes = {
        "matching_method": matcher.methods[outcome.method],
        "brdf_model": criterion.brdf.model.name,
        "criterion_bands": list(criterion.bands),
        "max_variation": rules.max_variation,
        "spectrally_adjusted": int(outcome.is_adjusted),
    }
    return xr.Dataset(variables, coordinates, attributes)


def exports(outcome: Outcome) -> dict[str, str]:
    """The two tables that people paste elsewhere. Band and method names cannot start a formula."""
    by_band = {name: v.values for name, v in (_ratios(outcome) | _in_time(outcome)).items() if v.dims == ("band",)}
    by_method = {name: v.values for name, v in _comparison(outcome).items() if v.dims == ("matching",)}
    tables = {
        "ratios.csv": {"band": outcome.bands} | by_band,
        "methods.csv": {"method": outcome.tally.methods} | {k.removeprefix("method_"): v for k, v in by_method.items()},
    }
    return {name: pd.DataFrame(table).to_csv(index=False, float_format="%.6g") for name, table in tables.items()}


def variable(dimensions: str, values: Any, long_name: str, units: str = "1") -> xr.Variable:
    return xr.Variable(dimensions.split(), values, {"long_name": long_name, "units": units})


def moment(dimensions: str, times: np.ndarray, long_name: str) -> xr.Variable:
    return xr.Variable(dimensions.split(), times, {"long_name": long_name})


def _ratios(outcome: Outcome) -> dict[str, xr.Variable]:
    ratios, budget = outcome.ratios, outcome.budget
    return {
        "ratio": variable("band", outcome.ratio, "sensor over reference, spectrally adjusted if spectra were given"),
        "ratio_uncertainty": variable("band", outcome.ratio * budget.total, "standard uncertainty of the ratio"),
        "ratio_unadjusted": variable("band", outcome.as_measured, "sensor over reference, as measured"),
        "spectral_adjustment": variable("band", outcome.adjustment, "what the measured ratio is divided by"),
        "scatter": variable("band", ratios.scatter, "relative standard deviation of the couples' ratios"),
        "overpasses": variable("band", ratios.overpasses, "overpasses in couples, of the sensor that has fewer"),
        "uncertainty_budget": variable("term band", [*budget.terms.values()], "relative standard uncertainty"),
        "model_ratio": variable("model band", [*outcome.by_model.values()], "unadjusted ratio with each BRDF model"),
    }


def _in_time(outcome: Outcome) -> dict[str, xr.Variable]:
    histories = outcome.histories
    months = [each.followed.month[[0, -1]] if len(each.followed) else np.full(2, np.nan) for each in histories]
    first, last = time_of(np.add(months, [0, 1]) / MONTHS_PER_YEAR).T
    steps = np.full((4, max(len(each.trend.steps) for each in histories) or 1, len(histories)), np.nan)
    for band, history in enumerate(histories):
        for at, step in enumerate(history.trend.steps):
            steps[:, at, band] = step.years, np.expm1(step.size), step.uncertainty, step.share
    own, other = np.expm1([[fit_trend(r, ()).slope for r in (each.sensor, each.reference)] for each in histories]).T

    return {
        "time_adjustment": variable(
            "band", outcome.time_adjustment, "what it is divided by for the couples' unlike dates"
        ),
        "drift_per_year": variable("band", outcome.drift_per_year, "relative change of the ratio", "year-1"),
        "drift_uncertainty": variable("band", outcome.drift_uncertainty, "standard uncertainty of drift", "year-1"),
        "sensor_trend_per_year": variable("band", own, "of the sensor and the site together", "year-1"),
        "reference_trend_per_year": variable("band", other, "of the reference and the site together", "year-1"),
        "epoch": moment(
            "band", time_of([each.epoch for each in histories]), "time at which the trend passes through the ratio"
        ),
        "record_start": moment("band", first, "start of the record that the drift is of"),
        "record_end": moment("band", last, "end of the record that the drift is of"),
        "step_time": moment("step band", time_of(steps[0]), "time of a step in the ratio, to a month"),
        "step_size": variable("step band", steps[1], "relative change of the ratio at the step"),
        "step_uncertainty": variable("step band", steps[2], "standard uncertainty of the step"),
        "step_share": variable("step band", steps[3], "share of the step that `ratio` already holds"),
    }


def _comparison(outcome: Outcome) -> dict[str, xr.Variable]:
    tally, methods = outcome.tally, range(len(outcome.tally.methods))
    couples = np.array([tally.couples(method) for method in methods])
    matched, available = np.count_nonzero(couples, axis=1), len(tally.sensor)
    ratio = np.array([ratios.ratio for ratios in outcome.by_method]) / outcome.time_adjustment
    sampling = ratio * [ratios.sampling_uncertainty for ratios in outcome.by_method]
    refused = [[tally.couples(one, other).sum() for other in methods] for one in methods]
    return {
        "method_couples": variable("matching", couples.sum(axis=1), "couples"),
        "method_matched": variable("matching", matched, "measurements in at least one couple"),
        "method_available": variable("matching", np.full(len(methods), available), "measurements after screening"),
        "method_matched_percent": variable("matching", 100 * matched / available, "matched over available", "percent"),
        "method_over_limit": variable("matching", tally.over_limit, "couples over the variation limit"),
        "method_alone": variable("matching", [tally.alone(m) for m in methods], "couples that no other method accepts"),
        "method_refused": variable("matching refused_by", refused, "couples that one accepts and one refuses"),
        "method_ratio": variable("matching band", ratio, "sensor over reference, adjusted as `ratio` is"),
        "method_sampling_uncertainty": variable("matching band", sampling, "uncertainty from resampling overpasses"),
        "method_scatter": variable("matching band", [ratios.scatter for ratios in outcome.by_method], "scatter"),
    }


def _couples(matcher: Matcher, tally: Tally, wanted: np.ndarray, prefix: str) -> dict[str, xr.Variable]:
    """The couples whose verdict is `wanted`. The tally says which measurements each chunk begins and ends in."""
    before = np.concatenate([[0], np.cumsum(tally.by_verdict[:, wanted].sum(axis=1))])
    shared, chunks = dask.delayed(matcher, traverse=False), []
    for start in range(0, before[-1], COUPLES_PER_CHUNK):
        size = int(min(COUPLES_PER_CHUNK, before[-1] - start))
        first, stop = np.searchsorted(before, start, side="right") - 1, np.searchsorted(before, start + size)
        chunks.append((dask.delayed(_chunk)(shared, wanted, first, stop, start - before[first], size), size))
    variables = {}
    for at, (name, (dtype, long_name)) in enumerate(_COUPLE_VARIABLES.items()):
        parts = [da.from_delayed(chunk[at], (size,), dtype) for chunk, size in chunks]
        values = da.concatenate(parts) if parts else np.empty(0, dtype)
        variables[prefix + name] = variable(f"{prefix}couple", values, long_name)
    masks = [1 << method for method in range(len(tally.methods))]
    variables[f"{prefix}accepted_by"].attrs.update(flag_masks=masks, flag_meanings=" ".join(tally.methods))
    return variables


def _chunk(matcher: Matcher, wanted: np.ndarray, first: int, stop: int, skip: int, size: int) -> list[np.ndarray]:
    blocks = []
    for block in matcher.blocks(first, stop):
        kept = wanted[block.methods]
        own, other = block.views[kept].T
        blocks.append(
            (matcher.sensor.row[own], matcher.reference.row[other], block.variation[kept], block.methods[kept])
        )
    columns = zip(zip(*blocks, strict=True), _COUPLE_VARIABLES.values(), strict=True)
    return [np.concatenate(parts)[skip : skip + size].astype(dtype) for parts, (dtype, _) in columns]

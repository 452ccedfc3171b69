"""Tuning a map's depths on soundings, and what that gains where no sounding was used."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, thinned
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.depth import map_depth
from shallowrs.bathymetry.local_sea import Around
from shallowrs.bathymetry.mapping import clues_in
from shallowrs.bathymetry.neighbourhood import mean_over
from shallowrs.bathymetry.tuning import trials
from shallowrs.bathymetry.tuning.clues import Clues
from shallowrs.bathymetry.tuning.model import Survey, Tuning, fit_tuning
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.chunks import Pair
from shallowrs.pipelines.bathymetry.seatruth import Soundings
from shallowrs.specs.bathymetry import TuningOptions

LEAST_SOUNDINGS, MOST_SOUNDINGS = 3, 30_000
UNKNOWN_TIDE_M = 1.0
CLUES = len(Clues._fields)


@dataclass(frozen=True)
class Tuned:
    tuning: Tuning
    metrics: dict[str, float]
    curve: trials.Curve

    @property
    def attribute(self) -> str:
        return json.dumps(vars(self.tuning.physics) | {"deepest_m": self.tuning.deepest_m})


@dataclass(frozen=True)
class Blind:
    """A map before tuning."""

    layers: da.Array  # (layer, y, x): the clues; then, for a single scene, its blue, green and red
    pixel_size_m: float
    reach_m: float  # under the water's surface
    tide_m: float
    deep_water: Floats | None = None  # in those three bands


def scene_layers(
    pixels: Floats, flags: Integers, around: Around, corner: Pair, calibration: Calibration
) -> list[Floats]:
    """`Blind.layers` of a piece of a scene."""
    found, chosen = map_depth(pixels, calibration, flags, around), calibration.bands.blue_green_red
    clues = clues_in(found, calibration)
    smooth = mean_over(pixels[chosen], np.isfinite(clues.gap), calibration.window)  # the peers also use gaps
    return [np.array([*clues, *(smooth / calibration.gain[chosen, None, None])], np.float32)]


def tune(blind: Blind, soundings: Soundings, options: TuningOptions) -> Tuned:
    """Only the chunks that hold a sounding are computed."""
    some = thinned(np.arange(len(soundings.depth)), MOST_SOUNDINGS)
    rows, columns, under_water = soundings.rows[some], soundings.columns[some], soundings.depth[some] + blind.tide_m
    found = blind.layers.vindex[:, rows, columns].compute().T.astype(float)
    survey = Survey(Clues(*found[:CLUES]), under_water, np.column_stack([rows, columns]) * blind.pixel_size_m)
    usable = np.isfinite(survey.clues.gap) & (under_water > 0)
    survey, tracks = survey.take(usable), None if soundings.tracks is None else soundings.tracks[some][usable]
    mapped = survey.clues.gap == 0
    if mapped.sum() < LEAST_SOUNDINGS:
        cause = f"only {mapped.sum()} of the soundings are under water in pixels that have a depth"
        raise InputError(cause, fix=f"Give at least {LEAST_SOUNDINGS} in clear shallow water, and check `positive`")

    tuning = fit_tuning(survey, blind.reach_m, fill_gaps=options.fill_gaps)
    folds = trials.splits(survey, tracks, options.holdout_m)
    methods = {trials.OURS: trials.tuned_on(survey, blind.reach_m, fill_gaps=False)}
    if blind.deep_water is not None:
        methods |= trials.peers(found[CLUES:, usable], blind.deep_water, survey.depth)
    held_out = trials.held_out_depths(
        survey, folds, trials.tuned_on(survey, blind.reach_m, fill_gaps=options.fill_gaps)
    )
    return Tuned(tuning, _metrics(survey, tuning, held_out), trials.learning_curve(survey, folds, methods))


def _metrics(survey: Survey, tuning: Tuning, held_out: Floats) -> dict[str, float]:
    mapped, tried = survey.clues.gap == 0, np.isfinite(held_out)
    blind, measured = survey.clues.depth[mapped], survey.depth[mapped]
    rmse = partial(_rmse, survey.depth)
    spreads = [np.ptp(np.percentile(depths, (15, 85))) for depths in (measured, blind)]
    return {
        "tuning_soundings": int(np.sum(mapped | (np.isfinite(survey.clues.depth) & (len(tuning.openers_m) > 0)))),
        "tuning_blunder_share": float(np.mean(~tuning.remainder.trusted)),
        "tuning_scale": float(np.median(measured) / (np.median(blind) + UNKNOWN_TIDE_M)),
        # A tide lowers the depths and leaves their spread, and a larger unit lowers both.
        "tuning_least_scale": float(
            max(np.median(measured) / max(np.median(blind), 0.1), spreads[0] / max(spreads[1], 0.1))
        ),
        "tuning_depth_factor": tuning.physics.scale,
        "tuning_offset_m": tuning.physics.offset_m,
        "tuning_held_out_rmse_m": rmse(held_out, tried),
        "tuning_gain_m": rmse(survey.clues.depth, tried & mapped) - rmse(held_out, tried & mapped),
    }


def _rmse(truth: Floats, depth: Floats, where: Mask) -> float:
    return float(np.sqrt(np.mean((depth - truth)[where] ** 2))) if where.any() else float("nan")

"""Tuning a composite's depths on a few soundings."""

from __future__ import annotations

from dataclasses import replace

import dask.array as da
import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.tuning import Tuning, fit_tuning, held_out_errors
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.seatruth import Soundings
from shallowrs.pipelines.bathymetry.tuning import LEAST_SOUNDINGS, UNKNOWN_TIDE_M
from shallowrs.pipelines.composite.product import Layers
from shallowrs.pipelines.steps import step


@step("Tune on the soundings")
def tuned(
    layers: Layers, soundings: Soundings, green: int, tide_m: float, pixel_size_m: float, holdout_m: float
) -> tuple[Layers, dict[str, float]]:
    blind = da.stack([layers.depth + tide_m, layers.albedo[green] / 0.4, layers.uncertainty])
    found = blind.rechunk({0: -1}).vindex[:, soundings.rows, soundings.columns].compute()
    usable = np.isfinite(found).all(axis=1)
    if usable.sum() < LEAST_SOUNDINGS:
        cause = f"only {usable.sum()} of the soundings are in pixels that have a depth"
        raise InputError(cause, fix=f"Give at least {LEAST_SOUNDINGS} in clear shallow water, and check `positive`")
    (depth, brightness, spread), measured = found[usable].T.astype(float), soundings.depth[usable] + tide_m
    places = np.column_stack([soundings.rows, soundings.columns])[usable] * pixel_size_m
    errors = held_out_errors(depth, brightness, spread, measured, places, holdout_m)
    before, after = (float(np.sqrt(np.mean(error[np.isfinite(errors)] ** 2))) for error in (depth - measured, errors))
    metrics = {
        "tuning_soundings": int(usable.sum()),
        "tuning_scale": float(np.median(measured) / (np.median(depth) + UNKNOWN_TIDE_M)),
        "tuning_held_out_rmse_m": after,
        "tuning_gain_m": before - after,
    }
    tuning = fit_tuning(depth, brightness, spread, measured)
    corrected = da.map_blocks(_corrected, blind[0], blind[1], tuning=tuning, dtype=np.float32)
    return replace(layers, depth=corrected - tide_m), metrics


def _corrected(depth: Floats, brightness: Floats, tuning: Tuning) -> Floats:
    return tuning.correct(depth, brightness).astype(np.float32)

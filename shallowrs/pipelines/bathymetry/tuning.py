"""Tuning a scene's depths on a few soundings, and what that gains where no sounding was used."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.depth import bottom_brightness, map_depth
from shallowrs.bathymetry.local_sea import Around, LocalSea
from shallowrs.bathymetry.tuning import Tuning, fit_tuning, held_out_errors
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.product import by_chunk
from shallowrs.pipelines.bathymetry.scene import Scene
from shallowrs.pipelines.bathymetry.seatruth import Soundings

LEAST_SOUNDINGS = 3
UNKNOWN_TIDE_M = 1.0


@dataclass(frozen=True)
class Tuned:
    tuning: Tuning
    soundings: int
    scale: float  # the median sounding over the median blind depth, allowing for a tide that was not given
    blind_rmse_m: float
    held_out_rmse_m: float


def tune(
    scene: Scene, calibration: Calibration, local_sea: LocalSea, soundings: Soundings, tide_m: float, holdout_m: float
) -> Tuned:
    """Only the chunks that hold a sounding are computed."""
    (blind,) = by_chunk(scene, calibration, local_sea, partial(_blind, calibration=calibration))
    found = blind.vindex[:, soundings.rows, soundings.columns].compute()
    under_water = soundings.depth + tide_m
    usable = np.isfinite(found[:, 0]) & (under_water > 0)
    if usable.sum() < LEAST_SOUNDINGS:
        cause = f"only {usable.sum()} of the soundings are under water in pixels that have a depth"
        raise InputError(cause, fix=f"Give at least {LEAST_SOUNDINGS} in clear shallow water, and check `positive`")
    depth, brightness, spread = found[usable].T.astype(float)
    measured = under_water[usable]
    places = np.column_stack([soundings.rows, soundings.columns])[usable] * calibration.pixel_size_m
    errors = held_out_errors(depth, brightness, spread, measured, places, holdout_m)
    tried = np.isfinite(errors)
    rmse = (float(np.sqrt(np.mean(error[tried] ** 2))) for error in (depth - measured, errors))
    scale = float(np.median(measured) / (np.median(depth) + UNKNOWN_TIDE_M))
    return Tuned(fit_tuning(depth, brightness, spread, measured), int(usable.sum()), scale, *rmse)


def _blind(pixels: Floats, flags: Integers, around: Around, calibration: Calibration) -> list[Floats]:
    found = map_depth(pixels, calibration, flags, around)
    brightness = bottom_brightness(found.excess[calibration.bands.green], found.depth, calibration)
    return [found.as_images([found.depth, brightness, found.spread])]

"""Tuning a composite's depths on soundings."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import dask.array as da
import numpy as np

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.flags import FLAGS
from shallowrs.bathymetry.tuning.clues import Clues, clue_reach, clues_of
from shallowrs.bathymetry.tuning.model import Tuning
from shallowrs.pipelines.bathymetry import chunks
from shallowrs.pipelines.bathymetry.seatruth import Soundings
from shallowrs.pipelines.bathymetry.tuning import Blind, Tuned, tune
from shallowrs.pipelines.composite.product import Layers
from shallowrs.pipelines.steps import step
from shallowrs.specs.bathymetry import TuningOptions

SAND = 0.4  # its albedo
OPTICAL_REACH = 4.0  # attenuation times the deepest reliable depth, at which a bottom is 2% of what it was


@dataclass(frozen=True)
class Water:
    pixel_size_m: float
    reach_m: float  # below the datum
    tide_m: float


@step("Tune on the soundings")
def tuned(
    layers: Layers, soundings: Soundings, bands: Bands, water: Water, options: TuningOptions
) -> tuple[Layers, Tuned]:
    images = [layers.depth, layers.uncertainty, layers.flags, *(layers.albedo[band] for band in bands.blue_green_red)]
    stack, halo = da.stack(images).astype(np.float32).rechunk({0: -1}), clue_reach(water.pixel_size_m)
    (clues,) = chunks.map_with_halo(partial(_clue_layers, water=water), stack, halo)
    found = tune(Blind(clues, water.pixel_size_m, water.reach_m + water.tide_m, water.tide_m), soundings, options)
    corrected = chunks.map_with_halo(partial(_corrected, water=water, tuning=found.tuning), stack, halo)
    depth, uncertainty, flags = (layer.rechunk(layers.depth.chunks) for layer in corrected)
    return replace(layers, depth=depth, uncertainty=uncertainty, flags=flags), found


def _clues(stack: Floats, water: Water) -> Clues:
    """A composite has no one image, so its colours are those that its bottoms would show through its water."""
    depth, attenuation = stack[0] + np.float32(water.tide_m), OPTICAL_REACH / max(water.reach_m + water.tide_m, 1)
    blue, green, red = (
        stack[3:] / SAND * np.exp(np.array([-1, -1, -5], np.float32)[:, None, None] * attenuation * depth)
    )
    colours = np.stack([np.where(np.isfinite(blue), blue, green), green, red, green])
    flags = np.nan_to_num(stack[2], nan=Flag.NO_DATA).astype(FLAGS)
    return clues_of(depth, stack[1], flags, colours, attenuation, water.pixel_size_m)


def _clue_layers(stack: Floats, corner: chunks.Pair, water: Water) -> chunks.Layers:
    return [np.array(_clues(stack, water), np.float32)]


def _corrected(stack: Floats, corner: chunks.Pair, water: Water, tuning: Tuning) -> chunks.Layers:
    depth, uncertainty, _ = tuning.over(_clues(stack, water), corner, water.pixel_size_m)
    return [depth - np.float32(water.tide_m), uncertainty, (np.nan_to_num(stack[2]) * np.isnan(depth)).astype(FLAGS)]

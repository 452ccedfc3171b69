"""Bathymetry's rows of the table of speeds: a whole tile against copying it, and the inversion against a forest."""

from __future__ import annotations

import math
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import rasterio

from benchmarks.measure import Row, copied, cost_of, in_turns, job
from benchmarks.scenes import BAND_NUMBERS, FOUR_BANDS, LIZARD, WAVELENGTHS_NM, write_repeated
from shallowrs.bathymetry import Bands, self_calibrate
from shallowrs.bathymetry.depth import map_depth
from shallowrs.bathymetry.inversion import invert, tabulate

SIDE = 10_240
COPY = """
import sys, rioxarray
scene = rioxarray.open_rasterio(sys.argv[1], chunks=(-1, 1024, 1024), lock=False)
scene.astype("float32").to_dataset(name="scene").to_zarr(sys.argv[2])
"""


def measure(folder: Path, scale: float) -> list[Row]:
    inversion = _inversion(round(1_000_000 * scale))  # first, so that the whole command finds the kernel compiled
    return [_whole_command(folder, round(SIDE * math.sqrt(scale))), inversion]


def _whole_command(folder: Path, side: int) -> Row:
    scene = write_repeated(LIZARD, folder / "tile.tif", side, BAND_NUMBERS)
    spec = {"kind": "bathymetry", "name": "tile", "scene": FOUR_BANDS | {"path": scene}}
    rounds = 3 if side == SIDE else 1
    theirs, ours = in_turns(lambda: copied(COPY, scene), lambda: job(spec, folder / "workspace"), rounds=rounds)
    return Row(f"Bathymetry, {side**2 / 1e6:,.0f} megapixels x 4 bands, deflated", ours, "copy to Zarr", theirs)


def _inversion(count: int) -> Row:
    """Both use every core. The forest learns the product's own depths at 1,000 pixels, as it would soundings."""
    from sklearn.ensemble import RandomForestRegressor

    with rasterio.open(LIZARD) as source:
        pixels = source.read(BAND_NUMBERS).astype(np.float32) * 1e-4
    calibration, _ = self_calibrate(pixels, Bands.of(WAVELENGTHS_NM), reflectance=True, pixel_size_m=10)
    found = map_depth(pixels, calibration)
    excess, depth = found.excess, found.depth
    step = len(depth) // 1000
    forest = RandomForestRegressor(100, n_jobs=-1, random_state=0).fit(excess[:, ::step].T, depth[::step])
    shallow = excess[:, np.arange(count) % len(depth)]
    pieces, hypotheses = np.array_split(shallow, max(count // 100_000, 8), axis=1), tabulate(calibration)
    with ThreadPoolExecutor(os.cpu_count()) as threads:
        ours, theirs = in_turns(
            lambda: cost_of(lambda: list(threads.map(lambda piece: invert(piece, hypotheses), pieces)))[0],
            lambda: cost_of(lambda: forest.predict(shallow.T))[0],
        )
    return Row(f"Depth inversion, {count / 1e6:g} million shallow pixels", ours, "100-tree random forest", theirs)

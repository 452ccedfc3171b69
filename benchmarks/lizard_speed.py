"""A small real scene: the whole command against importing its libraries, and against a random forest's whole job."""

from __future__ import annotations

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import yaml
from rasterio.transform import rowcol
from rasterio.warp import transform

from benchmarks.measure import DATA, SHALLOWRS, Cost, Row, in_turns, job, python, timed
from benchmarks.scenes import LIZARD, write_repeated

SOUNDINGS = DATA / "lizard" / "soundings.csv"
IMPORTS = "import great_expectations, intake, xarray, zarr, dask.array, rasterio, numba, matplotlib.pyplot"
SQUARE_DEGREES = 0.0045  # 500 m: soundings on one colour of such a chessboard are given, and the others are scored


def measure(folder: Path, scale: float) -> list[Row]:
    scene = LIZARD if scale <= 1 else write_repeated(LIZARD, folder / "large.tif", round(1048 * math.sqrt(scale)))
    spec = yaml.safe_load((DATA.parent / "specs" / "lizard.yaml").read_text())
    spec["scene"]["path"], spec["seatruth"]["path"] = scene, SOUNDINGS
    name = "Lizard Island" if scale <= 1 else f"Lizard Island x {scale:g}"
    ours, imports = in_turns(lambda: job(spec, folder / "workspace"), lambda: python(IMPORTS))
    return [
        Row(f"{name}, with its sea truth", ours, "importing its libraries", imports),
        _to_geotiff(name, spec, folder),
    ]


def _to_geotiff(name: str, spec: dict[str, Any], folder: Path) -> Row:
    """Each from the scene and half of the soundings to a GeoTIFF of depths."""
    soundings, scene, workspace = np.loadtxt(SOUNDINGS, delimiter=","), spec["scene"]["path"], folder / "workspace"
    given = (soundings[:, :2] // SQUARE_DEGREES).sum(axis=1) % 2 == 0
    np.savetxt(folder / "given.csv", soundings[given], "%.7f", ",")
    tuned = spec | {"seatruth": None, "tuning": {"soundings": spec["seatruth"] | {"path": folder / "given.csv"}}}

    def run_and_export() -> Cost:
        export = ("export", "lizard", "-f", "cog", "--variable", "depth", "-o", workspace / "out", "-w", workspace)
        return job(tuned, workspace).then(timed(*SHALLOWRS, *export))

    forest = (
        sys.executable,
        Path(__file__).with_name("forest_job.py"),
        scene,
        folder / "given.csv",
        folder / "forest.tif",
    )
    ours, theirs = in_turns(run_and_export, lambda: timed(*forest))
    our_error, their_error = (
        _error(file, soundings[~given]) for file in (next(workspace.glob("out/*.tif")), folder / "forest.tif")
    )
    return Row(f"{name}, tuned, to a GeoTIFF ({our_error})", ours, f"random forest's whole job ({their_error})", theirs)


def _error(depths: Path, soundings: np.ndarray) -> str:
    latitude, longitude, depth = soundings[soundings[:, 2] <= 10].T
    with rasterio.open(depths) as file:
        errors = file.read(1)[rowcol(file.transform, *transform("EPSG:4326", file.crs, longitude, latitude))] - depth
    return f"{np.sqrt(np.nanmean(errors**2)):.2f} m on {np.isfinite(errors).mean():.0%}"

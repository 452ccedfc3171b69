"""Fronts against NSGA-II, and a whole matchup against one with a tenth of the views."""

from __future__ import annotations

import json
import math
from pathlib import Path

import numpy as np
import xarray as xr

from benchmarks.matchup_solvers import cost_each, libya4
from benchmarks.measure import SHALLOWRS, Cost, Row, timed
from shallowrs.matchup import Nsga2, Rules, solve_fronts
from shallowrs.simulation.desert import SimulatedSensor, as_csv, simulate_views

VIEWS, VIEWS_PER_OVERPASS, YEARS = 100_000, 10, 30
WINDOW_DAYS = 15  # beyond the usual size; without it a million views would make six billion couples
SENSORS = {
    "sensor": SimulatedSensor((670, 865), 10.3, 45, VIEWS_PER_OVERPASS, gain=1.03),
    "reference": SimulatedSensor((670, 865), 13.5, 55, VIEWS_PER_OVERPASS),
}


def measure(folder: Path, scale: float) -> list[Row]:
    brdf, geometry = libya4()
    geometry = geometry[np.tile(np.arange(len(geometry)), math.ceil(scale))]
    lattice, _ = cost_each(solve_fronts, brdf, geometry, Rules())
    genetic, _ = cost_each(Nsga2(100, 100).solve_fronts, brdf, geometry[np.arange(5) * 140], Rules())
    days = WINDOW_DAYS if scale > 1 else None
    sizes = round(VIEWS * scale / 10), round(VIEWS * scale)
    tenth, whole = (_matchup(folder / str(views), views, days) for views in sizes)
    return [
        Row(f"Fronts, per measurement of {len(geometry):,}", lattice, "pymoo NSGA-II, 100 x 100", genetic),
        Row(f"Matchup of {whole[0]}", whole[1], *tenth),
    ]


def _matchup(folder: Path, views: int, max_days: float | None) -> tuple[str, Cost]:
    """The whole command, with its BRDF fit, on simulated views."""
    cost = timed(*SHALLOWRS, "run", write_spec(folder, views, max_days), "--workspace", folder)
    couples = xr.open_zarr(next(folder.glob("products/large/*/product.zarr"))).sizes["couple"]
    return f"{views:,} x {views:,} views, {couples:,} couples", cost


def write_spec(folder: Path, views: int, max_days: float | None) -> Path:
    folder.mkdir(parents=True)
    for seed, (name, sensor) in enumerate(SENSORS.items()):
        (folder / f"{name}.csv").write_text(as_csv(simulate_views(sensor, views // VIEWS_PER_OVERPASS, YEARS, seed)))
    spec = {
        "kind": "matchup",
        "name": "large",
        "sensor": {"path": "sensor.csv"},
        "reference": {"path": "reference.csv"},
        "brdf": {"observations": {"path": "reference.csv"}},
        "matching": {"max_days": max_days},
        "bands": [{"name": name, "sensor": nm, "reference": nm} for name, nm in (("red", 670), ("nir", 865))],
    }
    (folder / "spec.yaml").write_text(json.dumps(spec))
    return folder / "spec.yaml"

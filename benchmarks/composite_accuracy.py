"""Composites against their own scenes: `python -m benchmarks.composite_accuracy`.

First simulated reefs, whose depths, tides and shifts are known; then one real reef from two sensors, with no truth.
"""

from __future__ import annotations

import tempfile
import warnings
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import xarray as xr

import shallowrs
from benchmarks.composite_memory import scene_of
from benchmarks.measure import DATA
from shallowrs.simulation.dates import simulate_dates

SEEDS, DATES, SIZE = (10, 11), 8, 200
OUT_OF_SIGHT_M = 35


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as temporary,
        patch("shallowrs.reports.bathymetry.sections", return_value=[]),  # drawing takes longer than all the rest
        patch("matplotlib.figure.Figure.draw"),
    ):
        simulated(Path(temporary))
        two_sensors(Path(temporary))


def made(workspace: Path, kind: str, name: str, **fields: Any) -> tuple[dict[str, Any], xr.Dataset]:
    result = shallowrs.run({"kind": kind, "name": name, **fields}, workspace, prefect=False)
    return result.metrics, xr.open_zarr(result.product).load()


def simulated(folder: Path) -> None:
    maps: dict[str, list[tuple[np.ndarray, np.ndarray, np.ndarray]]] = {}
    misplaced, false_change = [], []
    for seed in SEEDS:
        dates = list(simulate_dates(DATES, SIZE, seed=seed))
        scenes = [scene_of(date, folder / f"{seed}-{number}.tif") for number, date in enumerate(dates)]
        _, whole = made(folder, "composite", f"reef{seed}", scenes=scenes)
        keys = whole["scene_product"].values.tolist()
        halves = {"early": keys[: len(keys) // 2], "late": keys[len(keys) // 2 :]}
        early, _ = (
            made(folder, "composite", name, scenes=[{"catalog": key} for key in halves[name]])[1] for name in halves
        )
        singles = [xr.open_zarr(folder / "products" / key.replace("@", "/") / "product.zarr").load() for key in keys]
        with warnings.catch_warnings(action="ignore"):
            median = xr.concat([single[["depth"]] for single in singles], "scene").median("scene")
        found = {"One scene": singles, f"Plain median of {DATES}": [median]}
        for label, products in (
            found | {f"Composite of {DATES // 2}": [early], f"Composite of {DATES}": [whole]}
        ).items():
            for product in products:
                sigma = product.get("depth_uncertainty", np.nan * product["depth"])
                maps.setdefault(label, []).append((product["depth"].values, sigma.values, dates[0].depth))
        shifts = np.array([date.shift for date in dates if date.time in whole["scene_time"].values])
        moved = np.column_stack([whole["scene_shift_north"], -whole["scene_shift_east"]]) / dates[0].reef.pixel_size_m
        misplaced += np.hypot(*(moved - shifts + shifts[0]).T)[1:].tolist()
        metrics, _ = made(folder, "change", "change", before={"catalog": "early"}, after={"catalog": "late"})
        false_change.append(metrics["significant_share"])
    print("| | RMSE, 0-10 m | Its coverage | RMSE, 10-20 m | Its coverage | False depths | Within 95% interval |")
    print("|---|---|---|---|---|---|---|")
    for label, triples in maps.items():
        print(f"| {label} | {' | '.join(figures(*np.moveaxis(np.array(triples), 1, 0)))} |")
    print(
        f"\nShifts are wrong by {np.sqrt(np.mean(np.square(misplaced))):.2f} pixel RMS, {max(misplaced):.2f} at most."
    )
    print(f"Significant change of an unchanged reef: {', '.join(f'{share:.1%}' for share in false_change)}")


def figures(depth: np.ndarray, sigma: np.ndarray, truth: np.ndarray) -> list[str]:
    cells, error, claimed = [], depth - truth, np.isfinite(depth)
    for shallowest in (0, 10):
        within = error[(truth > shallowest) & (truth <= shallowest + 10)]
        cells += [f"{np.sqrt(np.nanmean(within**2)):.2f} m", f"{np.isfinite(within).mean():.0%}"]
    held = f"{np.mean((np.abs(error) <= 1.96 * sigma)[claimed]):.0%}" if np.isfinite(sigma).any() else "-"
    return [*cells, f"{claimed[truth > OUT_OF_SIGHT_M].mean():.2%}", held]


def two_sensors(folder: Path) -> None:
    scenes = [{"path": str(DATA / "gbr-pair" / name)} for name in ("GBRALOSSub_rrs.img", "Ls8sub.img")]
    metrics, product = made(folder, "composite", "gbr", scenes=scenes)
    columns = [f"scene_{name}" for name in ("shift_east", "shift_north", "scale", "offset", "weight", "overruled")]
    print(f"\n{product[columns].to_dataframe()[columns].to_string()}\n{metrics}")


if __name__ == "__main__":
    main()

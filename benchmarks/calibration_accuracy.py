"""The calibration's accuracy on the Pasadena flight, and on a cube simulated with 6S.

python -m benchmarks.calibration_accuracy PASADENA_SPEC.yaml
"""

from __future__ import annotations

import os
import sys
import tempfile
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import yaml

import shallowrs
from shallowrs.atmosphere import SixSAtmosphere
from shallowrs.simulation.flight_line import simulate_flight_line, write_field_spectrum

PLAIN = {"spherical_albedo": False, "offset_smoothing_nm": 0}


def real(spec: dict[str, Any], workspace: Path) -> None:
    measured, table = spec["atmosphere"], {"path": Path(spec["bands"]["path"]).parents[1] / "lut"}
    cases = {
        "Default": {},
        "Empirical line (no smoothing, linear)": PLAIN,
        "No flat offset": {"flat_offset": False},
        "`surroundings: 0.1`": {"surroundings": 0.1},
        "Aerosol retrieved from the darkest target": {"atmosphere": measured | {"aot550": None}},
        "Retrieved, with `surroundings: 0.2`": {"atmosphere": measured | {"aot550": None}, "surroundings": 0.2},
        "MODTRAN table": {"atmosphere": measured | {"model": "table", "table": table}},
        "6S": {"atmosphere": measured | {"model": "6s"}},
        **{f"`fit: {fit}`": {"fit": fit} for fit in ("gain", "pairwise", "quadratic")},
        "900-2400 nm, default": {"range_nm": [900, 2400]},
        "900-2400 nm, empirical line": {"range_nm": [900, 2400], **PLAIN},
    }
    print("| Case | RMSE uncalibrated | RMSE left out | G left out | aot550 | Status |\n|---|---|---|---|---|---|")
    for name, changes in cases.items():
        result = shallowrs.run(spec | changes, workspace, prefect=False)
        before, after, g = (result.metrics[key] for key in ("rmse_uncalibrated", "rmse_left_out", "g_left_out"))
        aot550 = f"{result.metrics['aot550']:.2f} ± {result.metrics['aot550_uncertainty']:.2f}"
        print(f"| {name} | {before:.4f} | {after:.4f} | {g:.1e} | {aot550} | {result.status} |", flush=True)

    print("\n| Three targets | RMSE left out | RMSE of the other two | Failed gates |\n|---|---|---|---|")
    for chosen in combinations(spec["targets"], 3):
        targets = [target | {"check": target not in chosen} for target in spec["targets"]]
        result = shallowrs.run(spec | {"targets": targets}, workspace, prefect=False)
        names, failed = (target["name"] for target in chosen), (gate.name for gate in result.gates if not gate.passed)
        errors = f"{result.metrics['rmse_left_out']:.4f} | {result.metrics['rmse_check']:.4f}"
        print(f"| {', '.join(names)} | {errors} | {', '.join(failed)} |", flush=True)


def simulated(workspace: Path) -> None:
    line = simulate_flight_line(atmosphere=SixSAtmosphere())
    targets = [
        {"name": name, "reflectance": {"path": write_field_spectrum(name, workspace / f"{name}.csv")}}
        | {"point": {"row": row, "column": column}}
        for name, (row, column) in line.tarps.items()
    ]
    scene = {"path": line.write(workspace / "line.img"), "radiance_units": "W/m2/sr/um"}
    spec = {"kind": "calibration", "name": "line", "scene": scene, "acquisition": {"sensor_altitude_m": 3000}}
    print("\n| Aerosol type | Iterations | aot550 (true 0.2) | Water RMSE | In the worst band |\n|---|---|---|---|---|")
    for aerosol in ("maritime", "continental"):
        result = shallowrs.run(
            spec | {"targets": targets, "atmosphere": {"aerosol": aerosol}}, workspace, prefect=False
        )
        product = xr.open_zarr(result.product)
        error = (product["reflectance"].values - line.reflectance)[product["bad_band"].values == 0][:, line.depth > 0]
        overall, worst = np.sqrt(np.mean(error**2)), np.sqrt(np.mean(error**2, axis=1)).max()
        iterations, aot550 = result.metrics["iterations"], result.metrics["aot550"]
        print(f"| {aerosol} | {iterations} | {aot550:.3f} | {overall:.4f} | {worst:.4f} |")


if __name__ == "__main__":
    spec_file = Path(sys.argv[1]).resolve()
    os.chdir(spec_file.parent)
    with tempfile.TemporaryDirectory() as scratch:
        real(yaml.safe_load(spec_file.read_text()), Path(scratch))
        simulated(Path(scratch))

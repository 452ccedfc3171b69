"""Peak memory of a composite against its number of scenes: `python -m benchmarks.composite_memory [COUNT ...]`.

The scenes are simulated. Each count is run in an empty workspace, so every scene's own job is part of it.
"""

from __future__ import annotations

import argparse
import json
import tempfile
from pathlib import Path

from benchmarks.measure import SHALLOWRS, timed
from shallowrs.simulation.dates import Date, simulate_dates
from shallowrs.simulation.reef import FOUR_BANDS

SCENE = {"wavelengths_nm": FOUR_BANDS, "units": "reflectance", "scale": 1e-4}


def scene_of(date: Date, path: Path) -> dict[str, object]:
    return SCENE | {"path": str(date.write_scene(path)), "time": date.time, "tide_m": date.tide_m}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("counts", nargs="*", type=int, default=[5, 50])
    parser.add_argument("--size", type=int, default=600, help="pixels a side")
    options = parser.parse_args()
    print("| Scenes | Fused | Peak memory | Processor time |\n|---|---|---|---|", flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        dates = simulate_dates(max(options.counts), options.size)
        scenes = [scene_of(date, folder / f"{number}.tif") for number, date in enumerate(dates)]
        for count in options.counts:
            spec, workspace = folder / "spec.yaml", folder / f"workspace-{count}"
            spec.write_text(json.dumps({"kind": "composite", "name": "reef", "scenes": scenes[:count]}))
            cost = timed(*SHALLOWRS, "run", spec, "--workspace", workspace, "--no-prefect")
            (manifest,) = workspace.glob("products/reef/*/manifest.json")
            fused = json.loads(manifest.read_text())["metrics"]["scenes_used"]
            print(f"| {count} | {fused} | {cost.peak_gib:.2f} GiB | {cost.cpu_seconds:.0f} s |", flush=True)


if __name__ == "__main__":
    main()

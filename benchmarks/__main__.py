"""The table of speeds: `python -m benchmarks [--scale 1] [bathymetry ...]`."""

from __future__ import annotations

import argparse
import os
import platform
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.measure import Cost

PARTS = ("bathymetry", "lizard", "sentinel", "composite", "calibration", "matchup", "platform")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS), default=PARTS)
    parser.add_argument("--scale", type=float, action="append", help="times the usual size; by default 1, then 10")
    parser.add_argument("--folder", type=Path, help="for the inputs and products; by default the temporary folder")
    options = parser.parse_args()
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print("| Work | Time | Peak memory | Baseline | Its time | Ratio |\n|---|---|---|---|---|---|", flush=True)
    for scale in options.scale or (1, 10):
        for part in options.parts:
            with tempfile.TemporaryDirectory(dir=options.folder) as folder:
                for row in import_module(f"benchmarks.{part}_speed").measure(Path(folder), scale):
                    ratio = row.cost.seconds / row.baseline_cost.seconds
                    memory = "" if row.cost.peak_gib is None else f"{row.cost.peak_gib:.2f} GiB"
                    shown = f"{ratio:.2f}" if ratio > 0.2 else f"1/{1 / ratio:,.0f}"
                    cells = (row.work, _time(row.cost), memory, row.baseline, _time(row.baseline_cost), shown)
                    print(f"| {' | '.join(cells)} |", flush=True)


def _time(cost: Cost) -> str:
    return f"{cost.seconds:.3g} s" if cost.seconds >= 0.1 else f"{cost.seconds * 1000:.3g} ms"


if __name__ == "__main__":
    main()

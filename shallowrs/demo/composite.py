"""A second simulated reef on four days, each with its own tide, clouds and plume, and a gauge's record of them."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from shallowrs.catalog import add_input
from shallowrs.simulation.dates import gauge_table, simulate_dates
from shallowrs.simulation.reef import FOUR_BANDS, NORTH, WEST

CORNER = (WEST + 30_000, NORTH - 20_000)  # apart from the first reef, as products that overlap are taken for one site
SPEC = """\
# yaml-language-server: $schema=../schemas/composite.json
kind: composite
name: demo-composite
description: One map from four simulated dates, each with its own tide, clouds, plume and error of position.
scenes:  # or an `area` and a `search` of a STAC catalogue
{scenes}
tide:
  gauge: {{path: ../inputs/gauge.csv}}
  datum: mean sea level
seatruth:
  catalog: simulated-lagoon-depth
"""


def prepare(workspace: Path) -> list[Path]:
    inputs, flows = workspace / "inputs", workspace / "flows"
    for folder in (inputs, flows):
        folder.mkdir(parents=True, exist_ok=True)
    dates = [replace(date, reef=replace(date.reef, corner=CORNER)) for date in simulate_dates(4, 200, seed=2)]
    names = []
    for date in dates:
        names.append(f"simulated-{date.time[:10]}")
        options = {"wavelengths_nm": FOUR_BANDS, "units": "reflectance", "scale": 1e-4, "time": date.time}
        scene = date.write_scene(inputs / f"{names[-1]}.tif")
        add_input(workspace, names[-1], "scene", scene, options, description="One date of a simulated reef.")
    depth, options = dates[0].write_depth(inputs / "lagoon-depth.tif"), {"positive": "down", "units": "m"}
    add_input(workspace, "simulated-lagoon-depth", "truth", depth, options, description="Below mean sea level.")
    (inputs / "gauge.csv").write_text(gauge_table(dates[-1].time), encoding="utf-8")

    spec = flows / "demo-composite.yaml"
    spec.write_text(SPEC.format(scenes="\n".join(f"  - catalog: {name}" for name in names)), encoding="utf-8")
    return [spec]

"""The demo's matchup: a simulated sensor that reads 3% high and fades, against a simulated reference."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from shallowrs.catalog import add_input
from shallowrs.simulation.desert import SimulatedSensor, as_csv, sand_spectrum, simulate_views

GAIN, DRIFT_PER_YEAR = 1.03, -0.004
_SERIES = {
    "morning": (SimulatedSensor((665, 865), 10.3, 35, gain=GAIN, drift_per_year=DRIFT_PER_YEAR), 400),
    "afternoon": (SimulatedSensor((650, 858), 13.5, 60), 1000),
    "multi-angle": (SimulatedSensor((565, 670, 865), 13.3, 45, views_per_overpass=11), 200),
}
_SPEC = f"""\
# yaml-language-server: $schema=../schemas/matchup.json
kind: matchup
name: demo-matchup
description: Simulated. The sensor's true gain is {GAIN}, and it drifts by {DRIFT_PER_YEAR:.1%} a year.

sensor: {{catalog: simulated-desert-morning}}
reference: {{catalog: simulated-desert-afternoon}}

brdf:  # fitted here and catalogued; a later spec can say `brdf: {{catalog: demo-desert-brdf}}`
  name: demo-desert-brdf
  model: snyder  # the simulated site follows another model, as a real one would
  observations: {{catalog: simulated-desert-multi-angle}}

criterion:  # a couple's two geometries differ by at most 1% in these bands of the fit
  bands: [rho_670, rho_865]
  max_variation: 0.01

bands:
  - name: red
    sensor: rho_665
    reference: rho_650
    sensor_response: {{catalog: simulated-responses, band: band_665}}
    reference_response: {{catalog: simulated-responses, band: band_650}}
  - name: nir
    sensor: rho_865
    reference: rho_858
    sensor_response: {{catalog: simulated-responses, band: band_865}}
    reference_response: {{catalog: simulated-responses, band: band_858}}

site_spectra:  # sand brightens through the red, so the two red bands differ even between perfect sensors
  - {{catalog: simulated-desert-summer}}
  - {{catalog: simulated-desert-winter}}
"""


def prepare(workspace: Path) -> list[Path]:
    """Write and catalogue the simulated inputs, and return the spec."""
    folder = workspace / "inputs" / "desert"
    folder.mkdir(parents=True, exist_ok=True)

    def add(name: str, kind: str, text: str, description: str, **options: str) -> None:
        file = folder / f"{name}.csv"
        file.write_text(text, encoding="utf-8")
        add_input(workspace, name, kind, file, options, description=description)

    for seed, (name, (sensor, overpasses)) in enumerate(_SERIES.items()):
        table = as_csv(simulate_views(sensor, overpasses, seed=seed))
        called = f"simulated {name} sensor"
        add(f"simulated-desert-{name}", "observations", table, "Simulated views of a desert", sensor=called)

    nm = np.arange(400.0, 1001.0)
    for season, shift in (("summer", -15), ("winter", 15)):
        spectrum = _table(wavelength_nm=nm, reflectance=sand_spectrum(nm + shift))
        add(f"simulated-desert-{season}", "spectrum", spectrum, f"The simulated desert's spectrum in {season}")
    responses = {f"band_{centre}": np.exp(-0.5 * ((nm - centre) / 5) ** 2) for centre in (650, 665, 858, 865)}
    table = _table(wavelength_nm=nm, **responses)
    add("simulated-responses", "response", table, "The simulated sensors' responses", band="band_665")

    spec = workspace / "flows" / "demo-matchup.yaml"
    spec.parent.mkdir(exist_ok=True)
    spec.write_text(_SPEC, encoding="utf-8")
    return [spec]


def _table(**columns: np.ndarray) -> str:
    rows = (",".join(f"{value:.5f}" for value in row) for row in zip(*columns.values(), strict=True))
    return "\n".join([",".join(columns), *rows, ""])

"""The same ratios over Libya-4 and Dome C, their combination, and faults put into real records.

python -m benchmarks.matchup_sites
"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import shallowrs
from benchmarks.measure import DATA

SITES = {"Libya4": DATA / "libya4/dimitri", "DomeC": DATA / "domec"}
# Each sensor's file, and its bands' wavelengths and numbers.
SENSORS = {
    "MERIS": ("MERIS_3rd_Reprocessing", {"red": (665, 6), "nir": (865, 12)}),
    "MODISA": ("MODISA_Collection_5", {"red": (646, 20), "nir": (857, 21)}),
    "PARASOL": ("PARASOL_Calibration_1", {"red": (670, 3), "nir": (865, 6)}),
    "VEGETATION": ("VEGETATION_Calibration_1", {"red": (645, 1), "nir": (835, 2)}),
}
PAIRS = [("MERIS", "MODISA"), ("MERIS", "PARASOL"), ("MERIS", "VEGETATION"), ("PARASOL", "MODISA")]


def matchup(sensor: str, reference: str, site: str) -> dict[str, Any]:
    def views(name: str) -> dict[str, Path]:
        return {"path": SITES[site] / f"{SENSORS[name][0]}_{site}.sav"}

    bands: dict[str, dict[str, Any]] = {"red": {}, "nir": {}}
    for side, name in (("sensor", sensor), ("reference", reference)):
        for band, (nm, number) in SENSORS[name][1].items():
            bands[band] |= {side: nm, f"{side}_response": {"path": DATA / f"libya4/srf/RSR_{name}_BAND_{number}.txt"}}
    return {
        "kind": "matchup",
        "name": f"{sensor}-{reference}-{site}",
        "sensor": views(sensor),
        "reference": views(reference),
        "brdf": {"name": site, "observations": views("PARASOL")},
        "bands": [{"name": name} | band for name, band in bands.items()],
        "site_spectra": [{"path": SITES[site] / f"TOA_{site}.txt"}],
    }


def sites(workspace: Path) -> None:
    specs = [matchup(*pair, site) for pair in PAIRS for site in SITES]
    for spec in specs[-len(SITES) :]:  # neither has a band near the red to mend Libya-4's spectrum by
        del spec["bands"][0]
    for spec in specs:
        shallowrs.run(spec, workspace, prefect=False)
    matchups = [{"matchup": {"catalog": spec["name"]}} for spec in specs]
    result = shallowrs.run({"kind": "intercomparison", "name": "all", "matchups": matchups}, workspace, prefect=False)
    print(result.status, *(gate.message for gate in result.gates if not gate.passed))
    product = xr.open_zarr(result.product).reset_coords(drop=True)
    for prefix in ("site_", "pair_", "closure"):
        names = [name for name in product.data_vars if str(name).startswith(prefix)]
        print(product[names].to_dataframe().round(4).to_string())


def faults(workspace: Path) -> None:
    tables = {"sensor": pd.read_csv(DATA / "libya4/meris.csv"), "reference": pd.read_csv(DATA / "libya4/modis.csv")}
    cases = {
        "none": ((), np.ones_like),
        "both lose 1% a year": (tuple(tables), lambda year: 0.99 ** (year - 2006)),
        "the reference loses 1% a year": (("reference",), lambda year: 0.99 ** (year - 2006)),
        "the sensor steps by 3% in mid-2006": (("sensor",), lambda year: 1 + 0.03 * (year > 2006.5)),
    }
    for case, (sides, factor) in cases.items():
        spec = {"kind": "matchup", "name": "fault", "brdf": {"catalog": "Libya4"}}
        spec["bands"] = [{"name": "nir", "sensor": 865, "reference": 857}]
        for side, table in tables.items():
            changed = {name: table[name] * factor(table.decimal_year) for name in table.filter(regex="rho|std")}
            table.assign(**changed if side in sides else {}).to_csv(workspace / f"{side}.csv", index=False)
            spec[side] = {"path": workspace / f"{side}.csv"}
        found = xr.open_zarr(shallowrs.run(spec, workspace, prefect=False).product).isel(band=0, step=0).load()
        epoch, stepped = (found[name].values.astype("datetime64[D]") for name in ("epoch", "step_time"))
        drift = f"drift {found.drift_per_year:+.2%} +/- {found.drift_uncertainty:.2%}"
        print(f"{case}: ratio {found.ratio:.4f} on {epoch}, {drift}, step {found.step_size:+.1%} on {stepped}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sites(Path(scratch))
        faults(Path(scratch))

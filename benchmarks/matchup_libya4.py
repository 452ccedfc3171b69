"""Couples and ratios over Libya-4, through whole jobs.

python -m benchmarks.matchup_libya4
"""

from __future__ import annotations

import tempfile
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import shallowrs
from benchmarks.measure import DATA

SITE = DATA / "libya4"
TWO_BANDS, THREE_BANDS = [670, 865], [565, 670, 865]
SHOWN = ["ratio", "ratio_uncertainty", "ratio_unadjusted", "scatter", "drift_per_year", "drift_uncertainty"]


def cases(folder: Path) -> dict[str, dict[str, Any]]:
    table = pd.read_csv(SITE / "vegetation.csv")
    for name, half in table.groupby(table.decimal_year.gt(2006.5).map({True: "late", False: "early"})):
        half.to_csv(folder / f"{name}.csv", index=False)
    meris = {
        "sensor": {"path": SITE / "meris.csv"},
        "reference": {"path": SITE / "modis.csv"},
        "bands": [{"name": "red", "sensor": 665, "reference": 646}, {"name": "nir", "sensor": 865, "reference": 857}],
    }
    vegetation = {
        "sensor": {"path": folder / "late.csv"},
        "reference": {"path": folder / "early.csv"},
        "bands": [{"name": "red", "sensor": 645, "reference": 645}, {"name": "nir", "sensor": 835, "reference": 835}],
    }
    three = {"criterion": {"bands": THREE_BANDS}}
    return {
        "meris-modis": meris,
        "meris-modis-three-bands": meris | three,
        "meris-modis-cloudy-brdf": meris | {"brdf": {"observations": {"path": SITE / "parasol_unscreened.csv"}}},
        "vegetation": vegetation,
        "vegetation-three-bands": vegetation | three,
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        brdf = {"name": "libya4-brdf", "observations": {"path": SITE / "parasol.csv"}}
        for name, case in cases(Path(scratch)).items():
            spec = {"kind": "matchup", "name": name, "brdf": brdf, "criterion": {"bands": TWO_BANDS}} | case
            result = shallowrs.run(spec, scratch, prefect=False)
            product = xr.open_zarr(result.product).reset_coords(drop=True)
            print(f"\n{name}: {result.status}", *(gate.message for gate in result.gates if not gate.passed), sep="\n")
            print((result.product.parent / "methods.csv").read_text(), product[SHOWN].to_pandas().round(4).to_string())
            print(product["uncertainty_budget"].to_pandas().T.round(4).to_string())

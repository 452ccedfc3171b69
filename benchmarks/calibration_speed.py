"""Applying a catalogued calibration to a large BIL cube, against copying that cube to two Zarr arrays.

The cube is a simulated flight line, tiled, with noise: 288 float32 bands, 1,440 pixels across. The calibration is the
whole command, with its digest of the input, overviews, gates and report. It is set against rioxarray's copy, and
against one through its own reader and writer.
"""

from __future__ import annotations

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import yaml

import shallowrs
from benchmarks.measure import SHALLOWRS, Cost, Row, copied, in_turns, timed
from shallowrs.atmosphere import Bands
from shallowrs.simulation.flight_line import simulate_flight_line, write_field_spectrum

GIGABYTES, BANDS, TILE, TILES_ACROSS = 4, 288, 120, 12
DISK_PER_CUBE = 3.1  # the cube, its two products with their overviews, and room to spare
COPIES = {
    "copy to two Zarr arrays": """
import sys, rioxarray, xarray
scene = rioxarray.open_rasterio(sys.argv[1], chunks=(-1, 32, -1), lock=False).drop_attrs()
xarray.Dataset({"radiance": scene, "reflectance": scene}).to_zarr(sys.argv[2])
""",
    "the same by our reader and writer": """
import sys, pathlib, xarray
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.store.dataset import write_dataset
scene = open_scene(sys.argv[1])
write_dataset(xarray.Dataset({"radiance": scene, "reflectance": scene}), pathlib.Path(sys.argv[2]), 3)
""",
}


def measure(folder: Path, scale: float) -> list[Row]:
    """The cube is smaller than `scale` asks where the disk would not hold it; the row gives its size."""
    gigabytes = min(GIGABYTES * scale, shutil.disk_usage(folder).free / 1e9 / DISK_PER_CUBE)
    prepare(folder, gigabytes)

    def apply() -> Cost:
        shutil.rmtree(folder / "workspace", ignore_errors=True)
        shutil.copytree(folder / "calibrated", folder / "workspace")
        return timed(*SHALLOWRS, "run", folder / "large.yaml", "--workspace", folder / "workspace")

    *copies, applied = in_turns(
        *(partial(copied, each, folder / "large.img") for each in COPIES.values()), apply, rounds=3 if scale == 1 else 1
    )
    work = f"Applying a calibration to a {gigabytes:.2g} GB BIL cube"
    return [Row(work, applied, *baseline) for baseline in zip(COPIES, copies, strict=True)]


def prepare(folder: Path, gigabytes: float) -> None:
    """Calibrate a small line, and write the large one with its spec."""
    line = simulate_flight_line(TILE, Bands(np.linspace(370, 980, BANDS), np.full(BANDS, 5.0)))
    common = {"kind": "calibration", "radiance_units": "W/m2/sr/um", "acquisition": {"sensor_altitude_m": 3000}}
    targets = [
        {"name": name, "reflectance": {"path": write_field_spectrum(name, folder / f"{name}.csv")}}
        | {"point": {"row": row, "column": column}}
        for name, (row, column) in line.tarps.items()
    ]
    small = {"name": "tarps", "scene": {"path": line.write(folder / "small.img")}, "targets": targets}
    shallowrs.run(common | small, folder / "calibrated", prefect=False)

    strip = np.tile(line.measured.astype("<f4"), TILES_ACROSS).transpose(1, 0, 2)
    lines, rng = round(gigabytes * 1e9 / strip[0].nbytes), np.random.default_rng(0)
    with (folder / "large.img").open("wb") as file:
        for row in range(lines):
            (strip[row % TILE] + 0.1 * rng.random(strip[0].shape, np.float32)).tofile(file)
    fields = dict(entry.split(" = ") for entry in (folder / "small.hdr").read_text().splitlines()[1:])
    fields |= {"samples": TILE * TILES_ACROSS, "lines": lines, "data type": 4}
    del fields["data gain values"]
    (folder / "large.hdr").write_text("ENVI\n" + "".join(f"{key} = {value}\n" for key, value in fields.items()))
    large = {"name": "large", "scene": {"path": "large.img"}, "calibration": {"catalog": "tarps"}}
    (folder / "large.yaml").write_text(yaml.safe_dump(common | large))

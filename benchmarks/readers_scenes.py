"""How fast scenes are read, against rioxarray on the same simulated files.

    python -m benchmarks.readers_scenes [--megabytes 500]

Both sides give scaled float32 in the same chunks, on one thread. Figures are CPU time, so a busy machine counts little.
"""

from __future__ import annotations

import argparse
import math
import resource
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import rasterio
import rioxarray
import xarray as xr
from affine import Affine

from shallowrs.readers.scenes.opening import open_scene

SAMPLES, BANDS = 600, 425


def write_geotiff(folder: Path, megabytes: int) -> Path:
    side = math.isqrt(megabytes * 2**20 // 8)
    profile = {"width": side, "height": side, "count": 4, "dtype": "uint16", "tiled": True, "compress": "deflate"}
    noise = np.random.default_rng(0).integers(900, 1100, (4, 256, side), dtype="u2")
    path = folder / "tile.tif"
    with rasterio.open(path, "w", crs="EPSG:32755", transform=Affine(10, 0, 3e5, 0, -10, 8e6), **profile) as file:
        for top in range(0, side, 256):
            file.write(noise[:, : side - top], window=((top, min(top + 256, side)), (0, side)))
    return path


def write_envi(folder: Path, megabytes: int, interleave: str) -> Path:
    line = np.random.default_rng(0).random(SAMPLES * BANDS, dtype="f4").tobytes()
    lines, path = megabytes * 2**20 // len(line), folder / "line.img"
    with path.open("wb") as file:
        file.writelines([line] * lines)
    fields = {"samples": SAMPLES, "lines": lines, "bands": BANDS, "data type": 4, "interleave": interleave}
    path.with_suffix(".hdr").write_text("ENVI\n" + "".join(f"{name} = {value}\n" for name, value in fields.items()))
    return path


def scenes(folder: Path, megabytes: int) -> Iterator[tuple[str, Path, int]]:
    yield "GeoTIFF, 4 bands, deflated", write_geotiff(folder, megabytes), 4
    for interleave in ("bil", "bsq", "bip"):
        yield f"ENVI {interleave.upper()}, {BANDS} bands", write_envi(folder, megabytes, interleave), BANDS


def seconds_to_read(scene: xr.DataArray) -> float:
    started = time.process_time()
    scene.data.map_blocks(lambda chunk: chunk[:1, :1, :1].copy(), chunks=(1, 1, 1)).compute(scheduler="synchronous")
    return time.process_time() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=500, help="the size of each scene's stored values")
    megabytes = parser.parse_args().megabytes
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    with tempfile.TemporaryDirectory() as folder, rasterio.Env(GDAL_CACHEMAX=128 * 2**20):
        for name, path, bands in scenes(Path(folder), megabytes):
            scene = open_scene(path, wavelengths_nm=np.linspace(400, 900, bands).tolist(), scale=1e-4, nodata=0)
            ours = seconds_to_read(scene)
            with rioxarray.open_rasterio(
                path, chunks=dict(zip(scene.dims, scene.data.chunksize, strict=True))
            ) as plain:
                theirs = seconds_to_read(plain.astype("f4").where(plain != 0) * np.float32(1e-4))
            print(f"{name:28} {ours:6.2f} s, rioxarray {theirs:6.2f} s: {ours / theirs:.2f} of its time")
    print(f"Peak memory of both: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MiB")


if __name__ == "__main__":
    main()

"""Scenes of any size, made by repeating a smaller one with noise."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import rasterio
from rasterio.windows import Window

from benchmarks.measure import DATA

LIZARD = DATA / "lizard" / "scene.tif"
BAND_NUMBERS, WAVELENGTHS_NM = [2, 3, 4, 8], [492, 560, 665, 833]  # its blue, green, red and near infrared
FOUR_BANDS = {"wavelengths_nm": WAVELENGTHS_NM, "units": "reflectance", "scale": 1e-4}
_DEFLATED = {"tiled": True, "blockxsize": 512, "blockysize": 512, "compress": "deflate", "zlevel": 1, "bigtiff": "yes"}


def write_repeated(source: Path, path: Path, side: int, bands: Sequence[int] | None = None) -> Path:
    """A tiled, deflated GeoTIFF whose corner lies where the source's does. Noise keeps the repeats from being equal."""
    with rasterio.open(source) as file:
        pixels, place = file.read(bands)[:, :1024, :1024], (file.crs, file.transform)
    rng, size = np.random.default_rng(0), (side, side, len(pixels))
    with rasterio.open(path, "w", "GTiff", *size, *place, pixels.dtype, num_threads="all_cpus", **_DEFLATED) as scene:
        for top in range(0, side, 1024):
            for left in range(0, side, 1024):
                rows, columns = (np.arange(start, min(start + 1024, side)) for start in (top, left))
                piece = pixels.take(rows, 1, mode="wrap").take(columns, 2, mode="wrap")
                noisy = piece + rng.integers(0, 7, piece.shape, piece.dtype)
                scene.write(noisy, window=Window(left, top, len(columns), len(rows)))
    return path

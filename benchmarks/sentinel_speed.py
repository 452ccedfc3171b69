"""A Sentinel-2 delivery in JPEG 2000: whole, against copying the bands it uses to Zarr; cropped, against a GeoTIFF."""

from __future__ import annotations

import math
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from affine import Affine

from benchmarks.measure import Row, in_turns, job, python
from benchmarks.scenes import LIZARD
from shallowrs.readers.scenes.opening import open_scene

SIDE, CROP_SIDE, CROP_CORNER = (
    10_980,
    1000,
    2040,
)  # pixels. The crop starts at an island, and, as most do, lies across tiles
# By band, its pixel in metres and the side of its JPEG 2000 tiles, in the order of Lizard's own bands.
BANDS = {"B01": (60, 192)} | dict.fromkeys(("B02", "B03", "B04"), (10, 1024))
BANDS |= dict.fromkeys(("B05", "B06", "B07"), (20, 640)) | {"B08": (10, 1024), "B8A": (20, 640)}
BANDS |= dict.fromkeys(("B09", "B10"), (60, 192)) | dict.fromkeys(("B11", "B12"), (20, 640))
USED = ("B01", "B02", "B03", "B04", "B05", "B08", "B11")
METADATA = """<Product><SPACECRAFT_NAME>Sentinel-2A</SPACECRAFT_NAME>
<QUANTIFICATION_VALUE>10000</QUANTIFICATION_VALUE></Product>"""
COPY = """
import sys, rioxarray
for number, file in enumerate(sys.argv[2:]):
    band = rioxarray.open_rasterio(file, chunks=True, lock=False)
    band.astype("float32").to_dataset(name="scene").to_zarr(sys.argv[1], group=str(number))
"""


def measure(folder: Path, scale: float) -> list[Row]:
    side = round(SIDE * math.sqrt(min(scale, 1)) / 6) * 6
    delivery = write_delivery(folder / "tile.SAFE", side)
    whole = [_whole(delivery, side)] if scale <= 1 else []  # no tile is larger
    return [*whole, _cropped(delivery, round(CROP_SIDE * math.sqrt(max(scale, 1))))]


def _whole(delivery: Path, side: int) -> Row:
    files = [file for file in delivery.rglob("*.jp2") if file.stem in USED]
    copy = python(COPY, delivery.with_name("copy.zarr"), *files)
    cost = job(_spec({"path": delivery}), delivery.with_name("workspace"))
    return Row(f"Bathymetry, a Sentinel-2 `.SAFE` of {side**2 / 1e6:.0f} megapixels", cost, "copy to Zarr", copy)


def _cropped(delivery: Path, side: int) -> Row:
    """The GeoTIFF is deflated, and holds the same counts in all 13 bands."""
    grid, cut = open_scene(delivery).rio.transform(), delivery.with_name("crop.tif")
    (west, north), (east, south) = (grid @ (corner, corner) for corner in (CROP_CORNER, CROP_CORNER + side))
    crop = {"path": delivery, "crop": [west, south, east, north]}
    scene = open_scene(**crop)
    (scene * 10_000).round().astype(np.uint16).drop_attrs(deep=False).rio.to_raster(cut, tiled=True, compress="deflate")
    same = {"path": cut, "wavelengths_nm": scene["wavelength"].values.tolist(), "units": "reflectance", "scale": 1e-4}
    ours, plain = in_turns(*(partial(job, _spec(each), delivery.with_name("workspace")) for each in (crop, same)))
    return Row(f"Bathymetry, a {side / 100:.0f} km crop of the `.SAFE`", ours, "the same crop as a GeoTIFF", plain)


def _spec(scene: dict[str, object]) -> dict[str, object]:
    return {"kind": "bathymetry", "name": "tile", "scene": scene}


def write_delivery(folder: Path, side_10_m: int) -> Path:
    """Lizard Island repeated, with noise, in the layout and the lossless coding of Level-1C."""
    images, rng = folder / "GRANULE" / "tile" / "IMG_DATA", np.random.default_rng(0)
    images.mkdir(parents=True)
    (folder / "MTD_MSIL1C.xml").write_text(METADATA)
    with rasterio.open(LIZARD) as source:
        for number, (name, (metres, tile)) in enumerate(BANDS.items(), start=1):
            step = metres // 10
            side = side_10_m // step
            piece = source.read(number, window=((0, 1020), (0, 1020)))[step // 2 :: step, step // 2 :: step]
            pixels = np.tile(piece, (11, 11))[:side, :side] + rng.integers(0, 7, (side, side), np.uint16)
            place = source.crs, source.transform @ Affine.scale(step)
            coding = {"reversible": True, "quality": 100, "blockxsize": tile, "blockysize": tile}
            with rasterio.open(
                images / f"{name}.jp2", "w", "JP2OpenJPEG", side, side, 1, *place, "uint16", **coding
            ) as file:
                file.write(pixels, 1)
    return folder

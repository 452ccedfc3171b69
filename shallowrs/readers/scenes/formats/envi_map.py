"""Where an ENVI cube lies: its `map info`, and the fields that name its projection."""

from __future__ import annotations

import re
import uuid

from affine import Affine

from shallowrs.errors import InputError
from shallowrs.readers.scenes.formats.envi_header import Header
from shallowrs.readers.scenes.gdal import quiet_gdal
from shallowrs.readers.scenes.layout import Grid
from shallowrs.readers.tables.numbers import any_number


def mapped_grid(header: Header, height: int, width: int, assumptions: list[str]) -> Grid:
    items = header.items("map info")
    if not items:
        return Grid(height, width)
    placed = [item for item in items if "=" not in item]
    named = {name.strip().lower(): value for name, _, value in (item.partition("=") for item in items if "=" in item)}
    values = [any_number(item) for item in (*placed[1:7], named.get("rotation", "0"))]
    numbers = [value for value in values if value is not None and abs(value) < 1e12]
    if len(numbers) != 7 or min(map(abs, numbers[4:6])) < 1e-12:
        raise header.error("`map info` does not give a reference pixel, its place and the size of a pixel")
    column, row, easting, northing, across, down, rotation = numbers
    # The reference pixel counts from 1 at the image's outer corner, and the grid turns anticlockwise about it.
    # GDAL writes a grid whose rows run northwards as a rotation of 180.
    turned = Affine.scale(1, -1) if abs(rotation) == 180 else Affine.rotation(rotation)
    transform = Affine.translation(easting, northing) @ turned @ Affine.scale(across, -down)
    if placed[0].upper() == "UTM" and len(placed) == 9 and "coordinate system string" not in header.fields:
        items = [*placed, "WGS-84", *items[9:]]
        assumptions.append("`map info` names no datum: WGS 84 is assumed.")
    crs = _crs(header, items)
    if crs is None:
        assumptions.append("`map info` names no projection that is known, so the scene has no CRS.")
    return Grid(height, width, transform @ Affine.translation(1 - column, 1 - row), crs)


def _crs(header: Header, map_info: list[str]) -> str | None:
    """GDAL knows ENVI's names of datums and projections, so it is asked about a one-pixel cube that has them."""
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, RasterioError
    from rasterio.io import MemoryFile

    from shallowrs.readers.vectors.coordinates import horizontal_crs

    fields = {name: header.text(name) for name in ("projection info", "coordinate system string")}
    fields["map info"] = ", ".join(map_info)
    lines = ["ENVI", "samples = 1", "lines = 1", "bands = 1", "data type = 4", "interleave = bsq"]
    lines += [f"{name} = {{{re.sub(r'[^ -z]', '', value)[:8000]}}}" for name, value in fields.items() if value]
    folder = uuid.uuid4().hex
    try:
        with (
            quiet_gdal(),
            MemoryFile("\n".join([*lines, ""]).encode(), dirname=folder, filename="cube.hdr"),
            MemoryFile(bytes(4), dirname=folder, filename="cube.img") as cube,
            cube.open(driver="ENVI") as file,
        ):
            return horizontal_crs(file.crs.to_wkt(), header.file) if file.crs else None
    except (InputError, RasterioError, CRSError, CPLE_BaseError):
        return None

"""PRISMA's HDF-EOS files, whose cubes are described by the file's own attributes and not by the CF conventions."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

import numpy as np
from affine import Affine

from shallowrs.errors import InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.formats import gridded
from shallowrs.readers.scenes.layout import Acquisition, Band, Grid, Layout
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.times import iso_utc

_CUBE = re.compile(r"PRS_(L1|L2[BCD])_H(?:CO|RC)/Data Fields/(VNIR|SWIR)_Cube")
_FULL_SCALE = 65535
_PIXEL_M = 30


def find(contents: Contents) -> Member | None:
    return gridded.find(contents) if contents.path.suffix.lower() == ".he5" else None


parts = gridded.parts


def read(store: Member, contents: Contents) -> Layout:
    """The visible and near-infrared cube, unless `variable` names another. Any other HDF-EOS file is read as NetCDF."""
    groups = gridded.groups_of(store)
    swath = next((path for path in groups if _CUBE.search(f"{path}/VNIR_Cube") and "_HCO/" in path), None)
    wanted = contents.variable or "VNIR_Cube"
    cube = _CUBE.search(path := wanted if "/" in wanted else f"{swath}/{wanted}")
    if swath is None or cube is None:
        return gridded.layout_among(groups, store, contents)
    level, part = cube[1], cube[2].title()
    attrs = groups["/"].attrs
    layout = gridded.layout_among(groups, store, replace(contents, variable=path, band_axis=1))
    units, gain, offset = _radiometry(attrs, level, part)
    bands = [replace(band, gain=gain, offset=offset, nodata=(0,)) for band in layout.bands]
    grid = _map_grid(attrs, layout.grid, store) if level == "L2D" else layout.grid
    assumptions = [] if contents.variable else ["The VNIR cube is read; `variable: SWIR_Cube` says otherwise."]
    return replace(
        layout,
        format=f"PRISMA {level}, {cube[2]}",
        grid=grid,
        bands=tuple(_with_wavelengths(bands, attrs, part)),
        units=units,
        acquisition=Acquisition(
            sensor="prisma",
            time=iso_utc(str(attrs.get("Product_StartTime", ""))),
            sun_zenith=_number(attrs, "Sun_zenith_angle"),
            sun_azimuth=_number(attrs, "Sun_azimuth_angle"),
        ),
        assumptions=(*assumptions, *(() if grid.crs else layout.assumptions)),
    )


def _radiometry(attrs: dict[Any, Any], level: str, part: str) -> tuple[str | None, float, float]:
    if level == "L1" and (factor := _number(attrs, f"ScaleFactor_{part}")):
        return "radiance", 1 / factor, -(_number(attrs, f"Offset_{part}") or 0)
    least, most = _number(attrs, f"L2Scale{part}Min") or 0, _number(attrs, f"L2Scale{part}Max")
    if most is None or most <= least:
        return None, 1.0, 0.0
    return "radiance" if level == "L2B" else "reflectance", (most - least) / _FULL_SCALE, least


def _with_wavelengths(bands: list[Band], attrs: dict[Any, Any], part: str) -> list[Band]:
    """Bands that were not acquired are listed at 0 nm."""
    centres, widths = (np.ravel(attrs.get(f"List_{name}_{part}", [])) for name in ("Cw", "Fwhm"))
    if len(centres) != len(bands) or centres.dtype.kind not in "iuf":
        return bands
    widths = widths if len(widths) == len(bands) and widths.dtype.kind in "iuf" else np.full(len(bands), np.nan)
    return [
        replace(band, wavelength=float(centre), fwhm=float(width)) if centre > 0 else replace(band, bad=True)
        for band, centre, width in zip(bands, centres, widths, strict=True)
    ]


def _map_grid(attrs: dict[Any, Any], grid: Grid, store: Member) -> Grid:
    """The corners are centres of pixels."""
    from shallowrs.readers.vectors.coordinates import horizontal_crs

    code = _number(attrs, "Epsg_Code")
    west, north = (_number(attrs, f"Product_ULcorner_{axis}") for axis in ("easting", "northing"))
    if not code or west is None or north is None:
        return grid
    east = _number(attrs, "Product_LRcorner_easting")
    if east is not None and abs((east - west) / _PIXEL_M + 1 - grid.width) > 1:
        cause = f"its corners do not span its {grid.width} columns of {_PIXEL_M} m"
        raise InputError(cause, file=store.path, fix="Use the product as it was delivered")
    transform = Affine(_PIXEL_M, 0, west - _PIXEL_M / 2, 0, -_PIXEL_M, north + _PIXEL_M / 2)
    return replace(grid, transform=transform, crs=horizontal_crs(f"EPSG:{code:.0f}", store.path))


def _number(attrs: dict[Any, Any], name: str) -> float | None:
    values = np.ravel(attrs.get(name, []))
    return any_number(str(values[0])) if values.size == 1 else None

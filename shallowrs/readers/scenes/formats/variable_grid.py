"""Where a NetCDF or Zarr variable lies: its coordinates and its grid mapping."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from shallowrs.errors import InputError
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.layout import Grid
from shallowrs.readers.vectors.coordinates import LON_LAT, horizontal_crs

_CRS_ATTRIBUTES = ("crs", "proj4_string", "proj:code", "proj:epsg")


def grid_of(
    variable: xr.Variable,
    dims: list[str],
    everything: dict[str, xr.Variable],
    attrs: Mapping[str, Any],
    contents: Contents,
    assumptions: list[str],
) -> tuple[Grid, bool]:
    """The grid with north up, and whether the file's rows must be reversed for that."""
    height, width = (variable.sizes[dim] for dim in dims[-2:])
    names = (str(variable.attrs.get("grid_mapping")), "spatial_ref", "crs")
    mapping = next((everything[name].attrs for name in names if name in everything), {})
    crs = _crs(mapping, {**attrs, **variable.attrs}, contents)
    y, x = (_axis(everything.get(dim), variable.sizes[dim]) for dim in dims[-2:])
    stated = str(mapping.get("GeoTransform", "")).split()
    transform = Affine.from_gdal(*map(float, stated)) if len(stated) == 6 else None
    if x and y and not (transform and (transform.b or transform.d)):
        transform = Affine(x[1], 0, x[0], 0, y[1], y[0])
        if crs is None and _is_longitude(dims[-1], everything[dims[-1]]):
            crs = LON_LAT
            assumptions.append("Latitude and longitude are on WGS 84.")
    if transform is None or (crs is None and (transform.a, transform.e) == (1, 1)):
        assumptions.append("The grid has no evenly spaced map coordinates, so they are columns and rows.")
        return Grid(height, width), False
    if crs and CRS(crs).is_geographic and transform.c + transform.a / 2 >= 180:  # longitudes of 0 to 360
        transform = Affine.translation(-360, 0) @ transform
    flipped = transform.e > 0 and not (transform.b or transform.d)
    return Grid(height, width, transform @ Affine(1, 0, 0, 0, -1, height) if flipped else transform, crs), flipped


def _is_longitude(name: str, coordinate: xr.Variable) -> bool:
    return name.lower().startswith("lon") or str(coordinate.attrs.get("units")).lower().startswith("degree")


def _axis(coordinate: xr.Variable | None, size: int) -> tuple[float, float] | None:
    """The outer edge and the step of evenly spaced centres."""
    if coordinate is None or coordinate.shape != (size,) or size < 2 or coordinate.dtype.kind not in "iuf":
        return None
    stored = coordinate.values
    centres = stored.astype(float) * scalar(coordinate.attrs.get("scale_factor", 1))
    centres += scalar(coordinate.attrs.get("add_offset", 0))
    centres *= 1000 if str(coordinate.attrs.get("units")).lower() == "km" else 1
    step = float(centres[-1] - centres[0]) / (len(centres) - 1)
    rounding = np.spacing(np.abs(centres).max().astype(stored.dtype)) if stored.dtype.kind == "f" else 0
    slack = abs(step) / 100 + 2 * float(rounding)
    return (float(centres[0]) - step / 2, step) if step and (np.abs(np.diff(centres) - step) <= slack).all() else None


def _crs(mapping: Mapping[str, Any], attrs: Mapping[str, Any], contents: Contents) -> str | None:
    try:
        return horizontal_crs(CRS.from_cf(dict(mapping)), contents.path)
    except (CRSError, KeyError, InputError):
        named = (source[key] for source in (mapping, attrs) for key in _CRS_ATTRIBUTES if key in source)
        return next((horizontal_crs(str(name), contents.path) for name in named), None)


def scalar(value: Any) -> float:
    """An attribute's number, which files store alone or in an array of one."""
    return math.nan if value is None else float(np.ravel(value)[0])

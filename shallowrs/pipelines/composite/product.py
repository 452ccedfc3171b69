"""The variables of a composite: those of a bathymetry product, a count, and a table of its scenes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from shallowrs.bathymetry import Bands
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.bottom import BottomTypes, modal_filter, nearest_type
from shallowrs.bathymetry.flags import ABOUT_FLAGS
from shallowrs.pipelines.bathymetry.product import GRID, about_types
from shallowrs.pipelines.composite.grid import Grid
from shallowrs.reports.composite import SceneRow


@dataclass(frozen=True)
class Layers:
    depth: da.Array
    uncertainty: da.Array
    flags: da.Array
    scene_count: da.Array
    albedo: da.Array


def on_grid(grid: Grid, variables: dict[str, Any]) -> xr.Dataset:
    return xr.Dataset(variables, grid.blank().coords)


def maps(
    layers: Layers, grid: Grid, wavelengths: Sequence[float], datum: str, tide_m: float, reach_m: float
) -> xr.Dataset:
    about_depth = {
        "long_name": "depth below the vertical datum",
        "units": "m",
        "positive": "down",
        "ancillary_variables": "depth_uncertainty flags scene_count",
        "vertical_datum": datum,
        "tide_m": tide_m,  # the highest of the scenes'
        "deepest_reliable_depth_m": round(reach_m, 2),
    }
    about_albedo = {"long_name": "bottom albedo, corrected for the water column", "units": "1"}
    variables = {
        "depth": (GRID, layers.depth, about_depth),
        "depth_uncertainty": (GRID, layers.uncertainty, {"long_name": "one-sigma uncertainty of depth", "units": "m"}),
        "flags": (GRID, layers.flags, ABOUT_FLAGS),
        "scene_count": (GRID, layers.scene_count, {"long_name": "scenes that gave the pixel its depth", "units": "1"}),
        "bottom_reflectance": (("wavelength", *GRID), layers.albedo, about_albedo),
    }
    wavelength = ("wavelength", list(wavelengths), {"standard_name": "radiation_wavelength", "units": "nm"})
    return on_grid(grid, variables).assign_coords(wavelength=wavelength)


def type_map(product: xr.Dataset, types: BottomTypes, bands: Bands, grid: Grid) -> xr.Dataset:
    albedo, meta = product["bottom_reflectance"].data.rechunk({0: -1}), np.empty((0, 0), np.uint8)
    nearest = albedo.map_blocks(_nearest, types=types, bands=bands, drop_axis=0, meta=meta)
    typed = nearest.map_overlap(modal_filter, count=len(types.names), depth=1, boundary=0, meta=meta)
    return on_grid(grid, {"bottom_type": (GRID, typed, about_types(types))})


def _nearest(albedo: Floats, types: BottomTypes, bands: Bands) -> Integers:
    found, seen = np.zeros(albedo.shape[1:], np.uint8), np.isfinite(albedo).any(axis=0)
    if seen.any():
        found[seen] = nearest_type(albedo[:, seen], types, bands)
    return found


def scene_table(rows: Sequence[SceneRow]) -> xr.Dataset:
    columns = {
        "product": ("the scene's own bathymetry product", None),
        "time": ("when it was taken", None),
        "items": ("the STAC items that it was cut from", None),
        "tide": ("the water's height above the datum", "m"),
        "shift_east": ("how far it was moved east", "m"),
        "shift_north": ("how far it was moved north", "m"),
        "offset": ("added to its depths, after the scale", "m"),
        "scale": ("what its depths were multiplied by", "1"),
        "weight": ("its share of the composite's depths", "1"),
        "overruled": ("the share of its depths that the other scenes overruled", "1"),
    }
    variables = {
        f"scene_{name}": (
            "scene",
            [getattr(row, name) for row in rows],
            {"long_name": meaning} | ({"units": units} if units else {}),
        )
        for name, (meaning, units) in columns.items()
    }
    return xr.Dataset(variables, {"scene": [row.name for row in rows]})

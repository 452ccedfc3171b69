"""The variables of a bathymetry product."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import dask.array as da
import numpy as np
import xarray as xr

from shallowrs.bathymetry import make_maps
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.bottom import BottomTypes
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.flags import ABOUT_FLAGS
from shallowrs.bathymetry.local_sea import Around, LocalSea
from shallowrs.bathymetry.mapping import Maps, halo_of
from shallowrs.pipelines.bathymetry.chunks import Layers, Pair, map_with_halo
from shallowrs.pipelines.bathymetry.scene import Known, Scene
from shallowrs.pipelines.bathymetry.tuning import Tuned
from shallowrs.pipelines.tides import WaterLevel
from shallowrs.reports.true_colour import TRUE_COLOUR_ATTRIBUTES, Stretch

GRID = ("y", "x")


def by_chunk(scene: Scene, local_sea: LocalSea, halo: int, work: Callable[..., Layers]) -> list[da.Array]:
    """The layers that `work(pixels, known_flags, around, corner)` makes of each chunk with its halo."""
    return map_with_halo(partial(_flagged, work=work, known=scene.known), scene.array.data, halo, local_sea.part)


def _flagged(pixels: Floats, corner: Pair, local_sea: LocalSea, work: Callable[..., Layers], known: Known) -> Layers:
    return work(pixels, known.flags(pixels, corner), local_sea.over(corner, pixels.shape[1:]), corner)


def _layers(
    pixels: Floats, flags: Integers, around: Around, corner: Pair, mapper: Callable[..., Maps], stretch: Stretch
) -> Layers:
    maps = mapper(pixels, flags=flags, around=around, corner=corner)
    layers = [maps.depth, maps.uncertainty, maps.flags, maps.bottom_type, maps.bottom_reflectance]
    return [*layers, stretch.as_bytes(pixels), *([] if maps.doubt is None else [maps.doubt])]


def deepest_claimed(calibration: Calibration, tuned: Tuned | None) -> float:
    """The deepest depth that is claimed, under the water's surface."""
    return tuned.tuning.reach_m if tuned else calibration.deepest_reliable_depth


def lazy_product(
    scene: Scene,
    calibration: Calibration,
    local_sea: LocalSea,
    types: BottomTypes,
    tide: WaterLevel,
    tuned: Tuned | None,
    stretch: Stretch,
) -> tuple[xr.Dataset, da.Array | None]:
    """Also, with a tuning, the uncertainty that more soundings would take away."""
    tuning = tuned.tuning if tuned else None
    mapper = partial(make_maps, calibration=calibration, types=types, tide_m=tide.height_m, tuning=tuning)
    depth, uncertainty, flags, bottom_type, reflectance, true_colour, *doubt = by_chunk(
        scene, local_sea, halo_of(calibration, tuned=bool(tuned)), partial(_layers, mapper=mapper, stretch=stretch)
    )
    about_depth = {
        "long_name": "depth below the vertical datum",
        "units": "m",
        "positive": "down",
        "ancillary_variables": "depth_uncertainty flags",
        "vertical_datum": tide.datum,
        "tide_m": tide.height_m,
        "deepest_reliable_depth_m": round(deepest_claimed(calibration, tuned) - tide.height_m, 2),
    }
    variables = {
        "depth": (GRID, depth, about_depth),
        "depth_uncertainty": (GRID, uncertainty, {"long_name": "one-sigma uncertainty of depth", "units": "m"}),
        "flags": (GRID, flags, ABOUT_FLAGS),
        "bottom_type": (GRID, bottom_type, about_types(types)),
        "bottom_reflectance": (
            ("wavelength", *GRID),
            reflectance,
            {"long_name": "bottom albedo, corrected for the water column", "units": "1"},
        ),
        "true_colour": (("rgb", *GRID), true_colour, TRUE_COLOUR_ATTRIBUTES),
        "attenuation": (
            "wavelength",
            calibration.attenuation / (tuning.physics.scale if tuning else 1),
            {"long_name": "two-way attenuation", "units": "m-1"},
        ),
    }
    attributes = {"parameters": json.dumps(asdict(calibration.parameters))}
    if tuned:
        attributes["tuning"] = tuned.attribute
    wavelength = ("wavelength", scene.bands.visible_nm, {"standard_name": "radiation_wavelength", "units": "nm"})
    product = on_grid(scene, variables).assign_coords(wavelength=wavelength).assign_attrs(attributes)
    return product, next(iter(doubt), None)


def about_types(types: BottomTypes) -> dict[str, object]:
    return {
        "long_name": "bottom type",
        "flag_values": list(range(len(types.names) + 1)),
        "flag_meanings": " ".join(["none", *(re.sub(r"\W+", "_", name) or "_" for name in types.names)]),
    }


def on_grid(scene: Scene, variables: dict) -> xr.Dataset:
    grid = {name: coord for name, coord in scene.array.coords.items() if coord.dims in ((), ("y",), ("x",))}
    return xr.Dataset(variables, grid)


def class_table(types: BottomTypes, areas_m2: Floats) -> xr.Dataset:
    return xr.Dataset(
        {
            "bottom_class_name": ("bottom_class", list(types.names)),
            "bottom_class_area": ("bottom_class", areas_m2, {"long_name": "area of each bottom type", "units": "m2"}),
            "bottom_class_reflectance": (("bottom_class", "wavelength"), types.spectra, {"units": "1"}),
        },
        {"bottom_class": ("bottom_class", np.arange(1, len(types.names) + 1), {"long_name": "value of bottom_type"})},
    )

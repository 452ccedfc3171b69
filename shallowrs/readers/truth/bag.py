"""The Bathymetric Attributed Grid, in which hydrographic offices deliver surveys."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.hdf5 import opened_hdf5, top_names
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.scenes.rasters import open_raster


def recognises(path: Path) -> bool:
    return "BAG_root" in top_names(path)


def read(path: Path) -> Layout:
    """The elevation layer. It is in metres and positive up, even where the file's vertical CRS is named a depth."""
    with opened_hdf5(path) as file:
        is_refined = "BAG_root/varres_refinements" in file
    raster = open_raster(Member(path), "BAG")
    return Layout(
        format="BAG",
        grid=raster.grid,
        bands=(replace(raster.bands[0], name="elevation"),),
        pixels=raster,
        assumptions=("The BAG has several resolutions, and the coarsest is read.",) * is_refined,
        value_units="m",
        positive="up",
        files=(path,),
    )

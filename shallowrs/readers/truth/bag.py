"""The Bathymetric Attributed Grid, in which hydrographic offices deliver surveys."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path
from xml.parsers import expat

from shallowrs.errors import InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.hdf5 import opened_hdf5, top_names
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.scenes.rasters import open_raster

_LONGEST_XML = 10_000_000  # bytes; a survey's has some thousands
_UNDECODED = "\ufffd"


def recognises(path: Path) -> bool:
    return "BAG_root" in top_names(path)


def read(path: Path) -> Layout:
    """The elevation layer. It is in metres and positive up, even where the file's vertical CRS is named a depth."""
    with opened_hdf5(path) as file:
        is_refined = "BAG_root/varres_refinements" in file
        stored = file.get("BAG_root/metadata")
        xml = "" if stored is None else stored[:_LONGEST_XML].tobytes().decode(errors="replace").strip("\0 \r\n")
    # GDAL forgives many faults, so it goes first, unless it would quote bytes that rasterio cannot decode.
    if (not xml or _UNDECODED in xml) and (fault := _fault_of(xml)):
        raise _unplaced(path, fault)
    raster = open_raster(Member(path), "BAG")
    if raster.grid.transform is None:
        raise _unplaced(path, _fault_of(xml) or "gives no corners")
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


def _fault_of(xml: str) -> str | None:
    if not xml:
        return "is missing"
    if "<!ENTITY" in xml:
        return "declares entities, which are not read"
    try:
        expat.ParserCreate().Parse(xml.replace("&", " "), True)  # a bare & is common, and harmless
    except expat.ExpatError as error:
        return f"is damaged ({error})"
    if any(_UNDECODED in wkt for wkt in re.findall(r">[^<>\[]*\[\"[^<]*", xml)):
        return "has a coordinate system that is not UTF-8 text"
    return None


def _unplaced(path: Path, fault: str) -> InputError:
    cause = f"the BAG's XML metadata, which says where the grid lies, {fault}"
    return InputError(cause, file=path, fix="Copy it again, or export it anew from the survey, as BAG or GeoTIFF")

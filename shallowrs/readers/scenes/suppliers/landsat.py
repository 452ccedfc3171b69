"""Landsat Collections 1 and 2, Levels 1 and 2, by their MTL file."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import PurePosixPath

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.companions import Companions
from shallowrs.readers.scenes.labels import band_in_file_name
from shallowrs.readers.scenes.layout import Acquisition, Band, Layout, missing_band, zenith_of
from shallowrs.readers.scenes.masks import BQA, QA_PIXEL, with_mask
from shallowrs.readers.scenes.rasters import Raster, open_raster
from shallowrs.readers.scenes.sensors import known_sensor
from shallowrs.readers.scenes.stacks import stacked
from shallowrs.readers.scenes.suppliers.metadata import Metadata, read_metadata
from shallowrs.readers.scenes.suppliers.repackaged import VENDOR_FOLDER, renamed_images
from shallowrs.readers.tables.times import iso_utc

_MTL = re.compile(r"(.*)MTL\.(txt|xml|json)", re.IGNORECASE)
_QUALITY = "quality"
_QUALITY_FILE = re.compile(r"(?<![a-z])(QA_PIXEL|BQA)(?![a-z])", re.IGNORECASE)
# A Level-2 file repeats the Level-1 names and factors under other groups, so each is asked of its own.
_PRODUCT = ("PRODUCT_CONTENTS", "PRODUCT_METADATA")
_LEVEL_1 = ("LEVEL1_RADIOMETRIC_RESCALING", "RADIOMETRIC_RESCALING")
_LEVEL_2 = ("LEVEL2_SURFACE_REFLECTANCE_PARAMETERS",)


def find(contents: Contents) -> Member | None:
    products = {str(member.place.with_suffix("")): member for member in contents.named if _MTL.fullmatch(member.name)}
    return contents.only(list(products.values()))


def companions(named: PurePosixPath) -> list[Companions]:
    if not (mtl := _MTL.fullmatch(named.name)):
        return []
    above = [Companions(named.parent.parent)] if named.parent.name == VENDOR_FOLDER else []
    return [Companions(named.parent, mtl[1]), *above]


def parts(mtl: Member, contents: Contents) -> list[Member]:
    return [mtl, *_files(read_metadata(mtl), mtl, contents).values()]


def read(mtl: Member, contents: Contents) -> Layout:
    metadata = read_metadata(mtl)
    if metadata.text("SPACECRAFT_ID") is None:
        raise IncompleteError("the MTL is empty or damaged: it names no spacecraft", file=str(mtl), fix="Copy it again")
    instrument = f"{metadata.text('SPACECRAFT_ID')} {metadata.text('SENSOR_ID')}"
    sensor = known_sensor(instrument)
    if sensor is None:
        cause = f"the bands of {quoted(instrument)} are not known"
        raise InputError(cause, file=str(mtl), fix="Stack the bands in a GeoTIFF, and give `wavelengths_nm`")
    level = metadata.text("PROCESSING_LEVEL", *_PRODUCT) or metadata.text("DATA_TYPE", *_PRODUCT) or "L1"
    elevation = metadata.number("SUN_ELEVATION")
    units, groups, sun, assumptions = _radiometry(metadata, level, elevation, contents.units)
    names, files = _file_names(metadata), _files(metadata, mtl, contents)
    bands: list[Band] = []
    rasters: list[Raster] = []
    for known in (band for band in sensor.bands if band.name in names):
        suffix = f"BAND_{known.name[1:]}"
        band = Band(len(rasters), known.name, known.wavelength, known.fwhm, nodata=(0,))
        gain, offset = (metadata.needed(f"{units.upper()}_{term}_{suffix}", *groups) / sun for term in ("MULT", "ADD"))
        top = metadata.number(f"QUANTIZE_CAL_MAX_{suffix}", *groups) or metadata.number(f"QUANTIZE_CAL_MAX_{suffix}")
        band = replace(band, gain=gain, offset=offset, saturation=top or math.nan)
        if file := files.get(known.name):
            rasters.append(open_raster(file))
        bands.append(band if file else replace(band, missing=f"{mtl.place.parent}/{names[known.name]}"))
    if not bands:
        raise InputError("the MTL names no reflective band", file=str(mtl), fix="Use the MTL as it was delivered")
    if not rasters:
        raise missing_band(bands[0])
    stack = stacked(rasters)
    if any(file.name.lower() != names[band].lower() for band, file in files.items()):
        assumptions.append("The images are not named as in the MTL, and are matched to its bands by their numbers.")
    time = iso_utc(f"{metadata.text('DATE_ACQUIRED')}T{metadata.text('SCENE_CENTER_TIME')}")
    assumptions += [] if time else ["The MTL's date and time cannot be read, so the scene has none."]
    layout = Layout(
        format=f"Landsat Collection {(metadata.text('COLLECTION_NUMBER') or '1').lstrip('0')} {level}",
        grid=stack.grid,
        bands=tuple(bands),
        pixels=stack,
        units=units,
        acquisition=Acquisition(
            sensor=sensor.name,
            time=time,
            sun_zenith=zenith_of(elevation),
            sun_azimuth=metadata.number("SUN_AZIMUTH"),
        ),
        assumptions=(*assumptions, *stack.assumptions),
    )
    kind = BQA if metadata.text("FILE_NAME_BAND_QUALITY") else QA_PIXEL
    return with_mask(layout, [files[_QUALITY]] if _QUALITY in files else [], kind)


def _file_names(metadata: Metadata) -> dict[str, str]:
    names = {f"B{number}": metadata.text(f"FILE_NAME_BAND_{number}", *_PRODUCT) for number in range(1, 10)}
    if metadata.text("COLLECTION_NUMBER"):  # before the collections, the quality band had other bits
        quality = (metadata.text(key, *_PRODUCT) for key in ("FILE_NAME_QUALITY_L1_PIXEL", "FILE_NAME_BAND_QUALITY"))
        names[_QUALITY] = next(filter(None, quality), None)
    return {band: name for band, name in names.items() if name}


def _files(metadata: Metadata, mtl: Member, contents: Contents) -> dict[str, Member]:
    """The files that the MTL names; or, in a repackaged delivery, those that bear its bands' numbers."""
    names = _file_names(metadata)
    files = {band: file for band, name in names.items() if (file := contents.beside(mtl, name))}
    for image in [] if files else renamed_images(mtl, contents):
        band = _QUALITY if _QUALITY_FILE.search(image.name) else band_in_file_name(image.place.stem)
        if band in names and files.setdefault(band, image) != image:
            cause = f"{files[band].name} and {image.name} are the same band"
            raise InputError(cause, file=str(image.place.parent), fix="Keep one scene in a folder")
    return files


def _radiometry(
    metadata: Metadata, level: str, elevation: float | None, wanted: str | None
) -> tuple[str, tuple[str, ...], float, list[str]]:
    """The units, the groups with their factors, what to divide those by, and what that assumes."""
    if level.upper().startswith("L2"):
        return "reflectance", _LEVEL_2, 1.0, []
    if wanted == "radiance" or (elevation or 0) <= 0 or metadata.text("REFLECTANCE_MULT_BAND_2", *_LEVEL_1) is None:
        return "radiance", _LEVEL_1, 1.0, []
    assumption = "Top-of-atmosphere reflectance uses the sun's elevation at the centre of the scene."
    return "reflectance", _LEVEL_1, math.sin(math.radians(elevation or 0)), [assumption]

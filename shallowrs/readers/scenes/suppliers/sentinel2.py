"""Sentinel-2 Level-1C and Level-2A products in the SAFE format."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from affine import Affine

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member, members_of
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.companions import Companions
from shallowrs.readers.scenes.layout import Acquisition, Band, Grid, Layout, missing_band
from shallowrs.readers.scenes.masks import mask_files, with_mask
from shallowrs.readers.scenes.rasters import Raster, open_raster
from shallowrs.readers.scenes.sensors import SensorBand, find_sensor, known_sensor
from shallowrs.readers.scenes.signatures import RASTER_SUFFIXES
from shallowrs.readers.scenes.stacks import stacked
from shallowrs.readers.scenes.suppliers.metadata import number_at, parse_xml
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.times import iso_utc

_PRODUCT_FILES = ("MTD_MSIL1C.xml", "MTD_MSIL2A.xml")
_TILE_FILE = "MTD_TL.xml"
_LEVEL_2_NAME = re.compile(r"S2([A-D])_MSIL2A_\d{8}T\d{6}_N(0\d)(\d\d)_\w+\.SAFE")
_BAND_FILE = re.compile(r"(?:^|[_/])B(0[1-9]|1[0-2]|8A)(?:_(\d\d)m)?$")


def find(contents: Contents) -> Member | None:
    path = contents.path
    if product := contents.only([member for member in contents.named if member.name in _PRODUCT_FILES]):
        return product
    if _is_bare_extract(contents):
        return Member(path / _PRODUCT_FILES[1])
    if contents.is_bundle and path.name.upper().endswith((".SAFE", ".SAFE.ZIP")):
        cause = "the product has no MTD_MSIL1C.xml or MTD_MSIL2A.xml"
        raise IncompleteError(cause, file=path, fix="Copy the whole product")
    is_metadata = path.name in (_TILE_FILE, "manifest.safe")
    # Band files say nothing of their offset, so a folder of them is read with the product that it lies in.
    if not is_metadata and not (path.is_dir() and "GRANULE" in path.resolve().parts):
        return None
    files = (folder / name for folder in path.resolve().parents[:4] for name in _PRODUCT_FILES)
    above = next((Member(file) for file in files if file.is_file()), None)
    if above is None and is_metadata:
        cause = "this is a part of a Sentinel-2 product, without its MTD_MSIL1C.xml or MTD_MSIL2A.xml"
        raise InputError(cause, file=path, fix="Name the whole .SAFE folder or its zip")
    return above


def _is_bare_extract(contents: Contents) -> bool:
    """Whether someone kept one resolution of a Level-2A product, without its metadata. Its name gives the baseline."""
    if not (contents.path.is_dir() and _LEVEL_2_NAME.fullmatch(contents.path.name)):
        return False
    bands = [member for member in contents.named if _BAND_FILE.search(member.place.stem) and _is_image(member)]
    resolutions = {member.place.parent.name for member in bands}
    if resolutions == {"R10m"}:  # which is also how a copy looks when it has just begun
        return len(bands) == 4 and all("IMG_DATA" in member.place.parts for member in contents.named)
    return resolutions in ({"R20m"}, {"R60m"})


def _is_image(member: Member) -> bool:
    return "IMG_DATA" in member.place.parts and member.name.lower().endswith(RASTER_SUFFIXES)


def _implied_by_name(safe: Path) -> Element:
    match = _LEVEL_2_NAME.fullmatch(safe.name)
    assert match
    root = Element("")
    facts = {"SPACECRAFT_NAME": f"Sentinel-2{match[1]}", "PROCESSING_BASELINE": f"{match[2]}.{match[3]}"}
    for tag, text in (facts | {"BOA_QUANTIFICATION_VALUE": "10000"}).items():
        SubElement(root, tag).text = text
    for band_id in range(13 if match[2] >= "04" else 0):
        SubElement(root, "BOA_ADD_OFFSET", band_id=str(band_id)).text = "-1000"
    return root


def companions(named: PurePosixPath) -> list[Companions]:
    if named.name in (*_PRODUCT_FILES, "manifest.safe"):
        return [Companions(named.parent), Companions(named.parent / "GRANULE", deep=True)]
    if "GRANULE" not in named.parts or named.name.lower().endswith(RASTER_SUFFIXES):
        return []
    product = PurePosixPath(*named.parts[: named.parts.index("GRANULE")])
    kept = f"IMG_DATA/{named.name}/" if named.parent.name == "IMG_DATA" else "IMG_DATA/"
    granules = Companions(product / "GRANULE", test=lambda name: "IMG_DATA/" not in name or kept in name, deep=True)
    return [Companions(product), granules]


def parts(product: Member, contents: Contents) -> list[Member]:
    if product.inside is not None:
        return [member for member in contents.named if member.place.is_relative_to(product.place.parent)]
    if not product.path.exists():
        return contents.named
    granules = product.path.with_name("GRANULE")
    members = [*members_of(product.path), *(members_of(granules) if granules.is_dir() else ())]
    if folder := _one_resolution(contents):
        return [member for member in members if "IMG_DATA" not in member.place.parts or member.path.parent == folder]
    return members


def _one_resolution(contents: Contents) -> Path | None:
    """The folder that was named, if it is one such as R20m."""
    folder = contents.path.resolve()
    return folder if folder.is_dir() and folder.parent.name == "IMG_DATA" else None


def read(product: Member, contents: Contents) -> Layout:
    is_bare = not product.path.exists()
    root = _implied_by_name(product.path.parent) if is_bare else parse_xml(product.text(), product)
    members = parts(product, contents)
    tiles = [member for member in members if member.name == _TILE_FILE]
    if len(tiles) > 1:
        raise InputError(f"the product has {len(tiles)} tiles", file=str(product), fix="Use a product of one tile")
    tile = parse_xml(tiles[0].text(), tiles[0]) if tiles else Element("")
    acquisition = _acquisition(root, tile)
    # The table gives the order of `band_id`, and stands in for anything that the metadata leaves out.
    table = (known_sensor(acquisition.sensor or "") or find_sensor("sentinel-2")).bands
    listed = [(element.text or "").strip() for element in root.iter() if element.tag.startswith("IMAGE_FILE")]
    dropped: set[str] = set()
    if folder := _one_resolution(contents):
        listed = [name for name in listed if f"/{folder.name}/" in name]
    else:
        listed, dropped = _still_expected(listed, members)
    files = _band_files(listed, members, product)
    bands: list[Band] = []
    rasters: list[Raster] = []
    for band_id, known in enumerate(table):
        if file := files.get(known.name):
            band = replace(_band(root, band_id, known, product), index=len(rasters))
            bands.append(band if isinstance(file, Member) else replace(band, missing=file))
            rasters += [open_raster(file)] if isinstance(file, Member) else []
    if not bands:
        raise InputError("the product has no band files", file=str(product), fix="Download the whole product")
    if not rasters:
        raise missing_band(bands[0])
    stack = stacked(rasters)
    assumptions = stack.assumptions + ([] if tiles else [f"There is no {_TILE_FILE}, so the sun's place is not known."])
    if dropped:
        assumptions.append(f"The product lacks {' and '.join(sorted(dropped))}, so it is read from the rest.")
    if is_bare:
        assumptions.append(f"There is no {product.name}: the scale and offset are those of the baseline in the name.")
    level, units = product.name[7:10], "reflectance"
    if contents.units == "radiance" and level == "L1C" and acquisition.sun_zenith is not None:
        ids = [known.name for known in table]
        bands = [_as_radiance(band, root, ids.index(band.name), acquisition.sun_zenith, product) for band in bands]
        assumptions.append("Radiance is made from reflectance with the mean sun angle of the tile.")
        units = "radiance"
    layout = Layout(
        format=f"Sentinel-2 {level}, baseline {root.findtext('.//PROCESSING_BASELINE') or 'unknown'}",
        grid=stack.grid if stack.grid.crs else _tile_grid(tile, stack.grid, product),
        bands=tuple(bands),
        pixels=stack,
        units=units,
        acquisition=acquisition,
        assumptions=tuple(assumptions),
    )
    return with_mask(layout, mask_files(members))


def _still_expected(listed: list[str], members: list[Member]) -> tuple[list[str], set[str]]:
    """Level-2A has a folder for each resolution, and users often keep only one. Returns the folders that are gone.

    A gap in a folder is still a fault, as in an unfinished copy. But if the finest is gone, someone chose the files.
    """
    kept = {member.place.parent.name for member in members if member.place.parent.parent.name == "IMG_DATA"}
    dropped = {PurePosixPath(name).parent.name for name in listed if "/IMG_DATA/R" in name} - kept if kept else set()
    return [] if "R10m" in dropped else [
        name for name in listed if PurePosixPath(name).parent.name not in dropped
    ], dropped


def _band_files(listed: list[str], members: list[Member], product: Member) -> dict[str, Member | str]:
    """Each band's finest file, or else the path where the metadata says that it should be."""
    options: list[tuple[str, Member | str]] = [(member.place.stem, member) for member in members if _is_image(member)]
    options += [(name, f"{product.place.parent}/{name}.jp2") for name in listed]
    found = [(match, file) for name, file in options if (match := _BAND_FILE.search(name))]
    files: dict[str, Member | str] = {}
    for match, file in sorted(found, key=lambda pair: pair[0][2] or ""):
        files.setdefault(f"B{match[1].lstrip('0')}", file)
    return files


def _band(root: Element, band_id: int, known: SensorBand, product: Member) -> Band:
    names = (f".//{level}QUANTIFICATION_VALUE" for level in ("BOA_", "L2A_BOA_", ""))
    full_scale = next(filter(None, (number_at(root, name) for name in names)), 0)
    if full_scale <= 0:
        raise InputError("QUANTIFICATION_VALUE is missing", file=str(product), fix="Use the metadata as delivered")
    # Since baseline 04.00 counts are shifted, so that dark pixels can be negative.
    shifts = (number_at(root, f".//{level}_ADD_OFFSET[@band_id='{band_id}']") for level in ("BOA", "RADIO"))
    spectral = f".//Spectral_Information[@bandId='{band_id}']"
    response = np.array([any_number(word) or 0 for word in (root.findtext(f"{spectral}//VALUES") or "").split()])
    width = (response >= response.max(initial=0) / 2).sum() * (number_at(root, f"{spectral}//STEP") or 1)
    return Band(
        0,
        known.name,
        wavelength=number_at(root, f"{spectral}//CENTRAL") or known.wavelength,
        fwhm=float(width) or known.fwhm,
        gain=1 / full_scale,
        offset=next(filter(None, shifts), 0) / full_scale,
        nodata=(0,),
        saturation=65535,
    )


def _as_radiance(band: Band, root: Element, band_id: int, sun_zenith: float, product: Member) -> Band:
    irradiance, nearness = number_at(root, f".//SOLAR_IRRADIANCE[@bandId='{band_id}']"), number_at(root, ".//U")
    if not (irradiance and nearness):
        raise InputError(
            "SOLAR_IRRADIANCE is missing, so there is no radiance", file=str(product), fix="Leave `units` out"
        )
    factor = irradiance * nearness * math.cos(math.radians(sun_zenith)) / math.pi
    return replace(band, gain=band.gain * factor, offset=band.offset * factor)


def _acquisition(root: Element, tile: Element) -> Acquisition:
    # Each band looks from a slightly different direction; the green one stands for all.
    view = ".//Mean_Viewing_Incidence_Angle[@bandId='2']"
    return Acquisition(
        sensor=(root.findtext(".//SPACECRAFT_NAME") or "Sentinel-2").strip().lower(),
        time=iso_utc(tile.findtext(".//SENSING_TIME")) or iso_utc(root.findtext(".//PRODUCT_START_TIME")),
        sun_zenith=number_at(tile, ".//Mean_Sun_Angle/ZENITH_ANGLE"),
        sun_azimuth=number_at(tile, ".//Mean_Sun_Angle/AZIMUTH_ANGLE"),
        view_zenith=number_at(tile, f"{view}/ZENITH_ANGLE"),
        view_azimuth=number_at(tile, f"{view}/AZIMUTH_ANGLE"),
    )


def _tile_grid(tile: Element, grid: Grid, product: Member) -> Grid:
    """The place of images that do not carry their own."""
    from shallowrs.readers.vectors.coordinates import horizontal_crs

    code = tile.findtext(".//HORIZONTAL_CS_CODE")
    for resolution in (10, 20, 60):
        position = f".//Geoposition[@resolution='{resolution}']"
        left, top = number_at(tile, f"{position}/ULX"), number_at(tile, f"{position}/ULY")
        fits = number_at(tile, f".//Size[@resolution='{resolution}']/NCOLS") == grid.width
        if code and fits and left is not None and top is not None:
            transform = Affine(resolution, 0, left, 0, -resolution, top)
            return replace(grid, transform=transform, crs=horizontal_crs(code.strip(), str(product)))
    return grid

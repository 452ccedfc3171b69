"""WorldView-2 and -3 products by their .IMD file, whole or in tiles."""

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
from shallowrs.readers.scenes.layout import Acquisition, Band, Layout, check_shape, zenith_of
from shallowrs.readers.scenes.rasters import open_raster
from shallowrs.readers.scenes.sensors import known_sensor
from shallowrs.readers.scenes.signatures import RASTER_SUFFIXES, side_files
from shallowrs.readers.scenes.stacks import Mosaic, Tile
from shallowrs.readers.scenes.suppliers.metadata import Metadata, read_metadata
from shallowrs.readers.scenes.suppliers.repackaged import VENDOR_FOLDER, renamed_images
from shallowrs.readers.tables.times import iso_utc

_TILE_NUMBER = re.compile(r"_R\d+C\d+", re.IGNORECASE)
_ACOMP_FULL_SCALE = 10_000


def find(contents: Contents) -> Member | None:
    """The .IMD of the visible and near-infrared bands: a delivery often has a panchromatic product beside it."""
    if contents.is_bundle:
        found = [member for member in contents.named if member.name.lower().endswith(".imd")]
        return contents.only([imd for imd in found if "BAND_G" in read_metadata(imd).groups] or found)
    named = contents.named[0]
    if named.name.lower().endswith((".imd", ".til", *RASTER_SUFFIXES)):
        return contents.beside(named, f"{_TILE_NUMBER.sub('', named.place.stem)}.IMD")
    return None


def companions(named: PurePosixPath) -> list[Companions]:
    product, suffix = _TILE_NUMBER.sub("", named.stem), named.suffix.lower()
    if suffix in RASTER_SUFFIXES:
        return [Companions(named.parent, f"{product}.")] if product != named.stem else []
    if suffix not in (".imd", ".til"):
        return []
    start = re.split(r"[-_]", product)[0]
    tiles = Companions(named.parent, start, lambda name: _TILE_NUMBER.sub("", name).startswith(f"{product}."))
    return [tiles, *([Companions(named.parent.parent)] if named.parent.name == VENDOR_FOLDER else [])]


def parts(imd: Member, contents: Contents) -> list[Member]:
    images = [image for image, _, _ in _images(imd, contents)]
    tiling = contents.beside(imd, f"{imd.place.stem}.TIL")
    return [imd, *images, *filter(None, [tiling]), *(side for image in images for side in side_files(image))]


def read(imd: Member, contents: Contents) -> Layout:
    metadata = read_metadata(imd)
    mosaic = Mosaic(
        tuple(Tile(open_raster(image, all_bands=True), top, left) for image, top, left in _images(imd, contents))
    )
    groups = [group for group in metadata.groups if group.startswith("BAND_")]
    check_shape(len(groups), mosaic.grid.height, mosaic.grid.width, str(imd))
    for raster in (tile.raster for tile in mosaic.tiles):
        if len(raster.bands) != len(groups):
            cause = f"the image has {len(raster.bands)} bands, but {imd.name} lists {len(groups)}"
            raise InputError(cause, file=str(raster.member), fix="Keep each image with its own .IMD")
    first = mosaic.tiles[0].raster
    satellite = metadata.text("SATID") or ""
    sensor = known_sensor(satellite)
    units, assumptions = _units(metadata)
    bands = []
    for band, group in zip(first.bands, groups, strict=True):
        band = replace(band, name=group.removeprefix("BAND_"), nodata=(0, *band.nodata))
        band = replace(band, panchromatic=band.name == "P")
        if known := sensor and sensor.band(band.name):
            clips = known.saturation if units == "radiance" else None
            band = replace(band, wavelength=known.wavelength, fwhm=known.fwhm)
            band = replace(band, saturation=min(band.saturation, clips or math.inf))
        bands.append(_scaled(band, units, metadata, group))
    if (metadata.text("PANSHARPENALGORITHM") or "None").upper() != "NONE":
        assumptions.append("The product is pan-sharpened, which mixes its bands: the unsharpened one is better.")
    if mosaic.grid.crs is None:
        assumptions.append("The product is not map-projected, and its RPCs are not used: orthorectify it to map it.")
    times = (iso_utc(metadata.text(name)) for name in ("FIRSTLINETIME", "EARLIESTACQTIME"))
    return Layout(
        format=f"Maxar {metadata.text('PRODUCTLEVEL') or 'product'} with .IMD",
        grid=mosaic.grid,
        bands=tuple(bands),
        pixels=mosaic if len(mosaic.tiles) > 1 else first,
        units=units,
        acquisition=Acquisition(
            sensor=sensor.name if sensor else satellite or None,
            time=next(filter(None, times), None),
            sun_zenith=zenith_of(metadata.number("MEANSUNEL")),
            sun_azimuth=metadata.number("MEANSUNAZ"),
            view_zenith=zenith_of(metadata.number("MEANSATEL")),
            view_azimuth=metadata.number("MEANSATAZ"),
        ),
        assumptions=tuple(assumptions),
    )


def _images(imd: Member, contents: Contents) -> list[tuple[Member, int, int]]:
    """The image files, each with its first row and column. A tile that was named is read alone."""
    if not contents.is_bundle and contents.path.name.lower().endswith(RASTER_SUFFIXES):
        return [(contents.named[0], 0, 0)]
    til = contents.beside(imd, f"{imd.place.stem}.TIL")
    tiling = read_metadata(til) if til else Metadata("", {})
    names = {group: values["FILENAME"] for group, values in tiling.groups.items() if "FILENAME" in values}
    if len(names) > 1:
        corners = {g: [int(tiling.needed(name, g)) for name in ("ULROWOFFSET", "ULCOLOFFSET")] for g in names}
        top, left = (min(values) for values in zip(*corners.values(), strict=True))
        return [(_image(imd, contents, names[g]), row - top, column - left) for g, (row, column) in corners.items()]
    return [(_image(imd, contents, *names.values(), *(imd.place.stem + s.upper() for s in RASTER_SUFFIXES)), 0, 0)]


def _image(imd: Member, contents: Contents, *names: str) -> Member:
    if image := next(filter(None, (contents.beside(imd, name) for name in names)), None):
        return image
    if len(images := renamed_images(imd, contents)) == 1:
        return images[0]
    fix = "Copy the whole delivery; one in tiles needs its .TIL"
    raise IncompleteError("this image file is missing", file=f"{imd.place.parent}/{names[0]}", fix=fix)


def _units(metadata: Metadata) -> tuple[str | None, list[str]]:
    enhancement = metadata.text("RADIOMETRICENHANCEMENT") or "Off"
    if enhancement.upper() == "ACOMP":
        return "reflectance", [f"The product is atmospherically compensated: reflectance times {_ACOMP_FULL_SCALE}."]
    if enhancement.upper() != "OFF":
        return None, [f"The supplier stretched the values ({quoted(enhancement)}), so they may not be linear."]
    return "radiance", ["Radiance uses the factors in the .IMD alone, without the supplier's later adjustments."]


def _scaled(band: Band, units: str | None, metadata: Metadata, group: str) -> Band:
    if units != "radiance":
        return replace(band, gain=1 / _ACOMP_FULL_SCALE if units else 1.0, offset=0.0)
    factor, bandwidth = metadata.needed("ABSCALFACTOR", group), metadata.needed("EFFECTIVEBANDWIDTH", group)
    if min(factor, bandwidth) <= 0:
        cause = f"{quoted(group)} has no positive absCalFactor and effectiveBandwidth"
        raise InputError(cause, file=metadata.file, fix="Use the .IMD as it was delivered")
    return replace(band, gain=factor / bandwidth, offset=0.0)

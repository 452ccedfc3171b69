"""Pleiades, Pleiades Neo and SPOT 6 and 7, by the DIM_*.XML of DIMAP version 2.

GDAL has a driver for it, which opens whatever the XML names, in any format and on any host. So the XML is read here.
"""

from __future__ import annotations

import math
import re
from dataclasses import replace
from datetime import datetime
from pathlib import PurePosixPath
from xml.etree.ElementTree import Element

from affine import Affine

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member, members_of
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.companions import Companions
from shallowrs.readers.scenes.layout import Acquisition, Band, Grid, Layout, check_shape, zenith_of
from shallowrs.readers.scenes.rasters import open_raster
from shallowrs.readers.scenes.sensors import known_sensor
from shallowrs.readers.scenes.signatures import side_files
from shallowrs.readers.scenes.stacks import Joined, Mosaic, Tile
from shallowrs.readers.scenes.suppliers.metadata import number_at, parse_xml, text_at
from shallowrs.readers.tables.times import iso_utc

_DIM = re.compile(r"DIM_(.+)\.XML", re.IGNORECASE)
_VOLUME = re.compile(r"VOL_.+\.XML", re.IGNORECASE)
_IMAGE = re.compile(r"IMG_(.+?)(?:_RGB|_NED|_P)?_R\d+C\d+\.(?:JP2|TIFF?)", re.IGNORECASE)
_PANCHROMATIC_OR_SHARPENED = re.compile(r"DIM_.*?_(?:P|PAN|(PMS))[_-]", re.IGNORECASE)
_COUNT = re.compile(r"[0-9]{1,6}")
_CALIBRATED = ("BASIC", "LINEAR_STRETCH")

Tiles = dict[tuple[int, int], Member]


def find(contents: Contents) -> Member | None:
    """A bundle has a panchromatic product beside the multispectral one, which is the one wanted."""
    path = contents.path
    if not contents.is_bundle and not _VOLUME.fullmatch(path.name):
        image = _IMAGE.fullmatch(path.name)
        named = contents.named[0]
        return contents.beside(named, f"DIM_{image[1]}.XML") if image else named if _DIM.fullmatch(path.name) else None
    members = contents.named if contents.is_bundle else members_of(path.parent)
    ranks = {member: _rank(member.name) for member in members if _DIM.fullmatch(member.name)}
    return contents.only([member for member, rank in ranks.items() if rank == min(ranks.values())])


def _rank(name: str) -> int:
    match = _PANCHROMATIC_OR_SHARPENED.match(name)
    return 0 if not match else 1 if match[1] else 2


def companions(named: PurePosixPath) -> list[Companions]:
    if _VOLUME.fullmatch(named.name):
        return [Companions(named.parent, deep=True)]
    if product := _DIM.fullmatch(named.name):
        return [Companions(named.parent, f"IMG_{product[1]}")]
    return [Companions(named.parent, f"DIM_{image[1]}.")] if (image := _IMAGE.fullmatch(named.name)) else []


def parts(dim: Member, contents: Contents) -> list[Member]:
    images = [image for _, tiles in _images(_parsed(dim), dim, contents) for image in tiles.values()]
    return [dim, *images, *(side for image in images for side in side_files(image))]


def read(dim: Member, contents: Contents) -> Layout:
    root = _parsed(dim)
    acquisition = _acquisition(root)
    processing = text_at(root, ".//RADIOMETRIC_PROCESSING").upper() or "BASIC"
    units, assumptions = _units(processing, contents.units, acquisition)
    mosaics: list[Mosaic] = []
    bands: list[Band] = []
    for files, tiles in _images(root, dim, contents):
        mosaics.append(_mosaic(root, tiles))
        display = files if files.find("Raster_Display") is not None else root
        names = _band_order(display, root)
        for raster in (tile.raster for tile in mosaics[-1].tiles):
            if len(raster.bands) != len(names):
                cause = f"the image has {len(raster.bands)} bands, but {dim.name} lists {len(names)}"
                raise InputError(cause, file=str(raster.member), fix="Keep each image with its own DIM_*.XML")
        for stored, name in zip(mosaics[-1].tiles[0].raster.bands, names, strict=True):
            band = _band(replace(stored, index=len(bands), name=name, gain=1.0, offset=0.0), root, display)
            bands.append(_scaled(band, root, processing, units, acquisition, dim))
    grid = mosaics[0].grid
    check_shape(len(bands), grid.height, grid.width, str(dim))
    if any((mosaic.grid.height, mosaic.grid.width) != (grid.height, grid.width) for mosaic in mosaics):
        raise InputError(
            "its images are of different sizes", file=str(dim), fix="Use the images as they were delivered"
        )
    spectral = text_at(root, ".//SPECTRAL_PROCESSING")
    if spectral.upper().startswith("PMS"):
        assumptions.append("The product is pan-sharpened, which mixes its bands: the unsharpened one is better.")
    if grid.crs is None and not _IMAGE.fullmatch(contents.path.name):
        grid = _declared_grid(root, grid, dim)
    if grid.crs is None:
        assumptions.append("The product is not map-projected, and its RPCs are not used: orthorectify it to map it.")
    return Layout(
        format=" ".join(filter(None, ("DIMAP", text_at(root, ".//METADATA_PROFILE"), spectral, processing))),
        grid=grid,
        bands=tuple(bands),
        pixels=Joined(tuple(mosaics)),
        units=units,
        acquisition=acquisition,
        assumptions=tuple(assumptions),
    )


def _parsed(dim: Member) -> Element:
    return parse_xml(dim.text(), dim)


def _images(root: Element, dim: Member, contents: Contents) -> list[tuple[Element, Tiles]]:
    """Each set of bands, with its files by row and column of tiles. An image that was named is read alone."""
    alone = contents.named[0] if not contents.is_bundle and _IMAGE.fullmatch(contents.path.name) else None
    sets = []
    for files in root.iterfind(".//Data_Access/Data_Files"):
        tiles: Tiles = {}
        for file in files.iterfind("Data_File"):
            name = next((path.get("href", "") for path in file.iterfind("DATA_FILE_PATH")), "")
            if alone and name.casefold() != alone.name.casefold():
                continue
            image = alone or contents.beside(dim, name)
            if image is None:
                missing = f"{dim.place.parent}/{name}"
                raise IncompleteError("this image file is missing", file=missing, fix="Copy the whole delivery")
            row, column = (file.get(key, "1") for key in ("tile_R", "tile_C"))
            if not (_COUNT.fullmatch(row) and _COUNT.fullmatch(column)):
                raise InputError(f"{quoted(name)} has no tile number", file=str(dim), fix="Use the XML as delivered")
            tiles[int(row), int(column)] = image
        sets += [(files, tiles)] if tiles else []
    if not sets:
        cause = f"it does not list {alone.name}" if alone else "it lists no image, as DIMAP version 2 would"
        raise InputError(cause, file=str(dim), fix="Use the XML as it was delivered")
    return sets


def _mosaic(root: Element, files: Tiles) -> Mosaic:
    rasters = {place: open_raster(file, all_bands=True) for place, file in sorted(files.items())}
    heights = {row: raster.grid.height - _overlap(root, "ROW") for (row, _), raster in rasters.items()}
    widths = {column: raster.grid.width - _overlap(root, "COL") for (_, column), raster in rasters.items()}

    def start(sizes: dict[int, int], number: int) -> int:
        return sum(size for other, size in sizes.items() if other < number)

    return Mosaic(tuple(Tile(raster, start(heights, r), start(widths, c)) for (r, c), raster in rasters.items()))


def _overlap(root: Element, axis: str) -> int:
    stated = (element.get(f"n{axis.lower()}s", "") for element in root.iterfind(".//NTILES_OVERLAP"))
    return next((int(text) for text in (*stated, text_at(root, f".//OVERLAP_{axis}")) if _COUNT.fullmatch(text)), 0)


def _band_order(display: Element, root: Element) -> list[str]:
    """Files hold red first. That is the order of the display channels, and not of the bands' numbers."""
    indexed = {number_at(entry, "BAND_INDEX") or 0: text_at(entry, "BAND_ID") for entry in display.iter("Raster_Index")}
    channels = (text_at(display, f".//{colour}_CHANNEL") for colour in ("RED", "GREEN", "BLUE", "ALPHA"))
    measured = (text_at(entry, "BAND_ID") for entry in root.iter("Band_Spectral_Range"))
    return [indexed[at] for at in sorted(indexed)] or list(dict.fromkeys(filter(None, channels))) or list(measured)


def _measurement(root: Element, kind: str, band: Band) -> Element:
    return next((entry for entry in root.iter(kind) if text_at(entry, "BAND_ID") == band.name), Element(""))


def _band(band: Band, root: Element, display: Element) -> Band:
    special = {
        text_at(entry, "SPECIAL_VALUE_TEXT").upper(): number_at(entry, "SPECIAL_VALUE_COUNT")
        for entry in display.iter("Special_Value")
    }
    band = replace(band, nodata=(special.get("NODATA") or 0,), saturation=special.get("SATURATED") or band.saturation)
    if band.name.upper() in ("P", "PAN"):
        return replace(band, panchromatic=True)
    low, high = (number_at(_measurement(root, "Band_Spectral_Range", band), f".//{end}") for end in ("MIN", "MAX"))
    if not (low and high and 0 < low < high):
        return band
    nanometres = 1000 if high < 100 else 1
    return replace(band, wavelength=round((low + high) / 2 * nanometres, 3), fwhm=round((high - low) * nanometres, 3))


def _units(processing: str, wanted: str | None, acquisition: Acquisition) -> tuple[str | None, list[str]]:
    if processing == "REFLECTANCE" and wanted != "radiance":
        return "reflectance", ["The supplier has taken the scattering of air molecules out of the reflectance."]
    if processing not in (*_CALIBRATED, "REFLECTANCE"):
        return None, [f"The supplier stretched the values ({quoted(processing)}), so they may not be linear."]
    if wanted == "reflectance" and acquisition.time and (acquisition.sun_zenith or 90) < 90:
        return "reflectance", ["Top-of-atmosphere reflectance uses the sun's elevation at the centre of the scene."]
    return "radiance", []


def _scaled(band: Band, root: Element, processing: str, units: str | None, taken: Acquisition, dim: Member) -> Band:
    """DIMAP's gains divide: each step gives ``value / GAIN + BIAS``."""

    def needed(kind: str, name: str) -> float:
        value = number_at(_measurement(root, kind, band), name)
        if not value or not 0 < value < math.inf:
            cause = f"band {quoted(band.name)} has no positive {name} in {kind}"
            raise InputError(cause, file=str(dim), fix="Use the XML as it was delivered")
        return value

    def after(kind: str, before: Band) -> Band:
        gain, bias = needed(kind, "GAIN"), number_at(_measurement(root, kind, band), "BIAS") or 0
        return replace(before, gain=before.gain / gain, offset=before.offset / gain + bias)

    if units is None:
        return band
    if processing == "REFLECTANCE":
        reflectance = after("Band_Reflectance", band)
        return reflectance if units == "reflectance" else after("Band_Radiance", reflectance)
    radiance = after("Band_Radiance", band)
    if units == "radiance":
        return radiance
    from shallowrs.atmosphere.sun import sun_distance

    sunlight = needed("Band_Solar_Irradiance", "VALUE") * math.cos(math.radians(taken.sun_zenith or 0))
    factor = math.pi * sun_distance(datetime.fromisoformat(taken.time or "")) ** 2 / sunlight
    return replace(radiance, gain=radiance.gain * factor, offset=radiance.offset * factor)


def _acquisition(root: Element) -> Acquisition:
    places = root.findall(".//Located_Geometric_Values") or [Element("")]
    named = (place for place in places if text_at(place, "LOCATION_TYPE").lower() == "center")
    centre = next(named, places[len(places) // 2])
    mission = text_at(root, ".//MISSION")
    satellite = f"{mission} {text_at(root, './/MISSION_INDEX')}".strip()
    sensor = known_sensor(satellite)
    strip_start = f"{text_at(root, './/IMAGING_DATE')}T{text_at(root, './/IMAGING_TIME')}"
    return Acquisition(
        sensor=sensor.name if sensor else satellite or None,
        time=iso_utc(text_at(centre, "TIME")) or iso_utc(strip_start),
        sun_zenith=zenith_of(number_at(centre, ".//SUN_ELEVATION")),
        sun_azimuth=number_at(centre, ".//SUN_AZIMUTH"),
        view_zenith=number_at(centre, ".//INCIDENCE_ANGLE"),
        view_azimuth=_view_azimuth(centre, mission),
    )


def _view_azimuth(centre: Element, mission: str) -> float | None:
    """AZIMUTH_ANGLE is the satellite's for SPOT and Neo. For Pleiades it is the direction of the scan."""
    azimuth = number_at(centre, ".//AZIMUTH_ANGLE")
    if mission.upper() != "PHR" or azimuth is None:
        return azimuth
    across, along = (number_at(centre, f".//INCIDENCE_ANGLE_{way}_TRACK") for way in ("ACROSS", "ALONG"))
    if across is None or along is None:
        return None
    return (azimuth - math.degrees(math.atan2(math.tan(math.radians(across)), math.tan(math.radians(along))))) % 360


def _declared_grid(root: Element, grid: Grid, dim: Member) -> Grid:
    """The place of images that do not carry their own."""
    from shallowrs.readers.vectors.coordinates import horizontal_crs

    code = text_at(root, ".//PROJECTED_CRS_CODE") or text_at(root, ".//GEODETIC_CRS_CODE")
    x, y, across, down = (number_at(root, f".//Geoposition_Insert/{n}") for n in ("ULXMAP", "ULYMAP", "XDIM", "YDIM"))
    if not (code and across and down) or x is None or y is None:
        return grid
    # ULXMAP is the first pixel's centre for Pleiades, and its corner for SPOT. Its vertex is always the centre.
    for vertex in root.iter("Vertex"):
        own_x, own_y = number_at(vertex, "X"), number_at(vertex, "Y")
        if own_x is not None and own_y is not None and abs(own_x - x) < across and abs(own_y - y) < down:
            x, y = own_x, own_y
            break
    transform = grid.transform or Affine(across, 0, x - across / 2, 0, -down, y + down / 2)
    return replace(grid, transform=transform, crs=horizontal_crs(code, str(dim)))

"""PlanetScope scenes, by their names: the image, its usable-data mask (UDM2), and its XML and JSON if they came."""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import PurePosixPath

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.companions import Companions
from shallowrs.readers.scenes.layout import Acquisition, Layout, zenith_of
from shallowrs.readers.scenes.masks import mask_files, with_mask
from shallowrs.readers.scenes.rasters import open_raster
from shallowrs.readers.scenes.sensors import known_sensor
from shallowrs.readers.scenes.signatures import side_files
from shallowrs.readers.scenes.suppliers.metadata import Metadata, number_at, parse_xml, read_metadata
from shallowrs.readers.tables.times import iso_utc

_SCENE = r"(?P<scene>\d{8}_\d{6}_(?:\d\d?_)?(?P<satellite>[0-9a-f]{4})_)"
_IMAGE = re.compile(rf"{_SCENE}(?P<level>[13]B)_AnalyticMS(?!\w*udm)\w*\.tiff?", re.IGNORECASE)
_XML = re.compile(rf"{_SCENE}(?P<level>[13]B)_AnalyticMS\w*metadata\w*\.xml", re.IGNORECASE)
_JSON = re.compile(rf"{_SCENE}metadata\.json", re.IGNORECASE)
_BANDS = {
    4: ("blue", "green", "red", "nir"),
    8: ("coastal_blue", "blue", "green_i", "green", "yellow", "red", "rededge", "nir"),
}
_RADIANCE_PER_COUNT = 0.01
_REFLECTANCE_PER_COUNT = 1e-4


def find(contents: Contents) -> Member | None:
    """Of one scene's images, the best: map-projected, then with eight bands, then surface reflectance."""
    name = contents.path.name
    if contents.is_bundle:
        images = [member for member in contents.named if _IMAGE.fullmatch(member.name)]
    elif _XML.fullmatch(name) or _JSON.fullmatch(name):
        images = [member for member in _beside(contents.named[0], contents) if _IMAGE.fullmatch(member.name)]
        images = [image for image in images if _JSON.fullmatch(name) or _same_product(image.name, name)]
        if not images:
            raise IncompleteError("the image that this describes is missing", file=contents.path, fix="Copy it here")
    else:
        return contents.named[0] if _IMAGE.fullmatch(name) else None
    surface = contents.units != "radiance"
    images.sort(key=lambda i: (_has(i.name, "3B"), _has(i.name, "8b"), _has(i.name, "SR") == surface))
    return contents.only(list({(image.place.parent, _scene_of(image.name)): image for image in images}.values()))


def companions(named: PurePosixPath) -> list[Companions]:
    if _IMAGE.fullmatch(named.name):
        return [Companions(named.parent, _scene_of(named.name), lambda name: not _IMAGE.fullmatch(name))]
    is_metadata = _XML.fullmatch(named.name) or _JSON.fullmatch(named.name)
    return [Companions(named.parent, _scene_of(named.name))] if is_metadata else []


def parts(image: Member, contents: Contents) -> list[Member]:
    return [image, *side_files(image), *filter(None, _metadata_files(image, contents)), *_masks(image, contents)]


def read(image: Member, contents: Contents) -> Layout:
    raster = open_raster(image, all_bands=True)
    count = len(raster.bands)
    xml, json = _metadata_files(image, contents)
    said = Metadata(
        str(xml or json), {k: v for file in (json, xml) if file for k, v in read_metadata(file).groups.items()}
    )
    units, gains, assumptions = _radiometry(image, xml, count, contents.units)
    names = _BANDS.get(count) or [band.name for band in raster.bands]
    layout = Layout(
        format=f"PlanetScope {'surface reflectance' if _has(image.name, 'SR') else 'analytic'}",
        grid=raster.grid,
        bands=tuple(
            replace(band, name=name, gain=gain, offset=0.0, nodata=(0, *band.nodata))
            for band, name, gain in zip(raster.bands, names, gains, strict=True)
        ),
        pixels=raster,
        units=units,
        acquisition=_acquisition(said, image, count),
        assumptions=tuple(assumptions),
    )
    return with_mask(layout, _masks(image, contents))


def _has(name: str, word: str) -> bool:
    return word.lower() in re.split(r"[_.]", name.lower())


def _scene_of(name: str) -> str:
    return match["scene"] if (match := re.match(_SCENE, name, re.IGNORECASE)) else name


def _same_product(name: str, other: str) -> bool:
    return all(_has(name, word) == _has(other, word) for word in ("3B", "8b"))


def _beside(member: Member, contents: Contents) -> list[Member]:
    return [other for other in contents.around(member) if other.name.startswith(_scene_of(member.name))]


def _masks(image: Member, contents: Contents) -> list[Member]:
    return [mask for mask in mask_files(_beside(image, contents)) if _has(mask.name, "3B") == _has(image.name, "3B")]


def _metadata_files(image: Member, contents: Contents) -> tuple[Member | None, Member | None]:
    files = _beside(image, contents)
    xml = (file for file in files if _XML.fullmatch(file.name) and _same_product(file.name, image.name))
    return next(xml, None), next((file for file in files if _JSON.fullmatch(file.name)), None)


def _radiometry(
    image: Member, xml: Member | None, count: int, wanted: str | None
) -> tuple[str, list[float], list[str]]:
    """The XML's factors are for the analytic image, also where it is delivered with surface reflectance."""
    if _has(image.name, "SR"):
        return "reflectance", [_REFLECTANCE_PER_COUNT] * count, []
    if xml is None:
        assumption = f"There is no metadata XML: a count is Planet's usual {_RADIANCE_PER_COUNT} W m-2 sr-1 um-1."
        return "radiance", [_RADIANCE_PER_COUNT] * count, [assumption]
    entries = {
        number_at(entry, "bandNumber"): entry for entry in parse_xml(xml.text(), xml).iter("bandSpecificMetadata")
    }
    if set(entries) != set(range(1, count + 1)):
        cause = f"the image has {count} bands, but {xml.name} lists {len(entries)}"
        raise InputError(cause, file=str(image), fix="Keep each image with its own metadata")
    for units, name in (("reflectance", "reflectanceCoefficient"), ("radiance", "radiometricScaleFactor")):
        gains = [number_at(entries[number], name) or 0 for number in range(1, count + 1)]
        if min(gains) > 0 and (wanted != "radiance" or units == "radiance"):
            return units, gains, []
    raise InputError("a band has no radiometricScaleFactor", file=str(xml), fix="Use the metadata as it was delivered")


def _acquisition(said: Metadata, image: Member, count: int) -> Acquisition:
    def number(*names: str) -> float | None:
        return next((value for name in names if (value := said.number(name)) is not None), None)

    sensor = known_sensor(said.text("SHORTNAME", "INSTRUMENT") or said.text("INSTRUMENT") or "")
    is_superdove = count == 8 or _scene_of(image.name)[-5] == "2"  # their serial numbers begin with 2
    return Acquisition(
        sensor=sensor.name if sensor else "superdove" if is_superdove else None,
        time=iso_utc(said.text("ACQUISITIONDATETIME") or said.text("ACQUIRED")),
        sun_zenith=zenith_of(number("ILLUMINATIONELEVATIONANGLE", "SUN_ELEVATION")),
        sun_azimuth=number("ILLUMINATIONAZIMUTHANGLE", "SUN_AZIMUTH"),
        view_zenith=number("INCIDENCEANGLE", "VIEW_ANGLE"),
        view_azimuth=number("SATELLITE_AZIMUTH"),
    )

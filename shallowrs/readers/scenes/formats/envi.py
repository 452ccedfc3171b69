"""ENVI cubes; and PCIDSK or TIFF files that an ENVI header describes, as WISE is delivered."""

from __future__ import annotations

import math
import re
from dataclasses import replace

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.formats.envi_header import Header, is_header, read_header
from shallowrs.readers.scenes.formats.envi_map import mapped_grid
from shallowrs.readers.scenes.formats.raw import raw_cube
from shallowrs.readers.scenes.labels import wavelength_in_name
from shallowrs.readers.scenes.layers import with_layers_sorted
from shallowrs.readers.scenes.layout import Acquisition, Band, Layout, largest_count, zenith_of
from shallowrs.readers.scenes.rasters import open_raster
from shallowrs.readers.scenes.signatures import FORMAT_NAMES, driver_for, side_files
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.times import iso_utc
from shallowrs.readers.tables.units import in_nanometres, radiance_factor_in, wavelength_units_in

RAW_SUFFIXES = (".img", ".bil", ".bsq", ".bip", ".sli", ".raw", ".dat", ".bin", ".cube", ".envi", ".spl", ".esl")
CUSTOMARY_FILL = -9999.0

_OTHER_HEADER = "Copy it again, or export the data as ENVI or GeoTIFF"
_PACKING = re.compile(r"[*x] ?(10{1,6})$")


def header_of(member: Member, contents: Contents) -> Member | None:
    """The header of a data file: ``x.img.hdr``, or ``x.hdr`` where that does not belong to another file."""
    if member.name.lower().endswith(".hdr"):
        if not is_header(member):
            raise InputError("the header does not begin with ENVI", file=str(member), fix=_OTHER_HEADER)
        return member
    for name in (member.name, member.place.stem):
        header = contents.beside(member, f"{name}.hdr")
        if header and is_header(header) and (name == member.name or _shares_stem(member, header)):
            return header
    if member.place.suffix.lower() in RAW_SUFFIXES[:5] and not driver_for(member):
        file = member.place.with_suffix(".hdr")
        if contents.beside(member, file.name):
            raise InputError("the header does not begin with ENVI", file=file, fix=_OTHER_HEADER)
        raise IncompleteError(f"the header of {member.name} is missing", file=file, fix="Copy it beside the data")
    return None


def data_of(header: Member, contents: Contents) -> Member:
    named = contents.named[0]
    if not contents.is_bundle and named != header:
        return named
    stem = header.name[:-4]
    names = (f"{stem}{suffix}" for suffix in ("", *RAW_SUFFIXES, ".pix", ".tif", ".tiff"))
    if data := next(filter(None, (contents.beside(header, name) for name in names)), None):
        return data
    others = [other for other in contents.around(header) if other.place.stem == stem and other != header]
    if len(others := [other for other in others if _shares_stem(other, header)]) == 1:
        return others[0]
    cause = f"the data file of this header, such as {stem if '.' in stem else f'{stem}.img'}, is missing"
    raise IncompleteError(cause, file=str(header), fix="Copy it beside the header")


def find(contents: Contents) -> Member | None:
    if not contents.is_bundle:
        return header_of(contents.named[0], contents)
    headers = {member: read_header(member) for member in contents.named if is_header(member)}
    # A flight line comes with cubes of angles and positions, which have no wavelengths of their own.
    spectral = [
        member for member, header in headers.items() if len(header.items("wavelength")) == header.count("bands")
    ]
    return contents.only(spectral or list(headers))


def parts(header: Member, contents: Contents) -> list[Member]:
    data = data_of(header, contents)
    if _is_raw(read_header(header), data):
        raw_cube(read_header(header), data)  # so that a cube is not taken in while it is being copied
        return [header, data]
    return [header, data, *side_files(data)]


def read(member: Member, contents: Contents) -> Layout | None:
    header, data = read_header(member), data_of(member, contents)
    if header.is_library or data.name.lower().endswith(".sli"):
        return None
    assumptions: list[str] = []
    layout = _raw(header, data, assumptions) if _is_raw(header, data) else _decoded(header, data, assumptions)
    bands, doubt = described_bands(header, layout.bands, assumptions)
    bands, units = scaled_bands(header, bands, contents.units, assumptions)
    if layout.grid.transform is None:
        assumptions.append("The cube has no map info, so its coordinates are columns and rows.")
    layout = replace(
        layout,
        bands=bands,
        units=units,
        acquisition=_acquisition(header),
        assumptions=tuple(assumptions),
        value_units=_value_units(header) or layout.value_units or _described_radiance(header, contents, assumptions),
        doubt=doubt,
    )
    return with_layers_sorted(layout, contents)


def described_bands(header: Header, bands: tuple[Band, ...], assumptions: list[str]) -> tuple[tuple[Band, ...], str]:
    """The bands with their names, wavelengths and bad ones marked; and why they have no wavelengths, if so."""
    count, names = len(bands), header.items("band names")
    if len(names) == count:
        bands = tuple(replace(band, name=name) for band, name in zip(bands, names, strict=True))
    if good := _for_each_band(header, "bbl", count):
        bands = tuple(replace(band, bad=not flag) for band, flag in zip(bands, good, strict=True))
    centres, units = header.numbers("wavelength"), wavelength_units_in(header.text("wavelength units"))
    in_names = [wavelength_in_name(band.name) for band in bands]
    if not centres and all(centre for centre, _ in in_names):
        centres, units = [centre or 0 for centre, _ in in_names], in_names[0][1]
    elif not centres:  # a stack in which only some layers are bands
        named = (centre * (1000 if unit == "um" else 1) if centre else math.nan for centre, unit in in_names)
        return tuple(replace(band, wavelength=centre) for band, centre in zip(bands, named, strict=True)), ""
    if centres and len(centres) != count:
        return bands, f"the header lists {len(centres)} wavelengths for {count} bands"
    if not centres or (units is None and centres in (list(range(count)), list(range(1, count + 1)))):
        return bands, ""
    widths = header.numbers("fwhm")
    if widths and len(widths) != count:
        assumptions.append(f"The header lists {len(widths)} widths for {count} bands, so none is used.")
    try:
        pairs = in_nanometres(centres, widths if len(widths) == count else None, units, header.file, assumptions)
    except InputError as error:  # the spec can still give wavelengths
        return bands, error.cause
    return tuple(replace(b, wavelength=float(c), fwhm=float(w)) for b, c, w in zip(bands, *pairs, strict=True)), ""


def scaled_bands(
    header: Header, bands: tuple[Band, ...], wanted: str | None, assumptions: list[str]
) -> tuple[tuple[Band, ...], str | None]:
    """The bands with the header's gains, offsets and scale factor; and ``reflectance``, if these give that."""
    count = len(bands)
    to_reflectance = "data reflectance gain values" in header.fields and wanted != "radiance"
    prefix = "data reflectance" if to_reflectance else "data"
    gains = _for_each_band(header, f"{prefix} gain values", count) or [band.gain for band in bands]
    offsets = _for_each_band(header, f"{prefix} offset values", count) or [band.offset for band in bands]
    factors = {
        kind: _divisor(header, f"{kind} scale factor", assumptions) for kind in ("reflectance", "radiance", "data")
    }
    factor = 1 if to_reflectance else factors["reflectance"] * factors["radiance"]
    if factor == 1 and not to_reflectance:
        factor = factors["data"]
    if factor == 1 and set(gains) == {1} and (packing := _PACKING.search(_value_units(header))):
        factor = int(packing[1])
        assumptions.append(f"The units say that values are stored {factor} times too large, so they are divided.")
    if factor != 1 and all(math.isclose(gain * factor, 1, rel_tol=1e-4) for gain in gains):
        factor = 1
        assumptions.append("The header's gains and its scale factor say the same, and are applied once.")
    elif factor != 1 and set(gains) != {1}:
        assumptions.append("The header's gains and offsets are applied first, and then its scale factor.")
    ignored = header.number("data ignore value")
    bands = tuple(
        replace(
            band,
            gain=gain / factor or 1.0,
            offset=offset / factor,
            nodata=band.nodata if ignored is None else (ignored, *band.nodata),
            bad=band.bad or not gain,
        )
        for band, gain, offset in zip(bands, gains, offsets, strict=True)
    )
    return bands, "reflectance" if to_reflectance or factors["reflectance"] != 1 else None


def _divisor(header: Header, name: str, assumptions: list[str]) -> float:
    factor = header.number(name) or 1
    if 0 < factor < 1:
        assumptions.append(f"`{name}` is under 1, so values are multiplied by it; `scale` says otherwise.")
        return 1 / factor
    return factor


def _raw(header: Header, data: Member, assumptions: list[str]) -> Layout:
    cube = raw_cube(header, data)
    if "byte order" not in header.fields and cube.dtype.itemsize > 1:
        assumptions.append("The header gives no byte order: little-endian is assumed.")
    fills = (CUSTOMARY_FILL,) if cube.dtype.kind != "u" and header.number("data ignore value") is None else ()
    if fills:
        assumptions.append(f"The header has no data ignore value: {CUSTOMARY_FILL:g} is taken as no data.")
    bands = tuple(Band(index, "", nodata=fills, saturation=largest_count(cube.dtype)) for index in range(cube.bands))
    return Layout(
        f"ENVI {cube.interleave.upper()}", mapped_grid(header, cube.height, cube.width, assumptions), bands, cube
    )


def _decoded(header: Header, data: Member, assumptions: list[str]) -> Layout:
    raster = open_raster(data)
    shape = len(raster.bands), raster.grid.height, raster.grid.width
    stated = header.count("bands"), header.count("lines"), header.count("samples")
    if shape != stated:
        cause = f"the file disagrees with its header: it has {shape} bands, lines and samples, and not {stated}"
        raise InputError(cause, file=str(data), fix="Keep each file with its own header")
    grid, bands = mapped_grid(header, *shape[1:], assumptions), raster.bands
    if raster.driver == "PCIDSK" and not bands[0].nodata:
        bands = tuple(replace(band, nodata=(0,)) for band in bands)
        assumptions.append("0 is taken as no data, as around a flight line.")
    grid = raster.grid if not grid.crs and raster.grid.crs else grid
    return Layout(f"{FORMAT_NAMES[raster.driver]} with an ENVI header", grid, bands, raster)


def _is_raw(header: Header, data: Member) -> bool:
    return header.is_library or driver_for(data) is None


def _shares_stem(member: Member, header: Member) -> bool:
    """Whether ``x.hdr`` describes ``x.abc``, which might as well be a table, a picture or an export beside the cube."""
    suffix = member.place.suffix.lower()
    if driver := driver_for(member):
        return driver == "PCIDSK" or "tiff" in read_header(header).text("file type").lower()
    if suffix in RAW_SUFFIXES:
        return True
    described = read_header(header)
    values = math.prod(described.count(name, 0) for name in ("bands", "lines", "samples"))
    return member.length == described.count("header offset", 0) + values * described.dtype.itemsize


def _for_each_band(header: Header, name: str, count: int) -> list[float]:
    values = header.numbers(name)
    if not all(map(math.isfinite, values)) or len(values) not in (0, 1, count):
        raise header.error(f"`{name}` does not have a number for each of the {count} bands")
    return values * count if len(values) == 1 else values


def _value_units(header: Header) -> str:
    stated = (header.text(name) for name in ("data units", "radiance units", "units"))
    return next(filter(None, stated), header.described("units"))


def _described_radiance(header: Header, contents: Contents, assumptions: list[str]) -> str:
    """AVIRIS gives its units only in prose, which products that are made from it may inherit."""
    description = header.text("description")[:1000]
    inherited = (
        contents.units in ("reflectance", "dn") or "reflectance" in f"{description} {list(header.fields)}".lower()
    )
    if inherited or not radiance_factor_in(description):
        return ""
    assumptions.append(f"The units of radiance are those in the description: {quoted(description, 80)}.")
    return description


def _acquisition(header: Header) -> Acquisition:
    sensor = header.text("sensor type")
    return Acquisition(
        sensor=(sensor if sensor.lower() != "unknown" else "") or header.described("instrument") or None,
        time=iso_utc(header.text("acquisition time").upper()),
        sun_zenith=zenith_of(any_number(header.text("sun elevation"))),
        sun_azimuth=any_number(header.text("sun azimuth")),
    )

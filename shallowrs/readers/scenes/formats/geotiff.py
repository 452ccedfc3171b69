"""GeoTIFF, COG and the like: all bands in one file, or a folder with a file for each."""

from __future__ import annotations

import re
from dataclasses import replace

from shallowrs.errors import InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.labels import (
    acquisition_in,
    band_in_file_name,
    natural_order,
    quantity_in_name,
    tagged_number,
    wavelength_in_name,
)
from shallowrs.readers.scenes.layers import with_layers_sorted
from shallowrs.readers.scenes.layout import Acquisition, Band, Layout, check_shape
from shallowrs.readers.scenes.masks import kind_of, mask_files, with_mask
from shallowrs.readers.scenes.rasters import Raster, open_raster
from shallowrs.readers.scenes.signatures import FORMAT_NAMES, RASTER_SUFFIXES, driver_for, side_files
from shallowrs.readers.scenes.stacks import stacked
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

_LANDSAT_PRODUCT = re.compile(r"L[COET]0([45789])_L(?:1|2S)\w+_\d{6}_")  # MSS, whose bands differ, is LM
_NOT_A_BAND = re.compile(r"(?<![a-z])(udm|browse|thumb(nail)?|preview|quicklook|tci|pvi)(?![a-z])", re.IGNORECASE)


def find(contents: Contents) -> Member | None:
    if contents.is_bundle:
        return next(iter(_band_files(contents)), None)
    named = contents.named[0]
    return named if driver_for(named) or named.name.lower().endswith(RASTER_SUFFIXES) else None


def parts(first: Member, contents: Contents) -> list[Member]:
    files = [*_band_files(contents), *mask_files(contents.named)] if contents.is_bundle else [first]
    return [part for file in files for part in (file, *side_files(file))]


def read(first: Member, contents: Contents) -> Layout:
    files = _band_files(contents) if contents.is_bundle else {}
    layout = _from_band_files(files, contents) if len(files) > 1 else _from_one_file(first, contents)
    layout = with_mask(layout, mask_files(contents.named)) if contents.is_bundle else layout
    return with_layers_sorted(layout, contents)


def _from_one_file(first: Member, contents: Contents) -> Layout:
    assumptions: list[str] = []
    raster = open_raster(first)
    return Layout(
        format=FORMAT_NAMES[raster.driver],
        grid=raster.grid,
        bands=_with_wavelengths(raster, assumptions),
        pixels=raster,
        acquisition=acquisition_in(raster.tags),
        assumptions=tuple(assumptions),
        value_units=_value_units(raster),
    )


def _band_files(contents: Contents) -> dict[Member, str]:
    """The files in order, with their bands' names. Where some are named as bands, the others are left out."""
    files = [member for member in contents.named if member.name.lower().endswith(RASTER_SUFFIXES)]
    files = [file for file in files if not (kind_of(file.name) or _NOT_A_BAND.search(file.name))] or files
    names = {file: file.place.stem for file in files if quantity_in_name(file.place.stem)}
    names = names or {file: band for file in files if (band := band_in_file_name(file.place.stem))}
    names = names or {file: file.place.stem for file in files if wavelength_in_name(file.place.stem)[0]}
    names = names or {file: file.place.stem for file in files}
    return dict(sorted(names.items(), key=lambda pair: natural_order(pair[1])))


def _from_band_files(files: dict[Member, str], contents: Contents) -> Layout:
    names = list(files.values())
    check_shape(len(names), 1, 1, contents.path)
    if twice := [file.name for file, name in files.items() if names.count(name) > 1]:
        cause = f"{twice[0]} and {twice[1]} are the same band"
        raise InputError(cause, file=contents.path, fix="Keep one scene in a folder, at one resolution for each band")
    rasters = [open_raster(file) for file in files]
    if several := [raster.member.name for raster in rasters if len(raster.bands) > 1]:
        cause = f"{several[0]} has several bands, so these files are not one scene"
        raise InputError(cause, file=contents.path, fix="Name one file")
    stack = stacked(rasters)
    bands = [
        replace(_with_wavelengths(replace(raster, bands=(replace(raster.bands[0], name=name),)), [])[0], index=index)
        for index, (raster, name) in enumerate(zip(rasters, names, strict=True))
    ]
    return Layout(
        format=f"{FORMAT_NAMES[rasters[0].driver]}, a file for each band",
        grid=stack.grid,
        bands=tuple(bands),
        pixels=stack,
        acquisition=_acquisition(rasters[0]),
        assumptions=(f"The bands are in the order of their files' names: {', '.join(names)}.", *stack.assumptions),
        value_units=_value_units(rasters[0]),
    )


def _acquisition(raster: Raster) -> Acquisition:
    tagged, landsat = acquisition_in(raster.tags), _LANDSAT_PRODUCT.match(raster.member.name)
    return replace(tagged, sensor=f"landsat-{landsat[1]}") if landsat and not tagged.sensor else tagged


def _value_units(raster: Raster) -> str:
    return raster.value_units or raster.tags.get("units", "")


def _with_wavelengths(raster: Raster, assumptions: list[str]) -> tuple[Band, ...]:
    said = [_wavelength(band, raster.tags | tags) for band, tags in zip(raster.bands, raster.band_tags, strict=True)]
    found = {at: values for at, values in enumerate(said) if values[0]}
    if not found:
        return raster.bands
    centres, widths = in_nanometres(
        [centre or 0 for centre, _, _ in found.values()],
        [width or 0 for _, width, _ in found.values()],
        next(iter(found.values()))[2],
        str(raster.member),
        assumptions,
    )
    bands = list(raster.bands)
    for at, centre, width in zip(found, centres, widths, strict=True):
        bands[at] = replace(bands[at], wavelength=float(centre), fwhm=float(width))
    return tuple(bands)


def _wavelength(band: Band, tags: dict[str, str]) -> tuple[float | None, float | None, str | None]:
    if centre := tagged_number(tags, "wavelength", "central_wavelength", "center_wavelength"):
        units = tags.get("wavelength_units") or tags.get("wavelength_unit", "")
        return centre, tagged_number(tags, "fwhm", "bandwidth"), wavelength_units_in(units)
    if centre := tagged_number(tags, "central_wavelength_um"):
        return centre, tagged_number(tags, "fwhm_um"), "um"
    centre, named_units = wavelength_in_name(band.name)
    return centre, None, named_units

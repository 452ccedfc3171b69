"""What bands' names and files' tags say, in the habits that several formats share."""

from __future__ import annotations

import re

from shallowrs.readers.scenes.layout import Acquisition, zenith_of
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.times import iso_utc
from shallowrs.readers.tables.units import is_rrs, wavelength_units_in

_IN_NAME = re.compile(r"(\d{1,5}(?:\.\d+)?) ?(nm|nanomet\w+|[uµμ]m|micromet\w+)\b", re.IGNORECASE)
_BAND_IN_FILE_NAME = re.compile(r"(?<![a-z0-9])b(?:and)?[_ ]?(\d{1,3})(a?)(?![a-z0-9])(_VCID_\d)?", re.IGNORECASE)
QUANTITIES = {
    "reflectance": ("reflectance", "rhos", "rhow", "rhorc", "rhot", "rrs"),
    "radiance": ("radiance", "lt"),
}
"""What processors such as ACOLITE call each quantity, from the most to the least wanted."""

_QUANTITY_AT_WAVELENGTH = re.compile(r"(?<![a-z])(rho(?:s|w|rc|t)|rrs|lt)_([3-9]\d\d|[12]\d\d\d)$", re.IGNORECASE)
QUANTITY_IN_BAND = re.compile(r"(?<![a-z])(rho(?:s|w|rc|t)|rrs|lt)_(b\d{1,2}a?)$", re.IGNORECASE)
BAND_NAME = re.compile(
    r"(sr_)?b(and)?[_ ]?(\d+)a?|coastal|blue|green|yellow|red|red[_ ]?edge\d?|nir\d*|swir\d*", re.IGNORECASE
)
# TIFF's own date is when the file was written, so it is not among these.
_TIME_TAGS = ("acquisition_time", "sensing_time", "product_start_time", "time", "time_coverage_start", "isodate")


def natural_order(name: str) -> str:
    """
    >>> sorted(["B11", "B8A", "B8", "B2"], key=natural_order)
    ['B2', 'B8', 'B8A', 'B11']
    """
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.lower())


def wavelength_in_name(name: str) -> tuple[float | None, str | None]:
    """The wavelength in a band's name, with its units.

    >>> wavelength_in_name("B2 (490 nm)"), wavelength_in_name("rhos_443"), wavelength_in_name("band_2")
    ((490.0, 'nm'), (443.0, 'nm'), (None, None))
    """
    if match := _QUANTITY_AT_WAVELENGTH.search(name):
        return float(match[2]), "nm"
    match = _IN_NAME.search(name[:200].replace("_", " "))
    return (float(match[1]), wavelength_units_in(match[2])) if match else (None, None)


def band_in_file_name(stem: str) -> str:
    """
    >>> [band_in_file_name(stem) for stem in ("T55LCD_B8A_20m", "reef band 02", "LE07_B6_VCID_1", "QA_PIXEL")]
    ['B8A', 'B2', 'B6_VCID_1', '']
    """
    found = _BAND_IN_FILE_NAME.findall(stem)
    return f"B{int(found[-1][0])}{''.join(found[-1][1:]).upper()}" if found else ""


def quantity_called(name: str) -> str:
    """Words for what a variable of this name holds, to go before its units.

    >>> quantity_called("rhos"), quantity_called("Rrs"), quantity_called("chlor_a")
    ('reflectance', 'Rrs', '')
    """
    return name if is_rrs(name) else next((kind for kind, names in QUANTITIES.items() if name.lower() in names), "")


def quantity_in_name(name: str) -> str:
    """The quantity that a layer's name puts before a wavelength or a band.

    >>> [quantity_in_name(name) for name in ("L2R_rhos_443", "Rrs_B8A", "SPM_Nechad2016_B4")]
    ['rhos', 'Rrs', '']
    """
    match = _QUANTITY_AT_WAVELENGTH.search(name) or QUANTITY_IN_BAND.search(name)
    return match[1] if match else ""


def acquisition_in(tags: dict[str, str]) -> Acquisition:
    """What a file's tags, in lower case, say of how the scene was taken."""
    zenith = tagged_number(tags, "sun_zenith", "solar_zenith", "mean_solar_zenith_angle", "sza")
    return Acquisition(
        sensor=tags.get("sensor") or tags.get("spacecraft_name"),
        time=next(filter(None, (iso_utc(tags.get(name)) for name in _TIME_TAGS)), None),
        sun_zenith=zenith if zenith is not None else zenith_of(tagged_number(tags, "sun_elevation")),
        sun_azimuth=tagged_number(tags, "sun_azimuth", "solar_azimuth", "mean_solar_azimuth_angle", "saa"),
        view_zenith=tagged_number(tags, "view_zenith", "vza"),
        view_azimuth=tagged_number(tags, "view_azimuth", "vaa"),
    )


def tagged_number(tags: dict[str, str], *names: str) -> float | None:
    return next((any_number(tags[name]) for name in names if name in tags), None)

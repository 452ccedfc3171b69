"""What bands' names and files' tags say, in the habits that several formats share."""

from __future__ import annotations

import re
from collections.abc import Iterable

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.scenes.layout import Acquisition, zenith_of
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.times import iso_utc
from shallowrs.readers.tables.units import is_rrs, wavelength_units_in

_IN_NAME = re.compile(r"(\d{1,5}(?:\.\d+)?) ?(nm|nanomet\w+|[uµμ]m|micromet\w+)\b", re.IGNORECASE)
QUANTITIES = {
    "reflectance": ("reflectance", "rhos", "rhow", "rhorc", "rhot", "rrs"),
    "radiance": ("radiance", "lt"),
}
"""What processors such as ACOLITE call each quantity, from the most to the least wanted."""

_QUANTITY_AT_WAVELENGTH = re.compile(r"(?<![a-z])(rho(?:s|w|rc|t)|rrs|lt)_([3-9]\d\d|[12]\d\d\d)$", re.IGNORECASE)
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


def quantity_called(name: str) -> str:
    """Words for what a variable of this name holds, to go before its units.

    >>> quantity_called("rhos"), quantity_called("Rrs"), quantity_called("chlor_a")
    ('reflectance', 'Rrs', '')
    """
    return name if is_rrs(name) else next((kind for kind, names in QUANTITIES.items() if name.lower() in names), "")


def quantity_of(band_names: Iterable[str], file: AnyPath) -> str:
    """`quantity_called`, for bands that are named like ``rhos_443``."""
    kinds = {match[1] for name in band_names if (match := _QUANTITY_AT_WAVELENGTH.search(name))}
    if len(kinds) > 1:
        cause = f"the bands are of several quantities ({', '.join(sorted(kinds))})"
        raise InputError(cause, file=file, fix="Keep the bands of one together, and no others")
    return quantity_called(kinds.pop()) if kinds else ""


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

"""From the units of files to the project's: nanometres, reflectance and W m-2 sr-1 um-1."""

from __future__ import annotations

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath, quoted

RADIANCE = "W m-2 sr-1 um-1"
OPTICAL_NM = (100.0, 1e6)
"""Wavelengths outside this range are in other units than they claim."""

RRS_ASSUMPTION = "Remote-sensing reflectance (sr-1) is multiplied by pi; `scale` says otherwise."

_RRS = re.compile(r"(?<![a-z])rrs(?![a-z])|remote.sensing.reflectance|^(sr\^?-1|1/sr)$", re.IGNORECASE)
_WAVELENGTH_WORDS = {
    "cm-1": r"wave[ _]?num(ber)?s?|wn|cm[ ^*{]{0,2}[-\u2212]1|1 ?/ ?cm|kaysers?",
    "nm": r"nm|nanomet(er|re)s?",
    "um": r"[uμ]m|micromet(er|re)s?|microns?",
    "mm": r"mm|millimet(er|re)s?",
    "angstrom": r"[aå]ngstr[oö]ms?|å",
    "m": r"m|met(er|re)s?",
}
_NANOMETRES = {"nm": 1.0, "um": 1e3, "mm": 1e6, "angstrom": 0.1, "m": 1e9}
_POWER = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "nw": 1e-9}
_AREA = {"m": 1.0, "cm": 1e4}
_BANDWIDTH = {"um": 1.0, "nm": 1e3}
_RADIANCE_WORDS = (
    (r"μ|micro(?=w)", "u"),
    (r"milli(?=w)", "m"),
    (r"watts?", "w"),
    (r"micromet(er|re)s?|microns?", "um"),
    (r"nanomet(er|re)s?", "nm"),
    (r"centimet(er|re)s?", "cm"),
    (r"met(er|re)s?", "m"),
    (r"steradians?|ster|str", "sr"),
)


def wavelength_units_in(text: str) -> str | None:
    """The unit of wavelength that a label names.

    >>> wavelength_units_in("Wavelength (µm)"), wavelength_units_in("wl_nm"), wavelength_units_in("Unknown")
    ('um', 'nm', None)
    """
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text)).lower()
    return next(
        (u for u, words in _WAVELENGTH_WORDS.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", label)), None
    )


def in_nanometres(
    centres: ArrayLike, widths: ArrayLike | None, units: str | None, file: AnyPath, assumptions: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Band centres and widths in nm. Without `units`, centres that are all under 100 are micrometres."""
    values = np.asarray(centres, dtype=float)
    spans = np.full(values.shape, np.nan) if widths is None else np.asarray(widths, dtype=float)
    if not values.size or not ((values > 0) & (values < 1e12)).all():
        raise InputError("the wavelengths are not all positive numbers", file=file, fix="Correct them")
    by_size = "um" if values.max() < OPTICAL_NM[0] else "nm"
    if units is None and by_size == "um":
        assumptions.append(f"Wavelengths of {values.min():g} to {values.max():g} have no units: read as micrometres.")
    elif units is None:
        assumptions.append("Wavelengths have no units: read as nanometres.")
    elif units in ("nm", "um") and units != by_size and not OPTICAL_NM[0] <= values.min() * _NANOMETRES[units] < 1e5:
        assumptions.append(f"Wavelengths from {values.min():g} are labelled {units}, but can only be {by_size}.")
        units = by_size
    units = units or by_size
    with np.errstate(all="ignore"):
        if units == "cm-1":
            values, spans = 1e7 / values, 1e7 * spans / values**2
        else:
            values, spans = values * _NANOMETRES[units], spans * _NANOMETRES[units]
        spans = _widths_in_nanometres(values, spans, assumptions)
        spans = np.where((spans > 0) & (spans < values * 2), spans, np.nan)
    if values.min() < OPTICAL_NM[0] or values.max() > OPTICAL_NM[1]:
        cause = f"{values.min():g} to {values.max():g} nm are not wavelengths of light"
        raise InputError(cause, file=file, fix="Check that it is the right file, and the units of its wavelengths")
    # Rounding makes 0.443 um the same number as 443 nm.
    return values.round(6), spans.round(6)


def _widths_in_nanometres(
    centres: NDArray[np.float64], widths: NDArray[np.float64], assumptions: list[str]
) -> NDArray[np.float64]:
    """Headers have one unit for centres and widths, but are often written with two."""
    if (widths > centres).all():
        assumptions.append("Band widths are in nanometres, though the centres are not.")
        return widths / 1000
    if (
        ((widths > 0) & (widths < 0.5)).all()
        and centres.size > 1
        and np.median(np.abs(np.diff(centres)) / widths[1:]) > 100
    ):
        assumptions.append("Band widths are in micrometres, though the centres are not.")
        return widths * 1000
    return widths


def is_rrs(label: str) -> bool:
    """Whether a label names remote-sensing reflectance, which is reflectance over pi.

    >>> is_rrs("Rrs_443"), is_rrs("sr^-1"), is_rrs("W m-2 nm-1 sr-1")
    (True, True, False)
    """
    return bool(_RRS.search(label))


def radiance_factor_in(text: str) -> float | None:
    """What turns radiance in the units that a label names into W m-2 sr-1 um-1.

    >>> radiance_factor_in("uW/cm2/sr/nm"), radiance_factor_in("Radiance (W m-2 nm-1 sr-1)"), radiance_factor_in("W/m2")
    (10.0, 1000.0, None)
    """
    label = unicodedata.normalize("NFKC", text).lower()
    if "microflick" in label:
        return 0.01
    for spelling, symbol in _RADIANCE_WORDS:
        label = re.sub(spelling, symbol, label)
    words = re.findall(r"[a-z]+", label)
    start = next((index for index, word in enumerate(words) if word in _POWER), len(words))
    power, *rest = [word for word in words[start:] if word not in ("per", "square", "sq")][:4] or [""]
    area, bandwidth = (next((table[word] for word in rest if word in table), None) for table in (_AREA, _BANDWIDTH))
    if area is None or bandwidth is None or "sr" not in rest:
        return None
    return float(f"{_POWER[power] * area * bandwidth:.0e}")


def radiance_factor(units: str, file: AnyPath | None = None) -> float:
    """`radiance_factor_in`, for units that a user typed."""
    factor = radiance_factor_in(units)
    if factor is None:
        fix = "Write them like W/m2/sr/um, uW/cm2/sr/nm or W/m2/sr/nm"
        raise InputError(f"{quoted(units)} are not units of spectral radiance", file=file, fix=fix)
    return factor

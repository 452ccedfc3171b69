"""Which column of a table holds its wavelengths, by its headings and its values together, and in what units."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

COLUMNS_FIX = "Set `columns` to what the file's columns hold, in order, such as [index, wavelength_nm, fwhm]"

_LEAST_NM = 200
"""Whole numbers under this count bands: no instrument in air sees such light."""
_SOLAR_NM = (300, 4000)

_WAVELENGTH = (
    r"wave(len\w*|num\w*|s)?|wavel|wellen\w*|longueur|longitud_de|wl|wlen|wvl|wv|wn|lambda|λ|nm|[uμ]m|microns?"
)
_ROLES = {
    "width": r"fwhm\w*|(band|full)?widths?|bw|bandpass|spectral_resolution|resolution_nm",
    "pixel size": r"resolution|gsd",
    "index": r"(?<!wave_)(number|num|no|nr|index|idx|id)$|^(band|channel|chan|ch|pixel|pix|row|n)s?$",
    "centre": r"cent(er|re|ral|roid)s?|cw|cwl",
    "lower": r"min(imum)?|lower|start|from",
    "upper": r"max(imum)?|upper|end|to",
    "wavelength": _WAVELENGTH,
}
_UNIT_IN_BRACKETS = re.compile(r"[(\[] ?(nm|[uµμ]m|nanomet\w+|micro(ns?|met\w+)|cm\W{1,3}1) ?[)\]]", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"\d{3}|(?<![a-z])(sr|m2|cm2|[mu]?w|refl\w*|radiance|irradiance|response|rsr)(?![a-z])")
_UNITS_IN_REMARK = re.compile(r"(?:wave ?(?:length|number)s?|units?)(?: units| in| are|\W){0,4}[^\W\d][\w^-]*", re.I)


def role_of(name: str) -> str | None:
    """What a heading says that its column is, if it is no measurement.

    >>> [role_of(name) for name in ("Average Wavelength (nm)", "CW", "Band (nm)", "Band No.", "L (W/m2/sr/nm)")]
    ['wavelength', 'centre', 'wavelength', 'index', None]
    """
    words = key(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:200])) + "_nm" * bool(_UNIT_IN_BRACKETS.search(name))
    role = next((role for role, pattern in _ROLES.items() if re.search(rf"(^|_)({pattern})\d*(_|$)", words)), None)
    return None if _OTHER_QUANTITY.search(words) and not words.startswith(("wave", "wl")) else role


def columns_of(table: Table, *roles: str) -> list[int]:
    """The columns of numbers whose headings give them one of the roles."""
    return [at for at, name in enumerate(table.names) if role_of(name) in roles and is_numeric(table, at)]


def candidates(table: Table) -> list[int]:
    """The columns of numbers, unless their headings rule them all out as wavelengths."""
    roles = [role_of(name) for name in table.names]
    numeric = [at for at, role in enumerate(roles) if role not in ("width", "pixel size") and is_numeric(table, at)]
    return [] if all(roles[at] == "index" and is_count(_numbers(table, at)) for at in numeric) else numeric


def wavelength_column(table: Table) -> int:
    named = columns_of(table, "centre") or columns_of(table, "wavelength")
    named = [at for at in named if not is_count(_numbers(table, at))] or named
    if len(named) > 1 and named[1] == named[0] + 1:
        one, other = (wavelengths_in(replace(table, assumptions=[]), at) for at in named[:2])
        if not np.allclose(one, other, rtol=1e-3, equal_nan=True):
            raise _two_readings(table, *named[:2])
    return named[0] if named else _by_values(table)


def wavelengths_in(table: Table, column: int) -> NDArray[np.float64]:
    """A column in nm, NaN where it is empty. Its units are those in its cells, its heading or a remark."""
    values, units = _numbers(table, column), units_of(table, column)
    given = np.isfinite(values)
    if units is None and given.any() and values[given].min() > _SOLAR_NM[1]:
        cause = f"values from {values[given].min():g} could be nanometres, angstroms or wavenumbers"
        fix = "Set `columns`, and name this one wavelength_nm, wavelength_angstrom or wavenumber"
        raise AmbiguousError(cause, file=table.file, fix=fix)
    said: list[str] = []
    values[given] = in_nanometres(values[given], None, units, table.file, said)[0]
    table.assume(*said)
    if units == "cm-1":
        table.assume("Wavenumbers, in cm-1, are turned into wavelengths.")
    return values


def units_of(table: Table, column: int) -> str | None:
    suffixes = table.without_suffixes(column)[1]
    phrases = (match[0] for remark in table.remarks for match in _UNITS_IN_REMARK.finditer(remark[:1000]))
    in_remarks = (units for phrase in phrases if (units := wavelength_units_in(phrase)) not in ("m", "mm"))
    labels = ("" if suffixes is None else str(max(suffixes.tolist())), table.names[column])
    return next(filter(None, (*map(wavelength_units_in, labels), *in_remarks)), None)


def is_numeric(table: Table, column: int) -> bool:
    return table.is_numeric(column) or table.without_suffixes(column)[0].is_numeric(column)


def is_count(values: NDArray[np.float64]) -> bool:
    """Whether values number bands or rows: they may start anywhere, skip and fall."""
    values = values[np.isfinite(values)]
    return _is_whole(values) and 0 <= values.min() < _LEAST_NM


def is_steady(values: NDArray[np.float64]) -> bool:
    """Whether values could be wavelengths that run one way, if need be starting again for each band."""
    values = values[np.isfinite(values)]
    if values.size < 2 or not 0.1 < values.min() < values.max() / 1.02 < 5e4:
        return False
    return bool(max((np.diff(values) > 0).mean(), (np.diff(values) < 0).mean()) > 0.9)


def _by_values(table: Table) -> int:
    if not (numeric := candidates(table)):
        raise InputError("the table has no column of wavelengths", file=table.file, fix="Check the path")
    first, *later = [at for at in numeric[:6] if not is_count(_numbers(table, at))] or numeric
    if not later or len(table) < 2:
        return first
    values, others = _numbers(table, first), _numbers(table, later[0])
    has_third = numeric[-1] > later[0] or bool(columns_of(table, "width"))
    names_bands = role_of(table.names[first]) == "index" or (np.diff(values) == 0).mean() > 0.5
    if names_bands and _is_whole(values) and has_third and is_steady(others):
        return later[0]
    if not _is_even(others):
        return first
    in_nm = np.nanmin(others) >= _LEAST_NM and np.nanmax(others) < _SOLAR_NM[1]
    if in_nm and np.nanmax(values) < 100 and not is_steady(values):
        return later[0]
    counts_on = _is_whole(values) and np.median(np.abs(np.diff(values))) == 1 and has_third
    if counts_on and not in_nm and values.min() >= _SOLAR_NM[0]:  # a field spectrum, unless widths follow
        overlap = np.nan_to_num(_numbers(table, numeric[-1])) / np.median(np.abs(np.diff(others)))
        counts_on = bool(((overlap > 1) & (overlap < 2)).all())
    if counts_on or (in_nm and np.nanmax(values) < 100):
        raise _two_readings(table, first, later[0])
    return first


def _is_whole(values: NDArray[np.float64]) -> bool:
    return bool(values.size and (values == values.round()).all())


def _is_even(values: NDArray[np.float64]) -> bool:
    """As a spectrometer's channels are, and hardly any measurement."""
    steps = np.abs(np.diff(values))
    return values.size > 2 and is_steady(values) and bool((np.abs(steps / np.median(steps) - 1) < 0.1).mean() > 0.8)


def _numbers(table: Table, column: int) -> NDArray[np.float64]:
    return table.without_suffixes(column)[0].numbers(column)


def _two_readings(table: Table, one: int, other: int) -> AmbiguousError:
    cause = f"both {quoted(table.names[one])} and {quoted(table.names[other])} could be the wavelength"
    return AmbiguousError(cause, file=table.file, fix=COLUMNS_FIX)

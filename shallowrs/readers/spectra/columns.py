"""Spectra in a plain table: down columns, along rows, or as repeated scans side by side."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from shallowrs.errors import InputError
from shallowrs.readers.spectra.readings import PANEL_ASSUMPTION, Readings, target_over_reference
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

WAVELENGTH = re.compile(r"wave.*|wellenl.*|longueur.*|longitud_de.*|(wl|wvl|wv|lambda|λ|nm|[uμ]m|microns?)(_.*)?")
_DEVIATION = re.compile(r"(.*_)?(sd|std\w*|stdev|sigma|\w*deviation|uncertainty|error)(_.*)?")
_NOT_A_SPECTRUM = re.compile(r"(band|channel|index|id|no|n|fwhm|width|bandwidth)(_(nm|um|number|no|index))?")
_WAVELENGTH_AS_NAME = re.compile(r"(?:[a-z_]{0,12})([\d.,]+) ?(?:nm|[uµμ]m)?", re.IGNORECASE)


def wavelength_column(table: Table) -> int:
    """The column that is named as wavelength, or else the first of numbers that is not a count of rows."""
    numeric = [column for column in range(len(table.names)) if table.is_numeric(column)]
    named = [column for column in numeric if WAVELENGTH.fullmatch(table.keys[column])]
    if len(numeric) > 1 and not named and _is_count(table.numbers(numeric[0])):
        numeric.pop(0)
    if not numeric:
        raise InputError(
            "the table has no column of wavelengths", file=table.file, fix="Check that it is the right file"
        )
    return (named or numeric)[0]


def has_wavelengths(table: Table) -> bool:
    """Whether a table is laid out as spectra, by its names or else by a steady run of likely numbers."""
    if any(map(WAVELENGTH.fullmatch, table.keys)) or _along_rows(replace(table, assumptions=[])):
        return True
    if not any(map(table.is_numeric, range(len(table.names)))):
        return False
    centres = table.numbers(wavelength_column(table))
    centres = centres[np.isfinite(centres)]
    if centres.size < 2 or not 0.1 < centres.min() < centres.max() / 1.05 < 3e4:
        return False
    return max((np.diff(centres) > 0).mean(), (np.diff(centres) < 0).mean()) > 0.9


def in_table(table: Table) -> Readings:
    if along := _along_rows(table):
        return along
    first = wavelength_column(table)
    centres = table.numbers(first)
    listed = np.isfinite(centres)
    if not listed.all():
        table.assume(f"{(~listed).sum()} of {listed.size} rows have no wavelength, and are left out.")
    others = [
        column
        for column in range(len(table.names))
        if (column > first or (table.has_header and column < first and not table.keys[column].startswith("column_")))
        and table.is_numeric(column)
        and not _NOT_A_SPECTRUM.fullmatch(table.keys[column])
    ]
    series = {column: table.numbers(column)[listed] for column in others}
    repeats = [column for column in others if np.array_equal(series[column], centres[listed])]
    series = {column: values for column, values in series.items() if column not in repeats}
    if not series:
        raise InputError("the table has no values beside its wavelengths", file=table.file, fix="Check its delimiter")
    units = wavelength_units_in(table.names[first]) or _units_in_preamble(table)
    wavelengths, _ = in_nanometres(centres[listed], None, units, table.file, table.assumptions)
    deviation = None if repeats else _take_deviation(table, series)
    names, values = tuple(table.names[column] for column in series), np.array(list(series.values()))
    label = " ".join(dict.fromkeys([*names, *_labels_in_preamble(table)]))
    full_scale = None
    if repeats and not table.has_header and len(values) > 1:
        table.assume(f"{len(values)} unnamed scans side by side are one target: their mean is used.")
        scans = np.ma.masked_invalid(values)
        names, deviation = ("",), scans.std(axis=0, ddof=1).filled(np.nan)
        values = scans.mean(axis=0, keepdims=True).filled(np.nan)
    elif len(measured := [i for i, name in enumerate(names) if "refl" in name.lower()]) == 1:
        names, values = (names[measured[0]],), values[measured]
        label = " ".join([*names, *_labels_in_preamble(table)])
    elif sorted(pair := [table.keys[column] for column in series]) == ["reference", "target"]:
        table.assume(PANEL_ASSUMPTION)
        ratio = target_over_reference(values[pair.index("target")], values[pair.index("reference")])
        names, values, full_scale = ("",), ratio[None], 1.0
    return Readings("table", wavelengths, values, names, label, full_scale, deviation, assumptions=table.assumptions)


def _take_deviation(table: Table, series: dict[int, np.ndarray]) -> np.ndarray | None:
    """Remove the columns of deviations, and return the one that belongs to a lone spectrum."""
    named = [column for column in series if _DEVIATION.fullmatch(table.keys[column])]
    if len(series) == 2 and not table.has_header:
        (_, values), (last, spread) = series.items()
        if not (spread < 0).any() and (spread <= 0.5 * np.abs(values)).mean() > 0.5:
            table.assume("The third column is the standard deviation of the second.")
            named = [last]
    deviations = [series.pop(column) for column in named] if len(named) < len(series) else []
    return deviations[0] if len(deviations) == len(series) == 1 else None


def _along_rows(table: Table) -> Readings | None:
    """A row for each spectrum, under a row of wavelengths."""
    if len(table.names) < 4 or any(map(WAVELENGTH.fullmatch, table.keys[1:])):
        return None
    numeric = [column for column in range(len(table.names)) if table.is_numeric(column)]
    top = list(table.names) if table.has_header else [column[0] for column in table.columns]
    matches = {column: _WAVELENGTH_AS_NAME.fullmatch(top[column].strip()) for column in numeric}
    centres = {column: value for column, match in matches.items() if match and (value := any_number(match[1]))}
    values = np.array(list(centres.values()))
    in_range = ((values >= 250) & (values < 3e4)).all() or (
        ((values >= 0.25) & (values < 30)).all() and values.size > 20
    )
    steps = np.diff(values)
    if values.size < 3 or not in_range or not ((steps > 0).all() or (steps < 0).all()) or _is_count(values):
        return None
    if not table.has_header and (len(table) < 2 or len(table) > len(values)):
        return None
    if table.has_header and 0 in numeric and WAVELENGTH.fullmatch(table.keys[0]):
        return None
    rows = slice(0 if table.has_header else 1, None)
    label = next((column for column in range(len(top)) if column not in numeric), None)
    names = [f"row {row + 1}" for row in range(len(table))] if label is None else table.texts(label)
    wavelengths, _ = in_nanometres(values, None, wavelength_units_in(top[min(centres)]), table.file, table.assumptions)
    spectra = np.column_stack([table.numbers(column)[rows] for column in centres])
    words = " ".join([*_labels_in_preamble(table), *(names[rows] if len(spectra) == 1 else [])])
    return Readings("table", wavelengths, spectra, tuple(names[rows]), words, assumptions=table.assumptions)


def _is_count(values: np.ndarray) -> bool:
    return len(values) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def _labels_in_preamble(table: Table) -> list[str]:
    return [line for line in table.preamble if re.search("reflectance|radiance", line, re.IGNORECASE)]


def _units_in_preamble(table: Table) -> str | None:
    phrases = re.findall(r"wavelengths?(?: units| in|\W){1,4}\w+", " ".join(table.preamble), re.IGNORECASE)
    return next(filter(None, map(wavelength_units_in, phrases)), None)

"""Spectra in a plain table: down columns, along rows, one under another, or as repeated scans side by side."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import check_size
from shallowrs.readers.spectra import axis, stacks
from shallowrs.readers.spectra.readings import PANEL_ASSUMPTION, Readings, target_over_reference
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

DEVIATION = re.compile(r"(.*_)?(sd|std\w*|stdev|sigma|\w*deviation|uncertainty|error)(_.*)?")

_WAVELENGTH_AS_NAME = re.compile(r"(?:[a-z_]{0,12})([\d.,]+) ?(?:nm|[uµμ]m)?", re.IGNORECASE)


def has_wavelengths(table: Table) -> bool:
    """Whether a table is laid out as spectra, by its names or else by a steady run of likely numbers."""
    if axis.columns_of(table, "wavelength", "centre") or _along_rows(replace(table, assumptions=[])):
        return True
    if not axis.candidates(table):
        return False
    try:
        first = axis.wavelength_column(table)
    except AmbiguousError:
        return True
    centres = table.without_suffixes(first)[0].numbers(first)
    runs = (stacks.by_label(table, first) or stacks.by_titles(table)).values() or [slice(None)]
    return not axis.is_count(centres) and (
        axis.is_steady(centres) or all(axis.is_steady(centres[rows]) for rows in runs)
    )


def in_table(table: Table) -> Readings:
    if along := _along_rows(table):
        return along
    first = axis.wavelength_column(table)
    wavelengths = axis.wavelengths_in(table, first)
    series = {column: table.numbers(column) for column in _measured_columns(table, first)}
    centres = table.without_suffixes(first)[0].numbers(first)
    repeats = [column for column, values in series.items() if np.array_equal(values, centres, equal_nan=True)]
    series = {column: values for column, values in series.items() if column not in repeats}
    if not series:
        raise InputError("the table has no values beside its wavelengths", file=table.file, fix="Check its delimiter")
    if own := _with_own_wavelengths(table, first, wavelengths, series):
        return _library(table, own, " ".join([*own, *_labels_in_preamble(table)]))
    listed = np.isfinite(wavelengths)
    if not listed.all():
        table.assume(f"{(~listed).sum()} of {listed.size} rows have no wavelength, and are left out.")
        table, wavelengths = table.rows(listed), wavelengths[listed]
        series = {column: values[listed] for column, values in series.items()}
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
    if len(values) == 1 and (stack := _stacked_spectra(table, first, wavelengths)):
        library = _library(table, {name: (wavelengths[rows], values[0, rows]) for name, rows in stack.items()}, label)
        return replace(library, full_scale=full_scale)
    return Readings("table", wavelengths, values, names, label, full_scale, deviation, assumptions=table.assumptions)


def _measured_columns(table: Table, first: int) -> list[int]:
    """Not those that number, name or bound the rows. Unnamed ones before the wavelengths count only if none follow."""
    others = [
        column
        for column, name in enumerate(table.names)
        if column != first and table.is_numeric(column) and axis.role_of(name) in (None, "lower", "upper")
    ]
    before = [column for column in others if column < first and not axis.is_count(table.numbers(column))]
    after = [column for column in others if column > first]
    if len(after) > 1 and not table.has_header and len(table) > 2 and table.is_numbering(after[-1]):
        after.pop()
    return [column for column in before if not (after and table.keys[column].startswith("column_"))] + after


def _with_own_wavelengths(
    table: Table, first: int, wavelengths: np.ndarray, series: dict[int, np.ndarray]
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Spectra side by side, each after its own column of wavelengths; empty if all have the same."""
    later = [column for column in axis.columns_of(table, "wavelength") if column - 1 in series and column < max(series)]
    axes = {first: wavelengths} | {column: axis.wavelengths_in(table, column) for column in later if column > first}
    if all(np.array_equal(own, wavelengths, equal_nan=True) for own in axes.values()):
        return {}
    names = [table.names[column] for column in series]
    names = names if len(set(names)) == len(names) else [f"column {column + 1}" for column in series]
    owners = [max((at for at in axes if at < column), default=first) for column in series]
    return {name: (axes[at], values) for name, at, values in zip(names, owners, series.values(), strict=True)}


def _stacked_spectra(table: Table, first: int, wavelengths: np.ndarray) -> stacks.Stack:
    """Blocks of rows are spectra if they cover the same wavelengths, as a spectrometer's detectors do not."""
    for stack in (stacks.by_label(table, first), stacks.by_titles(table), stacks.by_restarts(wavelengths)):
        if len(stack) > 1 and sum(np.ptp(wavelengths[rows]) for rows in stack.values()) > 1.4 * np.ptp(wavelengths):
            return stack
    stack = stacks.by_label(table, first)
    return stack if len(stack) > 1 and stacks.names_bands(table, stacks.label_columns(table, first)[0]) else {}


def _library(table: Table, spectra: dict[str, tuple[np.ndarray, np.ndarray]], label: str) -> Readings:
    """Spectra on all their wavelengths together: each is linear between its own, and missing beyond them."""
    wavelengths = np.unique(np.concatenate([own for own, _ in spectra.values()]))
    wavelengths = wavelengths[np.isfinite(wavelengths)]
    check_size(8 * len(spectra) * len(wavelengths), limits.SPECTRUM_BYTES, table.file)
    rows = []
    for own, values in spectra.values():
        order = np.argsort(own)[: np.isfinite(own).sum()]
        rows.append(
            np.interp(wavelengths, own[order], values[order], np.nan, np.nan) if order.size else wavelengths * np.nan
        )
    return Readings("table", wavelengths, np.array(rows), tuple(spectra), label, assumptions=table.assumptions)


def _take_deviation(table: Table, series: dict[int, np.ndarray]) -> np.ndarray | None:
    """Remove the columns of deviations, and return the one that belongs to a lone spectrum."""
    named = [column for column in series if DEVIATION.fullmatch(table.keys[column])]
    if len(series) == 2 and not table.has_header:
        (_, values), (last, spread) = series.items()
        if not (spread < 0).any() and (spread <= 0.5 * np.abs(values)).mean() > 0.5:
            table.assume("The third column is the standard deviation of the second.")
            named = [last]
    deviations = [series.pop(column) for column in named] if len(named) < len(series) else []
    return deviations[0] if len(deviations) == len(series) == 1 else None


def _along_rows(table: Table) -> Readings | None:
    """A row for each spectrum, under a row of wavelengths."""
    if len(table.names) < 4 or any(axis.role_of(name) in ("wavelength", "centre") for name in table.names[1:]):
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
    if values.size < 3 or not in_range or not ((steps > 0).all() or (steps < 0).all()) or axis.is_count(values):
        return None
    if not table.has_header and (len(table) < 2 or len(table) > len(values)):
        return None
    if table.has_header and 0 in numeric and axis.role_of(table.names[0]) == "wavelength":
        return None
    rows = slice(0 if table.has_header else 1, None)
    label = next((column for column in range(len(top)) if column not in numeric), None)
    names = [f"row {row + 1}" for row in range(len(table))] if label is None else table.texts(label)
    wavelengths, _ = in_nanometres(values, None, wavelength_units_in(top[min(centres)]), table.file, table.assumptions)
    spectra = np.column_stack([table.numbers(column)[rows] for column in centres])
    words = " ".join([*_labels_in_preamble(table), *(names[rows] if len(spectra) == 1 else [])])
    return Readings("table", wavelengths, spectra, tuple(names[rows]), words, assumptions=table.assumptions)


def _labels_in_preamble(table: Table) -> list[str]:
    return [line for line in table.preamble if re.search("reflectance|radiance", line, re.IGNORECASE)]

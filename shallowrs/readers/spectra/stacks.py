"""Several bands or spectra that a table lists one under another."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

from shallowrs.readers.tables.table import Table

Stack = dict[str, NDArray[np.intp]]
"""The rows of each, by its name."""

_BAND = re.compile(r"(.*_)?(band|filter)(_?(name|id|no|nr|num|number|index))?")
_NAME = re.compile(r"(.*_)?(channel|ch|name|id|sample|target|spectrum|scan|site|class|material|label)(_.*)?")


def label_columns(table: Table, wavelength: int) -> list[int]:
    """The columns that could name what each row belongs to, likeliest first."""
    others = [at for at in range(len(table.names)) if at != wavelength]
    named = [at for pattern in (_BAND, _NAME) for at in others if pattern.fullmatch(table.keys[at])]
    return [*dict.fromkeys([*named, *(at for at in others[:20] if at < wavelength or not table.is_numeric(at))])]


def names_bands(table: Table, column: int) -> bool:
    return bool(_BAND.fullmatch(table.keys[column])) or (column == 0 and not table.has_header)


def by_label(table: Table, wavelength: int) -> Stack:
    """By a column of names or numbers, in which a blank repeats the one above; empty if there is none."""
    for at in label_columns(table, wavelength):
        labels = np.array(table.texts(at))
        labels = labels[np.maximum.accumulate(np.where(labels != "", np.arange(len(labels)), 0))]
        names = dict.fromkeys(labels.tolist())
        if (len(names) > 1 or names_bands(table, at)) and len(names) * 2 <= len(labels):
            return {name: np.flatnonzero(labels == name) for name in names}
    return {}


def by_titles(table: Table) -> Stack:
    """By the remark above each block of rows; empty if no remark stands between rows."""
    places = np.searchsorted(table.lines, list(table.notes)).tolist()
    titles: dict[int, str] = {}
    for row, text in [*((0, text) for text in table.preamble), *zip(places, table.notes.values(), strict=True)]:
        if row < len(table) and not re.search("band|channel", titles.get(row, "") * bool(row), re.IGNORECASE):
            titles[row] = text.strip("#;/%!>-= ")
    names = [titles.get(0, ""), *(text for row, text in titles.items() if row)]
    blocks = np.split(np.arange(len(table)), [row for row in titles if row])
    if len(blocks) < 2:
        return {}
    return dict(zip(names, blocks, strict=True)) if len(set(names) - {""}) == len(names) else numbered(blocks)


def by_restarts(wavelengths: NDArray[np.float64]) -> Stack:
    """Wherever the wavelengths jump back; empty if they never do, or run no one way."""
    steps = np.diff(wavelengths)
    starts = np.flatnonzero(steps < 0 if (steps > 0).sum() >= (steps < 0).sum() else steps > 0) + 1
    blocks = np.split(np.arange(len(wavelengths)), starts)
    return numbered(blocks) if starts.size and min(map(len, blocks)) > 1 else {}


def numbered(blocks: list[NDArray[np.intp]]) -> Stack:
    return {str(number): rows for number, rows in enumerate(blocks, start=1)}

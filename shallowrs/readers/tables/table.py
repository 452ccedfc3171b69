"""The one reader of tables: soundings, spectra, observations and response functions."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, decode, quoted, read_bytes
from shallowrs.readers.tables import numbers
from shallowrs.readers.tables.body import Body, filled_rows
from shallowrs.readers.tables.delimited import (
    SAMPLE_ROWS,
    SPACES,
    Row,
    find_delimiter,
    pieces,
    text_rows,
)
from shallowrs.readers.tables.headings import WITH_UNIT, find_headings, is_value, key
from shallowrs.readers.tables.parquet import is_parquet, read_parquet
from shallowrs.readers.tables.workbook import workbook_rows

Column = int | str
"""A column's 0-based position, or its name in any letter case."""

_MARKUP = re.compile(r"\s*(<\?xml|<kml|<html|<!doctype)", re.IGNORECASE)
_LETTER = re.compile(r"[mMfF']")
_MOST_REMARKS = 500
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False)
class Table:
    """A table's cells, as text unless its format has types. Reading a column may add to `assumptions`."""

    file: str
    names: tuple[str, ...]
    """As written, or ``column 1``, ``column 2``... where the file has none."""
    has_header: bool
    columns: tuple[np.ndarray, ...]
    lines: NDArray[np.int64]
    """The line of the file that each row came from."""
    preamble: tuple[str, ...] = ()
    """Titles and remarks above the data."""
    delimiter: str = ","
    decimal: str | None = None
    assumptions: list[str] = field(default_factory=list)
    notes: Mapping[int, str] = field(default_factory=dict)
    """Remarks among and under the data, by their lines."""

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def remarks(self) -> list[str]:
        return list(islice(dict.fromkeys([*self.preamble, *self.notes.values()]), _MOST_REMARKS))

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """The names in lower case, without units or punctuation: ``Sun Zenith (deg)`` is ``sun_zenith``."""
        return tuple(map(key, self.names))

    def find(self, *names: str) -> int | None:
        """The position of the first of `names` that the table has."""
        for name in names:
            for known, wanted in ((self.names, name), (self.keys, key(name))):
                if wanted and known.count(wanted) > 1:
                    raise InputError(f"two columns are named {quoted(name)}", file=self.file, fix="Rename one of them")
                if wanted and wanted in known:
                    return known.index(wanted)
        return None

    def position(self, column: Column) -> int:
        found = self.find(column) if isinstance(column, str) else column
        if found is None or found >= len(self.names):
            raise InputError(f"there is no column {column!r}", file=self.file, fix=suggest(str(column), self.names))
        return found

    def texts(self, column: Column) -> list[str]:
        return np.strings.strip(self.columns[self.position(column)].astype(StringDType(), copy=False)).tolist()

    def is_numeric(self, column: Column) -> bool:
        """Whether most of a column's first filled cells are numbers."""
        cells = self.columns[self.position(column)][:: max(len(self) // 50, 1)]
        if cells.dtype.kind in "fiubM":
            return cells.dtype.kind != "M"
        filled = [cell for cell in cells.tolist() if not numbers.is_missing(cell)]
        return sum(map(numbers.is_number, filled)) * 2 > len(filled)

    def is_numbering(self, column: Column) -> bool:
        """Whether a column numbers its rows."""
        values = self.numbers(column) if self.is_numeric(column) else np.empty(0)
        return len(values) > 1 and bool((values == values.round()).all() and np.median(np.diff(values)) == 1)

    def numbers(self, column: Column, *, fills: Sequence[float] = ()) -> NDArray[np.float64]:
        """A column's values. Blanks, words such as ``n/a``, customary fills such as -999, and `fills` give NaN."""
        position = self.position(column)
        self.check_calculated(position)
        values = self._parse(position)
        values[~(np.abs(values) < numbers.HUGE) | np.isin(values, fills)] = np.nan
        for fill in numbers.fill_values(values):
            values[values == fill] = np.nan
            self.assume(f"{fill:g} marks a missing value.")
        return values

    def without_suffixes(self, column: int) -> tuple[Table, np.ndarray | None]:
        """The table with ``12`` for each cell like ``12 ft`` in a column, and those units; None if it has none."""
        if self.columns[column].dtype.kind in "fiu" or not _LETTER.search("".join(self.columns[column].tolist())):
            return self, None
        parts = [match.groups() if (match := WITH_UNIT.fullmatch(cell)) else (cell, "") for cell in self.texts(column)]
        cells, units = np.array(parts, StringDType()).T
        columns = (*self.columns[:column], cells, *self.columns[column + 1 :])
        return (replace(self, columns=columns), units) if (units != "").any() else (self, None)

    def renamed(self, names: Sequence[str] | None) -> Table:
        """The table with the names that a spec's `columns` gives its first columns, and no others."""
        if names is None:
            return self
        if len(names) > len(self.names):
            cause = f"`columns` lists {len(names)} columns, but the table has {len(self.names)}"
            raise InputError(cause, file=self.file, fix="List the columns in the file's order")
        return replace(self, names=tuple(names), columns=self.columns[: len(names)], has_header=True)

    def rows(self, chosen: np.ndarray) -> Table:
        return replace(self, columns=tuple(cells[chosen] for cells in self.columns), lines=self.lines[chosen])

    def check_calculated(self, column: int) -> None:
        cells = self.columns[column]
        if cells.dtype.kind == "T" and (formulas := cells == numbers.UNCALCULATED).any():
            cause = f"the formulas in {quoted(self.names[column])} have no stored values"
            raise self.error(int(formulas.argmax()), cause, "Open the workbook in a spreadsheet program, and save it")

    def assume(self, *sentences: str) -> None:
        self.assumptions.extend([sentence for sentence in sentences if sentence not in self.assumptions])

    def error(self, row: int, cause: str, fix: str = "") -> InputError:
        """An error at the line of a 0-based data row."""
        return InputError(cause, file=self.file, line=int(self.lines[row]), fix=fix)

    def question(self, row: int, cause: str, fix: str) -> AmbiguousError:
        """The same, where a field of the spec settles the matter."""
        return AmbiguousError(cause, file=self.file, line=int(self.lines[row]), fix=fix)

    def _parse(self, position: int) -> NDArray[np.float64]:
        cells = self.columns[position]
        if cells.dtype.kind in "fiub":
            return cells.astype(np.float64)
        cells = cells.astype(StringDType(), copy=False)
        joined = "\n".join(cells.tolist())
        mark = self._decimal_mark(position, joined)
        if "_" not in joined and (mark == "." or "." not in joined):  # Python would read 1_0 as ten
            plain = cells if mark == "." else np.strings.replace(cells, ",", ".")
            with suppress(ValueError):
                return np.where(plain == "", "nan", plain).astype(np.float64)
        values = np.full(len(cells), np.nan)
        unit = "".join(re.findall(r"[(\[]([^\d)\]]{1,20})[)\]]", self.names[position])[:1])  # which cells may repeat
        for row, cell in enumerate(cells.tolist()):
            if (value := numbers.number(cell.strip().removesuffix(unit), mark)) is not None:
                values[row] = value
            elif not numbers.is_missing(cell):
                what = "has another decimal mark than the rest" if numbers.is_number(cell) else "is not a number"
                cause = f"{quoted(cell)} in {quoted(self.names[position])} {what}"
                raise self.error(row, cause, "Correct the cell, or leave it empty")
        return values

    def _decimal_mark(self, position: int, joined: str) -> str:
        cells = self.columns[position]
        marked = [
            list(islice((cell for cell in cells if mark in cell), 200)) if mark in joined else [] for mark in ",."
        ]
        if not any(marked):
            return "."
        proven = numbers.decimal_marks(chain(*marked))
        if len(proven) == 1:
            return proven.pop()
        unsure = next(filter(numbers.could_be_thousands, chain(*marked)), None)
        if proven or unsure is None:
            return self.decimal or ("," if len(marked[0]) > len(marked[1]) else ".")
        if self.decimal:
            return self.decimal
        written = "," if "," in unsure else "."
        elsewhere = self._proven_marks
        if written in elsewhere or (not elsewhere and (written == "." or self.delimiter == ";")):
            return written
        row = cells.tolist().index(unsure)
        if not elsewhere:
            cause = f"{quoted(unsure)} could have a decimal comma or grouped thousands"
            raise self.question(row, cause, "Set `decimal` to ',' or '.'")
        self.assume(f"{quoted(unsure)} has grouped thousands, by the other columns; `decimal` says otherwise.")
        return min(elsewhere)

    @cached_property
    def _proven_marks(self) -> set[str]:
        return numbers.decimal_marks(str(cell) for column in self.columns[:50] for cell in column[:100].tolist())


def read_table(path: AnyPath, *, sheet: str | None = None, decimal: str | None = None) -> Table:
    """Read delimited text, an xlsx workbook or a Parquet file.

    `sheet` names a workbook's sheet. `decimal` settles cells like ``1,234``, where nothing else in their column does.
    """
    if is_parquet(path):
        return typed_table(read_parquet(path)[0], path)
    raw = read_bytes(path, limits.TABLE_BYTES)
    if raw.startswith(_OLD_EXCEL):
        raise InputError("this is an old or encrypted Excel workbook", file=path, fix="Save it as xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        assumptions: list[str] = []
        return _table(workbook_rows(raw, sheet, path, assumptions), (), path, "\t", decimal, assumptions)
    decoded = decode(raw, path, padded_title=True)
    del raw
    if markup := _MARKUP.match(decoded.text):
        fix = "Save a table as CSV or xlsx, and polygons as GeoJSON or a GeoPackage"
        raise InputError(f"this is XML, KML or HTML ({quoted(markup[1])}), which is not read", file=path, fix=fix)
    return parse_table(decoded.text, path, decimal=decimal, assumptions=decoded.assumptions)


def typed_table(columns: Mapping[str, np.ndarray], file: AnyPath) -> Table:
    """A table of arrays from a binary format. Its lines are the numbers of its rows."""
    cells = tuple(values if values.dtype.kind in "fiubM" else _as_text(values) for values in columns.values())
    return Table(str(file), tuple(columns), True, cells, np.arange(len(cells[0]) if cells else 0) + 1, decimal=".")


def _as_text(values: np.ndarray) -> np.ndarray:
    return np.array([str(value) for value in values.tolist()], StringDType())


def parse_table(
    text: str, file: AnyPath, *, decimal: str | None = None, assumptions: Iterable[str] = (), first_line: int = 1
) -> Table:
    """The table in `text`, which begins at line `first_line` of `file`.

    >>> table = parse_table("Reef survey\\n\\nSite;Depth (m)\\nA;1,5\\nB;-999\\n", "survey.csv")
    >>> table.numbers("depth").tolist(), table.assumptions
    ([1.5, nan], ['-999 marks a missing value.'])
    """
    delimiter = find_delimiter(text)
    parts = pieces(text, first_line)
    top = text_rows(next(parts, (0, ""))[1], delimiter, file, first_line)
    return _table(top, parts, file, delimiter, decimal, list(assumptions))


def _table(
    top: Iterable[Row],
    rest: Iterable[tuple[int, str]],
    file: AnyPath,
    delimiter: str,
    decimal: str | None,
    assumptions: list[str],
) -> Table:
    """From the rows at the top, which settle the layout, and the pieces of text under them."""
    rows = filled_rows(top)
    sample = list(islice(rows, SAMPLE_ROWS))
    if any(len(cells) > limits.TABLE_COLUMNS for _, cells in sample):
        raise InputError(f"the table has more than the limit of {limits.TABLE_COLUMNS:,} columns", file=file)
    headings = find_headings(sample, delimiter)
    if headings is None:
        cause = "the file has no rows of numbers" if sample else "the file is empty"
        raise InputError(cause, file=file, fix="Check that it is the right file")
    sample, width = sample[headings.first_data_row :], headings.width
    if delimiter[0] != SPACES and headings.names is None:
        width = max(len(cells) for _, cells in sample)
    body = Body(file, delimiter, headings.names, width, 0 in headings.valued)
    body.add_rows(chain(sample, rows))
    for first_line, piece in rest:
        body.add_text(piece, first_line)
    if not body.blocks:
        raise InputError("the file has no rows of numbers", file=file, fix="Check that it is the right file")
    assumptions += body.passed_over(headings.preamble)
    if headings.names and sum(map(is_value, headings.names)) * 2 > width:
        assumptions.append(f"The row that begins {quoted(headings.names[0])} names the columns.")
    given = [*(headings.names or ()), *[""] * width][:width]
    columns = [np.concatenate([block[:, column] for block in body.blocks]) for column in range(width)]
    kept = [index for index in range(width) if given[index] or any(cell.strip() for cell in columns[index])]
    return Table(
        file=str(file),
        names=tuple(given[index] or f"column {number}" for number, index in enumerate(kept, start=1)),
        has_header=headings.names is not None,
        columns=tuple(columns[index] for index in kept),
        lines=np.concatenate(body.lines),
        preamble=tuple(headings.preamble),
        delimiter=delimiter,
        decimal=decimal,
        assumptions=assumptions,
        notes=body.remarks,
    )

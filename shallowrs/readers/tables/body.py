"""The rows under a table's headings, gathered into blocks of cells."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.dtypes import StringDType

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.tables import numbers
from shallowrs.readers.tables.delimited import SPACES, Row, regular_cells, text_rows
from shallowrs.readers.tables.headings import SEGMENT, is_remark, is_value

_BATCH_CELLS = 200_000


@dataclass(frozen=True)
class Body:
    """A table's rows of `width` cells as they are gathered, without remarks, repeated names, notes or counts."""

    file: AnyPath
    delimiter: str
    names: list[str] | None
    width: int
    begins_with_value: bool
    blocks: list[np.ndarray] = field(default_factory=list)
    lines: list[np.ndarray] = field(default_factory=list)
    remarks: dict[int, str] = field(default_factory=dict)
    """What stands among the rows, by its line."""
    notes: list[int] = field(default_factory=list)
    """The lines of those remarks that are not marked as such."""

    def add_text(self, piece: str, first_line: int) -> None:
        cells = regular_cells(piece, self.delimiter, self.width)
        if cells is None:
            self.add_rows(filled_rows(text_rows(piece, self.delimiter, self.file, first_line)))
        else:
            self.blocks.append(cells)
            self.lines.append(np.arange(len(cells)) + first_line)

    def add_rows(self, rows: Iterable[Row]) -> None:
        data = ((line, kept) for line, cells in rows if (kept := self._data_cells(line, cells)))
        while batch := list(islice(data, _BATCH_CELLS // self.width + 1)):
            self.blocks.append(np.array([cells for _, cells in batch], dtype=StringDType()))
            self.lines.append(np.array([line for line, _ in batch]))

    def passed_over(self, preamble: list[str]) -> list[str]:
        """What to say of the lines that were not data. A count with nothing under it is a row that was cut short."""
        last = self.notes[-1] if self.notes else 0
        if last > self.lines[-1][-1] and self.remarks[last].isdecimal() and self.delimiter[0] == SPACES:
            cause = f"the row has 1 cell, where the table has {self.width} columns"
            raise InputError(cause, file=self.file, line=last, fix="Correct the row")
        more = f" and {len(self.notes) - 1} more" if self.notes[1:] else ""
        said = [f"A note, a count or a total was passed over, on line {line}{more}." for line in self.notes[:1]]
        counts = [int(text) for text in (*preamble[-1:], *self.remarks.values()) if text.isdecimal() and len(text) < 10]
        rows = sum(map(len, self.lines))
        if counts and sum(counts) > rows:
            said.append(f"There are {rows} rows under counts of {sum(counts)}: the file may have been cut short.")
        return said

    def _data_cells(self, line: int, cells: list[str]) -> list[str] | None:
        """The row at the table's width; None if it is not data."""
        width, first = self.width, cells[0].strip(" :")
        if self.names and first == self.names[0] and [cell.strip() for cell in cells] == self.names:
            return None
        is_marked = is_remark(cells)
        if (
            is_marked
            or first.lower() in ("total", "totals", "sum")
            or (self.begins_with_value and SEGMENT.match(first))
            or ((len(cells) != width or "" in cells) and (self._is_note(cells) or self._is_count(cells)))
        ):
            self.remarks[line] = " ".join(cell.strip() for cell in cells).strip()[:1000]
            self.notes.extend([] if is_marked else [line])
            return None
        if "".join(cells[width:]).strip() or (len(cells) < width and self.delimiter[0] == SPACES):
            cause = f"the row has {len(cells)} cells, where the table has {width} columns"
            raise InputError(cause, file=self.file, line=line, fix="Correct the row")
        return cells if len(cells) == width else [*cells, *[""] * (width - len(cells))][:width]

    def _is_count(self, cells: list[str]) -> bool:
        """Survey programs put the number of points above them, and Surfer a flag of 0 or 1 after that."""
        count, *flag = (cell.strip() for cell in cells)
        return len(cells) < self.width > 2 and count.isdecimal() and flag in ([], ["0"], ["1"])

    def _is_note(self, cells: list[str]) -> bool:
        filled = [cell for cell in cells if not numbers.is_missing(cell)]
        if not filled or (len(cells) == self.width and len(filled) > 1):
            return False
        return not is_value(filled[0]) and sum(map(is_value, filled)) * 2 < self.width


def filled_rows(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if row[1] and (row[1][0].strip() or "".join(row[1]).strip()))

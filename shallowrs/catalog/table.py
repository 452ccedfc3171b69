"""The table of `catalog list`. A long one is padded here, a column at a time and without Rich."""

from __future__ import annotations

import re
from collections.abc import Sequence

from shallowrs.catalog.columns import Columns

FIELDS = ("name", "kind", "status", "gate_status", "sensor", "time", "version")
HEADINGS = ("Name", "Kind", "Status", "Gates", "Sensor", "Acquired", "Version")
LONG = 500  # rows, from which a table has no colours

Cells = list[list[str]]  # by column


def cells_of(values: Sequence[Sequence[str | None]]) -> Cells:
    """From a column of values for each of FIELDS."""
    cells = [[str(value or "-") for value in column] for column in values]
    cells[FIELDS.index("time")] = [time[:10] for time in cells[FIELDS.index("time")]]
    return cells


def long_table(cells: Cells) -> str:
    """Nothing if it is short, or holds text that a terminal should not be given as it is."""
    return _padded(HEADINGS, cells) if len(cells[0]) >= LONG else ""


def table_of_products(index: Columns) -> str:
    rows = index.where("current")
    return long_table(cells_of([index.values(field, rows) for field in FIELDS]))


def with_first_rows(table: str, cells: Cells) -> str:
    """Nothing if they do not fit its columns."""
    heading = table[: table.index("\n") + 1]
    top = _padded(re.findall(r"\w+ *(?=  \w|$)", heading), cells)
    return top + table[len(heading) :] if top.startswith(heading) else ""


def _padded(headings: Sequence[str], cells: Cells) -> str:
    columns = [[heading, *column] for heading, column in zip(headings, cells, strict=True)]
    if not all("".join(column).isprintable() for column in columns):
        return ""
    line = "".join(f"%-{max(map(len, column))}s  " for column in columns[:-1]) + "%s\n"
    return "".join(map(line.__mod__, zip(*columns, strict=True)))

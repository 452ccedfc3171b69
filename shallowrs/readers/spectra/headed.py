"""Text files that have lines of ``name: value`` above a table, as most instruments write."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

from shallowrs.errors import IncompleteError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import decode, read_bytes
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.tables.table import Table, parse_table


@dataclass(frozen=True)
class HeadedTable:
    fields: dict[str, str]
    """By their names in lower case."""
    table: Table

    def check_rows(self, field: str) -> None:
        """Refuse a table that is shorter than the field says."""
        stated = any_number(self.fields.get(field, "").strip(",;"))
        if stated and len(self.table) < stated:
            cause = f"the file is truncated: it has {len(self.table)} of {stated:g} rows"
            raise IncompleteError(cause, file=self.table.file, fix="Copy it again")


def read_headed(path: Path, last_line: str) -> HeadedTable:
    """Split a file after the line that `last_line` matches."""
    decoded = decode(read_bytes(path, limits.SPECTRUM_BYTES), path, padded_title=True)
    text = decoded.text.replace("\xa0", " ")
    end = re.search(rf"^[ \t\"]*{last_line}.*\n", text, re.IGNORECASE | re.MULTILINE)
    if end is None:
        raise IncompleteError("the file is truncated before its data", file=path, fix="Copy it again")
    lines = text[: end.end()].split("\n")
    pairs = (re.split("[:=]", line.strip(' \t"'), maxsplit=1) for line in lines)
    fields = {pair[0].strip().lower(): pair[1].strip() for pair in pairs if len(pair) == 2}
    table = parse_table(text[end.end() :], path, assumptions=decoded.assumptions, first_line=len(lines))
    return HeadedTable(fields, table)

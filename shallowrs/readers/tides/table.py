"""A gauge's record as a table: a column of levels beside its times."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.times import ZONELESS, looks_like_time
from shallowrs.readers.tides.record import Readings

# What was measured comes before what was predicted.
_LEVEL_NAMES = (
    r"(sea|water|tide|tidal)_?(level|height|elevation)|^(verified|observed|slev|sl|wl|ssh|zeta)(_|$)",
    r"(^|_)(level|height|tide|elevation|preliminary)(_|$)",
    r"^(predict(ed|ion)|pred)(_|$)",
)
_NO_LEVEL = re.compile(r"residual|surge|flag|quality|qc|sigma|std|error|wave|time|date|pressure")
_UTC = re.compile(r"(?<![a-z])(utc|gmt)(?![a-z]| ?[+-] ?\d)", re.IGNORECASE)
_LOCAL = re.compile(
    r"(?<![a-z])(local|l[sd]t|a?[ecwmp][sd]t|cest|cet|bst|nz[sd]t|(utc|gmt) ?[+-] ?0?[1-9])(?![a-z])", re.IGNORECASE
)


def read(
    file: Path,
    columns: Mapping[str, str],
    has_zone: bool,
    day_first: bool | None,
    sheet: str | None,
    decimal: str | None,
) -> Readings:
    table = read_table(file, sheet=sheet, decimal=decimal)
    named = {role: table.position(name) for role, name in columns.items()}
    clocks = {role: at for role, at in named.items() if role != "level"} or _time_columns(table)
    level = named["level"] if "level" in named else _level_column(table, set(clocks.values()))
    times = table.times(*(clocks[role] for role in ("date", "time") if role in clocks), day_first=day_first)
    zoned = ZONELESS not in table.assumptions
    if not zoned and not has_zone:
        headings = " ".join(table.names[at] for at in clocks.values())
        about = headings if _UTC.search(headings) else " ".join([headings, *table.preamble])
        if local := _LOCAL.search(about):
            cause = f"the times are by a local clock ({quoted(local[0])})"
            raise InputError(cause, file=file, fix="Set `time_zone`, such as Australia/Perth or UTC+8")
        zoned = bool(_UTC.search(about))
    return Readings(times, table.numbers(level), table.names[level], table.names[level], zoned, None, table.assumptions)


def _time_columns(table: Table) -> dict[str, int]:
    """A date and then a clock, or both in one column. With neither, the time is in parts: year, month, day."""
    middle = len(table) // 2
    found = [at for at, cells in enumerate(table.columns) if any(map(looks_like_time, cells[middle : middle + 5]))]
    found = found or [at for at, key in enumerate(table.keys) if re.search("time|date", key)]
    return dict(zip(("date", "time") if len(found) > 1 else ("time",), found, strict=False))


def _level_column(table: Table, taken: set[int]) -> int:
    numeric = [at for at in range(len(table.names)) if at not in taken and table.is_numeric(at)]
    for pattern in _LEVEL_NAMES:
        found = [at for at in numeric if re.search(pattern, table.keys[at]) and not _NO_LEVEL.search(table.keys[at])]
        found = [at for at in found if "predict" not in table.keys[at]] or found
        if len(found) == 1:
            return found[0]
        if found:
            numeric = found
            break
    if len(numeric) == 1:
        return numeric[0]
    fix = f"Name it, as `columns: {{level: NAME}}`. {suggest('', (table.names[at] for at in numeric))}"
    raise InputError("it is not clear which column is the water's level", file=table.file, fix=fix.strip())

"""A gauge's record as a table: a column of levels beside its times."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from shallowrs.errors import AmbiguousError, suggest
from shallowrs.readers.tables.clocks import bare_time_name
from shallowrs.readers.tables.lengths import lengths_in
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.time_columns import times_in, times_in_parts
from shallowrs.readers.tables.times import looks_like_time
from shallowrs.readers.tides.record import Readings

# What was measured comes before what was predicted.
_LEVEL_NAMES = (
    r"(sea|water|tide|tidal)_?(level|height|elevation)|^(verified|observed|slev|sl|wl|ssh|zeta)(_|$)",
    r"(^|_)(level|height|tide|elevation|preliminary)(_|$)",
    r"^(predict(ed|ion)|pred)(_|$)",
)
_NO_LEVEL = re.compile(
    r"residual|surge|flag|quality|qc|sigma|std|error|wave|pressure|^(year|month|day|hour|minute|second)$"
)


def read(
    table: Table,
    columns: Mapping[str, str],
    units: str | None,
    fills: Sequence[float],
    day_first: bool | None,
    zone: str | None,
) -> Readings:
    named = {role: table.position(name) for role, name in columns.items()}
    clocks = [named[role] for role in ("date", "time") if role in named] or _time_columns(table)
    times = times_in_parts(table, *clocks, zone=zone) if all(_is_clock(table, at) for at in clocks) else None
    if times is None and not clocks:
        fix = f"Name it, as `columns: {{time: NAME}}`. {suggest('', table.names)}"
        raise AmbiguousError("no column is recognised as the time", file=table.file, fix=fix)
    if times is None:
        times = times_in(table, clocks[0], clocks[1] if clocks[1:] else None, day_first=day_first, zone=zone)
    level = named["level"] if "level" in named else _level_column(table, set(clocks))
    return Readings(table.names[level], times, *lengths_in(table, level, units, fills), None, table.assumptions)


def _time_columns(table: Table) -> list[int]:
    """A date and then a clock, or both in one column; or a clock beside the year, month and day."""
    clocks = [at for at in range(len(table.names)) if _is_clock(table, at)]
    others = [at for at in range(len(table.names)) if at not in clocks]
    dates = [at for at in others if any(map(looks_like_time, _some_cells(table, at)))]
    dates = dates or [at for at in others if re.search("time|date", bare_time_name(table.names[at]))]
    return dates[:1] + clocks[:1]


def _is_clock(table: Table, column: int) -> bool:
    return any(re.fullmatch(r"\d{1,2}:\d\d[\d:.]* ?[A-Za-z]*", cell) for cell in _some_cells(table, column))


def _some_cells(table: Table, column: int) -> list[str]:
    return [str(cell).strip() for cell in table.columns[column][len(table) // 2 :][:5]]


def _level_column(table: Table, taken: set[int]) -> int:
    others = [at for at, key in enumerate(table.keys) if at not in taken and not _NO_LEVEL.search(key)]
    numeric = [at for at in others if table.without_suffixes(at)[0].is_numeric(at)]
    for pattern in _LEVEL_NAMES:
        found = [at for at in numeric if re.search(pattern, table.keys[at])]
        found = [at for at in found if "predict" not in table.keys[at]] or found
        if len(found) == 1:
            return found[0]
        if found:
            numeric = found
            break
    if len(numeric) == 1:
        return numeric[0]
    fix = f"Name it, as `columns: {{level: NAME}}`. {suggest('', (table.names[at] for at in numeric))}"
    raise AmbiguousError("it is not clear which column is the water's level", file=table.file, fix=fix.strip())

"""The times of a table of observations: in one column, as a date and a clock, as a decimal year, or in parts."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from shallowrs.errors import AmbiguousError, suggest
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.observations.dataset import times_of_decimal_years
from shallowrs.readers.tables import numbers
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.times import ZONELESS

_DATE = re.compile(r"\d{4}[-/]\d|\d[-/.]\d+[-/.]\d|\d{8}|[a-z]{3}.*\d{4}", re.IGNORECASE)
_DECIMAL_YEAR = re.compile(r"(19|20|21)\d\d[.,]\d+")
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d*)?))?Z?")


def times_in(table: Table, roles: Mapping[str, int], stated: Collection[str], day_first: bool | None) -> np.ndarray:
    """`roles` are the positions of the columns that were found, of which those in `stated` were named by the user."""
    cells = (
        [cell for cell in table.texts(roles["time"]) if not numbers.is_missing(cell)][:50] if "time" in roles else []
    )
    if "decimal_year" in stated:
        return _decimal_years(table, roles["decimal_year"])
    if any(map(_DECIMAL_YEAR.fullmatch, cells)):
        return _decimal_years(table, roles["time"])
    is_whole = any(map(_DATE.search, cells))
    if "date" in roles and not is_whole:
        return table.times(roles["date"], roles["time"] if cells else None, day_first=day_first)
    if is_whole or (cells and not any(map(_CLOCK.fullmatch, cells)) and table.find("year") is None):
        return table.times(roles["time"], day_first=day_first)
    if "decimal_year" in roles:
        return _decimal_years(table, roles["decimal_year"])
    return _in_parts(table, roles["time"] if cells else None)


def _decimal_years(table: Table, column: int) -> np.ndarray:
    table.assume("A decimal year is whole at 1 January 00:00 UTC.")
    return times_of_decimal_years(table.numbers(column))


def _in_parts(table: Table, clock: int | None) -> np.ndarray:
    def part(*names: str) -> np.ndarray | None:
        return None if (at := table.find(*names)) is None else table.numbers(at)

    year, month, day = part("year"), part("month"), part("day")
    if month is None or day is None:
        month, day = np.ones(len(table)), part("doy", "day of year", "dayofyear")
    if year is None or day is None:
        fix = f"Name it under `columns`, as time, date or decimal_year. {suggest('', table.names)}"
        raise AmbiguousError("no column is recognised as the time", file=table.file, fix=fix)
    seconds = (day - 1) * 86_400
    if clock is not None:
        seconds += [_seconds_of_day(table, row, cell) for row, cell in enumerate(table.texts(clock))]
    else:
        for names, length in ((("hour",), 3600), (("minute", "min"), 60), (("second", "sec"), 1)):
            seconds += 0 if (values := part(*names)) is None else values * length
    known = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (seconds >= 0) & (seconds < 367 * 86_400)
    start = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    table.assume(ZONELESS)
    return np.where(known, start + np.where(known, seconds, 0).astype("timedelta64[s]"), np.datetime64("NaT", "s"))


def _seconds_of_day(table: Table, row: int, cell: str) -> float:
    if numbers.is_missing(cell):
        return np.nan
    if not (match := _CLOCK.fullmatch(cell)):
        raise table.error(row, f"{quoted(cell)} is not a time of day", "Write it like 13:05 or 13:05:20")
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] or 0)

"""The times of a table of observations: in one column, as a date and a clock, as a decimal year, or in parts."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from shallowrs.errors import AmbiguousError, suggest
from shallowrs.readers.observations.dataset import times_of_decimal_years
from shallowrs.readers.tables import numbers
from shallowrs.readers.tables.clocks import count_in
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.time_columns import CLOCK, times_in, times_in_parts

_DATE = re.compile(r"\d{4}[-/]\d|\d[-/.]\d+[-/.]\d|\d{8}|[a-z]{3}.*\d{4}", re.IGNORECASE)
_DECIMAL_YEAR = re.compile(r"(19|20|21)\d\d[.,]\d+")


def observation_times(
    table: Table, roles: Mapping[str, int], stated: Collection[str], day_first: bool | None, zone: str | None
) -> np.ndarray:
    """`roles` are the positions of the columns that were found, of which those in `stated` were named by the user."""
    at = roles.get("time")
    cells = [] if at is None else [cell for cell in table.texts(at) if not numbers.is_missing(cell)][:50]
    is_counted = at is not None and table.is_numeric(at) and count_in(table.names[at]) is not None
    if "decimal_year" in stated:
        return _decimal_years(table, roles["decimal_year"])
    if not is_counted and any(map(_DECIMAL_YEAR.fullmatch, cells)):
        return _decimal_years(table, roles["time"])
    is_whole = any(map(_DATE.search, cells)) or is_counted
    if "date" in roles and not is_whole:
        return times_in(table, roles["date"], at if cells else None, day_first=day_first, zone=zone)
    if is_whole or (cells and not any(map(CLOCK.fullmatch, cells)) and table.find("year") is None):
        return times_in(table, roles["time"], day_first=day_first, zone=zone)
    if "decimal_year" in roles:
        return _decimal_years(table, roles["decimal_year"])
    if (found := times_in_parts(table, at if cells else None, zone=zone)) is None:
        fix = f"Name it under `columns`, as time, date or decimal_year. {suggest('', table.names)}"
        raise AmbiguousError("no column is recognised as the time", file=table.file, fix=fix)
    return found


def _decimal_years(table: Table, column: int) -> np.ndarray:
    table.assume("A decimal year is whole at 1 January 00:00 UTC.")
    return times_of_decimal_years(table.numbers(column))

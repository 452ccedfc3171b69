"""A table's column of times, in UTC by the zone and epoch that the table declares."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables import clocks, numbers, times
from shallowrs.readers.tables.table import Column, Table

CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d*)?))?Z?")

_ZONE_COLUMNS = ("tz", "tz_cd", "timezone", "time_zone", "utc_offset", "gmt_offset", "tz_offset")
_ZONE_FIX = "Set `time_zone`, such as UTC+10 or Australia/Perth"


def times_in(
    table: Table, column: Column, clock: Column | None = None, *, day_first: bool | None = None, zone: str | None = None
) -> NDArray[np.datetime64]:
    """A column's times in UTC, NaT where missing. `clock` is a second column, with the time of day.

    `zone` is that of cells which name none, in place of any that the table declares.
    """
    at = table.position(column)
    columns = [at] if clock is None else [table.position(clock), at]
    for each in columns:
        table.check_calculated(each)
    if clock is None and table.columns[at].dtype.kind == "M":
        return table.columns[at].astype("datetime64[ns]")
    if clock is None and table.is_numeric(at) and (counted := _counted(table, at, zone)) is not None:
        return counted
    cells = table.texts(at)
    if clock is not None:
        pairs = zip(cells, table.texts(clock), strict=True)
        cells = [
            "" if numbers.is_missing(day) or numbers.is_missing(hour) else f"{day.removesuffix('T00:00:00')} {hour}"
            for day, hour in pairs
        ]
    found, zoneless = _parsed(table, cells, day_first)
    if not zoneless.any():
        return found
    return np.where(
        zoneless, in_utc(table, np.where(zoneless, found, np.datetime64("NaT", "ns")), columns, zone), found
    )


def times_in_parts(table: Table, clock: int | None = None, *, zone: str | None = None) -> NDArray[np.datetime64] | None:
    """From columns of the year, the month and day or the day of the year, and a `clock` or the hour, minute and second.

    None if the table lacks the year or the day.
    """
    bare = [clocks.bare_time_name(name) for name in table.names]
    used = [] if clock is None else [clock]

    def part(*names: str) -> NDArray[np.float64] | None:
        found = [bare.index(name) for name in names if name in bare][:1]
        used.extend(found)
        return table.numbers(found[0]) if found else None

    year, month, day = part("year"), part("month"), part("day")
    if month is None or day is None:
        month, day = np.ones(len(table)), part("doy", "day_of_year", "dayofyear")
    if year is None or day is None:
        return None
    seconds = (day - 1) * 86_400
    if clock is not None:
        seconds += [_seconds_of_day(table, row, cell) for row, cell in enumerate(table.texts(clock))]
    else:
        for names, length in ((("hour",), 3600), (("minute", "min"), 60), (("second", "sec"), 1)):
            seconds += 0 if (values := part(*names)) is None else values * length
    known = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (seconds >= 0) & (seconds < 367 * 86_400)
    start = np.where(known, (year - 1970) * 12 + month - 1, 0).astype(int).astype("datetime64[M]")
    local = np.where(known, start + np.where(known, seconds, 0).astype("timedelta64[s]"), np.datetime64("NaT", "s"))
    return in_utc(table, local.astype("datetime64[ns]"), used, zone)


def in_utc(
    table: Table, local: NDArray[np.datetime64], columns: Sequence[int], zone: str | None
) -> NDArray[np.datetime64]:
    """A time for each row, from `zone`, or else from that in a column of zones, a heading of `columns` or a remark."""
    listed = None if zone else table.find(*_ZONE_COLUMNS)
    zones = np.array([zone or _declared_zone(table, columns)] if listed is None else table.texts(listed))
    found = local.copy()
    for name in np.unique(zones).tolist():
        rows = (zones == name) & ~np.isnat(local)
        if (known := clocks.zone_named(name)) is not None:
            found[rows] = clocks.from_zone(local[rows], known)
            if known.utcoffset(None) != timedelta(0):
                table.assume(f"Times in {name}{f' ({known})' * name.isalpha()} are turned into UTC.")
        elif rows.any():
            raise AmbiguousError(f"it is not clear which zone {quoted(name)} is", file=table.file, fix=_ZONE_FIX)
    if lost := (np.isnat(found) & ~np.isnat(local)).sum():
        table.assume(f"{lost} times are left out, as a change of the clocks repeats or skips their hour.")
    return found


def _seconds_of_day(table: Table, row: int, cell: str) -> float:
    if numbers.is_missing(cell):
        return np.nan
    if not (match := CLOCK.fullmatch(cell)):
        raise table.error(row, f"{quoted(cell)} is not a time of day", "Write it like 13:05 or 13:05:20")
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3] or 0)


def _declared_zone(table: Table, columns: Sequence[int]) -> str:
    named = [zone for column in columns if (zone := clocks.zone_in(table.names[column]))]
    zones = [zone for zone in named if zone != clocks.LOCAL][:1] or clocks.zones_in_remarks(table.remarks)
    if len(zones) > 1:
        raise AmbiguousError(f"the remarks speak of both {zones[0]} and {zones[1]}", file=table.file, fix=_ZONE_FIX)
    if not zones and not named:
        table.assume(times.ZONELESS)
    return [*zones, *named, "UTC"][0]


def _counted(table: Table, at: int, zone: str | None) -> NDArray[np.datetime64] | None:
    """Numbers that count from a declared epoch; None if none is declared."""
    values, name = table.numbers(at), quoted(table.names[at], 60)
    typical = float(np.nanmedian(values)) if np.isfinite(values).any() else 0.0
    count = clocks.count_in(table.names[at], typical) or clocks.count_in_remarks(
        table.names[at], table.remarks, typical
    )
    if count is None:
        if 1e8 <= typical < 5e9:
            table.assume(f"{name} names no epoch: read as seconds since 1970.")
        return None
    if np.isnan(count.epoch_seconds):
        cause = f"{name} counts {quoted(count.words)}, which is no date and unit"
        raise InputError(cause, file=table.file, fix="Head the column like 'time (seconds since 1993-01-01)'")
    found = count.times(values)
    if (wrong := np.isnat(found) & np.isfinite(values)).any():
        row = int(wrong.argmax())
        raise table.error(row, f"{values[row]:.12g} {count.words} is not in 1900-2199", "Correct it or the heading")
    table.assume(f"Times are {count.words}.")
    return in_utc(table, found, [at], zone or count.zone)


def _parsed(table: Table, cells: list[str], day_first: bool | None) -> tuple[NDArray[np.datetime64], NDArray[np.bool_]]:
    """The times, in UTC where a cell names its zone, and which cells name none."""
    if (plain := times.plain_iso(cells)) is not None:
        return plain, np.array([not cell.endswith("Z") for cell in cells])
    distinct = dict.fromkeys(cells)
    if day_first is None:
        day_first = _day_first(table, times.day_orders(distinct), cells)
    parsed: dict[str, datetime | None] = {}
    zoneless = set()
    for cell in distinct:
        if numbers.is_missing(cell) or numbers.any_number(cell) in numbers.FILLS:
            parsed[cell] = None
        elif time := times.moment(cell, day_first=day_first):
            zoneless.update([] if time.tzinfo else [cell])
            parsed[cell] = times.in_utc(time).replace(tzinfo=None)
        else:
            fix = "Write it like 2024-02-01T10:30Z, or check `day_first`"
            raise table.error(cells.index(cell), f"{quoted(cell)} is not a date and time", fix)
    found = np.array([parsed[cell] for cell in cells], dtype="datetime64[us]").astype("datetime64[ns]")
    return found, np.array([cell in zoneless for cell in cells])


def _day_first(table: Table, orders: dict[bool | None, str], cells: list[str]) -> bool:
    if True in orders and False in orders:
        cause = f"{quoted(orders[True])} has the day first, but {quoted(orders[False])} the month"
        raise table.error(cells.index(orders[False]), cause, "Write all dates in one way")
    if list(orders) == [None]:
        if (declared := clocks.day_first_in(table.names)) is not None:
            return declared
        cause = f"{quoted(orders[None])} could have the day or the month first"
        raise table.question(cells.index(orders[None]), cause, "Set `day_first` to true or false")
    if None in orders:
        first = True in orders
        table.assume(f"Dates have the {'day' if first else 'month'} first, as {quoted(orders[first])} must.")
    return False not in orders

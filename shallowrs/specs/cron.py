"""Cron lines. Their dialects differ, so a line is read once, here, and Prefect is given its times spelt out."""

from __future__ import annotations

import calendar
from collections.abc import Iterable
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError


def check_cron(line: str) -> None:
    try:
        if len(line.split()) != 5 or not next(_times(line, datetime.now()), None):
            raise CronSimError("It needs five fields, and a time that comes")
    except CronSimError as error:
        raise ValueError(f"'{line}' is no cron line. {error}: minute, hour, day, month, weekday") from None
    if CronSim.LAST_WEEKDAY in _times(line, datetime.now()).days:
        raise ValueError(f"'{line}' has LW, which Prefect cannot schedule. Write L, or 5L for the last Friday")


def next_time(line: str, timezone: str, after: datetime) -> datetime:
    """As in Prefect, a time on the clock that comes twice counts once, and one that is skipped comes an hour later."""
    zone = ZoneInfo(timezone)
    on_the_clock = _times(line, after.astimezone(zone).replace(tzinfo=None))
    times = (time.replace(tzinfo=zone, fold=0).astimezone(UTC) for time in on_the_clock)
    return next(time for time in times if time > after)


def spelt_out(line: str) -> list[str]:
    """Lines of plain numbers that together have the same times. Prefect mixes `5L` or `5#2` with no other day.

    >>> spelt_out("0 6-8 * * 5L"), spelt_out("*/30 6 1,L jan MON")
    (['0 6,7,8 * * L5'], ['0,30 6 1,L 1 1'])
    """
    times = _times(line, datetime.now())
    longest = max(calendar.monthrange(2000, month)[1] for month in times.months)  # Prefect searches on for 31 February
    days = _listed(
        sorted(day for day in times.days if 0 < day <= longest) + ["L"] * (CronSim.LAST in times.days), longest
    )
    weekdays = _listed(sorted({day % 7 for day in times.weekdays if isinstance(day, int)}), 7)
    counted = sorted({(day[0] % 7, day[1]) for day in times.weekdays if isinstance(day, tuple)})
    nth = [f"L{day}" if count == CronSim.LAST else f"{day}#{count}" for day, count in counted]
    if "*" in (days, weekdays) and not times.day_and:
        pairs = [("*", "*")]
    else:
        pairs = [(days or "*", weekdays or "*")] if weekdays or days not in ("", "*") else []
        pairs += [("*", day) for day in nth if weekdays != "*"]
    minutes, hours, months = _listed(sorted(times.minutes), 60), _listed(sorted(times.hours), 24), sorted(times.months)
    return [f"{minutes} {hours} {day} {_listed(months, 12)} {weekday}" for day, weekday in pairs]


def _times(line: str, after: datetime) -> Any:
    """Where both a day and a weekday are given either will do, as in POSIX. cronsim would want both after `*/2`."""
    times = CronSim(line, after)
    _, _, day, _, weekday = line.split()
    times.day_and = "*" in (day, weekday)
    return times


def _listed(values: Iterable[object], possible: int) -> str:
    listed = list(map(str, values))
    return "*" if len(set(listed) - {"L"}) == possible else ",".join(listed)

"""When a scene was taken: as its spec says, or else its metadata, or else its name."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.scenes.layout import Layout

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_YEAR = r"(?P<year>19[7-9]\d|20[0-6]\d)"
_DAY = rf"{_YEAR}(?P<gap>[-_. ]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d)"
_CLOCK = r"(?P<hour>\d\d)[-_:]?(?P<minute>\d\d)[-_:]?(?P<second>\d\d)"
_MONTH_NAME = rf"(?P<month>{'|'.join(_MONTHS)})"
_MONTH_WORD = rf"{_MONTH_NAME}(?:uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?"

# Suppliers' names say which of their dates is the acquisition's, and give their clocks in UTC.
_SUPPLIERS = (
    rf"S2[A-D]_MSIL\w\w_{_DAY}T{_CLOCK}",
    rf"L[COTEM]0\d_L\w{{3}}_\d{{6}}_{_DAY}_",
    rf"^{_DAY}_{_CLOCK}_(?:\d\d?_)?[0-9a-f]{{4}}(?![0-9a-z])",  # PlanetScope
    rf"_{_DAY}_{_CLOCK}_(?:\w+_)?L(?:1R|2R|2W)(?![0-9a-z])",  # ACOLITE
    rf"(?:PHR1[AB]|SPOT[67]|PNEO\d)_(?:[A-Z]+_)?{_DAY}{_CLOCK}\d_",
    rf"(?<!\d)(?P<year>\d\d){_MONTH_NAME}(?P<day>\d\d){_CLOCK}-[MPSA]\w{{3}}",  # Maxar
)
# In other names a clock counts only after ISO 8601's T: bare digits may be local time, or a serial number.
_ANY_NAME = (
    rf"(?<!\d){_DAY}(?:T{_CLOCK}(?![+-]\d\d:?\d\d(?!\d))|(?!\d)|(?=\d{{4}}(?:\d\d)?(?!\d)))",
    rf"(?<!\d)(?P<day>1[3-9]|[23]\d)(?P<gap>[-_.]?)(?P<month>\d\d)(?P=gap){_YEAR}(?!\d)",
    rf"(?<!\d)(?P<month>\d\d)(?P<gap>[-_.]?)(?P<day>1[3-9]|[23]\d)(?P=gap){_YEAR}(?!\d)",
    rf"(?<!\d)(?P<day>\d\d?)[-_ ]?{_MONTH_WORD}[-_ ]?{_YEAR}(?!\d)",
    rf"(?<!\d){_YEAR}[-_ ]?{_MONTH_WORD}[-_ ]?(?P<day>\d\d?)(?!\d)",
)


def time_in_name(name: str) -> date | None:
    """The one day that a name gives; a `datetime` if it gives the time of day too.

    >>> [str(time_in_name(name)) for name in ("lizard_20160721.tif", "T20UPA_20220614T150731_B02", "03-04-2016.tif")]
    ['2016-07-21', '2022-06-14 15:07:31+00:00', 'None']
    """
    if supplied := next(_times(_SUPPLIERS, name), None):
        return supplied
    found = set(_times(_ANY_NAME, name))
    days = {date(time.year, time.month, time.day) for time in found}
    if len(days) != 1:
        return None
    clocks = [time for time in found if isinstance(time, datetime)]
    return clocks[0] if len(clocks) == 1 else days.pop()


def as_time(given: object) -> date:
    """A day, or a `datetime` in UTC, from either or from its ISO 8601 text."""
    if not isinstance(given, date):
        text = str(given).strip().upper()
        try:
            given = date.fromisoformat(text) if len(text) <= len("2016-07-21") else datetime.fromisoformat(text)
        except ValueError:
            raise ValueError("give a time such as 2016-07-21T00:37:02Z, or a day such as 2016-07-21") from None
    if not 1900 <= given.year <= 2200:
        raise ValueError(f"no scene was taken in the year {given.year}")
    if isinstance(given, datetime):
        return given.astimezone(UTC) if given.tzinfo else given.replace(tzinfo=UTC)
    return given


def as_text(time: date) -> str:
    return f"{time:%Y-%m-%dT%H:%M:%SZ}" if isinstance(time, datetime) else time.isoformat()


def with_time(layout: Layout, path: AnyPath, given: date | str | None = None) -> Layout:
    """A day alone is kept as its first moment in UTC, and marked, so that no tide or sun is worked out from it."""
    own, assumptions = layout.acquisition, layout.assumptions
    name = next(filter(time_in_name, (layout.name, Path(path).name)), "")
    time = named = time_in_name(name)
    if given is not None:
        try:
            time = as_time(given)
        except ValueError as error:
            raise InputError(f"`time` is {quoted(given)}", file=path, fix=str(error).capitalize()) from None
        known = own.time or (as_text(named) if named else "")
        if not isinstance(time, datetime) and known.startswith(f"{time}T"):  # the scene knows its own day better
            return with_time(layout, path)
    elif own.time or time is None:
        return layout
    else:
        assumptions += (
            f"The scene is dated {as_text(time)}, from the name {quoted(name, 80)}; `time` says otherwise.",
        )
    precision = None if isinstance(time, datetime) else "day"
    acquisition = replace(own, time=f"{time:%Y-%m-%dT%H:%M:%SZ}", time_precision=precision)
    return replace(layout, acquisition=acquisition, assumptions=assumptions)


def _times(patterns: tuple[str, ...], name: str) -> Iterator[date]:
    for match in (match for pattern in patterns for match in re.finditer(pattern, name, re.IGNORECASE)):
        parts = match.groupdict()
        year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
        month = int(parts["month"]) if parts["month"].isdecimal() else _MONTHS.index(parts["month"].lower()) + 1
        with suppress(ValueError):
            if parts.get("hour"):
                hour, minute, second = (int(parts[unit]) for unit in ("hour", "minute", "second"))
                yield datetime(year, month, int(parts["day"]), hour, minute, second, tzinfo=UTC)
            else:
                yield date(year, month, int(parts["day"]))

"""Dates and times as people write them, turned into UTC."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime, timedelta

import numpy as np
from dateutil import parser
from numpy.typing import NDArray

from shallowrs.readers.tables.numbers import any_number

YEARS = range(1900, 2200)
ZONELESS = "Times that name no zone are UTC."
ZONE_HOURS = {"WET": 0.0, "WEST": 1, "CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "SAST": 2, "EAT": 3}
ZONE_HOURS |= {"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "SGT": 8, "HKT": 8}
ZONE_HOURS |= {"JST": 9, "KST": 9, "WIB": 7, "WITA": 8, "HST": -10, "AKST": -9, "AKDT": -8, "PST": -8, "PDT": -7}
ZONE_HOURS |= {"MST": -7, "MDT": -6, "CDT": -5, "EST": -5, "EDT": -4, "ADT": -3}
"""Hours ahead of UTC, for the abbreviations that commonly have one meaning."""

_ZONE_SECONDS = {name: round(hours * 3600) for name, hours in ZONE_HOURS.items()}
_DAY_AND_MONTH = re.compile(r"(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d)", re.ASCII)
_DAY_OF_YEAR = re.compile(r"(\d{4})-(\d{3})(?!\d)", re.ASCII)
_NAMED_OFFSET = re.compile(r"\(?(?:UTC|GMT) ?(?=[+-]\d)|\)$")
_PLAIN_ISO = re.compile(r"(19|20|21)\d\d-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,9})?)?Z?)?", re.ASCII)
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)
_DATE_LIKE = re.compile(
    r"\d{1,4}[./-] ?\d{1,2}[./-] ?\d{1,4}|\d{8}T\d|\d{1,2}:\d\d|\d{4}-\d{3}"
    r"|\d{1,2}[ -][a-z]{3,9}[ ,-]+\d\d|[a-z]{3,9}\.? \d{1,2},? \d{4}",
    re.ASCII | re.IGNORECASE,
)


def looks_like_time(cell: str) -> bool:
    return bool(_DATE_LIKE.match(cell.strip()))


def day_orders(cells: Iterable[str]) -> dict[bool | None, str]:
    """An example of each order in the cells: day first (True), month first (False), or either (None).

    >>> day_orders(["01/02/2024", "25/02/2024", "2024-02-03"])
    {None: '01/02/2024', True: '25/02/2024'}
    """
    examples: dict[bool | None, str] = {}
    for cell in cells:
        if match := _DAY_AND_MONTH.match(cell.strip()):
            first, second = int(match[1]), int(match[2])
            if first != second:
                examples.setdefault(True if first > 12 else False if second > 12 else None, cell)
    return examples


def moment(text: str, *, day_first: bool = True) -> datetime | None:
    """The time that `text` spells, with its zone if it names one; None unless it has a whole date.

    >>> str(moment("1 May 2002 8:53 PM")), str(moment("37377.5")), moment("May 2002")
    ('2002-05-01 20:53:00', '2002-05-01 12:00:00', None)
    """
    text = text.strip()
    if not text or len(text) > 80:
        return None
    try:
        found = _from_number(text) or _from_words(text, day_first)
        if found:
            found.utcoffset()  # raises for an offset of more than a day
    except (ValueError, ArithmeticError, parser.UnknownTimezoneWarning):
        return None
    return found if found and found.year in YEARS else None


def plain_iso(cells: Sequence[str]) -> NDArray[np.datetime64] | None:
    """A whole column at once, twenty times faster than by `moment`; None unless it is all ISO times with no offset."""
    if not all(map(_PLAIN_ISO.fullmatch, cells)):
        return None
    try:
        return np.array([cell.removesuffix("Z") for cell in cells], "datetime64[ns]")
    except ValueError:  # such as 30 February
        return None


def in_utc(time: datetime) -> datetime:
    """A time without a zone is taken as UTC."""
    return time.replace(tzinfo=UTC) if time.tzinfo is None else time.astimezone(UTC)


def iso_utc(text: str | None) -> str | None:
    """A time from a supplier's metadata, to the second, or None if it is not a time.

    >>> iso_utc("2016-01-21T23:50:23.0544350Z")
    '2016-01-21T23:50:23Z'
    """
    if not text or None in day_orders([text]):
        return None
    time = moment(text, day_first=False not in day_orders([text]))
    return in_utc(time).strftime("%Y-%m-%dT%H:%M:%SZ") if time else None


def _from_number(text: str) -> datetime | None:
    value = any_number(text)
    if value is None or re.fullmatch(r"(19|20)\d{6}(\d{4}|\d{6})?", text):
        return None
    if 20_000 <= value < 80_000:
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(value * 86_400))
    for per_second in (1, 1e3, 1e6, 1e9):
        if 1e8 <= value / per_second < 5e9:
            return datetime.fromtimestamp(value / per_second, UTC)
    raise ValueError(text)


def _from_words(text: str, day_first: bool) -> datetime | None:
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass
    if match := _DAY_AND_MONTH.match(text):
        day, month = (match[1], match[2]) if day_first else (match[2], match[1])
        year = match[3] if len(match[3]) == 4 else datetime.strptime(match[3], "%y").year
        text = f"{datetime(int(year), int(month), int(day)):%Y-%m-%d}{text[match.end() :]}"
    elif match := _DAY_OF_YEAR.match(text):
        text = f"{datetime.strptime(match[0], '%Y-%j'):%Y-%m-%d}{text[match.end() :]}"
    elif match := re.match(r"(\d{4})[:./-](\d{1,2})[:./-](\d{1,2})(?!\d)", text):
        text = f"{datetime(int(match[1]), int(match[2]), int(match[3])):%Y-%m-%d}{text[match.end() :]}"
    # dateutil reads "UTC+2" as POSIX does, with the opposite sign to everyone else.
    text = _NAMED_OFFSET.sub("", text)
    with warnings.catch_warnings():
        warnings.simplefilter("error", parser.UnknownTimezoneWarning)
        # A part of the date that the text leaves out comes from the default, and shows as a difference.
        defaults = datetime(2001, 1, 1), datetime(2003, 3, 3)
        one, other = (parser.parse(text, default=default, tzinfos=_ZONE_SECONDS) for default in defaults)
    return one if one == other else None

"""What a heading or a remark says of a column of times: their zone, or the epoch that they count from."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from shallowrs.readers.tables import times
from shallowrs.readers.tables.headings import key

LOCAL = "local time"
"""The zone of times that are said not to be UTC, and no more."""

_OFFSET = (
    r"(?:(?:UTC?|GMT)[ _]?(?P<sign>[-+\u2212]|plus|minus)[ _]?|(?<![\w:])(?P<bare>[-+])(?=\d\d?:\d\d|\d{4}\b))"
    r"(?P<hours>\d\d?)(?::?(?P<minutes>\d\d)|(?P<fraction>\.\d+))?(?: ?h(?:ours?|rs?)?\b)?"
)
_REGION = r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)(?:/[\w-]+)+"
_UNIVERSAL = r"UTC?|GMT|zulu|(?<=[(\[])Z(?=[)\]])"
# CST is in America, China or Cuba; IST in India, Ireland or Israel.
_UNSETTLED = r"local|lokal|ortszeit|locale|L[SD]?T|[ABCIS]ST|(?<=[(\[])(?-i:[A-Z]{2,3}T)(?=[)\]])"
_ZONES = [
    re.compile(rf"(?<![a-z])(?:{pattern})(?![a-z])", re.IGNORECASE)
    for pattern in (_OFFSET, _REGION, "|".join(times.ZONE_HOURS), _UNIVERSAL, _UNSETTLED)
]
_ABOUT_TIMES = re.compile(
    r"\b(times|time ?stamps|tz|zeitzone)\b|time[ _]?zone|\btime\W+(is|in|are|[A-Z]{3})|(UTC|GMT) ?[-+]\d", re.I
)
_STAMP = re.compile(r"(?<![-+\d])\d\d?:\d\d")

_STEPS = {
    "ns|nanosec(ond)?s?": 1e-9,
    "[uµ]s|microsec(ond)?s?": 1e-6,
    "ms|msecs?|millisec(ond)?s?": 1e-3,
    "s|sec(ond)?s?": 1.0,
    "min(ute)?s?": 60.0,
    "h|h(ou)?rs?": 3600.0,
    "d|days?": 86_400.0,
}
_SINCE = re.compile(
    rf"(?<![a-z])(?P<step>{'|'.join(_STEPS)})[)\]]? [(\[]?(?:elapsed )?(?:since|from|after) (?P<epoch>[^)\]]*)",
    re.IGNORECASE,
)
_STEP = re.compile(rf"\b({'|'.join(_STEPS)})\b")
_EPOCH = re.compile(
    r"\b(?:epoch|time origin|reference (?:time|date))\W+(?:is )?(\d{4}-\d\d?-\d[\dT:Z ]*)", re.IGNORECASE
)
_NUMERIC_EPOCH = re.compile(r"(\d{4}|1(?=-))(?:[-/ ]?(\d\d?)[-/ ]?(\d\d?))?(?:[T ]+(\d\d?:\d\d(?::\d\d)?)(?:\.\d*)?)?")
_NAMED_COUNTS = {
    r"mjd ?2000": "days since 2000-01-01",
    r"mjd|modified julian (date|day)": "days since 1858-11-17",
    r"tai ?93": "seconds since 1993-01-01",
    r"gps (sec(ond)?s?|time \W?s(ec(ond)?s?)?)": "seconds since 1980-01-06",
}
_JULIAN_DATE = re.compile(r"\b(jd|julian (date|day))\b", re.IGNORECASE)
_JULIAN_1970 = 2_440_587.5
_NAMED_EPOCHS = {"j2000": "2000-01-01 12:00", "unix epoch": "1970-01-01", "gps epoch": "1980-01-06", "epoch": "1970"}


@dataclass(frozen=True)
class Count:
    """Times as a number of steps from an epoch. Leap seconds are not counted."""

    words: str
    step_seconds: float
    epoch_seconds: float
    """From 1970; NaN if the words name no date."""
    zone: str | None = None

    def times(self, values: NDArray[np.float64]) -> NDArray[np.datetime64]:
        """NaT for what lies outside `times.YEARS`."""
        seconds = values * self.step_seconds + self.epoch_seconds
        first, last = ((year - 1970) * 365.2425 * 86_400 for year in (times.YEARS.start, times.YEARS.stop))
        milliseconds = np.where((seconds >= first) & (seconds < last), np.round(seconds * 1000), np.nan)
        return milliseconds.astype("datetime64[ms]").astype("datetime64[ns]")


def count_in(label: str, typical: float = 0.0) -> Count | None:
    """How a label says that times are counted. A `typical` value tells a Julian date from a day of the year.

    >>> str(count_in("time (hours since 1900-1-1 00:00:0.0)").times(np.array([876_600.0]))[0])[:16]
    '2000-01-02T00:00'
    """
    text = label[:200].replace("_", " ")
    if not _SINCE.search(text):
        named = (words for name, words in _NAMED_COUNTS.items() if re.search(rf"\b({name})\b", text, re.IGNORECASE))
        text = next(named, text)
    if not (since := _SINCE.search(text)):
        is_julian = _JULIAN_DATE.search(text) and typical > 2e6
        return Count("Julian dates", 86_400.0, -_JULIAN_1970 * 86_400, "UTC") if is_julian else None
    step = next(seconds for words, seconds in _STEPS.items() if re.fullmatch(words, since["step"], re.IGNORECASE))
    epoch = since["epoch"].strip(" .,;").removeprefix("the ")
    epoch = _NAMED_EPOCHS.get(epoch.lower(), epoch)
    offset = re.search(r":\d\d(?:\.\d*)? ?([-+]\d\d?(?::?\d\d)?)$", epoch)
    zone = f"UTC{offset[1]}" if offset else "UTC" if epoch.endswith("Z") else zone_in(epoch)
    return Count(f"{since['step']} since {epoch}", step, _seconds_from_1970(epoch), zone)


def count_in_remarks(name: str, remarks: Iterable[str], typical: float) -> Count | None:
    """From a remark on the column called `name`, or one such as ``Epoch: 1993-01-01``."""
    for remark in remarks:
        if key(name).split("_")[0] in remark.lower() and (count := count_in(remark, typical)):
            return count
        if epoch := _EPOCH.search(remark):
            step = _STEP.search(key(f"{name} {remark}".replace("(", " ").replace("[", " ")).replace("_", " "))
            return count_in(f"{step[0]} since {epoch[1]}") if step else Count(f"steps since {epoch[1]}", np.nan, np.nan)
    return None


def zone_in(label: str) -> str | None:
    """The zone that a label names, or `LOCAL`.

    >>> zone_in("Local time (GMT-05:00)"), zone_in("time_aest"), zone_in("Time (LST)"), zone_in("time")
    ('GMT-05:00', 'aest', 'local time', None)
    """
    found = next(((pattern, match) for pattern in _ZONES if (match := pattern.search(label[:200]))), None)
    return None if found is None else LOCAL if found[0] is _ZONES[-1] else found[1][0]


def zones_in_remarks(remarks: Iterable[str]) -> list[str]:
    """The zones that remarks give for a table's times. That of a time in the remark itself is not one."""
    parts = (part for remark in remarks for part in re.split(r";|\. ", remark[:1000]))
    found = [
        zone for part in parts if _ABOUT_TIMES.search(part) and not _STAMP.search(part) and (zone := zone_in(part))
    ]
    return [*{zone_named(zone): zone for zone in found if zone != LOCAL}.values()] or found[:1]


def zone_named(name: str) -> tzinfo | None:
    """The zone called ``UTC+2``, ``+02:00``, ``2``, ``CEST`` or ``Europe/Paris``; None if that is not clear."""
    name = name.strip()
    name = f"UTC{name if name[0] in '+-' else f'+{name}'}" if re.fullmatch(r"[-+]?\d[\d:.]*", name) else name
    if offset := _ZONES[0].fullmatch(name):
        hours = int(offset["hours"]) + int(offset["minutes"] or 0) / 60 + float(offset["fraction"] or 0)
        sign = 1 if (offset["sign"] or offset["bare"]).lower() in ("+", "plus") else -1
        return timezone(timedelta(hours=sign * hours)) if hours <= 14 else None
    if name.upper() in times.ZONE_HOURS:
        return timezone(timedelta(hours=times.ZONE_HOURS[name.upper()]))
    if name.upper() == "Z" or _ZONES[3].fullmatch(name):
        return UTC
    try:
        return ZoneInfo(name if name[:1].isupper() and not name.isupper() else name.title()) if "/" in name else None
    except (LookupError, ValueError, OSError):
        return None


def day_first_in(labels: Iterable[str]) -> bool | None:
    """What a heading such as ``Date (dd/mm/yyyy)`` says."""
    patterns = (re.search(r"(dd\W?mm|mm\W?dd)\W?yy", label.lower()) for label in labels)
    return next((pattern[1].startswith("d") for pattern in patterns if pattern), None)


def from_zone(local: NDArray[np.datetime64], zone: tzinfo) -> NDArray[np.datetime64]:
    """In UTC. A time that a change of the clocks repeats or skips is NaT."""
    if (offset := zone.utcoffset(None)) is not None:
        return local - np.timedelta64(offset)
    import pandas as pd

    return pd.DatetimeIndex(local).tz_localize(zone, ambiguous="NaT", nonexistent="NaT").tz_convert(None).to_numpy()


def bare_time_name(name: str) -> str:
    """A column's key without its zone or epoch.

    >>> [bare_time_name(name) for name in ("Date Time GMT+10", "MJD", "days_since_1950", "local_time", "UTC", "sza")]
    ['date_time', 'time', 'time', 'time', 'time', 'sza']
    """
    if count_in(name, typical=_JULIAN_1970 * (key(name) in ("jd", "julian_date"))):
        return "time"
    bare = name[:200]
    for pattern in _ZONES:
        bare = pattern.sub(" ", bare)
    return key(bare) or ("time" if zone_in(name) not in (None, LOCAL) else key(name))


def _seconds_from_1970(epoch: str) -> float:
    import cftime

    if re.match(r"\d\d?[./]\d\d?[./]\d{4}", epoch):
        epoch = times.iso_utc(epoch) or ""
    if re.search("[a-z]{3}", epoch[:12], re.IGNORECASE) and (worded := times.moment(epoch)):
        return (worded.replace(tzinfo=None) - datetime(1970, 1, 1)).total_seconds()
    if not (date := _NUMERIC_EPOCH.match(epoch)):
        return np.nan
    units = f"seconds since {date[1]}-{date[2] or 1}-{date[3] or 1} {date[4] or '00:00'}"
    try:
        return -float(cftime.date2num(datetime(1970, 1, 1), units, calendar="standard"))
    except ValueError:
        return np.nan

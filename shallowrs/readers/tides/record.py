"""A gauge's record, and its level between two readings."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from shallowrs.errors import InputError

LONGEST_GAP_H = 3.0  # a quarter of a tide
LONGEST_EBB_H = 14.0  # from high water to low, where there is one tide a day


@dataclass(frozen=True)
class Readings:
    """Levels in a file's order, with its gaps."""

    name: str
    times: np.ndarray  # in UTC
    metres: np.ndarray
    has_units: bool  # else the numbers are as written
    place: tuple[float, float] | None = None  # longitude and latitude
    assumptions: list[str] = field(default_factory=list)


def level_at(record: xr.DataArray, time: np.datetime64) -> float:
    """By a cubic through the four nearest readings: a straight line between hourly ones can miss by 0.15 m.

    In a table of high and low waters the level follows half a cosine from each to the next.
    """
    times, levels, file = record["time"].values, record.values, record.attrs.get("file")
    if not times[0] <= time <= times[-1]:
        cause = (
            f"{_shown(time)} is outside the gauge's record, which runs from {_shown(times[0])} to {_shown(times[-1])}"
        )
        raise InputError(cause, file=file, fix="Give a record that covers it, or use `tide.model`")
    after = int(np.searchsorted(times, time))
    if times[after] == time:
        return float(levels[after])
    near = slice(max(after - 2, 0), after + 2)
    hours = (times[near] - time) / np.timedelta64(1, "h")
    steps, start, end = np.diff(hours), hours[hours < 0][-1], hours[hours > 0][0]
    if end - start <= LONGEST_GAP_H:
        if len(hours) == 4 and steps.max() <= min(3 * steps.min(), LONGEST_GAP_H):
            return float(np.polyfit(hours, levels[near], 3)[-1])
        return float(np.interp(0, hours, levels[near]))
    if end - start <= LONGEST_EBB_H and _only_turns(levels[max(after - 6, 0) : after + 6]):
        risen = (1 - np.cos(np.pi * start / (start - end))) / 2
        return float(levels[after - 1] + risen * (levels[after] - levels[after - 1]))
    cause = f"{_shown(time)} is in a gap: no reading from {_shown(times[after - 1])} to {_shown(times[after])}"
    raise InputError(cause, file=file, fix="Fill the gap, or use `tide.model`")


def _only_turns(levels: np.ndarray) -> bool:
    rises = np.diff(levels)
    return len(levels) > 3 and bool((rises[1:] * rises[:-1] < 0).all())


def _shown(time: np.datetime64) -> str:
    return f"{np.datetime_as_string(time, 'm').replace('T', ' ')} UTC"

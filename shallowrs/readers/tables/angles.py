"""Latitudes and longitudes as charts, GPS receivers and people write them."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

_MARKS = str.maketrans(dict.fromkeys("º˚*", "°") | dict.fromkeys("\u2032\u2019\u2018\u00b4`", "'"))
_MARKS |= str.maketrans(dict.fromkeys("\u2033\u201d\u201c", '"') | {"\u2212": "-", "\xa0": " "})
# A small s after minutes marked m is the seconds' mark, and a capital one the south.
_LETTERED = re.compile(
    r"(?i:(?<=\d) ?d(?:eg)? ?(\d[\d.,]*) ?(?:m(?:in)? ?)?)(?:(\d[\d.,]*) ?(?:s(?:ec)?|S(?= ?[NSEW]))?)?"
)
_NUMBER = r"\d+(?:[.,]\d*)?"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW+-]?) *(?P<degrees>{_NUMBER})"
    rf"(?:(?: *[°:-] *| +)(?P<minutes>{_NUMBER})(?:(?: *[':-] *| +)(?P<seconds>{_NUMBER}))?)?"
    r""" *(?P<mark>°|''|'|"|) *(?P<after>[NSEW]?)"""
)
_SURELY = re.compile(r"""[°'"]|\d *[NSEW]$|^[NSEW] *\d+[-., :]\d|^-?\d{1,3}[ :]\d\d(?:[ :]\d\d)?(?:[.,]\d+)?$""")


def is_angle(cell: str) -> bool:
    """Whether a cell can hardly be anything else: ``S2`` is a name, and ``14.5`` a number like any."""
    plain = _plain(cell)
    return bool(_ANGLE.fullmatch(plain) and _SURELY.search(plain))


def hemisphere_of(cell: str) -> str:
    """N, S, E or W, where a cell is that letter or an angle with it."""
    plain = _plain(cell)
    match = _ANGLE.fullmatch(plain)
    letter = match["after"] or match["before"] if match else plain
    return letter if letter in ("N", "S", "E", "W") else ""


def degrees_of(cell: str) -> float | None:
    """Signed degrees; None if the cell is no angle. A lone number is as it is, even if it packs minutes.

    >>> [degrees_of(cell) for cell in ("14-30-36S", "W 0°30.6'", "14d30m36s", "-0 30 36", "14 61 00 N")]
    [-14.51, -0.51, 14.51, -0.51, None]
    """
    if not (match := _ANGLE.fullmatch(_plain(cell))):
        return None
    parts = [float(part.replace(",", ".")) for name in ("degrees", "minutes", "seconds") if (part := match[name])]
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    sign = -1 if {match["before"], match["after"]} & {"S", "W", "-"} else 1
    return sign * sum(part / 60**place for place, part in enumerate(parts))


def unpacked(values: NDArray[np.float64], parts: int) -> NDArray[np.float64]:
    """Degrees from ddmm.mm, which has 2 `parts`, or ddmmss.ss, which has 3. NaN where a part is over 60.

    >>> unpacked(np.array([-1430.6, 1475.0]), 2).round(6).tolist()
    [-14.51, nan]
    """
    whole, fraction = np.abs(values), np.zeros(values.shape)
    for _ in range(parts - 1):
        whole, sixtieths = np.divmod(whole, 100)
        fraction = np.where(sixtieths <= 60, sixtieths + fraction, np.nan) / 60
    return np.copysign(whole + fraction, values)


def _plain(cell: str) -> str:
    text = cell.strip()[:60].translate(_MARKS)
    return _LETTERED.sub(lambda match: f"°{match[1]}'{match[2] or ''}", text).upper()

"""Numbers as people write them: either decimal mark, grouped thousands, and words for a missing value."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

MISSING = frozenset(
    {"", "*", "-", "--", "---", "?", ".", "\u2013", "\u2014", "na", "n/a", "n.a.", "nan", "-nan", "nat", "nd", "n.d."}
    | {"null", "none", "nodata", "no data", "missing", "<na>", "\\n", "inf", "-inf", "+inf", "infinity", "-infinity"}
    | {"#n/a", "#nv", "#value!", "#div/0!", "#num!", "#ref!", "1.#inf", "-1.#inf", "1.#qnan", "-1.#ind"}
)
FILLS = (
    *(-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -9999.99, -99999.0, -999999.0),
    *(-32767.0, -32768.0, 9999.0, 99999.0, 999999.0),
)
HUGE = 1e19
"""Magnitudes from here up are fills, such as netCDF's 9.97e36 or the largest float32."""
UNCALCULATED = "=formula"
"""Stands for a workbook's formula whose result was not stored. It counts as a number until its value is needed."""

_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_TYPOGRAPHY |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}  # as East Asian keyboards type them
_SIMPLE = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
_SPELLINGS = {
    ".": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[, ']\d{3})+)(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d+)?", re.ASCII),
    # "1." is a number, but "1," is one and a delimiter.
    ",": re.compile(r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d+)?|,\d+)(?:[eEdD][+-]?\d+)?", re.ASCII),
}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def number(cell: str, decimal: str = ".") -> float | None:
    """The value of a cell written with the given decimal mark, or None if it is not such a number.

    >>> number("1.234,5", ","), number("1,234.5"), number("12 m")
    (1234.5, 1234.5, None)
    """
    if decimal == "." and _SIMPLE.fullmatch(cell):
        return float(cell)
    plain = _plain(cell)
    if not _SPELLINGS[decimal].fullmatch(plain):
        return None
    digits = re.sub(r"[ ',]" if decimal == "." else r"[ '.]", "", plain)
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def any_number(cell: str) -> float | None:
    """The finite value of a lone number in a header, where no one groups thousands.

    >>> any_number("0,25"), any_number("1e999")
    (0.25, None)
    """
    value = number(cell.replace(",", "."))
    return value if value is not None and math.isfinite(value) else None


def is_number(cell: str) -> bool:
    plain = _plain(cell)
    return cell == UNCALCULATED or any(spelling.fullmatch(plain) for spelling in _SPELLINGS.values())


def could_be_thousands(cell: str) -> bool:
    """Whether a cell is like ``1,234``, which is a thousand times more in some countries than in others."""
    return bool(_EITHER.fullmatch(_plain(cell)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that the cells prove.

    >>> decimal_marks(["1,234", "7"]), decimal_marks(["1,234", "0,5"])
    (set(), {','})
    """
    proven = set()
    for cell in cells:
        plain = _plain(cell)
        fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(plain)]
        if len(fitting) == 1:
            proven.add(fitting[0])
    return proven


def fill_values(values: NDArray[np.float64]) -> list[float]:
    """The customary fill values that stand far from all other values of a column.

    >>> fill_values(np.array([3.0, -999.0])), fill_values(np.array([-950.0, -999.0]))
    ([-999.0], [])
    """
    customary = np.isin(values, FILLS)
    others = values[~customary]
    found = np.unique(values[customary]).tolist()
    return [fill for fill in found if not (np.abs(others - fill) < abs(fill) / 4).any()]


def _plain(cell: str) -> str:
    # A leading apostrophe, or ="...", is how a spreadsheet is told to keep a number as text.
    plain = cell.translate(_TYPOGRAPHY).strip()
    return plain[2:-1] if plain.startswith('="') and plain.endswith('"') else plain.strip("'")

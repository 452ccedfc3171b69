"""Where a table's data begins, and which of the lines above it names the columns."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

from shallowrs.readers.tables.angles import is_angle
from shallowrs.readers.tables.delimited import SPACES, SPACES_AND_COMMAS, Row, is_comment, split
from shallowrs.readers.tables.numbers import is_missing, is_number
from shallowrs.readers.tables.times import looks_like_time

_LONGEST_NAME = 200
_NO_UNIT = ("", "1", "none", "unitless", "dimensionless")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[nuµμcdm]?m|ft|feet|fathoms?|fm|microns?|cm\^?-1|1/cm|met(er|re)s?|(nano|micro)met(er|re)s?|deg\w*|°\w?|%|percent|-|none|unitless|dimensionless|"
    r"|1|hpa|du|yyyy.*|hh:mm.*|.*/sr.*|\w+ since .*|(utc|gmt)([-+].*)?|local|[a-z]{1,2}[sd]t|us survey f..t|ftus",
    re.IGNORECASE,
)
WITH_UNIT = re.compile(r"([-+\u2212]?\d[\d.,]*) ?(°.*|%|'|[ncdmuµμ]?m|ft|feet|fms?|fathoms?|met(?:er|re)s?)\.?", re.I)
SEGMENT = re.compile(r"(line|tie|segment|section|track|profile|transect|band|channel)(?![a-z])", re.IGNORECASE)
"""Begins a line that names the rows under it."""
_LEGEND = re.compile(r"[#%/ ]*col(?:umn)?\.? ?(\d{1,5}) ?[:=] *(.*?)(?:~~[\d,]+)?[,;\s]*", re.IGNORECASE)
_POINT = re.compile(r"(SRID=\d+;)?POINT ?[ZM]* ?\(", re.IGNORECASE)


@dataclass(frozen=True)
class Headings:
    """What stands above a table's data."""

    names: list[str] | None
    preamble: list[str]
    first_data_row: int
    width: int
    valued: list[int]
    """The columns that hold values, and not words."""


def key(name: str) -> str:
    """A column's name without case, accents, punctuation or a bracketed unit.

    >>> key(" Sun Zenith (°)"), key("RHO-665")
    ('sun_zenith', 'rho_665')
    """
    name = name[:_LONGEST_NAME]
    bare = unicodedata.normalize("NFKD", re.sub(r"[(\[][^)\]]*[)\]]", " ", name) if name[:1] not in "([" else name)
    return "_".join(re.findall(r"[^\W_]+", "".join(c for c in bare if not unicodedata.combining(c)).casefold()))


def is_value(cell: str) -> bool:
    text = cell.strip()
    return (
        is_number(text)
        or looks_like_time(text)
        or is_angle(text)
        or bool(WITH_UNIT.fullmatch(text) or _POINT.match(text))
    )


def is_remark(cells: list[str]) -> bool:
    return len(cells) == 1 and is_comment(cells[0])


def find_headings(rows: list[Row], delimiter: str) -> Headings | None:
    """Tell titles, names and units from data in the first rows of a table; None if no row holds values."""
    holding = [cells for _, cells in rows if not is_remark(cells) and any(map(is_value, cells))]
    if not holding:
        return None
    typical = holding[len(holding) // 2 :][-25:]
    typical = [cells for cells in typical if len(cells) > 1] or typical  # and not the counts of short segments
    width = Counter(map(len, reversed(typical))).most_common(1)[0][0]
    valued = [column for column in range(width) if _holds_values(typical, column)]
    first = next((index for index, (_, cells) in enumerate(rows) if _is_data(cells, valued)), None)
    if first is None:
        return None
    first = _with_doubtful_rows([cells for _, cells in rows[:first]], delimiter, width, valued)
    above = [cells for _, cells in rows[:first]]
    names = _take_legend(above, delimiter, width) or _take_names(above, delimiter, width, valued)
    if names is None and (len(valued) < min(2, width) or (delimiter == SPACES and len(valued) * 2 < width)):
        return None  # prose with a number in it
    preamble = [" ".join(cell.strip() for cell in cells).strip() for cells in above]
    return Headings(names, preamble, first, max(width, len(names or ())), valued)


def _holds_values(rows: list[list[str]], column: int) -> bool:
    filled = [cells[column] for cells in rows if column < len(cells) and not is_missing(cells[column])]
    return sum(map(is_value, filled)) * 2 > len(filled)


def _is_data(cells: list[str], valued: list[int]) -> bool:
    present = [cells[column] for column in valued if column < len(cells) and not is_missing(cells[column])]
    written = sum(column < len(cells) and bool(cells[column].strip()) for column in valued)
    return bool(present) and written >= min(2, len(valued)) and all(map(is_value, present))


def _with_doubtful_rows(above: list[list[str]], delimiter: str, width: int, valued: list[int]) -> int:
    """Where the data begins, counting rows with a slip or many gaps just above the first sound one: not as titles."""
    first = start = len(above)
    while start and (_mostly_values(above[start - 1], valued) or _only_values(above[start - 1])):
        start -= 1
    if start and _names_in(above[start - 1], delimiter, width, valued):
        return start
    while (
        first and _mostly_values(above[first - 1], valued) and not _names_in(above[first - 1], delimiter, width, valued)
    ):
        first -= 1
    return first


def _only_values(cells: list[str]) -> bool:
    """A row of nothing but dashes is a rule under the names, or says that they have no units."""
    return all(is_value(cell) or is_missing(cell) for cell in cells) and bool("".join(cells).strip("- "))


def _mostly_values(cells: list[str], valued: list[int]) -> bool:
    values = sum(column < len(cells) and is_value(cells[column]) for column in valued)
    return values * 2 >= len(valued) and len(cells) > valued[-1] and not is_remark(cells)


def _take_legend(above: list[list[str]], delimiter: str, width: int) -> list[str] | None:
    """Remove lines such as ``Column 2: water``, which ENVI writes, if they name every column."""
    matches = [_LEGEND.fullmatch(delimiter[0].join(cells)[:_LONGEST_NAME]) for cells in above]
    legend = {int(match[1]): match[2] for match in matches if match}
    if len(legend) != width or max(legend) - min(legend) >= width:
        return None
    above[:] = [cells for cells, match in zip(above, matches, strict=True) if not match]
    return [legend[number] for number in sorted(legend)]


def _take_names(above: list[list[str]], delimiter: str, width: int, valued: list[int]) -> list[str] | None:
    """Remove the row of names, and any row of units under it, from the rows above the data."""
    candidates = [
        (index, names) for index, cells in enumerate(above) if (names := _names_in(cells, delimiter, width, valued))
    ]
    units = next((line.split("=")[1].split(",") for cells in above if (line := ",".join(cells))[:7] == "/units="), [])
    candidates = [(index, names) for index, names in candidates if not above[index][0].startswith("/units=")]
    candidates = [(index, names) for index, names in candidates if not is_remark(above[index])] or candidates
    if not candidates:
        return None
    index, names = candidates.pop()
    following = [cell.strip() for cell in above[index + 1]] if index + 1 < len(above) else []
    if candidates and candidates[-1][0] == index - 1 and all(map(_UNIT.fullmatch, names)):
        following, (index, names) = names, candidates[-1]
    if len(following) == len(names) and all(map(_UNIT.fullmatch, following)):
        units = following
        del above[index + 1]
    del above[index]
    if len(units) != len(names):
        return names
    return [
        f"{name} ({unit.strip('()[]')})" if unit.strip("-").lower() not in _NO_UNIT else name
        for name, unit in zip(names, units, strict=True)
    ]


def _names_in(cells: list[str], delimiter: str, width: int, valued: list[int]) -> list[str] | None:
    spaced = delimiter in (SPACES, SPACES_AND_COMMAS)
    options = [cells]
    if is_remark(cells) or spaced or len(cells) == 1:
        line = " ".join(cells).lstrip("#/%! ").removeprefix("fields=")
        if (title := SEGMENT.match(line)) and re.fullmatch(r"\W*\w?\d+\w?\W*", line[title.end() :]):
            return None
        options = [] if is_remark(cells) else options
        options += [split(line, delimiter), re.split(r"\s+(?![(\[%])(?![^(\[]{0,80}[)\]])", line), split(line, ",")]
        # Names of several words may be parted by their units.
        options += [re.split(r"(?<=[)\]])\s+", line)]
    for option in options:
        names = [name.strip() for name in option]
        fits = len(names) == width if spaced or is_remark(cells) else len(names) > valued[-1]
        named = [names[column] for column in valued if fits and re.search(r"[\w%]", names[column])]
        words = [name for name in named if not is_value(name)]
        # Among numbers, "about 1.5" is a slip in a row of data, where "wavelength" is a name.
        slip = len(words) * 2 <= len(named) and any(re.search(r"(?<![\w.])\d+[.,]\d", word) for word in words)
        if len(named) >= max(min(2, len(valued)), len(valued) - 1) and words and not slip:
            return names
    return None

"""Latitudes and longitudes in a table, however they are spread over its columns or packed into a number."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import shapely
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables import angles
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.lengths import spaced
from shallowrs.readers.tables.numbers import is_missing
from shallowrs.readers.tables.table import Table

_WORDS = {"NS": ("north", "south"), "EW": ("east", "west")}
_HEMISPHERE_NAME = re.compile(r"(^|_)(n_?s|e_?w|hem\w*|dir\w*|ref|column_\d+)$")
_PARTS = (re.compile(r"(.*_)?(m|min|mins|minutes?)"), re.compile(r"(.*_)?(s|sec|secs|seconds?)"))
_PACKING = re.compile(r"d{2,3}(\.?)mm\.?(ss)?", re.IGNORECASE)
_POINT = re.compile(r"(?:SRID=(\d+);)?(POINT\s?[ZM]*\s?\(.*)", re.IGNORECASE)
_PAIR = re.compile(r"([NS][^NSEW]+?)[ ,;/]*([EW][^NSEW]+)|([^NSEW]+[NS])[ ,;/]*([^NSEW]+[EW])|(\S+)[,;] +(\S+)")
_PAIR_NAME = re.compile(r"lat\w*?_?lo?ng?\w*")
_SAMPLE = 20


def lon_lat(table: Table, lon: int, lat: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Signed decimal degrees, from the columns where a longitude and a latitude begin."""
    (x, lon_end), (y, lat_end) = _degrees(table, lon), _degrees(table, lat)
    x_sign, y_sign = _signs(table, lon, lon_end, "EW", x), _signs(table, lat, lat_end, "NS", y)
    is_lettered = all(signs is not None or _letters(table, at) for signs, at in ((x_sign, lon), (y_sign, lat)))
    x, y = _unpacked(table, x, y, lon, lat, is_lettered)
    return x * (1 if x_sign is None else x_sign), y * (1 if y_sign is None else y_sign)


def gathered(table: Table) -> Table | None:
    """The table with a column for each coordinate, where the values show a position that no heading names."""
    return _from_points(table) or _from_pairs(table) or _by_hemispheres(table) or _under_headings(table)


def has_coordinates(table: Table) -> bool:
    """Whether two neighbouring columns vary as little about as large a value as the positions of a survey do."""
    spans = []
    for column in range(min(len(table.names), 8)):
        values = table.numbers(column) if table.is_numeric(column) else np.zeros(1)
        values = np.abs(values[np.isfinite(values)]) if np.isfinite(values).any() else np.zeros(1)
        low, high = values.min(), values.max()
        in_degrees = 1.5 < low < high < min(low + 2, 360) and (values != values.round(3)).any()
        spans.append("degrees" if in_degrees else "map" if 5e4 < low < high < low * 1.2 else None)
    return any(one and one == other for one, other in pairwise(spans))


def _degrees(table: Table, column: int) -> tuple[NDArray[np.float64], int]:
    """The angle in a column, with any minutes and seconds in those after it; and the first column past them."""
    if not table.is_numeric(column) or any(" " in cell for cell in _sample(table, column)):
        return _worded(table, column), column + 1
    values, end = table.numbers(column), column + 1
    is_whole = not np.nan_to_num(values % 1).any()
    for place, name in enumerate(_PARTS, start=1):
        if not (is_whole and end < len(table.names) and name.fullmatch(key(spaced(table.names[end])))):
            break
        if not table.is_numeric(end):  # such as "N/S"
            break
        values, end = np.copysign(np.abs(values) + np.abs(table.numbers(end)) / 60**place, values), end + 1
    return values, end


def _worded(table: Table, column: int) -> NDArray[np.float64]:
    values = np.full(len(table), np.nan)
    for row, cell in enumerate(table.texts(column)):
        if (value := angles.degrees_of(cell)) is not None:
            values[row] = value
        elif not is_missing(cell):
            raise table.error(row, f"{quoted(cell)} is not an angle", "Correct it, or write it in decimal degrees")
    return values


def _signs(table: Table, first: int, end: int, letters: str, values: NDArray[np.float64]) -> np.ndarray | None:
    """By the hemisphere in a column's name, as in ``Lat (S)``, or in a column of its own; None if there is none."""
    if (values < 0).any():
        return None
    name = table.names[first]
    north, south = ({word, word[0]} for word in _WORDS[letters])
    words = set(re.findall("[a-z]+", re.sub(r"d\W*m\W*s\b", "", name.lower())))
    if words & south and not words & north:
        table.assume(f"{quoted(name)} counts degrees {_WORDS[letters][1]}.")
        return np.array(-1)
    named = [at for at, heading in enumerate(table.keys) if _HEMISPHERE_NAME.search(heading)]
    for at in [end, *named] if end < len(table.names) else named:
        if not table.is_numeric(at):
            marks = np.strings.lower(table.texts(at))
            if (marks != "").any() and np.isin(marks, [*north, *south, ""]).all():
                table.assume(f"{quoted(table.names[at])} is the hemisphere of {quoted(name)}.")
                return np.where(np.isin(marks, [*south]), -1, 1)
    return None


def _unpacked(
    table: Table, x: NDArray[np.float64], y: NDArray[np.float64], lon: int, lat: int, is_lettered: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """GPS receivers write 14 degrees 40.8874 minutes as 1440.8874. Seconds are packed only beside a hemisphere."""
    given = np.isfinite(x) & np.isfinite(y)
    declared = _PACKING.search(table.names[lat]) if table.is_numeric(lat) else None
    is_padded = all(re.match(r"\D?0\d{3}", cell) for cell in _sample(table, lon))
    is_too_large = given.any() and (np.median(np.abs(y[given])) > 360 or np.median(np.abs(x[given])) > 360)
    if not given.any() or not (declared or is_padded or is_too_large):
        return x, y
    for parts in [3 if declared[2] else 2] if declared else [2, 3] if is_lettered else [2]:
        scale = 100 ** (parts - 1) if declared and declared[1] else 1
        east, north = (angles.unpacked((values * scale).round(9), parts) for values in (x, y))
        if ((np.abs(east[given]) <= 180) & (np.abs(north[given]) <= 90)).all():
            table.assume(f"Positions are degrees and minutes{' and seconds' * (parts - 2)} written as one number.")
            return east, north
    if declared:
        raise table.error(
            int(given.argmax()), f"the positions are not all {declared[0]}", "Correct them or the heading"
        )
    return x, y


def _from_points(table: Table) -> Table | None:
    """From WKT, as GeoPandas and QGIS save a layer in CSV."""
    for at in range(len(table.names)):
        if first := next(filter(None, map(_POINT.match, _sample(table, at))), None):
            xyz = np.full((3, len(table)), np.nan)
            for start in range(0, len(table), 100_000):
                cells = [
                    cell.rpartition(";")[2].replace("\xa0", " ")
                    for cell in table.columns[at][start : start + 100_000].tolist()
                ]
                points = shapely.from_wkt(np.array(cells, dtype=object), on_invalid="ignore")
                xyz[:, start : start + 100_000] = shapely.get_x(points), shapely.get_y(points), shapely.get_z(points)
            found = _replaced(table, {at}, dict(zip("xyz"[: 2 + bool(np.nan_to_num(xyz[2]).any())], xyz, strict=False)))
            return replace(found, preamble=(*table.preamble, f"EPSG:{first[1]}")) if first[1] else found
    return None


def _from_pairs(table: Table) -> Table | None:
    """From one cell with both angles. With no letters, the heading must put the latitude first."""
    for at in range(len(table.names)):
        matches = [_PAIR.fullmatch(cell) for cell in _sample(table, at)]
        is_named = _PAIR_NAME.fullmatch(table.keys[at])
        if matches and all(match and (is_named or not match[5]) and _are_angles(match) for match in matches):
            pairs = [_halves(cell) for cell in table.texts(at)]
            return _replaced(table, {at}, dict(zip(("lat", "lon"), np.array(pairs, StringDType()).T, strict=True)))
    return None


def _are_angles(pair: re.Match[str]) -> bool:
    return all(angles.degrees_of(half) is not None for half in pair.groups() if half)


def _halves(cell: str) -> list[str]:
    return [half for half in match.groups() if half] if (match := _PAIR.fullmatch(cell)) else [cell, cell]


def _by_hemispheres(table: Table) -> Table | None:
    """From the letters N or S, and E or W, before or after each angle, which may take several columns."""
    letters = [_letters(table, at) for at in range(min(len(table.names), 20))]
    if letters.count("NS") != 1 or letters.count("EW") != 1:
        return None
    readings = _readings(table, letters.index("NS"), letters.index("EW"))
    if len(readings) > 1:  # "14.5 S 45.5 E 3.2" may lie at 45.5 S, but a survey's positions vary less than its depths
        spreads = [max(_spread(table, span) for span in spans) for spans in readings]
        readings = [spans for spans, spread in zip(readings, spreads, strict=True) if spread * 3 < max(spreads)]
    if len(readings) != 1:
        return None
    lat, lon = readings[0]
    found = _replaced(table, {*lat, *lon}, {"lat": _joined(table, lat), "lon": _joined(table, lon)})
    words = _headings(table)
    others = [word for word in words if not re.match("lat|lon", word, re.IGNORECASE)]
    if not table.has_header and len(others) + 2 == len(words) == len(found.names):
        return replace(found, names=(*others, "lat", "lon"), has_header=True)
    return found


def _under_headings(table: Table) -> Table | None:
    """From signed degrees, minutes and seconds that spaces have parted, under one heading for each angle."""
    words = _headings(table)
    first = next((at for at, word in enumerate(words) if re.match("lat|lon", word, re.IGNORECASE)), 0)
    length, odd = divmod(len(table.names) - len(words) + 2, 2)
    pair = [word[:3].lower() for word in words[first : first + 2]]
    if table.has_header or sorted(pair) != ["lat", "lon"] or odd or length not in (2, 3):
        return None
    spans = [range(start, start + length) for start in (first, first + length)]
    found = _replaced(
        table, {*spans[0], *spans[1]}, {name: _joined(table, span) for name, span in zip(pair, spans, strict=True)}
    )
    return replace(found, names=(*words[:first], *words[first + 2 :], *pair), has_header=True)


def _headings(table: Table) -> list[str]:
    """The words of the line above the data, which are too few to have been taken for its names."""
    return re.split(r"[\s,;]+(?![(\[])", table.preamble[-1].lstrip("#/%! ")) if table.preamble else []


def _readings(table: Table, north: int, east: int) -> list[list[range]]:
    """The columns of the latitude and the longitude, with the letters last or first, where they give angles."""
    top, length = table.rows(np.arange(len(table))[:_SAMPLE]), abs(east - north)

    def gives_angles(span: range) -> bool:
        cells = _joined(top, span).tolist() if span[0] >= 0 and span[-1] < len(table.names) else []
        return sum(angles.degrees_of(cell) is not None for cell in cells) * 2 > len(cells)

    letter_last = [range(at - length + 1, at + 1) for at in (north, east)]
    letter_first = [range(at, at + length) for at in (north, east)]
    alone = [range(at, at + 1) for at in (north, east)]
    spread = [spans for spans in (letter_last, letter_first) if length > 1 and all(map(gives_angles, spans))]
    return spread or [alone] * all(map(gives_angles, alone))


def _spread(table: Table, span: range) -> float:
    """The range of the first angles in some columns, over their size."""
    cells = _joined(table.rows(np.arange(len(table))[: 10 * _SAMPLE]), span).tolist()
    values = np.abs([value for cell in cells if (value := angles.degrees_of(cell)) is not None])
    return float(np.ptp(values) / max(values.max(), 1))


def _letters(table: Table, column: int) -> str:
    """``NS`` or ``EW``, if the cells of a column carry those hemispheres."""
    found = {angles.hemisphere_of(cell) for cell in _sample(table, column)}
    return next((pair for pair in _WORDS if found and found <= set(pair)), "")


def _sample(table: Table, column: int) -> list[str]:
    cells = table.columns[column][:_SAMPLE]
    return [cell.strip() for cell in cells.tolist() if not is_missing(cell)] if cells.dtype.kind == "T" else []


def _joined(table: Table, columns: range) -> np.ndarray:
    return np.array([" ".join(cells).strip() for cells in zip(*map(table.texts, columns), strict=True)], StringDType())


def _replaced(table: Table, old: set[int], new: dict[str, np.ndarray]) -> Table:
    kept = [at for at in range(len(table.names)) if at not in old]
    names, columns = (*(table.names[at] for at in kept), *new), (*(table.columns[at] for at in kept), *new.values())
    return replace(table, names=names, columns=columns)

"""The units of a column of depths or levels, wherever its table declares them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.table import Column, Table

METRES = {"m": 1.0, "dm": 0.1, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "ftUS": 1200 / 3937, "fathoms": 1.8288}
METRES |= {"km": 1000.0, "in": 0.0254, "yd": 0.9144}
UNITS_FIX = "Set `units` to m, dm, cm, mm, ft or fathoms"

_WORDS = {
    "ftUS": r"(u\.?s\.? )?survey (f[oe][oe]t|ft)|us[ -]?(f[oe][oe]t|ft)|(ft|foot) ?us",
    "ft": r"(international )?(ft|feet|foot)|pieds?|pies|pés|fuss|fuß|voet|(?<=[(\[])'(?=[)\]])",
    "fathoms": r"fathoms?|fms?|fa?thm?s?|ftm|brazas?|brasses?|faden",
    "dm": r"dm|decimet(er|re)s?|(?<=[(\[])0[.,]1 ?m",
    "cm": r"cm|[cz]entimet(er|re|ro)s?",
    "mm": r"mm|millimet(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    "in": r"inch(es)?|(?<=[(\[])in(?=[)\]])",
    "yd": r"yards|yds?",
    "m": r"m|m[eè]t(er|re|ro)s?|metern|metri",
}
_ANY = "|".join(f"(?P<{'inch' if unit == 'in' else unit}>{words})" for unit, words in _WORDS.items())
_UNIT = re.compile(rf"(?<![^\W\d])(?:{_ANY})(?![^\W\d]|/s)")
_GLUED = re.compile(r"\b(\w*depths?|elev(?:ation)?|height|level|soundings?|tiefe|z)(?=(ft|feet|f?m|[cdm]m|fath|met))")
_VERTICAL = (
    r"depths?|soundings?|elev(ations?)?|heights?|levels?|vertical|z|tiefen?|profond\w+|profund\w+|sondes|dieptes?"
    r"|mllw|mlw|msl|navd ?(88)?|ngvd ?(29)?|chart datum"
)
_OTHER = (
    r"horizontal|coord\w*|positions?|eastings?|northings?|x|y|xy|utm|nad ?\d*|plane|projection|crs|grid|cells?|spacing"
    r"|resolution|contours?|draft|draught|offsets?|accuracy|errors?|uncertainty|distances?|antenna|transducer"
)
_CLUE = re.compile(
    rf"\b(?P<vertical>(?:{_VERTICAL})(?: and (?:{_OTHER}))?)\b|\b(?P<other>{_OTHER})\b"
    rf"|(?P<stop>[;,|]|\. )|{_UNIT.pattern}"
)
_INTRODUCED = re.compile(r"(\b(in|en|em|units?|uom|einheit|are|is)\W*( decimal)?) *$")
_NOT_METRES = re.compile(r"(?<!\d[ -])\b((?i:feet|fathoms)|ft)\b")
_COMMENTS_COLUMN = re.compile(r"(remark|comment|note)s?")
_UNITS_COLUMN = re.compile(r"((depth|sounding|elev\w*|height|level|value|vert(ical)?|z|v)_?)?(units?|uom|einheit)")


def length_unit_in(label: str) -> str | None:
    """The unit of length that a label names, as a key of `METRES`.

    >>> [length_unit_in(label) for label in ("DepthFt", "DEPTHFT", "z [US survey foot]", "depth_m", "Depth in MSL")]
    ['ft', 'ft', 'ftUS', 'm', None]
    """
    match = _UNIT.search(spaced(label))
    return match and _unit_of(match)


def spaced(label: str) -> str:
    """A name in lower case, with its words apart.

    >>> spaced("WaterDepthFt"), spaced("ELEVM")
    ('water depth ft', 'elev m')
    """
    return _GLUED.sub(r"\1 ", re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", label[:200]).lower())


def lengths_in(
    table: Table, column: Column, units: str | None = None, fills: Sequence[float] = ()
) -> tuple[NDArray[np.float64], bool]:
    """A column in metres, and whether its units are known; if not, it is as written.

    They are `units`, or else those in its cells, in a column of units, in its heading or in a remark, in that order.
    """
    at = table.position(column)
    table, in_cells = table.without_suffixes(at)
    values = table.numbers(at, fills=fills)
    if units:
        return values * METRES[units], True
    factors = np.full(len(table), np.nan)
    for cells in (in_cells, _column_of_units(table, at)):
        if cells is not None:
            factors = np.where(np.isnan(factors), _factors(table, cells, np.isfinite(values)), factors)
    unsaid = np.isnan(factors) & np.isfinite(values)
    if not unsaid.any():
        return values * factors, True
    unit = length_unit_in(table.names[at]) or _unit_in_remarks(table)
    if unit is None and (factors[np.isfinite(factors)] != 1).any():
        raise table.question(int(unsaid.argmax()), "this row has no units, though others have", UNITS_FIX)
    return values * np.where(unsaid, METRES[unit or "m"], factors), unit is not None


def _unit_of(match: re.Match[str]) -> str:
    return next(unit for unit in _WORDS if match["inch" if unit == "in" else unit])


def _column_of_units(table: Table, at: int) -> np.ndarray | None:
    named = [column for column, name in enumerate(table.keys) if _UNITS_COLUMN.fullmatch(name)]
    if at + 1 < len(table.names) and not table.is_numeric(at + 1):
        cells = {str(cell).strip().lower() for cell in table.columns[at + 1][:200].tolist()} - {""}
        if at + 1 in named or (cells and all(map(_UNIT.fullmatch, cells))):
            named = [at + 1]
    named = [column for column in named if not table.is_numeric(column)]
    return np.array(table.texts(max(named, key=lambda column: len(table.keys[column])))) if named else None


def _factors(table: Table, cells: np.ndarray, given: NDArray[np.bool_]) -> NDArray[np.float64]:
    words, place = np.unique(np.where(given, cells, ""), return_inverse=True)
    units = [length_unit_in(f"({word})") for word in words.tolist()]
    for index, (word, unit) in enumerate(zip(words.tolist(), units, strict=True)):
        if word and unit is None:
            raise table.question(
                int((place == index).argmax()), f"{quoted(word)} is no known unit of length", UNITS_FIX
            )
    return np.array([METRES[unit] if unit else np.nan for unit in units])[place]


def _unit_in_remarks(table: Table) -> str | None:
    found = list(_declarations(table.remarks))
    said = {unit: remark for unit, remark, is_vertical in found if is_vertical}
    said = said or {unit: remark for unit, remark, _ in found}
    if len({round(METRES[unit], 4) for unit in said}) > 1:
        raise AmbiguousError(f"the remarks speak of both {' and '.join(said)}", file=table.file, fix=UNITS_FIX)
    for unit, remark in said.items():
        table.assume(f"The units are {unit}, by the remark {quoted(remark, 60)}; `units` says otherwise.")
        return unit
    comments = [table.texts(at) for at, name in enumerate(table.keys) if _COMMENTS_COLUMN.fullmatch(name)]
    for remark in (*table.remarks, *islice(dict.fromkeys(chain(*comments)), 500)):
        if (word := _NOT_METRES.search(remark[:1000])) and not re.search(rf"\b({_OTHER})\b", remark[:1000].lower()):
            cause = f"{quoted(remark, 60)} speaks of {word[1].lower()}, which may be the units"
            raise AmbiguousError(cause, file=table.file, fix=UNITS_FIX)
    return None


def _declarations(remarks: Iterable[str]) -> Iterator[tuple[str, str, bool]]:
    """Each unit that a remark declares, and whether for depths by name. "Draft 2 ft" and "Fathom Bank" declare none."""
    for remark in remarks:
        text = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", remark[:1000]).lower()
        subject, after_subject, after_unit = None, 0, None
        for clue in _CLUE.finditer(text):
            if clue["vertical"] or clue["other"] or clue["stop"]:
                subject, after_subject = "vertical" if clue["vertical"] else clue["other"], clue.end()
                continue
            before = text[: clue.start()]
            has_datum = re.match(r" (below|above|relative|mllw|navd)", text[clue.end() :])
            is_named = subject == "vertical" and re.fullmatch(r"\W*|.*[:=(\[] *", before[after_subject:])
            is_second = after_unit is not None and before[after_unit:].strip() in ("and", "or", "&")
            is_measurement = re.search(r"(?<![a-z\d])\d[\d.]*[ -]?$", before) and not is_named
            is_declared = has_datum or is_named or is_second or _INTRODUCED.search(before)
            if is_declared and not is_measurement and subject in (None, "vertical"):
                yield _unit_of(clue), remark, bool(subject or has_datum)
                after_unit = clue.end()

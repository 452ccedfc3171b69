"""A boat's log of NMEA 0183 sentences: each fix of its GPS, with the sounder's next depth."""

from __future__ import annotations

import re
from collections import defaultdict
from functools import reduce
from operator import xor
from pathlib import Path

import numpy as np

from shallowrs.errors import InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import opening_text, read_text
from shallowrs.readers.tables.angles import unpacked
from shallowrs.readers.tables.lengths import METRES
from shallowrs.readers.tables.numbers import any_number
from shallowrs.readers.truth.points import Options, Soundings, complete, in_metres
from shallowrs.readers.vectors.coordinates import LON_LAT

NAME = "NMEA 0183"
SUFFIXES = (".nmea", ".nme")

_SENTENCE = re.compile(r"\$([A-Z]{2}(GGA|RMC|GLL|DPT|DBS|DBT),([^*$\n]{0,200}))(?:\*([0-9A-Fa-f]{2}))?")
_FIXES = {"GGA": (1, 5), "RMC": (2, 1), "GLL": (0, 5)}
"""The fields where a position begins, and where its status is."""
_LEVELS = {"DBS": "the surface", "DPT": "the transducer, plus any offset to the waterline", "DBT": "the transducer"}


def recognises(path: Path) -> bool:
    return bool(_SENTENCE.search(opening_text(path)))


def read(path: Path, options: Options) -> Soundings:
    rows: dict[str, list[tuple[float, float, float]]] = defaultdict(list)
    fix, sounded, garbled = None, set[str](), 0
    for sentence in _SENTENCE.finditer(read_text(path, limits.TABLE_BYTES)):
        kind, fields = sentence[2], [*sentence[3].split(","), *[""] * 6]
        if sentence[4] and int(sentence[4], 16) != reduce(xor, sentence[1].encode()):
            garbled += 1
        elif kind in _FIXES:
            fix, sounded = _position(fields, *_FIXES[kind]), set()
        elif fix and kind not in sounded and (depth := _depth(kind, fields)):
            rows[kind].append((*fix, depth))
            sounded.add(kind)
    kind = next((kind for kind in _LEVELS if kind in rows), "")
    if not kind:
        fix_it = "Log the sounder's DPT, DBT or DBS sentences with the GPS's GGA, RMC or GLL"
        raise InputError("no depth follows a valid position", file=path, fix=fix_it)
    said = [f"Depths are those of {kind} sentences: below {_LEVELS[kind]}. `datum_offset_m` is added to them."]
    said += [f"{garbled} sentences fail their checksum, and are left out."] * bool(garbled)
    x, y, depths = np.array(rows[kind]).T
    return complete(Soundings(unpacked(x, 2), unpacked(y, 2), in_metres(depths, options), "depth", LON_LAT, said), path)


def _position(fields: list[str], start: int, status: int) -> tuple[float, float] | None:
    """Longitude and latitude, still as degrees and minutes in one number."""
    lat, north, lon, east = (field.strip() for field in fields[start : start + 4])
    y, x = any_number(lat), any_number(lon)
    if y is None or x is None or fields[status] in ("0", "V") or north not in ("N", "S") or east not in ("E", "W"):
        return None
    return (x if east == "E" else -x, y if north == "N" else -y) if abs(y) <= 9000 and abs(x) <= 18_000 else None


def _depth(kind: str, fields: list[str]) -> float | None:
    """In metres. A sounder that has lost the bottom sends nothing, or 0."""
    if kind == "DPT":  # a negative offset is to the keel
        depth = any_number(fields[0])
        return depth and depth + max(any_number(fields[1]) or 0, 0)
    given = ((any_number(fields[at]), unit) for at, unit in ((2, "m"), (0, "ft"), (4, "fathoms")))
    return next((depth * METRES[unit] for depth, unit in given if depth), None)

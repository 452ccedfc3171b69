"""What every format of soundings is reduced to, and what is settled for all of them alike."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.tables.lengths import METRES, UNITS_FIX
from shallowrs.readers.vectors.coordinates import LON_LAT, Vertical, could_be_degrees

Columns = Sequence[str] | Mapping[str, str]

SIGN_FIX = "Set `positive: down` if greater numbers are deeper, or `positive: up` if they are higher"


@dataclass(frozen=True)
class Options:
    """The fields of `shallowrs.specs.truth.TruthSource`, with `crs` in its horizontal and vertical parts."""

    columns: Columns | None = None
    positive: str | None = None
    units: str | None = None
    crs: str | None = None
    vertical: Vertical | None = None
    datum_offset_m: float = 0.0
    fills: tuple[float, ...] = ()
    layer: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    classes: Sequence[int] | None = None
    min_confidence: float | None = None


@dataclass(frozen=True, eq=False)
class Soundings:
    """Points in metres, with their file's sign."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    values: NDArray[np.float64]
    label: str
    """The file's name for `values`, which may tell their sign."""
    crs: str | None
    assumptions: list[str]
    positive: str | None = None
    """``up`` or ``down``, where the file declares it."""
    overflights: NDArray[np.float64] | None = None
    """Of a satellite's photons, on (2, point): a number for the orbit, and the time in seconds. Either may be 0."""


def sign_in(label: str) -> str | None:
    if re.search("depth|sounding|valsou|profond|profund|tiefe|diepte", label, re.IGNORECASE):
        return "down"
    return "up" if re.search("elev|height|altitude", label, re.IGNORECASE) else None


def metres_by_crs(vertical: Vertical, file: AnyPath, assumptions: list[str]) -> float:
    """The factor to metres of values that have no units of their own."""
    if vertical.metres:
        assumptions.append(f"The units are those of {quoted(vertical.name, 60)}; `units` says otherwise.")
    elif vertical.map_units:
        cause = f"positions are in {quoted(vertical.map_units)}, and the file does not say whether depths are too"
        raise AmbiguousError(cause, file=file, fix=UNITS_FIX)
    else:
        assumptions.append("Depths have no units: read as metres; `units` says otherwise.")
    return vertical.metres or 1.0


def in_metres(values: NDArray[np.float64], options: Options) -> NDArray[np.float64]:
    """For a format whose values are metres by definition, and that a spec may still know better."""
    return np.where(np.isin(values, options.fills), np.nan, values * METRES[options.units or "m"])


def complete(points: Soundings, file: AnyPath) -> Soundings:
    """Without the points that lack a position or a depth, and in degrees if they name no CRS and could be."""
    whole = np.isfinite(points.x) & np.isfinite(points.y) & np.isfinite(points.values)
    said, crs = points.assumptions, points.crs
    if not whole.any():
        raise InputError("no row has both a position and a depth", file=file, fix="Check `columns`")
    if not whole.all():
        said.append(f"{(~whole).sum()} of {whole.size} points lack a position or a depth, and are left out.")
        points = replace(points, x=points.x[whole], y=points.y[whole], values=points.values[whole])
    if crs is None and could_be_degrees(points.x, points.y):
        crs = LON_LAT
        said.append("x and y name no CRS: read as WGS 84 longitude and latitude; `crs` says otherwise.")
    elif crs is None:
        said.append("x and y name no CRS: read in the scene's own; `crs` says otherwise.")
    return replace(points, crs=crs)


def check_count(count: int, file: AnyPath) -> None:
    if count > limits.POINTS:
        cause = f"there are more than the limit of {limits.POINTS:,} points"
        raise InputError(cause, file=file, fix="Thin them, cut them to the scene, or grid them into a terrain model")


def joined(parts: Mapping[Path, Soundings]) -> Soundings:
    """The points of several files, which must measure the same thing in the same CRS."""
    (path, first), *_ = filled = [(file, part) for file, part in parts.items() if part.x.size] or list(parts.items())
    for file, part in filled:
        if _frame(part) != _frame(first):
            cause = f"its CRS, datum or sign is not that of {quoted(path.name, 80)}"
            raise InputError(cause, file=file, fix="Keep files of one kind in a folder")
    x, y, values = (np.concatenate([getattr(part, name) for _, part in filled]) for name in ("x", "y", "values"))
    said = [*dict.fromkeys(sentence for part in parts.values() for sentence in part.assumptions)]
    said = [f"The points are those of {len(parts)} files.", *said[:20]]
    overflights = [part.overflights for _, part in filled if part.overflights is not None]
    return replace(
        first, x=x, y=y, values=values, assumptions=said, overflights=np.hstack(overflights) if overflights else None
    )


def _frame(points: Soundings) -> tuple[object, ...]:
    return points.crs, points.positive or sign_in(points.label), points.overflights is None

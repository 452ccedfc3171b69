"""GPX, as chart plotters and hand-held receivers save their waypoints and tracks."""

from __future__ import annotations

import io
import re
from collections.abc import Collection
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, IncompleteError, InputError, suggest
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import opening_text, quoted, read_text
from shallowrs.readers.tables.numbers import HUGE, any_number
from shallowrs.readers.truth.points import Options, Soundings, complete, in_metres
from shallowrs.readers.vectors.coordinates import LON_LAT

NAME = "GPX"
SUFFIXES = (".gpx",)

_LAYERS = {"wpt": "waypoints", "trkpt": "track_points", "rtept": "route_points"}
# No DOCTYPE may come before the root, so the file can define no entities.
_ROOT = re.compile(r"(?:\s|<\?[^>]*>|<!--(?:[^-]|-(?!->))*+-->)*+(?=<gpx[\s>])")


def recognises(path: Path) -> bool:
    return bool(_ROOT.match(opening_text(path)))


def read(path: Path, options: Options) -> Soundings:
    """A sounder's depth is in an extension. Only without one is ``ele`` the sea bed, and not the boat's altitude."""
    if options.layer and options.layer not in _LAYERS.values():
        raise InputError(
            f"there is no layer {quoted(options.layer)}", file=path, fix=suggest(options.layer, _LAYERS.values())
        )
    layers = _layers(path, [options.layer] if options.layer else _LAYERS.values())
    sounded, raised = ([name for name, rows in layers.items() if np.isfinite(rows[at]).any()] for at in (2, 3))
    if not sounded and not raised:
        raise InputError("no point has a depth or an elevation", file=path, fix="Export it with its depths")
    if not sounded and len(raised) > 1:
        cause = f"both {raised[0]} and {raised[1]} have elevations, which in a track may be the boat's"
        raise AmbiguousError(cause, file=path, fix=f"Set `layer` to one of: {', '.join(raised)}")
    x, y, depth, elevation = np.hstack([layers[name] for name in sounded or raised])
    values, label = (depth, "depth") if sounded else (elevation, "elevation")
    said = [] if sounded else ["No point has a depth, so `ele` is taken to be the height of the sea bed."]
    return complete(Soundings(x, y, in_metres(values, options), label, LON_LAT, said), path)


def _layers(path: Path, names: Collection[str]) -> dict[str, NDArray[np.float64]]:
    """Longitude, latitude, depth and elevation. GDAL's driver is not used, as it drops the extensions' values."""
    text = read_text(path, limits.TABLE_BYTES)
    rows: dict[str, list[list[float | None]]] = {name: [] for name in names}
    try:
        for _, element in ElementTree.iterparse(io.StringIO(text.lstrip())):
            if (layer := _LAYERS.get(_name(element), "")) in rows:
                inside = {_name(part).removeprefix("water").strip("_"): part.text for part in element.iter()}
                cells = element.get("lon"), element.get("lat"), inside.get("depth"), inside.get("ele")
                rows[layer].append([any_number(cell or "") for cell in cells])
            if layer:
                element.clear()
    except ElementTree.ParseError as error:
        if "</gpx>" not in text[-4096:]:
            raise IncompleteError("the GPX file is truncated", file=path, fix="Export it again") from None
        raise InputError(f"the GPX cannot be read ({error})", file=path, fix="Export it again") from None
    layers = {name: np.array(points, float).reshape(-1, 4).T for name, points in rows.items()}
    return {name: np.where(np.abs(values) < HUGE, values, np.nan) for name, values in layers.items()}


def _name(element: ElementTree.Element) -> str:
    """Without its namespace, since each maker of plotters has its own."""
    return element.tag.rpartition("}")[2].lower()

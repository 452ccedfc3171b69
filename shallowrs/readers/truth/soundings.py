"""Which columns of a table, or attributes of a layer, hold the positions and depths of soundings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely
from numpy.dtypes import StringDType
from numpy.typing import NDArray
from pyproj import CRS

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.numbers import any_number, is_missing
from shallowrs.readers.tables.table import Table
from shallowrs.readers.vectors.coordinates import LON_LAT, could_be_degrees, horizontal_crs
from shallowrs.readers.vectors.features import read_features

Columns = Sequence[str] | Mapping[str, str]

# In order of preference, where a table has more than one name for the same thing.
NAMES = {
    "lat": "lat latitude y_lat breite breitengrad latitud",
    "lon": "lon long lng longitude x_lon lange langengrad longitud",
    "x": "x easting east e point_x xcoord utm_e utm_x x_utm rechtswert",
    "y": "y northing north n point_y ycoord utm_n utm_y y_utm hochwert",
    "depth": "depth depths water_depth sounding soundings valsou profondeur profundidad profundidade tiefe diepte"
    " elevation elev height altitude z point_z bathymetry bathy",
}
_QUALIFIERS = r"(_([cm]?m|ft|feet|fathoms?|met(er|re)s?|dd|deg\w*|wgs_?84|utm|msl|lat|mllw|cd|ahd|[nesw]))+$"
_ANGLE = re.compile(
    r"([NSEW+-]?) ?([\d.,]+) ?[°º]? ?(?:([\d.,]+) ?['\u2032]? ?(?:([\d.,]+) ?(?:\"|\u2033|'')?)?)? ?([NSEW]?)"
)


@dataclass(frozen=True, eq=False)
class Soundings:
    """Points as their file has them. `label` is the file's name for `values`, which may tell their sign and units."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    values: NDArray[np.float64]
    label: str
    crs: str | None
    assumptions: list[str]


def role_of(name: str) -> str | None:
    """What a column holds, by its name.

    >>> role_of("Latitude (deg)"), role_of("DEPTH_M"), role_of("depth_error")
    ('lat', 'depth', None)
    """
    return next((role for role, names in NAMES.items() if _bare(name) in names.split()), None)


def named_roles(table: Table) -> dict[str, int]:
    """The column that has each role, by the table's own names."""
    bare = [_bare(name) for name in table.names]
    found = {role: [bare.index(name) for name in names.split() if name in bare] for role, names in NAMES.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


def in_table(table: Table, columns: Columns | None, crs: str | None, fills: Sequence[float]) -> Soundings:
    roles = _roles(table, columns)
    projected = crs is not None and CRS(crs).is_projected
    if "lat" in roles and "lon" in roles and not (projected and "x" in roles and "y" in roles):
        x, y = _signed(table, roles["lon"], "east", "west"), _signed(table, roles["lat"], "north", "south")
        if projected:
            raise InputError("the columns are degrees, but `crs` is projected", file=table.file, fix="Leave `crs` out")
        if crs is None:
            table.assume("Latitude and longitude are on WGS 84.")
        crs = crs or LON_LAT
    else:
        x, y = table.numbers(roles["x"]), table.numbers(roles["y"])
    points = _placed(x, y, table, roles["depth"], crs, fills)
    if isinstance(columns, Sequence) and not table.has_header:
        return replace(points, label=columns[roles["depth"]])
    return points


def in_layer(
    path: Path, layer: str | None, columns: Columns | None, crs: str | None, fills: Sequence[float]
) -> Soundings:
    features = read_features(path, layer, ["Point"])
    if not np.isin(shapely.get_type_id(features.geometries), (-1, 0, 4)).all():
        raise InputError("the layer has lines or polygons", file=path, fix="Give soundings as points, or a DTM")
    points, owner = shapely.get_coordinates(features.geometries, include_z=True, return_index=True)
    if not len(points):
        raise InputError("the layer has no points", file=path, fix="Check that it is the right file")
    attributes = {name: values[owner] for name, values in features.attributes.items()}
    if np.nan_to_num(points[:, 2]).any():
        attributes["z" if "z" not in map(key, attributes) else "geometry z"] = points[:, 2]
    cells = tuple(values.astype(StringDType()) for values in attributes.values())
    table = Table(str(path), tuple(attributes), True, cells, np.arange(len(points)) + 1, decimal=".")
    if isinstance(columns, Mapping) and "depth" in columns:
        depth = table.position(columns["depth"])
    elif columns and not isinstance(columns, Mapping) and (named := table.find(columns[-1])) is not None:
        depth = named
    elif (depth := named_roles(table).get("depth", -1)) < 0:
        cause = f"it is not clear which attribute is the depth (there are: {_listed(table)})"
        raise AmbiguousError(cause, file=path, fix="Set `columns: {depth: NAME}`")
    return _placed(points[:, 0], points[:, 1], table, depth, crs or features.crs, fills)


def _placed(
    x: NDArray[np.float64], y: NDArray[np.float64], table: Table, depth: int, crs: str | None, fills: Sequence[float]
) -> Soundings:
    values = table.numbers(depth, fills=fills)
    whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(values)
    if not whole.any():
        raise InputError("no row has both a position and a depth", file=table.file, fix="Check `columns`")
    if not whole.all():
        table.assume(f"{(~whole).sum()} of {whole.size} points lack a position or a depth, and are left out.")
    if crs is None and could_be_degrees(x[whole], y[whole]):
        crs = LON_LAT
        table.assume("x and y name no CRS: read as WGS 84 longitude and latitude; `crs` says otherwise.")
    elif crs is None:
        table.assume("x and y name no CRS: read in the scene's own; `crs` says otherwise.")
    if crs and CRS(crs).is_geographic:
        _check_degrees(np.where(whole, x, 0), np.where(whole, y, 0), table)
        x = np.where(x > 180, x - 360, x)
    crs = horizontal_crs(crs, table.file) if crs else None
    return Soundings(x[whole], y[whole], values[whole], table.names[depth], crs, table.assumptions)


def _check_degrees(lon: NDArray[np.float64], lat: NDArray[np.float64], table: Table) -> None:
    wrong = (np.abs(lat) > 90) | (np.abs(lon) > 360)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    cause = f"latitude {lat[row]:.10g} and longitude {lon[row]:.10g} are no place on Earth"
    if np.abs(lon).max() <= 90 and np.abs(lat).max() <= 360:
        raise table.question(row, f"{cause}: they look swapped", "Swap them in `columns`")
    raise table.question(
        row, cause, "Correct the row; for projected coordinates, name x and y in `columns`, and set `crs`"
    )


def _roles(table: Table, columns: Columns | None) -> dict[str, int]:
    named = named_roles(table)
    if isinstance(columns, Mapping):
        given = {role_of(role) or role: table.position(name) for role, name in columns.items()}
        positions = {"lat", "lon", "x", "y"}
        roles = {role: at for role, at in named.items() if not (role in positions and positions & set(given))} | given
    elif columns is not None:
        roles = _listed_roles(table, columns, named)
    else:
        roles = named or _xyz(table)
    if not _is_complete(roles):
        cause = f"it is not clear which columns hold the position and the depth (there are: {_listed(table)})"
        fix = "Set `columns`, such as [lat, lon, depth], or {x: NAME, y: NAME, depth: NAME}"
        raise AmbiguousError(cause, file=table.file, fix=fix)
    return roles


def _listed_roles(table: Table, columns: Sequence[str], named: dict[str, int]) -> dict[str, int]:
    listed = {role: position for position, name in enumerate(columns) if (role := role_of(name))}
    renamed = set(listed) <= set(named) and any(named[role] != at for role, at in listed.items())
    # The names win over the list, unless they put a latitude where none can be.
    if renamed and not ("lat" in listed and (np.abs(_degrees(table, named["lat"])) > 90).any()):
        table.assume("The columns are taken by their names, which are not in the order of `columns`.")
        return {role: named[role] for role in listed}
    if len(columns) > len(table.names):
        cause = f"`columns` lists {len(columns)} columns, but the table has {len(table.names)}"
        raise InputError(cause, file=table.file, fix="List the columns in the file's order")
    if len(columns) < len(table.names) and not table.has_header:
        table.assume(f"`columns` names the first {len(columns)} of {len(table.names)} columns.")
    return listed


def _xyz(table: Table) -> dict[str, int]:
    """Projected coordinates in an ``.xyz`` file can be in no other order; degrees often are."""
    if not table.file.lower().endswith(".xyz") or len(table.names) < 3:
        return {}
    if could_be_degrees(np.nan_to_num(table.numbers(0)), np.nan_to_num(table.numbers(1))):
        return {}
    table.assume("The columns are x, y and z, as in any .xyz file.")
    return {"x": 0, "y": 1, "depth": 2}


def _is_complete(roles: Mapping[str, int]) -> bool:
    return "depth" in roles and ({"lat", "lon"} <= set(roles) or {"x", "y"} <= set(roles))


def _signed(table: Table, column: int, positive: str, negative: str) -> NDArray[np.float64]:
    """Degrees, whose hemisphere may stand in the column's name, as in ``Lat (S)``, or in the column after it."""
    values, name = _degrees(table, column), table.names[column]
    if (values < 0).any():
        return values
    words = set(re.findall("[a-z]+", name.lower()))
    if words & {negative, negative[0]} and not words & {positive, positive[0]}:
        table.assume(f"{quoted(name)} counts degrees {negative}.")
        return -values
    if column + 1 < len(table.names) and not table.is_numeric(column + 1):
        marks = np.strings.lower(table.texts(column + 1))
        is_negative = np.isin(marks, (negative, negative[0]))
        if is_negative.any() and np.isin(marks, (positive, positive[0], negative, negative[0], "")).all():
            table.assume(f"{quoted(table.names[column + 1])} is the hemisphere of {quoted(name)}.")
            return np.where(is_negative, -values, values)
    return values


def _degrees(table: Table, column: int) -> NDArray[np.float64]:
    """Decimal degrees, also from cells like ``14°40'53.2"S``."""
    if table.is_numeric(column):
        return table.numbers(column)
    values = np.full(len(table), np.nan)
    for row, cell in enumerate(table.texts(column)):
        match = _ANGLE.fullmatch(cell.upper()) if len(cell) < 40 else None
        parts = [any_number(part or "0") for part in match.groups()[1:4]] if match else [None]
        if match and None not in parts:
            sign = -1 if {match[1], match[5]} & {"S", "W", "-"} else 1
            values[row] = sign * sum((part or 0) / 60**place for place, part in enumerate(parts))
        elif not is_missing(cell):
            raise table.error(row, f"{quoted(cell)} is not an angle", "Write it in decimal degrees")
    return values


def _bare(name: str) -> str:
    plain = key(name)
    return plain if any(plain in names.split() for names in NAMES.values()) else re.sub(_QUALIFIERS, "", plain[:80])


def _listed(table: Table) -> str:
    return ", ".join(map(quoted, table.names[:12])) + (", ..." if len(table.names) > 12 else "")

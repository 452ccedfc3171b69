"""Which columns of a table, or attributes of a layer, hold the positions and depths of soundings."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.lengths import METRES, length_unit_in, lengths_in, spaced
from shallowrs.readers.tables.table import Table, typed_table
from shallowrs.readers.truth import icesat2, positions
from shallowrs.readers.truth.points import Columns, Options, Soundings, complete, metres_by_crs, sign_in
from shallowrs.readers.vectors.coordinates import LON_LAT, Vertical, could_be_degrees, horizontal_crs, vertical_of
from shallowrs.readers.vectors.features import read_features

# In order of preference, where a table has more than one name for the same thing.
NAMES = {
    "lat": "lat latitude y_lat lat_ph breite breitengrad latitud",
    "lon": "lon long lng longitude x_lon lon_ph lange langengrad longitud",
    "x": "x easting east e point_x xcoord utm_e utm_x x_utm rechtswert",
    "y": "y northing north n point_y ycoord utm_n utm_y y_utm hochwert",
    "depth": "depth depths water_depth sounding soundings valsou profondeur profundidad profundidade tiefe diepte"
    " elevation elev height altitude z point_z bathymetry bathy",
}
_QUALIFIERS = re.compile(
    r"^(gps|gnss|decimal)_|(_(in|[cdm]?m|(us_)?(survey_)?(ft|feet|foot)(_?us)?|fath\w*|fms?|met(er|re)s?|below|"
    r"d|dd|dms|ddm|d+mm\w*|deg\w*|nmea|wgs_?84|utm|msl|lat|mllw|navd_?(88)?|cd|ahd|[nesw]))+$"
)
_DECLARED_SIGN = re.compile(r"(positive|negative)\W+(?:is\W+)?(down|up)(?:wards?)?\b", re.IGNORECASE)
_DECLARED_CRS = re.compile(r"EPSG\W{0,3}(\d{4,5}(?:\+\d{4,5})?)|WGS ?84 ?/ ?UTM zone (\d\d?)([NS])\b", re.IGNORECASE)


def role_of(name: str) -> str | None:
    """What a column holds, by its name.

    >>> role_of("Latitude (deg)"), role_of("DepthFt"), role_of("depth_error")
    ('lat', 'depth', None)
    """
    return next((role for role, names in NAMES.items() if _bare(name) in names.split()), None)


def named_roles(table: Table) -> dict[str, int]:
    """The column that has each role, by the table's own names."""
    bare = [_bare(name) for name in table.names]
    found = {role: [bare.index(name) for name in names.split() if name in bare] for role, names in NAMES.items()}
    return {role: columns[0] for role, columns in found.items() if columns}


def holds_soundings(table: Table) -> bool:
    """Whether a table names its positions, or its values show them."""
    roles = named_roles(table)
    if {"lat", "lon"} <= set(roles) or {"x", "y", "depth"} <= set(roles) or icesat2.holds_photons(table):
        return True
    if positions.gathered(table.rows(np.arange(min(len(table), 50)))):
        return True
    return not table.has_header and len(table.names) > 2 and positions.has_coordinates(table)


def in_table(table: Table, options: Options) -> Soundings:
    columns = options.columns
    table, columns = _with_positions(table, columns)
    if columns is None and icesat2.holds_photons(table):
        roles = named_roles(table)
        _check_roles(table, roles | {"depth": 0})
        x, y, crs = _coordinates(table, roles, options.crs)
        return icesat2.in_table(table, x, y, crs, options)
    roles = _roles(table, columns)
    if isinstance(columns, Sequence) and not table.has_header:
        table = replace(table, names=(*columns, *table.names[len(columns) :]))
    declared = None if options.crs else _declared_crs(table, roles)
    x, y, crs = _coordinates(table, roles, options.crs or (declared and horizontal_crs(declared, table.file)))
    # A table has never needed `units` beside a CRS in feet that its spec gives.
    vertical = replace(options.vertical, map_units="") if options.vertical else vertical_of(declared)
    return _placed(x, y, table, roles["depth"], crs, vertical, options)


def in_layer(path: Path, options: Options) -> Soundings:
    features = read_features(path, options.layer, ["Point"])
    if not np.isin(shapely.get_type_id(features.geometries), (-1, 0, 4)).all():
        raise InputError("the layer has lines or polygons", file=path, fix="Give soundings as points, or a DTM")
    points, owner = shapely.get_coordinates(features.geometries, include_z=True, return_index=True)
    if not len(points):
        raise InputError("the layer has no points", file=path, fix="Check that it is the right file")
    attributes = {name: values[owner] for name, values in features.attributes.items()}
    if np.nan_to_num(points[:, 2]).any():
        attributes["z" if "z" not in map(key, attributes) else "geometry z"] = points[:, 2]
    table, columns, crs = typed_table(attributes, path), options.columns, options.crs or features.crs
    if columns is None and icesat2.holds_photons(table):
        return icesat2.in_table(table, points[:, 0], points[:, 1], crs, options)
    if isinstance(columns, Mapping) and "depth" in columns:
        depth = table.position(columns["depth"])
    elif columns and not isinstance(columns, Mapping) and (named := table.find(columns[-1])) is not None:
        depth = named
    elif (depth := named_roles(table).get("depth", -1)) < 0:
        cause = f"it is not clear which attribute is the depth (there are: {_listed(table)})"
        raise AmbiguousError(cause, file=path, fix="Set `columns: {depth: NAME}`")
    return _placed(points[:, 0], points[:, 1], table, depth, crs, features.vertical.under(options.vertical), options)


def _placed(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    table: Table,
    depth: int,
    crs: str | None,
    vertical: Vertical,
    options: Options,
) -> Soundings:
    label = table.names[depth]
    values, has_units = lengths_in(table, depth, options.units, options.fills)
    if not has_units:
        values *= metres_by_crs(vertical, table.file, table.assumptions)
    by_crs = vertical.positive if sign_in(label) in (None, vertical.positive) else None
    points = complete(Soundings(x, y, values, label, crs, table.assumptions, _sign(table, label) or by_crs), table.file)
    if not (points.crs and CRS(points.crs).is_geographic):
        return points
    whole = np.isfinite(x) & np.isfinite(y) & np.isfinite(values)
    _check_degrees(np.where(whole, x, 0), np.where(whole, y, 0), table)
    return replace(points, x=np.where(points.x > 180, points.x - 360, points.x))


def _sign(table: Table, label: str) -> str | None:
    """As in the heading ``z (positive down)``, or the remark ``Depths are negative down``."""
    for texts in ([label.replace("_", " ")], table.remarks):
        said = [match for text in texts for match in _DECLARED_SIGN.finditer(text[:1000])]
        signs = {(match[1].lower() == "positive") == (match[2].lower() == "down") for match in said}
        if len(signs) == 1:
            return "down" if signs.pop() else "up"
    return None


def _with_positions(table: Table, columns: Columns | None) -> tuple[Table, Columns | None]:
    """A position that is in one cell, or in many with no names, gets a column for each coordinate."""
    named = set(named_roles(table)) | set(columns if isinstance(columns, Mapping) else ())
    if _has_position(named) or (isinstance(columns, Sequence) and len(columns) >= len(table.names)):
        return table, columns
    found = positions.gathered(table)
    return (table, columns) if found is None else (found, columns if isinstance(columns, Mapping) else None)


def _coordinates(
    table: Table, roles: Mapping[str, int], crs: str | None
) -> tuple[NDArray[np.float64], NDArray[np.float64], str | None]:
    projected = crs is not None and CRS(crs).is_projected
    if "lat" not in roles or "lon" not in roles or (projected and "x" in roles and "y" in roles):
        if crs is None and METRES[length_unit_in(table.names[roles["x"]]) or "m"] != 1:
            cause = f"{quoted(table.names[roles['x']])} is not in metres, so it is hardly in the scene's CRS"
            raise AmbiguousError(cause, file=table.file, fix="Set `crs`")
        return table.numbers(roles["x"]), table.numbers(roles["y"]), crs
    if projected:
        raise InputError("the columns are degrees, but `crs` is projected", file=table.file, fix="Leave `crs` out")
    if crs is None:
        table.assume("Latitude and longitude are on WGS 84.")
    return *positions.lon_lat(table, roles["lon"], roles["lat"]), crs or LON_LAT


def _declared_crs(table: Table, roles: Mapping[str, int]) -> str | None:
    """The one CRS that the remarks name, if it suits the columns."""
    matches = [match for remark in table.remarks for match in _DECLARED_CRS.finditer(remark[:1000])]
    codes = {f"EPSG:{match[1] or 32600 + 100 * (match[3] in 'Ss') + int(match[2])}" for match in matches}
    if len(codes) != 1:
        return None
    try:
        is_projected = CRS(horizontal_crs(code := codes.pop(), table.file)).is_projected
    except InputError:
        return None
    in_metres = {"x", "y"} <= set(roles) and not _are_degrees(table, roles["x"], roles["y"])
    if is_projected != in_metres and (is_projected or not {"lat", "lon"} <= set(roles)):
        return None
    table.assume(f"The CRS is {code}, as the file says; `crs` says otherwise.")
    return code


def _check_degrees(lon: NDArray[np.float64], lat: NDArray[np.float64], table: Table) -> None:
    wrong = (np.abs(lat) > 90) | (np.abs(lon) > 360)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    cause = f"latitude {lat[row]:.10g} and longitude {lon[row]:.10g} are no place on Earth"
    if np.abs(lon).max() <= 90 and np.abs(lat).max() <= 360:
        raise table.question(row, f"{cause}: they look swapped", "Swap them in `columns`")
    fix = "Correct the row; for projected coordinates, name x and y in `columns`, and set `crs`"
    raise table.question(row, cause, fix)


def _roles(table: Table, columns: Columns | None) -> dict[str, int]:
    named = named_roles(table)
    if isinstance(columns, Mapping):
        given = {role_of(role) or role: table.position(name) for role, name in columns.items()}
        places = {"lat", "lon", "x", "y"}
        roles = {role: at for role, at in named.items() if not (role in places and places & set(given))} | given
    elif columns is not None:
        roles = _listed_roles(table, columns, named)
    else:
        roles = _only_depth(table, named) | named if named else _xyz(table)
    _check_roles(table, roles)
    return roles


def _check_roles(table: Table, roles: Mapping[str, int]) -> None:
    if "depth" not in roles or not _has_position(set(roles)):
        cause = f"it is not clear which columns hold the position and the depth (there are: {_listed(table)})"
        fix = "Set `columns`, such as [lat, lon, depth], [id, y, x, elevation], or {x: NAME, y: NAME, depth: NAME}"
        raise AmbiguousError(cause, file=table.file, fix=fix)


def _listed_roles(table: Table, columns: Sequence[str], named: dict[str, int]) -> dict[str, int]:
    listed = {role: position for position, name in enumerate(columns) if (role := role_of(name))}
    renamed = set(listed) <= set(named) and any(named[role] != at for role, at in listed.items())
    # The names win over the list, unless they put a latitude where none can be.
    if renamed and not ({"lat", "lon"} <= set(listed) and _has_no_latitude(table, named)):
        table.assume("The columns are taken by their names, which are not in the order of `columns`.")
        return {role: named[role] for role in listed}
    table.renamed(columns)
    if len(columns) < len(table.names) and not table.has_header:
        table.assume(f"`columns` names the first {len(columns)} of {len(table.names)} columns.")
    return listed


def _has_no_latitude(table: Table, roles: Mapping[str, int]) -> bool:
    return bool((np.abs(positions.lon_lat(table, roles["lon"], roles["lat"])[1]) > 90).any())


def _only_depth(table: Table, named: Mapping[str, int]) -> dict[str, int]:
    """Beside a position that shows itself, the one unnamed column of measurements is the depth."""
    others = [at for at in range(len(table.names)) if at not in named.values()] if not table.has_header else []
    others = [at for at in others if table.without_suffixes(at)[0].is_numeric(at)]
    others = [at for at in others if len(others) == 1 or not table.is_numbering(at)]
    return {"depth": others[0]} if len(others) == 1 else {}


def _xyz(table: Table) -> dict[str, int]:
    """Projected coordinates in an ``.xyz`` file can be in no other order, unless a point's number comes first."""
    if not table.file.lower().endswith(".xyz") or len(table.names) < 3 or not all(map(table.is_numeric, range(3))):
        return {}
    is_numbered = len(table.names) > 3 and abs(np.nan_to_num(table.numbers(2))).min() > 11_000
    if is_numbered or _are_degrees(table, 0, 1) or _are_degrees(table, 1, 2):
        return {}
    table.assume("The columns are x, y and z, as in any .xyz file.")
    return {"x": 0, "y": 1, "depth": 2}


def _are_degrees(table: Table, x: int, y: int) -> bool:
    return could_be_degrees(np.nan_to_num(table.numbers(x)), np.nan_to_num(table.numbers(y)))


def _has_position(roles: set[str]) -> bool:
    return {"lat", "lon"} <= roles or {"x", "y"} <= roles


def _bare(name: str) -> str:
    """A name without its units, datum or notation."""
    plain = key(name)
    for spelling in (plain, _QUALIFIERS.sub("", plain[:80]), _QUALIFIERS.sub("", key(spaced(name))[:80])):
        if any(spelling in names.split() for names in NAMES.values()):
            return spelling
    return plain


def _listed(table: Table) -> str:
    return ", ".join(map(quoted, table.names[:12])) + (", ..." if len(table.names) > 12 else "")

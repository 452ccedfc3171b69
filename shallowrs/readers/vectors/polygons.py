"""Areas drawn by the user: deep water, land, a crop."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS, Transformer

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, quoted, read_text
from shallowrs.readers.vectors.coordinates import LON_LAT, could_be_degrees, horizontal_crs
from shallowrs.readers.vectors.features import Features, read_features, vector_format

WKT_START = re.compile(
    r"(?:SRID=(\d+);\s*)?\b((?:MULTI)?POLYGON|GEOMETRYCOLLECTION)\s*+(?:ZM|Z|M)?\s*+\((?=\s*(?:\(|POLY|MULTI|POINT|LINE|GEOM))",
    re.IGNORECASE,
)
_DEEPEST_WKT = 20


@dataclass(frozen=True)
class Polygons:
    """The union of a file's polygons. Without a `crs`, they are in that of the scene they are used on."""

    geometry: shapely.Geometry
    crs: str | None = None
    assumptions: tuple[str, ...] = ()
    file: str | None = None

    @property
    def attrs(self) -> dict[str, list[str]]:
        return {"assumptions": list(self.assumptions)}

    def in_crs(self, crs: Any) -> shapely.Geometry:
        """The geometry in the CRS of a scene. On a scene without one, coordinates are taken as they are."""
        if crs is None or self.crs is None or CRS.from_user_input(crs).equals(self.crs, ignore_axis_order=True):
            return self.geometry
        # A straight edge in one CRS is a curve in another.
        dense = shapely.segmentize(self.geometry, self.geometry.length / 400)
        project = Transformer.from_crs(self.crs, crs, always_xy=True).transform
        moved = shapely.transform(dense, lambda points: np.column_stack(project(*points.T)))
        if not np.isfinite(shapely.get_coordinates(moved)).all():
            cause = "the area lies outside the scene's coordinate reference system"
            raise InputError(cause, file=self.file, fix="Check `crs`, and that longitude comes before latitude")
        return moved if moved.is_valid else moved.buffer(0)


def read_polygons(path: AnyPath, crs: str | None = None, *, layer: str | None = None) -> Polygons:
    """Read WKT, GeoJSON, a GeoPackage or a Shapefile. `crs` replaces the file's own."""
    file = Path(path)
    features = read_features(file, layer, ["Polygon"]) if vector_format(file) else _read_wkt(file)
    parts = features.geometries[~shapely.is_missing(features.geometries)]
    while (shapely.get_type_id(parts) > shapely.GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    polygons = shapely.force_2d(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])
    if not (np.abs(shapely.get_coordinates(polygons)) < 1e12).all():
        raise InputError("a polygon has a coordinate that is no place on Earth", file=path, fix="Correct it")
    assumptions = list(features.assumptions)
    if not shapely.is_valid(polygons).all():
        polygons = shapely.buffer(shapely.make_valid(polygons), 0)
        assumptions.append("A polygon crosses itself, and was mended.")
    geometry = shapely.union_all(polygons)
    if not geometry.area > 0:
        raise InputError("the file has no polygon with an area", file=path, fix="Draw polygons, not points or lines")
    return placed(geometry, crs or features.crs, path, assumptions)


def placed(geometry: shapely.Geometry, crs: str | None, file: AnyPath, assumptions: list[str]) -> Polygons:
    """An area in the given CRS or, failing that, the one that the size of its coordinates points to."""
    x, y = shapely.get_coordinates(geometry).T
    if crs is None and could_be_degrees(x, y) and max(np.ptp(x), np.ptp(y)) < 10:
        crs = LON_LAT
        assumptions.append("The area names no CRS: read as WGS 84 longitude and latitude.")
    elif crs is None:
        assumptions.append("The area names no CRS: read in the scene's own coordinates.")
    crs = horizontal_crs(crs, file) if crs else None
    if crs and CRS(crs).is_geographic and np.abs(y).max() > 90:
        cause = f"the area has a latitude of {y[np.abs(y).argmax()]:g}"
        raise AmbiguousError(
            cause, file=file, fix="Put longitude before latitude, or set `crs` if these are not degrees"
        )
    return Polygons(geometry, crs, tuple(assumptions), str(file))


def _read_wkt(path: Path) -> Features:
    """Every polygon in the text, so that lists of them and tables with a WKT column read too."""
    text = read_text(path, limits.TABLE_BYTES)
    geometries, crs, position = [], None, 0
    while start := WKT_START.search(text, position):
        position = _closing_bracket(text, start.end())
        try:
            with np.errstate(all="ignore"):
                geometries.append(shapely.from_wkt(text[start.start(2) : position]))
        except (shapely.errors.ShapelyError, NotImplementedError) as error:
            line = text.count("\n", 0, start.start()) + 1
            cause = f"the polygon is not valid WKT ({quoted(error, 90)})"
            raise InputError(cause, file=path, line=line, fix="Correct it, or export it again") from None
        crs = f"EPSG:{start[1]}" if start[1] else crs
    if not geometries:
        raise InputError("the file has no polygon", file=path, fix="Give WKT, GeoJSON, a GeoPackage or a Shapefile")
    return Features(np.array(geometries, dtype=object), {}, crs)


def _closing_bracket(text: str, position: int) -> int:
    depth = 1
    for bracket in re.compile(r"[()]").finditer(text, position):
        depth += 1 if bracket[0] == "(" else -1
        if depth == 0 or depth > _DEEPEST_WKT:
            return bracket.end()
    return len(text)

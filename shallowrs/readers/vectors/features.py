"""Geometries and their attributes, from GeoPackage, Shapefile, GeoJSON and GeoParquet."""

from __future__ import annotations

import json
import warnings
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import members_of
from shallowrs.readers.containers.text import check_size, first_bytes, opening_text, quoted, read_text
from shallowrs.readers.tables.parquet import is_parquet, parquet_metadata, read_parquet
from shallowrs.readers.vectors.coordinates import LON_LAT, Vertical, horizontal_crs, vertical_of
from shallowrs.readers.vectors.shapefiles import shapefile_parts

_SIGNATURES = {b"SQLite format 3\x00": "GeoPackage", b"\x00\x00\x27\x0a": "Shapefile"}


@dataclass(frozen=True, eq=False)
class Features:
    geometries: np.ndarray
    attributes: dict[str, np.ndarray]
    crs: str | None
    assumptions: tuple[str, ...] = ()
    vertical: Vertical = field(default_factory=Vertical)


def vector_format(path: Path) -> str | None:
    """The name of the file's format, if it is one that `read_features` takes."""
    start = first_bytes(path)
    if start.startswith(b"PK\x03\x04"):
        return "zipped Shapefile" if any(m.name.lower().endswith(".shp") for m in members_of(path)) else None
    if is_parquet(path):
        return "GeoParquet" if b"geo" in parquet_metadata(path) else None
    by_signature = next((name for signature, name in _SIGNATURES.items() if start.startswith(signature)), None)
    return by_signature or ("GeoJSON" if opening_text(path).startswith("{") else None)


def read_features(path: Path, layer: str | None, wanted: Collection[str]) -> Features:
    """The features of the named layer, or else of the only layer whose geometry is one of `wanted`."""
    kind = vector_format(path)
    if kind == "GeoJSON":
        return _read_geojson(path)
    if kind == "GeoParquet":
        return _read_geoparquet(path)
    check_size(path.stat().st_size, 16 * limits.TABLE_BYTES, path)
    if kind == "Shapefile":
        shapefile_parts(path)
    import pyogrio

    source = f"/vsizip/{path.absolute()}" if kind == "zipped Shapefile" else str(path.absolute())
    if kind == "zipped Shapefile":
        inner = next(member for member in members_of(path) if member.name.lower().endswith(".shp"))
        if not inner.read(4).startswith(b"\x00\x00\x27\x0a"):
            raise InputError("this is not a Shapefile", file=str(inner), fix="Save it again")
        source = f"{source}/{inner.inside}"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about measures, which are not used
            layers = {str(name): str(shape) for name, shape in pyogrio.list_layers(source) if shape}
            meta, _, shapes, columns = pyogrio.raw.read(source, layer=_layer(layers, layer, wanted, path))
        geometries = shapely.from_wkb(shapes)
    except InputError:
        raise
    except (RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = f"the {kind} cannot be read ({quoted(error, 80)})"
        raise InputError(cause, file=path, fix="Copy or save it again") from None
    known = meta["crs"] and "undefined" not in meta["crs"].lower()
    crs = horizontal_crs(meta["crs"], path) if known else None
    attributes = dict(zip(map(str, meta["fields"]), columns, strict=True))
    return Features(geometries, attributes, crs, vertical=vertical_of(meta["crs"]))


def _layer(layers: dict[str, str], name: str | None, wanted: Collection[str], path: Path) -> str:
    if name is not None:
        if name not in layers:
            raise InputError(f"there is no layer {quoted(name)}", file=path, fix=suggest(name, layers))
        return name
    fitting = [name for name, shape in layers.items() if any(kind in shape for kind in wanted)] or list(layers)
    if len(fitting) != 1:
        cause = f"the file has {len(fitting)} layers that could be meant"
        fix = f"Set `layer` to one of: {', '.join(map(quoted, fitting[:20]))}" if fitting else ""
        raise (AmbiguousError if fitting else InputError)(cause, file=path, fix=fix)
    return fitting[0]


def _read_geoparquet(path: Path) -> Features:
    attributes, metadata = read_parquet(path)
    try:
        about = json.loads(metadata[b"geo"])
        crs = about["columns"][about["primary_column"]].get("crs", LON_LAT)
        geometries = shapely.from_wkb(attributes.pop(about["primary_column"]))
    except (LookupError, TypeError, AttributeError, ValueError, shapely.errors.ShapelyError):
        cause = "the GeoParquet file has no geometries in WKB"
        raise InputError(cause, file=path, fix="Save it with that encoding, or as a GeoPackage") from None
    plain = {name: values for name, values in attributes.items() if name not in about["columns"]}
    return Features(geometries, plain, horizontal_crs(crs, path) if crs else None, vertical=vertical_of(crs))


def _read_geojson(path: Path) -> Features:
    text = read_text(path, limits.TABLE_BYTES)
    try:
        document = json.loads(text)
        features = document["features"] if document["type"] == "FeatureCollection" else [document]
        features = [item if item["type"] == "Feature" else {"geometry": item} for item in features]
        features = [item for item in features if item["geometry"]]
        geometries = shapely.from_geojson(np.array([json.dumps(item["geometry"]) for item in features], dtype=object))
        properties = [item.get("properties") or {} for item in features]
        names = dict.fromkeys(name for item in properties for name in item)
        attributes = {name: np.fromiter((item.get(name) for item in properties), object) for name in names}
        named_crs = (document.get("crs") or {}).get("properties", {}).get("name")
    except json.JSONDecodeError as error:
        cause = f"the file is not valid JSON ({error.msg})"
        raise InputError(cause, file=path, line=error.lineno, fix="Correct it") from None
    except (LookupError, TypeError, AttributeError, ValueError, RecursionError, shapely.errors.ShapelyError):
        raise InputError("the file is JSON, but not valid GeoJSON", file=path, fix="Export it again") from None
    if named_crs:
        return Features(
            geometries, attributes, horizontal_crs(str(named_crs), path), vertical=vertical_of(str(named_crs))
        )
    # RFC 7946 allows only degrees, yet tools write projected coordinates without saying so.
    in_degrees = bool((np.abs(shapely.get_coordinates(geometries)) <= 360).all())
    return Features(geometries, attributes, LON_LAT if in_degrees else None)

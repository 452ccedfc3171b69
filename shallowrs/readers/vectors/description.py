"""What `inspect` says of polygons."""

from __future__ import annotations

from pathlib import Path

import shapely

from shallowrs.readers.description import Description, listed
from shallowrs.readers.vectors.coordinates import lon_lat_bounds
from shallowrs.readers.vectors.polygons import read_polygons


def describe_polygons(path: Path, format_name: str) -> Description:
    polygons = read_polygons(path)
    extent = polygons.geometry.bounds
    details = {"polygons": len(shapely.get_parts(polygons.geometry)), "crs": polygons.crs, "extent": listed(extent)}
    bounds = lon_lat_bounds(extent, polygons.crs) if polygons.crs else None
    return Description("polygons", format_name, bounds=bounds, details=details, assumptions=polygons.assumptions)

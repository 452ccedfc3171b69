"""Coordinate reference systems, as files and users name them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from shallowrs.errors import AmbiguousError
from shallowrs.readers.containers.text import AnyPath, quoted

LON_LAT = "EPSG:4326"


def horizontal_crs(name: object, file: AnyPath) -> str:
    """A CRS without its vertical part, as an authority's code where it has one, or else as WKT.

    >>> horizontal_crs("epsg:32755+5711", "soundings.csv")
    'EPSG:32755'
    """
    try:
        crs = CRS.from_user_input(name)
        crs = crs.sub_crs_list[0] if crs.is_compound else crs.to_2d()
    except (CRSError, UnicodeError):
        crs = None
    if crs is None or not (crs.is_geographic or crs.is_projected):
        cause = f"{quoted(name)} is not a known geographic or projected coordinate reference system"
        raise AmbiguousError(cause, file=file, fix="Set `crs` to a code such as EPSG:32755")
    code = crs.to_authority(min_confidence=90)
    return LON_LAT if code == ("OGC", "CRS84") else ":".join(code) if code else crs.to_wkt()


def could_be_degrees(x: ArrayLike, y: ArrayLike) -> bool:
    """Whether coordinates are small enough to be longitudes and latitudes, in either order."""
    small, large = sorted(float(np.abs(values).max(initial=0)) for values in (x, y))
    return small <= 90 and large <= 360


def lon_lat_bounds(bounds: tuple[float, float, float, float], crs: object) -> tuple[float, float, float, float] | None:
    """West, south, east and north in degrees; None where they cannot be had."""
    try:
        found = Transformer.from_crs(crs, LON_LAT, always_xy=True).transform_bounds(*bounds)
    except ProjError:
        return None
    return found if np.isfinite(found).all() else None

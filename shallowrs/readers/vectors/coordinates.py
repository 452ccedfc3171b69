"""Coordinate reference systems, as files and users name them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from shallowrs.errors import AmbiguousError
from shallowrs.readers.containers.text import AnyPath, quoted

LON_LAT = "EPSG:4326"


@dataclass(frozen=True)
class Vertical:
    """What a CRS says of heights or depths. Without a vertical part, that is only a doubt about their units."""

    name: str = ""
    metres: float | None = None
    positive: str | None = None
    map_units: str = ""
    """Those of x and y, where they are neither metres nor degrees."""

    def under(self, other: Vertical | None) -> Vertical:
        """`other` where it has a vertical part, or else this."""
        return other if other and other.metres else self


def vertical_of(name: object) -> Vertical:
    """
    >>> vertical_of("EPSG:26917+8228").metres, vertical_of("EPSG:2236").map_units, vertical_of("EPSG:4979").positive
    (0.3048, 'US survey foot', None)
    """
    try:
        crs = CRS.from_user_input(name)
    except (CRSError, UnicodeError):
        return Vertical()
    for part in crs.sub_crs_list or [crs]:
        if part.is_vertical and part.axis_info:
            axis = part.axis_info[-1]
            return Vertical(part.name, axis.unit_conversion_factor, "down" if axis.direction == "down" else "up")
    is_metric = not crs.is_projected or crs.axis_info[0].unit_conversion_factor == 1
    return Vertical() if is_metric else Vertical(map_units=crs.axis_info[0].unit_name)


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

"""Where the sun is."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import datetime


@dataclass(frozen=True)
class SunPosition:
    """Degrees, the azimuth clockwise from north; astronomical units."""

    zenith: float
    azimuth: float
    distance_au: float


def sun_position(time: datetime, latitude: float, longitude: float) -> SunPosition:
    """By NREL's solar position algorithm, as pvlib has it. A time without a zone is UTC.

    Latitude is in degrees north and longitude in degrees east. The zenith is geometric, without refraction.

    >>> round(sun_position(datetime(2021, 6, 21, 12, 2), 50.0, 0.0).zenith, 1)
    26.6
    """
    from pvlib.solarposition import get_solarposition

    position = get_solarposition(time, latitude, longitude).iloc[0]
    return SunPosition(float(position["zenith"]), float(position["azimuth"]), sun_distance(time))


def sun_distance(time: datetime) -> float:
    """From the Earth, in astronomical units."""
    from pvlib.solarposition import nrel_earthsun_distance

    return float(nrel_earthsun_distance(time).iloc[0])

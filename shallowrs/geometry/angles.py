"""Directions on the sky and the angles between them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def relative_azimuth(sun_azimuth: ArrayLike, view_azimuth: ArrayLike) -> np.ndarray:
    """The angle between two azimuths, folded to 0-180 degrees. Zero is backscatter.

    Both are in degrees, and point from the ground: towards the sun, and towards the sensor.

    >>> relative_azimuth([350, 100], [10, -80]).tolist()
    [20.0, 180.0]
    """
    return np.abs((np.subtract(sun_azimuth, view_azimuth) + 180.0) % 360.0 - 180.0)


def great_circle(zenith: ArrayLike, azimuth: ArrayLike, to_zenith: ArrayLike, to_azimuth: ArrayLike) -> np.ndarray:
    """The angle between two directions, in degrees. The haversine form keeps its digits when they are close.

    Zeniths and azimuths are in degrees too, and broadcast.

    >>> round(float(great_circle(30, 90, 20, 270)), 6)
    50.0
    """
    first, second = np.radians(zenith), np.radians(to_zenith)
    turn = np.radians(np.subtract(azimuth, to_azimuth))
    haversine = np.sin((first - second) / 2) ** 2 + np.sin(first) * np.sin(second) * np.sin(turn / 2) ** 2
    return np.degrees(2 * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


@dataclass(frozen=True, eq=False)
class Geometry:
    """The four angles of a series of views, in degrees.

    >>> Geometry.of(30, 120, [10, 40], 280).relative_azimuth.tolist()
    [160.0, 160.0]
    """

    sun_zenith: np.ndarray
    sun_azimuth: np.ndarray
    view_zenith: np.ndarray
    view_azimuth: np.ndarray

    @classmethod
    def of(
        cls, sun_zenith: ArrayLike, sun_azimuth: ArrayLike, view_zenith: ArrayLike, view_azimuth: ArrayLike
    ) -> Geometry:
        """A geometry from numbers or arrays that broadcast against each other."""
        angles = np.broadcast_arrays(*map(np.atleast_1d, (sun_zenith, sun_azimuth, view_zenith, view_azimuth)))
        return cls(*(np.array(angle, dtype=float) for angle in angles))

    def __len__(self) -> int:
        return len(self.sun_zenith)

    def __getitem__(self, index: Any) -> Geometry:
        return Geometry.of(*(angle[index] for angle in self.angles))

    @property
    def angles(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Sun zenith, sun azimuth, view zenith and view azimuth."""
        return self.sun_zenith, self.sun_azimuth, self.view_zenith, self.view_azimuth

    @property
    def relative_azimuth(self) -> np.ndarray:
        """Folded to 0-180 degrees. Zero is backscatter."""
        return relative_azimuth(self.sun_azimuth, self.view_azimuth)

    @property
    def air_mass(self) -> np.ndarray:
        """The path from the sun to the ground and up to the sensor, in thicknesses of a flat atmosphere."""
        return 1 / np.cos(np.radians(self.sun_zenith)) + 1 / np.cos(np.radians(self.view_zenith))

    def in_relative_frame(self) -> Geometry:
        """Turned so that every sun lies north, and mirrored so that every view lies to its east."""
        return Geometry.of(self.sun_zenith, 0.0, self.view_zenith, self.relative_azimuth)

    def reciprocal(self) -> Geometry:
        """With the sun and the sensor changing places."""
        return Geometry(self.view_zenith, self.view_azimuth, self.sun_zenith, self.sun_azimuth)

    def distances_to(self, other: Geometry) -> tuple[np.ndarray, np.ndarray]:
        """The great-circle distance between the suns, and that between the views."""
        return (
            great_circle(self.sun_zenith, self.sun_azimuth, other.sun_zenith, other.sun_azimuth),
            great_circle(self.view_zenith, self.view_azimuth, other.view_zenith, other.view_azimuth),
        )

    def unit_vectors(self) -> np.ndarray:
        """On (view, 6): east, north and up towards the sun, then towards the sensor."""
        columns = []
        for zenith, azimuth in np.radians(self.angles).reshape(2, 2, -1):
            columns += [np.sin(zenith) * np.sin(azimuth), np.sin(zenith) * np.cos(azimuth), np.cos(zenith)]
        return np.column_stack(columns)

    def nearest_in(self, others: Geometry) -> Geometry:
        """For each view, the one of `others` whose sun and sensor are together the nearest."""
        from scipy.spatial import KDTree

        return others[KDTree(others.unit_vectors()).query(self.unit_vectors())[1]]

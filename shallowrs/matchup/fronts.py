"""How far the sun and the view may move from a measurement before the site's reflectance changes by too much."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from shallowrs.brdf import Brdf
from shallowrs.geometry import Geometry

STEPS = 24
_VIEWS_PER_TASK = 256


@dataclass(frozen=True)
class Rules:
    """What a couple must keep to, and the sky in which its distances are measured."""

    max_variation: float = 0.01
    max_zenith: float = 70.0
    azimuth: Literal["relative", "absolute"] = "relative"  # relative: the suns are aligned and left equals right
    reciprocity: bool = False  # a reference view also counts with its sun and sensor exchanged
    max_days: float | None = None

    def __post_init__(self) -> None:
        if not (self.max_variation > 0 and 0 < self.max_zenith <= 88 and self.azimuth in ("relative", "absolute")):
            raise ValueError("give a positive variation, a zenith of at most 88, and a relative or absolute azimuth")

    def framed(self, geometry: Geometry) -> Geometry:
        """The geometry in the frame where distances are measured. Refuses views outside the sky that is searched."""
        zeniths = np.concatenate([geometry.sun_zenith, geometry.view_zenith])
        if not (np.all((zeniths >= 0) & (zeniths <= self.max_zenith)) and np.isfinite(geometry.relative_azimuth).all()):
            raise ValueError(f"every view needs both azimuths, and zeniths of 0 to {self.max_zenith:g}: screen them")
        return geometry.in_relative_frame() if self.azimuth == "relative" else geometry


DEFAULT_RULES = Rules()


@dataclass(frozen=True, eq=False)
class Fronts:
    """For each measurement, the nearest geometries that break the limit, in the plane of sun and view distance.

    `view_distance` (measurement, step) is the front's height at even steps from 0 to `sun_reach`, in degrees.
    """

    sun_reach: np.ndarray
    view_distance: np.ndarray

    def __len__(self) -> int:
        return len(self.sun_reach)

    def __getitem__(self, index: Any) -> Fronts:
        return Fronts(np.atleast_1d(self.sun_reach[index]), np.atleast_2d(self.view_distance[index]))

    def curve(self, measurement: int) -> tuple[np.ndarray, np.ndarray]:
        """The sun and view distances along one front."""
        heights = self.view_distance[measurement]
        return np.linspace(0, self.sun_reach[measurement], len(heights)), heights

    def accepts(self, measurement: int, sun_distance: ArrayLike, view_distance: ArrayLike) -> np.ndarray:
        """Whether geometries at these distances lie under one front."""
        return np.less(view_distance, np.interp(np.asarray(sun_distance), *self.curve(measurement), right=0))


def solve_fronts(brdf: Brdf, geometry: Geometry, rules: Rules = DEFAULT_RULES) -> Fronts:
    """The front of every measurement, by the deterministic solver, on Dask's threads or cluster.

    A front bounds how far the sun and the view may move, in degrees, before the site's reflectance changes by more than
    `rules.max_variation`. Assumes that `brdf` holds at the geometries near each measurement.

    Source: Angeli-Bergantz and Gross-Colzy, "Matchup Strategy for Sensors Cross Calibration" (2012), which finds them
    by NSGA-II.

    >>> from shallowrs.brdf import get_model
    >>> sand = Brdf(get_model("ross-li"), np.array([[0.5, 0.01, 0.15]]))
    >>> fronts = solve_fronts(sand, Geometry.of(30, 120, 20, 100))
    >>> fronts.accepts(0, sun_distance=[1, 1], view_distance=[1, 10]).tolist()
    [True, False]
    """
    import dask

    geometry = rules.framed(geometry)
    angles = np.column_stack([geometry.sun_zenith, geometry.view_zenith, geometry.relative_azimuth])
    table = dask.delayed(_tabulate)(brdf, rules.max_zenith)
    tasks = np.array_split(angles, max(math.ceil(len(angles) / _VIEWS_PER_TASK), 1))
    fronts = np.concatenate(dask.compute(*(dask.delayed(_trace)(table, task, rules) for task in tasks)))
    return Fronts(fronts[:, 0].copy(), fronts[:, 1:].copy())


def _tabulate(brdf: Brdf, max_zenith: float) -> np.ndarray:
    zeniths, azimuths = np.arange(math.floor(max_zenith) + 2.0), np.minimum(np.arange(182.0), 180)
    planes = [brdf.reflectance(sun, zeniths[:, None], azimuths).astype(np.float32) for sun in zeniths]
    # Where a plug-in is undefined, the reflectance counts as changed.
    return np.ascontiguousarray(np.moveaxis(np.nan_to_num(planes, posinf=0, neginf=0), -1, 0))


def _trace(table: np.ndarray, angles: np.ndarray, rules: Rules) -> np.ndarray:
    from shallowrs.matchup.lattice import trace_fronts

    turns = rules.azimuth == "absolute"
    return trace_fronts(table, angles, rules.max_variation, rules.max_zenith, turns, STEPS)

"""The first pass: from a bounded sample of each product, its shift and its scale."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import TypeVar

import dask
import numpy as np

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers, thinned
from shallowrs.composite.registration import Match, pattern_of, register
from shallowrs.composite.scales import common_gains, common_scale
from shallowrs.pipelines.composite.grid import lattice
from shallowrs.pipelines.composite.placing import KEPT_BYTES, Placed
from shallowrs.pipelines.steps import step

T = TypeVar("T")

SURVEYED_SIDE = 400  # places along the grid's longer side
TILE, MOST_TILES, FARTHEST_SHIFT = 160, 6, 100  # in pixels, but for the count
SCALE_PLACES = 10_000
GREEN_NM = 560.0


@dataclass(frozen=True)
class CommonGround:
    """The pixels, of a lattice over the grid, at which several scenes see a bottom."""

    rows: Integers
    columns: Integers
    seen_by: np.ndarray  # (scene, pixel)


def aligned(scenes: Sequence[Placed], max_shift_m: float, position: str, wavelengths: Sequence[float]) -> list[Placed]:
    """The scenes, each with its shift and its scale."""
    ground = common_ground(scenes)
    return on_one_scale(registered(scenes, ground, max_shift_m, position), ground, wavelengths)


@step("Find the common ground")
def common_ground(scenes: Sequence[Placed]) -> CommonGround:
    shape = scenes[0].grid.shape
    rows, columns = lattice(*(np.arange(0, length, -(-max(shape) // SURVEYED_SIDE)) for length in shape))
    flags = np.array(_of_each(scenes, partial(Placed.flags, rows=rows, columns=columns)))
    claims, deep = flags == 0, np.sum(flags == Flag.OPTICALLY_DEEP, axis=0)
    common = np.flatnonzero(claims.sum(axis=0) > np.maximum(2 * deep, 1))
    common = thinned(common, 4 * SCALE_PLACES)
    return CommonGround(rows[common], columns[common], claims[:, common])


def _of_each(scenes: Sequence[Placed], read: Callable[[Placed], T]) -> Sequence[T]:
    """Side by side, on Dask's threads or workers."""
    return dask.compute(*(dask.delayed(partial(read, scene), pure=False)() for scene in scenes))


@step("Register the scenes")
def registered(scenes: Sequence[Placed], ground: CommonGround, max_shift_m: float, position: str) -> list[Placed]:
    if not ground.rows.size or not max_shift_m:
        return list(scenes)
    reach = min(math.ceil(max_shift_m / scenes[0].grid.pixel_size_m), FARTHEST_SHIFT)
    side = max(TILE, 4 * reach)
    corners = _best_tiles(ground, side)
    readers = [partial(_patterns, scene, corners, side) for scene in scenes]
    kept = KEPT_BYTES // (8 * len(corners) * side**2)  # each round starts from where the last one left a scene
    matches = register([*map(lru_cache(1), readers[:kept]), *readers[kept:]], reach)
    return [replace(scene, shift=match) for scene, match in zip(scenes, _anchored(matches, position), strict=True)]


def _best_tiles(ground: CommonGround, side: int) -> list[tuple[int, int]]:
    """Those with the most common ground, above all of the scenes that have little so far."""
    tiles, which = np.unique([ground.rows // side, ground.columns // side], axis=1, return_inverse=True)
    held = np.array([np.bincount(which, seen, tiles.shape[1]) for seen in ground.seen_by])
    chosen: list[int] = []
    for _ in range(min(MOST_TILES, tiles.shape[1])):
        worth = np.sqrt(held + held[:, chosen].sum(axis=1, keepdims=True)).sum(axis=0)
        worth[chosen] = -1
        chosen.append(int(worth.argmax()))
    return [(int(row) * side, int(column) * side) for row, column in tiles[:, chosen].T]


def _patterns(scene: Placed, corners: list[tuple[int, int]], side: int, down: float, right: float) -> Floats:
    places = np.hstack([lattice(top + np.arange(side), left + np.arange(side)) for top, left in corners])
    view = replace(scene, shift=Match(down, right)).view(places[0], places[1], [GREEN_NM])
    tiles = (layer.reshape(-1, side, side) for layer in (view.depth, view.albedo))
    return np.array([pattern_of(depth, albedo) for depth, albedo in zip(*tiles, strict=True)])


def _anchored(matches: Sequence[Match], position: str) -> list[Match]:
    """With the shifts counted from the first scene's, or from their median. A scene that matched none stays put."""
    found = np.array([(match.down, match.right) for match in matches if match.found])
    if not found.size:
        return [Match()] * len(matches)
    down, right = found[0] if position == "first" and matches[0].found else np.median(found, axis=0)
    return [
        Match(round(match.down - down, 3), round(match.right - right, 3), match.correlation) if match.found else Match()
        for match in matches
    ]


@step("Bring the scales together")
def on_one_scale(scenes: Sequence[Placed], ground: CommonGround, wavelengths: Sequence[float]) -> list[Placed]:
    if not ground.rows.size:
        return list(scenes)
    rows, columns = thinned(ground.rows, SCALE_PLACES), thinned(ground.columns, SCALE_PLACES)
    views = _of_each(scenes, partial(Placed.view, rows=rows, columns=columns, wavelengths=wavelengths))
    scales = common_scale(np.array([view.depth for view in views]), np.array([view.sigma for view in views]))
    gains = common_gains(np.array([view.albedo for view in views]))
    return [
        replace(scene, scale=scale, gains=dict(zip(wavelengths, gain.tolist(), strict=True)))
        for scene, scale, gain in zip(scenes, scales, gains, strict=True)
    ]

"""A tuning: fitted to soundings, and applied to pixels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, thinned
from shallowrs.bathymetry.cells import interpolated
from shallowrs.bathymetry.tuning.clues import Clues
from shallowrs.bathymetry.tuning.physics import Physics, fit_physics
from shallowrs.bathymetry.tuning.remainder import PLACE_M, Remainder, fading, fit_remainder

MOST_SOUNDINGS = 1500  # the cost grows with the cube, and the gain has stopped
FADES_FROM, FADED_BY = 0.9, 1.2  # of the deepest sounding: beyond it only the physics is corrected
LEAST_IN_GAPS, LEAST_GAP_SHARE = 2, 0.1  # soundings that show a blind map to have missed some of the shallows
GAP_EVIDENCE_M = 3000.0  # how far off such a sounding speaks for a gap
NODES_M = 30.0
BLOCK = 50_000  # pixels


class Survey(NamedTuple):
    """Soundings, one to a pixel."""

    clues: Clues
    depth: Floats  # under the water's surface
    places_m: Floats  # (sounding, 2): down and across from the scene's first pixel

    def take(self, index: Mask | Integers) -> Survey:
        return Survey(self.clues.take(index), self.depth[index], self.places_m[index])


class Estimate(NamedTuple):
    depth: Floats  # NaN in a gap that stays one
    uncertainty: Floats
    doubt: Floats  # the part of it that more soundings would take away


@dataclass(frozen=True)
class Tuning:
    physics: Physics
    remainder: Remainder
    places_m: Floats
    openers_m: Floats  # the places of the soundings that let gaps be filled, if any do
    deepest_m: float  # of the soundings
    reach_m: float  # beyond which no bottom is seen

    def at(self, clues: Clues, places_m: Floats) -> Estimate:
        """For some pixels."""
        from scipy.spatial.distance import cdist

        faded = fading(cdist(places_m, self.places_m))
        opened = (cdist(places_m, self.openers_m) <= GAP_EVIDENCE_M).any(axis=1)
        return self._predict(clues, faded @ self.remainder.pulls, faded.max(axis=1, initial=0), opened)

    def over(self, clues: Clues, corner: tuple[int, int], pixel_size_m: float) -> Estimate:
        """For images that start at that row and column of the scene."""
        images, where = np.full((3, *clues.depth.shape), np.nan, np.float32), np.isfinite(clues.depth)
        if where.any():
            rows, columns = np.nonzero(where)
            pull, nearness, opened = self._by_place(corner, where.shape, pixel_size_m)
            for start in range(0, len(rows), BLOCK):
                at = rows[start : start + BLOCK], columns[start : start + BLOCK]
                some = Clues(*(layer[at].astype(float) for layer in clues))
                images[:, *at] = self._predict(some, pull[at], nearness[at], opened[at] > 0.5)
        return Estimate(*images)

    def _predict(self, clues: Clues, pull: Floats, nearness: Floats, opened: Mask) -> Estimate:
        depth, in_gap = self.physics.correct(clues), clues.gap > 0
        correction, doubt, noise = self.remainder.predict(clues._replace(depth=depth), pull, nearness)
        sounded = np.clip((FADED_BY - depth / self.deepest_m) / (FADED_BY - FADES_FROM), 0, 1)
        unsounded = (self.physics.scale * clues.uncertainty) ** 2 + (self.physics.scale_error * depth) ** 2
        variance = sounded * (doubt + noise) + (1 - sounded) * np.maximum(unsounded, doubt + noise)
        # Soundings that stop short of a gap's true depth cannot say so, except by lying in it.
        variance = np.where(in_gap, np.maximum(variance, unsounded * (1 - nearness**4)), variance)
        depth = depth + np.where(in_gap, 1, sounded) * correction
        kept = np.where(in_gap & ~(opened & (depth <= min(self.reach_m, FADED_BY * self.deepest_m))), np.nan, 1)
        return Estimate(kept * depth, kept * np.sqrt(variance), kept * np.sqrt(doubt + (1 - sounded) * unsounded))

    def _by_place(self, corner: tuple[int, int], shape: tuple[int, ...], pixel_size_m: float) -> Floats:
        """What `at` takes from places, worked out on a lattice that is fixed to the scene and interpolated."""
        side = max(1, round(NODES_M / pixel_size_m))
        first = [start // side - 1 for start in corner]
        nodes = [
            ((np.arange(begin, (start + size) // side + 2) + 0.5) * side - 0.5) * pixel_size_m
            for begin, start, size in zip(first, corner, shape, strict=True)
        ]
        pull, nearness, opened = fields = np.zeros((3, len(nodes[0]), len(nodes[1])))
        for place, its_pull in zip(self.places_m, self.remainder.pulls, strict=True):
            patch, apart = _patch(nodes, place, 6 * PLACE_M)
            pull[patch] += its_pull * fading(apart)
            np.maximum(nearness[patch], fading(apart), out=nearness[patch])
        for place in self.openers_m:
            patch, apart = _patch(nodes, place, GAP_EVIDENCE_M)
            opened[patch][apart <= GAP_EVIDENCE_M] = 1
        lines = (
            start - begin * side + np.arange(size) for begin, start, size in zip(first, corner, shape, strict=True)
        )
        return interpolated(fields.astype(np.float32), side, *lines)


def _patch(nodes: Sequence[Floats], place: Floats, reach_m: float) -> tuple[tuple[slice, slice], Floats]:
    """The nodes in a square around a place, and their distances from it."""
    rows, columns = (
        slice(*np.searchsorted(line, (at - reach_m, at + reach_m))) for line, at in zip(nodes, place, strict=True)
    )
    return (rows, columns), np.hypot(nodes[0][rows, None] - place[0], nodes[1][columns] - place[1])


def fit_tuning(survey: Survey, reach_m: float, *, fill_gaps: bool = True) -> Tuning:
    """`reach_m` is the blind map's deepest reliable depth."""
    blind = survey.take(thinned(np.flatnonzero(survey.clues.gap == 0), 20 * MOST_SOUNDINGS))
    physics = fit_physics(blind.clues, blind.depth)
    reach_m = physics.scale * reach_m + physics.offset_m

    in_gaps = survey.clues.gap > 0
    missed = in_gaps & (survey.depth <= reach_m)
    fills = fill_gaps and missed.sum() >= max(LEAST_IN_GAPS, LEAST_GAP_SHARE * len(missed), 2 / 3 * in_gaps.sum())
    used = survey.take(thinned(np.flatnonzero(np.isfinite(survey.clues.depth) & (fills | ~in_gaps)), MOST_SOUNDINGS))
    depth = physics.correct(used.clues)
    remainder = fit_remainder(used.clues._replace(depth=depth), used.depth - depth, used.places_m)
    sound = np.minimum(used.depth, depth + used.clues.uncertainty)[
        remainder.trusted
    ]  # a mild blunder is not the deepest
    deepest = max(np.percentile(sound, 98), 0.1) if sound.size else 0.1
    openers = survey.places_m[thinned(np.flatnonzero(missed & fills), 200)]
    return Tuning(physics, remainder, used.places_m, openers, float(deepest), reach_m)

"""One depth, uncertainty and bottom for each place, from the scenes that are believed there."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers, Mask
from shallowrs.composite.votes import DEEP, LAND, RUNGS, Ladder, Testimony, agreement, credence, poll

# Scenes of one reef have the same bottoms and the same method, so an error that they share shows in no comparison.
LEAST_SHARED = 0.5  # of a scene's stated variance
BELIEVED = 0.25  # a scene whose depth is less likely to be true than this is not counted
_VERDICTS = Flag.OPTICALLY_DEEP | Flag.LAND


@dataclass(frozen=True)
class Fused:
    depth: Floats
    uncertainty: Floats
    flags: Integers
    scene_count: Integers
    albedo: Floats  # (band, place)


def fuse(testimonies: Iterable[Testimony], ladder: Ladder, chances: Floats) -> Fused:
    """`chances` is the `poll` of the same testimonies. Only sums are kept, so they may come one at a time."""
    rung = chances[:RUNGS].argmax(axis=0)
    guess = ladder.depths[rung]
    total, offset, shared, own, belief, first_moment, second_moment = np.zeros((7, len(rung)), np.float32)
    count, seen = np.zeros((2, len(rung)), np.uint16)
    albedo: Floats = np.zeros((1, len(rung)), np.float32)
    albedo_weight: Floats = np.zeros_like(albedo)
    for testimony in testimonies:
        view, scatter = testimony.view, testimony.witness.scatter
        weight, true = agreement(testimony, ladder, rung), credence(testimony, ladder, chances)
        off, sigma = np.nan_to_num(view.depth - guess), np.nan_to_num(view.sigma)
        total += weight
        offset += weight * off
        shared += weight * sigma * np.sqrt(max(1 - scatter**2, LEAST_SHARED))
        own += (weight * sigma * scatter) ** 2
        belief += true
        first_moment += true * off
        second_moment += true * off**2
        count += true > BELIEVED
        albedo = albedo + weight * np.nan_to_num(view.albedo)
        albedo_weight = albedo_weight + weight * np.isfinite(view.albedo)
        seen |= np.where(view.flags == 0, Flag.SUSPECTED_TURBIDITY, view.flags).astype(np.uint16)
    mapped = _has_bottom(chances) & (count > 0) & (total > 1e-12)
    with np.errstate(divide="ignore", invalid="ignore"):
        offset /= total
        discord = (second_moment - 2 * offset * first_moment + offset**2 * belief) / belief**2
        sigma = np.sqrt((shared / total) ** 2 + np.maximum(own / total**2, discord))
        layers = [np.where(mapped, layer, np.nan) for layer in (guess + offset, sigma, albedo / albedo_weight)]
    return Fused(layers[0], layers[1], _why_none(chances, seen) * ~mapped, count * mapped, layers[2])


def _has_bottom(chances: Floats) -> Mask:
    return chances[DEEP] + chances[LAND] < 0.5


def _why_none(chances: Floats, seen: Integers) -> Integers:
    """The verdict, if any scene gave it; else all that hid the place. A depth that nobody believes is turbidity."""
    verdict = np.where(chances[LAND] > chances[DEEP], Flag.LAND, Flag.OPTICALLY_DEEP)
    hidden = seen & ~np.uint16(Flag.NO_DATA | _VERDICTS)
    return np.select([seen & verdict > 0, hidden > 0], [verdict, hidden], seen).astype(np.uint16)


def tally(testimonies: Sequence[Testimony], ladder: Ladder, places: int) -> Floats:
    """As (3, scene): each scene's shares of the fused depths, its depths, and those of them that were overruled."""
    chances = poll(testimonies, ladder, places)
    rung, mapped = chances[:RUNGS].argmax(axis=0), _has_bottom(chances)
    weights = np.array([agreement(testimony, ladder, rung) * mapped for testimony in testimonies])
    claims = np.array([testimony.view.flags == 0 for testimony in testimonies])
    believed = np.array([credence(testimony, ladder, chances) > BELIEVED for testimony in testimonies]) & mapped
    shares = weights / np.maximum(weights.sum(axis=0), 1e-12)
    return np.array([part.sum(axis=1, dtype=float) for part in (shares, claims, claims & ~believed)])

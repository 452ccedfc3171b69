"""One depth, uncertainty and bottom for each place, from the scenes that are believed there."""

from __future__ import annotations

import math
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
    rung = _likeliest_rung(chances)
    guess, seen = ladder.depths[rung], np.zeros(len(rung), np.uint16)
    sums: dict[str, Floats] = {}
    for testimony in testimonies:
        claims, flags = testimony.claims(ladder), testimony.view.flags
        terms = _terms(testimony, claims.places, guess, agreement(claims, rung), credence(claims, chances))
        for name, term in terms.items():
            total = sums.setdefault(name, np.zeros((*term.shape[:-1], len(rung)), np.float32))
            for row, values in zip(np.atleast_2d(total), np.atleast_2d(term), strict=True):
                row[claims.places] += values
        seen |= flags | (flags == 0) * np.uint16(Flag.SUSPECTED_TURBIDITY)
    weight, belief = sums["weight"], sums["belief"]
    mapped = _has_bottom(chances) & (sums["count"] > 0) & (weight > 1e-12)
    with np.errstate(divide="ignore", invalid="ignore"):
        offset, albedo = sums["offset"] / weight, sums["albedo"] / sums["albedo_weight"]
        discord = (sums["second_moment"] - 2 * offset * sums["first_moment"] + offset**2 * belief) / belief**2
        sigma = np.sqrt((sums["shared"] / weight) ** 2 + np.maximum(sums["own"] / weight**2, discord))
    depth, sigma, albedo = (np.where(mapped, layer, np.nan) for layer in (guess + offset, sigma, albedo))
    return Fused(depth, sigma, _why_none(chances, seen) * ~mapped, sums["count"].astype(np.uint16) * mapped, albedo)


def _terms(testimony: Testimony, at: Integers, guess: Floats, weight: Floats, true: Floats) -> dict[str, Floats]:
    """What a scene adds to each sum, at the places where it has a depth."""
    view, scatter = testimony.view, testimony.witness.scatter
    off, error, albedo = view.depth[at] - guess[at], weight * view.sigma[at], view.albedo.take(at, axis=1)
    known = np.isfinite(albedo)
    return {
        "weight": weight,
        "offset": weight * off,
        "shared": error * math.sqrt(max(1 - scatter**2, LEAST_SHARED)),
        "own": (error * scatter) ** 2,
        "belief": true,
        "first_moment": true * off,
        "second_moment": true * off**2,
        "count": (true > BELIEVED).astype(np.float32),
        "albedo": np.where(known, weight * albedo, 0),
        "albedo_weight": weight * known,
    }


def _likeliest_rung(chances: Floats) -> Integers:
    return chances[:, :RUNGS].argmax(axis=1)


def _has_bottom(chances: Floats) -> Mask:
    return chances[:, DEEP] + chances[:, LAND] < 0.5


def _why_none(chances: Floats, seen: Integers) -> Integers:
    """The verdict, if any scene gave it; else all that hid the place. A depth that nobody believes is turbidity."""
    verdict = np.where(chances[:, LAND] > chances[:, DEEP], Flag.LAND, Flag.OPTICALLY_DEEP)
    hidden = seen & ~np.uint16(Flag.NO_DATA | _VERDICTS)
    return np.select([seen & verdict > 0, hidden > 0], [verdict, hidden], seen).astype(np.uint16)


def tally(testimonies: Sequence[Testimony], ladder: Ladder, places: int) -> Floats:
    """As (3, scene): each scene's shares of the fused depths, its depths, and those of them that were overruled."""
    chances = poll(testimonies, ladder, places)
    rung, mapped = _likeliest_rung(chances), _has_bottom(chances)
    weights, (claims, believed) = np.zeros((len(testimonies), places)), np.zeros((2, len(testimonies), places), bool)
    for scene, its in enumerate(testimony.claims(ladder) for testimony in testimonies):
        weights[scene, its.places], claims[scene, its.places] = agreement(its, rung), True
        believed[scene, its.places] = credence(its, chances) > BELIEVED
    weights, believed = weights * mapped, believed & mapped
    shares = weights / np.maximum(weights.sum(axis=0), 1e-12)
    return np.array([part.sum(axis=1, dtype=float) for part in (shares, claims, claims & ~believed)])

"""The loops of a composite, compiled by Numba. Import this module only where it is used."""

from __future__ import annotations

import numpy as np
from numba import njit

from shallowrs.bathymetry.arrays import Floats, Integers

# Sums over the rungs may be taken in any order, which lets them use SIMD. It is the same order at every place.
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})
_ONE = np.float32(1)
_STUDENT = np.float32(0.3676)  # the peak of Student's t of three degrees
_LEAST_CHANCE = np.float32(1e-25)  # so that later scenes can still overrule the first twenty


@njit(inline="always")
def _likelihoods(claim: Floats, rung: int, visible: Floats, false_and_deeper: float) -> tuple[float, float]:
    """How likely a scene is to make a claim truly, and falsely, were the bottom on the rung."""
    place, width, suspicion = claim[0], claim[1], claim[2]
    apart = (place - np.float32(rung)) * (_ONE / width)
    tail = _ONE + apart * apart * np.float32(1 / 3)
    peak = (_ONE - suspicion) * (_STUDENT * np.float32(len(visible)) / width)
    return peak * visible[rung] / (tail * tail), suspicion * (false_and_deeper if apart > 0 else _ONE)


@njit(inline="always")
def _normalise(chances: Floats) -> None:
    total = np.float32(0)
    for answer in range(len(chances)):
        total += chances[answer]
    share = _ONE / total
    for answer in range(len(chances)):
        chances[answer] = max(chances[answer] * share, _LEAST_CHANCE)


@_kernel
def hear_claims(
    chances: Floats, places: Integers, claims: Floats, visible: Floats, false_and_deeper: float, land_for_water: float
) -> None:
    """Update (place, answer) chances by a scene's depths. A claim is its rung, its width in rungs and its suspicion."""
    rungs = len(visible)
    for index in range(len(places)):
        here, claim = chances[places[index]], (claims[0, index], claims[1, index], claims[2, index])
        for rung in range(rungs):
            true, false = _likelihoods(claim, rung, visible, false_and_deeper)
            here[rung] *= true + false
        here[rungs] *= claim[2]
        here[rungs + 1] *= land_for_water
        _normalise(here)


@_kernel
def hear_flag(chances: Floats, places: Integers, likelihood: Floats) -> None:
    """Update (place, answer) chances where a scene has a flag that each answer makes that likely."""
    for place in places:
        here = chances[place]
        for answer in range(len(likelihood)):
            here[answer] *= likelihood[answer]
        _normalise(here)


@_kernel
def chance_of_truth(
    chances: Floats, places: Integers, claims: Floats, visible: Floats, false_and_deeper: float
) -> Floats:
    """Of each claim, over all rungs."""
    found = np.empty(len(places), np.float32)
    for index in range(len(places)):
        here, claim = chances[places[index]], (claims[0, index], claims[1, index], claims[2, index])
        total = np.float32(0)
        for rung in range(len(visible)):
            true, false = _likelihoods(claim, rung, visible, false_and_deeper)
            total += here[rung] * true / (true + false)
        found[index] = total
    return found


@_kernel
def chance_of_truth_on(rungs: Integers, claims: Floats, visible: Floats, false_and_deeper: float) -> Floats:
    """Of each claim, if the bottom is on its one of `rungs`."""
    found = np.empty(len(rungs), np.float32)
    for index in range(len(rungs)):
        claim = claims[0, index], claims[1, index], claims[2, index]
        true, false = _likelihoods(claim, rungs[index], visible, false_and_deeper)
        found[index] = true / (true + false)
    return found


@njit(cache=True, nogil=True, error_model="numpy")
def box_means(layers: Floats, rows: Floats, columns: Floats, width: int) -> Floats:
    """`views.interpolated`, of (layer, y, x) images."""
    count, height, length = layers.shape
    flat, means = layers.reshape(count, -1), np.empty((count, len(rows)), np.float32)
    taps, shares = np.empty((width + 1) ** 2, np.uint64), np.empty((width + 1) ** 2, np.float32)
    for place in range(len(rows)):
        top, left = rows[place] - (width - 1) / 2, columns[place] - (width - 1) / 2
        first_row, first_column = int(np.floor(top)), int(np.floor(left))
        down, across = np.float32(top - first_row), np.float32(left - first_column)
        for tall in range(width + 1):
            for wide in range(width + 1):
                row, column = min(max(first_row + tall, 0), height - 1), min(max(first_column + wide, 0), length - 1)
                taps[tall * (width + 1) + wide] = row * length + column
                shares[tall * (width + 1) + wide] = _overlap(tall, width, down) * _overlap(wide, width, across)
        for layer in range(count):
            total = weight = np.float32(0)
            for tap in range(len(taps)):
                value = flat[layer, taps[tap]]
                if np.isfinite(value):
                    total += shares[tap] * value
                    weight += shares[tap]
            means[layer, place] = total / weight
    return means


@njit(inline="always")
def _overlap(pixel: int, width: int, part: np.float32) -> np.float32:
    """How much of its nth pixel a box covers, which starts `part` of the way into the first."""
    return _ONE - part if pixel == 0 else part if pixel == width else _ONE

"""How far a scene lies from the others, to a fraction of a pixel.

Fine patterns of depth and of the bottom's brightness are correlated over the pixels that both sides see, so that the
outlines of clouds play no part (masked normalised cross-correlation).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.neighbourhood import gaussian

PATTERN_PIXELS = 4.0  # plumes, haze and errors of scale are wider than this
# Unrelated patterns also agree somewhat at their best shift, and the more so the fewer pixels they have.
LEAST_CORRELATION, LEAST_EVIDENCE = 0.15, 15.0  # the second is the correlation times the root of that count


@dataclass(frozen=True)
class Match:
    """A scene shows at (row + down, column + right) what the others have at (row, column)."""

    down: float = 0.0
    right: float = 0.0
    correlation: float = np.nan  # NaN if it agrees with them at no shift

    @property
    def found(self) -> bool:
        return bool(np.isfinite(self.correlation))


Patterns = Callable[[float, float], Floats]
"""A scene's `pattern_of` some tiles, as (tile, layer, y, x), read this far down and to the right."""


def pattern_of(depth: Floats, albedo: Floats) -> Floats:
    """(layer, y, x) of unit contrast everywhere, so that no one steep edge decides. NaN where there is no depth."""
    seen = np.isfinite(depth) & np.isfinite(albedo)
    weight = np.maximum(_blurred(seen.astype(np.float32)), 1e-6)

    def local_mean(layers: Floats) -> Floats:
        return _blurred(np.where(seen, layers, 0)) / weight

    values = np.array([depth, np.log(albedo + 0.01)], np.float32)
    fine = values - local_mean(values)
    return np.where(seen, fine / (np.sqrt(local_mean(fine**2)) + 1e-3), np.nan)


def _blurred(images: Floats) -> Floats:
    reach = round(4 * PATTERN_PIXELS)
    mirrored = np.pad(images, [(0, 0)] * (images.ndim - 2) + [(reach, reach)] * 2, "symmetric")
    return gaussian(mirrored, PATTERN_PIXELS, reach)[..., reach:-reach, reach:-reach]


def best_match(reference: Floats, moving: Floats, reach: int) -> Match:
    """The shift of at most `reach` pixels at which two sets of (tile, layer, y, x) patterns agree best."""
    shape = [fft.next_fast_len(size + reach + 1, real=True) for size in reference.shape[-2:]]
    lags = np.arange(-reach - 1, reach + 2)

    def spectra(patterns: Floats) -> list[Floats]:
        values, seen = np.nan_to_num(patterns), np.isfinite(patterns[:, :1]).astype(np.float32)
        return [fft.rfft2(part, shape, workers=-1) for part in (values, (values**2).sum(axis=1, keepdims=True), seen)]

    def by_lag(one: Floats, other: Floats) -> Floats:
        return fft.irfft2((one.conj() * other).sum(axis=(0, 1)), shape)[np.ix_(lags, lags)]

    (fixed, fixed_power, fixed_seen), (moved, moved_power, moved_seen) = spectra(reference), spectra(moving)
    overlap = by_lag(fixed_seen, moved_seen)
    power = by_lag(fixed_power, moved_seen) * by_lag(fixed_seen, moved_power)
    correlation = by_lag(fixed, moved) / np.sqrt(np.maximum(power, 1))
    evidence = correlation * np.sqrt(np.maximum(overlap, 0))
    row, column = (int(at) for at in np.unravel_index(np.argmax(evidence), evidence.shape))
    still_rising = max(abs(lags[row]), abs(lags[column])) > reach
    if still_rising or correlation[row, column] < LEAST_CORRELATION or evidence[row, column] < LEAST_EVIDENCE:
        return Match()
    down, right = _summit(correlation[row - 1 : row + 2, column]), _summit(correlation[row, column - 1 : column + 2])
    return Match(lags[row] + down, lags[column] + right, float(correlation[row, column]))


def _summit(three: Floats) -> float:
    bend = three[0] - 2 * three[1] + three[2]
    return float(np.clip((three[0] - three[2]) / (2 * bend), -1, 1)) if bend < 0 else 0.0


def register(scenes: Sequence[Patterns], reach: int, rounds: int = 3) -> list[Match]:
    """Move each scene in turn onto the mean of the others. The shifts share an offset, which is the caller's to fix.

    No scene is the master, so a cloudy first one does no harm; and only sums are kept, however many there are.
    """
    total: Floats | float = 0.0
    count: Floats | float = 0.0
    for scene in scenes:
        pattern = scene(0, 0)
        total, count = total + np.nan_to_num(pattern), count + np.isfinite(pattern)
    matches = [Match()] * len(scenes)
    for _ in range(rounds):
        moved = 0.0
        for index, scene in enumerate(scenes):
            last = matches[index]
            pattern = scene(last.down, last.right)
            total, count = total - np.nan_to_num(pattern), count - np.isfinite(pattern)
            step = best_match(np.where(count > 0, total / np.maximum(count, 1), np.nan), pattern, reach)
            if max(abs(step.down), abs(step.right)) < 0.03:
                matches[index] = Match(last.down, last.right, step.correlation)
            else:
                matches[index] = Match(last.down + step.down, last.right + step.right, step.correlation)
                pattern = scene(matches[index].down, matches[index].right)
                moved = max(moved, abs(step.down), abs(step.right))
            total, count = total + np.nan_to_num(pattern), count + np.isfinite(pattern)
        if moved < 0.1:
            break
    return matches

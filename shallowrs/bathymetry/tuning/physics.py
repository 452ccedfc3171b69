"""The three numbers that soundings tell of the physics: zero depth, attenuation and the water's own signal.

The blind depth is regressed on the sounding, and not the other way. Soundings are chosen by their depth, as where a
boat could go or a laser reach, and that would otherwise pull every depth towards theirs.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.tuning.clues import Clues

# One sigma before any sounding. Each is tried, as a blind map is mostly about right and now and then far off.
OFFSETS_M = (0.15, 0.7, 3.0)  # zero depth; a tide that was not given; another datum
SCALES = (0.04, 0.15)
WATER_SIGNAL = 0.15  # in units of `faintness`
SOUNDING_ERROR_M = 0.3  # a point stands for a whole pixel
MOST_INDEPENDENT = 50  # more soundings than this share their errors
FREEDOM = 4  # of Student's t, by which a blunder loses its weight


@dataclass(frozen=True)
class Physics:
    offset_m: float = 0.0
    scale: float = 1.0  # of depth; the attenuation is divided by it
    water_signal: float = 0.0
    scale_error: float = 0.0

    def correct(self, clues: Clues) -> Floats:
        return self.scale * (clues.depth + self.water_signal * clues.faintness) + self.offset_m


def fit_physics(clues: Clues, sounding: Floats) -> Physics:
    """From pixels that have a blind depth."""
    if not len(sounding):
        return Physics(scale_error=SCALES[-1])
    terms, residual = np.stack([np.ones_like(sounding), sounding, clues.faintness]), sounding - clues.depth
    variance = SOUNDING_ERROR_M**2 + clues.uncertainty**2
    sharing, weight = max(1, len(sounding) / MOST_INDEPENDENT), _forgiving(residual - np.median(residual), 4 * variance)
    for _ in range(8):
        precision = weight / variance / sharing
        fits = [
            _fit(terms, residual, precision, np.array([*prior, WATER_SIGNAL])) for prior in product(OFFSETS_M, SCALES)
        ]
        evidence, means, variances = (np.array(values) for values in zip(*fits, strict=True))
        chances = np.exp(evidence - evidence.max())
        mean = np.average(means, axis=0, weights=chances)
        weight = _forgiving(residual - mean @ terms, variance)
    offset, slope, signal = mean.tolist()
    scale = 1 / max(1 - slope, 0.01)
    doubt = np.sqrt(np.average(variances[:, 1] + (means[:, 1] - slope) ** 2, weights=chances))
    return Physics(offset * scale, scale, signal, float(doubt * scale))


def _forgiving(residual: Floats, variance: Floats) -> Floats:
    return (FREEDOM + 1) / (FREEDOM + residual**2 / variance)


def _fit(terms: Floats, residual: Floats, precision: Floats, prior: Floats) -> tuple[float, Floats, Floats]:
    """The log evidence for this prior, and the mean and variance of each coefficient."""
    covariance = np.linalg.inv((terms * precision) @ terms.T + np.diag(prior**-2))
    pull = (terms * precision) @ residual
    evidence = (pull @ covariance @ pull + np.linalg.slogdet(covariance)[1]) / 2 - np.log(prior).sum()
    return float(evidence), covariance @ pull, np.diag(covariance)

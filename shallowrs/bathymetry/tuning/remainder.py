"""What the physics leaves, learnt as a Gaussian process of depth, colour and place.

How much it may depend on each is itself weighed by the soundings. Three of them mend little more than the tide, and a
thousand can tell each kind of bottom and each bay from the next.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, thinned
from shallowrs.bathymetry.tuning.clues import Clues
from shallowrs.bathymetry.tuning.physics import SOUNDING_ERROR_M

BENDS_M = (0.0, 1.0, 3.0, 7.0, 15.0, 31.0)  # depth rests on red, then green, then blue, each with an error of its own
# One sigma before any sounding: of the first two as shares of depth plus 2 m, and of noise as a share of the blind one.
BY_COLOUR, BY_PLACE, NOISE = 0.05, 0.06, 0.7
FACTORS = (0.4, 1.0, 2.0), (0.4, 1.0, 2.0), (0.3, 0.5, 0.75, 1.0, 1.6)  # by which the soundings may change those three
FACTOR_DOUBT = 0.5  # in ln
PLACE_M = 500.0  # over which errors of water and bottom are alike
KINDS = 48  # of pixel, between which the part by colour is interpolated
MOST_TO_WEIGH = 250
BLUNDER = 2.5  # sigmas


@dataclass(frozen=True)
class Basis:
    """Functions of a pixel whose weights are each one sigma before any sounding."""

    kinds: Floats  # (kind, trait)
    whitening: Floats
    by_colour: float

    @classmethod
    def of(cls, clues: Clues, by_colour: float) -> Basis:
        traits = _traits(clues)
        chosen: list[int] = []
        distance = np.full(len(traits), np.inf)
        while len(chosen) < KINDS and distance.max(initial=0) > 0.01:  # each as unlike the others as can be
            chosen.append(int(np.argmax(distance)))
            distance = np.minimum(distance, np.sum((traits - traits[chosen[-1]]) ** 2, axis=1))
        kinds = traits[chosen]
        return cls(
            kinds, np.linalg.inv(np.linalg.cholesky(_likeness(kinds, kinds) + 1e-4 * np.eye(len(kinds)))), by_colour
        )

    def parts(self, clues: Clues) -> tuple[Floats, Floats]:
        """(pixel, function): those of depth and relief, and those of colour, still to be scaled by `by_colour`."""
        depth, in_gap = np.maximum(clues.depth, 0), clues.gap > 0
        bends = [0.03 * (depth + 2) * np.exp(-(np.log2((1 + depth) / (1 + bend)) ** 2)) for bend in BENDS_M]
        gaps = [0.1 * depth * in_gap, 0.1 * depth * np.maximum(clues.gap - 1, 0)]
        plain = [np.full_like(depth, 0.4), 0.08 * depth, 0.4 * clues.near, 0.2 * clues.around, *gaps, *bends]
        return np.column_stack(plain), _likeness(_traits(clues), self.kinds) @ self.whitening.T * (depth + 2)[:, None]


def _traits(clues: Clues) -> Floats:
    """(pixel, trait), scaled so that pixels one apart still have much the same error."""
    depth = np.log(np.maximum(clues.depth, 0) + 1.5)
    return np.column_stack([depth, clues.green / 1.6, (clues.blue - clues.green) / 0.8, clues.red / 1.9, clues.gap])


def _likeness(these: Floats, those: Floats) -> Floats:
    return np.exp(these @ those.T - np.sum(these**2, axis=1)[:, None] / 2 - np.sum(those**2, axis=1) / 2)


@dataclass(frozen=True)
class Remainder:
    basis: Basis
    weights: Floats
    covariance: Floats
    by_place: float
    pulls: Floats  # (sounding,): what each adds at its own place, as a share of depth plus 2 m
    noise: float
    trusted: Mask  # (sounding,): not a blunder

    def predict(self, clues: Clues, pull: Floats, nearness: Floats) -> tuple[Floats, Floats, Floats]:
        """The correction; the variance that more soundings would take away; and the variance that none would.

        `pull` is the sum of `pulls`, each faded with its distance, and `nearness` that fading for the nearest.
        """
        plain, colour = self.basis.parts(clues)
        functions, size = np.hstack([plain, self.basis.by_colour * colour]), np.maximum(clues.depth, 0) + 2
        unlike_any_kind = self.basis.by_colour**2 * np.maximum(size**2 - np.sum(colour**2, axis=1), 0)
        far_from_any = (self.by_place * size) ** 2 * (1 - 0.7 * nearness**2)
        doubt = np.sum(functions @ self.covariance * functions, axis=1) + unlike_any_kind + far_from_any
        return functions @ self.weights + size * pull, doubt, _noise(clues, self.noise)


def _noise(clues: Clues, factor: float) -> Floats:
    return factor**2 * (SOUNDING_ERROR_M**2 + (NOISE * clues.uncertainty) ** 2)


def fading(apart_m: Floats) -> Floats:
    return np.exp(-apart_m / PLACE_M)


def fit_remainder(clues: Clues, residual: Floats, places_m: Floats) -> Remainder:
    """`places_m` is (sounding, 2)."""
    from scipy.spatial.distance import cdist

    basis, size = Basis.of(clues, BY_COLOUR), np.maximum(clues.depth, 0) + 2
    plain, colour = basis.parts(clues)
    parts = (
        plain @ plain.T,
        BY_COLOUR**2 * colour @ colour.T,
        BY_PLACE**2 * np.outer(size, size) * fading(cdist(places_m, places_m)),
    )
    noise, few = _noise(clues, 1), thinned(np.arange(len(size)), MOST_TO_WEIGH)
    few_parts = [part[np.ix_(few, few)] for part in parts]
    _, distrust = _without_blunders(np.sum(few_parts, axis=0), noise[few], residual[few])
    by_colour, by_place, by_noise = _factors(few_parts, noise[few], distrust, residual[few])

    signal = parts[0] + by_colour**2 * parts[1] + by_place**2 * parts[2]
    inverse, distrust = _without_blunders(signal, by_noise**2 * noise, residual)
    functions, influence = np.hstack([plain, by_colour * BY_COLOUR * colour]), inverse @ residual
    return Remainder(
        basis=Basis(basis.kinds, basis.whitening, by_colour * BY_COLOUR),
        weights=functions.T @ influence,
        covariance=np.eye(functions.shape[1]) - functions.T @ inverse @ functions,
        by_place=by_place * BY_PLACE,
        pulls=(by_place * BY_PLACE) ** 2 * size * influence,
        noise=by_noise,
        trusted=distrust < 5 * noise,
    )


def _without_blunders(signal: Floats, noise: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """The inverse covariance, and the variance added to each sounding that the others cannot predict."""
    distrust = np.zeros_like(noise)
    for _ in range(3):
        inverse = np.linalg.inv(signal + np.diag(noise + distrust))
        miss, variance = inverse @ residual / np.diag(inverse), 1 / np.diag(inverse) - distrust
        distrust, before = variance * np.maximum((miss**2 / (BLUNDER**2 * variance)) ** 2 - 1, 0), distrust
        if not (distrust.any() or before.any()):
            return inverse, distrust
    return np.linalg.inv(signal + np.diag(noise + distrust)), distrust


def _factors(parts: list[Floats], noise: Floats, distrust: Floats, residual: Floats) -> Floats:
    """The root mean square of each factor, weighted by the evidence of the soundings."""
    from scipy.linalg import cholesky, solve_triangular

    trials, scores = np.log(list(product(*FACTORS))), []
    for by_colour, by_place, by_noise in np.exp(2 * trials):
        covariance = parts[0] + by_colour * parts[1] + by_place * parts[2] + np.diag(by_noise * noise + distrust)
        root = cholesky(covariance, lower=True, check_finite=False)
        whitened = solve_triangular(root, residual, lower=True, check_finite=False)
        scores.append(-whitened @ whitened / 2 - np.log(np.diag(root)).sum())
    weights = np.array(scores) - np.sum(trials**2, axis=1) / (2 * FACTOR_DOUBT**2)
    return np.sqrt(np.average(np.exp(2 * trials), axis=0, weights=np.exp(weights - weights.max())))

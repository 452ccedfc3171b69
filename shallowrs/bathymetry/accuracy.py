"""Errors against sea truth, as sums that add up over the pieces of a scene."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, fields
from itertools import groupby, pairwise

import numpy as np

from shallowrs.bathymetry.arrays import Floats

BIN_EDGES_M = (0.0, 2.0, 5.0, 10.0, 15.0, 20.0, 25.0, 30.0, np.inf)
# IHO zones of confidence: 95% of depths are within a + b * depth. A2 and B ask the same of depth.
LEAST_TRUTH = 20  # pixels: with fewer, "95% of them" means nothing
CATZOC = {"A1": (0.5, 0.01), "A2/B": (1.0, 0.02), "C": (2.0, 0.05)}


@dataclass(frozen=True)
class Accuracy:
    """Sums over pixels of truth. An error is the product's depth less the true one.

    >>> errors = Accuracy.of(np.array([1.5, 3.5, np.nan]), np.full(3, 0.4), np.array([1.0, 4.0, 9.0]))
    >>> errors.rmse, errors.bias, round(errors.coverage, 2)
    (0.5, 0.0, 0.67)
    """

    pixels: float = 0
    claimed: float = 0
    error_sum: float = 0
    squared_error_sum: float = 0
    depth_sum: float = 0
    within_1_m: float = 0
    within_2_m: float = 0
    within_interval: float = 0  # 1.96 sigma
    within_a1: float = 0
    within_a2_b: float = 0
    within_c: float = 0

    @classmethod
    def of(cls, depth: Floats, uncertainty: Floats, truth: Floats) -> Accuracy:
        claimed = np.isfinite(depth)
        true = truth[claimed].astype(float)
        error = depth[claimed] - true
        limits = [1, 2, 1.96 * uncertainty[claimed], *(fixed + share * true for fixed, share in CATZOC.values())]
        sums = [claimed, error, error**2, depth[claimed].astype(float), *(np.abs(error) <= limit for limit in limits)]
        return cls(truth.size, *(float(values.sum()) for values in sums))

    def __add__(self, other: Accuracy) -> Accuracy:
        return Accuracy(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))

    def share(self, total: float) -> float:
        """One of the sums, per pixel that has a depth."""
        return total / self.claimed if self.claimed else float("nan")

    @property
    def rmse(self) -> float:
        return float(np.sqrt(self.share(self.squared_error_sum)))

    @property
    def bias(self) -> float:
        return self.share(self.error_sum)

    @property
    def coverage(self) -> float:
        return self.claimed / self.pixels if self.pixels else float("nan")

    @property
    def catzoc(self) -> str | None:
        """The best zone whose depth accuracy is met. None for too few pixels.

        A zone also asks for position and coverage, which are not judged.
        """
        counts = (self.within_a1, self.within_a2_b, self.within_c)
        met = (zone for zone, count in zip(CATZOC, counts, strict=True) if self.share(count) >= 0.95)
        return next(met, "D") if self.claimed >= LEAST_TRUTH else None


def accuracy_by_bin(depth: Floats, uncertainty: Floats, truth: Floats) -> list[Accuracy]:
    """One for each bin of true depth. The first also takes what dries at the datum."""
    bins = [
        (truth <= deepest) & ((truth > shallowest) | (shallowest == 0)) for shallowest, deepest in pairwise(BIN_EDGES_M)
    ]
    return [Accuracy.of(depth[inside], uncertainty[inside], truth[inside]) for inside in bins]


@dataclass(frozen=True)
class Score:
    by_bin: tuple[Accuracy, ...]
    reachable: Accuracy  # truth no deeper than the deepest reliable depth
    above_water: int  # pixels of sea whose truth is dry land
    unseen: Counter[str]  # pixels of truth where no sea is in view, by what is seen there
    pairs: Floats  # row, column, truth and depth of some pixels, to draw

    def down_to(self, deepest_m: float = np.inf) -> Accuracy:
        bins = zip(self.by_bin, BIN_EDGES_M[1:], strict=True)
        return sum((accuracy for accuracy, edge in bins if edge <= deepest_m), Accuracy())

    @property
    def zones(self) -> list[tuple[float, float, str | None]]:
        """From and to what true depth each CATZOC is met, bin by bin: no range is graded on another's pixels."""
        rows = [(edges, errors.catzoc) for edges, errors in zip(pairwise(BIN_EDGES_M), self.by_bin, strict=True)]
        runs = [(list(run), zone) for zone, run in groupby(rows, key=lambda row: row[1])]
        return [(run[0][0][0], run[-1][0][1], zone) for run, zone in runs]

    @property
    def worst_zone(self) -> str | None:
        met = {errors.catzoc for errors in self.by_bin}
        return next((zone for zone in ["D", *reversed(CATZOC)] if zone in met), None)

    @property
    def above_water_share(self) -> float:
        return self.above_water / max(self.above_water + self.down_to().pixels, 1)

    @property
    def likely_mistake(self) -> str | None:
        """What is wrong with the truth itself, where the errors are of a kind that no image would give."""
        whole = self.down_to()
        if self.above_water_share > 0.5:
            return (
                "The sea truth has the wrong sign: it lies above the water where the image shows sea. Swap `positive`."
            )
        if not whole.claimed:
            return "The sea truth does not overlap any pixel that has a depth."
        ratio = 1 - whole.error_sum / whole.depth_sum if whole.depth_sum else 1
        for units, (least, most) in {"ft": (2.6, 4.5), "cm": (60, 170)}.items():
            if least < ratio < most:
                return (
                    f"The sea truth is {ratio:.3g} times the depths found. If it is in {units}, set `units: {units}`."
                )
        return None

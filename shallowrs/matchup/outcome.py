"""Everything that a matchup found, for its product and its report."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.matchup.budget import Budget
from shallowrs.matchup.couples import Matcher
from shallowrs.matchup.history import History
from shallowrs.matchup.ratios import Ratios
from shallowrs.matchup.tally import Tally


@dataclass(frozen=True, eq=False)
class Outcome:
    """The matcher's views, and so all that comes of them, are already spectrally adjusted where that was asked."""

    bands: tuple[str, ...]
    matcher: Matcher
    tally: Tally
    method: int  # the one that makes the product's couples and ratio
    by_method: list[Ratios]
    by_model: dict[str, np.ndarray]  # the chosen method's unadjusted ratio with each BRDF model
    adjustment: np.ndarray  # its mean over the couples; NaN where there is none
    histories: list[History]
    budget: Budget

    @property
    def ratios(self) -> Ratios:
        return self.by_method[self.method]

    @property
    def is_adjusted(self) -> bool:
        return bool(np.isfinite(self.adjustment).any())

    @property
    def as_measured(self) -> np.ndarray:
        return self.ratios.ratio * np.nan_to_num(self.adjustment, nan=1.0)

    @property
    def time_adjustment(self) -> np.ndarray:
        """What the couples' ratio is divided by, to compare the sensors on the same dates."""
        return np.exp([-history.correction for history in self.histories])

    @property
    def ratio(self) -> np.ndarray:
        return self.ratios.ratio / self.time_adjustment

    @property
    def drift_per_year(self) -> np.ndarray:
        return np.expm1([history.trend.slope for history in self.histories])

    @property
    def drift_uncertainty(self) -> np.ndarray:
        return np.array([history.trend.slope_uncertainty for history in self.histories])

"""A monthly series as a level, a drift, the seasons and steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shallowrs.matchup.ratios import LEAST_YEARS_FOR_DRIFT

MONTHS_PER_YEAR = 12
_LEAST_MONTHS = 4
_MONTHS_FOR_SEASONS = 10
_MONTHS_BESIDE_A_STEP, _MOST_STEPS = 3, 4
# The best of a hundred dates is tried, in noise that has memory. Smaller steps are within any ratio's uncertainty.
_STEP_SIGMAS, _LEAST_STEP = 5.0, 0.005
_MOST_MEMORY = 0.8


@dataclass(frozen=True, eq=False)
class Monthly:
    """Means of a logarithm, by ascending month. Times are in years since 1970; a variance is in any one unit."""

    month: np.ndarray
    years: np.ndarray
    value: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, years: np.ndarray, values: np.ndarray, overpass: np.ndarray) -> Monthly:
        """Each overpass counts once, however many views it has. Those of one month share some of their weather."""
        known = np.isfinite(values)
        years, values, overpass = years[known], values[known], overpass[known]
        weights = 1 / np.bincount(overpass)[overpass]
        month, index = np.unique(month_of(years), return_inverse=True)
        count, time, total = (np.bincount(index, weights * each) for each in (1, years, values))
        return cls(month, time / count, total / count, 1 / count + 1 / 8)

    def __len__(self) -> int:
        return len(self.month)

    def __getitem__(self, index: Any) -> Monthly:
        return Monthly(self.month[index], self.years[index], self.value[index], self.variance[index])

    def __sub__(self, other: Monthly) -> Monthly:
        """In the months that both have."""
        month, own, theirs = np.intersect1d(self.month, other.month, return_indices=True)
        first, second = self[own], other[theirs]
        return Monthly(
            month, (first.years + second.years) / 2, first.value - second.value, first.variance + second.variance
        )

    def shifted(self, by: float) -> Monthly:
        return replace(self, value=self.value + by)

    def mean(self, values: np.ndarray) -> float:
        return float(np.average(values, weights=1 / self.variance))

    def at(self, years: np.ndarray) -> np.ndarray:
        """The value of each time's month."""
        return np.interp(month_of(years), self.month, self.value)

    @property
    def can_be_fitted(self) -> bool:
        return len(self) >= _LEAST_MONTHS

    @property
    def shows_drift(self) -> bool:
        return self.can_be_fitted and int(np.ptp(self.month)) >= LEAST_YEARS_FOR_DRIFT * MONTHS_PER_YEAR


@dataclass(frozen=True)
class Step:
    """`size` is of the logarithm. `share` is the part of the series' weight that lies after it."""

    years: float
    size: float
    uncertainty: float
    share: float


@dataclass(frozen=True)
class Trend:
    """The slope of the logarithm per year, between the steps. Uncertainties are one sigma."""

    slope: float = np.nan
    slope_uncertainty: float = np.nan
    level_uncertainty: float = np.nan
    steps: tuple[Step, ...] = ()

    def at(self, years: np.ndarray, epoch: float) -> np.ndarray:
        """The departure from the series' mean, whose mean time is `epoch`."""
        steps = sum(step.size * ((years > step.years) - step.share) for step in self.steps)
        return np.nan_to_num(self.slope) * (years - epoch) + steps


def month_of(years: np.ndarray) -> np.ndarray:
    return np.floor(years * MONTHS_PER_YEAR).astype(int)


def _seasons(years: np.ndarray) -> list[np.ndarray]:
    return [np.cos(2 * np.pi * years), np.sin(2 * np.pi * years)]


def fit_trend(series: Monthly, steps_at: Sequence[float] | None = None) -> Trend:
    """With steps at the given times, or else wherever they are found."""
    if not series.can_be_fitted:
        return Trend()
    times = _find_steps(series) if steps_at is None else steps_at
    values, sigmas = _fit(series, times)
    steps = tuple(
        Step(time, size, sigma, series.mean(series.years > time))
        for time, size, sigma in zip(times, values[1:], sigmas[1:], strict=False)
    )
    slope, doubt = (values[-1], sigmas[-1]) if series.shows_drift else (np.nan, np.nan)
    return Trend(slope, doubt, sigmas[0], steps)


def _find_steps(series: Monthly) -> list[float]:
    """One at a time, the surest first. A curve is allowed beside them, so that ageing that slows is no step."""
    between = (series.month[1:] + series.month[:-1] + 1) / 2 / MONTHS_PER_YEAR

    def sureness(time: float, others: Sequence[float]) -> float:
        counts = np.bincount(np.searchsorted(sorted([time, *others]), series.years), minlength=len(others) + 2)
        if counts.min() < _MONTHS_BESIDE_A_STEP:
            return 0.0
        values, sigmas = _fit(series, [time, *others], curved=True)
        return abs(values[1]) / sigmas[1] if abs(values[1]) >= _LEAST_STEP and sigmas[1] > 0 else 0.0

    # Two steps hide each other, so the likeliest few are all put in before any is judged.
    found: list[float] = []
    for _ in range(min(_MOST_STEPS, len(series) // MONTHS_PER_YEAR)):
        scores = [sureness(time, found) for time in between]
        if max(scores) < _STEP_SIGMAS / 2:
            break
        found.append(float(between[np.argmax(scores)]))
    while found:
        scores = [sureness(time, [other for other in found if other != time]) for time in found]
        if min(scores) >= _STEP_SIGMAS:
            break
        del found[int(np.argmin(scores))]
    return sorted(found)


def _fit(series: Monthly, steps_at: Sequence[float], curved: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their sigmas: the mean, the steps, and last the slope if the series shows one."""
    columns = [1.0 * (series.years > time) for time in steps_at]
    if series.shows_drift:
        years = series.years - series.mean(series.years)
        columns += [*_seasons(series.years) * (len(series) >= _MONTHS_FOR_SEASONS), *[years**2] * curved, years]
    root = series.variance**-0.5
    design = np.column_stack([root, *(root * (column - series.mean(column)) for column in columns)])
    inverse = np.linalg.pinv(design)
    values = inverse @ (root * series.value)
    residuals, freedom = root * series.value - design @ values, len(series) - design.shape[1]
    # One month's error lingers into the next, and the fit itself hides some of that.
    squares = max(residuals @ residuals, 1e-300)
    memory = np.clip((residuals[1:] @ residuals[:-1]) / squares + design.shape[1] / len(series), 0, _MOST_MEMORY)
    variance = squares / freedom * (1 + memory) / (1 - memory) if freedom > 0 else np.nan
    return values, np.sqrt(variance * (inverse**2).sum(axis=1))

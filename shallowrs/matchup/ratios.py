"""The calibration ratio of a method's couples, its drift, and how much both owe to the luck of the overpasses."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shallowrs.matchup.tally import Tally
from shallowrs.matchup.views import DAYS_PER_YEAR

LEAST_YEARS_FOR_DRIFT = 1.0  # over less, a trend is the season


@dataclass(frozen=True, eq=False)
class Ratios:
    """Each field is by band, and NaN where there are too few couples. Scatter and uncertainties are relative."""

    ratio: np.ndarray  # the geometric mean of sensor over reference, so that exchanging them inverts it
    couples: np.ndarray
    overpasses: np.ndarray  # of the sensor that has fewer among the couples
    scatter: np.ndarray
    sampling_uncertainty: np.ndarray
    drift_per_year: np.ndarray  # of the sensor and the site together; `trace_history` tells them apart
    drift_uncertainty: np.ndarray
    epoch: np.ndarray  # the couples' mean time on the sensor's side, at which the trend passes through the ratio


def estimate_ratios(tally: Tally, method: int = 0) -> Ratios:
    """Ratios, with uncertainties from leaving out whole overpasses of each sensor in turn (a two-way jackknife).

    Couples share views, and views share an atmosphere, so the scatter over the root of their number is far too small.

    A ratio is sensor over reference, as a geometric mean, and has no unit; uncertainties are relative, at one sigma.
    Assumes that overpasses are independent. It is as measured, with no adjustment for different bands or dates.
    """
    count, total, squares = np.moveaxis(tally.sensor_sums[:, method], -1, 0)
    t = tally.years[:, None]
    sensor_sums = np.stack([count, total, t * count, t * total, t * t * count], axis=-1)
    sides = [
        _by_overpass(sensor_sums, tally.sensor.overpass),
        _by_overpass(tally.reference_sums[:, method], tally.reference.overpass),
    ]
    sums = sides[0].sum(axis=0)
    span = np.where(count > 0, t, -np.inf).max(axis=0) - np.where(count > 0, t, np.inf).min(axis=0)
    drifts = span >= LEAST_YEARS_FOR_DRIFT
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        couples, mean = sums[:, 0], _mean(sums)
        epoch = (tally.sensor.days.mean() + sums[:, 2] / couples * DAYS_PER_YEAR) * 86_400
        variance = np.maximum(squares.sum(axis=0) - couples * mean**2, 0) / (couples - 1)
        return Ratios(
            ratio=np.exp(mean),
            couples=couples.astype(np.int64),
            overpasses=np.minimum(*((side[..., 0] > 0).sum(axis=0) for side in sides)),
            scatter=np.where(couples > 1, np.sqrt(variance), np.nan),
            sampling_uncertainty=np.hypot(*(_jackknife(_mean, side) for side in sides)),
            drift_per_year=np.where(drifts, np.expm1(_slope(sums)), np.nan),
            drift_uncertainty=np.where(drifts, np.hypot(*(_jackknife(_slope, side) for side in sides)), np.nan),
            epoch=epoch.round().astype("datetime64[s]"),
        )


def _by_overpass(sums: np.ndarray, overpass: np.ndarray) -> np.ndarray:
    grouped = np.zeros((overpass.max(initial=0) + 1, *sums.shape[1:]))
    np.add.at(grouped, overpass, sums)
    return grouped


def _mean(sums: np.ndarray) -> np.ndarray:
    return sums[..., 1] / sums[..., 0]


def _slope(sums: np.ndarray) -> np.ndarray:
    count, y, t, ty, tt = np.moveaxis(sums, -1, 0)
    return (count * ty - t * y) / (count * tt - t * t)


def _jackknife(estimate: Callable[[np.ndarray], np.ndarray], by_overpass: np.ndarray) -> np.ndarray:
    used = by_overpass[..., 0] > 0
    count = used.sum(axis=0)
    without = np.where(used, estimate(by_overpass.sum(axis=0) - by_overpass), 0)
    squares = np.where(used, without - without.sum(axis=0) / count, 0) ** 2
    return np.where(count > 1, np.sqrt((count - 1) / count * squares.sum(axis=0)), np.nan)

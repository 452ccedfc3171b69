"""Sums over the couples of every method, kept by view: all that counts, ratios and their resampling need."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from shallowrs.matchup.couples import Matcher
from shallowrs.matchup.views import DAYS_PER_YEAR, Views


@dataclass(frozen=True, eq=False)
class Tally:
    """Band i of the sensor is compared with band i of the reference. `scan.add_couples` lists the sums."""

    sensor: Views
    reference: Views
    methods: tuple[str, ...]
    by_verdict: np.ndarray  # couples on (sensor's view, the bits of the methods that accept them)
    over_limit: np.ndarray  # by method
    sensor_sums: np.ndarray
    reference_sums: np.ndarray

    @property
    def years(self) -> np.ndarray:
        """The time of the sensor's views, from their mean."""
        return (self.sensor.days - self.sensor.days.mean()) / DAYS_PER_YEAR

    def verdicts(self, accepted_by: int | None = None, refused_by: int | None = None) -> np.ndarray:
        """Which values of a couple's `methods` have one method's bit and lack another's."""
        bits = np.arange(self.by_verdict.shape[1])
        accepted = bits > 0 if accepted_by is None else (bits >> accepted_by) % 2 == 1
        return accepted if refused_by is None else accepted & ((bits >> refused_by) % 2 == 0)

    def couples(self, accepted_by: int | None = None, refused_by: int | None = None) -> np.ndarray:
        """For each of the sensor's views, how many couples one method accepts, and perhaps another refuses."""
        return self.by_verdict[:, self.verdicts(accepted_by, refused_by)].sum(axis=1)

    def mean_difference(self, method: int, values: Callable[[int, Views], np.ndarray]) -> np.ndarray:
        """On (band, column): the couples' mean of the sensor's `values` on (view, column), less the reference's.

        `values` is given the side, 0 or 1, and its views.
        """
        means = []
        for side, (views, sums) in enumerate(((self.sensor, self.sensor_sums), (self.reference, self.reference_sums))):
            couples = sums[:, method, :, 0]
            used = couples.any(axis=1)
            with np.errstate(divide="ignore", invalid="ignore"):
                means.append((couples[used] / couples.sum(axis=0)).T @ values(side, views)[used])
        return means[0] - means[1]

    def alone(self, method: int) -> int:
        """How many couples no other method accepts."""
        return int(self.by_verdict[:, 1 << method].sum())


def tally_couples(matcher: Matcher) -> Tally:
    """Go once through the couples.

    It keeps counts, and sums of the logarithm of sensor over reference, so that memory does not grow with the couples.
    Reflectances that are not positive are left out.
    """
    from shallowrs.matchup.scan import add_couples

    sensor, reference, count = matcher.sensor, matcher.reference, len(matcher.methods)
    if len(sensor.bands) != len(reference.bands):
        raise ValueError("the sensor and the reference need as many bands, in matching order: see Views.in_bands")
    tally = Tally(
        sensor,
        reference,
        matcher.methods,
        by_verdict=np.zeros((len(sensor), 2**count), dtype=np.int32),
        over_limit=np.zeros(count, dtype=np.int64),
        sensor_sums=np.zeros((len(sensor), count, len(sensor.bands), 3)),
        reference_sums=np.zeros((len(reference), count, len(sensor.bands), 5)),
    )
    logs = [
        np.ascontiguousarray(np.log(np.where(v.reflectance > 0, v.reflectance, np.nan))) for v in (sensor, reference)
    ]
    years, one = tally.years, np.int32(1)  # with any other type, `add.at` is ten times slower
    for block in matcher.blocks():
        add_couples(block.views, block.methods, years, *logs, tally.sensor_sums, tally.reference_sums)
        np.add.at(tally.by_verdict.reshape(-1), block.views[:, 0].astype(np.int64) * 2**count + block.methods, one)
        over = block.methods[block.variation > matcher.rules.max_variation]
        tally.over_limit[:] += [np.count_nonzero(over & (1 << method)) for method in range(count)]
    return tally

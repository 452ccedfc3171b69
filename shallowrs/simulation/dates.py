"""The simulated reef on many dates: each with its own tide, water, weather and error of position."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.simulation.reef import Conditions, Reef, simulate_reef

FIRST = np.datetime64("2024-05-02T00:30")
REVISIT = np.timedelta64(5, "D")
CONSTITUENTS = {12.4206: 0.9, 12.0: 0.3, 23.9345: 0.25}  # metres, by period in hours: M2, S2 and K1


@dataclass(frozen=True)
class Date:
    reef: Reef
    time: str
    tide_m: float  # above mean sea level
    shift: tuple[float, float]  # the pixels by which its image lies too far down and to the right

    @property
    def depth(self) -> Floats:
        """Below mean sea level, where it truly lies."""
        return self.reef.depth - self.tide_m

    def write_scene(self, path: Path) -> Path:
        return self.reef.write_scene(path)

    def write_depth(self, path: Path) -> Path:
        return replace(self.reef, depth=self.depth).write_depth(path)


def tide_at(times: np.ndarray | np.datetime64) -> Floats:
    hours = (times - FIRST) / np.timedelta64(1, "h")
    return np.sum([height * np.cos(2 * np.pi * hours / period + 1) for period, height in CONSTITUENTS.items()], axis=0)


def gauge_table(until: str) -> str:
    """Hourly levels as CSV, from before the first date to after `until`."""
    day = np.timedelta64(1, "D")
    times = np.arange(FIRST.astype("M8[D]") - day, np.datetime64(until[:10]) + 2 * day, dtype="M8[h]").astype("M8[m]")
    return "time,level (m)\n" + "".join(
        f"{time}Z,{level:.3f}\n" for time, level in zip(times, tide_at(times), strict=True)
    )


def simulate_dates(count: int, size: int = 200, *, seed: int = 0) -> Iterator[Date]:
    """The first lies where it should; the others up to two pixels off."""
    from scipy.ndimage import shift

    for number in range(count):
        rng, time = np.random.default_rng([seed, number]), FIRST + number * REVISIT
        richness, tide_m = np.exp(rng.normal(0, 0.25)), round(float(tide_at(time)), 3)
        conditions = Conditions(
            phytoplankton=0.02 * richness,
            dissolved=0.03 * richness,
            particles=0.003 * np.exp(rng.normal(0, 0.25)),
            plume=rng.uniform(0, 0.04),
            sun_zenith=rng.uniform(20, 45),
            glint=rng.uniform(0.001, 0.006),
            clouds=rng.uniform(0.01, 0.1),
        )
        reef = simulate_reef(size, conditions=conditions, seed=seed, day=number + 1, tide_m=tide_m)
        down, right = rng.uniform(-2, 2, 2) * (number > 0)
        image = np.array([shift(band, (down, right), order=3, mode="nearest") for band in reef.reflectance])
        yield Date(replace(reef, reflectance=image), f"{time}:00Z", tide_m, (float(down), float(right)))

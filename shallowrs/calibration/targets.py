"""Targets of known reflectance, as the sensor's bands see them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.atmosphere import Conditions


@dataclass(frozen=True)
class Water:
    """A surface that mirrors the sun and the sky, beside the target's reflectance, which is from below it."""

    wind_speed_m_s: float | None = None
    nir_reflectance: float | None = None  # taken when its glint is measured; None for that of the fitted waters


@dataclass(frozen=True, eq=False)
class Target:
    """Arrays are by band, NaN where a value is missing or saturated. Uncertainties are one sigma.

    The ground around it may be known by its reflectance, or by its radiance as the sensor gave it.
    """

    name: str
    radiance: np.ndarray
    reflectance: np.ndarray
    conditions: Conditions
    radiance_uncertainty: np.ndarray | float = 0.0
    reflectance_uncertainty: np.ndarray | float = 0.0
    water: Water | None = None
    surroundings: np.ndarray | None = None
    surroundings_radiance: np.ndarray | None = None
    aot550: float | None = None  # measured at this target, in place of the calibration's


def radiances(targets: Sequence[Target]) -> np.ndarray:
    return np.array([target.radiance for target in targets], dtype=float)


def reflectances(targets: Sequence[Target]) -> np.ndarray:
    return np.array([target.reflectance for target in targets], dtype=float)


def without(targets: Sequence[Target], index: int) -> list[Target]:
    return [*targets[:index], *targets[index + 1 :]]


def mean_of_known(values: np.ndarray, axis: int | None = 0) -> np.ndarray:
    """NumPy's `nanmean`, without its warning where nothing is known."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.where(known, values, 0).sum(axis=axis) / known.sum(axis=axis)


def average_replicates(spectra: np.ndarray, deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of replicates (rows), and their spread: between them, and within each where that is known.

    >>> mean, spread = average_replicates(np.array([[1.0], [7.0], [4.0]]), np.array([[4.0], [4.0], [np.nan]]))
    >>> mean, spread
    (array([4.]), array([5.]))
    """
    mean, count = mean_of_known(spectra), np.isfinite(spectra).sum(axis=0)
    between = np.nansum((spectra - mean) ** 2, axis=0) / np.maximum(count - 1, 1)
    return mean, np.sqrt(between + np.nan_to_num(mean_of_known(deviations**2)))

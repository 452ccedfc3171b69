"""Bringing the depths of several scenes to one scale.

Each scene calibrates itself, and so has a zero and a scale of its own. They are fitted where the scenes see the same
bottom, and the common scale is their weighted mean: no scene is the master.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, spread

LEAST_COMMON = 50  # places
PRIOR = np.array([3.0, 0.3])  # one sigma of an offset in metres, and of a scale; they matter where depths span little
SCATTER_LIMITS = (0.2, 3.0)
UNKNOWN_SCATTER = 0.7


@dataclass(frozen=True)
class Scale:
    """A scene's depth on the common scale is `offset_m + factor * depth`."""

    offset_m: float = 0.0
    factor: float = 1.0
    scatter: float = UNKNOWN_SCATTER  # what it differs by from the others, as a share of its stated uncertainty

    def __call__(self, depth: Floats) -> Floats:
        return self.offset_m + self.factor * depth


def fit_scale(depth: Floats, wanted: Floats, sigma: Floats) -> Scale:
    """The line from `depth` to `wanted`, which are both in error, and of which a third may be false.

    Their difference is fitted against their mean: a regression of one on the other would flatten the depths.
    """
    difference, terms = wanted - depth, np.stack([np.ones_like(depth), (wanted + depth) / 2]).astype(float)
    line = np.array([np.median(difference), 0.0])
    for _ in range(15):
        misfit = (difference - line @ terms) / sigma
        width = 1.4826 * np.median(np.abs(misfit)) + 0.02
        weight = np.maximum(1 - (misfit / (4.685 * width)) ** 2, 0) ** 2 / (width * sigma) ** 2  # Tukey's
        weight *= min(1, LEAST_COMMON / len(depth))  # neighbours are not independent
        line = np.linalg.solve((terms * weight) @ terms.T + np.diag(PRIOR**-2), (terms * weight) @ difference)
    half = float(np.clip(line[1], -1, 1)) / 2
    return Scale(float(line[0]) / (1 - half), (1 + half) / (1 - half))


def common_scale(depths: Floats, sigmas: Floats) -> list[Scale]:
    """From (scene, place) depths and their uncertainties, NaN where a scene has none."""
    scales, aligned = [Scale()] * len(depths), depths.copy()
    typical = _median(sigmas)  # a scene's own is small where a plume passes for a shoal
    for _ in range(3):
        for index, depth in enumerate(depths):
            others = _median(np.delete(aligned, index, axis=0))
            if (both := np.isfinite(depth + others)).sum() >= LEAST_COMMON:
                scales[index] = fit_scale(depth[both], others[both], typical[both])
                aligned[index] = scales[index](depth)
    tied = [index for index, scale in enumerate(scales) if scale != Scale()]
    if not tied:
        return scales
    weights = np.array([np.nanmedian(sigmas[index] / typical) ** -2 for index in tied])
    middle = float(np.nanmedian(aligned))
    stretch = _mean_without_strays(np.array([1 / scales[index].factor for index in tied]), weights)
    level = _mean_without_strays(np.array([(middle - scales[i].offset_m) / scales[i].factor for i in tied]), weights)
    for index in tied:
        offset, factor = level + stretch * (scales[index].offset_m - middle), stretch * scales[index].factor
        scales[index] = Scale(offset, factor, _scatter(aligned, index, scales[index].factor * sigmas[index]))
    return scales


def _scatter(aligned: Floats, index: int, sigma: Floats) -> float:
    others = np.delete(aligned, index, axis=0)
    count = np.maximum(np.isfinite(others).sum(axis=0), 1)
    misfit = (aligned[index] - _median(others)) / (sigma * np.sqrt(1 + 1 / count))
    return float(np.clip(spread(misfit[np.isfinite(misfit)]), *SCATTER_LIMITS))


def _mean_without_strays(values: Floats, weights: Floats) -> float:
    middle, limit = np.median(values), 2 * spread(values)
    return float(np.average(np.clip(values, middle - limit, middle + limit), weights=weights))


def common_gains(albedos: Floats) -> Floats:
    """By (scene, band), what brings (scene, band, place) albedos to their median. 1 where they share no place."""
    ratios = _median(albedos) / np.where(albedos > 0.02, albedos, np.nan)
    return np.nan_to_num(_median(np.moveaxis(ratios, -1, 0)), nan=1.0)


def _median(values: Floats) -> Floats:
    """Along the first axis, of what is not NaN."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered, count = np.sort(values, axis=0), np.isfinite(values).sum(axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, at, axis=0)[0] for at in (np.maximum(count - 1, 0) // 2, count // 2))
    return (low + high) / 2

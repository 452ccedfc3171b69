"""One figure from several sites, and whether the sites, or three sensors taken in pairs, agree."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Consensus:
    """By band. `departures` is on (site, band): each site less the mean of the others, in sigmas of that difference."""

    value: np.ndarray
    uncertainty: np.ndarray
    between_sites: np.ndarray  # the standard deviation that the sites' own uncertainties do not explain
    departures: np.ndarray


def consensus(values: np.ndarray, sigmas: np.ndarray) -> Consensus:
    """The random-effects mean of DerSimonian and Laird, of values on (site, band). NaN is a band that a site lacks.

    >>> found = consensus(np.array([[1.0], [7.0]]), np.array([[1.0], [1.0]]))
    >>> found.value, found.uncertainty, found.departures.round(2).ravel()
    (array([4.]), array([3.]), array([-4.24,  4.24]))
    """
    known = np.isfinite(values + sigmas)
    values, variances = np.where(known, values, 0), np.where(known, np.maximum(sigmas, 1e-6) ** 2, np.inf)
    weights, sites = 1 / variances, known.sum(axis=0)
    total = weights.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        deviations = values - (weights * values).sum(axis=0) / total
        excess = (weights * deviations**2).sum(axis=0) - (sites - 1)
        between = np.where(sites > 1, np.maximum(excess, 0) / (total - (weights**2).sum(axis=0) / total), np.nan)
        widened = 1 / (variances + np.nan_to_num(between))
        return Consensus(
            value=(widened * values).sum(axis=0) / widened.sum(axis=0),
            uncertainty=np.where(sites > 0, widened.sum(axis=0) ** -0.5, np.nan),
            between_sites=np.sqrt(between),
            departures=np.where(known & (sites > 1), deviations / np.sqrt(variances - 1 / total), np.nan),
        )


def closure(first: Consensus, second: Consensus, direct: Consensus) -> tuple[np.ndarray, np.ndarray]:
    """Of logarithms: A over B, times B over C, over A over C; and its uncertainty, were the three independent."""
    sigma = np.sqrt(first.uncertainty**2 + second.uncertainty**2 + direct.uncertainty**2)
    return first.value + second.value - direct.value, sigma

"""The terms of a ratio's uncertainty, and what it owes to the BRDF model and to a site's spectra."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shallowrs.brdf import Brdf
from shallowrs.matchup.couples import Matcher
from shallowrs.matchup.ratios import estimate_ratios
from shallowrs.matchup.tally import Tally, tally_couples
from shallowrs.matchup.views import Views, spread_sample

MEASUREMENTS_PER_MODEL = 2000
REFERENCES_PER_MODEL = 20_000
# One spectrum cannot show how wrong its shape is, so half of what it changes is kept as doubt.
DOUBT_OF_ONE_SPECTRUM = 0.5
_LEAST_COVERAGE = 0.99
_FEATURE_DEGREES = 20.0  # over which a BRDF departs from its model, as about the hot spot

Curve = tuple[ArrayLike, ArrayLike]  # wavelengths in nm, ascending, and values


@dataclass(frozen=True, eq=False)
class Budget:
    """Relative standard uncertainties of a ratio, by band. A term that could not be assessed is NaN."""

    overpasses: np.ndarray
    brdf_model: np.ndarray
    geometry: np.ndarray
    spectral_adjustment: np.ndarray
    gases: np.ndarray | float = np.nan
    brdf_misfit: np.ndarray | float = np.nan
    time: np.ndarray | float = np.nan
    seasons: np.ndarray | float = np.nan
    steps: np.ndarray | float = np.nan

    @property
    def terms(self) -> dict[str, np.ndarray]:
        return {name: np.broadcast_to(term, self.overpasses.shape) for name, term in vars(self).items()}

    @property
    def from_brdf(self) -> np.ndarray:
        """All that the fit and its faults do to the ratio."""
        return np.sqrt(np.nansum([self.terms[name] ** 2 for name in ("brdf_model", "geometry", "brdf_misfit")], axis=0))

    @property
    def total(self) -> np.ndarray:
        """The terms in quadrature; NaN without that of the overpasses."""
        others = np.array([term for name, term in self.terms.items() if name != "overpasses"])
        return np.sqrt(self.overpasses**2 + np.nansum(others**2, axis=0))


def ratios_by_model(matcher: Matcher, method: int, fits: Sequence[Brdf]) -> np.ndarray:
    """The ratio on (fit, band) when the matching is done again with each fit, on one bounded sample of the views."""
    sensor = matcher.sensor[spread_sample(len(matcher.sensor), MEASUREMENTS_PER_MODEL)]
    reference = matcher.reference[spread_sample(len(matcher.reference), REFERENCES_PER_MODEL)]
    boxes = [matcher.boxes[method - 1]] if method else []
    tallies = (tally_couples(Matcher(sensor, reference, fit, matcher.rules, boxes)) for fit in fits)
    return np.array([estimate_ratios(tally, len(boxes)).ratio for tally in tallies])


def relative_spread(values: np.ndarray) -> np.ndarray:
    """The standard deviation of the logarithm down each column, over its finite values; NaN with fewer than two."""
    logs = [np.log(column[np.isfinite(column)]) for column in values.T]
    return np.array([column.std(ddof=1) if len(column) > 1 else np.nan for column in logs])


def geometry_bias(tally: Tally, method: int, brdf: Brdf) -> np.ndarray:
    """On (band, band of the BRDF): the part of the ratio that the model puts down to the couples' unequal geometry.

    The limit bounds each couple's difference, but where one sensor always stands to one side they do not cancel.
    """
    return np.expm1(tally.mean_difference(method, lambda _, views: np.log(brdf.at(views.geometry))))


def misfit_effect(tally: Tally, method: int, residual: np.ndarray) -> np.ndarray:
    """By band: what a fit's `residual` could do to the ratio, were it all a feature of the BRDF that the model lacks.

    Such a feature cancels between like geometries, so it counts by how far one sensor stands from the other on average.
    """

    def angles(_: int, views: Views) -> np.ndarray:
        sun, view, azimuth = views.geometry.sun_zenith, views.geometry.view_zenith, views.geometry.relative_azimuth
        return np.column_stack([sun, view * np.cos(np.radians(azimuth)), view * np.sin(np.radians(azimuth))])

    apart = np.linalg.norm(tally.mean_difference(method, angles), axis=1)
    return residual * np.minimum(apart / _FEATURE_DEGREES, 1)


def band_reflectance(spectrum: Curve, response: Curve, irradiance: Curve | None = None) -> float:
    """A spectrum as a band sees it, weighted by the sun. NaN unless the spectrum covers 99% of the response.

    Each curve is wavelengths in nm, rising, and values, and is taken as linear between them. The result has the
    spectrum's unit; those of the response and the irradiance cancel.

    >>> round(band_reflectance(([600, 700], [0.4, 0.5]), ([640, 650, 660], [0, 1, 0])), 4)
    0.45
    """
    curves = [
        [np.asarray(part, dtype=float) for part in curve] for curve in (spectrum, response, irradiance or response)
    ]
    (wavelengths, values), (band, relative), (solar, sunlight) = curves
    grid = np.unique(np.concatenate([wavelengths, band, solar, np.linspace(band[0], band[-1], 200)]))
    grid = grid[(grid >= band[0]) & (grid <= band[-1])]
    weight = np.interp(grid, band, relative) * (np.interp(grid, solar, sunlight) if irradiance else 1)
    reflectance = np.interp(grid, wavelengths, values, left=np.nan, right=np.nan)
    covered = np.trapezoid(weight * np.isfinite(reflectance), grid)
    if not covered >= _LEAST_COVERAGE * np.trapezoid(weight, grid):
        return float("nan")
    return float(np.trapezoid(weight * np.nan_to_num(reflectance), grid) / covered)


def band_adjustment(factors: ArrayLike) -> tuple[float, float]:
    """The factor to divide a ratio by, and its relative uncertainty, from that of each of the site's spectra.

    A spectrum's factor is its reflectance in the sensor's band over that in the reference's.

    Assumes that the spectra are a fair sample of what the site may be: the uncertainty is their scatter, at one sigma.

    >>> np.round(band_adjustment([1.03, 1.10]), 3).tolist(), np.round(band_adjustment([1.04]), 3).tolist()
    ([1.064, 0.046], [1.04, 0.02])
    """
    logs = np.log(np.asarray(factors, dtype=float))
    doubt = logs.std(ddof=1) if len(logs) > 1 else DOUBT_OF_ONE_SPECTRUM * abs(logs[0])
    return float(np.exp(logs.mean())), float(doubt)

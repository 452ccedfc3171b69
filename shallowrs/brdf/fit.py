"""Fit a BRDF model to a site's views, and say how well it predicts views that it has not seen."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from shallowrs.brdf.models import BrdfModel, get_model
from shallowrs.geometry import Geometry

VIEWS_PER_PARAMETER = 3
FOLDS = 5
# Tukey's biweight gives no weight beyond this many sigmas. The usual 4.685 also discounts the clean views at which the
# model itself is poor, such as the steep ones, and so bends the fit just where it decides a matchup.
BIWEIGHT_SIGMAS = 9.0
_REWEIGHTINGS = 30


@dataclass(frozen=True, eq=False)
class Brdf:
    """A model with its coefficients, on (band, parameter)."""

    model: BrdfModel
    coefficients: np.ndarray

    def reflectance(self, sun_zenith: ArrayLike, view_zenith: ArrayLike, relative_azimuth: ArrayLike) -> np.ndarray:
        """Reflectance at angles in degrees, with the bands on a last axis."""
        terms = self.model.terms_at(sun_zenith, view_zenith, relative_azimuth)
        return np.stack([self.model.reflectance(terms, band) for band in self.coefficients], axis=-1)

    def at(self, geometry: Geometry) -> np.ndarray:
        """Reflectance on (view, band)."""
        return self.reflectance(geometry.sun_zenith, geometry.view_zenith, geometry.relative_azimuth)

    def variation(self, measurement: Geometry, other: Geometry) -> np.ndarray:
        """The largest relative change of reflectance, over the bands, from `measurement` to `other`."""
        return np.abs(self.at(other) / self.at(measurement) - 1).max(axis=-1)


def fit_brdf(geometry: Geometry, reflectance: ArrayLike, model: BrdfModel | str = "snyder") -> Brdf:
    """Fit each band of `reflectance` (view, band) by least squares of relative error, reweighted to ignore clouds.

    Values that are not positive are left out. A band with under three views per parameter gets NaN coefficients.

    Angles are in degrees and reflectance is from 0 to 1. Assumes a site that does not change, is the same in every
    compass direction, and is clear in most views. docs/matchup-brdf.md says where each model comes from.

    >>> views = Geometry.of(np.linspace(10, 60, 40), 0, np.linspace(0, 300, 40) % 55, np.linspace(0, 900, 40))
    >>> clouded = Brdf(get_model("ross-li"), np.array([[0.5, 0.02, 0.1]])).at(views)
    >>> clouded[::10] += 0.2
    >>> fit_brdf(views, clouded, "ross-li").coefficients.round(4).tolist()
    [[0.5, 0.02, 0.1]]
    """
    model = get_model(model) if isinstance(model, str) else model
    terms = model.terms_at(geometry.sun_zenith, geometry.view_zenith, geometry.relative_azimuth)
    bands = np.asarray(reflectance, dtype=float).reshape(len(geometry), -1).T
    return Brdf(model, np.array([fit_band(model, terms, band) for band in bands]))


def cross_validate(
    geometry: Geometry, reflectance: ArrayLike, overpass: ArrayLike, model: BrdfModel | str = "snyder"
) -> np.ndarray:
    """Each view's relative residual, on (view, band), from a fit that saw nothing of its overpass.

    The views of an overpass share one atmosphere, so leaving out single views would flatter the model.

    Units are those of `fit_brdf`; a residual of 0.01 is a view 1% brighter than the fit. `overpass` has any label that
    the views of one overpass share.
    """
    values = np.asarray(reflectance, dtype=float).reshape(len(geometry), -1)
    fold = np.unique(overpass, return_inverse=True)[1] % FOLDS
    residual = np.full(values.shape, np.nan)
    for left_out in (fold == number for number in np.unique(fold)):
        if not left_out.all():
            others = fit_brdf(geometry[~left_out], values[~left_out], model)
            residual[left_out] = values[left_out] / others.at(geometry[left_out]) - 1
    return residual


def robust_sigma(residual: np.ndarray) -> float:
    """The standard deviation about zero that the median absolute residual implies for normal errors."""
    return 1.4826 * float(np.median(np.abs(residual)))


def fit_band(model: BrdfModel, terms: np.ndarray, values: np.ndarray) -> np.ndarray:
    """One band's coefficients. The half that fits best finds the clear views; the biweight takes back the others."""
    known = np.isfinite(values) & (values > 0) & np.isfinite(terms).all(axis=0)
    if known.sum() < VIEWS_PER_PARAMETER * len(model.parameters):
        return np.full(len(model.parameters), np.nan)
    terms, values = terms[:, known], values[known]
    typical = float(np.median(values))
    start = np.array(model.first_guess(typical), dtype=float) if model.first_guess else None
    coefficients = _least_squares(model, terms, values, np.ones(len(values)), start)
    for weigh, tolerance in ((_best_half, 0.2), (_biweight, 0.01)):
        fitted = model.reflectance(terms, coefficients)
        for _ in range(_REWEIGHTINGS):
            level = np.maximum(fitted, 0.1 * typical)  # errors grow with the signal
            residual = np.abs(values - fitted) / level
            sigma = max(robust_sigma(residual), 1e-9)
            coefficients = _least_squares(model, terms, values, weigh(residual / sigma) / level**2, coefficients)
            before, fitted = fitted, model.reflectance(terms, coefficients)
            if (np.abs(fitted - before) / level).max() < tolerance * sigma:
                break
    return coefficients


def _best_half(sigmas: np.ndarray) -> np.ndarray:
    """Least trimmed squares, which a sky that is often cloudy does not mislead."""
    return (sigmas <= np.median(sigmas)).astype(float)


def _biweight(sigmas: np.ndarray) -> np.ndarray:
    return (1 - np.minimum(sigmas / BIWEIGHT_SIGMAS, 1) ** 2) ** 2


def _least_squares(
    model: BrdfModel, terms: np.ndarray, values: np.ndarray, weights: np.ndarray, start: np.ndarray | None
) -> np.ndarray:
    root = np.sqrt(weights)
    if model.combine is None:
        return np.linalg.lstsq((terms * root).T, values * root, rcond=None)[0]
    from scipy.optimize import least_squares

    with np.errstate(all="ignore"):  # the solver steps back from a trial that overflows
        return least_squares(lambda trial: root * (model.reflectance(terms, trial) - values), start, ftol=1e-6).x

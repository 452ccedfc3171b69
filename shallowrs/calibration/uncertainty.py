"""One-sigma uncertainty of the coefficients, from the targets, the aerosol, glint and surroundings."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.calibration.aerosol import MeasuredAerosol, neighbour, retrieval_uncertainty
from shallowrs.calibration.bootstrap import Calibration
from shallowrs.calibration.fitting import POWERS, fit_coefficients, settled
from shallowrs.calibration.regression import Coefficients, influence
from shallowrs.calibration.targets import mean_of_known, radiances, reflectances

_SENSOR_DOUBT = 0.1  # of the radiance, where a retrieval has to take it as measured


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """`total` includes `from_aerosol`, which moves corrected radiance but hardly the targets' reflectance."""

    total: Coefficients
    from_aerosol: Coefficients
    aot550: float


def uncertainty_of(calibration: Calibration) -> Uncertainty:
    """One sigma of each coefficient, in that coefficient's unit, and of the aerosol's optical thickness.

    The targets' part and the aerosol's are taken to be independent, and add in quadrature. The latter assumes that the
    coefficients are linear in the thickness nearby. An error of the atmospheric model itself is not included.
    """
    problem, aot550 = calibration.problem, calibration.aot550
    if calibration.dark is not None:
        radiance = calibration.dark.ground.radiance
        wrong = _SENSOR_DOUBT * radiance if problem.trusts_the_sensor else calibration.coefficients.offset
        sigma = retrieval_uncertainty(problem.air, calibration.dark, aot550, wrong)
    else:
        assert isinstance(problem.aerosol, MeasuredAerosol)
        sigma = problem.aerosol.uncertainty
    other = neighbour(problem.air, aot550)
    here, there = (fit_coefficients(problem.sightings(at), calibration.method).as_array() for at in (aot550, other))
    from_aerosol = np.abs(there - here) * (sigma / abs(other - aot550) if other != aot550 else 0.0)
    others = [_from_targets(calibration), _with_more_glint(calibration) - here, _among_one_another(calibration) - here]
    total = np.linalg.norm([from_aerosol, *others], axis=0)
    return Uncertainty(Coefficients(*total), Coefficients(*from_aerosol), sigma)


def _with_more_glint(calibration: Calibration) -> np.ndarray:
    """The coefficients, were the modelled glint one sigma too low."""
    sightings = calibration.problem.sightings(calibration.aot550)
    sights = [replace(sight, excess_glint=sight.glint_doubt) for sight in sightings.sights]
    return fit_coefficients(replace(sightings, sights=sights), calibration.method).as_array()


def _among_one_another(calibration: Calibration) -> np.ndarray:
    """The coefficients, were the targets whose surroundings are not known small, in ground like their mean."""
    problem = calibration.problem
    around = mean_of_known(reflectances(problem.targets))
    is_wide = problem.method.spherical_albedo is True
    targets = [
        target if is_wide or target.water or target.surroundings is not None else replace(target, surroundings=around)
        for target in problem.targets
    ]
    return fit_coefficients(
        replace(problem, targets=targets).sightings(calibration.aot550), calibration.method
    ).as_array()


def _from_targets(calibration: Calibration) -> np.ndarray:
    """Each target errs by its stated uncertainty, or by the scatter about the fit if that is greater.

    This is the band's own least squares: no credit is taken for smoothing the offset.
    """
    sightings = settled(calibration.problem.sightings(calibration.aot550), calibration.method)
    coefficients, powers = calibration.coefficients, POWERS[calibration.method.fit]
    measured = radiances(sightings.targets)
    residuals = coefficients.correct(measured) - sightings.expected_radiance(calibration.method)
    known = np.isfinite(residuals)
    scatter = np.nansum(residuals**2, axis=0) / np.maximum(known.sum(axis=0) - len(powers), 1)
    stated = [
        (sight.air.ground_radiance * sight.target.reflectance_uncertainty) ** 2
        + (coefficients.gain * sight.target.radiance_uncertainty) ** 2
        for sight in sightings.sights
    ]
    weights = influence(np.where(known, measured, np.nan), powers)
    sigma = np.zeros_like(coefficients.as_array())
    sigma[list(powers)] = np.sqrt(np.einsum("bpt,tb->pb", weights**2, np.fmax(stated, scatter)))
    return sigma

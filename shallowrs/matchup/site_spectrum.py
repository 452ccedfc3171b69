"""A site's top-of-atmosphere spectrum, taken apart into a smooth continuum and the gases that it was seen through."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.atmosphere.gases import reference_spectra, slant_transmittance
from shallowrs.matchup.budget import Curve
from shallowrs.spectra import resample

NARROW_BAND_NM = 10.0  # the width taken for a band of which only the centre is known
_SMOOTH_NM = 20.0  # sand, snow and salt have no narrower features; instruments and gases do
_NODES = 40


@dataclass(frozen=True, eq=False)
class Slant:
    """The gases along each view's path, down and up: cm of water, cm-atm of ozone, and air masses of the others."""

    water: np.ndarray
    ozone: np.ndarray
    air: np.ndarray


@dataclass(frozen=True, eq=False)
class SiteSpectrum:
    """`continuum` is on the reference wavelengths, NaN beyond the spectrum. `water` and `air` are slant amounts."""

    continuum: np.ndarray
    water: float
    air: float

    @classmethod
    def of(cls, spectrum: Curve, ozone: float) -> SiteSpectrum:
        """The amounts are those that leave the smoothest continuum. Ozone's band is too broad to be found so."""
        from scipy.optimize import least_squares

        grid = reference_spectra().wavelengths
        centres, width, logs = _sampled(spectrum)
        seen_in = 0.5 ** (4 * ((grid[:, None] - centres) / width) ** 2)
        seen_in /= seen_in.sum(axis=0)

        def without_gases(roots: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            passed = np.maximum(slant_transmittance(roots[0] ** 2, ozone, roots[1] ** 2) @ seen_in, 1e-6)
            bare = logs - np.log(passed)
            return bare, passed

        # Deep in a band the model of the gases errs most, and the spectrum is mostly noise.
        trust = without_gases(np.array([2.0, 1.5]))[1] ** 4
        smoother = _smoother(centres, trust)

        def roughness(roots: np.ndarray) -> np.ndarray:
            bare = without_gases(roots)[0]
            return np.append(np.sqrt(trust) * (bare - smoother @ bare), 1e-4 * roots)

        roots = least_squares(roughness, [1.0, 1.0], bounds=(0, 7), xtol=1e-3).x
        continuum = np.exp(np.interp(grid, centres, smoother @ without_gases(roots)[0]))
        wavelengths = np.asarray(spectrum[0], dtype=float)
        covered = (grid >= wavelengths[0]) & (grid <= wavelengths[-1])
        return cls(np.where(covered, continuum, np.nan), float(roots[0] ** 2), float(roots[1] ** 2))

    def weights(self, response: Curve) -> np.ndarray:
        """Each reference wavelength's part in a band's reflectance without gases, which is their sum."""
        reference = reference_spectra()
        grid, (wavelengths, relative) = reference.wavelengths, (np.asarray(part, dtype=float) for part in response)
        # By differences of the running integral, so that a response finer than the grid is not missed.
        edges = np.concatenate([grid[:1], (grid[1:] + grid[:-1]) / 2, grid[-1:]])
        fine = np.union1d(wavelengths, edges[(edges > wavelengths[0]) & (edges < wavelengths[-1])])
        height = np.interp(fine, wavelengths, relative)
        running = np.append(0, np.cumsum(np.diff(fine) * (height[1:] + height[:-1]) / 2))
        light = np.diff(np.interp(edges, fine, running)) * reference.irradiance * np.isfinite(self.continuum)
        return np.nan_to_num(self.continuum) * light / light.sum() if light.any() else np.full_like(light, np.nan)


def narrow_band(centre_nm: float, width_nm: float = NARROW_BAND_NM) -> Curve:
    """A flat response with sloping sides."""
    return centre_nm + width_nm * np.array([-0.6, -0.4, 0.4, 0.6]), np.array([0.0, 1.0, 1.0, 0.0])


def through_gases(weights: np.ndarray, slant: Slant) -> np.ndarray:
    """A band's reflectance in each view. The three absorb in lines of their own, so their transmittances multiply."""
    reflectance = np.full(len(slant.air), weights.sum())
    for gas, amount in enumerate((slant.water, slant.ozone, slant.air)):
        roots = np.linspace(0, np.sqrt(amount.max(initial=1e-6)), _NODES)
        passed = slant_transmittance(*np.outer(np.eye(3)[gas], roots**2)) @ weights / weights.sum()
        reflectance *= np.interp(np.sqrt(amount), roots, passed)
    return reflectance


def _sampled(spectrum: Curve) -> tuple[np.ndarray, float, np.ndarray]:
    """Centres, their width and the logarithm there: at most every 5 nm, where models and instruments are alike."""
    wavelengths, values = (np.asarray(part, dtype=float) for part in spectrum)
    grid, spacing = reference_spectra().wavelengths, float(np.median(np.diff(wavelengths)))
    if spacing < NARROW_BAND_NM / 2:
        centres = np.arange(wavelengths[0], wavelengths[-1] + 1e-6, NARROW_BAND_NM / 2)
        wavelengths, values = centres, resample(wavelengths, values, centres, NARROW_BAND_NM)
    width = float(np.clip(spacing, NARROW_BAND_NM, 2 * NARROW_BAND_NM))
    if spacing > width:  # a few corners, to be joined by lines
        centres = np.linspace(wavelengths[0], wavelengths[-1], int(np.ptp(wavelengths) / width) + 2)
        wavelengths, values = centres, np.interp(centres, wavelengths, values)
    kept = (values > 0) & (wavelengths > grid[0] + width) & (wavelengths < grid[-1] - width)
    return wavelengths[kept], width, np.log(values[kept])


def _smoother(centres: np.ndarray, trust: np.ndarray) -> np.ndarray:
    """The matrix of a smoothing spline, which bridges what is not trusted."""
    if len(centres) < 3:
        return np.eye(len(centres))
    steps = np.diff(centres)
    bends = np.diff(np.diff(np.eye(len(centres)), axis=0) / steps[:, None], axis=0)
    bends /= ((steps[1:] + steps[:-1]) / 2)[:, None]
    weights = np.diag(trust + 1e-9)
    return np.linalg.solve(weights + _SMOOTH_NM**4 * bends.T @ bends, weights)

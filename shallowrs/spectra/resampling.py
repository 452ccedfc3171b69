"""Resampling of spectra to bands with a Gaussian response."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

FWHM_PER_SIGMA = float(np.sqrt(8 * np.log(2)))
# Data that span just a band's full width at half maximum hold 76% of its response.
MIN_COVERAGE = 0.75


def resample(wavelengths: ArrayLike, values: ArrayLike, centres: ArrayLike, fwhm: ArrayLike) -> np.ndarray:
    """Average spectra over Gaussian bands.

    The spectrum is taken as linear between its samples and integrated exactly, so the samples may be
    uneven, and finer or coarser than the bands. `values` has wavelength on its last axis, which the
    bands replace. A band whose `fwhm` is NaN or zero takes the value at its centre. A band is NaN when
    more than a quarter of its response falls on missing values or beyond the spectrum.

    `wavelengths`, `centres` and `fwhm` share one unit, usually nm; the result has that of `values`.

    >>> resample([400, 500, 600], [0.1, 0.2, 0.3], centres=[450, 550, 700], fwhm=10).round(3)
    array([0.15, 0.25,  nan])
    """
    samples = np.asarray(wavelengths, dtype=float)
    order = np.argsort(samples, kind="stable")
    spectra = np.asarray(values, dtype=float)[..., order]
    weights = _weights(samples[order], np.atleast_1d(np.asarray(centres, dtype=float)), np.asarray(fwhm, dtype=float))
    known = np.isfinite(spectra)
    coverage = known @ weights.T
    total = np.where(known, spectra, 0.0) @ weights.T
    return np.divide(total, coverage, out=np.full_like(total, np.nan), where=coverage >= MIN_COVERAGE)


def _weights(samples: np.ndarray, centres: np.ndarray, fwhm: np.ndarray) -> np.ndarray:
    """The share of each band's response (rows) that falls to each sample (columns)."""
    from scipy.special import ndtr

    sigma = np.broadcast_to(fwhm / FWHM_PER_SIGMA, centres.shape)[:, None]
    pointlike = ~(sigma > 1e-9)
    sigma = np.where(pointlike, 1e-9, sigma)
    distance = samples - centres[:, None]
    mass = np.diff(ndtr(distance / sigma))
    density = np.exp(-0.5 * (distance / sigma) ** 2) / np.sqrt(2 * np.pi)
    # Each interval's mass is split between its two ends by where the mass lies within it.
    moment = -sigma * np.diff(density) - distance[:, :-1] * mass
    steps = np.diff(samples)
    upper = np.divide(moment, steps, out=np.zeros_like(moment), where=steps > 0)
    weights = np.zeros_like(distance)
    weights[:, :-1] += mass - upper
    weights[:, 1:] += upper
    on_a_sample = pointlike & (np.abs(distance) < 1e-6)
    hits = on_a_sample.sum(axis=1, keepdims=True)
    return np.where(hits > 0, on_a_sample / np.maximum(hits, 1), weights)

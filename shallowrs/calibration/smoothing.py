"""Lending a band's offset the strength of its neighbours'.

A line through a few targets is poorly known at its foot, most of all in bands where the targets are alike. But
what makes an offset changes slowly with wavelength: dark signal, which the gain multiplies, and light strayed
from the surroundings, which follows the light on the ground.
"""

from __future__ import annotations

import numpy as np

from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.targets import mean_of_known


def smoothed_offset(
    line: Coefficients,
    wavelengths: np.ndarray,
    ground_radiance: np.ndarray,
    reflectance: np.ndarray,
    trusted: np.ndarray,
    width_nm: float,
) -> np.ndarray:
    """The offset of each trusted band, from a local fit of those two causes under a Gaussian of sigma `width_nm`."""
    use = trusted & np.isfinite(line.offset) & (line.gain > 0) & (ground_radiance > 0)
    if use.sum() < 3:
        return line.offset
    light, rho, centres = ground_radiance[use], reflectance[:, use], wavelengths[use]
    weights = np.exp(-0.5 * ((centres[:, None] - centres) / width_nm) ** 2) * _precision(rho)
    dark_signal = line.gain[use] / light
    causes = np.stack([np.ones_like(light), dark_signal / np.median(dark_signal)], axis=1)
    normal = (weights @ (causes[:, :, None] * causes[:, None, :]).reshape(-1, 4)).reshape(-1, 2, 2)
    moments = weights @ (causes * (line.offset[use] / light)[:, None])
    amounts = np.linalg.solve(normal + 1e-9 * np.eye(2), moments[..., None])[..., 0]
    offset = line.offset.copy()
    offset[use] = (amounts * causes).sum(axis=1) * light
    return offset


def flat_offset(
    line: Coefficients, ground_radiance: np.ndarray, reflectance: np.ndarray, trusted: np.ndarray
) -> np.ndarray:
    """Stray light alone, and grey: the one reflectance that best gives the trusted bands' offsets; zero without any."""
    use = trusted & np.isfinite(line.offset) & (line.gain > 0) & (ground_radiance > 0)
    if not use.any():
        return np.zeros_like(ground_radiance)
    return ground_radiance * np.average(
        line.offset[use] / ground_radiance[use], weights=_precision(reflectance[:, use])
    )


def _precision(reflectance: np.ndarray) -> np.ndarray:
    """The inverse variance of a regression's intercept, for like errors in every target's reflectance."""
    return 1 - mean_of_known(reflectance) ** 2 / mean_of_known(reflectance**2)


def bridged_offset(offset: np.ndarray, wavelengths: np.ndarray, contrast: np.ndarray) -> np.ndarray:
    """Bands without contrast take their offset from the nearest that have it, or zero if none has.

    >>> bridged_offset(np.array([1.0, 90.0, 3.0]), np.array([400, 500, 600]), np.array([True, False, True]))
    array([1., 2., 3.])
    """
    known = np.flatnonzero(contrast & np.isfinite(offset))
    if not known.size:
        return np.zeros_like(offset)
    known = known[np.argsort(wavelengths[known])]
    return np.where(contrast, offset, np.interp(wavelengths, wavelengths[known], offset[known]))

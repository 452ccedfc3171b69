"""Likeness of spectral shapes, whatever their brightness."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike


def spectral_cosine(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The cosine between spectra along their last axis, over the bands that both have.

    The other axes broadcast. A spectrum of zeros has no shape, and gives NaN.

    It has no unit, and does not change when either spectrum is scaled.

    >>> float(spectral_cosine([3, 4, np.nan], [6, 8, 1]))
    1.0
    """
    first, second = np.asarray(a, dtype=float), np.asarray(b, dtype=float)
    shared = np.isfinite(first) & np.isfinite(second)
    first, second = np.where(shared, first, 0.0), np.where(shared, second, 0.0)
    lengths = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.clip((first * second).sum(axis=-1) / lengths, -1.0, 1.0)


def spectral_angle(a: ArrayLike, b: ArrayLike) -> np.ndarray:
    """The angle in degrees between spectra along their last axis; see `spectral_cosine`.

    >>> float(spectral_angle([1, 0], [2, 2]).round(6))
    45.0
    """
    return np.degrees(np.arccos(spectral_cosine(a, b)))

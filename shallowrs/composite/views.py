"""What one scene says of a set of places, and how that is read between its pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers


@dataclass(frozen=True)
class View:
    """A scene's depth map at some places. Depths are below the datum, and NaN where there is a flag."""

    depth: Floats
    sigma: Floats
    flags: Integers
    albedo: Floats  # (band, ...), of as many bands as were asked for


def interpolated(layers: Floats, rows: Floats, columns: Floats, width: int = 1) -> Floats:
    """(layer, y, x) images at fractional rows and columns, bilinearly among those neighbours that are not NaN.

    With `width`, a value is the mean of that many pixels a side, as a coarser grid would have it.

    >>> interpolated(np.array([[[1.0, 3.0], [np.nan, np.nan]]]), np.array([0.4]), np.array([0.25]))
    array([[1.5]], dtype=float32)
    """
    height, length = layers.shape[1:]
    flat = layers.reshape(len(layers), -1)
    total, weight = np.zeros((2, len(layers), len(rows)), np.float32)
    for row, down in _taps(rows, height, width):
        for column, across in _taps(columns, length, width):
            values = flat.take(row * length + column, axis=1)
            share = np.isfinite(values) * (down * across)
            total += share * np.nan_to_num(values, copy=False)
            weight += share
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)


def _taps(places: Floats, size: int, width: int) -> list[tuple[Integers, Floats]]:
    """Each pixel that a box of `width` round the places overlaps, and by how much."""
    start = places - (width - 1) / 2
    first = np.floor(start).astype(np.int64)
    part = (start - first).astype(np.float32)
    shares = [1 - part, *[np.ones_like(part)] * (width - 1), part]
    return [(np.clip(first + n, 0, size - 1), share) for n, share in enumerate(shares) if share.any()]

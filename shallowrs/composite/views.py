"""What one scene says of a set of places, and how that is read between its pixels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, plain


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
    from shallowrs.composite.kernels import box_means

    return box_means(plain(layers, np.float32), plain(rows, float), plain(columns, float), width)

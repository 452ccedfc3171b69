"""Names for the arrays that the method passes around, and the robust spread that it uses throughout."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def spread(values: Floats) -> float:
    """The standard deviation that the median absolute deviation implies, so that outliers count for little.

    >>> round(spread(np.array([9.0, 10.0, 11.0, 10.0, 9.0, 11.0, 500.0])), 2)
    1.48
    """
    return 1.4826 * float(np.median(np.abs(values - np.median(values))))


def thinned(pixels: NDArray[Any], most: int) -> NDArray[Any]:
    """At most `most` evenly spaced entries of the last axis."""
    return pixels[..., :: max(1, -(-pixels.shape[-1] // most))]


def pixels_of(image: Floats, where: Mask, most: int) -> Floats:
    """At most `most` evenly spaced (band, pixel) values from within the mask."""
    return within(image, thinned(np.flatnonzero(where), most))


def box_around(where: Mask) -> tuple[slice, slice]:
    """The rows and columns that hold all of a mask, outside which there is nothing to work out; at least one pixel."""
    rows, columns = (np.flatnonzero(where.any(axis=axis)) for axis in (1, 0))
    return (slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)) if rows.size else (slice(1), slice(1))


def within(image: NDArray[Any], where: Mask | Integers) -> NDArray[Any]:
    """`image[..., where]`, several times faster. For a mask that serves again, give its `np.flatnonzero`."""
    return image.reshape(*image.shape[:-2], -1).take(np.flatnonzero(where) if where.dtype == bool else where, axis=-1)


def as_images(values: Sequence[Floats], places: Integers, shape: tuple[int, ...]) -> Floats:
    """(layer, y, x) images that hold (layer, pixel) values at flat places, and else NaN: the reverse of `within`."""
    images = np.full((len(values), math.prod(shape)), np.nan, np.float32)
    for image, layer in zip(images, values, strict=True):
        image[places] = layer
    return images.reshape(-1, *shape)


def plain(values: NDArray[Any], dtype: DTypeLike) -> NDArray[Any]:
    """Contiguous and writable, so that one compiled form of a kernel serves every caller."""
    return np.require(values, dtype, ["C", "W"])


def flattened(image: Floats) -> Floats:
    """For a kernel that takes one pixel at a time."""
    return plain(image, np.float32).ravel()


def per_band(values: Floats, like: Floats) -> Floats:
    """A value per band, shaped and typed to combine with pixels whose first axis is the band."""
    return np.asarray(values, like.dtype).reshape(-1, *[1] * (like.ndim - 1))

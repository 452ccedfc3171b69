"""A scene as the eye would see it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from shallowrs.bathymetry import Bands
from shallowrs.bathymetry.arrays import Floats, flattened

TRUE_COLOUR_ATTRIBUTES = {"long_name": "the scene in red, green and blue, stretched for the eye; 0 is no data"}


@dataclass(frozen=True)
class Stretch:
    """From a scene's values to a screen's."""

    chosen: list[int]  # the bands that stand for red, green and blue
    low: Floats
    high: Floats

    @classmethod
    def of(cls, like: Floats, bands: Bands) -> Stretch:
        chosen = bands.blue_green_red[::-1]
        pixels = like[chosen].reshape(3, -1)
        pixels = pixels[:, np.isfinite(pixels).all(axis=0)]
        low, high = np.percentile(pixels, [0.5, 99.5], axis=1) if pixels.size else (np.zeros(3), np.ones(3))
        return cls(chosen, *(limit.astype(np.float32)[:, None, None] for limit in (low, high)))

    def __call__(self, pixels: Floats) -> Floats:
        """(RGB, y, x) from 0 to 1, or NaN. The root brightens the water."""
        scaled = (pixels[self.chosen] - self.low) / np.maximum(self.high - self.low, 1e-12)
        return np.sqrt(np.clip(0.01 + scaled, 0, 1))

    def as_bytes(self, pixels: Floats) -> NDArray[np.uint8]:
        """As a product's `true_colour` holds it."""
        from shallowrs.bathymetry.kernels.pixels import stretch_to_bytes

        colours, spans = np.empty((3, *pixels.shape[1:]), np.uint8), np.maximum(self.high - self.low, 1e-12)
        for band, low, span, colour in zip(self.chosen, self.low.flat, spans.flat, colours, strict=True):
            stretch_to_bytes(flattened(pixels[band]), low, span, colour.ravel())
        return colours

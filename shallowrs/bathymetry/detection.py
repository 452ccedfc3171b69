"""Whether a bottom is seen in a pixel at all."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, spread, thinned
from shallowrs.bathymetry.deep_water import MURK_LEFT

JOINED_SIGMAS = 2.0  # beside a sea bed, less will do than in the open sea
SEDIMENT_SPREAD = 0.015  # of the brightest bottom: the water over a reef is never quite that which was measured
WATER_BLUE = 0.8  # over green, of the ways in which water varies


@dataclass(frozen=True)
class Faintest:
    """The least signs of a bottom that count beside a sea bed, in green's units."""

    green: float
    lack_of_blue: float

    @classmethod
    def of(cls, green: Floats, blue: Floats | None, brightest: float, noise: float) -> Faintest:
        """From what is left of bottomless water when the local sea is taken off; or else from green's `noise`."""
        noises = [noise, noise]
        if green.size:
            noises = [
                spread(thinned(values, 100_000))
                for values in (green, green if blue is None else WATER_BLUE * green - blue)
            ]
        green_limit, blue_limit = (max(JOINED_SIGMAS * found, SEDIMENT_SPREAD * brightest) for found in noises)
        return cls(green_limit, blue_limit)

    def passed(self, green: Floats, blue: Floats | None, murk: Floats) -> Mask:
        """Weed and coral take blue out of the sea's own light, even where they are no brighter than it is in green."""
        doubt = np.float32(MURK_LEFT) * murk
        least = np.maximum(self.green, doubt)
        bright = (green > least) | ((green < -least) & (murk > 2 * least))  # murk can outshine a dark bottom
        if blue is None:
            return bright
        return bright | (np.float32(WATER_BLUE) * green - blue > np.maximum(self.lack_of_blue, doubt))

"""What each band of a scene is used for, decided from its wavelength alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.errors import InputError

# Bands between two edges are averaged into one channel, over which water attenuates about equally.
# Beyond 720 nm water hides the bottom within half a metre.
CHANNEL_EDGES_NM = (400, 460, 520, 585, 625, 690, 720)


@dataclass(frozen=True)
class Bands:
    """The bands that the method reads: those that see the bottom, by wavelength, then NIR and SWIR if any.

    Every index but `scene_indices` counts in that order.

    >>> bands = Bands.of([665, 560, 492, 833, 945])
    >>> bands.scene_indices, bands.visible, bands.green, bands.nir
    ((2, 1, 0, 3), 3, 1, 3)
    """

    scene_indices: tuple[int, ...]
    wavelengths: tuple[float, ...]
    visible: int  # how many bands see the bottom
    blue: int | None
    green: int
    red: int
    nir: int | None
    swir: int | None

    @classmethod
    def of(cls, wavelengths_nm: Sequence[float] | Floats) -> Bands:
        every = np.asarray(wavelengths_nm, float)
        visible = [int(i) for i in np.argsort(every) if CHANNEL_EDGES_NM[0] <= every[i] < CHANNEL_EDGES_NM[-1]]
        infrared = [_nearest(every, 835, 735, 1100), _nearest(every, 1610, 1500, 2400)]
        chosen = visible + [index for index in infrared if index is not None]
        used = every[chosen]
        green, red = _nearest(used, 560, 520, 585), _nearest(used, 660, 600, 690)
        if green is None or red is None:
            raise InputError(
                "bathymetry needs a green band (520-585 nm) and a red one (600-690 nm), and the scene's are at "
                + ", ".join(f"{wavelength:g}" for wavelength in every[:20])
                + " nm",
                fix="Check `wavelengths_nm`",
            )
        blue, swir = _nearest(used, 490, 400, 520), _nearest(used, 1610, 1500, 2400)
        nir = _nearest(used, 835, 735, 1100)
        if nir is None:  # SWIR shows land and glint as well
            nir, swir = swir, None
        return cls(tuple(chosen), tuple(used.tolist()), len(visible), blue, green, red, nir, swir)

    @property
    def visible_nm(self) -> Floats:
        return np.array(self.wavelengths[: self.visible])

    @property
    def blue_green_red(self) -> list[int]:
        """Green stands in for a missing blue."""
        return [self.green if self.blue is None else self.blue, self.green, self.red]

    @cached_property
    def channels(self) -> list[list[int]]:
        """The bands that make up each channel."""
        which = np.digitize(self.visible_nm, CHANNEL_EDGES_NM)
        return [np.flatnonzero(which == channel).tolist() for channel in np.unique(which)]

    def channel_of(self, band: int) -> int:
        return next(channel for channel, members in enumerate(self.channels) if band in members)

    def to_channels(self, values: Floats) -> Floats:
        """Average the first axis from bands to channels. Where they are the same, this is no copy."""
        if len(self.channels) == self.visible:
            return values[: self.visible]
        return np.stack([sum(values[band] for band in members) / len(members) for members in self.channels])

    def covariance_of_channels(self, covariance: Floats) -> Floats:
        return self.to_channels(self.to_channels(covariance).T)


def _nearest(wavelengths: Floats, wanted: float, shortest: float, longest: float) -> int | None:
    within = np.flatnonzero((wavelengths >= shortest) & (wavelengths < longest))
    return int(within[np.argmin(np.abs(wavelengths[within] - wanted))]) if within.size else None

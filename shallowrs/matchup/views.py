"""A sensor's views of one site."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from shallowrs.geometry import Geometry

if TYPE_CHECKING:
    import xarray as xr

OVERPASS_GAP = np.timedelta64(20, "m")  # a multi-angle sensor follows a site for minutes; an orbit takes a hundred
DAYS_PER_YEAR = 365.2425
_WEATHER = ("water_vapour_cm", "ozone_cm_atm")


@dataclass(frozen=True, eq=False)
class Views:
    """`reflectance` and its spatial `deviation` over the site are on (view, band); NaN is missing."""

    row: np.ndarray  # of the table that the views came from, from 0
    time: np.ndarray
    geometry: Geometry
    bands: tuple[str, ...]
    wavelength: np.ndarray  # nm, NaN if unknown
    reflectance: np.ndarray
    deviation: np.ndarray
    water_vapour_cm: np.ndarray | None = None  # columns above the site, by view; NaN or None where unknown
    ozone_cm_atm: np.ndarray | None = None

    @classmethod
    def of(cls, observations: xr.Dataset) -> Views:
        """From what `shallowrs.readers.observations.read_observations` returns."""
        angles = (observations[name].values for name in ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth"))
        return cls(
            row=np.arange(observations.sizes["observation"]),
            time=observations["time"].values,
            geometry=Geometry.of(*angles),
            bands=tuple(map(str, observations["band"].values)),
            wavelength=observations["wavelength"].values,
            reflectance=observations["reflectance"].values,
            deviation=observations["deviation"].values,
            **{name: observations[name].values for name in _WEATHER if name in observations},
        )

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, index: Any) -> Views:
        return replace(
            self,
            row=self.row[index],
            time=self.time[index],
            geometry=self.geometry[index],
            reflectance=self.reflectance[index],
            deviation=self.deviation[index],
            **{name: column[index] for name in _WEATHER if (column := getattr(self, name)) is not None},
        )

    def in_bands(self, bands: list[str]) -> Views:
        """The same views with only these bands, in this order."""
        index = [self.bands.index(band) for band in bands]
        return replace(
            self,
            bands=tuple(bands),
            wavelength=self.wavelength[index],
            reflectance=self.reflectance[:, index],
            deviation=self.deviation[:, index],
        )

    @property
    def complete_bands(self) -> np.ndarray:
        """Which bands nearly every view has. The values left in a band that often saturates are not typical."""
        return (self.reflectance > 0).sum(axis=0) >= 0.9 * len(self)

    @cached_property
    def days(self) -> np.ndarray:
        """Time as days since 1970."""
        return (self.time - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")

    @cached_property
    def overpass(self) -> np.ndarray:
        """The number of each view's overpass, from 0 in order of time."""
        order = np.argsort(self.time, kind="stable")
        number = np.zeros(len(self), dtype=np.int64)
        number[order[1:]] = np.cumsum(np.diff(self.time[order]) > OVERPASS_GAP)
        return number


def time_of(years: ArrayLike) -> np.ndarray:
    """From years since 1970, as trends count them; NaT for NaN."""
    return np.round(np.multiply(years, DAYS_PER_YEAR * 86_400)).astype("datetime64[s]")


def spread_sample(count: int, most: int) -> np.ndarray:
    """The indices of at most `most` of `count` things, the same every time. Even steps could beat with an orbit."""
    return np.arange(count) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))

"""Parameters given by the user, in place of fitted ones."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.bands import Bands
from shallowrs.errors import InputError

ByWavelength = Mapping[float, float]
NEAR_NM = 3.0
SIGNALS = (
    "land_threshold",
    "deep_water_signal",
    "noise",
    "brightest_bottom",
    "darkest_bottom",
    "water_signal",
    "shelf_signal",
    "clipped_by",
)
MOST_REFLECTANCE = 2.0


@dataclass(frozen=True)
class Parameters:
    """What is None is fitted, and so is any band that a mapping leaves out. The manual describes each."""

    smoothing: int | None = None
    land_threshold: float | None = None
    glint_slope: ByWavelength | None = None
    deep_water_signal: ByWavelength | None = None
    noise: ByWavelength | None = None
    water_type: float | None = None
    attenuation: ByWavelength | None = None
    sand_red_to_green: float | None = None
    brightest_bottom: ByWavelength | None = None
    darkest_bottom: ByWavelength | None = None
    colour_freedom: ByWavelength | None = None
    water_signal: ByWavelength | None = None
    turbidity: float | None = None
    shelf_signal: ByWavelength | None = None
    clipped_by: ByWavelength | None = None
    uniform_water: bool | None = None


def with_values(fitted: Floats, given: ByWavelength | None, bands: Bands) -> Floats:
    """A value per visible band, with the given ones in place.

    >>> with_values(np.array([0.1, 0.2, 0.9]), {560: 0.25}, Bands.of([492, 559.8, 665]))
    array([0.1 , 0.25, 0.9 ])
    """
    values = np.array(fitted, float)
    for wavelength, value in (given or {}).items():
        apart = np.abs(bands.visible_nm - wavelength)
        if apart.min() > NEAR_NM:
            choices = ", ".join(f"{known:g}" for known in bands.visible_nm)
            cause = f"`parameters` gives a value at {wavelength:g} nm, where the scene has no band that sees the bottom"
            raise InputError(cause, fix=f"Use one of: {choices}")
        values[np.argmin(apart)] = value
    return values


def with_deviations(covariance: Floats, given: ByWavelength | None, bands: Bands) -> Floats:
    """A covariance with the given standard deviations, and the fitted correlations."""
    fitted = np.sqrt(np.diag(covariance))
    wanted = with_values(fitted, given, bands)
    factor = np.divide(wanted, fitted, out=np.zeros_like(fitted), where=fitted > 0)
    scaled = covariance * np.outer(factor, factor)
    np.fill_diagonal(scaled, wanted**2)
    return scaled


def check_reflectances(given: Parameters) -> None:
    """Raise if a signal is in the file's stored numbers, though the scene is scaled to reflectance."""
    for name in SIGNALS:
        value = getattr(given, name) or 0
        largest = max(value.values() if isinstance(value, Mapping) else [value], key=abs)
        if abs(largest) > MOST_REFLECTANCE:
            cause = f"`{name}` is {largest:g}, and the scene's values are reflectances of 0 to 1"
            raise InputError(cause, fix="Give it as a reflectance, after `scene.scale` and `scene.offset`")


def check_wavelengths(given: Parameters, bands: Bands) -> None:
    """Raise if a value is given for a band that the scene lacks."""
    for value in vars(given).values():
        if isinstance(value, Mapping):
            with_values(np.zeros(bands.visible), value, bands)

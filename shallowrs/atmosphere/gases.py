"""Sunlight above the atmosphere, and its absorption by gases.

The band model and ozone's coefficients are SPECTRL2's (Bird and Riordan, 1984, through pvlib). Its other
coefficients are too coarse for an imaging spectrometer, so they are derived here, nanometre by nanometre,
from the direct beam of the ASTM G173-03 reference spectra.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from shallowrs.atmosphere.model import Bands, Conditions
from shallowrs.atmosphere.molecules import rayleigh_thickness, relative_pressure

# Wavelength in nm: absorption per cm-atm.
_OZONE: dict[float, float] = {
    **{300: 10.0, 305: 4.8, 310: 2.7, 315: 1.35, 320: 0.8, 325: 0.38, 330: 0.16, 335: 0.075, 340: 0.04, 345: 0.019},
    **{350: 0.007, 360: 0.0, 440: 0.0, 450: 0.003, 470: 0.009, 480: 0.014, 490: 0.021, 500: 0.03, 510: 0.04},
    **{520: 0.048, 530: 0.063, 540: 0.075, 550: 0.085, 570: 0.12, 593: 0.119, 610: 0.12, 630: 0.09, 656: 0.065},
    **{667.6: 0.051, 690: 0.028, 710: 0.018, 740: 0.01, 767.5: 0.005, 780: 0.0},
}
# The atmosphere of the reference spectra.
_AIR_MASS, _WATER_CM, _OZONE_CM_ATM = 1.5, 1.42, 0.34
# Where no gas but ozone absorbs to speak of, so that what dims the beam is air and aerosol.
_WINDOWS_NM = [400, 460, 490, 555, 610, 675, 752, 779, 865, 1040, 1240, 1555, 1625, 2140]
# Where oxygen, carbon dioxide or methane absorbs more than water does.
_MIXED_GAS_BANDS_NM = [(560, 585), (625, 635), (685, 692), (757, 773), (1050, 1080), (1245, 1285), (1565, 1680)]
_MIXED_GAS_BANDS_NM += [(1998, 2085), (2190, 2330)]
_WATER_SCALE_HEIGHT_M = 2000.0
# Altitude in m: the share of ozone below it.
_OZONE_PROFILE = {0: 0.0, 10_000: 0.08, 15_000: 0.2, 20_000: 0.42, 25_000: 0.67, 30_000: 0.85, 40_000: 0.98, 60_000: 1}


@dataclass(frozen=True)
class _BandModel:
    """Optical thickness grows in proportion to a weak absorber's amount, and more slowly once lines saturate."""

    strength: float
    saturation: float

    def thickness(self, amount: np.ndarray) -> np.ndarray:
        return self.strength * amount / (1 + self.saturation * amount) ** 0.45

    def amount(self, thickness: np.ndarray) -> np.ndarray:
        amounts = np.append(0, np.geomspace(1e-5, 1e6, 1000))
        return np.interp(thickness, self.thickness(amounts), amounts)


_WATER, _MIXED_GASES = _BandModel(0.2385, 20.07), _BandModel(1.41, 118.93)


@dataclass(frozen=True, eq=False)
class ReferenceSpectra:
    """Irradiance at 1 AU in W m-2 um-1, and absorption per cm of water, cm-atm of ozone and air mass."""

    wavelengths: np.ndarray
    irradiance: np.ndarray
    water: np.ndarray
    ozone: np.ndarray
    mixed_gases: np.ndarray


@cache
def reference_spectra() -> ReferenceSpectra:
    from pvlib.spectrum import get_reference_spectra

    table = get_reference_spectra().loc[310:2600]
    wavelengths, irradiance = table.index.to_numpy(dtype=float), table["extraterrestrial"].to_numpy()
    ozone = np.interp(wavelengths, list(_OZONE), list(_OZONE.values()))
    thickness = -np.log(np.maximum(table["direct"].to_numpy() / irradiance, 1e-30))
    thickness -= _AIR_MASS * (rayleigh_thickness(wavelengths) + _OZONE_CM_ATM * ozone)
    aerosol = np.interp(wavelengths, _WINDOWS_NM, np.interp(_WINDOWS_NM, wavelengths, thickness))
    gas = np.where(wavelengths > _WINDOWS_NM[1], np.maximum(thickness - aerosol, 0), 0)
    mixed = np.any([(wavelengths >= low) & (wavelengths <= high) for low, high in _MIXED_GAS_BANDS_NM], axis=0)
    water = _WATER.amount(gas * ~mixed) / (_AIR_MASS * _WATER_CM)
    return ReferenceSpectra(wavelengths, 1000 * irradiance, water, ozone, _MIXED_GASES.amount(gas * mixed) / _AIR_MASS)


def gas_transmittance(conditions: Conditions, height_m: float = 0.0) -> np.ndarray:
    """At the reference wavelengths, from the sun down to a height above the ground and up again to the sensor."""
    heights = np.array([0.0, height_m, conditions.sensor_height_m])
    altitudes = conditions.ground_altitude_m + heights

    def crossed(above: np.ndarray) -> float:
        return above[1] / conditions.sun_cosine + (above[1] - above[2]) / conditions.view_cosine

    water = conditions.water_vapour_cm * crossed(np.exp(-heights / _WATER_SCALE_HEIGHT_M))
    ozone_above = 1 - np.interp(altitudes, list(_OZONE_PROFILE), list(_OZONE_PROFILE.values()))
    ozone = conditions.ozone_cm_atm * crossed(ozone_above / ozone_above[0])
    air = crossed(relative_pressure(altitudes))
    return slant_transmittance(water, ozone, air)


def slant_transmittance(water_cm: ArrayLike, ozone_cm_atm: ArrayLike, air_mass: ArrayLike) -> np.ndarray:
    """Of the amounts along a path, which broadcast; the reference wavelengths are a new last axis."""
    spectra = reference_spectra()
    water, ozone, air = (np.asarray(amount)[..., None] for amount in (water_cm, ozone_cm_atm, air_mass))
    absorbed = _WATER.thickness(spectra.water * water) + _MIXED_GASES.thickness(spectra.mixed_gases * air)
    return np.exp(-absorbed - spectra.ozone * ozone)


def band_transmittance(bands: Bands, conditions: Conditions) -> np.ndarray:
    """Of water vapour and the mixed gases, from sun to ground to sensor: low in an absorption band."""
    return bands.average(reference_spectra().wavelengths, gas_transmittance(replace(conditions, ozone_cm_atm=0.0)))

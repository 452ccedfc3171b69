"""The atmosphere that needs nothing but Python: air, aerosol and gases, from an aircraft or from orbit."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from shallowrs.atmosphere.gases import gas_transmittance, reference_spectra
from shallowrs.atmosphere.model import Bands, Conditions, Optics
from shallowrs.atmosphere.scattering import Scattering, scatter

# Scattering is smooth in wavelength: it is solved at these and interpolated.
_SOLVED_NM = np.array([310, 350, 390, 443, 495, 550, 670, 860, 1240, 1650, 2250, 2600], dtype=float)
_SCATTERERS_SCALE_HEIGHT_M = 4000.0


class BuiltinAtmosphere:
    """Polarised multiple scattering with band-model absorption, from 350 to 2500 nm.

    >>> green = Bands(np.array([550.0]), np.array([5.0]))
    >>> flight = Conditions(sun_zenith=40, sensor_altitude_m=3000, aerosol="maritime")
    >>> BuiltinAtmosphere().optics(green, flight, aot550=0.1).spherical_albedo.round(2)
    array([0.1])
    """

    aot550_nodes = (0.0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5)

    def optics(self, bands: Bands, conditions: Conditions, aot550: float) -> Optics:
        path, ground, trapped = bands.average(reference_spectra().wavelengths, _spectra(conditions, aot550))
        return Optics(path, ground, trapped / ground)


def diffuse_shares(bands: Bands, conditions: Conditions, aot550: float) -> np.ndarray:
    """On (down or up, band): the scattered share of the light on the ground, and of the ground's at the sensor.

    Other models do not give these, and borrow them from this one.
    """
    nodes = BuiltinAtmosphere.aot550_nodes
    below, weight = divmod(float(np.interp(aot550, nodes, np.arange(len(nodes)))), 1)
    shares = np.zeros((2, len(_SOLVED_NM)))
    for index, part in ((int(below), 1 - weight), (int(below) + 1, weight)):
        if part > 1e-9:
            solved = _solved(conditions, nodes[index])
            shares += part * np.array([solved.diffuse_down, solved.diffuse_up])
    return np.exp([np.interp(np.log(bands.centres), np.log(_SOLVED_NM), row) for row in np.log(shares.clip(1e-9))])


@lru_cache(maxsize=512)
def _solved(conditions: Conditions, aot550: float) -> Scattering:
    return scatter(_SOLVED_NM, conditions, aot550)


@lru_cache(maxsize=128)
def _spectra(conditions: Conditions, aot550: float) -> np.ndarray:
    """Path radiance, ground radiance, and the latter times spherical albedo, at the reference wavelengths."""
    from scipy.interpolate import PchipInterpolator

    reference = reference_spectra()
    solved = _solved(conditions, aot550)
    terms = np.log([solved.path_reflectance, solved.transmittance, solved.spherical_albedo])
    path, transmittance, albedo = np.exp(
        PchipInterpolator(np.log(_SOLVED_NM), terms, axis=1)(np.log(reference.wavelengths))
    )
    white = reference.irradiance * conditions.sun_cosine / np.pi / conditions.sun_distance_au**2
    ground = white * transmittance * gas_transmittance(conditions)
    # Path light turns back before the ground, so it crosses less gas: take the median height at which it does.
    above_sensor = np.exp(-conditions.sensor_height_m / _SCATTERERS_SCALE_HEIGHT_M)
    turning_height = -_SCATTERERS_SCALE_HEIGHT_M * np.log((1 + above_sensor) / 2)
    return np.array([white * path * gas_transmittance(conditions, turning_height), ground, ground * albedo])

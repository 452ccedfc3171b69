"""Simulated targets at sea, as a sensor with a known fault sees them.

The light is not put together as a calibration models it: the sky is brighter towards the sun, the wind differs from
one target to the next, glint is dimmed by the whole air along its path, and field spectra err.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shallowrs.atmosphere import Bands, BuiltinAtmosphere, Conditions
from shallowrs.atmosphere.aerosols import aerosol_named
from shallowrs.atmosphere.molecules import rayleigh_thickness
from shallowrs.atmosphere.sea_surface import fresnel, sun_glint

BANDS = Bands(np.arange(400.0, 881, 15), np.full(33, 10.0))
FLIGHT = Conditions(50, 180, sensor_altitude_m=3000, aerosol="maritime")
AOT550, WIND_M_S = 0.1, 4.0
GAIN = 1.08 + 0.25 * np.exp(-(BANDS.centres - 400) / 50)
_KNOTS_NM = (400, 450, 490, 560, 620, 680, 720, 780, 900)
# Reflectance of the light from under the surface, at those wavelengths.
WATERS = {
    "blue": (0.02, 0.019, 0.015, 0.005, 0.0011, 0.0006, 0.0002, 0.0001, 0.0),
    "shelf": (0.01, 0.013, 0.016, 0.012, 0.003, 0.002, 0.0008, 0.0003, 0.0001),
    "green": (0.005, 0.008, 0.012, 0.019, 0.008, 0.006, 0.003, 0.0008, 0.0003),
    "bloom": (0.004, 0.005, 0.008, 0.014, 0.006, 0.005, 0.004, 0.0008, 0.0003),
    "turbid": (0.012, 0.022, 0.034, 0.055, 0.045, 0.036, 0.024, 0.012, 0.005),
}


def water_reflectance(name: str) -> np.ndarray:
    from scipy.interpolate import PchipInterpolator

    return PchipInterpolator(_KNOTS_NM, WATERS[name])(BANDS.centres)


def simulate_sea_targets(
    names: Sequence[str] = ("blue", "shelf", "green", "bloom"),
    views: Sequence[tuple[float, float]] | None = None,
    flight: Conditions = FLIGHT,
    seed: int = 0,
) -> list[tuple[np.ndarray, np.ndarray, Conditions]]:
    """Each target's measured radiance, field spectrum and conditions. `views` are zeniths and azimuths."""
    random, found = np.random.default_rng(seed), []
    air, haze = rayleigh_thickness(BANDS.centres), AOT550 * aerosol_named(flight.aerosol).extinction_at(BANDS.centres)
    for name, (zenith, azimuth) in zip(names, views or [(0.0, 0.0)] * len(names), strict=True):
        seen = replace(flight, view_zenith=zenith, view_azimuth=azimuth)
        below = 1 - np.exp(-seen.sensor_height_m / np.array([8000.0, 2000.0]))
        direct = np.exp(-(air / 2 + haze) / seen.sun_cosine - (below[0] * air / 2 + below[1] * haze) / seen.view_cosine)
        towards_sun = -np.sin(np.radians(zenith)) * np.cos(np.radians(azimuth - seen.sun_azimuth))
        sky = fresnel(zenith) * (1 - np.exp(-(0.4 * air + 0.6 * haze * (1 + towards_sun)) / seen.sun_cosine))
        glint = sun_glint(seen, WIND_M_S * random.lognormal(0, 0.2)) * direct
        truth = water_reflectance(name)
        radiance = BuiltinAtmosphere().optics(BANDS, seen, AOT550).radiance(truth + sky + glint)
        field = truth * random.normal(1, 0.03) + random.normal(0, 0.0001, len(BANDS))
        found.append((radiance / GAIN * random.normal(1, 0.003, len(BANDS)), field, seen))
    return found

"""The sun and the sky as the sea's surface mirrors them, in reflectance."""

from __future__ import annotations

import numpy as np

from shallowrs.atmosphere.model import Conditions
from shallowrs.geometry.angles import great_circle

REFRACTIVE_INDEX = 1.34


def fresnel(incidence: float) -> float:
    """The share of unpolarised light that flat water reflects, at an angle in degrees.

    >>> round(fresnel(0), 4), round(fresnel(60), 3)
    (0.0211, 0.061)
    """
    outside, n = np.cos(np.radians(incidence)), REFRACTIVE_INDEX
    inside = np.sqrt(1 - (1 - outside**2) / n**2)
    across, along = (outside - n * inside) / (outside + n * inside), (n * outside - inside) / (n * outside + inside)
    return float(across**2 + along**2) / 2


def sun_glint(conditions: Conditions, wind_speed_m_s: float) -> float:
    """Under the direct beam alone, from Cox and Munk's wave slopes without regard to the wind's direction.

    >>> [round(sun_glint(Conditions(zenith), 5), 4) for zenith in (0, 30, 50)]
    [0.1845, 0.0199, 0.0002]
    """
    sun, view = conditions.sun_cosine, conditions.view_cosine
    between = great_circle(
        conditions.sun_zenith, conditions.sun_azimuth, conditions.view_zenith, conditions.view_azimuth
    )
    incidence = float(between) / 2
    tilt_cosine = (sun + view) / (2 * np.cos(np.radians(incidence)))  # of the facet that sends the sun to the sensor
    slope_variance = 0.003 + 0.00512 * wind_speed_m_s
    facets = np.exp(-(tilt_cosine**-2 - 1) / slope_variance) / slope_variance
    return float(fresnel(incidence) * facets / (4 * sun * view * tilt_cosine**4))

"""Whether a table's view azimuths are the wrong way round.

Some products give the direction in which the sensor looks, not that in which it is seen from the ground, and a
relative azimuth is counted from either side. The mistake exchanges forward scatter and backscatter.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shallowrs.brdf.fit import Brdf, fit_brdf, robust_sigma
from shallowrs.geometry import Geometry

LEAST_VIEWS = 30


def azimuth_misfit(geometry: Geometry, reflectance: np.ndarray, brdf: Brdf | None = None) -> float:
    """The scatter of `reflectance` (view, band) about a BRDF, over that with every view turned by 180 degrees.

    Well over 1, the table is reversed; it is 1 where the views are too few to tell. `brdf` has a band for each
    column. Without one, Snyder's model is fitted each way round.
    """
    return typical_misfit(misfit_by_band(geometry, reflectance, brdf))


def misfit_by_band(geometry: Geometry, reflectance: np.ndarray, brdf: Brdf | None = None) -> np.ndarray:
    """NaN in a band with too few views."""
    turned = replace(geometry, view_azimuth=geometry.view_azimuth + 180)
    return _scatter(geometry, reflectance, brdf) / _scatter(turned, reflectance, brdf)


def typical_misfit(by_band: np.ndarray) -> float:
    known = by_band[np.isfinite(by_band)]
    return float(np.median(known)) if known.size else 1.0


def _scatter(geometry: Geometry, reflectance: np.ndarray, brdf: Brdf | None) -> np.ndarray:
    """By band, whatever the sensor's gain."""
    modelled = (brdf or fit_brdf(geometry, reflectance)).at(geometry)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = [band[np.isfinite(band)] for band in np.log(reflectance / modelled).T]
    return np.array(
        [max(robust_sigma(band - np.median(band)), 1e-6) if len(band) >= LEAST_VIEWS else np.nan for band in logs]
    )

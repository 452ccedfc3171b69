"""Keep the views that are whole, distinct, not too oblique and clear, and count why the others go."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.brdf import BrdfModel, get_model
from shallowrs.brdf.fit import fit_band, robust_sigma
from shallowrs.matchup.views import DAYS_PER_YEAR, Views

REASONS = ("fill", "duplicate", "zenith", "deviation", "outlier")
WINDOW_NM = 865.0  # free of gas absorption, and with little haze
LEAST_DEVIATION = 0.03
# A patchy site deviates under a clear sky too. Its clearest tenth of views shows by how much.
TEXTURE_QUANTILE, TEXTURE_FACTOR = 0.1, 1.5
LEAST_OUTLIER = 0.02  # a view this close to its neighbours is no cloud, however quiet the sensor
LEAST_VIEWS_FOR_OUTLIERS = 30


@dataclass(frozen=True, eq=False)
class Screened:
    """The views that are kept. Each dropped view is counted under the first of `REASONS` that applies."""

    views: Views
    dropped: tuple[int, ...]
    cloud_band: str
    max_deviation: float
    blanked: int  # values of kept views that were outliers in their own band alone
    outlier_run: np.ndarray  # the times of the longest run of overpasses whose every view has an outlier

    @property
    def read(self) -> int:
        return len(self.views) + sum(self.dropped)

    def account(self) -> str:
        """What became of the views, in words."""
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in zip(REASONS, self.dropped, strict=True) if count)
        return f"{len(self.views):,} of {self.read:,} views kept" + (f"; dropped: {reasons}" if reasons else "")


def screen(
    views: Views,
    bands: list[str] | None = None,
    *,
    max_zenith: float = 70.0,
    cloud_wavelength_nm: float = WINDOW_NM,
    max_deviation: float | None = None,
    outlier_sigmas: float = 5.0,
) -> Screened:
    """Screen `views` for use in `bands` (default: all), which are the bands of the result.

    Clouds show in the band nearest `cloud_wavelength_nm` as a spatial deviation above `max_deviation` of the
    reflectance, or as a reflectance far from a robust BRDF fit of the sensor's own views. Infinity turns either off.

    `max_zenith` is in degrees, of sun and view alike, and `max_deviation` is a share. Assumes an even site that is
    clear in most views.
    """
    bands = list(bands or views.bands)
    views = replace(views, reflectance=np.where(views.reflectance > 0, views.reflectance, np.nan))
    cloud_band = _cloud_band(views, bands, cloud_wavelength_nm)
    cloud = views.bands.index(cloud_band)
    dropped = []

    def drop(unfit: np.ndarray) -> Views:
        dropped.append(int(unfit.sum()))
        return views[~unfit]

    has_values = np.isfinite(views.in_bands(bands).reflectance).any(axis=1) & np.isfinite(views.reflectance[:, cloud])
    views = drop(np.isnat(views.time) | ~np.isfinite(views.geometry.angles).all(axis=0) | ~has_values)
    views = drop(_repeats(views))
    views = drop(np.maximum(views.geometry.sun_zenith, views.geometry.view_zenith) > max_zenith)
    deviation = views.deviation[:, cloud] / views.reflectance[:, cloud]
    limit = _deviation_limit(deviation) if max_deviation is None else max_deviation
    views = drop(deviation > limit)
    judged, outlying = views, _outliers(views, cloud, outlier_sigmas)
    views = drop(outlying).in_bands(bands)

    stray = np.zeros(views.reflectance.shape, dtype=bool)
    for index, band in enumerate(bands):
        stray[:, index] = band != cloud_band and _outliers(views, index, outlier_sigmas)
    views = replace(views, reflectance=np.where(stray, np.nan, views.reflectance))
    outlying[~outlying] = stray.any(axis=1)
    return Screened(views, tuple(dropped), cloud_band, limit, int(stray.sum()), _longest_run(judged, outlying))


def _longest_run(views: Views, outlying: np.ndarray) -> np.ndarray:
    """Clouds come and go. Outliers that last are a step in the sensor or the site, which screening would hide."""
    first_view = np.unique(views.overpass, return_index=True)[1]
    spoilt = np.bincount(views.overpass, weights=~outlying) == 0
    runs = np.flatnonzero(np.diff(spoilt, prepend=False, append=False)).reshape(-1, 2)
    start, stop = max(runs, key=np.ptp, default=(0, 0))
    return views.time[first_view[start:stop]]


def _cloud_band(views: Views, bands: list[str], wavelength_nm: float) -> str:
    """Of the bands that are nearly as complete as those in use, the nearest to a wavelength."""
    filled = np.isfinite(views.reflectance).sum(axis=0)
    in_use = np.isin(views.bands, bands)
    distance = np.nan_to_num(np.abs(views.wavelength - wavelength_nm), nan=np.inf)
    distance[np.isinf(distance) & ["nir" in band.lower() for band in views.bands]] = 0
    patchy = filled < 0.9 * filled[in_use].max()
    return views.bands[np.lexsort((-filled, ~in_use, distance, patchy))[0]]


def _repeats(views: Views) -> np.ndarray:
    """Views with the time, to the second, and the angles, to a hundredth of a degree, of an earlier one."""
    keys = np.column_stack([views.days * 86_400, *(angle * 100 for angle in views.geometry.angles)]).round()
    repeated = np.ones(len(views), dtype=bool)
    repeated[np.unique(keys.astype(np.int64), axis=0, return_index=True)[1]] = False
    return repeated


def _deviation_limit(deviation: np.ndarray) -> float:
    known = deviation[deviation > 0]
    texture = np.quantile(known, TEXTURE_QUANTILE) if len(known) >= LEAST_VIEWS_FOR_OUTLIERS else 0.0
    return max(LEAST_DEVIATION, TEXTURE_FACTOR * float(texture))


def _outliers(views: Views, band: int, sigmas: float) -> np.ndarray:
    """Against Snyder's model plus a trend in time, so that neither geometry nor drift is taken for a cloud."""
    values, geometry, snyder = views.reflectance[:, band], views.geometry, get_model("snyder")
    known = np.isfinite(values)
    if known.sum() < LEAST_VIEWS_FOR_OUTLIERS or np.isinf(sigmas):
        return np.zeros(len(views), dtype=bool)
    terms = snyder.terms_at(geometry.sun_zenith, geometry.view_zenith, geometry.relative_azimuth)
    terms = np.vstack([terms, (views.days - views.days.mean()) / DAYS_PER_YEAR])
    drifting = BrdfModel("drifting", (*snyder.parameters, "drift"), snyder.terms)
    fitted = drifting.reflectance(terms, fit_band(drifting, terms, values))
    residual = np.abs(values - fitted) / np.maximum(fitted, 0.1 * np.median(values[known]))
    limit = np.inf
    for _ in range(2):  # many clouds widen the first estimate of the spread
        limit = max(sigmas * robust_sigma(residual[residual <= max(limit, np.nanmedian(residual))]), LEAST_OUTLIER)
    return residual > limit

"""The water vapour and ozone over the site at each view."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.atmosphere.gases import slant_transmittance
from shallowrs.matchup.site_spectrum import SiteSpectrum, narrow_band
from shallowrs.matchup.views import DAYS_PER_YEAR, Views

USUAL_OZONE_CM_ATM = 0.3
_WATER_BAND_NM, _WINDOW_NM = (897.0, 915.0), (850.0, 890.0)
# Tables give no widths. By centre, these are those of MERIS and OLCI, of MODIS, and of POLDER.
_WATER_BAND_WIDTHS_NM = {900.0: 10.0, 905.0: 30.0, 910.0: 20.0}
_SLANT_WATER_CM = np.linspace(0, 7, 71) ** 2
_SEASON_DAYS = 15.0
# One sigma of the logarithm of the amount, common to all views.
_KNOWN_DOUBT, _STATED_DOUBT, _GUESSED_DOUBT = 0.25, 0.35, 1.0


@dataclass(frozen=True, eq=False)
class WaterVapour:
    """`columns` has, for each table, the cm above the site at each view."""

    columns: list[np.ndarray]
    doubt: float
    source: str


def water_vapour(
    tables: Sequence[Views], compared: Sequence[Sequence[str]], site: SiteSpectrum, stated_cm: float | None = None
) -> WaterVapour:
    """From the best that there is. A view without its own takes that of the other views of its season."""
    given = [_column(views.water_vapour_cm, views) for views in tables]
    if _any(given):
        return WaterVapour(by_season(tables, given), _KNOWN_DOUBT, "from the tables' own column")
    if stated_cm is not None:
        return WaterVapour([np.full(len(views), stated_cm) for views in tables], _STATED_DOUBT, "as the spec states")
    # A fault in a compared band would pass for weather, so those serve only when no other does.
    for barred in (compared, [()] * len(tables)):
        found = [retrieve_water_vapour(views, site, bands) for views, bands in zip(tables, barred, strict=True)]
        if _any(found):
            return WaterVapour(
                by_season(tables, found), _KNOWN_DOUBT, "from the absorption that a band near 900 nm shows"
            )
    column = site.water / typical_air_mass(tables)
    return WaterVapour([np.full(len(views), column) for views in tables], _GUESSED_DOUBT, "as in the site's spectrum")


def ozone(tables: Sequence[Views]) -> list[np.ndarray]:
    given = [_column(views.ozone_cm_atm, views) for views in tables]
    return by_season(tables, given) if _any(given) else [np.full(len(views), USUAL_OZONE_CM_ATM) for views in tables]


def typical_air_mass(tables: Sequence[Views]) -> float:
    return float(np.mean([np.median(views.geometry.air_mass) for views in tables]))


def retrieve_water_vapour(views: Views, site: SiteSpectrum, barred: Sequence[str] = ()) -> np.ndarray:
    """In cm, from a band near 900 nm over the nearest window band; NaN without such a pair."""
    usable = views.complete_bands & ~np.isin(views.bands, barred)
    wet, dry = (
        np.flatnonzero(usable & (views.wavelength >= low) & (views.wavelength <= high))
        for low, high in (_WATER_BAND_NM, _WINDOW_NM)
    )
    if not (wet.size and dry.size):
        return np.full(len(views), np.nan)
    pair = [wet[0], dry[np.argmax(views.wavelength[dry])]]
    passed = slant_transmittance(_SLANT_WATER_CM, 0, 0)
    wet_nm, dry_nm = views.wavelength[pair]
    width = _WATER_BAND_WIDTHS_NM[min(_WATER_BAND_WIDTHS_NM, key=lambda centre: abs(centre - wet_nm))]
    absorbing, window = (passed @ site.weights(band) for band in (narrow_band(wet_nm, width), narrow_band(dry_nm)))
    if not np.isfinite(absorbing + window).all():
        return np.full(len(views), np.nan)
    measured = np.divide(*views.reflectance[:, pair].T)
    return np.interp(-measured, -absorbing / window, _SLANT_WATER_CM, right=np.nan) / views.geometry.air_mass


def by_season(tables: Sequence[Views], columns: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Gaps filled with the mean of what any table knows about that day of the year."""
    days = [(views.days % DAYS_PER_YEAR).astype(int) for views in tables]
    day, value = np.concatenate(days), np.concatenate(columns)
    known, year = np.isfinite(value), np.arange(366)
    apart = np.abs((year[:, None] - year + 183) % 366 - 183)
    nearness = np.exp(-0.5 * (apart / _SEASON_DAYS) ** 2)
    usual = nearness @ np.bincount(day[known], value[known], 366) / (nearness @ np.bincount(day[known], None, 366))
    return [np.where(np.isfinite(column), column, usual[when]) for column, when in zip(columns, days, strict=True)]


def _column(values: np.ndarray | None, views: Views) -> np.ndarray:
    return np.full(len(views), np.nan) if values is None else np.where(values > 0, values, np.nan)


def _any(columns: Sequence[np.ndarray]) -> bool:
    """Whether some table knows it for most of its views."""
    return any(np.isfinite(column).mean() > 0.5 for column in columns)

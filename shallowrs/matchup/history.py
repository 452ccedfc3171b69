"""The ratio through time: what the two sensors share is the site's, and what they do not is theirs.

Couples pair any date with any other, so they hold whatever the site, or the reference, did in between. Each sensor's
views, less what their geometry explains, make a monthly record. The difference of the two records is free of the site.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.brdf import Brdf
from shallowrs.matchup.ratios import LEAST_YEARS_FOR_DRIFT
from shallowrs.matchup.tally import Tally
from shallowrs.matchup.trends import Monthly, Trend, fit_trend
from shallowrs.matchup.views import DAYS_PER_YEAR, Views, spread_sample

SAME_TIME_DAYS = 31.0
# How far a term may move the logarithm, in overpasses' noise. Where both explain a change, geometry goes first.
_GEOMETRY_FREEDOM, _TIME_FREEDOM = 10.0, 1.0
_OVERPASSES_FOR_GEOMETRY, _MOST_VIEWS_FITTED = 30, 20_000
_SOLSTICE_TO_NEW_YEAR_DAYS = 10


@dataclass(frozen=True, eq=False)
class History:
    """Of one band, in logarithms and in years since 1970."""

    sensor: Monthly  # with the site, about its own mean
    reference: Monthly
    ratio: Monthly  # in the months that both saw, about the ratio
    trend: Trend
    is_separated: bool  # false where `trend` is the sensor's and the site's together
    correction: float  # to add to the couples' mean, for the two sides' different dates
    uncertainty: float  # of the corrected mean; or, with no months in common, of the site's change in between
    gap_years: float  # between the two sides' mean dates, where that could not be corrected
    epoch: float
    seasonal: float  # the RMS of the ratio's cycle through the year

    @property
    def followed(self) -> Monthly:
        """The series that `trend` is of."""
        return self.ratio if self.is_separated else self.sensor

    @property
    def stepped(self) -> float:
        """The RMS by which the steps take the ratio from its mean."""
        if not self.trend.steps:
            return 0.0
        series = self.followed
        levels = replace(self.trend, slope=0.0).at(series.years, self.epoch)
        return float(np.sqrt(series.mean(levels**2)))

    def beyond(self, sampling: float) -> float:
        """What `uncertainty` adds to that of the couples' own overpasses, whose noise the monthly records share."""
        return self.uncertainty if self.gap_years else float(np.sqrt(np.maximum(self.uncertainty**2 - sampling**2, 0)))

    def who_stepped(self) -> list[str]:
        """For each step, `sensor` or `reference`: the one whose own record shows more of it."""
        times = [step.years for step in self.trend.steps]
        if not self.is_separated:
            return ["sensor"] * len(times)
        own, other = (fit_trend(record, times).steps for record in (self.sensor, self.reference))
        return ["sensor" if abs(a.size) >= abs(b.size) else "reference" for a, b in zip(own, other, strict=True)]


def trace_history(tally: Tally, method: int, band: int, brdf: Brdf, max_days: float | None = None) -> History:
    """`brdf` has the one band that stands for this one.

    Follows one band of both sensors month by month, to tell the ratio's drift and steps from the site's own changes.
    Times are in years, and changes are relative. Assumes that the site changes alike for both.
    """
    sides = (tally.sensor, tally.reference)
    years = [views.days / DAYS_PER_YEAR for views in sides]
    couples, totals = zip(
        *(sums[:, method, band, :2].T for sums in (tally.sensor_sums, tally.reference_sums)), strict=True
    )
    own, other = (Monthly.of(t, anomalies(v, band, brdf), v.overpass) for t, v in zip(years, sides, strict=True))
    if not couples[0].any():
        return History(own, other, own[:0], Trend(), False, 0.0, np.nan, 0.0, np.nan, np.nan)
    with np.errstate(invalid="ignore"):
        means = [total / count - total.sum() / count.sum() for total, count in zip(totals, couples, strict=True)]
    by_couples = [Monthly.of(t, mean, v.overpass) for t, mean, v in zip(years, means, sides, strict=True)]
    epoch, reference_epoch = (float(np.average(t, weights=count)) for t, count in zip(years, couples, strict=True))

    correction, uncertainty, gap = 0.0, 0.0, 0.0
    simultaneous = max_days is not None and max_days <= SAME_TIME_DAYS
    ratio = by_couples[0] if simultaneous else own - other
    trend = fit_trend(ratio)
    if not simultaneous and ratio.can_be_fitted:
        coupled = [np.average(r.at(t), weights=n) for r, t, n in zip((own, other), years, couples, strict=True)]
        level, epoch = ratio.mean(ratio.value), ratio.mean(ratio.years)
        correction, uncertainty, ratio = level - coupled[0] + coupled[1], trend.level_uncertainty, ratio.shifted(-level)
    elif not simultaneous:
        gap = abs(epoch - reference_epoch)
        uncertainty = gap * _site_trend_at_most(fit_trend(own, ()), fit_trend(other, ()))

    is_separated = ratio.shows_drift or not own.shows_drift
    if not is_separated:  # the site may have changed by as much as it did under the reference
        trend, site = fit_trend(own), _site_trend_at_most(fit_trend(other, ()))
        trend = replace(
            trend, slope_uncertainty=np.hypot(trend.slope_uncertainty, np.nan_to_num(site, nan=trend.slope))
        )
    return History(own, other, ratio, trend, is_separated, correction, uncertainty, gap, epoch, _seasonal(*by_couples))


def anomalies(views: Views, band: int, brdf: Brdf) -> np.ndarray:
    """The logarithm of each view, less what goes with its geometry: the site's BRDF, and this table's own rest."""
    with np.errstate(invalid="ignore", divide="ignore"):
        logs = np.log(views.reflectance[:, band] / brdf.at(views.geometry)[:, 0])
    known = np.isfinite(logs)
    if not known.any():
        return logs
    logs -= logs[known].mean()
    if len(np.unique(views.overpass[known])) < _OVERPASSES_FOR_GEOMETRY:
        return logs
    some = np.flatnonzero(known)[spread_sample(int(known.sum()), _MOST_VIEWS_FITTED)]
    fitted, overpass = views[some], views.overpass[some]
    by_geometry, years = _geometry_terms(fitted), (fitted.days - fitted.days.mean()) / DAYS_PER_YEAR
    centre = by_geometry.mean(axis=1, keepdims=True)
    # Time is in the fit only so that geometry does not take it up, as under an orbit that drifts.
    free = [np.ones_like(years), *[years] * bool(np.ptp(years) >= LEAST_YEARS_FOR_DRIFT)]
    knots = np.arange(np.floor(years.min()), years.max() + 1)
    by_time = [np.sin(_since_solstice(fitted)), *(np.maximum(1 - np.abs(years - knot), 0) for knot in knots)]
    design = np.array([*(by_geometry - centre), *by_time, *free])
    counts = [len(by_geometry), len(by_time), len(free)]
    stiffness = np.diag(np.repeat([_GEOMETRY_FREEDOM**-2, _TIME_FREEDOM**-2, 1e-12], counts))
    weighted = design / np.bincount(overpass)[overpass]
    amounts = np.linalg.solve(weighted @ design.T + stiffness, weighted @ logs[some])[: len(by_geometry)]
    return logs - amounts @ _geometry_terms(views) + amounts @ centre


def _geometry_terms(views: Views) -> np.ndarray:
    """On (term, view). What is alike on either side of a solstice cannot be told from the sun's height."""
    geometry, season = views.geometry, _since_solstice(views)
    sun, view, azimuth = np.radians([geometry.sun_zenith, geometry.view_zenith, geometry.relative_azimuth])
    along, across = view * np.cos(azimuth), view * np.sin(np.radians(geometry.view_azimuth - geometry.sun_azimuth))
    by_sun = [sun, sun**2, np.cos(season), np.cos(2 * season)]
    return np.array([*by_sun, view**2, along, along**2, along**3, across, sun * along, sun * view**2])


def _since_solstice(views: Views) -> np.ndarray:
    """As an angle round the year."""
    return 2 * np.pi * (views.days + _SOLSTICE_TO_NEW_YEAR_DAYS) / DAYS_PER_YEAR


def _site_trend_at_most(*trends: Trend) -> float:
    """The RMS slope that records of a site with a sensor allow it; NaN if none is long enough."""
    known = np.array(
        [(t.slope, t.slope_uncertainty + 1e-9) for t in trends if np.isfinite(t.slope + t.slope_uncertainty)]
    )
    if not len(known):
        return np.nan
    slopes, sigmas = known.T
    return float(np.hypot(np.average(slopes, weights=sigmas**-2), (sigmas**-2).sum() ** -0.5))


def _seasonal(by_sensor: Monthly, by_reference: Monthly) -> float:
    """From the couples, dated by each side. The site's seasons enter the two with opposite signs, and so cancel."""
    if not (by_sensor.can_be_fitted and by_reference.can_be_fitted):
        return np.nan
    cycles = []
    both = np.intersect1d(by_sensor.month % 12, by_reference.month % 12)
    for series in (by_sensor, by_reference):
        design = np.column_stack([np.ones(len(series)), *[series.years - series.years.mean()] * series.shows_drift])
        rest = series.value - design @ np.linalg.lstsq(design, series.value, rcond=None)[0]
        groups = [rest[series.month % 12 == month] for month in both]
        freedom = sum(len(group) - 1 for group in groups)
        if len(both) < 3 or freedom < 3:
            return np.nan
        noise = sum(len(group) * group.var() for group in groups) / freedom
        cycles.append(([group.mean() for group in groups], [noise / len(group) for group in groups]))
    cycle, noise = np.mean(cycles, axis=0)
    return float(np.sqrt(max(cycle.var(ddof=1) - noise.mean() / 2, 0)))

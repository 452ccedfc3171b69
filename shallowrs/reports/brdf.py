"""The report of a BRDF fit, parts of which a matchup's report shows too."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from shallowrs.brdf import SiteBrdf
from shallowrs.brdf.site import COVERED_WITHIN
from shallowrs.matchup import Screened
from shallowrs.matchup.screening import REASONS
from shallowrs.matchup.views import spread_sample
from shallowrs.reports.blocks import Picture, Section, Table, label, png_of
from shallowrs.reports.panels import POLAR_AXES, THUMBNAIL_WIDTH, HalfDisc, half_discs, panel_grid

MOST_POINTS = 6000
MOST_BANDS_DRAWN = 3


def sections_and_thumbnail(site: SiteBrdf, main_band: str) -> tuple[list[Section], bytes]:
    shown = site.in_bands([main_band if main_band in site.bands else site.bands[0]])
    figure, (disc,) = half_discs(1, 1, site.geometry.view_zenith.max(), THUMBNAIL_WIDTH)
    _draw_surface(disc, shown, 0, float(np.median(site.geometry.sun_zenith)))
    section = Section(f"The fit: {site.brdf.model.name}", [fit_table(site), surfaces(shown), _residuals(shown)])
    return [section], png_of(figure)


def fit_table(site: SiteBrdf) -> Table:
    ranges, views = site.ranges(), np.isfinite(site.reflectance).sum(axis=0)
    rows = [
        [band, views[at], percent(site.residual_rms[at]), *site.brdf.coefficients[at]]
        + [f"{ends[at, 0]:.0f} to {ends[at, 1]:.0f}" for ends in ranges.values()]
        for at, band in enumerate(site.bands)
    ]
    columns = ["band", "views", "residual", *site.brdf.model.parameters, *ranges]
    caption = (
        "The residual is the RMS error on overpasses that were left out of the fit. The fit is good for these ranges "
        f"of angle, within {COVERED_WITHIN:g} degrees of a view that it was made from."
    )
    return Table([column.replace("_", " ") for column in columns], rows, caption)


def surfaces(site: SiteBrdf) -> Picture:
    from matplotlib.ticker import MaxNLocator

    bands, suns = min(len(site.bands), MOST_BANDS_DRAWN), np.quantile(site.geometry.sun_zenith, [0.1, 0.5, 0.9])
    figure, discs = half_discs(bands, len(suns), site.geometry.view_zenith.max())
    for disc, (band, sun) in zip(discs, product(range(bands), suns), strict=True):
        disc.colour_scale(_draw_surface(disc, site, band, sun), (1.12, 0.2, 0.06, 0.85), ticks=MaxNLocator(3))
    caption = f"Modelled reflectance under a high, a middle and a low sun (the star). {POLAR_AXES}"
    return Picture.of(figure, f"{caption} Dots are fitted views under a similar sun.", wide=True)


def screening_section(tables: Mapping[str, Screened]) -> Section:
    rows = [
        [name, kept.read, *kept.dropped, len(kept.views), kept.cloud_band, percent(kept.max_deviation), kept.blanked]
        for name, kept in tables.items()
    ]
    caption = (
        "Each dropped view is counted under its first reason. Deviation and outliers are judged in the cloud band; "
        "a value that is an outlier in another band is blanked there alone."
    )
    columns = ["table", "read", *REASONS, "kept", "cloud band", "deviation limit", "values blanked"]
    return Section("Screening", [Table(columns, rows, caption)], folded=True)


def percent(fraction: float, sign: str = "") -> str:
    """
    >>> percent(0.01234), percent(0.001, "+"), percent(float("nan"))
    ('1.23%', '+0.10%', '-')
    """
    return f"{fraction:{sign}.2%}" if np.isfinite(fraction) else "-"


def _draw_surface(disc: HalfDisc, site: SiteBrdf, band: int, sun: float) -> Any:
    geometry = site.geometry
    zenith, azimuth = np.linspace(0, min(disc.rim_zenith, 85), 50)[:, None], np.linspace(0, 180, 91)
    reflectance = site.brdf.reflectance(sun, zenith, azimuth)[..., band]
    filled = disc.sheet.contourf(*disc.place(azimuth, zenith), reflectance, levels=16, cmap="cividis")
    near = np.flatnonzero(np.abs(geometry.sun_zenith - sun) < 3)
    dots = geometry[near[spread_sample(len(near), 300)]]
    disc.sheet.plot(*disc.place(dots.relative_azimuth, dots.view_zenith), ".", color="white", ms=1)
    if sun <= disc.rim_zenith:
        disc.sheet.plot(*disc.place(0, sun), "*", color="orangered", ms=11, zorder=3)
    disc.frame(f"{label(site.bands[band])}, sun at {sun:.0f}°")
    return filled


def _residuals(site: SiteBrdf) -> Picture:
    some = spread_sample(len(site.geometry), MOST_POINTS)
    figure, (panels,) = panel_grid(3, columns=3, gaps=(0.2, 0), sharey=True)
    for axes, name in zip(panels, ("sun_zenith", "view_zenith", "relative_azimuth"), strict=True):
        axes.plot(getattr(site.geometry, name)[some], 100 * site.residual[some, 0], ".", ms=2, alpha=0.4)
        axes.axhline(0, color="black", lw=0.8)
        axes.set_xlabel(f"{name.replace('_', ' ')} (degrees)")
    panels[0].set_ylabel("residual (%)")
    caption = f"Residuals in {site.bands[0]}, each from a fit without its overpass. A pattern is what the model lacks."
    return Picture.of(figure, caption, wide=True)

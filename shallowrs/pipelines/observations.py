"""What BRDF fits and matchups both do with a table of observations."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from shallowrs.brdf import SiteBrdf
from shallowrs.brdf.azimuths import misfit_by_band
from shallowrs.errors import suggest
from shallowrs.matchup import Screened, Views, screen
from shallowrs.matchup.screening import REASONS
from shallowrs.matchup.views import spread_sample
from shallowrs.pipelines.job import Run
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.numbers import any_number
from shallowrs.specs.observations import Screening

_VIEWS_FOR_AZIMUTHS = 2000


def find_band(wanted: str, bands: Sequence[str], wavelength: np.ndarray, field: str, owner: str, run: Run) -> str:
    """The band that a spec names: as written, in another spelling, or by its wavelength."""
    centre = any_number(wanted)
    for found in (
        [band for band in bands if band == wanted],
        [band for band in bands if key(band) == key(wanted)],
        [band for band, nm in zip(bands, wavelength, strict=True) if centre and abs(nm - centre) <= 0.5],
    ):
        if len(found) == 1:
            return found[0]
    raise run.error(field, f"{owner} has no band '{wanted}'", suggest(wanted, bands))


def screened_by(screening: Screening, views: Views, bands: list[str] | None) -> Screened:
    words: dict[object, Any] = {"auto": None, "off": math.inf}
    return screen(
        views,
        bands,
        max_zenith=screening.max_zenith,
        cloud_wavelength_nm=screening.cloud_wavelength_nm,
        max_deviation=words.get(screening.max_deviation, screening.max_deviation),
        outlier_sigmas=words.get(screening.outlier_sigmas, screening.outlier_sigmas),
    )


def screening_metrics(screened: Screened, prefix: str = "") -> dict[str, int]:
    dropped = {f"{prefix}dropped.{reason}": count for reason, count in zip(REASONS, screened.dropped, strict=True)}
    return {f"{prefix}views_read": screened.read, f"{prefix}views_kept": len(screened.views)} | dropped


def residuals_in_words(site: SiteBrdf) -> str:
    by_band = zip(site.bands, site.residual_rms, strict=True)
    listed = ", ".join(f"{band} {rms:.1%}" if np.isfinite(rms) else f"{band} unknown" for band, rms in by_band)
    known = np.isfinite(site.residual_rms).any()
    return f"By band: {listed}." if known else "The fit has too few overpasses to leave any out."


def own_azimuth_misfit(site: SiteBrdf) -> np.ndarray:
    """By band, of the table that a BRDF was fitted on. It takes two more fits, so a product keeps it."""
    if site.azimuth_misfit is not None:
        return site.azimuth_misfit
    some = spread_sample(len(site.geometry), _VIEWS_FOR_AZIMUTHS)
    return misfit_by_band(site.geometry[some], site.reflectance[some])


def last_time(views: Views) -> str | None:
    """The time of a product that sums up a series: that of its newest view."""
    return f"{views.time.max().astype('datetime64[s]')}Z" if len(views) else None

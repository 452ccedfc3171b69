"""The bands' responses and the site's spectra, checked against the bands and against each other."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from shallowrs.atmosphere.gases import reference_spectra
from shallowrs.matchup import band_reflectance
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.matchup.inputs import Sensor
from shallowrs.specs.matchup import MatchupSpec

SIDES = ("sensor", "reference")
_NAMING_SLACK_NM = 5.0  # a band is named by its nominal centre, which may be this or a third of its width off
_FAR_APART = 0.15  # of the wavelength: two bands that differ by more are not each other's counterpart

Arrays = tuple[np.ndarray, np.ndarray]


@dataclass(frozen=True, eq=False)
class Spectral:
    """`responses` is by side, then band. `in_bands` has each spectrum as it is given, on (side, spectrum, band)."""

    responses: list[list[Arrays]]
    spectra: list[Arrays]
    in_bands: np.ndarray


def load_spectral(spec: MatchupSpec, sensors: Sequence[Sensor], run: Run) -> Spectral | None:
    """None where the spec asks for no adjustment. A library gives all its spectra."""
    if not spec.site_spectra:
        return None
    responses = [[_arrays(run.load(getattr(band, f"{side}_response"))) for band in spec.bands] for side in SIDES]
    for at in range(len(spec.bands)):
        _check_responses(at, [side[at] for side in responses], sensors, run)
    sunlight = reference_spectra().wavelengths, reference_spectra().irradiance
    spectra, seen = [], []
    for at, source in enumerate(spec.site_spectra):
        wavelengths, library = _arrays(run.load(source).transpose(..., "wavelength"))
        for values in np.atleast_2d(library):
            spectra.append((wavelengths, values))
            seen.append([[band_reflectance(spectra[-1], each, sunlight) for each in side] for side in responses])
            if (uncovered := ~(np.array(seen[-1]) > 0).all(axis=0)).any():
                name = spec.bands[int(uncovered.argmax())].name
                cause = f"the spectrum ({wavelengths[0]:g}-{wavelengths[-1]:g} nm) does not cover the band '{name}'"
                raise run.error(f"site_spectra.{at}", cause, "Give one with values across both its responses")
    return Spectral(responses, spectra, np.swapaxes(seen, 0, 1))


def _arrays(curve: xr.DataArray) -> Arrays:
    return curve["wavelength"].values, curve.values


def _check_responses(at: int, responses: Sequence[Arrays], sensors: Sequence[Sensor], run: Run) -> None:
    """Each against its column's wavelength; where the table names none, against the other side's response."""
    spans = [wavelengths[relative >= relative.max() / 2][[0, -1]] for wavelengths, relative in responses]
    grid = reference_spectra().wavelengths
    for side, sensor, span, other in zip(SIDES, sensors, spans, spans[::-1], strict=True):
        centre, field = sensor.wavelength[at], f"bands.{at}.{side}_response"
        found = f"this response is of a band from {span[0]:.0f} to {span[1]:.0f} nm"
        if abs(span.mean() - centre) > max(_NAMING_SLACK_NM, np.ptp(span) / 3):
            cause = f"{found}, and the {side}'s '{sensor.bands[at]}' is at {centre:g} nm"
            raise run.error(field, cause, f"Give that band's response, or correct its wavelength under `{side}.bands`")
        if np.isnan(centre) and abs(span.mean() / other.mean() - 1) > _FAR_APART:
            cause = f"{found}, and the one that it is compared with of one from {other[0]:.0f} to {other[1]:.0f} nm"
            raise run.error(field, cause, f"Check both files, or state the band's wavelength under `{side}.bands`")
        if span[0] < grid[0] or span[1] > grid[-1]:
            raise run.error(field, found, f"Bands can be adjusted between {grid[0]:g} and {grid[-1]:g} nm")

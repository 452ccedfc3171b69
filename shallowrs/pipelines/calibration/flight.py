"""What the sensor saw and how: its bands, its scene, and where the sun stood."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.atmosphere import Bands, Conditions, sun_position
from shallowrs.atmosphere.sun import sun_distance
from shallowrs.errors import InputError
from shallowrs.pipelines.cross_calibration import apply_ratio
from shallowrs.pipelines.job import Run
from shallowrs.readers.scenes.lazy import take_bands
from shallowrs.readers.tables.units import radiance_factor
from shallowrs.specs.calibration import CalibrationSpec
from shallowrs.store.georeference import bounds_in_degrees

LOWEST_SUN_ZENITH = 85.0
_WIDEST_ASSUMED_NM = 50.0


@dataclass(frozen=True, eq=False)
class Flight:
    """`conditions` has the geometry at `time`, and default air. `place` is latitude and longitude."""

    bands: Bands
    scene: xr.DataArray | None
    conditions: Conditions
    time: datetime | None
    place: tuple[float, float] | None
    radiance_factor: float  # for the radiance files that give no units
    notes: tuple[str, ...]

    def only(self, kept: np.ndarray) -> Flight:
        """With the bands of a mask."""
        scene = (
            self.scene if self.scene is None or kept.all() else take_bands(self.scene, np.flatnonzero(kept).tolist())
        )
        return replace(self, bands=Bands(self.bands.centres[kept], self.bands.fwhm[kept]), scene=scene)

    def conditions_at(self, time: datetime | None, field: str, run: Run) -> Conditions:
        if time is None or time == self.time:
            return self.conditions
        if self.place is None:
            raise run.error(field, "a time needs a place", "Set `acquisition.latitude` and `longitude`")
        return under_sun(self.conditions, time, self.place, field, run)


def open_flight(spec: CalibrationSpec, run: Run) -> Flight:
    notes: list[str] = []
    try:
        factor = radiance_factor(spec.radiance_units) if spec.radiance_units else 1.0
    except InputError as error:
        raise run.error("radiance_units", error.cause, error.fix) from None
    scene = _open_scene(spec, run)
    bands = _bands(spec, scene, run, notes)
    known = {} if scene is None else scene.attrs
    time = spec.acquisition.time or (
        datetime.fromisoformat(known["time"]) if known.get("time") and not known.get("time_precision") else None
    )
    place = _place(spec, scene)
    flight = Flight(bands, scene, _geometry(spec, known, time, place, run, notes), time, place, factor, tuple(notes))
    low, high = spec.range_nm or (0, np.inf)
    wanted = (bands.centres >= low) & (bands.centres <= high)
    if not wanted.any():
        raise run.error(
            "range_nm", "no band lies in it", f"They span {bands.centres.min():g} to {bands.centres.max():g} nm"
        )
    return flight.only(wanted)


def same_bands(wavelengths: np.ndarray, bands: Bands) -> np.ndarray:
    """For each band, the index of the wavelength that is its centre, or -1."""
    distance = np.abs(bands.centres[:, None] - wavelengths)
    return np.where(distance.min(axis=1) <= np.maximum(bands.fwhm / 4, 0.5), distance.argmin(axis=1), -1)


def _open_scene(spec: CalibrationSpec, run: Run) -> xr.DataArray | None:
    if spec.scene is None:
        return None
    source, stated = spec.scene, run.finder.locate(spec.scene).source.options()
    if spec.radiance_units and "radiance_units" not in stated and stated.get("units") != "dn":
        source = source.model_copy(update={"radiance_units": spec.radiance_units})
    scene = run.load(source)
    if scene.attrs["units"] == "reflectance":
        fix = "Give the sensor's radiance; a level-1 delivery or a calibration product gives it with `units: radiance`"
        raise run.error("scene", "holds reflectance, and a calibration works on radiance", fix)
    return apply_ratio(scene, spec.cross_calibration, run)


def _bands(spec: CalibrationSpec, scene: xr.DataArray | None, run: Run, notes: list[str]) -> Bands:
    if scene is not None:
        table = scene
    else:
        first = spec.targets[0].radiance
        source = spec.bands or (first[0] if isinstance(first, tuple) else first)
        assert source is not None
        table = run.load(source)
    centres = table["wavelength"].values.astype(float)
    fwhm = np.full_like(centres, np.nan) if scene is None and not spec.bands else table["fwhm"].values.astype(float)
    if not np.all(fwhm > 0):
        gaps = np.abs(centres[:, None] - centres)
        spacing = np.where(gaps > 0, gaps, np.inf).min(axis=1).clip(max=_WIDEST_ASSUMED_NM)
        fwhm = np.where(fwhm > 0, fwhm, spacing)
        notes.append(
            f"Band widths were not given: they are taken as the bands' spacing, up to {_WIDEST_ASSUMED_NM:g} nm."
        )
    return Bands(centres, fwhm)


def _place(spec: CalibrationSpec, scene: xr.DataArray | None) -> tuple[float, float] | None:
    if spec.acquisition.latitude is not None and spec.acquisition.longitude is not None:
        return spec.acquisition.latitude, (spec.acquisition.longitude + 180) % 360 - 180
    if scene is None or not (bounds := bounds_in_degrees(scene.to_dataset(name="scene"))):
        return None
    west, south, east, north = bounds
    return (south + north) / 2, (west + (east - west) % 360 / 2 + 180) % 360 - 180


def _geometry(
    spec: CalibrationSpec,
    known: dict,
    time: datetime | None,
    place: tuple[float, float] | None,
    run: Run,
    notes: list[str],
) -> Conditions:
    """The spec's angles come first, then the spec's time, then the scene's angles, then the scene's time."""
    given = spec.acquisition
    names = ["view_zenith", "view_azimuth"] + ([] if given.time and place else ["sun_zenith", "sun_azimuth"])
    angles: dict[str, Any] = {name: float(known[name]) for name in names if known.get(name) is not None}
    angles |= given.model_dump(include={"sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth"}, exclude_none=True)
    conditions = Conditions(0.0, ground_altitude_m=given.ground_altitude_m, sensor_altitude_m=given.sensor_altitude_m)
    if given.sensor_altitude_m is None:
        notes.append("No `acquisition.sensor_altitude_m` was given: the sensor is taken to be in orbit.")
    if "sun_zenith" not in angles:
        if not (time and place):
            fix = "Set `time`, `latitude` and `longitude`, or `sun_zenith`"
            raise run.error("acquisition", "the sun's position is not known", fix)
        conditions = under_sun(conditions, time, place, "acquisition.time", run)
    elif time:
        azimuth = sun_position(time, *place).azimuth if place else 0.0
        conditions = replace(conditions, sun_azimuth=azimuth, sun_distance_au=sun_distance(time))
    else:
        notes.append(
            "No time was given: the sun is taken to be at its mean distance, which moves the gain by up to 3%."
        )
    conditions = replace(conditions, **angles)
    if not (0 <= conditions.sun_zenith <= LOWEST_SUN_ZENITH and abs(conditions.view_zenith) < 90):
        raise run.error("scene", "its sun or view zenith angle is too low for a calibration", "Check `acquisition`")
    return conditions


def under_sun(conditions: Conditions, time: datetime, place: tuple[float, float], field: str, run: Run) -> Conditions:
    sun = sun_position(time, *place)
    if sun.zenith > LOWEST_SUN_ZENITH:
        where = f"{time:%H:%M} UTC, {place[0]:.2f} N, {place[1]:.2f} E"
        cause = f"the sun's elevation is {90 - sun.zenith:.0f} degrees at {where}"
        raise run.error(field, cause, "Check that the time is UTC, and that a longitude west is negative")
    return replace(conditions, sun_zenith=sun.zenith, sun_azimuth=sun.azimuth, sun_distance_au=sun.distance_au)

"""RadCalNet's days as targets: the ground's reflectance, its place, and the air that was measured over it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import xarray as xr

from shallowrs.atmosphere import Conditions
from shallowrs.pipelines.calibration.flight import Flight, under_sun
from shallowrs.pipelines.job import Run
from shallowrs.readers.spectra.radcalnet import at_time
from shallowrs.specs.calibration import CalibrationSpec, TargetSpec

_DOBSON_PER_CM_ATM = 1000.0


@dataclass(frozen=True, eq=False)
class Station:
    """A site at the moment of an overpass. `spectrum` has its uncertainty as `deviation`."""

    spectrum: xr.DataArray
    conditions: Conditions
    aot550: float
    aot550_uncertainty: float
    time: datetime


def open_station(target: TargetSpec, flight: Flight, field: str, run: Run) -> Station:
    assert target.radcalnet is not None
    day, time = _day(target, field, run), target.time or flight.time
    if time is None:
        raise run.error(field, "a RadCalNet day needs the time of the overpass", "Set the target's `time`")
    then = at_time(day, time.isoformat(), run.path_of(target.radcalnet))
    air = [float(then[name]) for name in ("aot550", "water_vapour_cm", "ozone_du")]
    if not np.isfinite(air).all():
        raise run.error(field, f"the file has no atmosphere at {time:%H:%M} UTC", "Give it as a plain `reflectance`")
    ground = float(day.attrs["altitude_m"])
    if (flight.conditions.sensor_altitude_m or np.inf) < ground + 1:
        raise run.error(field, f"the site, at {ground:g} m, is above the sensor", "Check `sensor_altitude_m`")
    place = day.attrs["latitude"], day.attrs["longitude"]
    conditions = replace(
        under_sun(flight.conditions, time, place, f"{field}.time", run),
        ground_altitude_m=ground,
        water_vapour_cm=air[1],
        ozone_cm_atm=air[2] / _DOBSON_PER_CM_ATM,
    )
    spectrum = then["reflectance"].assign_coords(deviation=then["reflectance_uncertainty"])
    return Station(spectrum, conditions, air[0], float(np.nan_to_num(then["aot550_uncertainty"])), time)


def placed_by_station(spec: CalibrationSpec, run: Run) -> CalibrationSpec:
    """What `acquisition` leaves out of its place, and without a scene of its time, is the first station's."""
    for at, target in enumerate(spec.targets):
        if target.radcalnet:
            site, given = _day(target, f"targets.{at}", run).attrs, spec.acquisition
            if not (spec.scene or given.time or target.time):
                raise run.error(
                    f"targets.{at}", "a RadCalNet day needs the time of the overpass", "Set the target's `time`"
                )
            known = {} if given.latitude is not None else {name: site[name] for name in ("latitude", "longitude")}
            known["ground_altitude_m"] = given.ground_altitude_m or site["altitude_m"]
            known["time"] = given.time or (None if spec.scene else target.time)
            return spec.model_copy(update={"acquisition": given.model_copy(update=known)})
    return spec


def under_station_air(spec: CalibrationSpec, flight: Flight, run: Run) -> CalibrationSpec:
    """What the atmospheres leave out is that of the station nearest in time."""
    stations = [open_station(t, flight, f"targets.{at}", run) for at, t in enumerate(spec.targets) if t.radcalnet]
    if not stations:
        return spec
    nearest = min(stations, key=lambda station: abs(station.time - (flight.time or station.time)))
    skies = []
    for sky in spec.atmospheres:
        known = {
            name: getattr(nearest.conditions, name)
            for name in ("water_vapour_cm", "ozone_cm_atm")
            if getattr(sky, name) is None
        }
        if sky.aot550 is None and not sky.retrieve_from:
            known |= {"aot550": nearest.aot550, "aot550_uncertainty": nearest.aot550_uncertainty}
        skies.append(sky.model_copy(update=known))
    return spec.model_copy(update={"atmosphere": tuple(skies) if isinstance(spec.atmosphere, tuple) else skies[0]})


def _day(target: TargetSpec, field: str, run: Run) -> xr.Dataset:
    assert target.radcalnet is not None
    day = run.load(target.radcalnet)
    if day.attrs["level"] != "surface":
        cause = "this is RadCalNet's reflectance at the top of the atmosphere, and a target needs the ground's"
        raise run.error(f"{field}.radcalnet", cause, "Give the same day's .input file")
    return day

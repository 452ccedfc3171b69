"""The tide of each scene, from what a spec's `tide:` names."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from pyproj import Geod, Transformer

from shallowrs.pipelines.job import Run
from shallowrs.pipelines.steps import step
from shallowrs.readers.tides import level_at
from shallowrs.specs.tide import HIGHEST_TIDE_M, NO_DATUM, UNNAMED_DATUM, Tide

FAR_GAUGE_KM = 50.0


@dataclass(frozen=True)
class Sighting:
    """When and where a scene was taken."""

    field: str  # of the spec, for an error to name
    time: str | None  # None unless the time of day is known
    place: tuple[float, float] | None  # longitude and latitude of its centre

    @classmethod
    def of(cls, scene: xr.DataArray, field: str) -> Sighting:
        time = None if scene.attrs.get("time_precision") else scene.attrs.get("time")
        if scene.rio.crs is None:
            return cls(field, time, None)
        centre = scene.rio.transform() @ (scene.sizes["x"] / 2, scene.sizes["y"] / 2)
        place = Transformer.from_crs(scene.rio.crs, "EPSG:4326", always_xy=True).transform(*centre)
        return cls(field, time, place)


@dataclass(frozen=True)
class WaterLevel:
    height_m: float  # above the datum
    datum: str

    @property
    def note(self) -> str:
        if self.datum == NO_DATUM:
            return "No tide was given: depths are below the water's level at the time of the image."
        return f"The vertical datum is: {self.datum}. A tide of {self.height_m:.2f} m was taken off every depth."


def water_level(tide: Tide | None, tide_m: float, scene: xr.DataArray, run: Run) -> WaterLevel:
    """Of the one scene of a spec that takes both `tide` and `tide_m`."""
    if tide is None:
        return WaterLevel(tide_m, UNNAMED_DATUM if tide_m else NO_DATUM)
    return WaterLevel(tides_of(tide, [Sighting.of(scene, "scene")], run)[0], tide.datum_name)


@step("Find the tide")
def tides_of(tide: Tide, sightings: Sequence[Sighting], run: Run) -> list[float]:
    """Metres above the datum, to the millimetre."""
    if tide.level_m is not None:
        levels = [tide.level_m] * len(sightings)
    else:
        times = [_time_of(sighting, run) for sighting in sightings]
        levels = _by_gauge(tide, sightings, times, run) if tide.gauge else _by_model(tide, sightings, times, run)
    heights = [round(level - tide.datum_m, 3) for level in levels]
    if wild := [height for height in heights if abs(height) > HIGHEST_TIDE_M]:
        fix = "Give the height of a datum near the water as `tide.datum_m`, or check the gauge's `units`"
        raise run.error("tide", f"the water would be {wild[0]:g} m above the datum", fix)
    return heights


def _time_of(sighting: Sighting, run: Run) -> np.datetime64:
    if not sighting.time:
        cause = "the tide needs the time of day at which the scene was taken, and the file does not say"
        raise run.error(sighting.field, cause, "Add `time:`, such as 2024-01-31T00:37Z")
    return np.datetime64(sighting.time.removesuffix("Z"), "ns")


def _by_gauge(tide: Tide, sightings: Sequence[Sighting], times: list[np.datetime64], run: Run) -> list[float]:
    assert tide.gauge is not None
    record: xr.DataArray = run.load(tide.gauge)
    gauge, scene = record.attrs["place"], next((each.place for each in sightings if each.place), None)
    if gauge and scene and (km := Geod(ellps="WGS84").line_length(*np.transpose([gauge, scene])) / 1000) > FAR_GAUGE_KM:
        said = f"The gauge is {km:,.0f} km from the scene, whose tide may differ from it."
        run.assumptions[str(run.path_of(tide.gauge))].append(said)
    return [level_at(record, time) for time in times]


def _by_model(tide: Tide, sightings: Sequence[Sighting], times: list[np.datetime64], run: Run) -> list[float]:
    """A model is slow to read, so scenes whose centres lie within about a kilometre share one reading."""
    assert tide.directory is not None
    models = run.load(tide.directory)
    cells: dict[tuple[float, ...], list[int]] = {}
    for index, sighting in enumerate(sightings):
        if sighting.place is None:
            raise run.error(sighting.field, "a tide model needs a scene that is on a map", "Use `tide.gauge`")
        cells.setdefault(tuple(round(degrees, 2) for degrees in sighting.place), []).append(index)
    levels: dict[int, float] = {}
    for cell, members in cells.items():
        levels |= zip(members, models.levels(tide.model, *cell, [times[index] for index in members]), strict=True)
    return [levels[index] for index in range(len(sightings))]

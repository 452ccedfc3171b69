"""A composite: one depth map from many scenes of a coast."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, field_validator, model_validator

from shallowrs.specs.base import GateOverride, JobSpec, Model, tidy_name
from shallowrs.specs.bathymetry import Areas, BathymetryParameters, Bottom, TuningOptions
from shallowrs.specs.search import Area, Search
from shallowrs.specs.sources import SceneSource
from shallowrs.specs.tide import HIGHEST_TIDE_M, Tide
from shallowrs.specs.truth import TruthSource


def joined_name(whole: str, part: str) -> str:
    """The name of a product that another is built on.

    >>> joined_name("lizard", "Reef (2016)")
    'lizard.Reef-2016'
    """
    first, second = (
        text.encode()[:most].decode(errors="ignore") for text, most in ((whole, 70), (tidy_name(part), 45))
    )
    return tidy_name(f"{first}.{second}")


class CompositeScene(SceneSource):
    """An image, as a bathymetry job takes it; or a bathymetry product that was made already."""

    tide_m: float | None = Field(None, ge=-HIGHEST_TIDE_M, le=HIGHEST_TIDE_M)
    """The water's height above the datum when it was taken, in place of what `tide` gives."""

    def options(self) -> dict[str, Any]:
        return {name: value for name, value in super().options().items() if name != "tide_m"}


class GridOptions(Model):
    """The composite's pixels. By default they are the first scene's, over `area` if there is one."""

    crs: str | None = None
    """A projected CRS, such as EPSG:32755."""
    pixel_size_m: float | None = Field(default=None, ge=0.1, le=1000)
    """The side of a pixel."""
    position: Literal["first", "median"] = "first"
    """Whose georeferencing is believed. The median of many scenes is nearer the truth than any one."""

    @field_validator("crs")
    @classmethod
    def _projected(cls, crs: str | None) -> str | None:
        from pyproj import CRS
        from pyproj.exceptions import CRSError

        try:
            if crs is None or CRS(crs).is_projected:
                return crs
        except CRSError:
            pass
        raise ValueError(f"'{crs}' is no projected CRS; write one like EPSG:32755")


class Compositing(JobSpec):
    """How scenes are made into a composite."""

    area: Area | None = None
    """[west, south, east, north] in degrees. Scenes are cut to it. Take in some deep water as well as the shallows."""
    search: Search | None = None
    """Find scenes of the `area` in a STAC catalogue."""
    tide: Tide | None = None
    """A gauge or a model for each scene's tide. Without one, depths are below the scenes' mean water level."""
    grid: GridOptions = Field(default_factory=GridOptions)
    """The product's pixels and position."""
    max_shift_m: float = Field(150.0, ge=0, le=5000)
    """How far apart the scenes' georeferencing may be. 0 leaves each where its supplier put it."""
    areas: Areas = Field(default_factory=Areas)
    """For each scene's job: polygons of deep water, of land and of what to leave out."""
    parameters: BathymetryParameters = Field(default_factory=BathymetryParameters)
    """For each scene's job: values to use in place of fitted ones."""
    scene_gates: dict[str, GateOverride] = Field(default_factory=dict)
    """Changes to the gates of each scene's job. A scene that they reject is left out."""

    @model_validator(mode="after")
    def _fits_many_scenes(self) -> Self:
        if self.search and not self.area:
            raise ValueError("a `search` needs an `area`, as [west, south, east, north] in degrees")
        if self.tide and self.tide.level_m is not None:
            raise ValueError("scenes have different tides: give each its `tide_m`, or use a gauge or a model")
        return self


@dataclass(frozen=True)
class Settled:
    """What was learnt of a composite's scenes before its version was named."""

    fields: tuple[str, ...] = ()  # for each of `scenes`, the field of the spec as written that led to it
    found: dict[int, Any] = field(default_factory=dict)  # by its place in `scenes`, what the search said of it
    left_out: dict[str, str] = field(default_factory=dict)  # why, by name
    passed_over: tuple[Any, ...] = ()  # the overpasses that the search did not take
    withdrawn: tuple[str, ...] = ()  # NAME@VERSION of scenes' products


class CompositeSpec(Compositing):
    """One map of depth, its uncertainty and bottom types from many scenes, with no field data."""

    kind: Literal["composite"]
    """The kind of job."""
    scenes: tuple[CompositeScene, ...] = Field((), max_length=1000)
    """Images from any sensors, or bathymetry products. They come before any that `search` finds."""
    bottom: Bottom = Field(default_factory=Bottom)
    """How bottoms are sorted into types."""
    tuning: TuningOptions | None = None
    """Soundings that correct the depths."""
    seatruth: TruthSource | None = None
    """Measured depths that grade the product, and never change it."""

    _settled: Settled = PrivateAttr(default_factory=Settled)

    @model_validator(mode="after")
    def _has_scenes(self) -> Self:
        if not self.scenes and not self.search:
            raise ValueError("give `scenes`, or an `area` and a `search`")
        if (
            not self.tide
            and len({scene.tide_m is None for scene in self.scenes} | ({True} if self.search else set())) > 1
        ):
            raise ValueError("only some scenes have a `tide_m`: give it to all, or add `tide` for the others")
        return self

    @property
    def settled(self) -> Settled:
        return self._settled

    def settling(self, settled: Settled, **fields: Any) -> CompositeSpec:
        spec = self.model_copy(update=fields)
        spec._settled = settled
        return spec

    def outside_versions(self) -> list[str]:
        return [*sorted(self._settled.left_out), *self._settled.withdrawn]

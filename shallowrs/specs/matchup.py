"""The spec of a matchup."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, PositiveFloat, Tag, field_validator, model_validator

from shallowrs.specs.base import LONGEST_NAME, GateOverride, JobSpec, Model, Name, ProductSource, tidy_name
from shallowrs.specs.brdf import BrdfSpec, ModelName, plug_in_versions
from shallowrs.specs.observations import ObservationsSource, Screening
from shallowrs.specs.spectra import ResponseSource, SpectrumSource

_BOX = re.compile(r"box" + r"-(\d{1,3}(?:\.\d{1,3})?)" * 3, re.ASCII)


def _box_limits(method: str) -> tuple[float, float, float] | None:
    """The view zenith, sun zenith and azimuth of a box; None for any other name.

    >>> _box_limits("box-2-2.5-5"), _box_limits("front")
    ((2.0, 2.5, 5.0), None)
    """
    return (float(match[1]), float(match[2]), float(match[3])) if (match := _BOX.fullmatch(method)) else None


def _check_method(method: str) -> str:
    limits = _box_limits(method)
    if method != "front" and not (limits and min(limits) > 0):
        raise ValueError("a method is `front`, or a box such as `box-2-2-5`: view zenith, sun zenith, azimuth")
    return "-".join(["box", *(f"{limit:g}" for limit in limits)]) if limits else method


Method = Annotated[str, AfterValidator(_check_method), Field(examples=["front", "box-2-2-5", "box-5-5-10"])]


class InlineBrdf(Model):
    """A BRDF that is fitted with the matchup, and catalogued as a product of its own."""

    observations: ObservationsSource
    """The site's views, best from a sensor that sees it from many directions."""
    model: ModelName = "snyder"
    """snyder, ross-li, roujean, rpv, or the name of a plug-in."""
    name: Name | None = None
    """The fit's name in the catalogue. The default is the matchup's, followed by -brdf."""


def _form_of_brdf(value: Any) -> str:
    given = value if isinstance(value, dict) else getattr(value, "model_fields_set", ())
    return "earlier fit" if {"path", "catalog"} & set(given) else "inline fit"


class Criterion(Model):
    """How alike the site must look from the two views of a couple."""

    bands: tuple[str, ...] | None = Field(default=None, min_length=1)
    """Bands of the BRDF fit. The default is, for each compared band, the fit's nearest."""
    max_variation: float = Field(default=0.01, gt=0, le=0.25)
    """The greatest change of modelled reflectance in any of those bands, as a fraction: 0.01 is 1%."""


class Nsga2Settings(Model):
    """The genetic solver's settings."""

    population: int = Field(default=100, ge=4, le=10_000)
    """Geometries in each generation."""
    generations: int = Field(default=100, ge=1, le=100_000)
    """Generations for each measurement."""
    seed: int = Field(default=0, ge=0)
    """The same seed gives the same fronts."""


class Matching(Model):
    """How couples are found."""

    method: Method = "front"
    """What makes the product's couples: `front`, or a box of view zenith, sun zenith and azimuth, as `box-2-2-5`."""
    compare: tuple[Method, ...] = Field(default=("box-2-2-5", "box-5-5-10"), max_length=4)
    """Boxes to report beside it. The front always is."""
    solver: Literal["lattice", "nsga2"] = "lattice"
    """What finds the fronts. `nsga2` is the published way; it is thousands of times slower, and less exact."""
    nsga2: Nsga2Settings = Field(default_factory=Nsga2Settings)
    """Settings of the `nsga2` solver."""
    azimuth: Literal["relative", "absolute"] = "relative"
    """`relative` aligns the suns and takes left for right. `absolute` suits a site with a grain, such as dunes."""
    reciprocity: bool = False
    """Let a reference view also count with its sun and sensor exchanged."""
    max_days: PositiveFloat | None = None
    """The longest time between the two views of a couple. The default is no limit."""
    mirror_boxes: bool = False
    """Let boxes also take left of the sun for right of it, as the front does with relative azimuths."""
    limit_boxes: bool = False
    """Drop a box's couples that exceed `max_variation`. By default they are kept, and counted."""

    @model_validator(mode="after")
    def _settings_have_their_solver(self) -> Self:
        if self.nsga2 != Nsga2Settings() and self.solver != "nsga2":
            raise ValueError("`nsga2` settings need `solver: nsga2`")
        return self

    @property
    def boxes(self) -> list[tuple[float, float, float]]:
        return [limits for method in dict.fromkeys([*self.compare, self.method]) if (limits := _box_limits(method))]


class BandPair(Model):
    """A band of the sensor, and the band of the reference that it is compared with."""

    name: Name
    """The band's name in the product."""
    sensor: str
    """The sensor's column, or its wavelength in nm."""
    reference: str
    """The reference's column, or its wavelength in nm."""
    sensor_response: ResponseSource | None = None
    """The sensor's spectral response, for the spectral adjustment."""
    reference_response: ResponseSource | None = None
    """The reference's spectral response, for the spectral adjustment."""
    adjustment_uncertainty: float | None = Field(default=None, ge=0, le=0.5)
    """The spectral adjustment's relative uncertainty, where it is known. The default comes from the site spectra."""


class MatchupSpec(JobSpec):
    """Compare a sensor with a reference over a stable site."""

    kind: Literal["matchup"]
    """Compare two sensors."""
    sensor: ObservationsSource
    """The views of the sensor that is being calibrated: the measurements."""
    reference: ObservationsSource
    """The reference sensor's views of the same site."""
    brdf: Annotated[
        Annotated[InlineBrdf, Tag("inline fit")] | Annotated[ProductSource, Tag("earlier fit")],
        Discriminator(_form_of_brdf),
    ]
    """The site's BRDF: `observations` to fit it on, or the `catalog` entry of an earlier fit."""
    bands: tuple[BandPair, ...] = Field(min_length=1)
    """The bands to compare."""
    criterion: Criterion = Field(default_factory=Criterion)
    """How alike the site must look from the two views of a couple."""
    matching: Matching = Field(default_factory=Matching)
    """How couples are found."""
    screening: Screening = Field(default_factory=Screening)
    """Which views are dropped, from all the tables."""
    site_spectra: tuple[SpectrumSource, ...] = ()
    """Top-of-atmosphere spectra of the site, to adjust for the bands' responses. Their spread is its uncertainty."""
    water_vapour_cm: float | None = Field(default=None, ge=0, le=10)
    """The site's usual water vapour, for that adjustment, if no table has it. The default is found from their bands."""

    @field_validator("bands")
    @classmethod
    def _names_differ(cls, bands: tuple[BandPair, ...]) -> tuple[BandPair, ...]:
        names = [band.name for band in bands]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two bands are called '{repeated[0]}'")
        return bands

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for band in self.bands:
            given = [bool(part) for part in (self.site_spectra, band.sensor_response, band.reference_response)]
            if any(given) and not all(given):
                needs = "`site_spectra`, and both `sensor_response` and `reference_response`"
                raise ValueError(f"the spectral adjustment of '{band.name}' needs {needs}")
        if isinstance(self.brdf, InlineBrdf) and self.brdf.name == self.name:
            raise ValueError("the BRDF fit needs another `name` than the matchup")
        return self

    @property
    def residual_level(self) -> Literal["error", "warning"]:
        """A poor fit may hardly touch the ratio, so it rejects only a matchup that sets a bound on it."""
        return "error" if "brdf_residual" in self.gates else "warning"

    def fit_of(self, brdf: InlineBrdf) -> BrdfSpec:
        """The job that makes an inline BRDF."""
        return BrdfSpec(
            kind="brdf",
            description="",
            scheduler=self.scheduler,
            name=brdf.name or f"{tidy_name(self.name[: LONGEST_NAME - 5])}-brdf",
            observations=brdf.observations,
            model=brdf.model,
            screening=self.screening,
            gates={"brdf_residual": self.gates.get("brdf_residual", GateOverride(level="warning"))},
            output=self.output,
        )

    def outside_versions(self) -> list[str]:
        return plug_in_versions(self.brdf.model) if isinstance(self.brdf, InlineBrdf) else []

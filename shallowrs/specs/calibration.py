"""The spec of a radiometric calibration."""

from __future__ import annotations

from datetime import UTC, datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, JsonValue, model_validator

from shallowrs.specs.base import JobSpec, Model, ProductSource, Source
from shallowrs.specs.cross_calibration import CrossCalibration
from shallowrs.specs.sources import PolygonSource, SceneSource, Wavelength
from shallowrs.specs.spectra import BandsSource, RadianceSource, SpectrumSource
from shallowrs.specs.tables import TableSource

FEWEST_TARGETS = {"gain": 1, "gain_and_offset": 2, "pairwise": 2, "quadratic": 4}
MOST_TARGETS = 40
OWN_MODELS = ("builtin", "6s", "table")


def _with_time_of_day(given: object) -> object:
    if not isinstance(given, datetime) and not (isinstance(given, str) and ":" in given):
        raise ValueError("give a date and a time of day, such as 2019-08-20T13:29:55Z")
    return given


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


Time = Annotated[datetime, BeforeValidator(_with_time_of_day), AfterValidator(_in_utc)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Azimuth = Annotated[float, Field(ge=-180, le=360)]


class AtmosphereTableSource(TableSource):
    """A folder of MODTRAN .chn files, one such file, or a table of path radiance, ground radiance and albedo."""

    reader: ClassVar[str] = "shallowrs.readers.atmospheres.table:read_atmosphere_table"

    units: str | None = None
    """The units of a generic table's radiances. The default is what its headings say, or else W/m2/sr/um."""


class RadCalNetSource(Source):
    """One day of a RadCalNet site: its .input file, which has the ground's reflectance and the air."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.radcalnet:read_radcalnet"


Surroundings = Annotated[float, Field(ge=0, le=1)] | Literal["scene"] | SpectrumSource


class AtmosphereSpec(Model):
    """A model of the atmosphere, and what is known of the air."""

    model: str = "builtin"
    """`builtin`, `6s`, `table`, or the name of an installed plug-in."""
    name: str | None = Field(default=None, min_length=1, max_length=80)
    """What the ranking calls it. The default is the model's name."""
    aot550: float | None = Field(default=None, ge=0, le=5)
    """Aerosol optical thickness at 550 nm, if it was measured. Leave it out to retrieve it from the radiance."""
    aot550_uncertainty: float = Field(default=0.02, ge=0, le=5)
    """One sigma of a measured `aot550`."""
    retrieve_from: Literal["dark_pixels", "dark_targets"] | None = None
    """Where the aerosol is retrieved. The default is the scene's dark pixels, or without a scene the targets."""
    dark_reflectance: float = Field(default=0.0, ge=0, le=0.1)
    """The reflectance of the scene's darkest pixels near 865 nm. That of clear water without glint is zero."""
    aerosol: Literal["continental", "maritime", "urban"] | None = None
    """The type of aerosol. The default is continental."""
    water_vapour_cm: float | None = Field(default=None, ge=0, le=10)
    """Precipitable water above the ground. The default is 1.5, or the nearest that a table has."""
    ozone_cm_atm: float | None = Field(default=None, ge=0, le=1)
    """The ozone column; 300 Dobson units are 0.3, the default."""
    table: AtmosphereTableSource | None = None
    """For `model: table`: computed for this acquisition's sun, view and altitudes."""
    options: dict[str, JsonValue] = Field(default_factory=dict)
    """Passed to a plug-in."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.model == "table") != (self.table is not None):
            raise ValueError("`model: table` and `table:` go together")
        if self.options and self.model in OWN_MODELS:
            raise ValueError(f"`options` are for plug-ins, and `{self.model}` takes none")
        if self.aot550 is not None and self.retrieve_from:
            raise ValueError("give either a measured `aot550` or `retrieve_from`")
        return self


class AcquisitionSpec(Model):
    """When, where and how the sensor looked. What is left out is taken from the scene."""

    time: Time | None = None
    """UTC, unless it names a zone."""
    latitude: Latitude | None = None
    """Degrees north."""
    longitude: Longitude | None = None
    """Degrees east."""
    ground_altitude_m: float = Field(default=0.0, ge=-500, le=9000)
    """Above sea level."""
    sensor_altitude_m: float | None = Field(default=None, ge=-500)
    """Above sea level, not above the ground. Leave it out for a satellite."""
    sun_zenith: float | None = Field(default=None, ge=0, le=85)
    """Degrees, in place of the one that time and place give."""
    sun_azimuth: Azimuth | None = None
    """Degrees clockwise from north."""
    view_zenith: float | None = Field(default=None, ge=0, le=75)
    """Degrees. The default is nadir."""
    view_azimuth: Azimuth | None = None
    """Of the sensor as seen from the ground, in degrees clockwise from north."""
    wind_speed_m_s: float | None = Field(default=None, ge=0, le=30)
    """For the sun's glint on water targets. Without it, the water with the least glint is taken to have none."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.sensor_altitude_m is not None and self.sensor_altitude_m < self.ground_altitude_m + 1:
            raise ValueError("the sensor is not above the ground: both altitudes are metres above sea level")
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("`latitude` and `longitude` go together")
        return self


class Point(Model):
    """A place in the scene: latitude and longitude, x and y in its own coordinates, or row and column."""

    latitude: Latitude | None = None
    """Degrees north, WGS 84."""
    longitude: Longitude | None = None
    """Degrees east, WGS 84."""
    x: float | None = None
    """In the scene's coordinates."""
    y: float | None = None
    """In the scene's coordinates."""
    row: int | None = Field(default=None, ge=0)
    """From 0, in the scene after any crop."""
    column: int | None = Field(default=None, ge=0)
    """From 0, in the scene after any crop."""
    window: int = Field(default=3, ge=1, le=99)
    """The side, an odd number of pixels, of the square around the point that is averaged."""

    @model_validator(mode="after")
    def _is_one_place(self) -> Self:
        given = {name for name, value in self if value is not None} - {"window"}
        if given not in ({"latitude", "longitude"}, {"x", "y"}, {"row", "column"}):
            raise ValueError("give `latitude` and `longitude`, or `x` and `y`, or `row` and `column`")
        if self.window % 2 == 0:
            raise ValueError("`window` is an odd number, so that the point is its centre")
        return self


class TargetSpec(Model):
    """Ground of known reflectance, and where to find its radiance: in `radiance`, at `point` or in `polygon`."""

    name: str = Field(min_length=1, max_length=80)
    """What the product and the report call it."""
    reflectance: SpectrumSource | Annotated[tuple[SpectrumSource, ...], Field(min_length=1)] | None = None
    """Its field spectrum, or a list of replicates, which are averaged."""
    radcalnet: RadCalNetSource | None = None
    """In place of `reflectance`: a RadCalNet day, which also gives the target's place and its atmosphere."""
    radiance: RadianceSource | Annotated[tuple[RadianceSource, ...], Field(min_length=1)] | None = None
    """Its radiance in the sensor's bands, or a list of replicates, which are averaged."""
    point: Point | None = None
    """Where it is in the scene."""
    polygon: PolygonSource | None = None
    """Its outline in the scene."""
    time: Time | None = None
    """When the sensor saw it, if not at the acquisition's time."""
    view_zenith: float | None = Field(default=None, ge=0, le=75)
    """Degrees, if not the acquisition's."""
    view_azimuth: Azimuth | None = None
    """Of the sensor as seen from the target, in degrees clockwise from north, if not the acquisition's."""
    surface: Literal["land", "water"] | None = None
    """Water mirrors the sun and the sky, which its field spectrum leaves out. The default is told by that."""
    nir_reflectance: float | None = Field(default=None, ge=0, le=0.2)
    """Of water, where its glint is measured when it is predicted. The default is that of the other water targets."""
    surroundings: Surroundings | None = None
    """The reflectance of the ground around it: a number, a spectrum, or `scene`. The default is the spec's."""
    uncertainty: float = Field(default=0.02, ge=0, le=1)
    """One sigma of the field spectrum, as a share of it, beside the spread of its replicates."""
    check: bool = False
    """Keep it out of the fit, and only test the calibration on it."""

    @model_validator(mode="after")
    def _has_one_radiance(self) -> Self:
        if sum(place is not None for place in (self.radiance, self.point, self.polygon)) != 1:
            raise ValueError("give one of `radiance`, `point` and `polygon`")
        if (self.reflectance is None) == (self.radcalnet is None):
            raise ValueError("give either `reflectance` or `radcalnet`")
        return self


class CalibrationSpec(JobSpec):
    """Find a sensor's gain and offset from targets of known reflectance, and correct a scene with them."""

    kind: Literal["calibration"]
    """The kind of job."""
    scene: SceneSource | None = None
    """A cube of radiance to correct, in which targets may lie."""
    bands: BandsSource | None = None
    """The sensor's band centres and widths. A scene brings its own."""
    range_nm: tuple[Wavelength, Wavelength] | None = None
    """Only the bands whose centres lie in this range are calibrated and kept."""
    radiance_units: str | None = None
    """Of the scene and the radiance files that give none of their own, such as uW/cm2/sr/nm."""
    acquisition: AcquisitionSpec = Field(default_factory=AcquisitionSpec)
    """When, where and how the sensor looked."""
    atmosphere: AtmosphereSpec | Annotated[tuple[AtmosphereSpec, ...], Field(min_length=1, max_length=12)] | None = None
    """One atmosphere, or a list to rank, of which the best is used. The default is `builtin`, or `calibration`'s."""
    fit: Literal["gain_and_offset", "gain", "pairwise", "quadratic"] = "gain_and_offset"
    """`gain` suits targets that are all dark; `pairwise` is Fournier and Ardouin's offset; `quadratic` needs four."""
    spherical_albedo: bool | None = None
    """True for wide targets, false for small ones in common surroundings. The default is chosen by cross-validation."""
    offset_smoothing_nm: float | None = Field(default=None, ge=0, le=10_000)
    """Over how many nm the offset is smoothed; 0 for not at all. The default is chosen by cross-validation."""
    flat_offset: bool | None = None
    """Whether the offset is one reflectance in all bands, as stray light is. By default the targets decide."""
    surroundings: Surroundings | None = None
    """The reflectance around every target: a number, a spectrum, or `scene`. The default is each target's own."""
    max_iterations: int = Field(default=50, ge=1, le=1000)
    """In each of the bootstrap's two stages."""
    targets: tuple[TargetSpec, ...] = Field(default=(), max_length=MOST_TARGETS)
    """Two or more; three or more to validate the result. With `calibration`, they only check it."""
    calibration: ProductSource | None = None
    """An earlier calibration to apply to the scene, in place of fitting one."""
    cross_calibration: CrossCalibration | None = None
    """A matchup's ratios, applied to the scene before all else."""

    @property
    def atmospheres(self) -> tuple[AtmosphereSpec, ...]:
        return self.atmosphere if isinstance(self.atmosphere, tuple) else (self.atmosphere or AtmosphereSpec(),)

    @property
    def fitted_targets(self) -> list[TargetSpec]:
        return [] if self.calibration else [target for target in self.targets if not target.check]

    @property
    def in_counts(self) -> bool:
        """Whether the gain turns counts into radiance, and so may be of any size."""
        return self.scene is not None and self.scene.units == "dn"

    @property
    def fewest_targets(self) -> int:
        """For a fit; a retrieval from the targets needs a second one."""
        retrieved = any(self.aerosol_source(atmosphere) == "dark_targets" for atmosphere in self.atmospheres)
        return max(FEWEST_TARGETS[self.fit], 2 if retrieved else 1)

    @property
    def is_validated(self) -> bool:
        """Whether leaving a target out leaves enough to fit, and to tell something by."""
        return len(self.fitted_targets) >= (FEWEST_TARGETS["quadratic"] if self.fit == "quadratic" else 3)

    def surroundings_of(self, target: TargetSpec) -> Surroundings | None:
        return self.surroundings if target.surroundings is None else target.surroundings

    def aerosol_source(self, atmosphere: AtmosphereSpec) -> str:
        if atmosphere.aot550 is not None or (not atmosphere.retrieve_from and any(t.radcalnet for t in self.targets)):
            return "measured"
        return atmosphere.retrieve_from or ("dark_pixels" if self.scene else "dark_targets")

    def outside_versions(self) -> list[str]:
        """6S and plug-ins can change while the spec does not."""
        models = sorted({atmosphere.model for atmosphere in self.atmospheres} - {"builtin", "table"})
        if not models:
            return []
        from shallowrs.atmosphere.plugins import atmosphere_version

        return [atmosphere_version(model) for model in models]

    @model_validator(mode="after")
    def _has_what_it_needs(self) -> Self:
        names = [target.name for target in self.targets]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two targets are named '{repeated[0]}'; list replicates under one target")
        if self.range_nm and self.range_nm[0] >= self.range_nm[1]:
            raise ValueError("`range_nm` goes from the shorter wavelength to the longer")
        if self.scene and self.bands:
            raise ValueError("a scene brings its own bands: leave `bands` out, or set the scene's `wavelengths_nm`")
        in_scene = {
            "a target's `point` or `polygon`": any(target.radiance is None for target in self.targets),
            "`calibration`": self.calibration,
            "`cross_calibration`": self.cross_calibration,
            "`retrieve_from: dark_pixels`": any(air.retrieve_from == "dark_pixels" for air in self.atmospheres),
        }
        if not self.scene and (needy := [what for what, wanted in in_scene.items() if wanted]):
            raise ValueError(f"{needy[0]} needs a `scene`")
        if any(self.surroundings_of(target) == "scene" and target.radiance for target in self.targets):
            raise ValueError("`surroundings: scene` needs the target's `point` or `polygon` in a `scene`")
        if self.flat_offset and (self.fit != "gain_and_offset" or self.offset_smoothing_nm is not None):
            raise ValueError("`flat_offset` goes with `fit: gain_and_offset`, and leaves nothing to smooth")
        if self.cross_calibration and any(target.radiance for target in self.targets):
            raise ValueError("`cross_calibration` corrects the scene only: give the targets as `point` or `polygon`")
        of_a_fit = ("fit", "spherical_albedo", "offset_smoothing_nm", "flat_offset")
        changed = [name for name in of_a_fit if getattr(self, name) != type(self).model_fields[name].default]
        if self.calibration and changed:
            raise ValueError(f"an earlier `calibration` is applied as it was fitted: leave `{changed[0]}` out")
        if self.fitted_targets or not (self.calibration or self.cross_calibration):
            return self._can_fit()
        if len(self.atmospheres) > 1 or self.atmospheres[0].retrieve_from == "dark_targets":
            raise ValueError("with no targets to fit, give one atmosphere, measured or retrieved from dark pixels")
        return self

    def _can_fit(self) -> Self:
        if len(self.fitted_targets) < self.fewest_targets:
            raise ValueError(
                f"`fit: {self.fit}` needs {self.fewest_targets} `targets` here, and has {len(self.fitted_targets)}. "
                "One will do for `fit: gain` with a measured `aot550`, and none for applying an earlier `calibration`"
            )
        return self

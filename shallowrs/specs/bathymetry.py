"""A bathymetry job: depth, its uncertainty and bottom types from one scene."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from shallowrs.specs.base import JobSpec, Model
from shallowrs.specs.cross_calibration import CrossCalibration
from shallowrs.specs.sources import PolygonSource, SceneSource
from shallowrs.specs.spectra import SpectrumSource
from shallowrs.specs.tide import Tide
from shallowrs.specs.truth import TruthSource

MOST_BOTTOM_TYPES = 20


def _check_odd(window: int) -> int:
    if window % 2 == 0:
        raise ValueError("the window is centred on its pixel, so its size is 1, 3, 5 or 7")
    return window


class Areas(Model):
    """Polygons that say what the scene's own pixels may not."""

    deep_water: PolygonSource | None = None
    """Optically deep water, from which glint, the deep-water signal and noise are measured."""
    land: PolygonSource | None = None
    """Flagged as land, besides the land that is found. Worth giving for a scene without a near-infrared band."""
    exclude: PolygonSource | None = None
    """Left out of both the calibration and the product: plumes, ponds, wakes, thin cloud."""


class BathymetryParameters(Model):
    """Values to use in place of fitted ones. Those by band map a wavelength in nm to a value, as in {560: 0.18}."""

    smoothing: Annotated[int, Field(ge=1, le=7), AfterValidator(_check_odd)] | None = None
    """The side of the window over which pixels are averaged. The default is the odd number nearest to 30 m."""
    land_threshold: float | None = None
    """The near-infrared value (or red, in a scene without one) above which a pixel is land, cloud or foam."""
    glint_slope: dict[float, NonNegativeFloat] | None = None
    """By band, Hedley's slope on the near infrared. Zeros switch deglinting off."""
    deep_water_signal: dict[float, float] | None = None
    """By band, Lsw: the value of deep water at its median glint, in the scene's units."""
    noise: dict[float, PositiveFloat] | None = None
    """By band, the standard deviation of deep water after smoothing and deglinting."""
    water_type: float | None = Field(default=None, ge=0, le=9)
    """Jerlov's type, with fractions: 0 is I, 1 IA, 2 IB, 3 II, 4 III, 5 1C, 6 3C, 7 5C, 8 7C and 9 9C."""
    attenuation: dict[float, Annotated[float, Field(gt=0, le=20)]] | None = None
    """By band, the two-way attenuation 2K in 1/m, in place of the water type's."""
    sand_red_to_green: PositiveFloat | None = None
    """Red over green of bare sand, each above deep water's, in the scene's units. It fixes where depth is zero."""
    brightest_bottom: dict[float, PositiveFloat] | None = None
    """By band, the bright end of the Soil Line: the brightest bottom at zero depth, above deep water."""
    darkest_bottom: dict[float, float] | None = None
    """By band, the dark end of the Soil Line, above deep water. In the blue it is usually negative."""
    colour_freedom: dict[float, NonNegativeFloat] | None = None
    """By band, the scatter of bottoms about the Soil Line, as a share of the brightest bottom."""
    water_signal: dict[float, NonNegativeFloat] | None = None
    """By band, Lw: the part of deep water's value that comes from the water. Only bottom reflectance depends on it."""
    turbidity: float | None = Field(default=None, ge=0, le=1)
    """What suspended sediment typically adds to green, as a share of the brightest bottom."""
    shelf_signal: dict[float, float] | None = None
    """By band, how much brighter the water over the sea bed is than the sea around it. It is fitted in the blue."""
    clipped_by: dict[float, NonNegativeFloat] | None = None
    """By band, where deep water is clipped at the lowest count: how far below that count it truly lies."""
    uniform_water: bool | None = None
    """True takes one deep-water signal for the whole scene, in place of one that follows plumes and haze."""


class Bottom(Model):
    """How bottoms are sorted into types."""

    types: int = Field(default=4, ge=1, le=MOST_BOTTOM_TYPES)
    """How many types to find in the scene itself."""
    references: dict[str, SpectrumSource] = Field(default_factory=dict, max_length=MOST_BOTTOM_TYPES)
    """Reflectance spectra by name, in place of `types`. Each pixel gets the nearest in brightness and angle."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if self.references and self.types != Bottom.model_fields["types"].default:
            raise ValueError("give either `types` or `references`")
        return self


class TuningOptions(Model):
    """A correction of the depths from soundings, or from ICESat-2."""

    soundings: TruthSource
    """Points, on the same datum as the product."""
    holdout_m: float = Field(default=100.0, gt=0)
    """No error is scored closer than this to a sounding that the correction was fitted to."""
    fill_gaps: bool = True
    """Whether to give depths just beyond the mapped sea bed, where soundings show that shallow water was missed."""


class BathymetrySpec(JobSpec):
    """Depth, its uncertainty and bottom types from one scene, with no field data."""

    kind: Literal["bathymetry"]
    """The kind of job."""
    scene: SceneSource
    """The image. It needs a green and a red band; blue reaches deeper, and near infrared removes glint."""
    cross_calibration: CrossCalibration | None = None
    """A matchup's ratios, by which the scene's bands are divided first."""
    tide_m: float = Field(default=0.0, ge=-20, le=20)
    """The height of the water above the wanted datum when the image was taken. It is taken off every depth."""
    tide: Tide | None = None
    """In place of `tide_m`: a gauge or a model that gives the height at the scene's time, and names the datum."""
    areas: Areas = Field(default_factory=Areas)
    """Polygons of deep water, of land and of what to leave out. None is needed."""
    parameters: BathymetryParameters = Field(default_factory=BathymetryParameters)
    """Values to use in place of fitted ones. A product's `parameters` attribute has this form."""
    bottom: Bottom = Field(default_factory=Bottom)
    """How bottoms are sorted into types."""
    tuning: TuningOptions | None = None
    """Soundings that correct the depths."""
    seatruth: TruthSource | None = None
    """Measured depths that grade the product, and never change it."""

    @model_validator(mode="after")
    def _one_tide(self) -> Self:
        if self.tide and self.tide_m:
            raise ValueError("give either `tide` or `tide_m`")
        return self

"""Observations of a calibration site, and how they are screened."""

from __future__ import annotations

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat

from shallowrs.specs.base import Model
from shallowrs.specs.sources import Wavelength
from shallowrs.specs.tables import TableSource

ColumnRole = Literal[
    "time",
    "date",
    "decimal_year",
    "sun_zenith",
    "sun_azimuth",
    "view_zenith",
    "view_azimuth",
    "relative_azimuth",
    "water_vapour",
    "ozone",
]


class ObservationsSource(TableSource):
    """A sensor's views of one site: a table with a row per view, a DIMITRI .sav file, or a folder of either."""

    reader: ClassVar[str] = "shallowrs.readers.observations:read_observations"

    sensor: str | None = None
    """The sensor's name, for the report and the catalogue."""
    columns: dict[ColumnRole, str] | None = None
    """The columns whose names are not recognised, such as {sun_zenith: theta0}."""
    bands: dict[str, Wavelength | None] | None = None
    """More columns of reflectance, or known ones, each with its centre in nm or null, such as {ch2: 857}."""
    deviations: dict[str, str] | None = None
    """For a column of reflectance, the column of its standard deviation over the site, such as {ch2: ch2_spread}."""
    scale: PositiveFloat | None = None
    """Turns the stored values into reflectance of 0-1, such as 0.01 or 0.0001."""
    nodata: float | None = None
    """A stored number that means no data, besides customary ones such as -999 and a reflectance of 0."""
    angle_units: Literal["degrees", "radians"] | None = None
    """The default is what the columns' names say, or else degrees."""
    relative_azimuth_zero: Literal["backscatter", "forward"] | None = None
    """Needed with a relative azimuth. At 0 the sensor has the sun behind it (`backscatter`) or faces it (`forward`)."""
    negative_zenith: Literal["opposite", "same"] | None = None
    """Whether a negative zenith lies opposite the stated azimuth, or only marks the side. The default is inferred."""
    time_zone: str | None = None
    """The zone of times that name none, such as UTC+2 or Australia/Perth. The default is the file's, or else UTC."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February, where no date in the table settles it."""


class Screening(Model):
    """Which views are dropped. Fills and duplicates always are."""

    max_zenith: float = Field(default=70.0, gt=0, le=88)
    """The greatest sun or view zenith, in degrees."""
    cloud_wavelength_nm: Wavelength = 865.0
    """Clouds are looked for in each table's band nearest to this."""
    max_deviation: PositiveFloat | Literal["auto", "off"] = "auto"
    """The greatest spatial deviation, over reflectance. `auto` is 0.03, or more on a site that is patchy when clear."""
    outlier_sigmas: PositiveFloat | Literal["off"] = 5.0
    """How many robust standard deviations a view may lie from a BRDF fit of its own table."""

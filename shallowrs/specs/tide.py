"""The height of the water when a scene was taken, and the datum that depths are given below."""

from __future__ import annotations

from typing import Annotated, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from shallowrs.specs.base import Model, Source
from shallowrs.specs.tables import TableSource

HIGHEST_TIDE_M = 20.0


class GaugeSource(TableSource):
    """A tide gauge's record, or a tide table: a table of times and levels, or a NetCDF time series."""

    reader: ClassVar[str] = "shallowrs.readers.tides:read_gauge"

    columns: dict[Literal["time", "date", "level"], str] | None = None
    """The names of columns that are not recognised, such as {level: Verified}."""
    variable: str | None = None
    """The variable of a NetCDF file that has several levels."""
    units: Literal["m", "cm", "mm", "ft"] | None = None
    """The units of the level. The default is the file's, or else metres."""
    time_zone: str | None = None
    """The clock of times that name no zone, such as Australia/Perth or UTC+8. The default is the file's, or UTC."""
    day_first: bool | None = None
    """Whether 01/02/2024 is in February, where no other date settles it."""
    nodata: float | None = None
    """A number that means no reading, besides customary ones such as -9999."""

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        from shallowrs.readers.tables.clocks import zone_named

        if name is not None and zone_named(name) is None:
            raise ValueError(f"there is no time zone '{name}'; write one like Australia/Perth or UTC+8")
        return name


class ModelsSource(Source):
    """A folder of tide models, laid out as eo-tides wants them."""

    reader: ClassVar[str] = "shallowrs.readers.tides:open_models"


def _as_path(folder: object) -> object:
    return {"path": folder} if isinstance(folder, str) else folder


class Tide(Model):
    """The water's level at the time of an image, which is taken off every depth."""

    gauge: GaugeSource | None = None
    """A gauge's record that covers the time."""
    model: str | None = Field(None, min_length=1)
    """In place of `gauge`, a tide model such as EOT20, FES2022 or GOT5.5. Its zero is mean sea level."""
    directory: Annotated[ModelsSource, BeforeValidator(_as_path, json_schema_input_type=str | ModelsSource)] | None = (
        None
    )
    """The folder that holds the model's files."""
    level_m: float | None = Field(None, ge=-HIGHEST_TIDE_M, le=HIGHEST_TIDE_M)
    """In place of either, the level itself, for one scene."""
    datum: str | None = Field(None, min_length=1, max_length=100)
    """The name of the level that depths are below, such as LAT. The default names the gauge's or the model's zero."""
    datum_m: float = 0.0
    """The height of that datum above the gauge's or the model's zero. Chart datum is below mean sea level: negative."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if sum(way is not None for way in (self.gauge, self.model, self.level_m)) != 1:
            raise ValueError("give one of `gauge`, `model` and `level_m`")
        if (self.model is None) != (self.directory is None):
            raise ValueError("`model` and `directory` go together")
        if self.datum_m and self.datum is None:
            raise ValueError("name the `datum` that `datum_m` gives the height of")
        if self.model and self.datum and "datum_m" not in self.model_fields_set:
            raise ValueError(
                f"a model knows only mean sea level: give the height of {self.datum} above it as `datum_m`"
            )
        return self

    @property
    def datum_name(self) -> str:
        if self.datum or self.level_m is not None:
            return self.datum or UNNAMED_DATUM
        return "gauge zero" if self.gauge else f"mean sea level ({self.model})"


UNNAMED_DATUM = "unnamed datum of the given tide"
MEAN_WATER_LEVEL = "mean water level of the scenes"
NO_DATUM = "water level at the time of the image"

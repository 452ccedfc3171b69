"""A place and a period, and the STAC catalogue in which to look for scenes of them."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Self

from pydantic import AfterValidator, Field, field_serializer, model_validator

from shallowrs.errors import redact
from shallowrs.specs.base import Model

WIDEST_DEGREES = 3.0


def _check_area(area: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    west, south, east, north = area
    if max(abs(west), abs(east)) > 360 or not -90 <= south < north <= 90 or west == east:
        raise ValueError("an area is [west, south, east, north] in degrees, with south less than north")
    width = (east - west) % 360
    if max(width, north - south) > WIDEST_DEGREES:
        raise ValueError(
            f"this is {width:g} by {north - south:g} degrees, and an area is at most {WIDEST_DEGREES:g} a side. "
            "It is [west, south, east, north], and west is the greater only across the antimeridian"
        )
    return (west - 360 if west >= 180 else west, south, east - 360 if east > 180 else east, north)


Area = Annotated[tuple[float, float, float, float], AfterValidator(_check_area)]


class Period(Model):
    """Some days, in UTC."""

    since: date | None = None
    """The first day."""
    until: date | None = None
    """The last day. Without it, every run looks for new scenes."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.since and self.until and self.until < self.since:
            raise ValueError("`until` is before `since`")
        return self


class Search(Period):
    """Where to look for scenes of the area, and how many to take."""

    stac: str = Field(min_length=1, repr=False)
    """The URL of a STAC API; or the URL or path of a static catalogue."""
    collection: str | None = Field(None, min_length=1)
    """Such as sentinel-2-l2a. Only a static catalogue can do without."""
    max_cloud: float = Field(20.0, ge=0, le=100)
    """The percentage of the area itself that may lie under cloud or its shadow."""
    min_coverage: float = Field(50.0, ge=0, le=100)
    """The percentage of the area that a scene must cover."""
    most: int = Field(12, ge=1, le=1000)
    """How many scenes to take, from the best. An ingestion takes every one that is clear enough."""
    bands: tuple[str, ...] | None = Field(None, min_length=2)
    """The bands to read, such as [B2, B3, B4, B8]. The default is all that bathymetry uses."""
    items: tuple[str, ...] | None = Field(None, min_length=1)
    """Take only items with these ids. A product's spec lists those that it was made from."""
    headers: dict[str, str] = Field(default_factory=dict, exclude=True, repr=False)
    """Sent to the catalogue's own host, and never stored. `${NAME}` stands for an environment variable."""
    token_url: str | None = Field(None, exclude=True, repr=False)
    """For archives that sign their files' URLs: where to ask for JSON whose `token` is added to each."""

    @field_serializer("stac")
    def _without_credentials(self, url: str) -> str:
        return redact(url)

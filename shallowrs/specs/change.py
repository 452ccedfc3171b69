"""A change: the difference in depth between two products, or two periods."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, PrivateAttr, Tag, model_validator

from shallowrs.specs.base import ProductSource
from shallowrs.specs.composite import CompositeSpec, Compositing, joined_name
from shallowrs.specs.search import Period

_OF_SCENES = {"tide", "areas", "parameters", "scene_gates"}


def _which(given: object) -> str:
    is_period = isinstance(given, Period) or (isinstance(given, dict) and bool({"since", "until"} & set(given)))
    return "period" if is_period else "product"


Epoch = Annotated[Annotated[ProductSource, Tag("product")] | Annotated[Period, Tag("period")], Discriminator(_which)]


class ChangeSpec(Compositing):
    """The difference in depth between two products or periods, and where it exceeds its uncertainty."""

    kind: Literal["change"]
    """The kind of job."""
    before: Epoch
    """A bathymetry or composite product; or a period, {since, until}, of which `search` makes a composite."""
    after: Epoch
    """The same, later. The change is on the grid of `before`."""
    level: bool = True
    """Take most of the bottom to be unchanged, and so remove the difference of the two calibrations and tides."""
    confidence: float = Field(0.95, ge=0.5, lt=1)
    """A change is significant where zero lies outside its interval of this probability."""

    _versions: list[str] = PrivateAttr(default_factory=list)

    @model_validator(mode="after")
    def _periods_are_searched(self) -> Self:
        if bool(self.periods) != bool(self.search):
            raise ValueError("periods and `search` go together")
        if not self.periods and (idle := set(self.model_dump(exclude_defaults=True)) & _OF_SCENES):
            raise ValueError(f"`{min(idle)}` is for the scenes of a period: give it in the specs of the two products")
        if self.search and (self.search.since or self.search.until):
            raise ValueError("the dates belong under `before` and `after`, not under `search`")
        if len(periods := self.periods) == 2 and (periods["before"].until or date.max) >= (
            periods["after"].since or date.min
        ):
            raise ValueError("`before` must end, with `until`, before `after` begins, with `since`")
        return self

    @property
    def periods(self) -> dict[str, Period]:
        return {name: epoch for name in ("before", "after") if isinstance(epoch := getattr(self, name), Period)}

    def composite_of(self, name: str) -> CompositeSpec:
        """Of the period under `before` or `after`."""
        assert self.search is not None
        shared = {field: getattr(self, field) for field in Compositing.model_fields.keys() - {"gates", "description"}}
        search = self.search.model_copy(update=dict(self.periods[name]))
        return CompositeSpec.model_validate(
            shared | {"kind": "composite", "name": joined_name(self.name, name), "search": search}
        )

    def settling(self, versions: list[str]) -> ChangeSpec:
        spec = self.model_copy()
        spec._versions = versions
        return spec

    def outside_versions(self) -> list[str]:
        return self._versions

"""The spec of an intercomparison."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from shallowrs.specs.base import JobSpec, Model, ProductSource


class Member(Model):
    """A matchup, and what its sensors and its site are called."""

    matchup: ProductSource
    """The matchup product."""
    site: str | None = Field(default=None, min_length=1, max_length=80)
    """What the report calls it. The default is the matchup's name."""
    sensor: str | None = Field(default=None, min_length=1, max_length=80)
    """The name of its sensor. The default is the one that the matchup knows."""
    reference: str | None = Field(default=None, min_length=1, max_length=80)
    """The name of its reference. The default is the one that the matchup knows."""


class IntercomparisonSpec(JobSpec):
    """Combine matchups from several sites into one ratio, and check triangles of sensors."""

    kind: Literal["intercomparison"]
    """Combine matchups."""
    matchups: tuple[Member, ...] = Field(min_length=2, max_length=60)
    """The product's ratio is of the first one's sensor over its reference. Bands are paired by name."""

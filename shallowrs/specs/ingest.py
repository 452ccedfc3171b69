"""The spec of an ingestion: where acquisitions arrive, and what is done with each."""

from __future__ import annotations

from datetime import date
from typing import Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator, model_validator

from shallowrs.specs.base import Model, Name
from shallowrs.specs.cron import check_cron
from shallowrs.specs.search import Area, Search


class Schedule(Model):
    """When `shallowrs serve` makes a pass."""

    cron: str | None = None
    """A cron line, such as `0 6 * * *`."""
    every_minutes: float | None = Field(None, gt=0, le=1e6)
    """An interval, in place of `cron`."""
    timezone: str = "UTC"
    """The cron line's time zone, such as `Australia/Brisbane`."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"there is no time zone '{name}'; write one like Australia/Brisbane") from None
        return name

    @field_validator("cron")
    @classmethod
    def _valid_cron(cls, line: str | None) -> str | None:
        if line is not None:
            check_cron(line)
        return line

    @model_validator(mode="after")
    def _one_rhythm(self) -> Self:
        if (self.cron is None) == (self.every_minutes is None):
            raise ValueError("give either `cron` or `every_minutes`")
        return self


class Job(Model):
    """A job to run on each new acquisition."""

    spec: str = Field(min_length=1)
    """The job's spec, relative to this one. Its product is named JOB-SOURCE-ACQUISITION."""
    field: str = "scene"
    """The field of that spec that takes the input; its `path` or `catalog` is replaced, its other fields kept."""
    takes: Literal["acquisition", "previous"] = "acquisition"
    """The acquisition itself, or the product of the job before this one."""


class Observations(Model):
    """Deliveries are tables of observations. They gather under one entry, and the specs that use it are run again."""

    catalog: Name
    """The catalogue entry that they gather under, which matchup and BRDF specs name."""
    options: dict[str, Any] = Field(default_factory=dict)
    """How the tables are read: the fields that a spec would give beside `path:`."""


class IngestSpec(Model):
    """Watch a source, and run jobs on each acquisition that arrives."""

    kind: Literal["ingest"]
    name: Name
    """Names the source in the dashboard, and its deployment in Prefect."""
    description: str = ""
    """Free text, shown in the dashboard."""
    source: str = Field("", min_length=1)
    """A folder, relative to the spec, or an fsspec URL. It is only ever read."""
    search: Search | None = None
    """In place of `source` and `patterns`: a STAC catalogue, whose clear overpasses of `area` are the deliveries."""
    area: Area | None = None
    """With `search`: west, south, east and north, in degrees."""
    storage_options: dict[str, Any] = Field(default_factory=dict, repr=False)
    """fsspec's options for the URL. `${NAME}` stands for an environment variable: keep credentials there."""
    patterns: list[str] = Field(default_factory=list, min_length=1)
    """What a delivery is called, in any letter case: `*.tif`, `*.SAFE`. A pattern with `/` matches the whole path."""
    side_files: list[str] = Field(default_factory=list)
    """Endings of files that must lie beside a delivery, such as `.md5`. Those that its format needs are known."""
    since: date | None = None
    """Leave older acquisitions alone, until `shallowrs ingest --since` asks for them."""
    settle_seconds: float = Field(60, ge=0, le=1e9)
    """A delivery waits until none of its files has changed for this long."""
    patience_hours: float = Field(24, ge=0, le=1e6)
    """A delivery that is still cut short, or lacks a file, this long after its last change has failed."""
    max_attempts: int = Field(3, ge=1)
    """Passes that may try a delivery whose run crashes. One that is itself at fault is tried once."""
    expect_every_hours: float | None = Field(None, gt=0, le=1e6)
    """The source is late when nothing has arrived for this long."""
    schedule: Schedule | None = None
    """When `shallowrs serve` makes a pass. Without one, passes are made by hand."""
    jobs: list[Job] = Field(default_factory=list)
    """What to run on each acquisition, in order."""
    observations: Observations | None = None
    """In place of `jobs`: the deliveries are observations for matchups."""
    scheduler: str | None = None
    """The address of a Dask scheduler. Each of its workers then takes an acquisition of its own."""
    webhook: str | None = Field(None, repr=False)
    """Who is told what needs attention: a URL, an Apprise address or `${NAME}`. By default SHALLOWRS_WEBHOOK."""
    heartbeat: str | None = Field(None, repr=False)
    """A URL that is fetched after each pass, or `${NAME}`: a dead man's switch raises the alarm when that stops."""

    @field_validator("patterns", "side_files", mode="before")
    @classmethod
    def _one_or_several(cls, value: object) -> object:
        return [value] if isinstance(value, str) else value

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if bool(self.source) == bool(self.search):
            raise ValueError("give either `source` or `search`")
        if self.source and not self.patterns:
            raise ValueError('`source` needs `patterns`, such as ["*.tif"]')
        if bool(self.search) != bool(self.area):
            raise ValueError("`search` and `area` go together")
        if self.search and (self.patterns or self.side_files or self.storage_options or self.observations):
            raise ValueError("a `search` takes no `patterns`, `side_files`, `storage_options` or `observations`")
        return self

    @model_validator(mode="after")
    def _has_work(self) -> Self:
        if bool(self.jobs) == bool(self.observations):
            raise ValueError("give either `jobs` or `observations`")
        if self.jobs and self.jobs[0].takes == "previous":
            raise ValueError("the first job has no previous one to take from")
        return self

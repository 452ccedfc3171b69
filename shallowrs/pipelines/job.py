"""What the pipeline of a kind is given, and what it gives back."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from shallowrs.catalog.sources import Finder
from shallowrs.errors import InputError
from shallowrs.pipelines.steps import run_step
from shallowrs.reports.blocks import Section
from shallowrs.specs.base import JobSpec, Source
from shallowrs.store.record import STORE, InputRecord, Record
from shallowrs.store.versions import Standing, folder_of

if TYPE_CHECKING:
    import xarray as xr

T = TypeVar("T")


@dataclass(frozen=True)
class Findings:
    """What a pipeline learnt, beside the arrays that it wrote."""

    metrics: Mapping[str, Any]  # numbers by name; the gates judge them
    diagnoses: Mapping[str, str] = field(default_factory=dict)  # by gate: what its failure means in this run
    notes: Sequence[str] = ()  # what every user of the product should know
    sections: Sequence[Section] = ()
    thumbnail: bytes | None = None  # PNG, about 320 pixels wide
    sensor: str | None = None
    time: str | None = None  # of the acquisition, ISO 8601 in UTC
    bounds: Sequence[float] | None = None  # west, south, east, north; a raster's are found from its grid
    verdict: str = ""  # two or three plain sentences: what was made, how good it is, and how that is known


@dataclass
class Run:
    """A pipeline's way to its inputs and to the product that it is making."""

    finder: Finder
    folder: Path  # where the version is being built
    zarr_format: Literal[2, 3]
    run_child: Callable[[JobSpec], Record]
    stored: xr.Dataset | None = None
    assumptions: dict[str, list[str]] = field(default_factory=dict)
    derived: list[InputRecord] = field(default_factory=list)

    def load(self, source: Source) -> Any:
        """An input as its reader gives it. What the reader assumed is kept for the product."""
        value = self.finder.load(source)
        self.assumptions[str(self.path_of(source))] = list(getattr(value, "attrs", {}).get("assumptions", ()))
        return value

    def path_of(self, source: Source) -> Path:
        """The input's file, for an error to name."""
        return self.finder.locate(source).path

    def error(self, field: str, cause: str, fix: str = "") -> InputError:
        """An error at a field of the spec, such as `targets.0.radiance`, with its file and line."""
        at = tuple(int(part) if part.isdigit() else part for part in field.split("."))
        return self.finder.origin.error(at, cause, fix)

    def write(self, dataset: xr.Dataset, title: str = "Write the product") -> xr.Dataset:
        """Add variables to the product, and get all of it back, lazily, as it is stored."""
        return self.write_and_compute(dataset, None, title)[0]

    def write_and_compute(self, dataset: xr.Dataset, summary: T, title: str) -> tuple[xr.Dataset, T]:
        """Also compute the Dask arrays within `summary`, from the chunks as they are written."""
        from shallowrs.store.dataset import open_store, write_dataset

        store = self.folder / STORE
        summary = run_step(title, lambda: write_dataset(dataset, store, self.zarr_format, summary))
        self.stored = open_store(store)
        return self.stored, summary

    def attach(self, filename: str, text: str) -> None:
        """Keep a text file beside the product's store."""
        (self.folder / filename).write_bytes(text.encode())

    def derive(self, spec: JobSpec) -> xr.Dataset:
        """Make and catalogue a product that this one is built on. Its `status` attribute may be `rejected`."""
        from shallowrs.store.dataset import open_store

        record = self.run_child(spec)
        if not record.has_store:
            raise InputError(f"the {spec.kind} product '{spec.name}' could not be made. {' '.join(record.reasons)}")
        if withdrawal := Standing.of(self.finder.workspace, record.name).withdrawn.get(record.version):
            cause = f"this needs {record.name}@{record.version}, which was withdrawn ({withdrawal['reason']})"
            raise self.error(spec.kind, cause, "Change what it is made from, or `shallowrs withdraw --undo` it")
        store = folder_of(self.finder.workspace, record) / STORE
        self.derived.append(InputRecord(spec.kind, str(store), record.version, f"{record.name}@{record.version}"))
        return open_store(store)

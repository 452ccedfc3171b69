"""The chain of jobs that is run on each acquisition."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import Any

from shallowrs.catalog.adding import opened_entry
from shallowrs.catalog.inputs import INPUT_TYPES, InputEntry, input_entries, save_entry
from shallowrs.catalog.sources import Finder, path_in_spec
from shallowrs.errors import suggest
from shallowrs.pipelines.kinds import gates_for
from shallowrs.pipelines.road import Outcome
from shallowrs.specs.base import LONGEST_NAME, FieldPath, JobSpec, Source, dotted, sources_in
from shallowrs.specs.file import read_yaml
from shallowrs.specs.ingest import IngestSpec, Job
from shallowrs.specs.kinds import JOB_KINDS, spec_model
from shallowrs.specs.loading import Origin, SpecFile, parse_spec
from shallowrs.store.digests import digest_of
from shallowrs.store.failures import clear_failure
from shallowrs.store.workspace import Workspace

CarryOut = Callable[[SpecFile[JobSpec]], Outcome]
_NARROWING = ("crop", "use_bands", "variable", "units")


@dataclass(frozen=True)
class _Link:
    """One job of a chain, with the input left open."""

    data: dict[str, Any]
    origin: Origin
    at: FieldPath
    takes_previous: bool
    beneath: dict[str, Any]  # the options of the catalogue entry that the spec itself names

    def filled(self, entry: str, acquisition: str = "") -> SpecFile[JobSpec]:
        data = copy.deepcopy(self.data)
        node: Any = data
        for part in self.at:
            if isinstance(node, dict) and node.get(part) is None:
                node[part] = {}
            node = node[part]
        if isinstance(node, dict):
            kept = {name: value for name, value in (self.beneath | node).items() if name != "path"}
            node.clear()
            # A product says for itself what its bands and numbers are.
            node |= {name: value for name, value in kept.items() if name in _NARROWING or not self.takes_previous}
            node["catalog"] = entry
        if acquisition:
            data["name"] = _joined(data["name"], "-", acquisition)
        return parse_spec(data, self.origin)

    def source(self) -> Source:
        return dict(sources_in(self.filled("input").spec))[self.at]


class JobChain:
    def __init__(self, file: SpecFile[IngestSpec], workspace: Workspace) -> None:
        """Every job is checked here, so that a mistake in a spec is never blamed on a delivery."""
        self._name, self._workspace = file.spec.name, workspace
        self._links = [self._link(file, index, job) for index, job in enumerate(file.spec.jobs)]
        names = [link.data["name"] for link in self._links]
        if len(set(names)) < len(names):
            raise file.error(("jobs",), "two of these specs have the same name", "Give each its own")
        self.digest = digest_of([link.data for link in self._links])

    def check(self, path: Path, acquisition: str) -> InputEntry:
        """Open the acquisition as the first job would. Returns its entry for the catalogue."""
        source = self._links[0].source()
        type_ = next((name for name, known in INPUT_TYPES.items() if known.source is type(source)), "file")
        options = source.model_dump(exclude_unset=True, exclude={"path", "catalog", "crop"})
        opened = opened_entry(self._workspace, _joined(self._name, ".", acquisition), type_, path, options)
        # What the first job says of the file holds for any job; how it narrows the file down does not.
        opened.options.pop("use_bands", None)
        return opened

    def process(self, path: Path, acquisition: str, carry_out: CarryOut) -> Iterator[Outcome]:
        """Catalogue the acquisition and run the jobs, less those whose input was rejected."""
        entry = save_entry(self._workspace, self.check(path, acquisition)).name
        previous = None
        for link in self._links:
            if not (taken := previous if link.takes_previous else entry):
                continue
            file = link.filled(taken, f"{self._name}-{acquisition}")
            try:
                outcome = carry_out(file)
            finally:
                clear_failure(self._workspace, file.spec.name)  # the delivery carries the reason
            previous = None if outcome.status == "rejected" else f"{outcome.record.name}@{outcome.record.version}"
            yield outcome

    def with_fixed_tide(self) -> list[str]:
        """The names of the jobs that take the same water level off every acquisition."""

        def is_fixed(node: Any) -> bool:
            parts = node if isinstance(node, dict) else {}
            return any(part if name in ("tide_m", "level_m") else is_fixed(part) for name, part in parts.items())

        return [str(link.data["name"]) for link in self._links if is_fixed(link.filled("input").spec.model_dump())]

    def _link(self, file: SpecFile[IngestSpec], index: int, job: Job) -> _Link:
        path = path_in_spec(job.spec, file.origin.folder)
        if not path.is_file():
            raise file.error(("jobs", index, "spec"), f"{path} does not exist", "Paths are relative to the spec")
        data, origin = read_yaml(path)
        if not isinstance(data, dict) or data.get("kind") == "ingest":
            raise file.error(("jobs", index, "spec"), f"{path} is not the spec of a job")
        at = tuple(int(part) if part.isdigit() else part for part in job.field.split("."))
        if at[0] not in (fields := spec_model(data["kind"]).model_fields if data.get("kind") in JOB_KINDS else at):
            cause = f"{path.name} can have no field '{job.field}'"
            raise file.error(("jobs", index, "field"), cause, suggest(job.field, map(str, fields)))
        try:
            named = reduce(lambda node, part: node[part], at, data)["catalog"]
            beneath = input_entries(self._workspace)[named].options
        except (LookupError, TypeError):
            beneath = {}
        link = _Link(data, origin, at, job.takes == "previous", beneath)
        try:
            filled = link.filled("input")
        except (IndexError, TypeError):
            raise file.error(("jobs", index, "field"), f"{path.name} has no field '{job.field}'") from None
        gates_for(filled)
        sources = dict(sources_in(filled.spec))
        if at not in sources:
            cause = f"'{job.field}' is not an input of {path.name}"
            raise file.error(("jobs", index, "field"), cause, suggest(job.field, map(dotted, sources)))
        finder = Finder(self._workspace, origin)
        for other in sources.keys() - {at}:
            finder.locate(sources[other], other)
        return link


def _joined(first: object, mark: str, second: str) -> str:
    name = f"{first}{mark}{second}"
    fits = len(name.encode()) <= LONGEST_NAME
    return name if fits else f"{name.encode()[: LONGEST_NAME - 9].decode(errors='ignore')}-{digest_of(name)[:8]}"

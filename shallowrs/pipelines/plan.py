"""All that can be known of a job without doing it: its gates, its inputs and the version that it would make."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shallowrs.catalog.inputs import input_entries
from shallowrs.catalog.sources import Finder
from shallowrs.errors import IncompleteError, InputError
from shallowrs.gates.gate import Gate
from shallowrs.pipelines.kinds import gates_for
from shallowrs.readers.containers.text import stamp_of
from shallowrs.specs.base import FieldPath, JobSpec, dotted, sources_in
from shallowrs.specs.loading import SpecError, SpecFile
from shallowrs.store.checksums import CHECKSUMS, require_whole
from shallowrs.store.digests import code_version, digest_of
from shallowrs.store.record import STORE, InputRecord
from shallowrs.store.workspace import Workspace

_VERSION_DIGITS = 16


@dataclass(frozen=True)
class Plan:
    spec: JobSpec
    finder: Finder
    gates: list[Gate]
    resolved: dict[str, Any]  # the spec with its defaults, and its catalogue entries' options, filled in
    inputs: list[InputRecord]
    stamps: dict[Path, tuple[int, ...]]
    version: str

    def check_inputs_whole(self) -> None:
        """A stored version is known by its name alone, so nothing else would notice that it has changed."""
        for _, source in sources_in(self.spec):
            found = self.finder.locate(source)
            folder = found.path.parent if found.path.name == STORE else found.path
            if found.product or all((folder / name).exists() for name in (STORE, CHECKSUMS)):  # of any workspace
                require_whole(folder)

    def check_inputs_unchanged(self) -> None:
        """A product must be made from the content that its version names."""
        for file, stamp in self.stamps.items():
            if not file.exists() or stamp_of(file) != stamp:
                raise IncompleteError("changed while the job ran", file=file, fix="Run it again once it is complete")


def find_inputs(file: SpecFile[JobSpec], workspace: Workspace) -> Finder:
    """Look up every input, and report all that are missing at once."""
    finder, problems = Finder(workspace, file.origin), []
    if file.spec.name in input_entries(workspace):
        problems.append(file.error(("name",), "a catalogued input has this name", "Give the product another"))
    for at, source in sources_in(file.spec):
        try:
            finder.locate(source, at)
        except InputError as error:
            problems.append(error)
    if problems:
        raise SpecError(*problems)
    return finder


def make_plan(file: SpecFile[JobSpec], workspace: Workspace) -> Plan:
    gates = gates_for(file)
    finder = find_inputs(file, workspace)
    resolved = file.spec.model_dump(mode="json")
    resolved["gates"] = {gate.name: {"min": gate.min, "max": gate.max, "level": gate.level} for gate in gates}
    identity = file.spec.model_dump(mode="json") | {"gates": resolved["gates"]}
    inputs = []
    stamps: dict[Path, tuple[int, ...]] = {}
    for at, source in sources_in(file.spec):
        found = finder.locate(source, at)
        stamps |= {member: stamp_of(member) for member in found.files}
        digest = found.digest(workspace)
        inputs.append(InputRecord(dotted(at), str(found.path), digest, found.entry))
        options = found.source.model_dump(mode="json")
        _node(resolved, at).update(options | {"path": None if found.entry else str(found.path), "catalog": found.entry})
        # Where an input lies is no part of the version, so a moved workspace or a renamed copy is up to date.
        _node(identity, at).update(options | {"path": digest, "catalog": None})
    version = digest_of([identity, code_version(), file.spec.outside_versions()])[:_VERSION_DIGITS]
    return Plan(file.spec, finder, gates, resolved, inputs, stamps, version)


def _node(tree: Any, at: FieldPath) -> dict[str, Any]:
    for part in at:
        tree = tree[part]
    return tree

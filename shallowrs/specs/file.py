"""Reading a spec from disk."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath, read_text
from shallowrs.specs.base import JobSpec
from shallowrs.specs.kinds import KINDS
from shallowrs.specs.loading import Origin, SpecFile, parse_spec
from shallowrs.specs.yaml_text import MAX_SPEC_BYTES, parse_yaml


def read_yaml(path: Path) -> tuple[Any, Origin]:
    document = parse_yaml(read_text(path, MAX_SPEC_BYTES), path)
    return document.data, Origin(path.absolute().parent, path, document.lines)


def load_spec(path: Path) -> SpecFile[Any]:
    return parse_spec(*read_yaml(path))


def load_ingest(path: Path) -> SpecFile[Any]:
    file = load_spec(path)
    if file.spec.kind != "ingest":
        raise file.error(("kind",), "this is a job, not an ingest spec", "Run it with `shallowrs run`")
    return file


def specs_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("[!.]*") if path.suffix.lower() in (".yaml", ".yml"))


def declared_flows(folder: Path, *kinds: str) -> Iterator[SpecFile[Any] | InputError]:
    """The specs of these kinds in a folder; in place of one that cannot be read, its error."""
    sources: dict[str, Path] = {}
    for path in specs_in(folder):
        try:
            data, origin = read_yaml(path)
            kind = data.get("kind") if isinstance(data, dict) else None
            if kind in kinds or kind not in KINDS:
                file = parse_spec(data, origin)
                if kind == "ingest" and sources.setdefault(file.spec.name, path) != path:  # they would share a ledger
                    raise file.error(("name",), f"{sources[file.spec.name].name} has this name too", "Change one")
                yield file
        except InputError as error:
            yield error


def load_job(spec: AnyPath | Mapping[str, Any]) -> SpecFile[JobSpec]:
    file = parse_spec(_paths_as_text(spec), Origin(Path.cwd())) if isinstance(spec, Mapping) else load_spec(Path(spec))
    if not isinstance(file.spec, JobSpec):
        raise file.error(("kind",), "this is an ingest spec, not a job", "Run it with `shallowrs ingest`")
    return file


def _paths_as_text(node: Any) -> Any:
    if isinstance(node, Mapping):
        return {key: _paths_as_text(value) for key, value in node.items()}
    if isinstance(node, list | tuple):
        return [_paths_as_text(value) for value in node]
    return os.fspath(node) if isinstance(node, os.PathLike) else node

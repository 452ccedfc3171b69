"""Paths as a product records them. Products go to other teams, who have no business with the operator's folders.

A path inside the workspace is relative to it, and of any other only `.../NAME` is left. URLs stay as they are.
The workspace keeps the full paths apart from the product, for `catalog show`.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from pathlib import Path, PurePath
from typing import Any, TypeVar

from shallowrs.errors import InputError
from shallowrs.store.files import read_json, write_json
from shallowrs.store.record import Record
from shallowrs.store.workspace import Workspace

T = TypeVar("T")

_ELSEWHERE = ".../"


class Portable:
    """Rewrites the paths of a workspace and of one product's inputs, wherever they stand in a value's text."""

    def __init__(self, workspace: Workspace, inputs: Iterable[str], spec: Mapping[str, Any]) -> None:
        root = str(workspace.root).rstrip(os.sep) + os.sep
        # Other fields name folders too. A variable in an HDF5 file only looks like one.
        named = [*inputs, *filter(os.path.exists, _texts(spec))]
        outside = {str(PurePath(path).parent) for path in named if PurePath(path).is_absolute()}
        folders = (folder + os.sep for folder in outside if not folder.endswith(os.sep))
        self._folders = {folder: _ELSEWHERE for folder in folders if not folder.startswith(root)} | {root: ""}
        longest_first = sorted(self._folders, key=len, reverse=True)
        self._pattern = re.compile(rf"(?<![\w./-])({'|'.join(map(re.escape, longest_first))})")

    @classmethod
    def of(cls, workspace: Workspace, record: Record) -> Portable:
        return cls(workspace, (item.path for item in record.inputs), record.spec)

    def __call__(self, value: T) -> T:
        return self._rewritten(value)

    def attributes(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """A store's attributes, some of which are JSON text. Those of format 1 hold full paths."""
        nested = {"spec", "inputs", "gates", "notes"} & stored.keys()
        return self(dict(stored)) | {key: json.dumps(self(json.loads(stored[key]))) for key in nested}

    def _rewritten(self, value: Any) -> Any:
        if isinstance(value, str):
            return self._pattern.sub(lambda match: self._folders[match[1]], value)
        if type(value) in (list, tuple):
            return type(value)(map(self, value))
        if isinstance(value, dict):
            return {key: self(item) for key, item in value.items()}
        if is_dataclass(value) and not isinstance(value, type):
            return replace(value, **{part.name: self(getattr(value, part.name)) for part in fields(value) if part.init})
        return value


def keep_full_paths(workspace: Workspace, record: Record) -> None:
    """Of a record that has not been made portable yet."""
    paths = [item.path for item in record.inputs]
    write_json(full_paths_file(workspace, record.name, record.version), paths)


def with_full_paths(workspace: Workspace, record: Record) -> Record:
    """The record with each input where it was read, or where it is now if it moved with the workspace."""
    kept = [item.path for item in record.inputs]
    with suppress(InputError):
        kept = read_json(full_paths_file(workspace, record.name, record.version), missing=kept)

    def full(path: str, then: str) -> str:
        is_inside = not (path.startswith(_ELSEWHERE) or "://" in path or PurePath(path).is_absolute())
        return str(workspace.root / path) if is_inside else then

    inputs = [replace(item, path=full(item.path, then)) for item, then in zip(record.inputs, kept, strict=True)]
    return replace(record, inputs=inputs)


def full_paths_file(workspace: Workspace, name: str, version: str) -> Path:
    return workspace.state / "paths" / f"{name}@{version}.json"


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)

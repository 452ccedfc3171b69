"""Adding an input to the catalogue, once it has been seen to open."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from shallowrs.catalog.inputs import INPUT_TYPES, InputEntry, save_entry
from shallowrs.errors import InputError, suggest
from shallowrs.specs.base import check_name
from shallowrs.specs.loading import Origin, validate
from shallowrs.store.places import place, reaching
from shallowrs.store.workspace import Workspace


def add_input(
    workspace: str | os.PathLike[str],
    name: str,
    type: str,
    path: str | os.PathLike[str],
    options: Mapping[str, Any] | None = None,
    *,
    description: str = "",
    overwrite: bool = True,
) -> InputEntry:
    """Catalogue a file under a name, once it has been seen to open. The file stays where it is.

    `type` is scene, spectrum, radiance, bands, response, truth, observations, polygons or file. `options` are the
    fields that a spec would give beside `path:`.
    """
    home = Workspace.find(workspace).create()
    return save_entry(home, opened_entry(home, name, type, path, options, description), overwrite=overwrite)


def opened_entry(
    home: Workspace,
    name: str,
    type: str,
    path: str | os.PathLike[str],
    options: Mapping[str, Any] | None,
    description: str = "",
) -> InputEntry:
    from shallowrs.catalog.metadata import metadata_of

    try:
        name = check_name(name)
    except ValueError as error:
        raise InputError(f"'{name}' cannot name an entry: {error}") from None
    if type not in INPUT_TYPES:
        raise InputError(f"there is no type of input '{type}'", fix=suggest(type, INPUT_TYPES))
    new = InputEntry(name, type, place(path), dict(options or {}))
    with reaching(new.path):
        if not new.path.exists():
            raise InputError("does not exist", file=path, fix="Check the path")
    if model := INPUT_TYPES[type].source:
        source = validate(model, new.options | {"path": str(new.path)}, Origin(Path.cwd(), new.path))
        new = replace(new, options=source.model_dump(mode="json", exclude_unset=True, exclude={"path"}))
        new = replace(new, metadata=metadata_of(source, home))
    return replace(new, metadata={"kind": type, "description": description} | new.metadata)

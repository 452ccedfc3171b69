"""Catalogues of inputs: a name for a file, with the options that read it and metadata to find it by."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import yaml

from shallowrs.catalog.intake_file import catalog_text, entry, find_entry, read_catalog, with_entries
from shallowrs.catalog.written import Written
from shallowrs.errors import InputError
from shallowrs.specs.base import Source
from shallowrs.specs.observations import ObservationsSource
from shallowrs.specs.sources import PolygonSource, SceneSource
from shallowrs.specs.spectra import BandsSource, RadianceSource, ResponseSource, SpectrumSource
from shallowrs.specs.truth import TruthSource
from shallowrs.store.files import locked, write_text
from shallowrs.store.places import is_remote, is_url, place
from shallowrs.store.workspace import Workspace

_READER = "shallowrs.catalog.reader:InputReader"


@dataclass(frozen=True)
class InputType:
    collection: str  # the catalogue that holds it
    source: type[Source] | None = None


INPUT_TYPES = {
    "scene": InputType("scenes", SceneSource),
    "spectrum": InputType("spectra", SpectrumSource),
    "radiance": InputType("spectra", RadianceSource),
    "bands": InputType("spectra", BandsSource),
    "response": InputType("spectra", ResponseSource),
    "truth": InputType("truth", TruthSource),
    "observations": InputType("observations", ObservationsSource),
    "polygons": InputType("other", PolygonSource),
    "file": InputType("other"),
}
COLLECTIONS = {
    "scenes": "Scenes",
    "spectra": "Target spectra, band tables and response functions",
    "truth": "LIDAR DTMs and soundings",
    "observations": "Observations of calibration sites",
    "other": "Polygons and other files",
}


@dataclass(frozen=True)
class InputEntry:
    name: str
    type: str
    path: Path
    options: dict[str, Any]
    metadata: dict[str, Any] = field(default_factory=dict)  # description, sensor, time, bounds


class _Entries(Mapping[str, InputEntry]):
    """Ingestion adds an entry for each delivery, so asking for one must not parse them all."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._catalog = workspace, workspace.catalog

    def __getitem__(self, name: str) -> InputEntry:
        is_product = False  # no input may share a product's name, so a quick look is then enough
        with suppress(OSError):
            is_product = (self._workspace.products / name.partition("@")[0]).is_dir()
        for collection in reversed(COLLECTIONS):
            file = _file_of(self._workspace, collection)
            with suppress(FileNotFoundError), _understanding(file):
                if (stored := find_entry(file, name, thorough=not is_product)) and stored["reader"] == _READER:
                    return self._entry(name, stored)
        raise KeyError(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)

    def items(self) -> ItemsView[str, InputEntry]:
        return self._all.items()

    def values(self) -> ValuesView[InputEntry]:
        return self._all.values()

    @functools.cached_property
    def _all(self) -> dict[str, InputEntry]:
        return {
            name: self._entry(name, stored)
            for collection in COLLECTIONS
            for name, stored in _read(_file_of(self._workspace, collection))["entries"].items()
            if stored["reader"] == _READER
        }

    def _entry(self, name: str, stored: dict[str, Any]) -> InputEntry:
        type_, path, options = unescaped(_arguments(stored))
        return InputEntry(name, type_, entry_path(self._catalog, path), options, stored.get("metadata") or {})


def input_entries(workspace: Workspace) -> Mapping[str, InputEntry]:
    return _Entries(workspace)


def entry_path(catalog: Path, stored: str) -> Path:
    if is_url(stored):
        return place(stored)
    return Path(os.path.normpath(f"{catalog}/{stored}" if stored.startswith("..") else stored))


def save_entry(home: Workspace, new: InputEntry, *, overwrite: bool = True) -> InputEntry:
    name, type = new.name, new.type
    with locked(home.lock_file("catalog")):
        old = input_entries(home).get(name)
        if old and not overwrite and (old.type, old.path, old.options) != (new.type, new.path, new.options):
            raise InputError(f"the catalogue already has '{name}', for {old.path}", fix="Give --name, or --replace")
        if (home.products / name).exists():
            raise InputError(f"'{name}' is the name of a product", fix="Give the input another --name")
        _store(home, INPUT_TYPES[type].collection, name, _intake_entry(home, new))
        if old and INPUT_TYPES[old.type].collection != INPUT_TYPES[type].collection:
            _store(home, INPUT_TYPES[old.type].collection, name, None)
    return new


def create_collections(workspace: Workspace) -> None:
    for collection in COLLECTIONS:
        if not (file := _file_of(workspace, collection)).exists():
            write_text(file, catalog_text(_title(collection), {}).decode())


def escaped(value: Any) -> Any:
    """intake fills in `{...}` and follows `data(...)` in any argument, so users' text is percent-encoded."""
    return _map_text(value, lambda text: re.sub(r"[%{}]|(?<=^data)\(", lambda m: f"%{ord(m[0]):02X}", text))


def unescaped(value: Any) -> Any:
    return _map_text(value, unquote)


def _map_text(value: Any, change: Any) -> Any:
    if isinstance(value, dict):
        return {key: _map_text(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_map_text(item, change) for item in value]
    return change(value) if isinstance(value, str) else value


def _intake_entry(workspace: Workspace, new: InputEntry) -> dict[str, Any]:
    # A file inside the workspace moves with it; one outside stays put when the workspace moves.
    inside = not is_remote(new.path) and not is_remote(workspace.root) and new.path.is_relative_to(workspace.root)
    path = f"../{new.path.relative_to(workspace.root).as_posix()}" if inside else str(new.path)
    kwargs = {"folder": "{CATALOG_DIR}"} | escaped({"type": new.type, "path": path, "options": new.options})
    return entry(_READER, kwargs, new.metadata, None)


def _file_of(workspace: Workspace, collection: str) -> Path:
    return workspace.catalog / f"{collection}.yaml"


def _arguments(stored: dict[str, Any]) -> list[Any]:
    if stored["kwargs"]["type"] not in INPUT_TYPES:
        raise KeyError(stored["kwargs"]["type"])
    return [stored["kwargs"][key] for key in ("type", "path", "options")]


@contextmanager
def _understanding(file: Path) -> Iterator[None]:
    try:
        yield
    except (yaml.YAMLError, KeyError, TypeError, AttributeError) as error:
        cause = f"is not a catalogue as `shallowrs catalog add` writes it ({' '.join(str(error).split())})"
        raise InputError(cause, file=file, fix="Undo the edit, or delete the file and add its entries again") from None


def _read(file: Path) -> dict[str, Any]:
    with suppress(FileNotFoundError), _understanding(file):
        stored = read_catalog(file)
        for item in stored["entries"].values():
            if item["reader"] == _READER:
                _arguments(item)
        return stored
    return {"entries": {}}


def _store(workspace: Workspace, collection: str, name: str, new: dict[str, Any] | None) -> None:
    file, written = _file_of(workspace, collection), Written(workspace)
    if text := written.intact(file):
        text = with_entries(text, [name], {name: new} if new else {}, {})
    else:
        stored = _read(file)
        entries = {key: item for key, item in (stored["entries"] | {name: new}).items() if item}
        text = catalog_text(_title(collection), entries, stored.get("data"))
    written.write(file, text)
    written.save()


def _title(collection: str) -> str:
    return f"{COLLECTIONS[collection]}. Add to it with `shallowrs catalog add`."

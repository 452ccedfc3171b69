"""From a spec's `path:` or `catalog:` to files, and through intake to data."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from shallowrs.catalog.inputs import INPUT_TYPES, InputEntry, input_entries
from shallowrs.catalog.products import find_listing, listings, scan
from shallowrs.errors import InputError, suggest
from shallowrs.specs.base import FieldPath, ProductSource, Source
from shallowrs.specs.loading import Origin, validate
from shallowrs.store.cache import local_copy
from shallowrs.store.digests import content_digest, digest_of
from shallowrs.store.places import absolute, files_in, is_url, place, reaching
from shallowrs.store.record import MANIFEST, STORE
from shallowrs.store.workspace import Workspace

# Told of each input whose chunks are read later, with its local copy, so that a cluster's workers can read them too.
share_lazy_input: ContextVar[Callable[[Path, Path], None]] = ContextVar("share", default=lambda path, local: None)


@dataclass(frozen=True)
class Located:
    """An input that has been found."""

    source: Source  # with its catalogue entry's options beneath the spec's own
    path: Path
    entry: str | None = None  # NAME, or NAME@VERSION for a product

    @functools.cached_property
    def product(self) -> str | None:
        """NAME@VERSION if this is a product's store. Its version already stands for its content."""
        is_product = self.path.name == STORE and (self.path.parent / MANIFEST).is_file()
        return f"{self.path.parent.parent.name}@{self.path.parent.name}" if is_product and self.entry else None

    @functools.cached_property
    def local(self) -> Path:
        return local_copy(self.path)

    @functools.cached_property
    def files(self) -> list[Path]:
        from shallowrs.readers.delivery import files_of

        if self.product:
            return []
        if isinstance(self.source, ProductSource) and self.local.is_dir():
            return [self.local / name for name in files_in(self.local)]
        return files_of(self.local)

    def digest(self, workspace: Workspace) -> str:
        return digest_of(self.product) if self.product else content_digest(self.local, self.files, workspace)


class Finder:
    """Finds and loads the inputs of one spec. Each is looked up once, so a run sees one version of it."""

    def __init__(self, workspace: Workspace, origin: Origin) -> None:
        self.workspace = workspace
        self.origin = origin
        self._located: dict[str, Located] = {}

    def locate(self, source: Source, at: FieldPath = ()) -> Located:
        key = f"{type(source).__name__} {source.model_dump_json(exclude_unset=True)}"
        if key not in self._located:
            self._located[key] = self._by_path(source, at) if source.path else self._by_entry(source, at)
        return self._located[key]

    def load(self, source: Source) -> Any:
        from shallowrs.catalog.reader import InputReader

        found = self.locate(source)
        options = {name: self._loaded(value) for name, value in found.source.options().items()}
        value = InputReader(function=source.reader, file=found.local, options=options).read()
        if _is_lazy(value):
            share_lazy_input.get()(found.path, found.local)
        return value

    def _loaded(self, option: Any) -> Any:
        return self.load(option) if isinstance(option, Source) else option

    @functools.cached_property
    def _entries(self) -> Mapping[str, InputEntry]:
        return input_entries(self.workspace)

    def _by_path(self, source: Source, at: FieldPath) -> Located:
        assert source.path is not None
        if is_url(source.path):
            path = place(source.path)
            with reaching(path):
                if not path.exists():
                    raise self.origin.error((*at, "path"), f"{path} does not exist", "Check the URL")
            return Located(source, path)
        path = path_in_spec(source.path.removeprefix("file://"), self.origin.folder)
        if not os.path.exists(path):  # noqa: PTH110  (also false for a name that is too long or holds a NUL)
            raise self.origin.error((*at, "path"), f"{path} does not exist", _fix_for_missing(path))
        version = path.parent if path.name == STORE else path
        if version.parent.parent == self.workspace.products:  # lineage must not depend on how a product is named
            return self._as_product(source, f"{version.parent.name}@{version.name}", (*at, "path"))
        return Located(source, path)

    def _by_entry(self, source: Source, at: FieldPath) -> Located:
        name = source.catalog
        assert name is not None
        if entry := self._entries.get(name):
            return self._as_catalogued(source, entry, at)
        return self._as_product(source, name, (*at, "catalog"))

    def _as_product(self, source: Source, name: str, at: FieldPath) -> Located:
        try:
            listing = find_listing(self.workspace, name)
        except InputError as error:
            raise error if error.file else self.origin.error(at, error.cause, error.fix) from None
        if listing and listing.status == "published":
            return Located(source, listing.folder(self.workspace) / STORE, listing.key)
        known = {*self._entries, *(listing.name for listing in listings(self.workspace))}
        if name.partition("@")[0] in known - set(self._entries):
            status = (listing or scan(self.workspace, name)[-1]).status
            raise self.origin.error(at, f"'{name}' was {status}", f"`shallowrs catalog show {name}` says why")
        fix = suggest(name, known) or "Add it with `shallowrs catalog add`, or check --workspace"
        raise self.origin.error(at, f"the catalogue of {self.workspace.root} has no '{name}'", fix)

    def _as_catalogued(self, source: Source, entry: InputEntry, at: FieldPath) -> Located:
        catalogued = INPUT_TYPES[entry.type].source
        if catalogued and catalogued.reader != source.reader and not isinstance(source, catalogued):
            cause = f"'{entry.name}' is catalogued as {entry.type}, which this field does not take"
            raise self.origin.error((*at, "catalog"), cause, "Name another entry, or add it again with --type")
        if not entry.path.exists():
            cause = f"'{entry.name}' stands for {entry.path}, which does not exist"
            raise self.origin.error((*at, "catalog"), cause, "Add it again with `shallowrs catalog add --replace`")
        fields = entry.options | source.model_dump(exclude_unset=True)
        return Located(validate(type(source), fields, self.origin, at), entry.path, entry.name)


def _is_lazy(value: Any) -> bool:
    """A dataset's own `chunks` is an error where its variables are chunked differently."""
    arrays = getattr(value, "variables", {"": value}).values()
    return any(getattr(array, "chunks", None) for array in arrays)


def path_in_spec(written: str, folder: Path) -> Path:
    """Backslashes are separators, whatever system the spec was written on."""
    plain = written.replace("\\", "/")
    return absolute(Path(plain) if plain.startswith("~/") else folder / plain)


def _fix_for_missing(path: Path) -> str:
    try:
        nearest = suggest(path.name, (sibling.name for sibling in path.parent.iterdir()))
    except (OSError, ValueError):
        nearest = ""
    return nearest if nearest.startswith("Did") else "Paths are relative to the spec"

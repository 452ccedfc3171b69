"""A version is built out of sight, and takes its place by one rename; on object storage, by its manifest's arrival."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

from shallowrs.store.checksums import harm_in, seal
from shallowrs.store.files import flush, locked, read_json, write_json
from shallowrs.store.places import (
    copy_objects,
    files_in,
    folders_in,
    is_remote,
    make_folder,
    remove_file,
    remove_folder,
)
from shallowrs.store.record import MANIFEST, Record, read_record
from shallowrs.store.workspace import Workspace


@dataclass(frozen=True)
class Standing:
    """What has happened to a name's versions since they were made. The versions themselves never change."""

    restored: dict[str, str] = field(default_factory=dict)  # version: when it was last made current again
    withdrawn: dict[str, dict[str, str]] = field(default_factory=dict)  # version: its time and reason

    @classmethod
    def of(cls, workspace: Workspace, name: str) -> Standing:
        stored = read_json(workspace.products / name / "standing.json", missing={})
        return cls(stored.get("restored", {}), stored.get("withdrawn", {}))

    def save(self, workspace: Workspace, name: str) -> None:
        write_json(workspace.products / name / "standing.json", asdict(self))


def folder_of(workspace: Workspace, record: Record) -> Path:
    return workspace.folder_of(record.name, record.version, rejected=record.status == "rejected")


def find_version(workspace: Workspace, name: str, version: str) -> tuple[Record | None, list[str]]:
    """A version that was made before, published or rejected, if it is still whole; else what harm it has come to."""
    harm: list[str] = []
    for rejected in (False, True):
        folder = workspace.folder_of(name, version, rejected=rejected)
        if (folder / MANIFEST).exists() and not (harm := harm_in(folder)):
            return read_record(folder), []
    return None, harm


def version_folders(workspace: Workspace, name: str | None = None) -> list[Path]:
    """On object storage, one that has no manifest yet is still being copied into place."""
    shelves = (workspace.products, workspace.rejected)
    return folders_in(*([shelf / name for shelf in shelves] if name else folders_in(*shelves)))


@contextmanager
def staging(workspace: Workspace, name: str, version: str) -> Iterator[Path]:
    """An empty folder to build a version in. A second run of the same version waits here for the first."""
    key = f"{name}@{version}"
    with locked(workspace.lock_file(key)):
        # A folder of its own: workers of a killed run may still be writing to that run's.
        folder = workspace.state / "staging" / f"{key}@{uuid.uuid4().hex[:8]}"
        for earlier in folders_in(folder.parent):
            if earlier.name.startswith(f"{key}@"):
                remove_folder(earlier)
        make_folder(folder)
        try:
            yield folder
        finally:
            remove_folder(folder)


def abandoned(workspace: Workspace) -> Iterator[tuple[str, Path]]:
    """What killed runs left behind, with its NAME@VERSION. Each is locked for as long as the caller looks at it."""
    left = [(folder.name.rpartition("@")[0], folder) for folder in folders_in(workspace.state / "staging")]
    if is_remote(workspace.root):
        left += [(f"{folder.parent.name}@{folder.name}", folder) for folder in version_folders(workspace)]
    for key, folder in left:
        if _is_unfinished(folder):
            with locked(workspace.lock_file(key), patience_s=0) as free:
                if free and _is_unfinished(folder):
                    yield key, folder


def _is_unfinished(folder: Path) -> bool:
    return folder.is_dir() and ("@" in folder.name or not (folder / MANIFEST).exists())


def finish(folder: Path, record: Record) -> None:
    write_json(folder / MANIFEST, asdict(record))
    seal(folder)


def move_into_place(workspace: Workspace, folder: Path, record: Record) -> None:
    place = folder_of(workspace, record)
    if place.exists():  # what is left of a version that was damaged, or partly copied
        discard(workspace, place)
    if not is_remote(place):
        make_folder(place.parent)
        folder.rename(place)
        flush(place.parent)
        return
    for names in (files_in(folder).keys() - {MANIFEST}, [MANIFEST]):
        copy_objects({folder / name: place / name for name in names})


def discard(workspace: Workspace, folder: Path) -> None:
    """Take a version away in one step, and only then delete it."""
    if is_remote(folder):
        remove_file(folder / MANIFEST)
        remove_folder(folder)
        return
    aside = workspace.state / "staging" / f"discarded@{uuid.uuid4().hex[:8]}"
    make_folder(aside.parent)
    remove_folder(folder.rename(aside))
    with suppress(OSError):  # it has other versions
        folder.parent.rmdir()

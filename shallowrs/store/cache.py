"""Local copies of inputs in object storage. The readers want files, and read them more than once."""

from __future__ import annotations

import os
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from shallowrs.errors import IncompleteError, InputError
from shallowrs.store.digests import digest_of
from shallowrs.store.files import locked, read_json, replacing, write_json
from shallowrs.store.places import files_in, is_remote, reaching, remove_folder, system_of
from shallowrs.store.workspace import Workspace
from shallowrs.user_cache import cache_folder

_IN_USE_S = 6 * 3600  # a copy used more recently may belong to a job that is still running
_RECEIPT = "size.json"


def local_copy(path: Path, at: Path | None = None) -> Path:
    """`path` itself if it is local; else a copy of the whole delivery. A Dask worker is told where to put its own."""
    if not is_remote(path):
        return path
    system, key = system_of(path)
    with reaching(path):
        files = _delivery(system, key)
    # Named for the objects as they are now, so a copy never changes once it is whole.
    name = digest_of([str(path), fingerprint_of(files)])[:24]
    folder = next((up for up in at.parents if up.name == name), None) if at else cache_folder() / "inputs" / name
    if folder is None:
        raise IncompleteError("changed while the job ran", file=path, fix="Run it again once it is complete")
    with locked(folder.with_suffix(".lock")):
        if not (folder / _RECEIPT).exists():
            _make_room(folder.parent)
            for member in files:
                copy = folder / "objects" / member.lstrip("/")
                copy.parent.mkdir(parents=True, exist_ok=True)
                with reaching(path):
                    system.get_file(member, str(copy))
        write_json(folder / _RECEIPT, sum(details["size"] for details in files.values()))
    return folder / "objects" / key.lstrip("/")


def local_flows(workspace: Workspace) -> Path:
    """The declared specs as files. Those of a remote workspace keep one place here, which deployments can name."""
    if not is_remote(workspace.root):
        return workspace.flows
    folder, names = workspace.local / "flows", files_in(workspace.flows)
    for name in (name for name in names if ".." not in name):
        with replacing(folder / name) as partial:
            partial.write_bytes((workspace.flows / name).read_bytes())
    for name in files_in(folder).keys() - names:
        if not name.endswith(".partial"):
            (folder / name).unlink(missing_ok=True)
    return folder


def fingerprint_of(files: Mapping[str, Mapping[str, Any]]) -> str:
    """Changes when a file does, going by what fsspec says of each."""
    marks = ("size", "mtime", "created", "LastModified", "ETag", "etag", "modify", "updated")
    return digest_of({name: [str(details.get(mark)) for mark in marks] for name, details in files.items()})


def stem_of(path: str) -> str:
    return path.removesuffix(PurePosixPath(path).suffix)


def _delivery(system: Any, key: str) -> dict[str, Mapping[str, Any]]:
    """What fsspec says of each object that belongs to a delivery, by its key."""
    from shallowrs.readers.delivery import folders_to_list, names_of

    listed = list(system.find(key, detail=True).values())
    for folder, deep in folders_to_list(key).items():
        if folder or key.startswith("/"):  # above a bucket there are only other buckets
            with suppress(FileNotFoundError, PermissionError):  # the reader will say what it misses
                listed += system.find(folder, detail=True).values() if deep else system.ls(folder, detail=True)
    found = {item["name"]: item for item in listed if item["type"] == "file" and not item["name"].endswith("/")}
    names = names_of(key, sorted(found))
    if any(part in ("", "..") for name in names for part in name.lstrip("/").replace("\\", "/").split("/")):
        raise InputError("holds an object whose name leads out of the folder", file=key, fix="Rename or remove it")
    return {name: found[name] for name in names}


def _make_room(cache: Path) -> None:
    """Delete the copies that were used longest ago, down to SHALLOWRS_CACHE_GB."""
    room = float(os.environ.get("SHALLOWRS_CACHE_GB", 50)) * 1e9
    with suppress(FileNotFoundError):  # another process is making room
        for receipt in sorted(cache.glob(f"*/{_RECEIPT}"), key=lambda receipt: -receipt.stat().st_mtime):
            room -= read_json(receipt, missing=0)
            if room < 0 and time.time() - receipt.stat().st_mtime > _IN_USE_S:
                with locked(receipt.parent.with_suffix(".lock"), patience_s=0) as free:
                    if free:
                        receipt.unlink()
                        remove_folder(receipt.parent)

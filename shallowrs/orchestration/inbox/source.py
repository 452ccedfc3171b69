"""A folder or fsspec URL, seen as deliveries. Nothing here writes to it."""

from __future__ import annotations

import re
import shutil
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import fsspec

from shallowrs.catalog.sources import path_in_spec
from shallowrs.errors import InputError, ServiceError, redact
from shallowrs.readers.delivery import names_of
from shallowrs.specs.environment import expanded, secrets_in
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import fingerprint_of, stem_of
from shallowrs.store.digests import digest_of
from shallowrs.store.files import read_json, replacing, write_json
from shallowrs.store.places import is_remote, place
from shallowrs.store.workspace import Workspace

_PARTIAL = (".part", ".partial", ".filepart", ".crdownload", ".tmp", ".aria2", ".!sync")
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs"}
_LITTER = ("thumbs.db", "desktop.ini", "__macosx", "lost+found")


@dataclass(frozen=True)
class Arrival:
    """A file or folder that matches a pattern, with the files that its reader needs."""

    path: str
    files: Mapping[str, Mapping[str, Any]]  # fsspec's details of each, by path within the source

    @property
    def fingerprint(self) -> str:
        return fingerprint_of(self.files)

    @property
    def modified(self) -> float | None:
        return self._latest("mtime", "LastModified", "last_modified")

    @property
    def changed(self) -> float | None:
        """Copying can keep a file's modification time, but not its change time, which fsspec calls `created`."""
        return self._latest("mtime", "LastModified", "last_modified", "created")

    def lacks(self, endings: list[str]) -> str | None:
        """What shows, without opening it, that the delivery is not all here."""
        names = {name.lower() for name in self.files}
        if partial := next((name for name in self.files if name.lower().endswith(_PARTIAL)), None):
            return f"{partial} is still being copied."
        if closed := next((name for name, details in self.files.items() if details.get("unreadable")), None):
            return f"{closed} cannot be read: permission denied."
        if self.path in self.files and not self.files[self.path].get("size"):
            return "The file is empty."
        for ending in (f".{ending}" if ending[:1].isalnum() else ending for ending in endings):
            if not names & {f"{start}{ending}".lower() for start in (self.path, stem_of(self.path))}:
                return f"Its side file {stem_of(self.path)}{ending} has not arrived."
        return None

    def _latest(self, *marks: str) -> float | None:
        times = [details.get(mark) for details in self.files.values() for mark in marks]
        seconds = (time.timestamp() if isinstance(time, datetime) else time for time in times)
        return max((time for time in seconds if isinstance(time, int | float)), default=None)


class Source:
    def __init__(self, file: SpecFile[IngestSpec], workspace: Workspace) -> None:
        spec = file.spec
        self._file, self._workspace = file, workspace
        self._secrets = secrets_in(spec.storage_options) + (secrets_in(spec.source) if "://" in spec.source else [])
        url = expanded(spec.source, file.origin, ("source",)).removeprefix("file://")
        self._folder = None if "://" in url else path_in_spec(url, file.origin.folder)
        options = expanded(spec.storage_options, file.origin, ("storage_options",))
        if self._folder:
            self._system, self._root = fsspec.filesystem("file"), self._folder.as_posix()
            return
        if options and is_remote(workspace.root):
            fix = "With the workspace in object storage, give the credentials of both in the environment"
            raise file.error(("storage_options",), "cannot be passed on to jobs", fix)
        with self._reaching():
            try:
                self._system, self._root = fsspec.core.url_to_fs(url, **options)
            except (ImportError, ValueError) as error:
                raise file.error(("source",), self._scrubbed(str(error))) from None

    def arrivals(self) -> list[Arrival]:
        files = self._files()
        names = sorted(files)
        members = defaultdict(list)
        for name in names:
            if delivery := self._delivery_of(name) or (name if files[name].get("unreadable") else None):
                members[delivery].append(name)
        return [
            Arrival(path, {name: files[name] for name in sorted({*own, *names_of(path, names)})})
            for path, own in members.items()
        ]

    def local_path(self, arrival: Arrival) -> Path | None:
        return self._folder and self._folder / arrival.path

    def fetch(self, arrival: Arrival) -> Path:
        """Where jobs find the delivery. A remote one is copied into a local workspace, for its products to cite."""
        if local := self.local_path(arrival):
            return local
        if is_remote(self._workspace.root):
            return place(self._system.unstrip_protocol(f"{self._root.rstrip('/')}/{arrival.path}"))
        mirror = self._workspace.root / "deliveries" / self._file.spec.name
        receipt = mirror / ".fetched" / digest_of(arrival.path)[:24]
        if read_json(receipt) == arrival.fingerprint and (mirror / arrival.path).exists():
            return mirror / arrival.path
        shutil.rmtree(mirror / arrival.path, ignore_errors=True)
        for name in arrival.files:
            with replacing(mirror / name) as partial, self._reaching():
                self._system.get_file(f"{self._root.rstrip('/')}/{name}", str(partial))
        write_json(receipt, arrival.fingerprint)
        return mirror / arrival.path

    def _files(self) -> dict[str, Mapping[str, Any]]:
        with self._reaching():
            self._system.invalidate_cache()
            if not self._system.isdir(self._root) and not self._is_an_empty_prefix():
                cause = f"{self._folder or redact(self._file.spec.source)} is not a folder that can be read"
                raise self._file.error(("source",), cause, "Create or mount it, or check the credentials")
            found = dict(_walk(self._folder)) if self._folder else self._system.find(self._root, detail=True)
        ours = tuple(
            f"{self._system._strip_protocol(str(folder))}/"
            for folder in (self._workspace.products, self._workspace.rejected)
        )
        files = {}
        for full, details in found.items():
            name = full.removeprefix(self._root.rstrip("/")).lstrip("/")
            # Hidden names are other programs' work in progress; this also leaves out `..`.
            hidden = any(part.startswith((".", "~$")) or part.lower() in _LITTER for part in re.split(r"[/\\]", name))
            if name and not hidden and not full.startswith(ours) and not full.endswith("/"):
                files[name] = details
        return files

    def _is_an_empty_prefix(self) -> bool:
        """Object storage has no folders, so an inbox that is emptied is gone. Only its bucket has to be there."""
        protocols = self._system.protocol
        if not _OBJECT_STORES & {*([protocols] if isinstance(protocols, str) else protocols)}:
            return False
        if self._system.isfile(self._root):
            return False
        try:
            self._system.info(self._root.partition("/")[0])
        except FileNotFoundError:
            return False
        except PermissionError:  # credentials for this prefix alone, which has just been listed with them
            pass
        return True

    def _delivery_of(self, name: str) -> str | None:
        """The file itself, or the outermost folder round it, that matches a pattern."""
        parts = name.split("/")
        for depth in range(1, len(parts) + 1):
            path = "/".join(parts[:depth])
            for pattern in (pattern.lower().replace("\\", "/").strip("/") for pattern in self._file.spec.patterns):
                subject = path if "/" in pattern else parts[depth - 1]
                if fnmatchcase(subject.lower(), pattern) or fnmatchcase(f"/{subject}".lower(), pattern):  # for **/
                    return None if path.lower().endswith(_PARTIAL) else path
        return None

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """Each of fsspec's back ends has errors of its own, and some of them quote their credentials."""
        try:
            yield
        except Exception as error:
            if isinstance(error, InputError) or self._folder:
                raise
            cause = f"{self._file.spec.source} cannot be read: {type(error).__name__}: {error}"
            raise ServiceError(self._scrubbed(cause)) from None

    def _scrubbed(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***") if len(secret) > 3 else text
        return redact(text)


def _walk(folder: Path, within: tuple[Path, ...] = ()) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Like fsspec's `find`, but through links, short of going round in a circle."""
    if folder.resolve() in within:
        return
    for path in folder.iterdir():
        try:
            if path.is_dir() and not path.name.startswith("."):
                yield from _walk(path, (*within, folder.resolve()))
            elif path.is_file():
                status = path.stat()
                yield path.as_posix(), {"size": status.st_size, "mtime": status.st_mtime, "created": status.st_ctime}
        except FileNotFoundError:  # gone meanwhile
            continue
        except PermissionError:
            yield path.as_posix(), {"unreadable": True}

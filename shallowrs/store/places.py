"""A path on disk or in object storage, and the few operations in which the two differ.

fsspec's `glob`, `rm` and `copy` read `[`, `*` and `?` anywhere in a path as a pattern, so none of them is used.
"""

from __future__ import annotations

import os
import re
import shutil
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, cast

from shallowrs.errors import InputError, ServiceError, redact

_URL = re.compile(r"(?!file:)[a-z][a-z0-9+]+://")
_REQUESTS_AT_ONCE = 16


def is_url(text: object) -> bool:
    return bool(_URL.match(str(text)))


def place(text: str | os.PathLike[str]) -> Path:
    """An absolute path. That of a URL is a UPath, which behaves like a Path and is typed as one."""
    if not is_url(text):
        return absolute(Path(str(text).removeprefix("file://")))
    from upath import UPath

    url = str(text)
    if url.startswith("http"):
        raise InputError("is a web address, where files cannot be listed", file=redact(url), fix="Download it first")
    if re.match(r"[^/]*//[^/]*[:@]|.*\?", url):  # a URL is kept in products and catalogues
        fix = "Give them in the environment, such as AWS_ACCESS_KEY_ID and AWS_ENDPOINT_URL"
        raise InputError("holds credentials or options", file=redact(url), fix=fix)
    try:
        found = UPath(url.rstrip("/"), use_listings_cache=False)
        _ = found.fs
    except (ImportError, ValueError) as error:
        raise InputError(f"cannot be opened: {error}", file=url, fix="For s3://, install the `s3` extra") from None
    return cast(Path, found)


def absolute(path: Path) -> Path:
    """A linked file keeps its own name and folder, where its side files are."""
    path = Path(os.path.expanduser(path))  # noqa: PTH111  (keeps `~name.tif` where there is no such user)
    with suppress(OSError, ValueError):
        return path.parent.resolve() / path.name if path.is_file() else Path(os.path.realpath(path))
    return path.absolute()


def is_remote(path: Path) -> bool:
    return not isinstance(path, Path)


def system_of(path: Any) -> tuple[Any, str]:
    """A remote path's fsspec file system, and its key there."""
    return path.fs, path.path


@contextmanager
def reaching(path: Path) -> Iterator[None]:
    """Each of fsspec's back ends has errors of its own for a service that is down or refuses us."""
    try:
        yield
    except (InputError, ServiceError):
        raise
    except Exception as error:
        if not is_remote(path):
            raise
        raise ServiceError(f"{path} cannot be reached: {error}. Check the endpoint and the credentials.") from None


def content_of(file: Path) -> bytes:
    """In one request: a remote file that is opened and then read may be replaced between the two."""
    if not is_remote(file):
        return file.read_bytes()
    system, key = system_of(file)
    return system.cat_file(key)


def make_folder(path: Path) -> None:
    if not is_remote(path):  # object storage has no folders, and asking for one would create a bucket
        path.mkdir(parents=True, exist_ok=True)


def files_in(folder: Path) -> dict[str, int]:
    """The size of every file below a folder, by its relative path."""
    if not is_remote(folder):
        return dict(_local_files(folder))
    system, key = system_of(folder)
    # Where it finds nothing below, fsspec looks again, for the key itself: a folder, if a file has arrived meanwhile.
    below = f"{key.rstrip('/')}/"
    found = {name: about["size"] for name, about in system.find(key, detail=True).items() if name.startswith(below)}
    return {name.removeprefix(below): size for name, size in sorted(found.items()) if not name.endswith("/")}


def _local_files(folder: Path, within: str = "") -> Iterator[tuple[str, int]]:
    for entry in _entries(folder):
        with suppress(FileNotFoundError):  # gone meanwhile
            if entry.is_dir(follow_symlinks=False):
                yield from _local_files(folder / entry.name, f"{within}{entry.name}/")
            elif entry.is_file():
                yield within + entry.name, entry.stat().st_size


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    """Unlike `glob`, this does not fail if another process removes the folder just then."""
    with suppress(FileNotFoundError, NotADirectoryError, PermissionError), os.scandir(folder) as entries:
        return sorted(entries, key=lambda entry: entry.name)
    return []


def folders_in(*parents: Path) -> list[Path]:
    return [parent / name for parent in parents for name in _names_in(parent, "directory")]


def files_at(folder: Path, suffix: str = "") -> list[Path]:
    """The files that lie in a folder itself, less hidden ones."""
    names = _names_in(folder, "file")
    return [folder / name for name in names if name.endswith(suffix) and not name.startswith(".")]


def _names_in(folder: Path, kind: str) -> list[str]:
    if not is_remote(folder):
        return [entry.name for entry in _entries(folder) if entry.is_dir() == (kind == "directory")]
    system, key = system_of(folder)
    with suppress(FileNotFoundError):
        keys = {about["name"].rstrip("/") for about in system.ls(key, detail=True) if about["type"] == kind}
        return sorted(found.rpartition("/")[2] for found in keys - {key.rstrip("/")})
    return []


def remove_file(file: Path) -> None:
    with suppress(FileNotFoundError):
        if is_remote(file):
            system, key = system_of(file)
            system.rm_file(key)
        else:
            file.unlink()


def copy_objects(copies: Mapping[Path, Path]) -> None:
    """Within one object storage, from each key to its value."""

    def copy(source: Path, target: Path) -> None:
        system, key = system_of(source)
        system.cp_file(key, system_of(target)[1])

    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(copy, copies, copies.values()))


def remove_folder(folder: Path) -> None:
    if not is_remote(folder):
        shutil.rmtree(folder, ignore_errors=True)
        return
    with ThreadPoolExecutor(_REQUESTS_AT_ONCE) as pool:
        list(pool.map(remove_file, (folder / name for name in files_in(folder))))

"""Digests of inputs and of the code, which together name a product's version.

They are BLAKE3: on a processor without SHA instructions, SHA-256 of a cube takes longer than copying it.
"""

from __future__ import annotations

import functools
import json
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from blake3 import blake3

from shallowrs.readers.containers.text import stamp_of
from shallowrs.store.places import content_of, is_remote
from shallowrs.store.workspace import Workspace
from shallowrs.version import __version__

_WORTH_CACHING_BYTES = 1 << 20
_CLOCK_TICK_NS = 2_000_000_000  # the coarsest timestamps in use; a file younger than this could change unseen


def digest_of(value: object) -> str:
    return blake3(json.dumps(value, sort_keys=True).encode()).hexdigest()


def blake3_of(file: Path) -> str:
    if is_remote(file):  # a table, or a product's own file: none is larger than a shard
        return blake3(content_of(file)).hexdigest()
    digest = blake3()
    with file.open("rb", buffering=0) as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def cached_blake3(file: Path, workspace: Workspace) -> str:
    """A large file is read again only when its stamp has changed."""
    if is_remote(file):
        return blake3_of(file)
    stamp = stamp_of(file)
    if stamp[0] < _WORTH_CACHING_BYTES or not workspace.local.is_dir():
        return blake3_of(file)
    note = workspace.local / "digests" / digest_of(str(file))[:32]
    with suppress(OSError, ValueError):
        known_stamp, digest = json.loads(note.read_bytes())
        if tuple(known_stamp) == stamp:
            return digest
    settled = time.time_ns() - stamp[2] > _CLOCK_TICK_NS
    digest = blake3_of(file)
    if settled and stamp_of(file) == stamp:
        with suppress(OSError):
            note.parent.mkdir(exist_ok=True)
            note.write_text(json.dumps([stamp, digest]))
    return digest


def content_digest(path: Path, files: Sequence[Path], workspace: Workspace) -> str:
    """A lone file's digest; for several, a digest of theirs and of the part of their names that tells them apart."""
    from shallowrs.readers.delivery import said_by_name

    if list(files) == [path] and not said_by_name(path):
        return cached_blake3(path, workspace)
    folder, stem = (path, "") if path.is_dir() else (path.parent, path.stem)
    names = (file.relative_to(folder).as_posix() if file.is_relative_to(folder) else file.name for file in files)
    digests = (cached_blake3(file, workspace) for file in files)
    return digest_of(
        [said_by_name(path), *sorted(zip((name.removeprefix(stem) for name in names), digests, strict=True))]
    )


@functools.cache
def code_version() -> str:
    """The release number, and a digest of the package's files so that an edited checkout is another version."""
    package = Path(__file__).parents[1]
    files = sorted(file for file in package.rglob("*") if file.suffix in (".py", ".csv", ".yaml", ".toml", ".json"))
    return f"{__version__}+{digest_of([blake3_of(file) for file in files])[:12]}"

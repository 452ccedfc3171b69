"""Opening archives, and copying their compressed members to disk.

A member is copied when it is first needed, to a private temporary folder under a name of our own, so no name in an
archive decides where anything is written.
"""

from __future__ import annotations

import atexit
import bz2
import errno
import gzip
import hashlib
import lzma
import shutil
import struct
import tarfile
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import IO, Any

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, first_bytes, quoted, stamp_of

_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, struct.error, EOFError, OSError)
_UNSUPPORTED = (RuntimeError, UnicodeDecodeError, OverflowError)
_OPENERS: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_unpacking = threading.Lock()


def is_compressed(path: Path) -> bool:
    return first_bytes(path).startswith(tuple(_OPENERS))


def unpacked(path: Path, inside: str) -> Path:
    """A copy on disk of an archive's member, which lasts as long as the process."""
    with _unpacking, reading_archive(path):
        copy = _copy_of(path, inside)
        if not copy.exists():
            _unpack(path, inside)
    return copy


@dataclass(frozen=True)
class _SmallReads:
    """`tarfile` reads a member's extended header whole, at whatever size the archive claims for it."""

    stream: IO[bytes]

    def read(self, count: int) -> bytes:
        if not 0 <= count <= limits.HEADER_BYTES:
            raise tarfile.ReadError("a member's header is too long")
        return self.stream.read(count)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def open_tar(path: Path) -> Iterator[tarfile.TarFile]:
    start = first_bytes(path)
    opener = next((opener for signature, opener in _OPENERS.items() if start.startswith(signature)), open)
    with opener(path, "rb") as stream:
        if stream.read(262)[257:] != b"ustar":
            raise InputError("the file is compressed, but is not a tar archive", file=path, fix="Unpack it")
        stream.seek(0)
        with tarfile.open(fileobj=_SmallReads(stream), mode="r:") as archive:
            yield archive


def _unpack(path: Path, inside: str) -> None:
    if first_bytes(path, 2) == b"PK":
        with zipfile.ZipFile(path) as archive, archive.open(inside) as stream:
            _save(stream, _copy_of(path, inside))
        return
    # A compressed tar can only be read from its start, so all of it is unpacked in one pass.
    with open_tar(path) as tar:
        for entry in tar:
            if entry.isfile() and (content := tar.extractfile(entry)):
                _save(content, _copy_of(path, entry.name))


def _save(stream: IO[bytes], copy: Path) -> None:
    partial = copy.with_suffix(".partial")
    with partial.open("wb") as target:
        shutil.copyfileobj(stream, target, limits.MIB)
    partial.replace(copy)


def _copy_of(path: Path, inside: str) -> Path:
    identity = repr((str(path.absolute()), stamp_of(path), inside))
    return _scratch() / hashlib.sha256(identity.encode()).hexdigest()


@cache
def _scratch() -> Path:
    folder = tempfile.mkdtemp(prefix="shallowrs-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


@contextmanager
def reading_archive(file: AnyPath) -> Iterator[None]:
    """Turn what the zip and tar libraries raise into one message."""
    try:
        yield
    except InputError:
        raise
    except NotImplementedError as error:  # such as Deflate64, which Windows uses for large files
        cause = f"the archive is packed in a way that Python does not read ({quoted(error, 60)})"
        raise InputError(cause, file=file, fix="Unpack it, and name the folder") from None
    except (*_DAMAGE, *_UNSUPPORTED, ValueError) as error:
        if isinstance(error, OSError) and error.errno not in (None, errno.EINVAL):
            raise  # the disk's fault, not the archive's
        cause = f"the archive is cut short, damaged, or not a zip or tar file ({quoted(error, 60)})"
        raise IncompleteError(cause, file=file, fix="Copy it again, or unpack it") from None

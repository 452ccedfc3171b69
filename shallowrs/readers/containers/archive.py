"""The files of a delivery, in a folder or an archive, under one interface."""

from __future__ import annotations

import os
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO

from shallowrs.errors import InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import (
    AnyPath,
    check_size,
    decode,
    existing_file,
    first_bytes,
    opened,
    quoted,
    stamp_of,
)
from shallowrs.readers.containers.unpacking import is_compressed, open_tar, reading_archive, unpacked


@dataclass(frozen=True)
class Member:
    """A file on disk, or the file `inside` the archive at `path`."""

    path: Path
    inside: str | None = None
    size: int = 0
    start: int | None = None
    """Where the bytes of an uncompressed member begin in its archive."""

    def __str__(self) -> str:
        return str(self.path) if self.inside is None else f"{self.path}/{self.inside}"

    @property
    def place(self) -> PurePosixPath:
        """The member's full name, for comparing names and folders."""
        return PurePosixPath(str(self).replace("\\", "/"))

    @property
    def name(self) -> str:
        return self.place.name

    def read(self, count: int, start: int = 0) -> bytes:
        """At most `count` bytes, from byte `start` on."""
        count = max(min(count, self.length - start), 0)
        file, offset = self.located()
        with opened(file) as stream:
            stream.seek(offset + min(start, self.length))
            return stream.read(count)

    def text(self) -> str:
        """A header or a metadata file."""
        check_size(self.length, limits.HEADER_BYTES, str(self))
        return decode(self.read(limits.HEADER_BYTES), str(self)).text

    @property
    def length(self) -> int:
        return existing_file(self.path).stat().st_size if self.inside is None else self.size

    def located(self) -> tuple[Path, int]:
        """A file on disk that holds the member's bytes, and where in it they start."""
        if self.inside is None or self.start is not None:
            return self.path, self.start or 0
        return unpacked(self.path, self.inside), 0

    def for_gdal(self) -> str:
        file, start = self.located()
        return f"/vsisubfile/{start}_{self.size},{file.absolute()}" if start else str(file.absolute())


def is_archive(path: Path) -> bool:
    if not path.is_file():
        return False
    start = first_bytes(path)
    return start.startswith(b"PK\x03\x04") or start[257:262] == b"ustar" or is_compressed(path)


def members_of(path: Path) -> list[Member]:
    """The files in an archive or below a folder; for any other file, those in its folder. None that is hidden."""
    if is_archive(path):
        members = _listing(path.absolute(), stamp_of(path))
    elif path.is_dir():
        members = [Member(file) for file in islice(_walk(path), limits.ARCHIVE_MEMBERS + 1)]
        _check_count(len(members), path)
    else:
        members = [Member(file) for file in existing_file(path).parent.iterdir() if file.is_file()]
    return sorted((member for member in members if not member.name.startswith(".")), key=str)


def check_zip(stream: IO[bytes], size: int, file: AnyPath, limit: int = limits.ARCHIVE_BYTES) -> None:
    """Refuse a zip file that is damaged, or that would expand past the limits."""
    with reading_archive(file), zipfile.ZipFile(stream) as archive:
        _check_count(len(archive.infolist()), file)
        _check_expansion(sum(entry.file_size for entry in archive.infolist()), size, file, limit)


@lru_cache(maxsize=16)
def _listing(path: Path, version: tuple[int, ...]) -> list[Member]:
    """Remembered while the file stays the same, since a compressed tar is listed by reading all of it."""
    with reading_archive(path):
        return _zip_members(path) if first_bytes(path, 2) == b"PK" else _tar_members(path)


def _walk(folder: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(folder):
        yield from (file for name in names if (file := Path(parent, name)).is_file())


def _zip_members(path: Path) -> list[Member]:
    members = []
    with path.open("rb") as stream:
        check_zip(stream, path.stat().st_size, path)
        for entry in zipfile.ZipFile(stream).infolist():
            if entry.filename.endswith("/"):
                continue
            _check_name(entry.filename, path)
            if entry.flag_bits & 1:
                raise InputError("the archive is encrypted", file=path, fix="Unpack it, and name the folder")
            start = None
            if entry.compress_type == zipfile.ZIP_STORED:
                stream.seek(entry.header_offset + 26)  # the local header ends with two lengths, and what they measure
                start = entry.header_offset + 30 + sum(struct.unpack("<HH", stream.read(4)))
            members.append(Member(path, entry.filename, entry.file_size, start))
    return members


def _tar_members(path: Path) -> list[Member]:
    compressed, size = is_compressed(path), path.stat().st_size
    members, expanded = [], 0
    with open_tar(path) as archive:
        for count, entry in enumerate(archive, start=1):
            expanded += entry.size
            _check_count(count, path)
            _check_expansion(expanded, size, path, limits.ARCHIVE_BYTES)
            _check_name(entry.name, path)
            if entry.isfile():  # never links or devices
                in_place = not compressed and not entry.issparse()
                members.append(Member(path, entry.name, entry.size, entry.offset_data if in_place else None))
    return members


def _check_name(name: str, file: AnyPath) -> None:
    place = PurePosixPath(name.replace("\\", "/"))
    if place.is_absolute() or ".." in place.parts:
        cause = f"the member {quoted(name)} points outside the archive"
        raise InputError(cause, file=file, fix="Ask the supplier for a sound copy")


def _check_count(count: int, file: AnyPath) -> None:
    if count > limits.ARCHIVE_MEMBERS:
        cause = f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files"
        raise InputError(cause, file=file, fix="Name one delivery")


def _check_expansion(expanded: int, size: int, file: AnyPath, limit: int) -> None:
    allowed = min(limit, max(limits.ARCHIVE_FREE_BYTES, limits.ARCHIVE_RATIO * size))
    if expanded > allowed:
        cause = f"the archive would expand to over {limits.in_words(allowed)}, the limit for one of its size"
        raise InputError(cause, file=file, fix="If you trust it, unpack it and name what it holds")

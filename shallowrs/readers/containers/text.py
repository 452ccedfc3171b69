"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import BinaryIO

from shallowrs.errors import InputError
from shallowrs.readers.containers import limits

AnyPath = str | PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TITLE_CHARACTERS = 4096
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


@dataclass(frozen=True)
class Decoded:
    """Text with ``\\n`` line ends, and what was assumed to get it."""

    text: str
    assumptions: tuple[str, ...] = ()


def read_text(path: AnyPath, limit: int = limits.HEADER_BYTES) -> str:
    """A text file of at most `limit` bytes, however it was saved, with ``\\n`` line ends."""
    return decode(read_bytes(path, limit), path).text


def read_bytes(path: AnyPath, limit: int) -> bytes:
    """A whole file, refused unread if it has more than `limit` bytes."""
    size = existing_file(path).stat().st_size
    check_size(size, limit, path)
    return first_bytes(path, size)


def first_bytes(path: AnyPath, count: int = 512) -> bytes:
    """The start of a file, by which its format is known."""
    with opened(path) as stream:
        return stream.read(count)


def opened(path: AnyPath) -> BinaryIO:
    try:
        return existing_file(path).open("rb")
    except PermissionError:
        raise InputError("the file may not be read", file=path, fix="Check its permissions") from None


def existing_file(path: AnyPath) -> Path:
    """`path`, if it is an ordinary file."""
    file = Path(path)
    if file.is_dir():
        raise InputError("this is a folder, where a file is needed", file=path, fix="Name the file")
    if not file.is_file():
        raise InputError("there is no such file", file=path, fix="Check the path")
    return file


def stamp_of(path: Path) -> tuple[int, ...]:
    """What differs once a file is changed or replaced, even by a copy that keeps its size and date."""
    state = path.stat()
    return state.st_size, state.st_mtime_ns, state.st_ctime_ns, state.st_ino


def check_size(size: int, limit: int, file: AnyPath) -> None:
    if size > limit:
        raise InputError(
            f"the file has {limits.in_words(size)}, over the limit of {limits.in_words(limit)} for its kind",
            file=file,
            fix="Check that it is the right file",
        )


def decode(raw: bytes, file: AnyPath, *, padded_title: bool = False) -> Decoded:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, or else Windows-1252.

    `padded_title` allows for software that copies the zero bytes of a binary header into the first lines.

    >>> decode("depth µ\\r\\n".encode("utf-16"), "soundings.txt").text
    'depth µ\\n'
    """
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(raw)
    assumptions: tuple[str, ...] = ()
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding not in (None, "utf-8"):
            raise InputError(
                f"the file starts as {encoding.upper()} but is cut short or damaged", file=file, fix="Save it again"
            ) from None
        # Digits and separators are the same in every Windows code page, so only a name can come out wrong.
        text = raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        assumptions = ("The text is not Unicode, and was read as Windows-1252 (Latin-1).",)
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if padded_title and "\x00" in text[:_TITLE_CHARACTERS]:
        text = text[:_TITLE_CHARACTERS].replace("\x00", " ") + text[_TITLE_CHARACTERS:]
    if _CONTROL.search(text, 0, 65536) or "\x00" in text:
        raise InputError("the file is not text", file=file, fix="Check that it is the right file")
    return Decoded(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), assumptions)


def opening_text(path: AnyPath, count: int = 4096) -> str:
    """The first characters of a file, or nothing if it is not text."""
    try:
        return decode(first_bytes(path, count), path, padded_title=True).text.replace("\xa0", " ").lstrip()
    except InputError:
        existing_file(path)
        return ""


def quoted(text: object, longest: int = 40) -> str:
    """A piece of someone's file, short and on one line, for a message.

    >>> print(quoted("12 m"))
    '12 m'
    """
    shown = str(text)
    return repr(shown if len(shown) <= longest else f"{shown[:longest]}...")


def _unmarked_utf16(raw: bytes) -> str | None:
    start = raw[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) < max(len(start) * 0.3, 1) or min(even, odd) > len(start) * 0.05:
        return None
    return "utf-16-le" if odd > even else "utf-16-be"

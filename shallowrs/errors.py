"""The errors that users can mend, and the words that help them to."""

from __future__ import annotations

import difflib
import errno
import re
from collections.abc import Iterable
from os import PathLike


class InputError(ValueError):
    """A spec or an input that cannot be used as it is: where, why, and what to do.

    >>> print(InputError("the cube is truncated", file="line.img", fix="Copy it again"))
    line.img: the cube is truncated. Copy it again.
    """

    def __init__(
        self, cause: str, *, file: str | PathLike[str] | None = None, line: int | None = None, fix: str = ""
    ) -> None:
        super().__init__(cause)
        self.cause = cause
        self.file = None if file is None else str(file)
        self.line = line
        self.fix = fix

    def __str__(self) -> str:
        place = ":".join(str(part) for part in (self.file, self.line) if part is not None)
        sentences = " ".join(_sentence(text) for text in (self.cause, self.fix) if text)
        return f"{place}: {sentences}" if place else sentences


class AmbiguousError(InputError):
    """A question: the input may be sound, but leaves open something that a field of the spec settles."""


class PanchromaticError(AmbiguousError):
    """A scene of one wide band, such as suppliers send beside the multispectral one. It has no colours to work from."""


class IncompleteError(InputError):
    """An input that is cut short or lacks one of its files, as one does while it is being copied."""


class ServiceError(RuntimeError):
    """A server that a run needs does not answer, or will not start."""


class InstallationError(ServiceError):
    """A library that a run needs is missing, or is of a version that does not work. The input is not to blame."""


def is_full_disk(error: BaseException) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


def explain(error: BaseException) -> str:
    """Any failure in words fit for a terminal, a page or a log."""
    if isinstance(error, InputError | ServiceError):
        text = str(error)
    elif isinstance(error, OSError) and is_full_disk(error):
        text = f"{error.filename or 'The workspace'}: {error.strerror}. Free some space (`shallowrs prune`) and rerun."
    elif isinstance(error, OSError) and error.filename:
        text = f"{error.filename}: {error.strerror}."
    else:
        text = f"{type(error).__name__}: {error}"
    return redact(text)


def redact(text: str) -> str:
    """Text without the parts of its URLs that can be credentials.

    >>> redact("cannot open ftp://ana:p@ss@example.org/in?token=1 now")
    'cannot open ftp://***@example.org/in?*** now'
    """
    return re.sub(r"(://[^\s?]*\?)[^\s'\"]*=[^\s'\"]*", r"\1***", re.sub(r"://[^\s/]*@", "://***@", text))


def suggest(name: str, choices: Iterable[str]) -> str:
    """The fix for a misspelt name: the nearest valid one, or else the valid ones.

    >>> suggest("wavelenghts_nm", ["wavelengths_nm", "units"])
    "Did you mean 'wavelengths_nm'?"
    """
    valid = {choice.lower(): choice for choice in sorted(choices)}
    nearest = difflib.get_close_matches(name.lower(), valid, n=1)
    if nearest:
        return f"Did you mean '{valid[nearest[0]]}'?"
    shown = list(valid.values())
    return f"Use one of: {', '.join(shown[:30])}{', ...' if len(shown) > 30 else ''}" if shown else ""


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?", "!")) else f"{text}."

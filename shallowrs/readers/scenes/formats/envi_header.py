"""The text header of an ENVI cube or spectral library."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.tables.numbers import any_number, is_missing

DATA_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}


@dataclass(frozen=True)
class Header:
    """The fields that have a value, by their names in lower case."""

    file: str
    fields: dict[str, str]

    def text(self, name: str) -> str:
        return self.fields.get(name, "")

    def items(self, name: str) -> list[str]:
        text = self.text(name).rstrip(", ")
        return [item.strip() for item in text.split(",")] if text else []

    def numbers(self, name: str) -> list[float]:
        words = re.findall(r"[^\s,;]+", self.text(name))
        values = [math.nan if is_missing(word) else any_number(word) for word in words]
        if None in values:
            raise self.error(f"`{name}` has {quoted(words[values.index(None)])}, which is not a number")
        return [value for value in values if value is not None]

    def number(self, name: str) -> float | None:
        """A field's one value. Words such as ``NaN`` or ``none`` leave it unset."""
        text = self.text(name)
        value = any_number(text)
        if value is None and not is_missing(text):
            raise self.error(f"`{name}` is {quoted(text)}, which is not a number")
        return value

    def count(self, name: str, default: int | None = None) -> int:
        value = self.number(name)
        if value is None and default is not None:
            return default
        if value is None or value < 0 or value != int(value):
            raise self.error(f"`{name}` is {'missing' if value is None else 'not a whole number'}")
        return int(value)

    @property
    def dtype(self) -> np.dtype:
        code, order = self.count("data type"), self.count("byte order", 0)
        if code not in DATA_TYPES:
            raise self.error(f"`data type` {code} is not a type of real numbers")
        if order > 1:
            raise self.error(f"`byte order` is {order}, and not 0 or 1")
        return np.dtype("<>"[order] + DATA_TYPES[code])

    @property
    def is_library(self) -> bool:
        return "spectral library" in self.text("file type").lower() or "spectra names" in self.fields

    def described(self, name: str) -> str:
        """A value written as ``name: value`` within the description, as in WISE's headers."""
        match = re.search(rf"(?:^|[,;\n])[ \t]*{name} ?[:=]([^,;\n]*)", self.text("description"), re.IGNORECASE)
        return match[1].strip() if match else ""

    def error(self, cause: str) -> InputError:
        return InputError(cause, file=self.file, fix="Correct the header")


def is_header(member: Member) -> bool:
    return member.name.lower().endswith(".hdr") and b"ENVI" in member.read(512).replace(b"\x00", b"").upper()


def read_header(member: Member) -> Header:
    return parse_header(member.text(), str(member))


def parse_header(text: str, file: str) -> Header:
    """
    >>> parse_header("ENVI\\n; a remark\\nBands = 2\\nfwhm =\\nwavelength = {450,\\n 550}", "a.hdr").fields
    {'bands': '2', 'wavelength': '450,\\n550'}
    """
    lines = [(number, line.strip()) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [(number, line) for number, line in lines if line and not line.startswith(";")]
    fields, position = {}, 0
    while position < len(lines):
        number, line = lines[position]
        position += 1
        name, is_field, value = (part.strip() for part in line.partition("="))
        if is_field and not value and position < len(lines) and lines[position][1].startswith("{"):
            value = lines[position][1]
            position += 1
        if value.startswith("{"):
            pieces, depth = [value], value.count("{") - value.count("}")
            while depth > 0:
                if position == len(lines):
                    cause = f"the brace after {quoted(name)} is never closed"
                    raise IncompleteError(cause, file=file, line=number, fix="Copy the header again, or close it")
                pieces.append(lines[position][1])
                depth += pieces[-1].count("{") - pieces[-1].count("}")
                position += 1
            value = "\n".join(pieces)[1:].rpartition("}")[0].strip()
        else:
            value = value.partition(";")[0].strip()
        if is_field and value:
            fields[" ".join(name.lower().replace("_", " ").split())] = value
    return Header(file, fields)

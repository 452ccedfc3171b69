"""A cube of bare numbers, as ENVI stores it. Reading whole lines at a time is several times faster than GDAL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.limits import MIB
from shallowrs.readers.scenes.formats.envi_header import Header
from shallowrs.readers.scenes.layout import check_shape

_READ_BYTES = MIB  # small enough to be turned from lines into bands within the processor's cache


@dataclass(frozen=True)
class RawCube:
    member: Member
    start: int
    dtype: np.dtype
    interleave: str
    bands: int
    height: int
    width: int

    @property
    def block(self) -> tuple[int, int]:
        return 1, self.width

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        shape = len(bands), rows.stop - rows.start, columns.stop - columns.start
        stored = np.empty(shape, self.dtype.newbyteorder("="))
        chosen = slice(None) if list(bands) == list(range(self.bands)) else list(bands)
        file, offset = self.member.located()
        with file.open("rb") as stream:
            if self.interleave == "bsq":
                for plane, band in zip(stored, bands, strict=True):
                    first = band * self.height + rows.start
                    for part, lines in self._lines(stream, offset, first, len(plane), self.width):
                        plane[part] = lines[:, columns]
                return stored
            for part, lines in self._lines(stream, offset, rows.start, shape[1], self.bands * self.width):
                if self.interleave == "bil":
                    by_band = lines.reshape(-1, self.bands, self.width).transpose(1, 0, 2)
                else:
                    by_band = lines.reshape(-1, self.width, self.bands).transpose(2, 0, 1)
                stored[:, part] = by_band[chosen, :, columns]
        return stored

    def _lines(
        self, stream: BinaryIO, offset: int, first: int, count: int, length: int
    ) -> Iterator[tuple[slice, np.ndarray]]:
        """`count` lines of `length` values from line `first` on, a few at a time in one buffer."""
        step = min(max(_READ_BYTES // (length * self.dtype.itemsize), 1), count)
        buffer = np.empty((step, length), self.dtype)
        stream.seek(offset + self.start + first * length * self.dtype.itemsize)
        for done in range(0, count, step):
            lines = buffer[: count - done]
            if stream.readinto(lines.view(np.uint8)) < lines.nbytes:  # type: ignore[attr-defined]
                raise IncompleteError("the file is truncated", file=str(self.member), fix="Copy it again")
            yield slice(done, done + len(lines)), lines


def raw_cube(header: Header, data: Member) -> RawCube:
    """The cube that a header describes, if the file has exactly its size."""
    bands, height, width = header.count("bands"), header.count("lines"), header.count("samples")
    check_shape(bands, height, width, header.file)
    if header.count("file compression", 0):
        raise InputError("the cube is compressed", file=str(data), fix="Unpack it, and remove `file compression`")
    interleave = header.text("interleave").lower() or ("bsq" if bands == 1 else "")
    if interleave not in ("bsq", "bil", "bip"):
        raise header.error("`interleave` is not bsq, bil or bip")
    cube = RawCube(data, header.count("header offset", 0), header.dtype, interleave, bands, height, width)
    needed = cube.start + bands * height * width * cube.dtype.itemsize
    sizes = f"it has {data.length:,} bytes, but {height} lines, {width} samples and {bands} bands need {needed:,}"
    if data.length < needed:
        raise IncompleteError(
            f"the file is truncated: {sizes}", file=str(data), fix="Copy it again, or correct its header"
        )
    if data.length > needed:
        raise InputError(f"the file disagrees with its header: {sizes}", file=str(data), fix="Correct the header")
    return cube

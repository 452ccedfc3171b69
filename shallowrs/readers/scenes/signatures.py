"""Raster formats by their first bytes, and checks of a file's structure that need no decoder."""

from __future__ import annotations

import struct

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents

# A file is opened only by the driver that its first bytes call for. Formats that name other files or hosts have none.
_DRIVERS = {
    (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+"): "GTiff",
    (b"\x00\x00\x00\x0cjP  ", b"\xff\x4f\xff\x51"): "JP2OpenJPEG",
    (b"PCIDSK  ",): "PCIDSK",
    (b"NITF02",): "NITF",
    (b"ncols ", b"NCOLS ", b"ncols\t"): "AAIGrid",
}
FORMAT_NAMES = {
    "GTiff": "GeoTIFF",
    "JP2OpenJPEG": "JPEG 2000",
    "PCIDSK": "PCIDSK",
    "NITF": "NITF",
    "AAIGrid": "Esri ASCII grid",
    "BAG": "BAG",
}
RASTER_SUFFIXES = (".tif", ".tiff", ".jp2", ".ntf")

_END_OF_CODESTREAM = b"\xff\xd9"
_PCIDSK_BLOCK = 512


def driver_for(member: Member) -> str | None:
    start = member.read(16)
    return next((driver for signatures, driver in _DRIVERS.items() if start.startswith(signatures)), None)


def side_files(member: Member) -> list[Member]:
    """The files beside a raster on disk from which GDAL takes a CRS, a mask or a scale."""
    if member.inside is not None:
        return []
    names = [f"{member.name}{suffix}" for suffix in (".aux.xml", ".msk")]
    names += [f"{member.place.stem}{suffix}" for suffix in (".tfw", ".tifw", ".j2w", ".wld", ".prj")]
    return [side for name in names if (side := Contents(member.path).beside(member, name))]


def check_length(member: Member, needed: int) -> None:
    if member.length < needed:
        cause = f"the file is truncated: it has {member.length:,} of {needed:,} bytes"
        raise IncompleteError(cause, file=str(member), fix="Copy it again")


def check_structure(member: Member, driver: str) -> None:
    """Refuse a file that is cut short, or that takes its pixels or its mask from somewhere else."""
    for side in side_files(member):
        if side.name.lower().endswith(".msk") and driver_for(side) != "GTiff":
            raise InputError("the mask is not a GeoTIFF", file=str(side), fix="Remove it")
    if driver == "JP2OpenJPEG":
        _check_boxes(member)
    elif driver == "PCIDSK":
        _check_pcidsk(member)


def _check_boxes(member: Member) -> None:
    """A JPEG 2000 file is a row of boxes that give their own lengths; the last may run to the end."""
    start = 0
    for _ in range(1000):
        check_length(member, start + 16)
        size, kind, long_size = struct.unpack(">I4sQ", member.read(16, start))
        size = long_size if size == 1 else size
        if size == 0 or (start == 0 and kind != b"jP  "):
            if _END_OF_CODESTREAM not in member.read(64, max(member.length - 64, 0)):
                raise IncompleteError("the file is truncated", file=str(member), fix="Copy it again")
            return
        start += size
        check_length(member, start)
        if kind == b"jp2c":
            return


def _check_pcidsk(member: Member) -> None:
    check_length(member, _PCIDSK_BLOCK)
    header = member.read(_PCIDSK_BLOCK)
    try:
        data_start, data_blocks, first_channel, channels = (
            int(header[start:stop]) for start, stop in ((304, 320), (320, 336), (336, 352), (376, 384))
        )
    except ValueError:
        raise InputError("the PCIDSK header is damaged", file=str(member), fix="Copy the file again") from None
    if header[360:368].strip() != b"FILE":
        check_length(member, (data_start + data_blocks - 2) * _PCIDSK_BLOCK)  # the last block need not be full
        return
    for channel in range(min(channels, limits.BANDS)):
        source = member.read(64, max(first_channel - 1, 0) * _PCIDSK_BLOCK + channel * 1024 + 64).strip()
        if not source.startswith(b"/SIS="):  # tiles within the file itself
            cause = "the PCIDSK file keeps its pixels in other files, which are not followed"
            raise InputError(cause, file=str(member), fix="Export it with band or pixel interleaving")

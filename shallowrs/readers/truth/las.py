"""Lidar point clouds in LAS and LAZ: the points that are classed as sea bed."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, IncompleteError, InputError
from shallowrs.readers.containers.text import first_bytes, quoted
from shallowrs.readers.truth.points import Options, Soundings, check_count, complete, in_metres, metres_by_crs
from shallowrs.readers.vectors.coordinates import Vertical, horizontal_crs, vertical_of

if TYPE_CHECKING:
    import laspy

NAME = "LAS"
SUFFIXES = (".las", ".laz")

# The first group that a file has is read. 40 is LAS 1.4's class; older surveys by US agencies use 26 or 29.
_CLASSES = {"sea bed": (40,), "sea bed in older surveys": (26, 29), "ground": (2,), "unclassified": (0, 1)}
_CHUNK = 500_000
_VERTICAL_CRS_KEY, _VERTICAL_UNITS_KEY = 4096, 4099
_UNITS = {9001: ("metres", 1.0), 9002: ("feet", 0.3048), 9003: ("US survey feet", 1200 / 3937)}


def recognises(path: Path) -> bool:
    return first_bytes(path, 4) == b"LASF"


def read(path: Path, options: Options) -> Soundings:
    with _opened(path) as file:
        crs, vertical = _crs(file.header, path, options)
        counts = np.zeros(256, np.int64)
        for _, classes in _chunks(file):
            counts += np.bincount(classes[classes >= 0], minlength=256)
    assumptions: list[str] = []
    wanted = _wanted(counts, options.classes, path, assumptions)
    check_count(counts[list(wanted)].sum(), path)
    with _opened(path) as file:
        kept = (points[np.isin(classes, wanted)] for points, classes in _chunks(file))
        x, y, z = np.hstack([np.array([points.x, points.y, points.z]) for points in kept])
    vertical = vertical.under(options.vertical)
    z = in_metres(z, options) * (1 if options.units else metres_by_crs(vertical, path, assumptions))
    return complete(Soundings(x, y, z, "elevation", crs, assumptions, vertical.positive), path)


@contextmanager
def _opened(path: Path) -> Iterator[laspy.LasReader]:
    import laspy

    size, header = path.stat().st_size, first_bytes(path, 247)
    try:
        # laspy would set about reading any number of records that a damaged header gives.
        start, records = struct.unpack_from("<II", header, 96)
        extended = struct.unpack_from("<QI", header, 235) if header[25] > 3 else (0, 0)
        if start > size or records * 54 > start or (extended[1] and extended[0] + extended[1] * 60 > size):
            raise EOFError("its records run past its end")
        with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs) as file:
            length = file.header.point_count * file.header.point_format.size
            if start + length / (1000 if file.header.are_points_compressed else 1) > size:
                raise EOFError(f"it is too short for {file.header.point_count:,} points")
            yield file
    except InputError:
        raise
    except Exception as error:  # laspy and its decompressor raise errors of every type
        if isinstance(error, OSError) and error.errno not in (None, 22):
            raise
        cause = f"the LAS file is truncated or damaged ({quoted(error, 80)})"
        raise IncompleteError(cause, file=path, fix="Copy it again") from None


def _chunks(file: laspy.LasReader) -> Iterator[tuple[laspy.ScaleAwarePointRecord, NDArray[np.int64]]]:
    """Points with their classes, which are -1 for those that the surveyor has withheld."""
    for points in file.chunk_iterator(_CHUNK):
        yield points, np.where(np.asarray(points.withheld), -1, np.asarray(points.classification, np.int64))


def _wanted(counts: NDArray[np.int64], given: Sequence[int] | None, path: Path, said: list[str]) -> Sequence[int]:
    present = np.flatnonzero(counts).tolist()
    if not present:
        raise InputError("the file has no points", file=path, fix="Check that it is the right file")
    groups = {"as the spec asks": given} if given else _CLASSES
    for meaning, group in groups.items():
        found = [number for number in present if number in group]
        # Where others have a class, those without one are what the classifier left: noise, birds, the water.
        if found and (meaning != "unclassified" or set(present) <= {*group, 7, 18}):
            classes = " and ".join(map(str, found))
            said.append(f"{counts[found].sum():,} of {counts.sum():,} points are read: class {classes} ({meaning}).")
            return found
    cause = f"no point has {'one of `classes`' if given else 'a class of the sea bed'}"
    raise AmbiguousError(cause, file=path, fix=f"Set `classes` to some of {present}")


def _crs(header: laspy.LasHeader, path: Path, options: Options) -> tuple[str | None, Vertical]:
    from pyproj.exceptions import CRSError

    crs = None
    with suppress(CRSError):
        crs = header.parse_crs()
    vertical = vertical_of(crs)
    keys = {key.id: key.value_offset for record in header.vlrs.get("GeoKeyDirectoryVlr") for key in record.geo_keys}
    if not vertical.metres and _VERTICAL_CRS_KEY in keys:
        vertical = vertical.under(vertical_of(f"EPSG:{keys[_VERTICAL_CRS_KEY]}"))
    # Files often name a datum's CRS in metres, and then give feet as the units.
    if keys.get(_VERTICAL_UNITS_KEY) in _UNITS:
        name, metres = _UNITS[keys[_VERTICAL_UNITS_KEY]]
        vertical = replace(vertical, name=f"heights in {name}", metres=metres)
    return options.crs or (horizontal_crs(crs, path) if crs else None), vertical

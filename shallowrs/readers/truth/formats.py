"""Which format sea truth is in. A new one of points is a module like those in `FORMATS`, and a line there."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Protocol

from shallowrs.errors import InputError
from shallowrs.readers.containers.archive import members_of
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.tables.table import read_table
from shallowrs.readers.truth import bag, gpx, icesat2, las, nmea, soundings
from shallowrs.readers.truth.points import Options, Soundings, check_count, joined
from shallowrs.readers.vectors.features import vector_format


class PointFormat(Protocol):
    NAME: str

    @property
    def SUFFIXES(self) -> tuple[str, ...]:
        """Of the files to take from a folder."""

    def recognises(self, path: Path, /) -> bool:
        """By the file's content."""

    def read(self, path: Path, options: Options, /) -> Soundings: ...


FORMATS: tuple[PointFormat, ...] = (icesat2, las, gpx, nmea)

_LAYER_SUFFIXES = (".parquet", ".geoparquet", ".gpkg", ".shp", ".geojson")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xyz", ".xlsx")
_NOT_DATA = re.compile(r"readme|licen[cs]e|~", re.IGNORECASE)


def point_format(path: Path) -> PointFormat | None:
    return next((known for known in FORMATS if known.recognises(path)), None) if path.is_file() else None


def find_grid(path: Path, layer: str | None = None) -> Layout | None:
    if bag.recognises(path):
        return bag.read(path)
    return None if point_format(path) else find_layout(path, layer)


def files_in(folder: Path) -> list[Path]:
    """A folder's surveys or granules; failing those its layers, or else its tables. The rest are side files."""
    files = [member.path for member in members_of(folder) if not _NOT_DATA.match(member.name)]
    groups = ([suffix for known in FORMATS for suffix in known.SUFFIXES], _LAYER_SUFFIXES, _TABLE_SUFFIXES)
    return next(filter(None, ([file for file in files if file.suffix.lower() in group] for group in groups)), [])


def read_points(path: Path, options: Options) -> Soundings:
    if path.is_dir():
        return _in_folder(path, options)
    # A granule that is cut short shows no sign of what it is.
    if known := point_format(path) or (icesat2 if path.suffix.lower() in icesat2.SUFFIXES else None):
        return known.read(path, options)
    if vector_format(path):
        return soundings.in_layer(path, options)
    return soundings.in_table(read_table(path, sheet=options.sheet, decimal=options.decimal), options)


def _in_folder(folder: Path, options: Options) -> Soundings:
    parts = {}
    for file in files_in(folder):
        parts[file] = read_points(file, options)
        check_count(sum(part.x.size for part in parts.values()), folder)
    if not parts:
        raise InputError("the folder has no soundings or terrain model", file=folder, fix="Name the file")
    return joined(parts)

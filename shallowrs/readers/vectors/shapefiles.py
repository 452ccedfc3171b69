"""The several files that make one Shapefile."""

from __future__ import annotations

from pathlib import Path

from shallowrs.errors import IncompleteError
from shallowrs.readers.containers.contents import Contents


def shapefile_parts(path: Path) -> list[Path]:
    contents = Contents(path)
    parts = [contents.beside(contents.named[0], path.stem + suffix) for suffix in (".shx", ".dbf", ".prj", ".cpg")]
    if parts[0] is None:
        cause = "this part of the Shapefile is missing"
        raise IncompleteError(cause, file=path.with_suffix(".shx"), fix="Copy the .shp with its .shx, .dbf and .prj")
    return [path, *(part.path for part in parts if part)]

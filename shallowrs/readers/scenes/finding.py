"""Which format a scene is in. A new one is a module with these three functions, and a line in `FORMATS`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Protocol

from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import existing_file
from shallowrs.readers.scenes.companions import Companions
from shallowrs.readers.scenes.formats import envi, geotiff, gridded, stac
from shallowrs.readers.scenes.layout import Layout
from shallowrs.readers.scenes.suppliers import dimap, landsat, planet, prisma, sentinel2, worldview


class SceneFormat(Protocol):
    def find(self, contents: Contents, /) -> Member | None:
        """The file that says what the scene is, if it is in this format."""

    def parts(self, found: Member, contents: Contents, /) -> list[Member]:
        """Every file that the scene is read from. Like `find`, it is quick, and imports no decoder."""

    def read(self, found: Member, contents: Contents, /) -> Layout | None:
        """The scene; None for a file that turns out to be something else, such as a spectral library."""


# Suppliers' deliveries come first, since they are made of plainer files.
FORMATS: tuple[SceneFormat, ...] = (prisma, gridded, sentinel2, landsat, dimap, planet, worldview, stac, envi, geotiff)

# Where a delivery is more than the files that share one name, its format says which others belong to it.
COMPANIONS: tuple[Callable[[PurePosixPath], list[Companions]], ...] = tuple(
    supplier.companions for supplier in (sentinel2, landsat, dimap, planet, worldview)
)


def find_layout(
    path: Path, variable: str | None = None, units: str | None = None, bands: int | None = None
) -> Layout | None:
    """The scene or grid at `path`; None if it is some other kind of file."""
    contents = Contents(path if path.is_dir() else existing_file(path), variable, units, bands)
    for scene_format in FORMATS:
        if found := scene_format.find(contents):
            layout = scene_format.read(found, contents)
            return layout and replace(
                layout, name=found.name, files=tuple(_on_disk(scene_format.parts(found, contents)))
            )
    return None


def scene_files(path: Path) -> list[Path] | None:
    """The files on disk that the scene or ENVI library at `path` is read from; None for other kinds of file."""
    contents = Contents(path)
    for scene_format in FORMATS:
        if found := scene_format.find(contents):
            return _on_disk(scene_format.parts(found, contents))
    return None


def _on_disk(members: list[Member]) -> list[Path]:
    return sorted({member.path for member in members})

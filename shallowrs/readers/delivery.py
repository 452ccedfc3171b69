"""Which files belong to a delivered file or folder."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import members_of
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import AnyPath, existing_file, first_bytes
from shallowrs.readers.containers.unpacking import is_compressed
from shallowrs.readers.scenes.companions import Companions, namesakes
from shallowrs.readers.scenes.dating import as_text, time_in_name
from shallowrs.readers.scenes.finding import COMPANIONS, find_layout, scene_files
from shallowrs.readers.vectors.shapefiles import shapefile_parts

_NEVER_SCENES = (".csv", ".tsv", ".txt", ".xyz", ".xlsx", ".gpkg", ".shp", ".geojson", ".wkt", ".asd", ".sed", ".sig")


def files_of(path: AnyPath) -> list[Path]:
    """Every file that reading `path` depends on, in a fixed order. It is quick: no decoder is imported."""
    place = Path(path)
    if not place.is_dir() and existing_file(place).suffix.lower() == ".shp":
        return shapefile_parts(place)
    if place.is_file() and Contents(place).is_bundle:
        if not is_compressed(place):  # which would have to be read to its end
            members_of(place)
        return [place]
    files = scene_files(place) or ([member.path for member in members_of(place)] if place.is_dir() else [place])
    return [file for file in files if not _holds_only_statistics(file)]


def names_of(name: str, listing: Sequence[str]) -> list[str]:
    """The files that the delivery `name` may need, of a sorted listing of POSIX paths. No file is opened.

    >>> names_of("in/a.img.hdr", ["in/a.img", "in/a.img.hdr", "in/ab.img"])
    ['in/a.img', 'in/a.img.hdr']
    """
    within = Companions(PurePosixPath(name), deep=True)  # it may be a folder
    return sorted({found for group in (within, *_companions(name)) for found in group.among(listing)})


def folders_to_list(name: str) -> dict[str, bool]:
    """Where `names_of` looks, besides below `name` itself: each folder, and whether those below it count too."""
    groups = sorted(_companions(name), key=lambda group: group.deep)
    return {group.prefix.rstrip("/"): group.deep for group in groups}


def _companions(name: str) -> list[Companions]:
    named = PurePosixPath(name)
    return [namesakes(named), *(group for companions in COMPANIONS for group in companions(named))]


def check_whole(path: Path) -> None:
    """Raise `IncompleteError` if a delivery is cut short or lacks a file. Only headers are read.

    Any other fault is left to the job, whose spec may settle it. So is a missing band, which the job may not need.
    """
    try:
        files_of(path)
        find_layout(path)
    except IncompleteError:
        raise
    except InputError:
        return


def said_by_name(path: Path) -> str:
    """The part of a file's name that a reader takes facts from: a scene's time, a MODTRAN run's settings."""
    if path.suffix.lower() == ".chn":
        return path.stem
    time = None if path.suffix.lower() in _NEVER_SCENES else time_in_name(path.name)
    return as_text(time) if time else ""


def _holds_only_statistics(file: Path) -> bool:
    """QGIS leaves such a side file beside every raster that it shows."""
    if not file.name.lower().endswith(".aux.xml"):
        return False
    rest = re.sub(r'<MDI key="STATISTICS_[^<]*</MDI>', "", first_bytes(file, 1 << 20).decode("latin-1"))
    tags = set(re.findall(r"<(\w+)", rest)) - {"PAMDataset", "PAMRasterBand", "Metadata"}
    return all(tag.startswith("Hist") or tag in ("BucketCount", "IncludeOutOfRange", "Approximate") for tag in tags)

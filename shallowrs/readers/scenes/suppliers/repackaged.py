"""Deliveries that the USGS has repackaged: the images renamed, and the supplier's metadata in a folder beside them."""

from __future__ import annotations

from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.scenes.signatures import RASTER_SUFFIXES

VENDOR_FOLDER = "vendor_metadata"


def renamed_images(metadata: Member, contents: Contents) -> list[Member]:
    """The images one folder up, if the metadata lies in such a folder."""
    if metadata.inside is None:
        folder = metadata.path.absolute().parent
        files = sorted(folder.parent.iterdir()) if folder.name == VENDOR_FOLDER else []
        above = [Member(file) for file in files if file.is_file() and not file.name.startswith(".")]
    else:
        inner = metadata.place.parent
        above = [file for file in contents.named if inner.name == VENDOR_FOLDER and file.place.parent == inner.parent]
    return [member for member in above if member.name.lower().endswith(RASTER_SUFFIXES)]

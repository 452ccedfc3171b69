"""Opening an HDF5 file without following what it points at."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.text import first_bytes, quoted

if TYPE_CHECKING:
    import h5py


def top_names(path: Path) -> list[str]:
    """The groups and datasets at the top of an HDF5 file; none for any other file, or a damaged one."""
    if not path.is_file() or first_bytes(path, 8) != b"\x89HDF\r\n\x1a\n":
        return []
    import h5py

    try:
        with h5py.File(path) as file:
            return list(file)
    except (OSError, RuntimeError, ValueError):
        return []


@contextmanager
def opened_hdf5(path: Path, what: str = "HDF5 file") -> Iterator[h5py.File]:
    """The file, if all its data is in itself. Damage that shows while it is open is the user's error too."""
    import h5py

    def points_outside(name: str, link: object) -> str | None:
        item = file[name] if isinstance(link, h5py.HardLink) else None
        elsewhere = isinstance(item, h5py.Dataset) and (item.is_virtual or item.external)
        return name if elsewhere or isinstance(link, h5py.ExternalLink) else None

    try:
        with h5py.File(path) as file:
            if name := file.visititems_links(points_outside):
                cause = f"{quoted(name)} is kept in another file, which is not followed"
                raise InputError(cause, file=path, fix="Save it as one file")
            yield file
    except InputError:
        raise
    except (OSError, RuntimeError, LookupError, ValueError, TypeError, SystemError) as error:
        if isinstance(error, OSError) and error.errno:
            raise
        cause = f"the {what} is truncated or damaged ({quoted(error, 90)})"
        raise IncompleteError(cause, file=path, fix="Copy it again") from None

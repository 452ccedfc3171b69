"""NetCDF files and Zarr stores: which they are, and opening them without following what they point at."""

from __future__ import annotations

import json
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from shallowrs.errors import IncompleteError, InputError, InstallationError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.hdf5 import opened_hdf5
from shallowrs.readers.containers.text import quoted, read_text
from shallowrs.readers.scenes.layout import Layout

if TYPE_CHECKING:
    import xarray as xr

_ENGINES = {b"\x89HDF\r\n\x1a\n": "h5netcdf", b"CDF\x01": "scipy", b"CDF\x02": "scipy"}
_ZARR_METADATA = ("zarr.json", ".zgroup", ".zarray", ".zmetadata")


def is_zarr(path: Path) -> bool:
    return any((path / name).is_file() for name in _ZARR_METADATA)


def find(contents: Contents) -> Member | None:
    store = Member(contents.path)
    return store if is_zarr(contents.path) or (contents.path.is_file() and _engine(store)) else None


def parts(store: Member, contents: Contents) -> list[Member]:
    return [Member(Path(folder, name)) for folder, _, names in os.walk(store.path) for name in names] or [store]


def read(store: Member, contents: Contents) -> Layout:
    return layout_among(groups_of(store), store, contents)


def groups_of(store: Member) -> dict[str, xr.Dataset]:
    with _failing_as(
        IncompleteError, store, "is truncated, damaged, or not laid out as xarray reads it", "Copy it again"
    ):
        return _open_groups(store)


def layout_among(groups: dict[str, xr.Dataset], store: Member, contents: Contents) -> Layout:
    from shallowrs.readers.scenes.formats.variables import layout_of

    fix = "If other programs read it, that is a fault of shallowrs: save the scene as GeoTIFF meanwhile"
    with _failing_as(InputError, store, "opens, but was not understood", fix):
        return layout_of(groups, _format_name(store), contents)


@contextmanager
def _failing_as(kind: type[InputError], store: Member, cause: str, fix: str) -> Iterator[None]:
    """The libraries of these formats raise errors of every type, so the type cannot say whose fault one is."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about conventions, which `layout_of` judges for itself
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        _check_installation(store)
        raise kind(f"the {_format_name(store)} data {cause} ({quoted(error, 90)})", file=store.path, fix=fix) from None


def _check_installation(like: Member) -> None:
    """Before a file is blamed, see that a sound one of its format can be read."""
    import xarray as xr

    from shallowrs.readers.scenes.formats.variables import layout_of

    engine = "zarr" if like.path.is_dir() else _engine(like) or "h5netcdf"
    sound = xr.Dataset({"depth": (("y", "x"), [[1.0, 2.0], [3.0, 4.0]])}, {"y": [15.0, 5.0], "x": [5.0, 15.0]})
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        path = Path(folder, "sound")
        try:
            if engine == "zarr":
                sound.to_zarr(path)
            else:
                sound.to_netcdf(path, engine=cast(Any, engine))
            layout_of(_open_groups(Member(path)), engine, Contents(path))
        except OSError:
            return  # there is no room to find out
        except Exception as error:
            raise InstallationError(
                f"This installation reads no {_format_name(like)} at all, so {like.path} may be sound. With xarray "
                f"{version('xarray')} and {engine} it fails with {error!r}. Install the versions in requirements.txt."
            ) from error


def _format_name(store: Member) -> str:
    return "Zarr" if store.path.is_dir() else "NetCDF"


def _open_groups(store: Member) -> dict[str, xr.Dataset]:
    """Each group's variables as they are stored: unscaled, unmasked and not yet read."""
    import xarray as xr

    switches = ("mask_and_scale", "decode_times", "decode_timedelta", "create_default_indexes", "cache")
    as_stored: dict[str, Any] = dict.fromkeys(switches, False)
    if store.path.is_dir():
        _check_codecs(store.path)
        return xr.open_groups(store.path, engine="zarr", consolidated=False, **as_stored)
    if _engine(store) == "scipy":
        return {"/": xr.open_dataset(store.path, engine="scipy", **as_stored)}
    with opened_hdf5(store.path, "NetCDF data"):
        pass  # opening it checks its links
    return xr.open_groups(store.path, engine="h5netcdf", phony_dims="sort", **as_stored)


def _engine(store: Member) -> str | None:
    start = store.read(8)
    return next((engine for signature, engine in _ENGINES.items() if start.startswith(signature)), None)


def _check_codecs(path: Path) -> None:
    """A Zarr array names its own codecs, and the one called pickle runs whatever code it is given."""
    for folder, below, names in os.walk(path, followlinks=True):
        for name in set(names) & {"zarr.json", ".zarray"}:
            metadata = json.loads(read_text(Path(folder, name), limits.HEADER_BYTES))
            if "pickle" in repr([metadata.get(key) for key in ("codecs", "filters", "compressor")]).lower():
                raise InputError("the array is stored as Python pickles, which are not read", file=folder)
            if "shape" in metadata:
                below.clear()  # only chunks lie below an array

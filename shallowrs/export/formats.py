"""`shallowrs export`: a product's variables, written by the function of a format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import xarray as xr

from shallowrs.catalog.upkeep import require_listing
from shallowrs.errors import InputError, suggest
from shallowrs.export.geotiff import write_cogs
from shallowrs.export.netcdf import write_netcdf
from shallowrs.export.rasters import plain_maps, rasters
from shallowrs.export.tables import write_csv, write_xyz
from shallowrs.store.checksums import require_whole
from shallowrs.store.dataset import open_product
from shallowrs.store.portable import Portable
from shallowrs.store.record import read_record
from shallowrs.store.workspace import Workspace

# Each takes the product, the variables asked for (or none, for its own choice), and the start of its files' paths.
FORMATS: dict[str, Callable[[xr.Dataset, Sequence[str], Path], Iterator[Path]]] = {
    "cog": write_cogs,
    "netcdf": write_netcdf,
    "csv": write_csv,
    "xyz": write_xyz,
}


def export(workspace: Workspace, key: str, format: str, variables: Sequence[str], folder: Path) -> list[Path]:
    """Files are named for the version, so an export never replaces one of different content."""
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'", fix=suggest(format, FORMATS))
    listing = require_listing(workspace, key)
    if listing.status != "published":
        raise InputError(f"{listing.key} was {listing.status}", fix="Only published versions are exported")
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file", file=folder, fix="Give --output a folder")
    product = _fit_to_leave(workspace, listing.folder(workspace))
    for name in variables:
        if name not in product.data_vars:
            raise InputError(f"{listing.name} has no variable '{name}'", fix=suggest(name, map(str, product.data_vars)))
    maps = {"cog": rasters(product), "xyz": plain_maps(product)}.get(format)
    if maps is not None and (unfit := [name for name in variables if name not in maps]):
        raise InputError(f"{format} holds only maps, and '{unfit[0]}' is no such map", fix="Export it as csv or netcdf")
    written = list(FORMATS[format](product, variables, folder / f"{listing.name}_{listing.version[:8]}"))
    if not written:
        raise InputError(f"{listing.name} has no such map to write as {format}", fix="Export it as csv or netcdf")
    return written


def _fit_to_leave(workspace: Workspace, version: Path) -> xr.Dataset:
    """The product as it was sealed, with its datum, and with none of the operator's folders."""
    require_whole(version)
    product, record = open_product(version), read_record(version)
    assert record is not None
    datum = {"vertical_datum": record.vertical_datum} if record.vertical_datum else {}
    return product.assign_attrs(Portable.of(workspace, record).attributes(product.attrs) | datum)

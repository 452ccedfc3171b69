"""`shallowrs export`: a product's variables, written by the function of a format."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path

import xarray as xr

from shallowrs.catalog.upkeep import require_listing
from shallowrs.errors import InputError, suggest
from shallowrs.export.bag import write_bag
from shallowrs.export.contours import write_contours
from shallowrs.export.geotiff import write_cogs
from shallowrs.export.netcdf import write_netcdf
from shallowrs.export.rasters import DEPTHS, plain_maps, rasters
from shallowrs.export.sheet import write_sheet
from shallowrs.export.tables import write_csv, write_xyz
from shallowrs.reports.verdict import NOT_FOR_NAVIGATION, gate_status, verdict_of
from shallowrs.store.checksums import require_whole
from shallowrs.store.dataset import open_product
from shallowrs.store.portable import Portable
from shallowrs.store.record import STORE, read_record
from shallowrs.store.workspace import Workspace

# Each takes the product, the variables asked for (or none, for its own choice), and the start of its files' paths.
FORMATS: dict[str, Callable[[xr.Dataset, Sequence[str], Path], Iterator[Path]]] = {
    "cog": write_cogs,
    "netcdf": write_netcdf,
    "csv": write_csv,
    "xyz": write_xyz,
    "contours": write_contours,
    "bag": write_bag,
    "pdf": write_sheet,
}
_SYNONYMS = {"gpkg": "contours", "geopackage": "contours", "geotiff": "cog", "tif": "cog", "nc": "netcdf"}
_FINEST_INTERVAL_M = 0.1


def export(
    workspace: Workspace, key: str, format: str, variables: Sequence[str], folder: Path, interval: float | None = None
) -> list[Path]:
    """Files are named for the version, so an export never replaces one of different content."""
    format = _SYNONYMS.get(format, format)
    if format not in FORMATS:
        raise InputError(f"there is no format '{format}'", fix=suggest(format, FORMATS))
    if interval is not None and format != "contours":
        raise InputError(f"{format} has no interval", fix="Leave --interval out, or export as contours")
    if interval is not None and not _FINEST_INTERVAL_M <= interval < float("inf"):
        raise InputError(f"contours cannot be {interval:g} m apart", fix=f"Give {_FINEST_INTERVAL_M} or more")
    listing = require_listing(workspace, key)
    if listing.status != "published":
        raise InputError(f"{listing.key} was {listing.status}", fix="Only published versions are exported")
    if folder.exists() and not folder.is_dir():
        raise InputError("is a file", file=folder, fix="Give --output a folder")
    product = fit_to_leave(workspace, listing.folder(workspace))
    for name in variables:
        if name not in product.data_vars:
            raise InputError(f"{listing.name} has no variable '{name}'", fix=suggest(name, map(str, product.data_vars)))
    maps = {"cog": rasters(product), "xyz": plain_maps(product)}.get(format)
    if maps is not None and (unfit := [name for name in variables if name not in maps]):
        raise InputError(f"{format} holds only maps, and '{unfit[0]}' is no such map", fix="Export it as csv or netcdf")
    if format in ("contours", "bag", "pdf") and variables and not set(variables) & set(DEPTHS):
        raise InputError(f"{format} is made of depths, and not of '{variables[0]}'", fix="Leave --variable out")
    write = partial(write_contours, interval=interval) if interval else FORMATS[format]
    written = list(write(product, variables, folder / f"{listing.name}_{listing.version[:8]}"))
    if not written:
        raise InputError(f"{listing.name} has no such map to write as {format}", fix="Export it as csv or netcdf")
    return written


def fit_to_leave(workspace: Workspace, version: Path) -> xr.Dataset:
    """The product as it was sealed, with its datum and its standing, and with none of the operator's folders."""
    require_whole(version)
    product, record = open_product(version), read_record(version)
    assert record is not None
    datum = {"vertical_datum": record.vertical_datum} if record.vertical_datum else {}
    said = {"gate_status": gate_status(record), "use_limitation": NOT_FOR_NAVIGATION}
    said["verdict"] = verdict_of(record).summary
    product = product.assign_attrs(Portable.of(workspace, record).attributes(product.attrs) | datum | said)
    product.encoding["store"] = version / STORE
    return product

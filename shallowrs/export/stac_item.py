"""A product as a STAC item, with a Cloud-Optimised GeoTIFF of each raster beside it."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pystac

from shallowrs.catalog.index import Listing
from shallowrs.errors import InputError
from shallowrs.reports.palette import classes_of
from shallowrs.reports.verdict import NOT_FOR_NAVIGATION, verdict_of
from shallowrs.store.files import read_json
from shallowrs.store.places import is_remote
from shallowrs.store.record import MANIFEST, REPORT, STORE, THUMBNAIL, read_record
from shallowrs.store.workspace import Workspace

if TYPE_CHECKING:
    import xarray as xr

_STORED = {
    "data": (STORE, "application/vnd.zarr", "data"),
    "report": (REPORT, "text/html", "overview"),
    "thumbnail": (THUMBNAIL, "image/png", "thumbnail"),
    "manifest": (MANIFEST, "application/json", "metadata"),
}
_EXTENSIONS = [
    f"https://stac-extensions.github.io/{extension}/schema.json" for extension in ("projection/v2.0.0", "raster/v1.1.0")
]


def time_of(listing: Listing) -> datetime:
    time = datetime.fromisoformat(listing.time or listing.created)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


def make_item(workspace: Workspace, listing: Listing, folder: Path) -> pystac.Item:
    """Also writes those of its COGs that `folder` lacks."""
    record = read_record(listing.folder(workspace))
    properties = {
        "description": listing.description,
        "created": listing.created,
        "platform": listing.sensor,
        "shallowrs:version": listing.version,
        "shallowrs:verdict": record and verdict_of(record).summary,
        "shallowrs:gate_status": listing.gate_status,
        "shallowrs:vertical_datum": record and record.vertical_datum,
        "shallowrs:use_limitation": NOT_FOR_NAVIGATION,
        "shallowrs:metrics": record and record.metrics,
    }
    item = pystac.Item(
        listing.name,
        _geometry(listing.bounds) if listing.bounds else None,
        listing.bounds,
        time_of(listing),
        {key: value for key, value in properties.items() if value},
        collection=listing.kind,
    )
    for key, (filename, media_type, role) in _STORED.items():
        if filename != THUMBNAIL or listing.has_thumbnail:
            file = listing.folder(workspace) / filename
            href = str(file) if is_remote(file) else os.path.relpath(file, folder.resolve())
            item.add_asset(key, pystac.Asset(href.replace(os.sep, "/"), media_type=media_type, roles=[role]))
    if listing.bounds:
        _add_rasters(item, workspace, listing, folder)
    return item


def _add_rasters(item: pystac.Item, workspace: Workspace, listing: Listing, folder: Path) -> None:
    from shallowrs.export.formats import fit_to_leave
    from shallowrs.export.geotiff import write_cogs
    from shallowrs.export.rasters import rasters
    from shallowrs.store.dataset import open_product
    from shallowrs.store.georeference import is_mapped

    product, stem = open_product(listing.folder(workspace)), f"{listing.name}_{listing.version[:8]}"
    if not is_mapped(product):
        return
    if lacking := [name for name in rasters(product) if not (folder / f"{stem}_{name}.tif").exists()]:
        list(write_cogs(fit_to_leave(workspace, listing.folder(workspace)), lacking, folder / stem))
    kept = {} if lacking else _assets_in(folder)  # their statistics take a pass over the product
    item.stac_extensions = list(_EXTENSIONS)
    item.properties |= _projection(product)
    for name in rasters(product):
        title, role = product[name].attrs.get("long_name", name), "visual" if name == "true_colour" else "data"
        href, old = f"./{stem}_{name}.tif", kept.get(name, {})
        fields: dict[str, Any] = {
            "raster:bands": old["raster:bands"] if old.get("href") == href else _bands(product[name])
        }
        classes = ", ".join(f"{value}: {meaning}" for value, meaning in classes_of(product[name].attrs).items())
        item.add_asset(name, pystac.Asset(href, title, classes or None, pystac.MediaType.COG, [role], fields))


def _assets_in(folder: Path) -> dict[str, Any]:
    with suppress(InputError):
        return read_json(folder / "item.json", missing={}).get("assets", {})
    return {}


def _projection(product: xr.Dataset) -> dict[str, Any]:
    crs = product.rio.crs
    authority = crs.to_authority(confidence_threshold=100)
    return {
        "proj:code": authority and ":".join(authority),
        **({} if authority else {"proj:wkt2": crs.to_wkt(version="WKT2_2019")}),
        "proj:shape": [product.sizes["y"], product.sizes["x"]],
        "proj:transform": list(product.rio.transform())[:6],
    }


def _bands(variable: xr.DataArray) -> list[dict[str, Any]]:
    import dask
    import numpy as np

    from shallowrs.export.geotiff import no_data_of

    band: dict[str, Any] = {"data_type": "uint8" if variable.dtype == bool else variable.dtype.name}
    if (no_data := no_data_of(variable)) is not None:
        band["nodata"] = "nan" if math.isnan(no_data) else no_data
    if "units" in variable.attrs:
        band["unit"] = variable.attrs["units"]
    known = np.isfinite(variable) & (variable != no_data if no_data == 0 else True)
    lowest = variable.where(known, np.inf).min(("y", "x"), skipna=False).data
    highest = variable.where(known, -np.inf).max(("y", "x"), skipna=False).data
    limits = zip(*(np.ravel(limit).tolist() for limit in dask.compute(lowest, highest)), strict=True)
    return [band | ({"statistics": {"minimum": low, "maximum": high}} if low <= high else {}) for low, high in limits]


def _geometry(bounds: Sequence[float]) -> dict[str, Any]:
    west, south, east, north = bounds
    spans = [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    rings = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    return (
        {"type": "Polygon", "coordinates": rings[0]} if west <= east else {"type": "MultiPolygon", "coordinates": rings}
    )

"""The exports that a product's page offers, each as one file."""

from __future__ import annotations

import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from shallowrs.catalog.listing import Listing
from shallowrs.export.bag import fits_bag
from shallowrs.export.formats import export
from shallowrs.export.rasters import depths_among, rasters
from shallowrs.store.workspace import Workspace

_one_at_a_time = threading.Lock()  # HDF5 takes one writer, and the machine may have jobs to run


class Download(NamedTuple):
    filename: str
    title: str
    use: str
    format: str
    variables: tuple[str, ...] = ()
    is_small: bool = True  # enough for a static site to hold it


def downloads_of(listing: Listing, product: xr.Dataset) -> list[Download]:
    if listing.status != "published":
        return []
    stem, maps, offers = f"{listing.name}_{listing.version[:8]}", rasters(product), []
    for depth in depths_among(product, ()):
        offers += [
            Download(f"{stem}.pdf", "Printable map", "PDF, A4", "pdf"),
            Download(f"{stem}_{depth}.tif", depth.replace("_", " ").capitalize(), "GeoTIFF, for QGIS", "cog", (depth,)),
            Download(f"{stem}_contours.gpkg", "Contours", "GeoPackage", "contours"),
        ]
        if "depth_uncertainty" in maps and fits_bag(product):
            offers.append(Download(f"{stem}.bag", "Depth and uncertainty", "BAG, for hydrography", "bag"))
        offers.append(Download(f"{stem}_xyz.zip", "Points", "XYZ, zipped", "xyz", is_small=False))
    if maps:
        offers.append(Download(f"{stem}_geotiff.zip", "All layers", "GeoTIFF, zipped", "cog", is_small=False))
    return [
        *offers,
        Download(f"{stem}_csv.zip", "Tables", "CSV, zipped", "csv", is_small=not maps),
        Download(f"{stem}.nc", "Everything", "NetCDF", "netcdf", is_small=not maps),
    ]


@contextmanager
def prepared(workspace: Workspace, listing: Listing, download: Download) -> Iterator[Path]:
    """The file, in a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="shallowrs-") as scratch:
        folder, file = Path(scratch) / "export", Path(scratch) / download.filename
        with _one_at_a_time:
            written = export(workspace, listing.key, download.format, download.variables, folder)
        if file.suffix == ".zip":
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                for part in sorted(folder.iterdir()):
                    archive.write(part, part.name, zipfile.ZIP_STORED if part.suffix == ".tif" else None)
        yield file if file.suffix == ".zip" else written[0]

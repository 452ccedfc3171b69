"""Cloud-Optimised GeoTIFF: a file for each raster variable."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.errors import NotGeoreferencedWarning
from rasterio.windows import Window

from shallowrs.export.rasters import band_labels, for_gdal, identity, rasters, windows
from shallowrs.reports.palette import classes_of, type_colours


def write_cogs(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    for name in (name for name in rasters(product) if not variables or name in variables):
        path = stem.with_name(f"{stem.name}_{name}.tif")  # which may be in object storage
        with for_gdal(path) as file:
            _write_cog(product, name, file, file.with_name("plain.tif"))
        yield path


def no_data_of(variable: xr.DataArray) -> float | None:
    return np.nan if variable.dtype.kind == "f" else 0 if variable.name in ("bottom_type", "true_colour") else None


def _colour_table(types: xr.DataArray) -> dict[int, tuple[int, ...]]:
    colours = type_colours(max(classes_of(types.attrs), default=0))
    return {0: (0, 0, 0, 0)} | {value: (*bytes.fromhex(colour[1:]), 255) for value, colour in enumerate(colours, 1)}


def _write_cog(product: xr.Dataset, name: str, path: Path, plain: Path) -> None:
    """By way of a plain file, because GDAL makes a COG only as a copy."""
    options = {"compress": "deflate", "predictor": "yes", "bigtiff": "if_safer", "num_threads": "all_cpus"}
    resampling = "average" if product[name].dtype.kind == "f" else "nearest"  # a mean of classes is no class
    with rasterio.Env(GDAL_CACHEMAX=256), warnings.catch_warnings():
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        _write_tiled(product, name, plain)
        rasterio.shutil.copy(plain, path, driver="COG", overview_resampling=resampling, **options)


def _write_tiled(product: xr.Dataset, name: str, path: Path) -> None:
    variable = product[name].transpose(..., "y", "x")
    labels = band_labels(variable)
    profile = {
        "driver": "GTiff",
        "height": variable.sizes["y"],
        "width": variable.sizes["x"],
        "count": len(labels),
        "dtype": "uint8" if variable.dtype == bool else variable.dtype,
        "nodata": no_data_of(variable),
        "crs": product.rio.crs,
        "transform": product.rio.transform() if product.rio.crs else None,
    }
    photometric = {"true_colour": "rgb", "bottom_type": "palette"}.get(name, "minisblack")
    with rasterio.open(path, "w", tiled=True, interleave="band", photometric=photometric, **profile) as file:
        if photometric == "palette":
            file.write_colormap(1, _colour_table(variable))
        for window in windows(variable):
            values = variable.isel(window).values.astype(profile["dtype"], copy=False)
            file.write(values.reshape(-1, *values.shape[-2:]), window=Window.from_slices(window["y"], window["x"]))
        file.descriptions, file.units = labels, [variable.attrs.get("units", "")] * len(labels)
        about = {key: value for key, value in variable.attrs.items() if not key.startswith("_")}
        file.update_tags(**about | identity(product))

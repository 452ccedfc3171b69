"""BAG, the Bathymetric Attributed Grid of hydrographic offices: elevation, positive up, and its uncertainty."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.windows import Window

from shallowrs.errors import InputError
from shallowrs.export.rasters import depths_among, identity, windows
from shallowrs.store.files import replacing

_NO_DATA = 1_000_000.0  # the format's own


def write_bag(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    if "depth" not in depths_among(product, variables) or "depth_uncertainty" not in product:
        return
    if not fits_bag(product):
        raise InputError("a BAG is a north-up grid on a map, and this product is not", fix="Export it as cog")
    path = Path(f"{stem}.bag")
    with (
        replacing(path) as partial,
        tempfile.TemporaryDirectory() as scratch,
        rasterio.Env(GDAL_CACHEMAX=256, GDAL_PAM_ENABLED=False),
    ):
        _write_bands(product, Path(scratch) / "plain.tif")
        rasterio.shutil.copy(Path(scratch) / "plain.tif", partial, driver="BAG", **_metadata(product))
    yield path


def fits_bag(product: xr.Dataset) -> bool:
    transform = product.rio.transform()
    return product.rio.crs is not None and not transform.b and not transform.d and transform.e < 0 < transform.a


def _write_bands(product: xr.Dataset, path: Path) -> None:
    grid = {"height": product.sizes["y"], "width": product.sizes["x"], "transform": product.rio.transform()}
    profile = {"driver": "GTiff", "count": 2, "dtype": "float32", "nodata": _NO_DATA, "crs": product.rio.crs}
    with rasterio.open(path, "w", tiled=True, **grid, **profile) as file:
        for window in windows(product["depth"]):
            part = product[["depth", "depth_uncertainty"]].isel(window).transpose("y", "x").compute()
            bands = np.stack([-part["depth"].values, part["depth_uncertainty"].values]).astype(np.float32)
            file.write(np.nan_to_num(bands, nan=_NO_DATA), window=Window.from_slices(window["y"], window["x"]))


def _metadata(product: xr.Dataset) -> dict[str, str]:
    """What GDAL fills its ISO 19139 template with. It would expand a `${NAME}` in them, and XML has no controls."""
    about = {
        key: re.sub(r"[\x00-\x1f]", " ", text).replace("${", "$\u200b{") for key, text in identity(product).items()
    }
    datum = about.get("vertical_datum", "unknown")
    quoted = datum.replace('"', "'")
    abstract = (
        f"{about['id']}: satellite-derived bathymetry. {about['use_limitation']} Vertical datum: {datum}. "
        f"Gate status: {about['gate_status']}. Uncertainty is one sigma. {about.get('summary', '')}"
    )
    return {
        "VAR_ABSTRACT": abstract,
        "VAR_RESTRICTION_OTHER_CONSTRAINTS": about["use_limitation"],
        "VAR_VERT_WKT": f'VERT_CS["{quoted}", VERT_DATUM["{quoted}", 2000]]',
        "VAR_VERTICAL_UNCERT_CODE": "rawStdDev",
        "VAR_PROCESS_STEP_DESCRIPTION": f"Made by {about['source']}",
        "VAR_DATE": about["date_created"][:10],
        "VAR_DATETIME": about["date_created"][:19],
    }

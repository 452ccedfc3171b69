"""BAG, the Bathymetric Attributed Grid of hydrographic offices: elevation, positive up, and its uncertainty."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import rasterio
import rasterio.shutil
import xarray as xr
from rasterio.windows import Window

from shallowrs.errors import InputError
from shallowrs.export.rasters import depths_among, for_gdal, identity, windows

_NO_DATA = 1_000_000.0  # the format's own


def write_bag(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    if "depth" not in depths_among(product, variables) or "depth_uncertainty" not in product:
        return
    if not fits_bag(product):
        raise InputError("a BAG is a north-up grid on a map, and this product is not", fix="Export it as cog")
    path = Path(f"{stem}.bag")
    with for_gdal(path) as bag, rasterio.Env(GDAL_CACHEMAX=256, GDAL_PAM_ENABLED=False):
        plain = bag.with_name("plain.tif")
        _write_bands(product, plain)
        texts = _metadata(product)
        rasterio.shutil.copy(plain, bag, driver="BAG", **{f"VAR_{key}": f"@{key}@" for key in texts})
        _fill_in(bag, texts)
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


def _fill_in(bag: Path, texts: dict[str, str]) -> None:
    """Not through GDAL's options, which rasterio turns into capitals and in which GDAL expands `${NAME}`."""
    import h5py

    def text_for(marker: re.Match[str]) -> str:
        return escape(re.sub(r"[\x00-\x1f]", " ", texts[marker[1]]))

    with h5py.File(bag, "r+") as file:
        stored = file["BAG_root/metadata"]
        xml = re.sub(f"@({'|'.join(texts)})@", text_for, stored[:].tobytes().decode()).encode(errors="replace")
        stored.resize((len(xml),))
        stored.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.frombuffer(xml, "S1"), stored.id.get_type())


def _metadata(product: xr.Dataset) -> dict[str, str]:
    """By the names in GDAL's template of ISO 19139."""
    about = identity(product)
    datum = about.get("vertical_datum", "unknown")
    quoted = datum.replace('"', "'")
    return {
        "ABSTRACT": f"{about['id']}: satellite-derived bathymetry. {about['use_limitation']} Vertical datum: {datum}. "
        f"Gate status: {about['gate_status']}. Uncertainty is one sigma. {about['verdict']} {about['summary']}",
        "RESTRICTION_OTHER_CONSTRAINTS": about["use_limitation"],
        "VERT_WKT": f'VERT_CS["{quoted}", VERT_DATUM["{quoted}", 2000]]',
        "VERTICAL_UNCERT_CODE": "rawStdDev",
        "PROCESS_STEP_DESCRIPTION": f"Made by {about['source']}",
        "DATE": about["date_created"][:10],
        "DATETIME": about["date_created"][:19],
    }

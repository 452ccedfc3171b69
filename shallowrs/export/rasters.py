"""A product's rasters, a chunk at a time, so that an export's memory does not grow with the scene."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import xarray as xr

from shallowrs.store.files import replacing
from shallowrs.store.georeference import is_raster

DEPTHS = ("depth", "depth_change")  # a product has one at most


def identity(product: xr.Dataset) -> dict[str, str]:
    """What a file of one raster says of its product."""
    keys = ("id", "source", "summary", "date_created", "verdict")
    return {key: product.attrs[key] for key in keys if key in product.attrs} | standing(product)


def standing(product: xr.Dataset) -> dict[str, str]:
    """What no depth may be handed on without."""
    keys = ("vertical_datum", "gate_status", "use_limitation")
    return {key: product.attrs[key] for key in keys if key in product.attrs}


def depths_among(product: xr.Dataset, variables: Sequence[str]) -> list[str]:
    """The product's map of depth or of its change, unless only other variables are asked for."""
    return [name for name in DEPTHS if name in plain_maps(product) and name in (variables or DEPTHS)]


@contextmanager
def for_gdal(path: Path) -> Iterator[Path]:
    """A local file with the suffix that GDAL goes by, in a scratch folder. Once whole, it takes the place of `path`."""
    with replacing(path) as partial, tempfile.TemporaryDirectory(dir=partial.parent.absolute(), prefix=".") as scratch:
        yield (file := Path(scratch) / f"whole{path.suffix}")
        file.replace(partial)


def rasters(product: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in product.data_vars.items() if is_raster(variable)]


def plain_maps(product: xr.Dataset) -> list[str]:
    """The rasters without bands, depth first."""
    return sorted((name for name in rasters(product) if product[name].ndim == 2), key=lambda name: name not in DEPTHS)


def windows(variable: xr.DataArray) -> Iterator[dict[str, slice]]:
    """Each stored chunk's rows and columns."""
    rows, columns = (max(variable.chunksizes.get(axis, (variable.sizes[axis],))) for axis in ("y", "x"))
    for top in range(0, variable.sizes["y"], rows):
        for left in range(0, variable.sizes["x"], columns):
            bottom, right = min(top + rows, variable.sizes["y"]), min(left + columns, variable.sizes["x"])
            yield {"y": slice(top, bottom), "x": slice(left, right)}


def band_labels(variable: xr.DataArray) -> list[str]:
    """A name for each layer of a raster: its own, with the wavelength where it has bands."""
    if variable.ndim == 2:
        return [str(variable.name)]
    if "wavelength" in variable.coords:
        return [f"{variable.name}_{centre:g}nm" for centre in variable["wavelength"].values]
    layers = next(axis for axis in variable.dims if axis not in ("y", "x"))
    return [f"{variable.name}_{label}" for label in variable[layers].values]

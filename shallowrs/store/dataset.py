"""A product's arrays, to and from Zarr."""

from __future__ import annotations

import math
import uuid
import warnings
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal

import dask
import dask.array as da
import xarray as xr
import zarr
from zarr.codecs import BloscCodec, ZstdCodec

from shallowrs.errors import InputError
from shallowrs.store import overviews
from shallowrs.store.chunk_files import BLOSC, ZSTD, ChunkFiles
from shallowrs.store.georeference import georeferenced
from shallowrs.store.record import STORE, check_format

_NUMBERS = "biuf"  # NumPy's kinds
_SHARDED_VALUES, _CHUNK_VALUES = 4096 * 4096, 512 * 512
_MOST_CHUNKS = 16  # in a shard, roughly: Zarr takes about as long over each as over a megabyte


def write_dataset(dataset: xr.Dataset, store: Path, zarr_format: Literal[2, 3], summary: Any = None) -> Any:
    """Add variables to a store, and to its overviews. Returns `summary`, with its Dask arrays computed.

    Each chunk is computed once, for the store, the first overview and the summary together.
    """
    dataset, groups = georeferenced(dataset), overviews.groups_of(dataset)
    writes = _begin_writing(dataset, store, zarr_format)
    if groups:
        writes += _begin_writing(overviews.coarser(dataset), store, zarr_format, groups[0])
    summary, *_ = dask.compute(summary, *writes)
    for finer, group in pairwise(groups):
        level = open_store(store, finer)
        level = level.drop_vars(set(level.data_vars) - set(dataset.data_vars))
        dask.compute(_begin_writing(overviews.coarser(level), store, zarr_format, group))
    if groups:
        add_attributes(store, overviews.attributes(groups, dataset))
    return summary


def _begin_writing(dataset: xr.Dataset, store: Path, zarr_format: Literal[2, 3], group: str | None = None) -> list[Any]:
    """Write all but the Dask arrays, and return what writes each of those when it is computed."""
    dataset = dataset.copy()
    if (store / (group or "") / _marker(zarr_format)).exists():
        stored = open_store(store, group)
        dataset = dataset.drop_vars(set(dataset.coords) & set(stored.coords))
        dataset.attrs = stored.attrs | dataset.attrs
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "U":  # Zarr 3 specifies no fixed-length text
            dataset[name] = variable.compute().astype(object)
        elif variable.dtype.kind not in _NUMBERS:  # for xarray to encode
            dataset[name] = variable.compute()
    dataset = _evenly_chunked(dataset)
    for variable in dataset.variables.values():
        variable.encoding = _encoding(variable, zarr_format) | (_sharding(variable) if zarr_format == 3 else {})
    _accept_consolidation()
    # What xarray returns here would write them too, but Dask shares none of its tasks with other work.
    dataset.to_zarr(str(store), group=group, mode="a", zarr_format=zarr_format, consolidated=True, compute=False)
    arrays: Any = zarr.open_group(str(store), path=group, mode="r+", use_consolidated=False)
    lazy = {str(name): variable.data for name, variable in dataset.variables.items() if variable.chunks is not None}
    return [
        da.store(data, _target(arrays[name], data, store), lock=False, compute=False) for name, data in lazy.items()
    ]


def _target(array: zarr.Array, data: da.Array, store: Path) -> Any:
    is_by_file = data.ndim and data.chunksize == (array.shards or array.chunks) and data.dtype == array.dtype
    return (is_by_file and ChunkFiles.of(array, store)) or array


def add_attributes(store: Path, attributes: Mapping[str, Any]) -> None:
    _accept_consolidation()
    zarr.open_group(str(store), mode="r+", use_consolidated=False).attrs.update(attributes)
    zarr.consolidate_metadata(str(store))


def open_store(store: Path, group: str | None = None) -> xr.Dataset:
    """A Dask chunk for each stored file, which is how the product was computed."""
    dataset = xr.open_zarr(str(store), group=group, chunks=None, decode_coords="all", decode_timedelta=False)
    token = uuid.uuid4().hex
    for name, variable in dataset.data_vars.items():
        if sizes := variable.encoding.get("shards") or variable.encoding.get("chunks"):
            dataset[name] = variable.variable.chunk(
                sizes if variable.dtype.kind in _NUMBERS else -1, name=f"{name}-{token}"
            )
    return dataset


def open_product(path: Path) -> xr.Dataset:
    """A product, lazily, from its Zarr store or its version's folder."""
    store = path / STORE if (path / STORE).is_dir() else path
    fix = "Name a product's catalogue entry, or its product.zarr"
    if not any((store / _marker(zarr_format)).exists() for zarr_format in (2, 3)):
        raise InputError("is not a Zarr store", file=path, fix=fix)
    product = open_store(store)
    if "format_version" not in product.attrs:
        raise InputError("is not a shallowrs product", file=path, fix=fix)
    check_format(product.attrs["format_version"], path)
    return product


def _marker(zarr_format: int) -> str:
    return "zarr.json" if zarr_format == 3 else ".zgroup"


def _encoding(variable: xr.Variable, zarr_format: int) -> dict[str, Any]:
    """How an input happened to be packed, chunked or compressed is forgotten.

    Every chunk ends in the checksum of Zarr's `zstd` codec. With `crc32c`, GDAL 3.12 would open neither format.
    """
    if zarr_format == 2:  # which takes one compressor, and in GDAL no shuffling filter
        from numcodecs import Zstd

        return {"compressors": [Zstd(**ZSTD)]}
    checked = ZstdCodec(**ZSTD)
    if variable.dtype.kind not in _NUMBERS:
        return {"compressors": [checked]}
    blank = {"fill_value": math.nan} if variable.dtype.kind == "f" else {}  # chunks of it alone are not written
    return blank | {"compressors": [BloscCodec(**BLOSC, shuffle="shuffle"), checked]}


def _sharding(variable: xr.Variable) -> dict[str, Any]:
    """In a large raster, each computed chunk is one file of smaller chunks: few files to copy, little to read."""
    if not variable.chunks or variable.size < _SHARDED_VALUES or not {"y", "x"} <= set(variable.dims):
        return {}
    shard = chunk = [sizes[0] for sizes in variable.chunks]
    while math.prod(chunk) > max(_CHUNK_VALUES, math.prod(shard) // _MOST_CHUNKS):
        cuts = [(size, axis, parts) for axis, size in enumerate(chunk) for parts in (7, 5, 3, 2) if size % parts == 0]
        if not cuts:
            break
        size, axis, parts = min(cuts, key=lambda cut: (-cut[0], cut[2]))
        chunk = [*chunk[:axis], size // parts, *chunk[axis + 1 :]]
    return {"shards": tuple(shard), "chunks": tuple(chunk)}


def _evenly_chunked(dataset: xr.Dataset) -> xr.Dataset:
    """Zarr's chunks are all of one size, but for the last; those of a cropped scene are not."""
    for name, variable in dataset.variables.items():
        uneven = {
            dimension: max(sizes)
            for dimension, sizes in variable.chunksizes.items()
            if len(set(sizes[:-1])) > 1 or sizes[-1] > sizes[0]
        }
        if uneven:
            dataset[name] = variable.chunk(uneven)
    return dataset


def _accept_consolidation() -> None:
    """xarray warns its readers where metadata is not consolidated; Zarr warns its writers where it is."""
    warnings.filterwarnings("ignore", message="Consolidated metadata is currently not part")

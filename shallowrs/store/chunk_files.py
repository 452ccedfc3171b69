"""Blocks straight to and from the files of a local Zarr 3 array.

Zarr itself takes every block through one event loop, copies it several times and compares each value with the fill
value, which takes as long as compressing it. The layout is that of Zarr's `sharding_indexed` codec, version 1.0.
"""

from __future__ import annotations

import os
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc, Zstd
from numcodecs.checksum32 import CRC32C
from numpy.typing import NDArray

from shallowrs.store.places import is_remote

BLOSC: dict[str, Any] = {"cname": "lz4", "clevel": 5}  # after shuffling the bytes
ZSTD: dict[str, Any] = {"level": 1, "checksum": True}
_CODECS, _INDEX = ["bytes", "blosc", "zstd"], ["bytes", "crc32c"]
_KEYS = {"name": "default", "configuration": {"separator": "/"}}
_ABSENT = 2**64 - 1


@dataclass(frozen=True)
class ChunkFiles:
    folder: Path
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunk: tuple[int, ...]
    shard: tuple[int, ...] | None
    fill: Any

    @classmethod
    def of(cls, array: zarr.Array[Any], store: Path) -> ChunkFiles | None:
        """None for an array that is kept or encoded otherwise, which is left to Zarr."""
        about: dict[str, Any] = array.metadata.to_dict()
        if is_remote(store) or about.get("chunk_key_encoding") != _KEYS:
            return None
        codecs = about["codecs"]
        if array.shards:
            sharding = codecs[0]["configuration"]
            if len(codecs) > 1 or sharding["index_location"] != "end" or _names(sharding["index_codecs"]) != _INDEX:
                return None
            codecs = sharding["codecs"]
        if _names(codecs) != _CODECS:
            return None
        folder = store.absolute() / array.path
        return cls(folder, array.shape, array.dtype, array.chunks, array.shards, array.fill_value)

    def __getitem__(self, region: tuple[slice, ...]) -> NDArray[Any]:
        """A slice of every axis, with no step."""
        spans = [range(*part.indices(size)) for part, size in zip(region, self.shape, strict=True)]
        window = np.empty([len(span) for span in spans], self.dtype)
        values = np.empty(self.chunk, self.dtype.newbyteorder("<"))
        for cuts in product(*map(_cuts, spans, self.chunk)):
            place, in_chunk, in_window = zip(*cuts, strict=True)
            if (stored := self._stored(place)) is None:
                window[in_window] = self.fill
            else:
                Blosc().decode(Zstd().decode(stored), values)
                window[in_window] = values[in_chunk]
        return window

    def _stored(self, place: Sequence[int]) -> bytes | None:
        """The chunk at that place among the chunks; None for one of the fill value alone."""
        counts = np.floor_divide(self.shard or self.chunk, self.chunk)
        file, within = np.divmod(place, counts)
        try:
            with self.folder.joinpath("c", *map(str, file)).open("rb") as stream:
                if not self.shard:
                    return stream.read()
                stream.seek(-(16 * int(counts.prod()) + 4), os.SEEK_END)
                start, length = np.frombuffer(CRC32C().decode(stream.read()), "<u8").reshape(*counts, 2)[*within]
                if start == _ABSENT:
                    return None
                stream.seek(start)
                return stream.read(length)
        except FileNotFoundError:
            return None

    def __setitem__(self, region: tuple[slice, ...], block: NDArray[Any]) -> None:
        """For `dask.array.store`, whose blocks must be the array's shards, or its chunks if it has none."""
        whole = self.shard or self.chunk
        corners = product(*(range(0, size, step) for size, step in zip(whole, self.chunk, strict=True)))
        chunks = [self._encoded(block[tuple(map(slice, corner, np.add(corner, self.chunk)))]) for corner in corners]
        if not any(chunks):
            return
        file = self.folder.joinpath("c", *(str(part.start // size) for part, size in zip(region, whole, strict=True)))
        file.parent.mkdir(parents=True, exist_ok=True)
        partial = file.with_suffix(f".{uuid.uuid4().hex}.partial")
        with partial.open("wb") as stream:
            stream.writelines([*chunks, _index_of(chunks)] if self.shard else chunks)
        partial.replace(file)

    def _encoded(self, values: NDArray[Any]) -> bytes:
        """Nothing for a chunk of the fill value alone."""
        glance = values[(slice(None, None, 16),) * values.ndim]
        if self._is_fill(glance).all() and self._is_fill(values).all():
            return b""
        if values.shape != self.chunk:
            lacking = [(0, wanted - size) for wanted, size in zip(self.chunk, values.shape, strict=True)]
            values = np.pad(values, lacking, constant_values=self.fill)
        stored = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
        return Zstd(**ZSTD).encode(Blosc(**BLOSC, shuffle=Blosc.SHUFFLE).encode(stored))

    def _is_fill(self, values: Any) -> Any:
        return np.isnan(values) if np.isnan(self.fill) else values == self.fill


def _names(codecs: Iterable[Mapping[str, Any]]) -> list[str]:
    return [codec["name"] + "-big" * (codec.get("configuration", {}).get("endian") == "big") for codec in codecs]


def _cuts(span: range, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk that the span meets, and their common part, in the chunk and in the span."""
    for place in range(span.start // size, -(-span.stop // size)):
        start, stop = max(span.start, place * size), min(span.stop, (place + 1) * size)
        yield place, slice(start - place * size, stop - place * size), slice(start - span.start, stop - span.start)


def _index_of(chunks: list[bytes]) -> bytes:
    lengths = np.array([len(chunk) for chunk in chunks], "<u8")
    index = np.column_stack([lengths.cumsum() - lengths, lengths]).astype("<u8")
    index[lengths == 0] = _ABSENT
    return bytes(CRC32C().encode(index.tobytes()))

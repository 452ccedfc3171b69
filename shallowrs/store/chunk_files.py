"""Computed blocks straight to the files of a local Zarr 3 array.

Zarr itself takes every block through one event loop, copies it several times and compares each value with the fill
value, which takes as long as compressing it. The layout is that of Zarr's `sharding_indexed` codec, version 1.0.
"""

from __future__ import annotations

import uuid
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numcodecs import Blosc, Zstd
from numcodecs.checksum32 import CRC32C
from numpy.typing import NDArray

BLOSC: dict[str, Any] = {"cname": "lz4", "clevel": 5}  # after shuffling the bytes
ZSTD: dict[str, Any] = {"level": 1, "checksum": True}
_ABSENT = 2**64 - 1


@dataclass(frozen=True)
class ChunkFiles:
    """A target for `dask.array.store`, whose blocks must be the array's shards, or its chunks if it has none."""

    folder: Path
    chunk: tuple[int, ...]
    shard: tuple[int, ...] | None
    fill: Any

    def __setitem__(self, region: tuple[slice, ...], block: NDArray[Any]) -> None:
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


def _index_of(chunks: list[bytes]) -> bytes:
    lengths = np.array([len(chunk) for chunk in chunks], "<u8")
    index = np.column_stack([lengths.cumsum() - lengths, lengths]).astype("<u8")
    index[lengths == 0] = _ABSENT
    return bytes(CRC32C().encode(index.tobytes()))

"""Windows of a product's rasters at any power of two, read from the nearest overview."""

from __future__ import annotations

import threading
from collections import OrderedDict
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.store.overviews import groups_of

_KEPT_BYTES = 192 * 2**20
_chunks: OrderedDict[tuple[Any, ...], np.ndarray] = OrderedDict()  # a version never changes
_reading = threading.Lock()


class Pyramid:
    """At a `step` of n, a raster has a pixel for each whole block of n by n of its own."""

    def __init__(self, store: Path) -> None:
        self.store = store
        self.product = self._open(None)
        self._levels = {1: self.product}
        stored = [group for group in groups_of(self.product) if (store / group).exists()]
        self._groups = {int(group.rpartition("_")[2]): group for group in stored}

    def shape(self, step: int = 1) -> tuple[int, int]:
        return self.product.sizes["y"] // step, self.product.sizes["x"] // step

    def step_to_fit(self, side: int) -> int:
        step = 1
        while max(self.shape(step)) > side and min(self.shape(2 * step)) > 0:
            step *= 2
        return step

    def read(self, name: str, step: int, rows: range | None = None, columns: range | None = None) -> np.ndarray:
        """(..., y, x), cut to the raster. By default all of it."""
        factor = max(factor for factor in (1, *self._groups) if factor <= step)
        stride = step // factor
        spans = [
            range(size) if span is None else range(max(span.start, 0), min(span.stop, size))
            for span, size in zip((rows, columns), self.shape(step), strict=True)
        ]
        block = self._window(name, factor, *(range(span.start * stride, span.stop * stride) for span in spans))
        if name == "depth_residual" and stride > 1:  # soundings are sparse, and a pick would miss most of them
            blocks = block.reshape(len(spans[0]), stride, len(spans[1]), stride)
            with np.errstate(invalid="ignore"):
                return np.nansum(blocks, (1, 3)) / np.isfinite(blocks).sum((1, 3), dtype=block.dtype)
        return block[..., stride // 2 :: stride, stride // 2 :: stride]

    def _open(self, group: str | None) -> xr.Dataset:
        return xr.open_zarr(str(self.store), group=group, chunks=None, decode_coords="all", decode_timedelta=False)

    def _window(self, name: str, factor: int, rows: range, columns: range) -> np.ndarray:
        if factor not in self._levels:
            self._levels[factor] = self._open(self._groups[factor])
        variable = self._levels[factor][name].variable
        sizes = dict(zip(variable.dims, variable.encoding.get("chunks") or variable.shape, strict=True))
        variable, tall, wide = variable.transpose(..., "y", "x"), sizes["y"], sizes["x"]
        window = np.empty((*variable.shape[:-2], len(rows), len(columns)), variable.dtype)
        tops = range(rows.start // tall * tall, rows.stop, tall)
        for top, left in product(tops, range(columns.start // wide * wide, columns.stop, wide)):
            chunk = _kept(
                (str(self.store), name, factor, top, left), variable[..., top : top + tall, left : left + wide]
            )
            part = chunk[
                ..., max(rows.start - top, 0) : rows.stop - top, max(columns.start - left, 0) : columns.stop - left
            ]
            down, across = max(top - rows.start, 0), max(left - columns.start, 0)
            window[..., down : down + part.shape[-2], across : across + part.shape[-1]] = part
        return window


def _kept(key: tuple[Any, ...], chunk: xr.Variable) -> np.ndarray:
    """Neighbouring windows share chunks, and a browser asks for several at once."""
    with _reading:
        if key not in _chunks:
            _chunks[key] = chunk.values
        _chunks.move_to_end(key)
        while len(_chunks) > 1 and sum(kept.nbytes for kept in _chunks.values()) > _KEPT_BYTES:
            _chunks.popitem(last=False)
        return _chunks[key]

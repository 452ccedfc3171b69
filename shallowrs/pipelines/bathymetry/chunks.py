"""Work on a raster a chunk at a time, in memory that does not grow with the raster."""

from __future__ import annotations

import operator
import uuid
from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import dask
import dask.array as da
import numpy as np
from dask.optimization import cull
from dask.task_spec import Task, TaskRef
from numpy.typing import NDArray

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.sampling import overview_step

Pair = tuple[int, int]
Piece = tuple[Pair, Floats]  # the row and column of a top left corner, and the pixels from there
Layers = Sequence[NDArray[Any]]  # each ends in (y, x)
Work = Callable[..., Layers]

MOST_WAITING_BYTES = 384 * 2**20  # two rows of a Sentinel-2 tile's chunks, in four bands


def places(chunks: tuple[tuple[int, ...], ...]) -> dict[Pair, tuple[Pair, Pair]]:
    """By a chunk's index in the last two axes, its top left corner and its shape."""
    down, across = (list(enumerate(pairwise(accumulate(sizes, initial=0)))) for sizes in chunks[-2:])
    return {
        (i, j): ((top, left), (bottom - top, right - left)) for i, (top, bottom) in down for j, (left, right) in across
    }


def map_with_halo(
    work: Work, pixels: da.Array, halo: int, part: Callable[[Pair, Pair], Any] | None = None
) -> list[da.Array]:
    """The layers that `work(pixels, corner)` makes of each (band, y, x) chunk and a margin around it.

    With `part`, `work` also gets `part(corner, shape)`: what that piece needs of something too large for every task.

    Beyond the raster the margin is NaN. A chunk waits in memory for the row below it, as in Dask's own overlap; but
    where rows are long, it is dropped once its rim is cut, and read again when its turn comes.
    """
    if min((*pixels.chunks[1][:-1], *pixels.chunks[2][:-1]), default=halo) < halo:
        pixels = pixels.rechunk((-1, *(max(size, 4 * halo) for size in pixels.chunksize[1:])))
    graph, where = dict(dask.optimize(pixels)[0].dask), places(pixels.chunks)
    waits = 2 * pixels.nbytes / pixels.numblocks[1] < MOST_WAITING_BYTES
    name, tasks = f"map-{uuid.uuid4().hex}", []

    def work_at(corner: Pair, shape: Pair) -> Work:
        return work if part is None else partial(_with_part, work, part(corner, shape))

    for (i, j), (corner, shape) in where.items():
        its_work = work_at((corner[0] - halo, corner[1] - halo), (shape[0] + 2 * halo, shape[1] + 2 * halo))
        key = (pixels.name, 0, i, j)
        read = Task((f"read-{name}", i, j), partial(dask.get, cull(graph, [key])[0], key))
        if waits:
            tasks.append(read)
        block = read.ref() if waits else read
        near = [(i + down, j + across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across]
        rims = [TaskRef((f"rim-{name}", *index)) for index in near if index in where]
        tasks.append(Task((f"rim-{name}", i, j), _rim, block, corner, halo))
        tasks.append(Task((name, i, j), _with_halo, its_work, block, corner, halo, *rims))
    layers = []
    for index, example in enumerate(work_at((0, 0), (1, 1))(np.full((len(pixels), 1, 1), np.nan, np.float32), (0, 0))):
        layer, leading = f"layer-{index}-{name}", example.shape[:-2]
        picks = [Task((layer, *[0] * len(leading), *at), operator.getitem, TaskRef((name, *at)), index) for at in where]
        chunks = (*((size,) for size in leading), *pixels.chunks[1:])
        layers.append(da.Array({task.key: task for task in tasks + picks}, layer, chunks, meta=example))
    return layers


def _with_part(work: Work, part: Any, pixels: Floats, corner: Pair) -> Layers:
    return work(pixels, corner, part)


def _rim(block: Floats, corner: Pair, halo: int) -> list[Piece]:
    top, left = corner
    bottom, right = (max(size - halo, 0) for size in block.shape[1:])
    return [
        ((top, left), block[:, :halo].copy()),
        ((top + bottom, left), block[:, bottom:].copy()),
        ((top, left), block[:, :, :halo].copy()),
        ((top, left + right), block[:, :, right:].copy()),
    ]


def _with_halo(work: Work, block: Floats, corner: Pair, halo: int, *rims: list[Piece]) -> Layers:
    origin = (corner[0] - halo, corner[1] - halo)
    canvas = np.empty((len(block), block.shape[1] + 2 * halo, block.shape[2] + 2 * halo), np.float32)
    canvas[:, :halo] = canvas[:, -halo:] = canvas[:, :, :halo] = canvas[:, :, -halo:] = np.nan
    for (top, left), piece in [(corner, block), *(piece for rim in rims for piece in rim)]:
        top, left = top - origin[0], left - origin[1]
        part = piece[:, max(-top, 0) : max(canvas.shape[1] - top, 0), max(-left, 0) : max(canvas.shape[2] - left, 0)]
        top, left = max(top, 0), max(left, 0)
        canvas[:, top : top + part.shape[1], left : left + part.shape[2]] = part
    return [layer[..., halo:-halo, halo:-halo] for layer in work(canvas, origin)]


def overview_of(layer: da.Array) -> da.Array:
    step = overview_step(layer.shape[-2:])
    return crossings(layer, *(np.arange(0, length, step) for length in layer.shape[-2:]))


def crossings(layer: da.Array, rows: Integers, columns: Integers) -> da.Array:
    """The pixels where rows and columns cross, copied out of each chunk so that the chunk itself can be freed."""
    counts = [
        tuple(np.diff(np.searchsorted(lines, np.cumsum([0, *sizes]))).tolist())
        for lines, sizes in zip((rows, columns), layer.chunks[-2:], strict=True)
    ]
    return layer.map_blocks(
        _crossings, rows=rows, columns=columns, chunks=(*layer.chunks[:-2], *counts), meta=layer._meta
    )


def _crossings(block: Floats, rows: Integers, columns: Integers, block_info: Any) -> Floats:
    (top, bottom), (left, right) = block_info[0]["array-location"][-2:]
    rows, columns = rows[(rows >= top) & (rows < bottom)], columns[(columns >= left) & (columns < right)]
    return block[..., rows - top, :].take(columns - left, axis=-1)


def counts(layer: da.Array, length: int) -> da.Array:
    """How many pixels have each value from 0 to `length` - 1."""
    meta = np.empty((0, 0, 0), np.int64)
    return layer.map_blocks(_counts, length=length, new_axis=2, chunks=(1, 1, length), meta=meta).sum(axis=(0, 1))


def _counts(block: Integers, length: int) -> Integers:
    """Neighbours mostly agree, so runs are counted, not pixels."""
    values = block.ravel()
    starts = np.concatenate([[0], np.flatnonzero(values[1:] != values[:-1]) + 1])
    return np.bincount(values[starts], np.diff(starts, append=values.size), length).astype(np.int64)[None, None]

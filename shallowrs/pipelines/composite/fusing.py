"""The second pass: each chunk of the grid, fused from one scene after another."""

from __future__ import annotations

import operator
import uuid
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import dask.array as da
import numpy as np
from dask.array.core import normalize_chunks
from dask.task_spec import DataNode, Task, TaskRef
from numpy.typing import NDArray

from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.composite.fusion import fuse, tally
from shallowrs.composite.suspicion import CELL, MARGIN, suspicions
from shallowrs.composite.views import View
from shallowrs.composite.votes import Ladder, Testimony, poll
from shallowrs.pipelines.bathymetry.chunks import places
from shallowrs.pipelines.composite.grid import CHUNK, lattice
from shallowrs.pipelines.composite.placing import KEPT_BYTES, Placed

Work = Callable[[Integers, Integers], Sequence[NDArray[Any]]]


@dataclass(frozen=True)
class Fusion:
    scenes: tuple[Placed, ...]
    wavelengths: tuple[float, ...]

    def __call__(self, rows: Integers, columns: Integers) -> list[NDArray[Any]]:
        """Depth, uncertainty, flags, scene count and albedo where the rows and columns cross; and the scenes' tally."""
        witnesses = [scene.witness for scene in self.scenes]
        ladder, pixels = Ladder.spanning(witnesses), lattice(rows, columns)
        suspicion, tallied = self._judge(rows, columns, ladder)
        down, across = (lines // CELL - lines[0] // CELL for lines in (rows, columns))
        cell_of = np.add.outer(down * suspicion.shape[2], across).ravel()
        kept = KEPT_BYTES // (len(pixels[0]) * (10 + 4 * len(self.wavelengths)))
        views = [scene.view(*pixels, self.wavelengths) for scene in self.scenes[:kept]]

        def testimonies(wavelengths: Sequence[float]) -> Iterator[Testimony]:
            others = (scene.view(*pixels, wavelengths) for scene in self.scenes[kept:])
            for view, witness, by_cell in zip(chain(views, others), witnesses, suspicion, strict=True):
                yield Testimony(witness, view, by_cell.take(cell_of))

        fused = fuse(testimonies(self.wavelengths), ladder, poll(testimonies(()), ladder, len(pixels[0])))
        layers = (fused.depth, fused.uncertainty, fused.flags, fused.scene_count, fused.albedo)
        return [*(layer.reshape(*layer.shape[:-1], len(rows), len(columns)) for layer in layers), tallied]

    def _judge(self, rows: Integers, columns: Integers, ladder: Ladder) -> tuple[Floats, Floats]:
        """Each scene's suspicion in the chunk's cells, which depends on a margin round them, and the tally there."""
        spans, inner = [], []
        for lines, length in zip((rows, columns), self.scenes[0].grid.shape, strict=True):
            first, last = lines[0] // CELL, lines[-1] // CELL + 1
            spans.append(np.arange(max(first - MARGIN, 0), min(last + MARGIN, -(-length // CELL))))
            inner.append(np.arange(first, last) - spans[-1][0])
        shape, cells = (len(spans[0]), len(spans[1])), lattice(*(CELL * span + CELL // 2 for span in spans))
        witnesses, views = [scene.witness for scene in self.scenes], [scene.view(*cells) for scene in self.scenes]
        suspicion = suspicions(witnesses, views, ladder, shape)[:, inner[0][:, None], inner[1]]
        own = np.ravel_multi_index(lattice(*inner), shape)
        heard = [
            Testimony(witness, View(view.depth[own], view.sigma[own], view.flags[own], view.albedo), by_cell.ravel())
            for witness, view, by_cell in zip(witnesses, views, suspicion, strict=True)
        ]
        return suspicion, tally(heard, ladder, len(own))[..., None, None]


def lazy_layers(work: Work, shape: tuple[int, int], examples: Sequence[NDArray[Any]]) -> list[da.Array]:
    """The layers that `work(rows, columns)` makes of each chunk, which is computed once for all of them.

    An example has its layer's type and leading axes, and ends in (0, 0); or in (1, 1), for one value a chunk.
    """
    chunks, name = normalize_chunks(CHUNK, shape), f"chunk-{uuid.uuid4().hex}"
    where = places(chunks)
    shared: list[Any] = [DataNode(f"work-{name}", work)]
    shared += [Task((name, *at), _on_chunk, TaskRef(f"work-{name}"), *place) for at, place in where.items()]
    layers = []
    for index, example in enumerate(examples):
        layer, leading = f"layer-{index}-{name}", example.shape[:-2]
        picks = [Task((layer, *[0] * len(leading), *at), operator.getitem, TaskRef((name, *at)), index) for at in where]
        sizes = tuple((1,) * len(along) for along in chunks) if example.size else chunks
        graph = {task.key: task for task in shared + picks}
        layers.append(da.Array(graph, layer, (*((size,) for size in leading), *sizes), dtype=example.dtype))
    return layers


def _on_chunk(work: Work, corner: tuple[int, int], shape: tuple[int, int]) -> Sequence[NDArray[Any]]:
    return work(*(np.arange(start, start + size) for start, size in zip(corner, shape, strict=True)))


def lazy_fusion(fusion: Fusion) -> list[Any]:
    """The layers of `Fusion`, with the tally summed over the grid."""
    examples = [np.empty((0, 0), dtype) for dtype in (np.float32, np.float32, np.uint16, np.uint16)]
    examples += [np.empty((len(fusion.wavelengths), 0, 0), np.float32), np.empty((3, len(fusion.scenes), 1, 1))]
    *layers, tallies = lazy_layers(fusion, fusion.scenes[0].grid.shape, examples)
    return [*layers, tallies.sum(axis=(-2, -1))]

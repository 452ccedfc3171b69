"""Measured depths on a scene's grid, and a product's errors against them, a chunk at a time."""

from __future__ import annotations

import threading
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask
import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from pyproj import Transformer
from rasterio import Affine
from rasterio.warp import Resampling, reproject

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.accuracy import Accuracy, Score, accuracy_by_bin
from shallowrs.bathymetry.arrays import Floats, Integers, Mask, thinned
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.chunks import Pair, places

NO_SEA_IN_VIEW = Flag.NO_DATA | Flag.SATURATED | Flag.LAND | Flag.CLOUD | Flag.CLOUD_SHADOW | Flag.EXCLUDED
FINEST = 4  # samples of a terrain model along a pixel's side: more would cost memory, and hardly change the mean
PAIRS_TO_DRAW = 20_000
_one_warp_at_a_time = threading.Lock()  # rasterio silences a warning in a way that leaks between threads
_ANY_CRS = "EPSG:3857"  # for two grids that name none, and so share one


@dataclass(frozen=True)
class Soundings:
    """The median of the points in each pixel that has any."""

    rows: Integers
    columns: Integers
    depth: Floats
    tracks: Integers | None = None  # for a laser's photons, the pass
    datum: str | None = None  # where the file names it


def _no_overlap(x: Floats, y: Floats, scene: xr.DataArray) -> InputError:
    x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
    where = f"they lie around {np.median(x):.7g}, {np.median(y):.7g}" if x.size else "they lie outside its CRS"
    covered = ", ".join(f"{edge:.7g}" for edge in scene.rio.bounds())
    cause = f"the measured depths do not overlap the scene: {where}, and the scene covers {covered}"
    return InputError(cause, fix="Check `crs`, and which column is longitude and which latitude")


def _moved(xy: tuple[Floats, Floats], source: Any, target: Any) -> tuple[Floats, Floats]:
    if source is None or target is None:
        return xy
    return Transformer.from_crs(source, target, always_xy=True).transform(*xy)


def locate_points(points: xr.Dataset, scene: xr.DataArray) -> Soundings:
    x, y = _moved((points["x"].values, points["y"].values), points.attrs["crs"], scene.rio.crs)
    with np.errstate(invalid="ignore"):
        columns, rows = np.floor(~scene.rio.transform() * (x, y))
    inside = (rows >= 0) & (rows < scene.sizes["y"]) & (columns >= 0) & (columns < scene.sizes["x"])
    if not inside.any():
        raise _no_overlap(x, y, scene)
    pixel = rows[inside].astype(np.int64) * scene.sizes["x"] + columns[inside].astype(np.int64)
    medians = pd.Series(points["depth"].values[inside]).groupby(pixel).median()
    rows, columns = np.divmod(medians.index.to_numpy(), scene.sizes["x"])
    tracks = pd.Series(points["track"].values[inside]).groupby(pixel).first().to_numpy() if "track" in points else None
    return Soundings(rows, columns, medians.to_numpy(), tracks, points.attrs.get("datum"))


def on_scene_grid(truth: xr.Dataset | xr.DataArray, scene: xr.DataArray) -> da.Array:
    """Lazily, in the scene's chunks, and NaN where nothing was measured. Raises if the two do not overlap."""
    chunks = scene.data.chunks[-2:]
    if isinstance(truth, xr.Dataset):
        soundings = dask.delayed(locate_points(truth, scene), traverse=False)
        return da.map_blocks(_gridded, soundings=soundings, chunks=chunks, meta=np.empty((0, 0), np.float32))
    pieces = places(chunks).values()
    blocks = [_resampled(truth, scene, corner, shape) for corner, shape in pieces]
    if all(block is None for block in blocks):
        centre = truth.rio.transform() * (np.array([truth.sizes["x"] / 2]), np.array([truth.sizes["y"] / 2]))
        raise _no_overlap(*_moved(centre, truth.rio.crs, scene.rio.crs), scene)
    filled = (
        da.full(shape, np.nan, dtype=np.float32, chunks=-1) if block is None else block
        for block, (_, shape) in zip(blocks, pieces, strict=True)
    )
    return da.block([[next(filled) for _ in chunks[1]] for _ in chunks[0]])


def _gridded(soundings: Soundings, block_info: Any) -> Floats:
    (top, bottom), (left, right) = block_info[None]["array-location"]
    rows, columns = soundings.rows, soundings.columns
    inside = (rows >= top) & (rows < bottom) & (columns >= left) & (columns < right)
    block = np.full((bottom - top, right - left), np.nan, np.float32)
    block[rows[inside] - top, columns[inside] - left] = soundings.depth[inside]
    return block


def _resampled(model: xr.DataArray, scene: xr.DataArray, corner: Pair, shape: Pair) -> da.Array | None:
    """One chunk of the scene, from the window of the terrain model that lies under it, if there is one."""
    target = scene.rio.transform() * Affine.translation(*corner[::-1])
    lattice = np.meshgrid(np.linspace(0, shape[1], 9), np.linspace(0, shape[0], 9))
    with np.errstate(invalid="ignore"):
        columns, rows = ~model.rio.transform() * _moved(target * tuple(lattice), scene.rio.crs, model.rio.crs)
    if not np.isfinite(columns + rows).all():
        return None
    cells = np.hypot(rows[0, -1] - rows[0, 0], columns[0, -1] - columns[0, 0]) / shape[1]  # along a pixel's side
    step = max(1, int(cells / FINEST))
    first = [max(0, (int(np.floor(lines.min())) // step - 2) * step) for lines in (rows, columns)]
    last = [
        min(size, int(np.ceil(lines.max())) + 2 * step)
        for lines, size in zip((rows, columns), model.shape, strict=True)
    ]
    if first[0] >= last[0] or first[1] >= last[1]:
        return None
    window = model.data[first[0] : last[0] : step, first[1] : last[1] : step]
    origin = Affine.translation(first[1] + (1 - step) / 2, first[0] + (1 - step) / 2)
    crs = (model.rio.crs or scene.rio.crs or _ANY_CRS, scene.rio.crs or model.rio.crs or _ANY_CRS)
    grids = {
        "src_transform": model.rio.transform() * origin * Affine.scale(step),
        "dst_transform": target,
        "src_crs": crs[0],
        "dst_crs": crs[1],
        "resampling": Resampling.average if cells > 1.01 else Resampling.bilinear,
    }
    whole = window.rechunk(-1)
    return whole.map_blocks(_warped, shape=shape, grids=grids, chunks=shape, meta=np.empty((0, 0), np.float32))


def _warped(window: Floats, shape: Pair, grids: dict[str, Any]) -> Floats:
    block = np.full(shape, np.nan, np.float32)
    with _one_warp_at_a_time:
        reproject(np.ascontiguousarray(window, np.float32), block, src_nodata=np.nan, dst_nodata=np.nan, **grids)
    return block


def held_out(truth: da.Array, soundings: Soundings, pixels_apart: float) -> da.Array:
    """Without what lies near the soundings that a tuning has seen."""
    seen = np.column_stack([soundings.rows, soundings.columns])
    return truth.map_blocks(_held_out, seen=seen, apart=pixels_apart, meta=truth._meta)


def _held_out(truth: Floats, seen: Integers, apart: float, block_info: Any) -> Floats:
    from scipy.spatial import KDTree

    measured: Mask = np.isfinite(truth)
    corner = [start for start, _ in block_info[0]["array-location"]]
    distance, _ = KDTree(seen).query(np.argwhere(measured) + corner, distance_upper_bound=apart + 1)
    kept = truth.copy()
    kept[measured] = np.where(distance > apart, truth[measured], np.nan)
    return kept


def score_chunks(product: xr.Dataset, truth: da.Array, tide_m: float) -> da.Array:
    """Lazily, a `Score` for each chunk. What lies above the water, or under land or cloud, is not scored."""
    layers = [product[name].data.rechunk(truth.chunks) for name in ("depth", "depth_uncertainty", "flags")]
    rules = {
        "tide_m": tide_m,
        "deepest": product["depth"].attrs["deepest_reliable_depth_m"],
        "most": max(PAIRS_TO_DRAW // truth.npartitions, 500),
    }
    return da.map_blocks(_score, *layers, truth, **rules, chunks=(1, 1), meta=np.empty((0, 0), object))


def _score(
    depth: Floats,
    uncertainty: Floats,
    flags: Integers,
    truth: Floats,
    tide_m: float,
    deepest: float,
    most: int,
    block_info: Any,
) -> NDArray[np.object_]:
    sea = (flags & NO_SEA_IN_VIEW) == 0
    above_water, scored = int(np.count_nonzero(sea & (truth <= -tide_m))), sea & (truth > -tide_m)
    (top, _), (left, _) = block_info[0]["array-location"]
    rows, columns = np.divmod(thinned(np.flatnonzero(scored & np.isfinite(depth)), most), depth.shape[1])
    pairs = np.stack([top + rows, left + columns, truth[rows, columns], depth[rows, columns]])
    values, counts = np.unique(flags[~sea & np.isfinite(truth)], return_counts=True)
    unseen: Counter[str] = Counter()
    for value, count in zip(values.tolist(), counts.tolist(), strict=True):
        unseen[next(iter(NO_SEA_IN_VIEW & value)).words] += count
    depth, uncertainty, truth = depth[scored], uncertainty[scored], truth[scored]
    near = truth <= deepest
    reachable = Accuracy.of(depth[near], uncertainty[near], truth[near])
    return np.full(
        (1, 1), Score(tuple(accuracy_by_bin(depth, uncertainty, truth)), reachable, above_water, unseen, pairs)
    )


def total_score(scores: Sequence[Score]) -> Score:
    return Score(
        by_bin=tuple(sum(parts, Accuracy()) for parts in zip(*(score.by_bin for score in scores), strict=True)),
        reachable=sum((score.reachable for score in scores), Accuracy()),
        above_water=sum(score.above_water for score in scores),
        unseen=sum((score.unseen for score in scores), Counter()),
        pairs=thinned(np.hstack([score.pairs for score in scores]), PAIRS_TO_DRAW),
    )

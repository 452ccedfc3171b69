"""A depth product read at the pixels of another grid, a bounded window at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.catalog.sources import Located
from shallowrs.composite.registration import Match
from shallowrs.composite.scales import Scale
from shallowrs.composite.views import View, interpolated
from shallowrs.composite.votes import Witness
from shallowrs.errors import InputError
from shallowrs.pipelines.composite.grid import Grid
from shallowrs.specs.tide import NO_DATUM, UNNAMED_DATUM
from shallowrs.store.chunk_files import ChunkFiles
from shallowrs.store.dataset import open_product, open_store
from shallowrs.store.record import STORE

WIDEST_WINDOW = 1400  # pixels of a product that are read at once, a side
KEPT_BYTES = 96 * 2**20  # of what a task has read and will need again; further scenes are read twice
SAME_BAND_NM = 35.0  # blue is at 460 nm in one sensor and 492 in another


@dataclass(frozen=True)
class DepthProduct:
    """A stored bathymetry or composite product. It holds no open file, so it can be sent to a worker."""

    store: Path
    grid: Grid
    wavelengths: tuple[float, ...]
    datum: str
    tide_m: float
    reach_m: float  # the deepest reliable depth, below the datum
    key: str  # NAME@VERSION
    kind: str
    sensor: str | None
    time: str | None
    days: tuple[str, ...]  # the first and the last of its scenes, as far as they are known
    is_tuned: bool

    @classmethod
    def at(cls, store: Path) -> DepthProduct:
        product = open_store(store)
        about, tide_m = product["depth"].attrs, product["depth"].attrs["tide_m"]
        datum = about.get("vertical_datum") or (UNNAMED_DATUM if tide_m else NO_DATUM)  # format 1 has none
        key, sensor, time = (product.attrs.get(name) for name in ("id", "instrument", "time_coverage_start"))
        times = product["scene_time"].values.tolist() if "scene_time" in product else [time]
        days = sorted(each[:10] for each in times if each)
        wavelengths = tuple(product["wavelength"].values.tolist())
        return cls(
            store,
            Grid.of(product),
            wavelengths,
            datum,
            tide_m,
            about["deepest_reliable_depth_m"],
            str(key),
            product.attrs["kind"],
            sensor,
            time,
            tuple(sorted({*days[:1], *days[-1:]})),
            "tuning" in product.attrs,
        )


@lru_cache(maxsize=1024)
def _array(store: Path, name: str) -> Any:
    """A version never changes."""
    array = zarr.open_array(str(store), path=name, mode="r")
    return ChunkFiles.of(array, store) or array


@dataclass(frozen=True)
class Placed:
    """A product as the composite reads it: on its grid, moved by `shift`, and with its depths on the common scale."""

    product: DepthProduct
    grid: Grid
    tide_m: float  # the product's own, unless the composite found one that it lacks
    shift: Match = field(default_factory=Match)
    scale: Scale = field(default_factory=Scale)
    gains: dict[float, float] = field(default_factory=dict)  # of albedo, by the composite's wavelengths

    @property
    def witness(self) -> Witness:
        reach_m = self.product.reach_m + self.product.tide_m - self.tide_m
        surface, reach = self.scale(np.array([-self.tide_m, reach_m])).tolist()
        return Witness(surface, max(reach, surface + 1), self.scale.scatter)

    @cached_property
    def _width(self) -> int:
        """How many of the product's pixels lie along one of the grid's."""
        row, column = (size / 2 for size in self.grid.shape)
        rows, columns = self.grid.to(self.product.grid, np.array([row, row + 1]), np.array([column, column]))
        side = float(np.hypot(np.diff(rows), np.diff(columns))[0])
        return max(1, round(side)) if math.isfinite(side) else 1

    def flags(self, rows: Integers, columns: Integers) -> Integers:
        """Those of a `view`, without reading the rest."""
        flags = np.full(len(rows), Flag.NO_DATA, np.uint16)
        for part, window in self._windows(rows, columns):
            flags[part] = window.flags()
        return flags

    def view(self, rows: Integers, columns: Integers, wavelengths: Sequence[float] = ()) -> View:
        """At these pixels of the grid, which may lie beyond it. The albedo is NaN at a wavelength that it lacks."""
        values = np.full((2 + len(wavelengths), len(rows)), np.nan, np.float32)
        flags = np.full(len(rows), Flag.NO_DATA, np.uint16)
        bands = self._bands_at(wavelengths)
        for part, window in self._windows(rows, columns):
            flags[part] = its_flags = window.flags()
            if (seen := np.flatnonzero(its_flags == 0)).size:
                places, found = part[seen], window.values(seen, list(bands.values()))
                for layer, its_values in zip((0, 1, *(2 + index for index in bands)), found, strict=True):
                    values[layer, places] = its_values
        depth = self.scale(values[0] + np.float32(self.product.tide_m - self.tide_m))
        gains = np.array([self.gains.get(wavelength, 1) for wavelength in wavelengths], np.float32)
        return View(depth, values[1] * np.float32(self.scale.factor), flags, values[2:] * gains[:, None])

    def _bands_at(self, wavelengths: Sequence[float]) -> dict[int, int]:
        apart = np.abs(np.subtract.outer(wavelengths, self.product.wavelengths))
        return {index: int(row.argmin()) for index, row in enumerate(apart) if row.min() <= SAME_BAND_NM}

    def _windows(self, rows: Integers, columns: Integers) -> Iterator[tuple[Integers, _Window]]:
        """Which of the places each one holds. Those beyond the product are in none."""
        down, across = self.grid.to(self.product.grid, rows + self.shift.down, columns + self.shift.right)
        height, width = self.product.grid.shape
        inside = (down >= -0.5) & (down < height - 0.5) & (across >= -0.5) & (across < width - 0.5)
        for part in _compact_groups(down, across, np.flatnonzero(inside)):
            yield part, _Window(self.product.store, down[part], across[part], self._width)


class _Window:
    """The part of a product around some places, each of which is `width` of its pixels wide."""

    def __init__(self, store: Path, rows: Floats, columns: Floats, width: int) -> None:
        top, left = (max(math.ceil(places.min() - (width + 1) / 2 + 1e-9), 0) for places in (rows, columns))
        bottom, right = (math.ceil(places.max() + (width + 1) / 2) for places in (rows, columns))
        self.store, self.region, self.width = store, (slice(top, bottom), slice(left, right)), width
        self.rows, self.columns = rows - top, columns - left

    def flags(self) -> Integers:
        """The nearest pixel's."""
        flags = _array(self.store, "flags")[self.region]
        return flags.take((self.rows + 0.5).astype(int) * flags.shape[1] + (self.columns + 0.5).astype(int))

    def values(self, chosen: Integers, bands: list[int]) -> list[Floats]:
        """Depth, uncertainty and the albedo in each band, at some of the places."""
        between = partial(interpolated, rows=self.rows[chosen], columns=self.columns[chosen], width=self.width)
        found = [between(_array(self.store, name)[self.region][None])[0] for name in ("depth", "depth_uncertainty")]
        if bands:  # by a slice, as Zarr takes several times as long to pick a list of them from a shard
            albedo = between(_array(self.store, "bottom_reflectance")[min(bands) : max(bands) + 1, *self.region])
            found += [albedo[band - min(bands)] for band in bands]
        return found


def _compact_groups(rows: Floats, columns: Floats, chosen: Integers) -> list[Integers]:
    """The chosen places, halved until each group fits in a window."""
    if not len(chosen):
        return []
    along = max(rows[chosen], columns[chosen], key=np.ptp)
    if np.ptp(along) <= WIDEST_WINDOW:
        return [chosen]
    before = along < (along.min() + along.max()) / 2
    return [*_compact_groups(rows, columns, chosen[before]), *_compact_groups(rows, columns, chosen[~before])]


def depth_store(found: Located) -> Path | None:
    """The store of an input that is a depth product; None for any other."""
    path = found.path if found.product else found.local
    store = path / STORE if path.is_dir() and (path / STORE).is_dir() else path
    if not store.is_dir() or not any(
        (store / "depth_uncertainty" / name).exists() for name in ("zarr.json", ".zarray")
    ):
        return None
    if open_product(store).attrs.get("status") == "rejected":
        raise InputError("this product was rejected by its gates", file=found.path, fix="Name a published one")
    return store

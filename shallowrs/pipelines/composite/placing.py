"""A depth product read at the pixels of another grid, a bounded window at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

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
    import zarr

    return zarr.open_array(str(store / name), mode="r")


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

    def view(self, rows: Integers, columns: Integers, wavelengths: Sequence[float] = ()) -> View:
        """At these pixels of the grid, which may lie beyond it. The albedo is NaN at a wavelength that it lacks."""
        down, across = self.grid.to(self.product.grid, rows + self.shift.down, columns + self.shift.right)
        height, width = self.product.grid.shape
        inside = (down >= -0.5) & (down < height - 0.5) & (across >= -0.5) & (across < width - 0.5)
        values = np.full((2 + len(wavelengths), len(rows)), np.nan, np.float32)
        flags = np.full(len(rows), Flag.NO_DATA, np.uint16)
        bands = self._bands_at(wavelengths)
        layers = [0, 1, *(2 + index for index in bands)]
        for part in _compact_groups(down, across, np.flatnonzero(inside)):
            flags[part], found = self._read(down[part], across[part], list(bands.values()))
            values[np.ix_(layers, part[flags[part] == 0])] = found
        depth = self.scale(values[0] + np.float32(self.product.tide_m - self.tide_m))
        gains = np.array([self.gains.get(wavelength, 1) for wavelength in wavelengths], np.float32)
        return View(depth, values[1] * np.float32(self.scale.factor), flags, values[2:] * gains[:, None])

    def _bands_at(self, wavelengths: Sequence[float]) -> dict[int, int]:
        apart = np.abs(np.subtract.outer(wavelengths, self.product.wavelengths))
        return {index: int(row.argmin()) for index, row in enumerate(apart) if row.min() <= SAME_BAND_NM}

    def _read(self, rows: Floats, columns: Floats, bands: list[int]) -> tuple[Integers, Floats]:
        """The nearest pixel's flags; and depth, uncertainty and albedo where there is none."""
        top, left = (max(math.ceil(places.min() - (self._width + 1) / 2 + 1e-9), 0) for places in (rows, columns))
        bottom, right = (math.ceil(places.max() + (self._width + 1) / 2) for places in (rows, columns))
        window, rows, columns = (slice(top, bottom), slice(left, right)), rows - top, columns - left
        array = partial(_array, self.product.store)
        flags = array("flags")[window][np.floor(rows + 0.5).astype(int), np.floor(columns + 0.5).astype(int)]
        if flags.all():
            return flags, np.empty((2 + len(bands), 0), np.float32)
        between = partial(interpolated, rows=rows[flags == 0], columns=columns[flags == 0], width=self._width)
        found = [between(array(name)[window][None]) for name in ("depth", "depth_uncertainty")]
        if bands:  # by a slice, as Zarr takes several times as long to pick a list of them from a shard
            albedo = array("bottom_reflectance")[min(bands) : max(bands) + 1, *window]
            found.append(between(albedo)[np.subtract(bands, min(bands))])
        return flags, np.concatenate(found)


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

"""An overpass's tiles, read onto one grid over the area."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from affine import Affine
from rasterio.transform import array_bounds
from rasterio.warp import reproject, transform_bounds
from rasterio.windows import Window

from shallowrs.bathymetry import Bands
from shallowrs.catalog.stac.access import Access
from shallowrs.catalog.stac.area import bounds_in, covering
from shallowrs.errors import InputError, suggest
from shallowrs.readers.scenes.sensors import known_sensor
from shallowrs.readers.scenes.stac_item import Item, ItemBand

GLANCE_SIDE = 128  # pixels
_one_warp_at_a_time = threading.Lock()  # rasterio silences a warning in a way that leaks between threads


@dataclass(frozen=True)
class Frame:
    crs: object
    transform: Affine
    shape: tuple[int, int]

    def coarse(self) -> Frame:
        """The same ground in so few pixels that a file's overviews can supply them."""
        step = math.ceil(max(self.shape) / GLANCE_SIDE)
        return Frame(
            self.crs,
            self.transform @ Affine.scale(step),
            (max(self.shape[0] // step, 1), max(self.shape[1] // step, 1)),
        )

    def blocks(self, side: int) -> Iterator[tuple[Window, Frame]]:
        for top in range(0, self.shape[0], side):
            for left in range(0, self.shape[1], side):
                shape = min(side, self.shape[0] - top), min(side, self.shape[1] - left)
                yield (
                    Window(left, top, *shape[::-1]),
                    Frame(self.crs, self.transform @ Affine.translation(left, top), shape),
                )


def used_bands(item: Item, wanted: Sequence[str] | None) -> list[ItemBand]:
    """In the order of `Bands`. Raises if they cannot give a depth."""
    bands, sensor = list(item.bands), known_sensor(item.acquisition.sensor or "")
    if not bands:
        raise InputError("the item describes no optical band")
    if wanted:
        by_name = {each.band.name: each for each in bands}
        names = [known.name if sensor and (known := sensor.band(name)) else name for name in wanted]
        if absent := [name for name in names if name not in by_name]:
            raise InputError(f"the item has no band '{absent[0]}'", fix=suggest(absent[0], by_name))
        bands = [by_name[name] for name in dict.fromkeys(names)]
    return [bands[index] for index in Bands.of([each.band.wavelength for each in bands]).scene_indices]


def frame_of(band: ItemBand, area: Sequence[float], access: Access) -> Frame:
    """The band's own pixels over the area, also where that runs off its tile."""
    with access.raster(band.href) as file:
        bounds = bounds_in(area, file.crs)
        if not np.isfinite(bounds).all():
            raise InputError("the area lies outside the item's coordinate reference system")
        return Frame(file.crs, *covering(bounds, file.transform))


def stored(href: str, index: int, frame: Frame, access: Access) -> np.ndarray:
    """A band's nearest stored numbers on the frame, and NaN where it has none. Only that window is read."""
    values = np.full(frame.shape, np.nan, np.float32)
    with access.raster(href) as file:
        if index >= file.count:
            raise InputError(f"{href.partition('?')[0].rpartition('/')[2]} has fewer bands than its item says")
        bounds = transform_bounds(frame.crs, file.crs, *array_bounds(*frame.shape, frame.transform))
        corner, (height, width) = covering(bounds, file.transform)
        left, top = (round(edge) for edge in ~file.transform @ (corner.c, corner.f))
        rows, columns = (max(top, 0), min(top + height, file.height)), (max(left, 0), min(left + width, file.width))
        if rows[0] >= rows[1] or columns[0] >= columns[1]:
            return values
        window, step = Window.from_slices(rows, columns), max(int(width / frame.shape[1]), 1)
        shape = math.ceil(window.height / step), math.ceil(window.width / step)
        found = file.read(index + 1, window=window, out_shape=shape, masked=True).astype(np.float32).filled(np.nan)
        place = file.window_transform(window) @ Affine.scale(window.width / shape[1], window.height / shape[0])
        grids = {"src_transform": place, "src_crs": file.crs, "dst_transform": frame.transform, "dst_crs": frame.crs}
    with _one_warp_at_a_time:
        reproject(found, values, src_nodata=np.nan, dst_nodata=np.nan, tolerance=0, **grids)
    return values


def counts(each: ItemBand, frame: Frame, access: Access) -> np.ndarray:
    values = stored(each.href, each.band.index, frame, access)
    values[np.isin(values, each.band.nodata)] = np.nan
    return values


def mask_layers(item: Item, frame: Frame, access: Access) -> np.ndarray:
    """The supplier's mask in its own numbers, as (band, y, x)."""
    assert item.mask is not None
    href, kind = item.mask
    return np.nan_to_num([stored(href, index, frame, access) for index in range(max(kind.bands) + 1)])

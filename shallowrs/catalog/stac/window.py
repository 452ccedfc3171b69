"""The area's window of an overpass, saved as a scene: a STAC item of its own, with a GeoTIFF and a mask."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.transform import array_bounds
from rasterio.warp import transform_bounds

from shallowrs.bathymetry import Bands
from shallowrs.catalog.stac.access import Access
from shallowrs.catalog.stac.area import halves
from shallowrs.catalog.stac.query import Overpass
from shallowrs.catalog.stac.tiles import Frame, counts, frame_of, mask_layers, used_bands
from shallowrs.readers.scenes.stac_item import Item, ItemBand
from shallowrs.store.files import replacing, write_json

ITEM, BANDS, MASK = "item.json", "bands.tif", "mask.tif"
BLOCK = 2048  # pixels a side that are in memory at once
LEAST_OVERLAP = 50  # pixels of a glance


@dataclass(frozen=True)
class _Tile:
    item: Item
    bands: list[ItemBand]
    steps: list[float]  # by band, in the first tile's counts: what levels this one with it


def save_window(
    overpass: Overpass, area: Sequence[float], wanted: Sequence[str] | None, access: Access, folder: Path
) -> None:
    """The stored numbers are the first tile's own. Other tiles, from any UTM zone, fill in what it lacks."""
    first = used_bands(overpass.items[0], wanted)
    roles = Bands.of([each.band.wavelength for each in first])
    frame = frame_of(first[roles.green], area, access)
    with access.raster(first[roles.green].href) as file:
        dtype = np.dtype(file.dtypes[0])
    tiles = [_tile(overpass.items[0], None, frame, wanted, access)]
    main, blank = tiles[0], math.nan if dtype.kind == "f" else np.iinfo(dtype).min
    with ExitStack() as stack:

        def create(name: str, count: int, dtype: Any, nodata: float | None) -> Any:
            path = stack.enter_context(replacing(folder / name))
            shape, layout = frame.shape[::-1], {"tiled": True, "compress": "deflate", "bigtiff": "if_safer"}
            return stack.enter_context(
                rasterio.open(path, "w", "GTiff", *shape, count, frame.crs, frame.transform, dtype, nodata, **layout)
            )

        bands = create(BANDS, len(first), dtype, blank)
        mask = main.item.mask and create(MASK, max(main.item.mask[1].bands) + 1, np.uint16, None)
        for window, block in frame.blocks(BLOCK):
            values = np.full((len(first), *block.shape), np.nan, np.float32)
            marks = np.zeros((mask.count if mask else 0, *block.shape), np.uint16)
            for index, item in enumerate(overpass.items):
                if not (gaps := np.isnan(values).any(axis=0)).any():
                    break
                if index == len(tiles):
                    tiles.append(_tile(item, main, frame, wanted, access))
                for band, plane in enumerate(values):
                    plane[gaps] = (
                        _in_counts_of(main, tiles[index].bands[band], band, block, access) + tiles[index].steps[band]
                    )[gaps]
                if mask and item.mask:
                    marks[:, gaps] = mask_layers(item, block, access)[:, gaps]
            if dtype.kind != "f":
                values = np.nan_to_num(values.round().clip(blank + 1, np.iinfo(dtype).max), nan=blank)
            bands.write(values.astype(dtype), window=window)
            if mask:
                mask.write(marks, window=window)
    write_json(folder / ITEM, _description(overpass, tiles, frame))


def _tile(item: Item, main: _Tile | None, frame: Frame, wanted: Sequence[str] | None, access: Access) -> _Tile:
    """Each tile has its own atmospheric correction, and a step between two would pass for a change of depth."""
    bands, glance = used_bands(item, [each.band.name for each in main.bands] if main else wanted), frame.coarse()
    if (infrared := Bands.of([each.band.wavelength for each in bands]).nir) is not None:
        item = item.checked_against(counts(bands[infrared], glance, access))
        bands = used_bands(item, [each.band.name for each in bands])
    steps = [0.0] * len(bands)
    for index, each in enumerate(bands if main else ()):
        assert main is not None
        ours, theirs = _in_counts_of(main, each, index, glance, access), counts(main.bands[index], glance, access)
        if (both := np.isfinite(ours + theirs)).sum() >= LEAST_OVERLAP:
            darker = both & (ours + theirs <= np.median((ours + theirs)[both]))  # the water
            steps[index] = float(np.median((theirs - ours)[darker]))
    return _Tile(item, bands, steps)


def _in_counts_of(main: _Tile, each: ItemBand, index: int, frame: Frame, access: Access) -> np.ndarray:
    own, wanted = each.band, main.bands[index].band
    return counts(each, frame, access) * (own.gain / wanted.gain) + (own.offset - wanted.offset) / wanted.gain


def _description(overpass: Overpass, tiles: list[_Tile], frame: Frame) -> dict[str, Any]:
    """It names the items that the window was cut from, and holds none of their URLs, which may be signed."""
    item, taken = tiles[0].item, tiles[0].item.acquisition
    bands = [
        {
            "name": band.name,
            "eo:center_wavelength": band.wavelength / 1000,
            **({"eo:full_width_half_max": band.fwhm / 1000} if math.isfinite(band.fwhm) else {}),
            **({"raster:scale": band.gain, "raster:offset": band.offset} if item.reflectance else {}),
        }
        for band in (each.band for each in tiles[0].bands)
    ]
    assets = {"bands": {"href": BANDS, "type": "image/tiff; application=geotiff", "roles": ["data"], "bands": bands}}
    if item.mask:
        assets[item.mask[1].name] = {"href": MASK, "type": "image/tiff; application=geotiff", "roles": ["cloud"]}
    properties = {
        "datetime": taken.time,
        "platform": taken.sensor,
        "view:sun_elevation": None if taken.sun_zenith is None else 90 - taken.sun_zenith,
        "view:sun_azimuth": taken.sun_azimuth,
        "view:incidence_angle": taken.view_zenith,
        "view:azimuth": taken.view_azimuth,
        "description": " ".join([f"Cut from {', '.join(tile.item.id for tile in tiles)}.", *item.assumptions]),
    }
    west, south, east, north = transform_bounds(frame.crs, "EPSG:4326", *array_bounds(*frame.shape, frame.transform))
    rings = [[[[w, s], [e, s], [e, n], [w, n], [w, s]]] for w, s, e, n in halves((west, south, east, north))]
    return {
        "type": "Feature",
        "stac_version": "1.1.0",
        "id": overpass.name,
        "bbox": [west, south, east, north],
        "geometry": {"type": "MultiPolygon", "coordinates": rings},
        "properties": {name: value for name, value in properties.items() if value is not None},
        "links": [],
        "assets": assets,
    }

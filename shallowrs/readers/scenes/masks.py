"""Suppliers' cloud masks, reduced to the same three bits."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.readers.containers.archive import Member
from shallowrs.readers.scenes.layout import Grid, Layout, Pixels
from shallowrs.readers.scenes.rasters import Raster, open_raster
from shallowrs.readers.scenes.signatures import RASTER_SUFFIXES
from shallowrs.readers.scenes.stacks import Resampled, covers

CLOUD, THIN_CLOUD, CLOUD_SHADOW = 1, 2, 4
FLAG_ATTRIBUTES = {
    "long_name": "the supplier's cloud mask",
    "flag_masks": [CLOUD, THIN_CLOUD, CLOUD_SHADOW],
    "flag_meanings": "cloud thin_cloud cloud_shadow",
}


def _bits(cloud: np.ndarray, thin: np.ndarray, shadow: np.ndarray | bool = False) -> np.ndarray:
    return (cloud * np.uint8(CLOUD)) | (thin * np.uint8(THIN_CLOUD)) | (shadow * np.uint8(CLOUD_SHADOW))


def _scene_classes(classes: np.ndarray) -> np.ndarray:
    return _bits((classes == 8) | (classes == 9), classes == 10, classes == 3)


def _opaque_and_cirrus(opaque: np.ndarray, cirrus: np.ndarray) -> np.ndarray:
    return _bits(opaque > 0, cirrus > 0)


def _cloud_bits(words: np.ndarray) -> np.ndarray:
    """Sentinel-2's opaque clouds and cirrus, as Earth Engine packs them."""
    return _bits(words.astype(np.uint16) & 1 << 10 > 0, words.astype(np.uint16) & 1 << 11 > 0)


def _collection_2_quality(quality: np.ndarray) -> np.ndarray:
    words = quality.astype(np.uint16)
    return _bits(words & 1 << 3 > 0, words & 1 << 2 > 0, words & 1 << 4 > 0)


def _collection_1_quality(quality: np.ndarray) -> np.ndarray:
    """Cirrus and shadow have two bits of confidence each, of which 3 is high."""
    words = quality.astype(np.uint16)
    return _bits(words & 1 << 4 > 0, words >> 11 & 3 == 3, words >> 7 & 3 == 3)


def _usable_data(shadow: np.ndarray, light_haze: np.ndarray, heavy_haze: np.ndarray, cloud: np.ndarray) -> np.ndarray:
    return _bits((cloud == 1) | (heavy_haze == 1), light_haze == 1, shadow == 1)


@dataclass(frozen=True)
class MaskKind:
    name: str
    pattern: str
    """What its file or layer is called."""
    bands: tuple[int, ...]
    decode: Callable[..., np.ndarray]
    """From a window of each of those bands to the three bits."""

    def is_called(self, name: str) -> bool:
        return bool(re.search(rf"(?<![a-z0-9])(?:{self.pattern})(?![a-z0-9])", name, re.IGNORECASE))


SCL = MaskKind("SCL", "SCL", (0,), _scene_classes)
MSK_CLASSI = MaskKind("MSK_CLASSI", "MSK_CLASSI", (0, 1), _opaque_and_cirrus)
QA_PIXEL = MaskKind("QA_PIXEL", "QA_PIXEL", (0,), _collection_2_quality)
BQA = MaskKind("BQA", r"01_(?:T1|T2|RT)_BQA", (0,), _collection_1_quality)  # earlier ones had other bits
UDM2 = MaskKind("UDM2", "UDM2", (2, 3, 4, 5), _usable_data)
QA60 = MaskKind("QA60", "QA60", (0,), _cloud_bits)
KINDS = (SCL, MSK_CLASSI, QA60, QA_PIXEL, BQA, UDM2)


@dataclass(frozen=True)
class MaskPixels:
    """A mask as a source of one band, on the scene's grid."""

    source: Pixels
    bands: tuple[int, ...]
    kind: MaskKind

    @property
    def block(self) -> tuple[int, int]:
        return self.source.block

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
        planes = self.source.read(self.bands, rows, columns)
        yield self.kind.decode(*(np.nan_to_num(np.ma.filled(plane, 0)) for plane in planes))


def kind_of(name: str) -> MaskKind | None:
    """The kind of mask that a file or a layer of this name is."""
    return next((kind for kind in KINDS if kind.is_called(name)), None)


def mask_files(members: Iterable[Member]) -> list[Member]:
    return [member for member in members if member.name.lower().endswith(RASTER_SUFFIXES) and kind_of(member.name)]


def with_mask(layout: Layout, files: Iterable[Member], kind: MaskKind | None = None) -> Layout:
    """The layout with the best of these files as its mask. Without `kind`, each one's name says what it is."""
    known = [(own, open_raster(file)) for file in files if (own := kind or kind_of(file.name))]
    fitting = [(own, raster) for own, raster in known if _fits(raster, own, layout.grid)]
    if not fitting:
        unused = [f"{raster.member.name} does not fit the scene, so it is not used as its mask." for _, raster in known]
        return replace(layout, assumptions=(*layout.assumptions, *unused[:1]))
    kind, raster = min(fitting, key=lambda pair: (KINDS.index(pair[0]), _misfit(pair[1].grid, layout.grid)))
    return replace(layout, mask=MaskPixels(Resampled(raster, layout.grid), kind.bands, kind), mask_name=kind.name)


def _fits(raster: Raster, kind: MaskKind, scene: Grid) -> bool:
    """A mask that is not georeferenced is taken to span the scene."""
    grid = raster.grid if raster.grid.transform else replace(raster.grid, crs=scene.crs)
    return len(raster.bands) > max(kind.bands) and covers(grid, scene)


def _misfit(mask: Grid, scene: Grid) -> int:
    return abs(mask.width - scene.width)

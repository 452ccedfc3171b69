"""A STAC item whose files lie beside it, as a download or a search leaves them. No URL is followed."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from urllib.parse import unquote, urlsplit

import numpy as np

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.layout import Band, Layout, Pixels
from shallowrs.readers.scenes.masks import with_mask
from shallowrs.readers.scenes.rasters import Raster, open_raster
from shallowrs.readers.scenes.stac_item import Item, is_item, parse_item
from shallowrs.readers.scenes.stacks import Resampled, stacked

_LARGEST_ITEM = 1 << 20
_MOST_TRIED = 50  # of a folder's JSON files


@dataclass(frozen=True)
class AssetPixels:
    """Each band of the scene is a band of one of several files."""

    sources: tuple[tuple[Pixels, int], ...]
    block: tuple[int, int]

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
        for source, group in groupby((self.sources[band] for band in bands), key=lambda pair: pair[0]):
            yield from source.read([index for _, index in group], rows, columns)


def find(contents: Contents) -> Member | None:
    named = [member for member in contents.named if member.name.lower().endswith(".json")][:_MOST_TRIED]
    items = {member: item for member in named if (item := _item_in(member)) and item.bands}
    return contents.only([at for at, item in items.items() if not contents.is_bundle or _files(item, at, contents)])


def parts(found: Member, contents: Contents) -> list[Member]:
    item = _item_in(found)
    assert item is not None
    return [found, *_files(item, found, contents).values()]


def read(found: Member, contents: Contents) -> Layout:
    item = _item_in(found)
    assert item is not None
    files = _files(item, found, contents)
    rasters = {
        href: open_raster(files[href]) for href in dict.fromkeys(each.href for each in item.bands) if href in files
    }
    if not rasters:
        fix = "Download its bands into its folder, or give its catalogue as a composite's `search`"
        raise IncompleteError("the STAC item's files are not beside it", file=str(found), fix=fix)
    stack = stacked(list(rasters.values()))
    on_grid = {
        href: raster if raster.grid == stack.grid else Resampled(raster, stack.grid) for href, raster in rasters.items()
    }
    if infrared := [each for each in item.bands if each.href in rasters and 780 < each.band.wavelength < 900]:
        raster, row = rasters[infrared[0].href], rasters[infrared[0].href].grid.height // 2
        item = item.checked_against(
            np.asarray(
                raster.read([_index(infrared[0].band, raster, found)], slice(row, row + 1), slice(0, raster.grid.width))
            )
        )
    bands: list[Band] = []
    sources: list[tuple[Pixels, int]] = []
    for each in item.bands:
        if each.href not in rasters:
            bands.append(replace(each.band, bad=True, missing=_file_name(each.href)))
            continue
        stored = rasters[each.href].bands[_index(each.band, rasters[each.href], found)]
        band = each.band if each.scaled else replace(each.band, gain=stored.gain, offset=stored.offset)
        bands.append(
            replace(band, index=len(sources), nodata=(*band.nodata, *stored.nodata), saturation=stored.saturation)
        )
        sources.append((on_grid[each.href], each.band.index))
    layout = Layout(
        format="STAC item",
        grid=stack.grid,
        bands=tuple(bands),
        pixels=AssetPixels(tuple(sources), stack.block),
        units="reflectance" if item.reflectance else None,
        acquisition=item.acquisition,
        assumptions=(*item.assumptions, *stack.assumptions),
    )
    return with_mask(layout, [files[item.mask[0]]], item.mask[1]) if item.mask and item.mask[0] in files else layout


def _index(band: Band, raster: Raster, item: Member) -> int:
    if band.index >= len(raster.bands):
        cause = f"the item has band {quoted(band.name)} in {raster.member.name}, which has too few bands"
        raise InputError(cause, file=str(item), fix="Download the item and its files again")
    return band.index


def _item_in(member: Member) -> Item | None:
    if member.length <= _LARGEST_ITEM:
        with suppress(ValueError, RecursionError):
            data = json.loads(member.text())
            if is_item(data):
                return parse_item(data, str(member))
    return None


def _files(item: Item, found: Member, contents: Contents) -> dict[str, Member]:
    hrefs = dict.fromkeys([*(each.href for each in item.bands), *(item.mask or ())[:1]])
    return {href: file for href in hrefs if (file := contents.beside(found, _file_name(href)))}


def _file_name(href: str) -> str:
    return unquote(urlsplit(href.replace("\\", "/")).path).rpartition("/")[2]

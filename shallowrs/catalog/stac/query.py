"""The items that a catalogue has of an area and a period, gathered into overpasses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from shallowrs.catalog.stac.access import Access
from shallowrs.catalog.stac.area import halves, overlap
from shallowrs.errors import InputError, ServiceError, suggest
from shallowrs.readers.scenes.stac_item import Item, is_item, parse_item
from shallowrs.specs.base import tidy_name
from shallowrs.specs.search import Search

PAGE, MOST_ITEMS, MOST_DOCUMENTS = 100, 10_000, 100_000
SAME_OVERPASS = timedelta(minutes=10)  # a satellite's next comes 100 minutes later


@dataclass(frozen=True)
class Overpass:
    """The tiles that one satellite took of the area at one time. The first holds most of it."""

    items: tuple[Item, ...]

    @property
    def time(self) -> str:
        return str(self.items[0].acquisition.time)

    @property
    def name(self) -> str:
        return tidy_name(
            f"{self.items[0].acquisition.sensor or 'scene'}-{datetime.fromisoformat(self.time):%Y%m%dT%H%M}"
        )


def find_items(search: Search, area: Sequence[float], access: Access) -> tuple[list[Item], dict[str, str]]:
    """Those with a time in the period; and by its id, what is wrong with each that cannot be read."""
    url, root = access.root, access.document(access.root)
    with access.asking(url):
        if "stac_version" not in root and "features" not in root:
            raise ValueError(url)
        if _links(root, "items") and not _links(root, "search") and _links(root, "root"):  # one collection of an API
            search = search.model_copy(update={"collection": search.collection or root["id"]})
            url = access.resolved(_links(root, "root")[0]["href"], url)
            root = access.document(url)
        listed = _ask(root, url, search, area, access) if _links(root, "search") else _walk(root, url, search, access)
        items, faults = {}, {}
        for data, base in listed:
            try:
                item = parse_item(data, str(data.get("id")))
                if _is_wanted(item, search, area):
                    items[item.id] = _with_urls(
                        item, next((each["href"] for each in _links(data, "self")), ""), base, access
                    )
            except InputError as error:
                faults[str(data.get("id"))] = error.cause
            if len(items) + len(faults) > MOST_ITEMS:
                raise access.error("since", f"over {MOST_ITEMS:,} items match", "Narrow the period or the area")
    return list(items.values()), faults


def overpasses_of(items: Sequence[Item], area: Sequence[float]) -> list[Overpass]:
    groups: list[list[Item]] = []
    for item in sorted(items, key=lambda item: (str(item.acquisition.sensor), _time(item))):
        last = groups[-1][0] if groups else None
        if last and last.acquisition.sensor == item.acquisition.sensor and _time(item) - _time(last) < SAME_OVERPASS:
            groups[-1].append(item)
        else:
            groups.append([item])

    def merit(item: Item) -> tuple[float, str]:
        """Of two processings of one tile, the later has the greater id."""
        return round(overlap(area, item.bbox or area), 6), item.id

    return [Overpass(tuple(sorted(group, key=merit, reverse=True))) for group in groups]


def _ask(
    root: dict[str, Any], url: str, search: Search, area: Sequence[float], access: Access
) -> Iterator[tuple[Any, str]]:
    from pystac_client import ItemSearch

    if search.collection is None:
        raise access.error("collection", "is needed with a STAC API", suggest("", _collections(root, url, access)))
    link = min(_links(root, "search"), key=lambda link: link.get("method") != "POST")
    start = f"{search.since}T00:00:00Z" if search.since else ".."
    end = f"{search.until}T23:59:59Z" if search.until else ".."
    found = False
    for box in halves(area):
        pages = ItemSearch(
            access.resolved(link["href"], url),
            method=link.get("method", "GET"),
            stac_io=access.io,
            collections=[search.collection],
            bbox=box,
            datetime=f"{start}/{end}" if search.since or search.until else None,
            limit=PAGE,
        )
        for data in islice(pages.items_as_dicts(), MOST_DOCUMENTS):
            found = True
            yield data, url
    if not found and (known := _collections(root, url, access)) and search.collection not in known:
        with suppress(InputError):  # the list may have more pages
            if access.document(f"{url.rstrip('/')}/collections/{search.collection}").get("id") == search.collection:
                return
        raise access.error(
            "collection", f"the catalogue has no '{search.collection}'", suggest(search.collection, known)
        )


def _collections(root: dict[str, Any], url: str, access: Access) -> list[str]:
    with suppress(InputError, ServiceError, LookupError):
        listed = access.document(access.resolved(_links(root, "data")[0]["href"], url))
        return [collection["id"] for collection in listed["collections"]]
    return []


def _walk(root: dict[str, Any], url: str, search: Search, access: Access) -> Iterator[tuple[Any, str]]:
    """A static catalogue has no index, so every item of the collection is read."""
    waiting: list[tuple[str, str | None]] = [(url, None)]
    seen, collections = {url}, set()
    while waiting:
        at, collection = waiting.pop()
        document = root if at == url else access.document(at)
        if document.get("type") == "Collection" or "extent" in document:
            collections.add(collection := document["id"])
        for data in filter(is_item, document.get("features", [document])):
            collections.add(own := data.get("collection") or collection)
            if search.collection in (None, own):
                yield data, at
        is_another = collection is not None and search.collection not in (None, collection)
        for link in _links(document, "child") + ([] if is_another else _links(document, "item")):
            if (target := access.resolved(link["href"], at)) not in seen:
                seen.add(target)
                waiting.append((target, collection))
        if len(seen) > MOST_DOCUMENTS:
            raise access.error(
                "stac", f"the catalogue has over {MOST_DOCUMENTS:,} files", "Give a part of it, or an API"
            )
    if search.collection and search.collection not in collections:
        fix = suggest(search.collection, filter(None, collections)) or "Leave `collection` out"
        raise access.error("collection", f"the catalogue has no '{search.collection}'", fix)


def _is_wanted(item: Item, search: Search, area: Sequence[float]) -> bool:
    if not item.acquisition.time or (search.items and item.id not in search.items):
        return False
    day = _time(item).date()
    return (search.since or day) <= day <= (search.until or day) and overlap(area, item.bbox or area) > 0


def _with_urls(item: Item, own_url: str, base: str, access: Access) -> Item:
    """Relative links start from where a static item was read, or from where an API says that it is."""
    base = base if base.lower().endswith("json") or not own_url else access.resolved(own_url, base)
    bands = tuple(replace(each, href=access.resolved(each.href, base)) for each in item.bands)
    return replace(item, bands=bands, mask=item.mask and (access.resolved(item.mask[0], base), item.mask[1]))


def _links(document: dict[str, Any], relation: str) -> list[dict[str, Any]]:
    return [link for link in document.get("links", ()) if link.get("rel") == relation]


def _time(item: Item) -> datetime:
    return datetime.fromisoformat(str(item.acquisition.time))

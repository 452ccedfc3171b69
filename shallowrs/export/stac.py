"""A static STAC catalogue of the current products, with a collection for each kind."""

from __future__ import annotations

import os
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pystac

from shallowrs.catalog.index import Listing
from shallowrs.catalog.products import listings
from shallowrs.specs.kinds import JOB_KINDS
from shallowrs.store.files import claim_folder, write_json
from shallowrs.store.places import folders_in, is_remote, remove_file, remove_folder
from shallowrs.store.record import MANIFEST, REPORT, STORE, THUMBNAIL, read_record
from shallowrs.store.workspace import Workspace

_ASSETS = {
    "data": (STORE, "application/vnd.zarr", "data"),
    "report": (REPORT, "text/html", "overview"),
    "thumbnail": (THUMBNAIL, "image/png", "thumbnail"),
    "manifest": (MANIFEST, "application/json", "metadata"),
}
_JSON, _GEOJSON = pystac.MediaType.JSON, pystac.MediaType.GEOJSON


def write_stac(workspace: Workspace, folder: Path) -> Path:
    """All links are relative, those to products on disk too. Items come first, so no link ever leads nowhere."""
    claim_folder(folder, "stac")
    current = [listing for listing in listings(workspace) if listing.current]
    root = pystac.Catalog(workspace.root.name, f"Published products of the shallowrs workspace {workspace.root.name}")
    children = []
    for kind in JOB_KINDS:
        if items := [_item(workspace, listing, folder) for listing in current if listing.kind == kind]:
            _write_collection(kind, items, folder / kind)
            children.append(("child", f"./{kind}/collection.json", _JSON))
    _save(root, folder / "catalog.json", [("root", "./catalog.json", _JSON), *children])
    wanted = {folder / listing.kind / listing.name for listing in current}
    for item in folders_in(*(folder / kind for kind in JOB_KINDS)):
        if item not in wanted and (item / "item.json").exists():
            remove_folder(item)
    for kind in set(JOB_KINDS) - {listing.kind for listing in current}:
        remove_file(folder / kind / "collection.json")
    return folder / "catalog.json"


def _write_collection(kind: str, items: list[pystac.Item], folder: Path) -> None:
    boxes, times = [item.bbox for item in items if item.bbox], [item.datetime for item in items if item.datetime]
    box = [-180.0, -90.0, 180.0, 90.0]
    if boxes and all(west <= east for west, _, east, _ in boxes):
        box = [pick(edges) for pick, edges in zip((min, min, max, max), zip(*boxes, strict=True), strict=True)]
    extent = pystac.Extent(pystac.SpatialExtent([box]), pystac.TemporalExtent([[min(times), max(times)]]))
    for item in items:
        up = [(relation, "../collection.json", _JSON) for relation in ("parent", "collection")]
        _save(item, folder / item.id / "item.json", [("root", "../../catalog.json", _JSON), *up])
    links = [(relation, "../catalog.json", _JSON) for relation in ("root", "parent")]
    links += [("item", f"./{item.id}/item.json", _GEOJSON) for item in items]
    _save(pystac.Collection(kind, f"Quality-gated {kind} products", extent), folder / "collection.json", links)


def _item(workspace: Workspace, listing: Listing, root: Path) -> pystac.Item:
    time = datetime.fromisoformat(listing.time or listing.created)
    record = read_record(listing.folder(workspace))
    properties = {
        "description": listing.description,
        "created": listing.created,
        "platform": listing.sensor,
        "shallowrs:version": listing.version,
        "shallowrs:gate_status": listing.gate_status,
        "shallowrs:vertical_datum": record and record.vertical_datum,
        "shallowrs:metrics": listing.metrics,
    }
    item = pystac.Item(
        listing.name,
        _geometry(listing.bounds) if listing.bounds else None,
        listing.bounds,
        time if time.tzinfo else time.replace(tzinfo=UTC),
        {key: value for key, value in properties.items() if value},
        collection=listing.kind,
    )
    for key, (filename, media_type, role) in _ASSETS.items():
        if filename != THUMBNAIL or listing.has_thumbnail:
            file = listing.folder(workspace) / filename
            href = str(file) if is_remote(file) else os.path.relpath(file, root.resolve() / listing.kind / listing.name)
            item.add_asset(key, pystac.Asset(href.replace(os.sep, "/"), media_type=media_type, roles=[role]))
    return item


def _geometry(bounds: Sequence[float]) -> dict[str, Any]:
    west, south, east, north = bounds
    spans = [(west, east)] if west <= east else [(west, 180.0), (-180.0, east)]
    rings = [[[[w, south], [e, south], [e, north], [w, north], [w, south]]] for w, e in spans]
    return (
        {"type": "Polygon", "coordinates": rings[0]} if west <= east else {"type": "MultiPolygon", "coordinates": rings}
    )


def _save(thing: pystac.STACObject, file: Path, links: Sequence[tuple[str, str, str]]) -> None:
    stored = thing.to_dict(include_self_link=False, transform_hrefs=False)
    write_json(file, stored | {"links": [{"rel": rel, "href": href, "type": kind} for rel, href, kind in links]})

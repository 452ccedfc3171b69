"""A static STAC catalogue of the current products, with a collection for each kind."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import pystac

from shallowrs.catalog.index import Listing
from shallowrs.catalog.products import listings
from shallowrs.errors import InputError, explain
from shallowrs.export.stac_item import make_item, time_of
from shallowrs.specs.kinds import JOB_KINDS
from shallowrs.store.files import claim_folder, locked, read_json, write_json
from shallowrs.store.places import files_at, folders_in, remove_file, remove_folder
from shallowrs.store.workspace import Workspace

_JSON, _GEOJSON = pystac.MediaType.JSON, pystac.MediaType.GEOJSON
_VERSION = "shallowrs:version"


def write_stac(workspace: Workspace, folder: Path, *, changes_only: bool = False) -> Path:
    """All links are relative, those to products on disk too. Items come first, so no link ever leads nowhere.

    A damaged product is left out, and raised once the others are written.
    """
    claim_folder(folder, "stac")
    with locked(workspace.lock_file("stac")):
        current = [listing for listing in listings(workspace) if listing.current]
        faults: list[InputError] = []
        listed = {}
        for kind in JOB_KINDS:
            of_kind = [listing for listing in current if listing.kind == kind]
            known = _versions_in(folder / kind) if changes_only else set()
            listed[kind] = [
                each for each in of_kind if each.version in known or _write_item(workspace, each, folder, faults)
            ]
            if listed[kind] and {listing.version for listing in listed[kind]} != known:
                _write_collection(kind, listed[kind], folder / kind)
        name = workspace.root.name
        links = [_link("child", f"./{kind}/collection.json") for kind in JOB_KINDS if listed[kind]]
        root = pystac.Catalog(name, f"Published products of the shallowrs workspace {name}")
        _save(root, folder / "catalog.json", [_link("root", "./catalog.json"), *links])
        for kind in JOB_KINDS:
            _remove_others(folder / kind, {listing.name for listing in listed[kind]})
    if faults:
        raise faults[0]
    return folder / "catalog.json"


def keep_stac_current(workspace: Workspace) -> None:
    """After products have changed. A workspace has a catalogue from the first `shallowrs stac` on."""
    try:
        if (workspace.root / "stac" / ".shallowrs-stac").exists():
            write_stac(workspace, workspace.root / "stac", changes_only=True)
    except Exception as error:  # the change itself has succeeded, and the next one tries again
        logging.getLogger("shallowrs").warning("STAC is not up to date: %s Run `shallowrs stac`.", explain(error))


def _versions_in(folder: Path) -> set[str]:
    with suppress(InputError):
        links = read_json(folder / "collection.json", missing={}).get("links", ())
        return {link[_VERSION] for link in links if _VERSION in link}
    return set()


def _write_item(workspace: Workspace, listing: Listing, root: Path, faults: list[InputError]) -> bool:
    folder = root / listing.kind / listing.name
    try:
        item = make_item(workspace, listing, folder)
    except InputError as fault:
        faults.append(fault)
        return False
    up = [_link(relation, "../collection.json") for relation in ("parent", "collection")]
    _save(item, folder / "item.json", [_link("root", "../../catalog.json"), *up])
    for file in files_at(folder, ".tif"):
        if f"./{file.name}" not in (asset.href for asset in item.assets.values()):
            remove_file(file)
    return True


def _write_collection(kind: str, items: Sequence[Listing], folder: Path) -> None:
    boxes, times = [item.bounds for item in items if item.bounds], [time_of(item) for item in items]
    box = [-180.0, -90.0, 180.0, 90.0]
    if boxes and all(west <= east for west, _, east, _ in boxes):
        box = [pick(edges) for pick, edges in zip((min, min, max, max), zip(*boxes, strict=True), strict=True)]
    extent = pystac.Extent(pystac.SpatialExtent([box]), pystac.TemporalExtent([[min(times), max(times)]]))
    links = [_link(relation, "../catalog.json") for relation in ("root", "parent")]
    links += [_link("item", f"./{item.name}/item.json", _GEOJSON) | {_VERSION: item.version} for item in items]
    _save(pystac.Collection(kind, f"Quality-gated {kind} products", extent), folder / "collection.json", links)


def _remove_others(folder: Path, names: set[str]) -> None:
    if not names:
        remove_file(folder / "collection.json")
    for item in folders_in(folder):
        if item.name not in names and (item / "item.json").exists():
            remove_folder(item)


def _link(relation: str, href: str, media_type: str = _JSON) -> dict[str, Any]:
    return {"rel": relation, "href": href, "type": media_type}


def _save(thing: pystac.STACObject, file: Path, links: Sequence[dict[str, Any]]) -> None:
    write_json(file, thing.to_dict(include_self_link=False, transform_hrefs=False) | {"links": list(links)})

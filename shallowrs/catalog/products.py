"""The catalogue of products. It is derived from the versions on disk, and can always be rebuilt from them.

A change leaves a mark before it touches a version, and removes it once the catalogue is rewritten. After a kill
between the two, readers look at the marked names themselves and the next writer finishes the job.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path
from typing import Any

from shallowrs.catalog.cards import trends_of
from shallowrs.catalog.index import (
    COLUMNS,
    LISTED,
    Index,
    empty_index,
    index_file,
    other_indexes,
    read_index,
    with_versions,
)
from shallowrs.catalog.intake_file import catalog_text, entry, with_entries
from shallowrs.catalog.listing import Listing
from shallowrs.catalog.written import Written
from shallowrs.errors import InputError, suggest
from shallowrs.store.files import flush, locked, now
from shallowrs.store.leases import LapsedError
from shallowrs.store.places import files_at, is_remote, make_folder, remove_file
from shallowrs.store.record import MANIFEST, STORE, THUMBNAIL, Record, read_record
from shallowrs.store.versions import Standing, folder_of, move_into_place, version_folders
from shallowrs.store.workspace import Workspace

_CATALOGUES = {
    "versions.yaml": "Every published version",
    "brdf_fits.yaml": "The current version of each BRDF fit",
    "products.yaml": "The current version of each product",
}


def listings(workspace: Workspace) -> list[Listing]:
    """Every version, by name and then from old to new."""
    return index_of(workspace, LISTED).listings(workspace)


def index_of(workspace: Workspace, parts: Collection[str]) -> Index:
    """Every version as it is now, with at least these parts of the index. Takes no lock and writes nothing."""
    marked = _marked(workspace)
    if (index := read_index(workspace, COLUMNS if marked else parts)) is None:
        return empty_index().with_versions(_by_name(scan(workspace)))
    return index.with_versions({name: scan(workspace, name) for name in marked}) if marked else index


def scan(workspace: Workspace, name: str | None = None, damaged: list[InputError] | None = None) -> list[Listing]:
    """List versions from their own records, leaving out those whose record cannot be read."""
    by_name: dict[str, list[Listing]] = {}
    for folder in version_folders(workspace, name):
        try:
            record = read_record(folder)
            if record and (record.name, record.version) == (folder.parent.name, folder.name):
                _check_facts(record, folder)
                by_name.setdefault(record.name, []).append(_listing(workspace, record))
        except InputError as error:
            if damaged is not None:
                damaged.append(error)
    found = []
    for versions in by_name.values():
        current = max((listing for listing in versions if listing.status == "published"), key=_order, default=None)
        found += [listing._replace(current=listing is current) for listing in versions]
    return sorted(found, key=_order)


def find_listing(workspace: Workspace, key: str) -> Listing | None:
    """A name's current version, or the version that NAME@VERSION starts to spell."""
    name, _, version = key.partition("@")
    if not name or any(mark in name for mark in "/\\*?[") or name.startswith("."):
        return None
    damaged: list[InputError] = []
    versions = scan(workspace, name, damaged)
    if damaged and not version:  # it may be the current one, and an older one must not pass for it
        raise damaged[0]
    if not version:
        return next((listing for listing in versions if listing.current), None)
    matches = [listing for listing in versions if listing.version.startswith(version)]
    if versions and len(matches) != 1:
        cause = f"'{name}' has {'several versions that start' if matches else 'no version'} '{version}'"
        raise InputError(cause, fix=suggest(version, (listing.version for listing in versions)))
    return next(iter(matches), None)


@contextmanager
def changing(workspace: Workspace, *names: str) -> Iterator[None]:
    """Change these names' versions; the catalogue follows in one step."""
    try:
        with locked(workspace.lock_file("catalog")):
            marks = workspace.state / "changing"
            make_folder(marks)
            for name in names:
                (marks / name).write_bytes(b"")
            flush(marks)
            yield
            _update(workspace)
    except LapsedError:  # we may have written over another's entry
        rebuild(workspace)


def publish(workspace: Workspace, folder: Path, record: Record) -> None:
    """Give a finished version its place: in the catalogue if it passed its gates, apart if not."""
    with changing(workspace, record.name):
        move_into_place(workspace, folder, record)


def reaffirm(workspace: Workspace, record: Record) -> None:
    """A spec has led to a version that exists: it is current again, unless it was rejected or withdrawn."""
    versions = scan(workspace, record.name)
    superseded = any(other.version == record.version and other.status == "published" for other in versions[:-1])
    intact = (workspace.catalog / "products.yaml").exists() and index_file(workspace).exists()
    if superseded or not intact or _marked(workspace) or other_indexes(workspace):
        with changing(workspace, record.name):
            if superseded:
                standing = Standing.of(workspace, record.name)
                standing.restored[record.version] = now()
                standing.save(workspace, record.name)


def rebuild(workspace: Workspace) -> tuple[list[Listing], list[InputError]]:
    """Write the catalogue anew from the versions on disk. Also returns what could not be read."""
    damaged: list[InputError] = []
    with locked(workspace.lock_file("catalog")):
        found = scan(workspace, damaged=damaged)
        write_all(workspace, found, _marked(workspace))
    return found, damaged


def write_all(workspace: Workspace, found: list[Listing], marked: set[str]) -> None:
    """For the holder of the lock: make the catalogue that of these versions, and remove these marks."""
    written, (*catalogues, index) = Written(workspace), _files(workspace)
    for file in catalogues:
        title = f"{_CATALOGUES[file.name]}. Generated: `shallowrs catalog rebuild` writes it anew."
        written.write(file, catalog_text(title, *_entries(file, found)))
    written.write(index, with_versions(b"", _by_name(found)))
    for other in other_indexes(workspace):
        remove_file(other)
    _finish(workspace, written, marked)


def _marked(workspace: Workspace) -> set[str]:
    return {mark.name for mark in files_at(workspace.state / "changing")}


def _order(listing: Listing) -> tuple[str, str]:
    return listing.name, listing.last_run


def _by_name(found: list[Listing]) -> dict[str, list[Listing]]:
    return {name: list(own) for name, own in groupby(found, key=lambda listing: listing.name)}


def _check_facts(record: Record, folder: Path) -> None:
    """The table and the sites are made from all records, so one that is spoilt must not stop every publication."""
    match record.bounds or (0, 0, 0, 0), record.time or "", record.metrics:
        case [int() | float(), int() | float(), int() | float(), int() | float()], str(), dict():
            return
    cause = "is damaged: its bounds, time or metrics are not as they were written"
    raise InputError(cause, file=folder / MANIFEST, fix="Restore the version's folder from a backup, or delete it")


def _listing(workspace: Workspace, record: Record) -> Listing:
    standing = Standing.of(workspace, record.name)
    unmet = [gate for gate in record.gates if not gate.passed]
    withdrawn = standing.withdrawn.get(record.version, {})
    return Listing(
        name=record.name,
        version=record.version,
        kind=record.kind,
        status="withdrawn" if withdrawn else record.status,
        current=False,
        created=record.created,
        last_run=max(standing.restored.get(record.version, ""), record.created),
        withdrawn=withdrawn.get("time"),
        description=record.description[:300],
        sensor=record.sensor,
        time=record.time,
        bounds=record.bounds or None,
        gate_status="failed" if any(gate.rejects for gate in unmet) else "warning" if unmet else "passed",
        reasons=[withdrawn["reason"]] if withdrawn else record.reasons,
        made_from=sorted({item.catalog for item in record.inputs if item.catalog}),
        has_thumbnail=(folder_of(workspace, record) / THUMBNAIL).exists(),
        flow_run=record.flow_run,
        trends=trends_of(record),
        workspace=workspace,
    )


def _update(workspace: Workspace) -> None:
    """Replace the marked names' lines; or all, if a file is not as it was left."""
    written, marked = Written(workspace), _marked(workspace)
    texts = {file: text for file in _files(workspace) if (text := written.intact(file)) is not None}
    if len(texts) < len(_files(workspace)) or other_indexes(workspace):
        write_all(workspace, listings(workspace), marked)
        return
    versions = {name: scan(workspace, name) for name in marked}
    found = [listing for own in versions.values() for listing in own]
    for file, old in texts.items():
        is_index = file == index_file(workspace)
        new = with_versions(old, versions) if is_index else with_entries(old, marked, *_entries(file, found))
        if new != old:
            written.write(file, new)
    _finish(workspace, written, marked)


def _finish(workspace: Workspace, written: Written, marked: set[str]) -> None:
    written.save()
    for name in marked:
        remove_file(workspace.state / "changing" / name)


def _files(workspace: Workspace) -> list[Path]:
    return [*(workspace.catalog / name for name in _CATALOGUES), index_file(workspace)]


def _entries(file: Path, found: list[Listing]) -> tuple[dict[str, Any], dict[str, Any]]:
    """intake's entries and data, for those of the versions that belong in this catalogue."""
    if file.name == "versions.yaml":
        named = {listing.key: listing for listing in found if listing.status == "published"}
    else:
        of_its_kind = (listing for listing in found if file.name == "products.yaml" or listing.kind == "brdf")
        named = {listing.name: listing for listing in of_its_kind if listing.current}
    searchable = ("kind", "version", "created", "description", "sensor", "time", "bounds", "gate_status")
    root = file.parent.parent if is_remote(file) else "{CATALOG_DIR}/.."  # object storage has no `..`
    entries: dict[str, Any] = {}
    data: dict[str, Any] = {}
    for name, listing in named.items():
        store = f"{listing.key}:zarr"
        url = f"{root}/products/{listing.name}/{listing.version}/{STORE}"
        data[store] = {"datatype": "intake.readers.datatypes:Zarr", "kwargs": {"url": url}, "user_parameters": {}}
        data[store]["metadata"] = {}
        entries[name] = entry(
            "intake.readers.readers:XArrayDatasetReader",
            {"args": [f"{{data({store})}}"], "decode_coords": "all"},
            {key: getattr(listing, key) for key in searchable},
            "xarray:Dataset",
        )
    return entries, data

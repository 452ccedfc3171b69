"""Looking after stored products: verify, withdraw and prune."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby
from pathlib import Path

from shallowrs.catalog.listing import Listing
from shallowrs.catalog.products import changing, find_listing, listings, scan
from shallowrs.errors import InputError, suggest
from shallowrs.store.checksums import damage_in
from shallowrs.store.files import now
from shallowrs.store.places import files_in, remove_file, remove_folder
from shallowrs.store.portable import full_paths_file
from shallowrs.store.record import MANIFEST
from shallowrs.store.versions import Standing, abandoned, discard, version_folders
from shallowrs.store.workspace import Workspace


@dataclass(frozen=True)
class Pruned:
    what: str
    why: str
    bytes: int


@dataclass(frozen=True)
class Withdrawal:
    key: str
    current: str | None  # the version that is current afterwards
    used_by: list[str]


def require_listing(workspace: Workspace, key: str) -> Listing:
    if listing := find_listing(workspace, key):
        return listing
    names = {listing.name for listing in listings(workspace)}
    if key in names:
        raise InputError(f"'{key}' has no current version", fix=f"`shallowrs catalog show {key}` lists its versions")
    raise InputError(f"there is no product '{key}'", file=workspace.root, fix=suggest(key, names) or "Run a spec first")


def verify(workspace: Workspace, keys: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each version with its damage: of the names or NAME@VERSIONs given, or of all that are listed or on disk."""
    known = {listing.folder(workspace) for listing in listings(workspace)}
    known |= {folder for folder in version_folders(workspace) if (folder / MANIFEST).exists()}
    by_key = {f"{folder.parent.name}@{folder.name}": folder for folder in sorted(known, key=str)}
    wanted = {key: [found for found in by_key if found.startswith(key if "@" in key else f"{key}@")] for key in keys}
    for key in (key for key, found in wanted.items() if not found):
        require_listing(workspace, key)
    for key in [found for matches in wanted.values() for found in matches] or by_key:
        yield key, damage_in(by_key[key]) if by_key[key].is_dir() else ["its folder is missing"]


def withdraw(workspace: Workspace, key: str, reason: str, *, undo: bool = False, dry_run: bool = False) -> Withdrawal:
    """Take a version out of the catalogue, or put it back."""
    if undo and "@" not in key:
        raise InputError("say which version to put back", fix=f"Write {key}@VERSION, from `shallowrs catalog show`")
    listing = require_listing(workspace, key)
    if listing.status == "rejected":
        raise InputError(f"{listing.key} was rejected, and never published", fix="`shallowrs prune` deletes it")
    if not dry_run:
        with changing(workspace, listing.name):
            standing = Standing.of(workspace, listing.name)
            if undo:
                standing.withdrawn.pop(listing.version, None)
            else:
                standing.withdrawn[listing.version] = {"time": now(), "reason": reason}
            standing.save(workspace, listing.name)
    left = [v for v in listings(workspace) if (undo if v.key == listing.key else v.status == "published")]
    current = [other.version for other in left if other.name == listing.name][-1:]
    return Withdrawal(listing.key, next(iter(current), None), [v.key for v in left if listing.key in v.made_from])


def prune(workspace: Workspace, *, keep: int, older_than: timedelta, dry_run: bool) -> list[Pruned]:
    """Delete what killed runs left, and old versions that nothing needs."""
    pruned = []
    for key, folder in abandoned(workspace):
        pruned.append(Pruned(key, "left by a run that was killed", _size(folder)))
        if not dry_run:
            remove_folder(folder)
    names = {listing.name for listing in _needless(listings(workspace), keep, older_than)}
    with nullcontext() if dry_run or not names else changing(workspace, *names):
        # Chosen again under the lock, and from the versions themselves: a run may have just restored one.
        for listing in _needless(scan(workspace), keep, older_than) if names else ():
            if listing.name in names:
                folder = listing.folder(workspace)
                why = "superseded" if listing.status == "published" else listing.status
                pruned.append(Pruned(listing.key, why, _size(folder)))
                if not dry_run:
                    discard(workspace, folder)
                    remove_file(full_paths_file(workspace, listing.name, listing.version))
    return pruned


def _needless(versions: list[Listing], keep: int, older_than: timedelta) -> list[Listing]:
    """Old enough, not among a name's newest published ones, and not what a kept version was made from."""
    before = datetime.now(UTC) - older_than
    kept = {
        listing.key for listing in versions if datetime.fromisoformat(listing.withdrawn or listing.last_run) > before
    }
    for _, group in groupby(versions, key=lambda listing: listing.name):
        kept.update([listing.key for listing in group if listing.status == "published"][-keep:])
    made_from = {listing.key: listing.made_from for listing in versions}
    unvisited = list(kept)
    while unvisited:
        sources = set(made_from.get(unvisited.pop(), ())) - kept
        kept |= sources
        unvisited += sources
    return [listing for listing in versions if listing.key not in kept]


def _size(folder: Path) -> int:
    return sum(files_in(folder).values())

"""Deleting the windows that searches fetched, once nothing uses them. One that is wanted again is fetched again."""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from datetime import timedelta
from pathlib import Path

from shallowrs.catalog.stac.archive import looks_file, window_lock
from shallowrs.catalog.stac.window import ITEM
from shallowrs.catalog.upkeep import Pruned
from shallowrs.store.files import locked
from shallowrs.store.places import files_at, files_in, folders_in, is_remote, remove_file, remove_folder
from shallowrs.store.record import read_record
from shallowrs.store.versions import version_folders
from shallowrs.store.workspace import Workspace

LONGEST_RUN = timedelta(days=1)  # a run that is under way has no version yet to speak for its windows


def prune_windows(workspace: Workspace, gone: Collection[str], *, older_than: timedelta, dry_run: bool) -> list[Pruned]:
    """`gone` has the NAME@VERSIONs that are pruned with them, which a dry run leaves on disk."""
    if is_remote(workspace.root) or not (windows := _windows(workspace)):  # objects keep no time of their last use
        return []
    before = time.time() - max(older_than, LONGEST_RUN).total_seconds()
    named, pruned = "\n".join(_mentions(workspace, gone)), []
    for window in (window for window in windows if window.name not in named):
        with locked(window_lock(workspace, window), patience_s=0) as free:
            if free and window.is_dir() and window.stat().st_mtime < before:
                what = window.relative_to(workspace.root).as_posix()
                pruned.append(Pruned(what, "fetched, and no longer used", sum(files_in(window).values())))
                if not dry_run:
                    remove_file(window / ITEM)  # first, as it is what marks a window as whole
                    remove_folder(window)
    return pruned


def _windows(workspace: Workspace) -> list[Path]:
    """Ingestion keeps its copies under `deliveries` too, so only the folders of known searches count."""
    folders = folders_in(workspace.root / "deliveries")
    return folders_in(*(each for each in folders if looks_file(workspace, each.name.rpartition("-")[2]).exists()))


def _mentions(workspace: Workspace, gone: Collection[str]) -> Iterator[str]:
    """Whatever may name a window: the catalogues, the specs and each kept version's inputs."""
    for file in (*files_at(workspace.catalog, ".yaml"), *files_at(workspace.flows, ".yaml")):
        if file != workspace.catalog / "products.yaml":
            yield file.read_text(encoding="utf-8", errors="replace")
    for folder in version_folders(workspace):
        if f"{folder.parent.name}@{folder.name}" not in gone and (record := read_record(folder)):
            yield from (item.path for item in record.inputs)

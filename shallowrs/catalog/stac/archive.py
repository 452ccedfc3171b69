"""One search: what it finds, which scenes it takes, and its record in the workspace."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from pathlib import Path

from shallowrs.catalog.stac.access import Access
from shallowrs.catalog.stac.query import Overpass, find_items, overpasses_of
from shallowrs.catalog.stac.ranking import Look, look_at
from shallowrs.catalog.stac.window import ITEM, save_window
from shallowrs.errors import InputError
from shallowrs.specs.base import tidy_name
from shallowrs.specs.loading import Origin
from shallowrs.specs.search import Search
from shallowrs.store.digests import digest_of
from shallowrs.store.files import locked, read_json, write_json
from shallowrs.store.places import is_remote
from shallowrs.store.workspace import Workspace

AT_ONCE = 4  # overpasses that are read side by side
LATEST_ARRIVAL = timedelta(days=7)  # an archive may still add items of a period that ended more recently


@dataclass(frozen=True)
class Candidate:
    """An overpass that a search found."""

    name: str
    time: str
    items: tuple[str, ...]  # their ids
    look: Look | None = None
    fault: str = ""  # why it could not be read
    passed_over: str = ""  # why it is not taken, though it could be

    @property
    def is_taken(self) -> bool:
        return not self.fault and not self.passed_over

    @property
    def key(self) -> str:
        return f"{self.name}-{digest_of(self.items)[:6]}"


class Archive:
    def __init__(self, search: Search, area: Sequence[float], origin: Origin, workspace: Workspace) -> None:
        self._search, self._area, self._origin, self._workspace = search, tuple(area), origin, workspace
        asked = search.model_dump(mode="json")
        place = digest_of([asked["stac"], search.collection, self._area, search.bands])[:8]
        self._windows = workspace.root / "deliveries" / f"{tidy_name(search.collection or 'stac')[:60]}-{place}"
        self._looks = looks_file(workspace, place)
        self._record = workspace.state / "searches" / f"{digest_of([asked, self._area])[:24]}.json"

    def find(self, *, every: bool = False) -> list[Candidate]:
        """What the catalogue has now, from the best. With `every`, all that are clear enough are taken."""
        overpasses, faults = self._listing
        known = read_json(self._looks, {})

        def judged(candidate: Candidate) -> Candidate:
            if candidate.key in known:
                return replace(candidate, look=Look(**known[candidate.key]))
            look = look_at(overpasses[candidate.key][1], self._area, self._search.bands, self._access)
            return replace(candidate, look=look)

        found = _each(judged, [candidate for candidate, _ in overpasses.values()])
        if (looks := {each.key: asdict(each.look) for each in found if each.look}).keys() - known:
            write_json(self._looks, known | looks)
        found += [Candidate(tidy_name(name), "", (name,), fault=fault) for name, fault in faults.items()]
        return self._chosen(found, len(found) if every else self._search.most)

    def check(self) -> None:
        """Ask the catalogue, and read no pixel."""
        _ = self._listing

    def recorded(self) -> list[Candidate] | None:
        """What an earlier run took, if its period was over and it could read everything."""
        stored = read_json(self._record)
        return stored and [
            Candidate(**each | {"items": tuple(each["items"]), "look": each["look"] and Look(**each["look"])})
            for each in stored
        ]

    def forget(self) -> None:
        if self._record.exists():
            self._record.unlink()

    def gather(self) -> list[Candidate]:
        """Search, and fetch the windows of those taken. One that cannot be read gives way to the next best."""
        recorded = self.recorded()
        found = recorded or self.find()

        def fetched(candidate: Candidate) -> Candidate:
            if candidate.is_taken:
                self.fetch(candidate)
            return candidate

        while (tried := _each(fetched, found)) != found:
            found = self._chosen(tried, self._search.most)
        until, today = self._search.until, datetime.now(UTC).date()
        is_final = until and until + LATEST_ARRIVAL < today and not any(each.fault for each in found)
        if is_final and not recorded and any(each.is_taken for each in found):
            write_json(self._record, [asdict(each) for each in found])
        return found

    def folder_of(self, candidate: Candidate) -> Path:
        return self._windows / candidate.key

    def fetch(self, candidate: Candidate) -> Path:
        """The folder of the area's window, which is a scene. It is fetched once."""
        folder = self.folder_of(candidate)
        with locked(window_lock(self._workspace, folder)):
            if not (folder / ITEM).exists():
                if candidate.key not in self._listing[0]:
                    raise InputError("the catalogue no longer has its items", fix="Run `shallowrs search --again`")
                save_window(self._listing[0][candidate.key][1], self._area, self._search.bands, self._access, folder)
            elif not is_remote(folder):
                with suppress(OSError):
                    os.utime(folder)  # which tells `prune` that it is in use
        return folder

    @cached_property
    def _access(self) -> Access:
        return Access(self._search, self._origin)

    @cached_property
    def _listing(self) -> tuple[dict[str, tuple[Candidate, Overpass]], dict[str, str]]:
        items, faults = find_items(self._search, self._area, self._access)
        pairs = [
            (Candidate(each.name, each.time, tuple(item.id for item in each.items)), each)
            for each in overpasses_of(items, self._area)
        ]
        return {pair[0].key: pair for pair in pairs}, faults

    def _chosen(self, found: Sequence[Candidate], most: int) -> list[Candidate]:
        chosen, search = [], self._search
        for each in sorted(found, key=lambda each: (-each.look.merit if each.look else 1, each.name)):
            why = ""
            if each.look and not each.fault:
                if each.look.coverage < search.min_coverage or not each.look.coverage:
                    why = f"It covers {each.look.coverage:g}% of the area."
                elif each.look.cloud > search.max_cloud:
                    why = f"{each.look.cloud:g}% of the area is under cloud."
                elif (most := most - 1) < 0:
                    why = f"It is not among the best {search.most}."
            chosen.append(replace(each, passed_over=why))
        return chosen


def looks_file(workspace: Workspace, place: str) -> Path:
    """How each overpass looks at a place: the digest of a catalogue, an area and bands."""
    return workspace.state / "searches" / f"looks-{place}.json"


def window_lock(workspace: Workspace, window: Path) -> Path:
    return workspace.lock_file(f"window@{window.parent.name}-{window.name}")


def _each(work: Callable[[Candidate], Candidate], candidates: Sequence[Candidate]) -> list[Candidate]:
    """What is wrong with one overpass is its own fault. What is wrong with the spec names the spec, and stops all."""

    def tried(candidate: Candidate) -> Candidate:
        try:
            return work(candidate)
        except InputError as error:
            if error.file or error.cause.startswith("search."):
                raise
            return replace(candidate, fault=str(error))

    with ThreadPoolExecutor(AT_ONCE) as pool:
        return list(pool.map(tried, candidates))

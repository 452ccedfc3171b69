"""A STAC search, seen as deliveries: one for each overpass that is clear enough over the area."""

from __future__ import annotations

import logging
from datetime import datetime
from pathlib import Path

from shallowrs.catalog.stac import Archive, Candidate
from shallowrs.errors import InputError, ServiceError
from shallowrs.orchestration.inbox.source import Arrival


class SearchedSource:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._taken: dict[str, Candidate] = {}

    def arrivals(self) -> list[Arrival]:
        """An overpass that cannot be read is tried again by the next pass."""
        found = self._archive.find(every=True)
        faults = [f"{candidate.name}: {candidate.fault}" for candidate in found if candidate.fault]
        if faults and len(faults) == len(found):
            raise ServiceError(f"None of the overpasses that the search finds can be read. {faults[0]}")
        for fault in faults:
            logging.getLogger("shallowrs").warning("Warning: %s", fault)
        self._taken = {candidate.name: candidate for candidate in found if candidate.is_taken}
        return [
            Arrival(name, {f"{name}/item": {"ETag": each.key, "mtime": datetime.fromisoformat(each.time)}})
            for name, each in sorted(self._taken.items())
        ]

    def local_path(self, arrival: Arrival) -> Path | None:
        return None

    def fetch(self, arrival: Arrival) -> Path:
        try:
            return self._archive.fetch(self._taken[arrival.path])
        except InputError as error:  # it could be read a moment ago, so it deserves another attempt
            raise ConnectionError(str(error)) from None

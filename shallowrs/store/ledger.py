"""What ingestion has seen and done: a small file for each delivery, and one for each source."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from shallowrs.store.digests import digest_of
from shallowrs.store.files import read_json, write_json
from shallowrs.store.places import files_at, folders_in, remove_file
from shallowrs.store.record import from_stored
from shallowrs.store.workspace import Workspace

State = Literal["new", "running", "done", "duplicate", "skipped", "rejected", "failed"]


@dataclass(frozen=True)
class Delivery:
    path: str  # within its source
    name: str  # the acquisition's part of its products' names
    fingerprint: str  # of its files' names, sizes and times
    seen: str  # when it was first seen with this fingerprint
    updated: str
    waiting: str = ""  # why it cannot be looked at now, whatever became of its earlier content
    state: State = "new"  # of the content that `digest` names
    reason: str = ""
    digest: str = ""
    processed: list[str] = field(default_factory=list)  # every content of its own that jobs have run on
    recipe: str = ""  # a digest of the specs that it was last run with
    attempts: int = 0
    will_retry: bool = False
    products: list[str] = field(default_factory=list)  # NAME@VERSION
    flow_run: str | None = None
    day: str = ""  # of the acquisition, where its products know it
    gone: bool = False  # no longer in the source

    @property
    def standing(self) -> tuple[str, str]:
        """Its state and the reason, as an operator sees them."""
        return ("waiting", self.waiting) if self.waiting else (self.state, self.reason)


@dataclass(frozen=True)
class SourceState:
    first_pass: str | None = None
    last_pass: str | None = None
    last_arrival: str | None = None
    error: str | None = None  # why the last pass could not be made
    refreshed_for: str = ""  # the gathered observations as they were when their matchups were last run
    failed_refreshes: int = 0  # passes since then in which one of those failed
    refreshed: list[str] = field(default_factory=list)  # their names
    warning: str = ""  # of something that may be meant, and so needs no attention


@dataclass(frozen=True)
class Ledger:
    workspace: Workspace
    source: str  # the ingest spec's name

    @classmethod
    def all_in(cls, workspace: Workspace) -> list[Ledger]:
        return [cls(workspace, folder.name) for folder in folders_in(workspace.state / "ingest")]

    @property
    def _folder(self) -> Path:
        return self.workspace.state / "ingest" / self.source

    def deliveries(self) -> dict[str, Delivery]:
        stored = map(read_json, files_at(self._folder / "deliveries", ".json"))
        found = (from_stored(Delivery, item) for item in stored if item)  # a pass may have forgotten one meanwhile
        return {delivery.path: delivery for delivery in sorted(found, key=lambda delivery: delivery.path)}

    def save(self, delivery: Delivery) -> None:
        write_json(self._file_of(delivery), asdict(delivery))

    def forget(self, delivery: Delivery) -> None:
        remove_file(self._file_of(delivery))

    def _file_of(self, delivery: Delivery) -> Path:
        return self._folder / "deliveries" / f"{digest_of(delivery.path)[:24]}.json"

    def state(self) -> SourceState:
        return from_stored(SourceState, read_json(self._folder / "source.json", missing={}))

    def update(self, **changes: Any) -> None:
        write_json(self._folder / "source.json", asdict(replace(self.state(), **changes)))

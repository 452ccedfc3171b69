"""One version, as the catalogue lists it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

from shallowrs.store.record import read_record
from shallowrs.store.workspace import Workspace


class Listing(NamedTuple):
    """The part of a version's record that lists and searches need. A tuple, as there are very many."""

    name: str
    version: str
    kind: str
    status: str  # published, withdrawn or rejected
    current: bool
    created: str
    last_run: str  # when it was made, or made current again
    withdrawn: str | None  # when
    description: str
    sensor: str | None
    time: str | None
    bounds: list[float] | None
    gate_status: str  # passed, warning or failed
    reasons: list[str]
    made_from: list[str]  # catalogue entries
    has_thumbnail: bool
    flow_run: str | None
    trends: list[list[Any]]  # the metrics that have a chart, with their limits
    workspace: Workspace  # not stored, as a workspace may move

    @property
    def key(self) -> str:
        return f"{self.name}@{self.version}"

    @property
    def metrics(self) -> dict[str, Any]:
        """From its record: they would be most of the index, and no list needs them."""
        record = read_record(self.folder(self.workspace))
        return record.metrics if record else {}

    def folder(self, workspace: Workspace) -> Path:
        return workspace.folder_of(self.name, self.version, rejected=self.status == "rejected")

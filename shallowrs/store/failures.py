"""The last run of each name, if it ended in an error. Rejected runs are versions, and need no such note."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass

from shallowrs.errors import InputError
from shallowrs.store.files import read_json, write_json
from shallowrs.store.places import files_at, remove_file
from shallowrs.store.workspace import Workspace


@dataclass(frozen=True)
class Failure:
    name: str
    kind: str
    time: str
    reason: str
    flow_run: str | None = None


def note_failure(workspace: Workspace, failure: Failure) -> bool:
    """Whether it could be written. Where nothing can be, the error that matters is the run's own."""
    with suppress(Exception):
        write_json(workspace.state / "failures" / f"{failure.name}.json", asdict(failure))
        return True
    return False


def clear_failure(workspace: Workspace, name: str) -> None:
    remove_file(workspace.state / "failures" / f"{name}.json")


def failures(workspace: Workspace) -> list[Failure]:
    found = []
    for file in files_at(workspace.state / "failures", ".json"):
        with suppress(InputError, TypeError):
            found.append(Failure(**read_json(file)))
    return found

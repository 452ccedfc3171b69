"""What `shallowrs serve` says of itself, on its own machine."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal

from shallowrs.errors import InputError
from shallowrs.store.files import is_locked, now, read_json, write_json
from shallowrs.store.record import from_stored
from shallowrs.store.workspace import Workspace


@dataclass(frozen=True)
class Serving:
    state: Literal["never started", "starting", "up", "down", "stopped"] = "never started"
    since: str | None = None
    reason: str = ""  # why it is down
    api: str | None = None  # of its own Prefect server
    ui: str | None = None
    login_for: str | None = None  # the API that takes the workspace's login


def serving_of(workspace: Workspace) -> Serving:
    """A service that was killed says nothing more, but its lock is free."""
    said = _said(workspace)
    if is_locked(workspace.lock_file("serve", local=True)) or said != _said(workspace):
        return _said(workspace)
    if said.state in ("starting", "up"):
        said = replace(said, state="down", reason="It was killed, or its machine was restarted.")
    return replace(said, api=None, login_for=None)


def note_serving(workspace: Workspace, **changes: Any) -> None:
    if "state" in changes and not changes.get("since"):
        changes = {"reason": ""} | changes | {"since": now()}
    write_json(workspace.local / "serving.json", asdict(replace(_said(workspace), **changes)))


def _said(workspace: Workspace) -> Serving:
    with suppress(InputError):
        return from_stored(Serving, read_json(workspace.local / "serving.json", missing={}))
    return Serving()

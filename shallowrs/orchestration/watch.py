"""The service's watch over itself: nothing runs when a source falls silent or a server hangs, so someone must look."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from shallowrs.errors import redact
from shallowrs.orchestration.alerts.addresses import default_heartbeat
from shallowrs.orchestration.alerts.herald import Herald
from shallowrs.orchestration.alerts.sending import beat
from shallowrs.orchestration.server import fault_of
from shallowrs.store.serving import note_serving
from shallowrs.store.workspace import Workspace

_ROUND_S = 60.0
_SILENT_ROUNDS = 3  # a busy server may miss one


@contextmanager
def watching(workspace: Workspace, api: str) -> Iterator[None]:
    """In a thread, so that a slow webhook does not keep the service from seeing a part die."""
    over, herald = threading.Event(), Herald(workspace)

    def watch() -> None:
        silent = 0
        while not over.is_set():
            was_down, silent = silent >= _SILENT_ROUNDS, silent + 1 if fault_of(api) else 0
            if over.is_set():
                return
            with suppress(OSError):
                if silent == _SILENT_ROUNDS:
                    note_serving(
                        workspace, state="down", reason=f"The Prefect server at {redact(api)} does not answer."
                    )
                elif was_down and not silent:
                    note_serving(workspace, state="up")
            if herald.tell() and not silent:
                beat(default_heartbeat())
            over.wait(_ROUND_S)

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join(5)

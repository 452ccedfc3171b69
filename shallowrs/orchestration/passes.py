"""Passes over sources, by hand or on a schedule. However one ends, the alerts that are due are sent."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from shallowrs.dashboard.health import WHOLE_SERVICE
from shallowrs.errors import InputError, ServiceError, explain
from shallowrs.orchestration.alerts.addresses import default_heartbeat
from shallowrs.orchestration.alerts.herald import Herald
from shallowrs.orchestration.alerts.sending import beat
from shallowrs.orchestration.inbox.ingest import ingest, load_watched
from shallowrs.orchestration.inbox.terms import Choices, Handled
from shallowrs.orchestration.runner import carry_out
from shallowrs.orchestration.server import prefect_session
from shallowrs.specs.file import declared_flows, load_ingest
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import local_flows
from shallowrs.store.failures import Failure, clear_failure, note_failure
from shallowrs.store.files import now
from shallowrs.store.workspace import Workspace

_PREFECT = "Prefect's server"


def run_ingestion(
    specs: Sequence[Path], workspace: str | None, choices: Choices, prefect: bool | None
) -> list[Handled]:
    """A pass for each ingest spec given, or else declared. Of several, one that fails does not stop the others."""
    home = Workspace.find(workspace, next(iter(specs), None))
    declared = map(load_ingest, specs) if specs else declared_flows(local_flows(home.existing()), "ingest")
    if choices.dry_run:
        return _passes(_some(list(declared), home), home, choices, as_flows=False)
    with ExitStack() as stack:
        files = [load_watched(spec, home) for spec in specs] or _some(list(declared), home)
        try:
            server = stack.enter_context(prefect_session(home.create(), prefect))
        except ServiceError as error:
            note_failure(home, Failure(_PREFECT, WHOLE_SERVICE, now(), explain(error)))
            Herald(home, specs).tell()
            raise
        clear_failure(home, _PREFECT)
        handled = _passes(files, home, choices, as_flows=server is not None)
    if all(item.delivery for item in handled):
        beat(default_heartbeat())
    return handled


def _some(files: list[SpecFile[IngestSpec] | InputError], home: Workspace) -> list[SpecFile[IngestSpec] | InputError]:
    if not files:
        raise InputError("holds no spec of `kind: ingest`", file=home.flows, fix="`shallowrs init` writes an example")
    return files


def _passes(
    files: Sequence[SpecFile[IngestSpec] | InputError], home: Workspace, choices: Choices, *, as_flows: bool
) -> list[Handled]:
    if not choices.dry_run and any(isinstance(file, InputError) for file in files):
        Herald(home).tell()
    handled = []
    for file in files:
        try:
            if isinstance(file, InputError):
                raise file
            handled += ingest(file, home, choices, partial(carry_out, workspace=home, as_flow=as_flows))
        except (InputError, ServiceError, OSError) as error:
            if len(files) == 1:
                raise
            source = "flows" if isinstance(file, InputError) else file.spec.name
            handled.append(Handled(source, "", "failed", explain(error)))
    return handled

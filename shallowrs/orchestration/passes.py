"""`shallowrs ingest`: a pass over each of a workspace's sources."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from shallowrs.errors import InputError, ServiceError, explain
from shallowrs.orchestration.inbox.ingest import ingest
from shallowrs.orchestration.inbox.terms import Choices, Handled
from shallowrs.orchestration.runner import carry_out
from shallowrs.orchestration.server import prefect_session
from shallowrs.specs.file import declared_flows, load_ingest
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import local_flows
from shallowrs.store.workspace import Workspace


def run_ingestion(
    specs: Sequence[Path], workspace: str | None, choices: Choices, prefect: bool | None
) -> list[Handled]:
    """A pass for each ingest spec given, or else declared. Of several, one that fails does not stop the others."""
    home = Workspace.find(workspace, next(iter(specs), None))
    declared = map(load_ingest, specs) if specs else declared_flows(local_flows(home.existing()), "ingest")
    files = list[SpecFile[IngestSpec] | InputError](declared)
    if not files:
        raise InputError("holds no spec of `kind: ingest`", file=home.flows, fix="`shallowrs init` writes an example")
    handled = []
    with prefect_session(home if choices.dry_run else home.create(), False if choices.dry_run else prefect) as server:
        for file in files:
            try:
                if isinstance(file, InputError):
                    raise file
                handled += ingest(file, home, choices, partial(carry_out, workspace=home, as_flow=server is not None))
            except (InputError, ServiceError, OSError) as error:
                if len(files) == 1:
                    raise
                handled.append(
                    Handled("flows" if isinstance(file, InputError) else file.spec.name, "", "failed", explain(error))
                )
    return handled

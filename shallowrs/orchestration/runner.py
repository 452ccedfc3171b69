"""`shallowrs.run`: one spec, in this process or as a Prefect flow run."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from shallowrs.gates.gate import GateResult
from shallowrs.orchestration.alerts.herald import with_alerts
from shallowrs.orchestration.cluster import run_where_asked
from shallowrs.orchestration.server import prefect_session
from shallowrs.pipelines.road import Outcome
from shallowrs.specs.base import JobSpec
from shallowrs.specs.file import load_job
from shallowrs.specs.loading import SpecFile
from shallowrs.store.checksums import in_brief
from shallowrs.store.record import REPORT, STORE
from shallowrs.store.versions import Standing, folder_of
from shallowrs.store.workspace import Workspace

AnyPath = str | os.PathLike[str]


@dataclass(frozen=True)
class RunResult:
    """How a run ended."""

    status: Literal["published", "unchanged", "rejected"]
    product: Path | None  # the Zarr store, also when rejected; None if nothing could be computed
    metrics: dict[str, Any]
    gates: list[GateResult]
    name: str
    version: str
    report: Path
    notes: list[str]

    def as_json(self) -> dict[str, Any]:
        """The object that `shallowrs run --json` prints."""
        return vars(self) | {
            "product": self.product and str(self.product),
            "report": str(self.report),
            "gates": [asdict(gate) | {"verdict": gate.verdict} for gate in self.gates],
        }


def run(
    spec: AnyPath | Mapping[str, Any],
    workspace: AnyPath | None = None,
    *,
    prefect: bool | None = None,
    scheduler: str | None = None,
) -> RunResult:
    """Run a spec, as `shallowrs run` does.

    Parameters
    ----------
    spec
        A YAML file, or its content as a mapping, whose paths are then relative to the working directory.
    workspace
        Where products and catalogues are kept; a folder, created if missing, or an s3:// URL.
        By default SHALLOWRS_WORKSPACE, else the
        workspace that holds the spec or the working directory, else the working directory.
    prefect
        By default the job is a Prefect flow run if a server is configured or the workspace's own is running.
        True starts a temporary server where there is none; False never uses one.
    scheduler
        The address of a Dask scheduler, in place of the spec's.

    Returns
    -------
    RunResult
        A failed gate is a result, with the status `rejected`, and no exception.

    Raises
    ------
    InputError
        The spec or an input cannot be used; the message names the file, the cause and the fix.
    ServiceError
        The Prefect server, the Dask scheduler or the object storage does not answer.
    """
    file = load_job(spec)
    if scheduler:
        file = replace(file, spec=file.spec.model_copy(update={"scheduler": scheduler}))
    home = Workspace.find(workspace, file.origin.file).create()
    with with_alerts(file.spec, home), prefect_session(home, prefect) as server:
        outcome = carry_out(file, home, as_flow=server is not None)
    return result_of(outcome, home)


def carry_out(file: SpecFile[JobSpec], workspace: Workspace, *, as_flow: bool) -> Outcome:
    if not as_flow:
        return run_where_asked(file, workspace)
    from shallowrs.orchestration.flows import run_as_flow

    return run_as_flow(file, workspace)


def result_of(outcome: Outcome, workspace: Workspace) -> RunResult:
    record = outcome.record
    folder = folder_of(workspace, record)
    withdrawn = record.version in Standing.of(workspace, record.name).withdrawn
    notes = ["This version was withdrawn, and stays out of the catalogue."] * withdrawn
    if outcome.replaced:
        notes.append(f"The stored copy of this version was damaged, and is replaced: {in_brief(outcome.replaced)}.")
    return RunResult(
        status=outcome.status,
        product=folder / STORE if record.has_store else None,
        metrics=record.metrics,
        gates=record.gates,
        name=record.name,
        version=record.version,
        report=folder / REPORT,
        notes=notes + record.notes,
    )

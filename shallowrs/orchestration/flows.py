"""A Prefect flow for each kind of job, with a task for each step and the gates as an artifact."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from prefect import flow, task
from prefect.artifacts import create_table_artifact
from prefect.cache_policies import NO_CACHE
from prefect.runtime import flow_run, task_run
from prefect.states import Completed, Failed

from shallowrs.errors import ServiceError, explain
from shallowrs.orchestration.alerts.herald import with_alerts
from shallowrs.orchestration.cluster import run_where_asked
from shallowrs.orchestration.inbox import ingest as inbox
from shallowrs.orchestration.inbox.terms import Choices
from shallowrs.orchestration.server import task_run_ended
from shallowrs.pipelines import steps
from shallowrs.pipelines.road import Outcome
from shallowrs.reports.blocks import shown
from shallowrs.specs.base import JobSpec
from shallowrs.specs.file import load_job
from shallowrs.specs.loading import SpecFile
from shallowrs.store.files import is_locked
from shallowrs.store.record import Record
from shallowrs.store.workspace import Workspace


@dataclass
class _Call:
    """A call from this process: its spec is loaded already, and it wants the outcome itself, not a stored copy."""

    file: SpecFile[JobSpec]
    ending: Outcome | Exception | None = None


_call: ContextVar[_Call | None] = ContextVar("call", default=None)


@flow(persist_result=False)
def calibration(spec: str, workspace: str | None = None) -> Any:
    """Gain and offset of a hyperspectral imager, from ground targets."""
    return _job(spec, workspace)


@flow(persist_result=False)
def brdf(spec: str, workspace: str | None = None) -> Any:
    """The BRDF of a calibration site."""
    return _job(spec, workspace)


@flow(persist_result=False)
def matchup(spec: str, workspace: str | None = None) -> Any:
    """Cross-calibration of two sensors, with couples chosen by the site's BRDF."""
    return _job(spec, workspace)


@flow(persist_result=False)
def intercomparison(spec: str, workspace: str | None = None) -> Any:
    """One ratio from the matchups of several sites."""
    return _job(spec, workspace)


@flow(persist_result=False)
def bathymetry(spec: str, workspace: str | None = None) -> Any:
    """Depth and bottom type from one image."""
    return _job(spec, workspace)


@flow(persist_result=False)
def composite(spec: str, workspace: str | None = None) -> Any:
    """One depth map from many scenes."""
    return _job(spec, workspace)


@flow(persist_result=False)
def change(spec: str, workspace: str | None = None) -> Any:
    """The difference in depth between two products or periods."""
    return _job(spec, workspace)


FLOWS = {job.name: job for job in (calibration, brdf, matchup, intercomparison, bathymetry, composite, change)}


def run_as_flow(file: SpecFile[JobSpec], workspace: Workspace) -> Outcome:
    call = _Call(file)
    token = _call.set(call)
    try:
        named = FLOWS[file.spec.kind].with_options(flow_run_name=file.spec.name)
        state = named(str(file.origin.file or file.spec.name), str(workspace.root), return_state=True)
    finally:
        _call.reset(token)
    if isinstance(call.ending, Outcome):
        return call.ending
    raise call.ending or ServiceError(f"Prefect did not run the flow: {state.message}")


@flow(persist_result=False)
def ingest(spec: str, workspace: str | None = None) -> Any:
    """One pass over a source, with a flow run for each job on each new acquisition."""
    try:
        home = Workspace.find(workspace, Path(spec)).create()
        file = inbox.load_watched(Path(spec), home)
        if is_locked(home.lock_file(f"ingest@{file.spec.name}")):
            return Completed(name="Skipped", message="The previous pass is still under way.")
        handled = inbox.ingest(file, home, Choices(), lambda job: run_as_flow(job, home))
    except Exception as error:
        return Failed(message=explain(error))
    counts = Counter(item.state for item in handled)
    return Completed(message=", ".join(f"{count} {state}" for state, count in counts.items()) or "Nothing new.")


def _job(spec: str, workspace: str | None) -> Any:
    call = _call.get()
    try:
        file = call.file if call else load_job(spec)
        home = Workspace.find(workspace, file.origin.file).create()
        with steps.executed_by(_as_task), nullcontext() if call else with_alerts(file.spec, home):  # a caller alerts
            outcome = run_where_asked(file, home, flow_run.id)
    except Exception as error:
        if call:
            call.ending = error
        return Failed(message=explain(error))
    if call:
        call.ending = outcome
    _record_gates(outcome.record)
    if outcome.status == "rejected":
        return Failed(name="Rejected", message=" ".join(outcome.record.reasons))
    return Completed(name=outcome.status.capitalize(), message=f"{outcome.record.name}@{outcome.record.version}")


def _as_task(title: str, work: Callable[[], Any]) -> Any:
    results = []  # kept from Prefect, which would walk through every array and dataclass in search of futures

    def step() -> None:
        try:
            results.append(work())
        finally:
            task_run_ended.get()(task_run.id)

    task(
        step,
        name=title,
        task_run_name=title.replace("{", "{{").replace("}", "}}"),
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=len(steps.RETRY_DELAYS_S),
        retry_delay_seconds=list(steps.RETRY_DELAYS_S),
        retry_condition_fn=lambda task, task_run, state: steps.is_passing_fault(state.data),
    )()
    return results[-1]


def _record_gates(record: Record) -> None:
    rows = [
        {
            "gate": gate.name,
            "result": gate.verdict,
            "observed": shown(gate.observed),
            "wanted": gate.wanted,
            "message": gate.message,
        }
        for gate in record.gates
    ]
    key = "-".join(["gates", *re.findall("[a-z0-9]+", record.name.lower())])
    create_table_artifact(rows, key=key, description=f"Gates of `{record.name}@{record.version}`")

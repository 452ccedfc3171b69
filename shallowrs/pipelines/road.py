"""The road that every job takes: plan, compute, judge, report, publish."""

from __future__ import annotations

import functools
import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass, replace
from importlib import metadata
from pathlib import Path
from typing import Any, Literal

from shallowrs.catalog.products import publish, reaffirm
from shallowrs.errors import explain
from shallowrs.export.stac import keep_stac_current
from shallowrs.gates.gate import GateResult
from shallowrs.gates.judge import judge
from shallowrs.gates.suite import check_gates
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.kinds import gates_for, pipeline_for, settled
from shallowrs.pipelines.memory import freed_memory_returned
from shallowrs.pipelines.plan import Plan, find_inputs, make_plan
from shallowrs.pipelines.steps import run_step, step
from shallowrs.specs.base import JobSpec, sources_in
from shallowrs.specs.loading import SpecFile
from shallowrs.store import versions
from shallowrs.store.digests import code_version
from shallowrs.store.failures import Failure, clear_failure, note_failure
from shallowrs.store.files import now
from shallowrs.store.portable import Portable, keep_full_paths
from shallowrs.store.record import REPORT, STORE, THUMBNAIL, Record
from shallowrs.store.workspace import Workspace

_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "zarr", "dask", "numba", "rasterio", "pyproj", "pvlib", "pymoo")
_PLATFORM_LIBRARIES = ("intake", "pydantic", "prefect", "great_expectations")


@dataclass(frozen=True)
class Outcome:
    status: Literal["published", "unchanged", "rejected"]
    record: Record
    is_new: bool  # made by this run
    replaced: Sequence[str] = ()  # the damage of a stored copy, whose place this one took


def run_job(file: SpecFile[JobSpec], workspace: Workspace, flow_run: str | None = None) -> Outcome:
    """Take a spec down the road. A failure is also noted in the workspace, until a run of its name succeeds."""
    try:
        with freed_memory_returned():
            outcome = _travel(file, workspace, flow_run)
    except Exception as error:
        note_failure(workspace, Failure(file.spec.name, file.spec.kind, now(), explain(error), flow_run))
        vars(error)["flow_run"] = flow_run  # for a delivery's record to link to
        raise
    finally:  # also after a failure, as products that this one builds on may have been published
        keep_stac_current(workspace)
    clear_failure(workspace, file.spec.name)
    return outcome


def run_on_worker(file: SpecFile[JobSpec], workspace: Workspace, flow_run: str | None = None) -> Outcome:
    import dask

    # On a worker Dask would hand the job's chunks back to the cluster, whose threads are all waiting like this one.
    # The setting is the process's, and another job may be running beside this one, so it is never put back.
    dask.config.set(scheduler="threads")
    return run_job(file, workspace, flow_run)


def _travel(file: SpecFile[JobSpec], workspace: Workspace, flow_run: str | None) -> Outcome:
    if not versions.version_folders(workspace, file.spec.name):  # then it is new, whatever its inputs' digests
        judge.summon()
    file = settled(file, workspace)
    plan = run_step("Find the inputs", lambda: make_plan(file, workspace))
    with versions.staging(workspace, plan.spec.name, plan.version) as folder:
        earlier, harm = versions.find_version(workspace, plan.spec.name, plan.version)
        if earlier:
            reaffirm(workspace, earlier)
            return Outcome("rejected" if earlier.status == "rejected" else "unchanged", earlier, is_new=False)

        def run_child(spec: JobSpec) -> Record:
            origin = replace(file.origin, lines={})
            return _travel(SpecFile(spec, origin), workspace, flow_run).record

        judge.summon()
        plan.check_inputs_whole()
        run = Run(plan.finder, folder, plan.spec.output.zarr_format, run_child)
        findings = pipeline_for(plan.spec).make_product(plan.spec, run)
        metrics = {name: _plain(value) for name, value in findings.metrics.items()}
        gates = run_step("Check the gates", lambda: check_gates(plan.gates, metrics, findings.diagnoses))
        record = replace(_record(plan, run, findings, metrics, gates), flow_run=flow_run)
        portable, in_full = Portable.of(workspace, record), record
        record = portable(record)
        _write_report(folder, record, portable(findings))
        plan.check_inputs_unchanged()
        _seal(folder, record)
        keep_full_paths(workspace, in_full)
        run_step("Publish" if record.status == "published" else "Set aside", lambda: publish(workspace, folder, record))
    if record.version in versions.Standing.of(workspace, record.name).withdrawn:  # and was pruned since
        return Outcome("unchanged", record, is_new=True, replaced=harm)
    return Outcome("published" if record.status == "published" else "rejected", record, is_new=True, replaced=harm)


def check_job(file: SpecFile[JobSpec], workspace: Workspace) -> dict[str, list[str]]:
    """Open every input without computing or writing anything. Returns what was assumed of each."""
    gates_for(file)
    run = Run(find_inputs(file, workspace), Path(), file.spec.output.zarr_format, _refuse_child)
    for _, source in sources_in(file.spec):
        run.load(source)
    pipeline_for(file.spec).check_inputs(file.spec, run)
    return run.assumptions


def _refuse_child(spec: JobSpec) -> Record:
    raise RuntimeError("checking a spec makes no product")


def _plain(metric: Any) -> Any:
    """As JSON has it: no NumPy scalar, and null for NaN."""
    metric = metric.item() if hasattr(metric, "item") else metric
    return None if isinstance(metric, float) and not math.isfinite(metric) else metric


def _record(plan: Plan, run: Run, findings: Findings, metrics: dict[str, Any], gates: list[GateResult]) -> Record:
    from shallowrs.store.georeference import bounds_in_degrees

    if run.stored is None and not any(gate.rejects for gate in gates):  # the spec has lifted the gate that says why
        why = " ".join(findings.diagnoses.values()) or "See the report."
        gates = [*gates, GateResult("computed", 0, False, "error", 1, None, f"Nothing could be computed. {why}")]
    bounds = findings.bounds or (None if run.stored is None else bounds_in_degrees(run.stored))
    datums = (array.attrs.get("vertical_datum") for array in ({} if run.stored is None else run.stored).values())
    return Record(
        name=plan.spec.name,
        version=plan.version,
        kind=plan.spec.kind,
        status="rejected" if any(gate.rejects for gate in gates) else "published",
        created=now(),
        description=plan.spec.description,
        code_version=code_version(),
        spec=plan.resolved,
        inputs=[replace(item, assumptions=run.assumptions.get(item.path, [])) for item in plan.inputs] + run.derived,
        libraries=dict(_library_versions()),
        metrics=metrics,
        gates=gates,
        has_store=run.stored is not None,
        notes=list(findings.notes),
        verdict=findings.verdict,
        sensor=findings.sensor,
        time=findings.time,
        bounds=[float(edge) for edge in bounds] if bounds else None,
        vertical_datum=next(filter(None, datums), None),
    )


@functools.cache
def _library_versions() -> dict[str, str]:
    installed = {name: metadata.version(name) for name in (*_LIBRARIES, *_PLATFORM_LIBRARIES)}
    return {"python": platform.python_version()} | installed


@step("Write the report")
def _write_report(folder: Path, record: Record, findings: Findings) -> None:
    from shallowrs.reports.page import report_page

    (folder / REPORT).write_bytes(report_page(record, findings.sections).encode(errors="replace"))
    if findings.thumbnail:
        (folder / THUMBNAIL).write_bytes(findings.thumbnail)


@step("Seal the version")
def _seal(folder: Path, record: Record) -> None:
    from shallowrs.store.dataset import add_attributes

    if record.has_store:
        add_attributes(folder / STORE, record.attributes())
    versions.finish(folder, record)

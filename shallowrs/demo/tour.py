"""Every kind of job, on simulated inputs, through Prefect."""

from __future__ import annotations

from pathlib import Path

from shallowrs.dashboard.site import write_site
from shallowrs.demo import bathymetry, calibration, composite, matchup
from shallowrs.demo.workspace import init_workspace
from shallowrs.orchestration.runner import RunResult, carry_out, result_of
from shallowrs.orchestration.server import prefect_session
from shallowrs.pipelines.steps import run_step
from shallowrs.specs.file import load_job


def run_demo(directory: Path) -> tuple[list[RunResult], Path]:
    """Returns how each job ended, and the dashboard's first page."""
    workspace = init_workspace(directory, folders=())
    kinds = (calibration, matchup, bathymetry, composite)
    specs = run_step("Simulate the inputs", lambda: [spec for kind in kinds for spec in kind.prepare(workspace.root)])
    with prefect_session(workspace, wanted=True):
        results = [result_of(carry_out(load_job(spec), workspace, as_flow=True), workspace) for spec in specs]
    return results, write_site(workspace, workspace.root / "dashboard")

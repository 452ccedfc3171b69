"""Commands that make a workspace and its products."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from shallowrs.cli.options import JsonOption, PrefectOption, SchedulerOption, WorkspaceOption

if TYPE_CHECKING:
    from shallowrs.gates.gate import GateResult
    from shallowrs.orchestration.runner import RunResult

SpecArgument = Annotated[Path, typer.Argument(help="A YAML spec.", show_default=False)]
GATE_FAILED = 3


def run(
    spec: SpecArgument,
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
    prefect: PrefectOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run a spec, and publish its product if the gates pass.

    Exit 0: published or up to date. 2: bad spec or input. 3: a gate failed. 1: anything else.
    """
    from shallowrs.cli.terminal import progress, say_json
    from shallowrs.orchestration import runner

    with progress():
        result = runner.run(spec, workspace, prefect=prefect, scheduler=scheduler)
    say_json(result.as_json()) if json else _summarise(result)
    raise typer.Exit(GATE_FAILED if result.status == "rejected" else 0)


def validate(spec: SpecArgument, workspace: WorkspaceOption = None) -> None:
    """Check a spec, and that its inputs open."""
    from shallowrs.cli.terminal import say
    from shallowrs.orchestration.inbox.ingest import check_ingest
    from shallowrs.pipelines.road import check_job
    from shallowrs.specs.file import load_spec
    from shallowrs.store.workspace import Workspace

    file = load_spec(spec)
    if file.spec.kind == "ingest":
        matching = check_ingest(file, Workspace.find(workspace, spec))
        say("ok", f"{spec} is a valid ingest spec, and its source holds {matching} matching deliveries.")
        return
    assumed = check_job(file, Workspace.find(workspace, spec))
    say("ok", f"{spec} is a valid {file.spec.kind} spec, and its inputs open.")
    for path, assumptions in assumed.items():
        for assumption in assumptions:
            say(f"  {Path(path).name}: {assumption}")


def init(directory: Annotated[Path, typer.Argument(help="The folder to make a workspace of.")] = Path()) -> None:
    """Make a workspace with commented examples.

    Files that are there already are kept."""
    from shallowrs.cli.terminal import say
    from shallowrs.demo.workspace import init_workspace

    workspace = init_workspace(directory)
    say(f"{workspace.root} is a workspace. Edit an example in {workspace.flows}, then `shallowrs run` it.")


def demo(
    workspace: Annotated[Path, typer.Option("--workspace", "-w", metavar="DIR", help="Where to work.")] = Path("demo"),
) -> None:
    """Run calibration, matchup, bathymetry and a composite on simulated inputs, through Prefect."""
    from shallowrs.cli.terminal import progress, say, say_table
    from shallowrs.demo.tour import run_demo

    with progress():
        results, dashboard = run_demo(workspace)
    say_table(("", "Product", "Report"), [(result.status, result.name, result.report) for result in results])
    say(f"\nAll inputs were simulated. The specs are in {workspace / 'flows'}.")
    say(f"Open the dashboard: {dashboard.as_uri()}")
    raise typer.Exit(GATE_FAILED if any(result.status == "rejected" for result in results) else 0)


def say_gates(gates: Sequence[GateResult]) -> None:
    from shallowrs.cli.terminal import say, say_table
    from shallowrs.reports.blocks import shown

    say_table((), [(gate.verdict, gate.name, shown(gate.observed), gate.wanted) for gate in gates], indent=2)
    for gate in gates:
        if not gate.passed:
            say(gate.verdict, f"{gate.name}: {gate.message}")


def _summarise(result: RunResult) -> None:
    from shallowrs.cli.terminal import say
    from shallowrs.gates.gate import worth_telling

    say(result.status, f"{result.name}@{result.version}")
    say_gates(worth_telling(result.gates, result.product is not None))
    for note in result.notes:
        say(f"note: {note}")
    if result.product:
        say(f"product: {result.product}")
    say(f"report:  {result.report}")

"""`shallowrs search`: the scenes that a spec's search would use."""

from __future__ import annotations

from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer

from shallowrs.cli.jobs import SpecArgument
from shallowrs.cli.options import JsonOption, WorkspaceOption

if TYPE_CHECKING:
    from shallowrs.catalog.stac import Candidate

AgainOption = Annotated[bool, typer.Option("--again", help="Forget what an earlier run took, and ask anew.")]


def search(
    spec: SpecArgument, workspace: WorkspaceOption = None, json: JsonOption = False, again: AgainOption = False
) -> None:
    """List the scenes that a spec's search would use, from the best."""
    from shallowrs.catalog.stac import Archive
    from shallowrs.cli.terminal import progress, say, say_json, say_table
    from shallowrs.pipelines.steps import run_step
    from shallowrs.specs.file import load_spec
    from shallowrs.store.workspace import Workspace

    file = load_spec(spec)
    if getattr(file.spec, "search", None) is None:
        raise file.error((), "has no `search`", "Give a composite, change or ingest spec that has one")
    home, kind = Workspace.find(workspace, spec).create(), file.spec.kind
    parts = [file.spec.composite_of(name) for name in file.spec.periods] if kind == "change" else [file.spec]
    found: list[Candidate] = []
    for part in parts:
        archive = Archive(part.search, part.area, file.origin, home)
        if again:
            archive.forget()
        with progress():
            found += archive.recorded() or run_step("Search", partial(archive.find, every=kind == "ingest"))
    if json:
        say_json({"scenes": [_as_json(candidate) for candidate in found]})
    elif found:
        say_table(("", "Overpass", "Covers", "Cloud", "Glint", "Sun zenith", "Items"), [_row(each) for each in found])
        for candidate in (candidate for candidate in found if candidate.fault):
            say("warning", f"{candidate.name}: {candidate.fault}")
        say(f"{sum(candidate.is_taken for candidate in found)} of {len(found)} would be used.")
    else:
        say("The search finds no item. Check its period, and that `area` has longitude before latitude.")


def _as_json(candidate: Candidate) -> dict[str, Any]:
    look = asdict(candidate.look) if candidate.look else {}
    about = {"name": candidate.name, "time": candidate.time or None, "items": candidate.items}
    return about | look | {"used": candidate.is_taken, "why_not": candidate.fault or candidate.passed_over or None}


def _row(candidate: Candidate) -> list[str]:
    look, figures = candidate.look, ["-"] * 4
    if look:
        glint = "-" if look.glint is None else f"{look.glint:.3f}"
        figures = [f"{look.coverage:.0f}%", f"{look.cloud:.0f}%", glint, f"{look.sun_zenith:.0f}°"]
    return ["use" if candidate.is_taken else "", candidate.name, *figures, " ".join(candidate.items)]

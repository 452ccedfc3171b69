"""Before a composite's version is named: its search becomes scenes, and what cannot even be digested is left out."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from shallowrs.catalog.sources import Finder
from shallowrs.catalog.stac import Archive, Candidate
from shallowrs.errors import InputError, explain
from shallowrs.pipelines.kinds import gates_for
from shallowrs.pipelines.plan import find_inputs
from shallowrs.pipelines.steps import run_step
from shallowrs.specs.composite import CompositeScene, CompositeSpec, Settled, joined_name
from shallowrs.specs.loading import SpecFile
from shallowrs.store.places import folders_in
from shallowrs.store.versions import Standing
from shallowrs.store.workspace import Workspace


def settle(file: SpecFile[CompositeSpec], workspace: Workspace) -> SpecFile[CompositeSpec]:
    gates_for(file)  # mistakes in the spec show before anything is fetched
    spec, finder = file.spec, find_inputs(file, workspace)
    scenes, fields, left_out = [], [], {}
    for number, scene in enumerate(spec.scenes):
        if fault := _fault_of(scene, finder):
            left_out[f"scenes[{number}]"] = fault
        else:
            scenes.append(scene)
            fields.append(f"scenes.{number}")
    found: dict[int, Candidate] = {}
    candidates: list[Candidate] = []
    changes: dict[str, Any] = {}
    if spec.search and spec.area:
        archive = Archive(spec.search, spec.area, file.origin, workspace)
        candidates = run_step("Search for scenes", archive.gather)
        for candidate in (candidate for candidate in candidates if candidate.is_taken):
            found[len(scenes)] = candidate
            scenes.append(CompositeScene.model_validate({"path": str(archive.folder_of(candidate))}))
            fields.append("search")
        left_out |= {candidate.name: candidate.fault for candidate in candidates if candidate.fault}
        items = tuple(sorted(item for candidate in found.values() for item in candidate.items))
        changes["search"] = spec.search.model_copy(update={"items": items or spec.search.items})
    passed_over = tuple(candidate for candidate in candidates if candidate.passed_over)
    settled = Settled(tuple(fields), found, left_out, passed_over, _withdrawn(spec.name, workspace))
    return replace(file, spec=spec.settling(settled, scenes=tuple(scenes), **changes))


def _fault_of(scene: CompositeScene, finder: Finder) -> str | None:
    try:
        for file in finder.locate(scene).files:
            file.open("rb").close()
    except (InputError, PermissionError) as error:
        return explain(error)
    return None


def _withdrawn(composite: str, workspace: Workspace) -> tuple[str, ...]:
    """Withdrawing a scene's product takes the scene out of the next version."""
    start = joined_name(composite, "_")[:-1]
    names = sorted(folder.name for folder in folders_in(workspace.products) if folder.name.startswith(start))
    return tuple(f"{name}@{version}" for name in names for version in sorted(Standing.of(workspace, name).withdrawn))

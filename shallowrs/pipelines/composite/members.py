"""Each scene of a composite as a bathymetry product of its own, so that a new scene costs one job."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import xarray as xr

from shallowrs.catalog.stac import Candidate
from shallowrs.catalog.stac.area import bounds_in, centre_of
from shallowrs.errors import InputError, explain
from shallowrs.pipelines.composite.placing import DepthProduct, depth_store
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.kinds import gates_for
from shallowrs.pipelines.road import run_on_worker
from shallowrs.pipelines.steps import run_step, step
from shallowrs.pipelines.tides import Sighting, tides_of
from shallowrs.specs.base import JobSpec
from shallowrs.specs.bathymetry import BathymetrySpec
from shallowrs.specs.composite import CompositeScene, CompositeSpec, joined_name
from shallowrs.specs.loading import SpecFile
from shallowrs.specs.sources import SceneSource
from shallowrs.specs.tide import NO_DATUM, UNNAMED_DATUM, Tide
from shallowrs.store.failures import clear_failure
from shallowrs.store.record import STORE, InputRecord
from shallowrs.store.versions import Standing, folder_of


@dataclass(frozen=True)
class Member:
    """A scene on its way into the composite."""

    name: str
    sighting: Sighting | None = None
    source: SceneSource | None = None  # if its product is still to be made
    product: DepthProduct | None = None
    tide_m: float | None = None  # above the composite's datum
    found: Candidate | None = None
    fault: str = ""  # why it is left out


@step("Open the scenes")
def open_members(spec: CompositeSpec, run: Run) -> list[Member]:
    """With their tides. A scene that cannot be read is kept, with its fault; one with no tide is an error."""
    members: list[Member] = []
    first_with: dict[str, str] = {}
    for index, scene in enumerate(spec.scenes):
        member = _open(scene, spec.settled.fields[index] if spec.settled.fields else f"scenes.{index}", spec, run)
        taken = {other.name for other in members}
        name = next(name for n in range(1, 1002) if (name := member.name + f"-{n}" * (n > 1)) not in taken)
        if not member.fault and (twin := first_with.setdefault(_identity(scene, run), name)) != name:
            member = replace(member, fault=f"It is the same as {twin}.")
        members.append(replace(member, name=name, found=spec.settled.found.get(index)))
    members = _with_tides(members, spec.tide, run)
    return members + [Member(name, fault=fault) for name, fault in spec.settled.left_out.items()]


def _identity(scene: CompositeScene, run: Run) -> str:
    found = run.finder.locate(scene)
    return f"{found.digest(run.finder.workspace)} {found.source.model_dump(include={'crop', 'variable'})}"


def _open(scene: CompositeScene, field: str, spec: CompositeSpec, run: Run) -> Member:
    found = run.finder.locate(scene)
    name = (found.entry or found.path.stem).partition("@")[0]
    try:
        if store := depth_store(found):
            product = DepthProduct.at(store)
            run.assumptions.pop(str(found.path), None)  # a check of the spec has opened it as an image
            time = None if (product.time or "").endswith("T00:00:00Z") else product.time  # only its day is known
            sighting = replace(Sighting.of(product.grid.blank(), field), time=scene.time or time)
            return Member(product.key.partition("@")[0], sighting, product=product, tide_m=scene.tide_m)
        image: xr.DataArray = run.load(scene)
    except InputError as error:
        return Member(name, fault=explain(error))
    options = scene.model_dump(exclude_unset=True, exclude={"tide_m"})
    sighting = Sighting.of(image, field)
    if spec.area and image.rio.crs and field != "search" and "crop" not in found.source.options():
        options["crop"] = bounds_in(spec.area, image.rio.crs)
        sighting = replace(sighting, place=centre_of(spec.area))
    if time := image.attrs.get("time"):
        name = time[: 16 if sighting.time else 10].replace("-", "").replace(":", "")
    return Member(name, sighting, SceneSource(**options), tide_m=scene.tide_m)


def _with_tides(members: list[Member], tide: Tide | None, run: Run) -> list[Member]:
    """A product that has a datum keeps it, and so does one that was tuned to soundings."""
    wanting = {
        member.name: member.sighting
        for member in members
        if member.sighting and not member.fault and member.tide_m is None and not has_own_datum(member)
    }
    if not tide or not wanting:
        return members
    heights = dict(zip(wanting, tides_of(tide, list(wanting.values()), run), strict=True))
    return [replace(member, tide_m=heights.get(member.name, member.tide_m)) for member in members]


def has_own_datum(member: Member) -> bool:
    return member.product is not None and (member.product.datum != NO_DATUM or member.product.is_tuned)


def datum_of(member: Member, tide: Tide | None) -> str:
    if member.tide_m is not None:
        return tide.datum_name if tide else UNNAMED_DATUM
    return member.product.datum if member.product else NO_DATUM


def job_of(member: Member, spec: CompositeSpec) -> BathymetrySpec:
    """The tide is given as a number, so that a gauge's record can grow without every scene being made again."""
    assert member.source is not None
    tide = None if member.tide_m is None else {"level_m": member.tide_m, "datum": datum_of(member, spec.tide)}
    own = {"name": joined_name(spec.name, member.name), "scene": member.source, "tide": tide, "gates": spec.scene_gates}
    shared = {field: getattr(spec, field) for field in ("areas", "parameters", "bottom", "output")}
    about = {"kind": "bathymetry", "description": f"A scene of the composite {spec.name}."}
    return BathymetrySpec.model_validate(about | own | shared)


def check_scene_gates(spec: CompositeSpec, run: Run) -> None:
    job = job_of(Member("scene", source=SceneSource.model_validate({"path": "."})), spec)
    try:
        gates_for(SpecFile(job, run.finder.origin))
    except InputError as error:
        raise run.error("scene_gates", error.cause.removeprefix("gates."), error.fix) from None


def with_products(members: Sequence[Member], spec: CompositeSpec, run: Run) -> list[Member]:
    jobs = {member.name: job_of(member, spec) for member in members if member.source and not member.fault}
    if spec.scheduler and jobs:
        run_step("Map the scenes on the workers", lambda: _side_by_side(list(jobs.values()), run))
    return [_made(member, jobs[member.name], run) if member.name in jobs else member for member in members]


def _made(member: Member, job: BathymetrySpec, run: Run) -> Member:
    try:
        made = run_step(f"Map the scene {member.name}", lambda: derived(job, f"scene {member.name}", run))
    except InputError as error:
        made = explain(error)
    return replace(member, fault=made) if isinstance(made, str) else replace(member, product=made)


def derived(job: JobSpec, role: str, run: Run) -> DepthProduct | str:
    """The product of a job that this one is built on, or why that is not to be used."""
    record, workspace = run.run_child(job), run.finder.workspace
    key = f"{record.name}@{record.version}"
    if record.status == "rejected":
        return f"{key} was rejected. {' '.join(record.reasons)}"
    if withdrawal := Standing.of(workspace, record.name).withdrawn.get(record.version):
        return f"{key} was withdrawn: {withdrawal['reason']}"
    store = folder_of(workspace, record) / STORE
    run.derived.append(InputRecord(role, str(store), record.version, key))
    return DepthProduct.at(store)


def _side_by_side(jobs: Sequence[BathymetrySpec], run: Run) -> None:
    """Each job whole on a worker. Afterwards each is found to be made, or is tried here, where its error is seen."""
    from distributed import default_client, wait

    origin, workspace = replace(run.finder.origin, lines={}), run.finder.workspace
    with suppress(ValueError):  # there is no client: this job is itself on a worker
        wait([default_client().submit(run_on_worker, SpecFile(job, origin), workspace, pure=False) for job in jobs])
    for job in jobs:
        clear_failure(workspace, job.name)

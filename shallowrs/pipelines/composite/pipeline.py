"""From scenes to one map: a product of each, their shifts and scales, a vote in every pixel, and a grade."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import dask
import numpy as np
import xarray as xr

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.bottom import BottomTypes, refine_types
from shallowrs.catalog.stac import Archive
from shallowrs.pipelines.bathymetry.chunks import counts, overview_of
from shallowrs.pipelines.bathymetry.grades import mistakes, truth_metrics, truth_notes
from shallowrs.pipelines.bathymetry.product import class_table
from shallowrs.pipelines.composite import findings
from shallowrs.pipelines.composite.aligning import aligned
from shallowrs.pipelines.composite.fusing import Fusion, lazy_fusion
from shallowrs.pipelines.composite.grid import grid_for
from shallowrs.pipelines.composite.members import Member, check_scene_gates, datum_of, open_members, with_products
from shallowrs.pipelines.composite.placing import Placed
from shallowrs.pipelines.composite.product import Layers, maps, scene_table, type_map
from shallowrs.pipelines.composite.settling import settle
from shallowrs.pipelines.composite.tuning import Water, tuned
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.measured import blaming, grade, open_measured
from shallowrs.pipelines.steps import step
from shallowrs.reports import bathymetry as depth_report
from shallowrs.reports import composite as report
from shallowrs.reports import tuning as tuning_report
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.reports.graticule import Place
from shallowrs.specs.base import sources_in
from shallowrs.specs.composite import CompositeSpec
from shallowrs.specs.tide import MEAN_WATER_LEVEL, NO_DATUM
from shallowrs.store.dataset import open_store

__all__ = ["check_inputs", "make_product", "settle"]


def make_product(spec: CompositeSpec, run: Run) -> Findings:
    members = _opened(spec, run)
    members = _on_one_map(with_products(members, spec, run))
    used = [member for member in members if not member.fault]
    left_out = {member.name: member.fault for member in members if member.fault}
    about = Findings(findings.counted(members), findings.why_too_few(members, spec), findings.left_out_notes(members))
    if not used:
        return replace(about, sections=[report.choice([], left_out, spec.settled.passed_over)])

    datum, scenes = _common_datum(used, spec, run), _placed(used, spec, run)
    grid, wavelengths = scenes[0].grid, scenes[0].product.wavelengths
    measured = open_measured(spec.tuning, spec.seatruth, grid.blank(), grid.pixel_size_m, run)
    scenes = aligned(scenes, spec.max_shift_m, spec.grid.position, wavelengths)
    tide_m, reach_m = max(scene.tide_m for scene in scenes), max(scene.witness.reach_m for scene in scenes)

    *fused, tally = lazy_fusion(Fusion(tuple(scenes), wavelengths))
    layers, bands = Layers(*fused), Bands.of(wavelengths)
    tuning, datum_notes = None, measured.notes(datum, findings.datum_note(datum))
    if spec.tuning and measured.soundings:
        with blaming("tuning.soundings", run):
            water = Water(grid.pixel_size_m, reach_m, tide_m)
            layers, tuning = tuned(layers, measured.soundings, bands, water, spec.tuning)
        datum, reach_m = measured.datum(datum), tuning.tuning.reach_m - tide_m
    product, tally = run.write_and_compute(
        maps(layers, grid, wavelengths, datum, tide_m, reach_m), tally, "Fuse the scenes"
    )
    types = find_bottom_types(product, scenes[0], bands)
    product = run.write(type_map(product, types, bands, grid), "Map the bottom types")
    overview, scene_count, by_count = survey(product, len(types.names), len(scenes))
    rows = findings.scene_rows(used, scenes, tally)
    tables = class_table(types, overview.type_counts[1:] * grid.pixel_size_m**2).merge(scene_table(rows))
    run.write(tables, "Write the tables")

    score = None if measured.truth is None else grade(product, measured.truth, tide_m, run)
    own = findings.metrics(rows, by_count, grid.pixel_size_m, reach_m, registering=spec.max_shift_m > 0)
    sections = step("Draw the pictures")(report.sections)(overview, scene_count, bands, types, score, datum)
    if tuning:
        sections.insert(1, tuning_report.section(tuning.tuning, tuning.curve, overview, None, grid.pixel_size_m))
    metrics = {**about.metrics, **own, **(tuning.metrics if tuning else {}), **(truth_metrics(score) if score else {})}
    return Findings(
        metrics=metrics,
        verdict=findings.verdict(rows, datum, metrics, score),
        diagnoses={**about.diagnoses, **mistakes(score, spec.tuning)},
        notes=[*datum_notes, *about.notes, *(truth_notes(score) if score else [])],
        sections=[sections[0], report.choice(rows, left_out, spec.settled.passed_over), *sections[1:]],
        thumbnail=depth_report.thumbnail(overview),
        sensor=", ".join(sorted({row.sensor for row in rows} - {""})) or None,
        time=min((row.time for row in rows if row.time), default=None),
    )


def check_inputs(spec: CompositeSpec, run: Run) -> None:
    _opened(spec, run)
    if spec.search and spec.area:
        Archive(spec.search, spec.area, run.finder.origin, run.finder.workspace).check()


def _opened(spec: CompositeSpec, run: Run) -> list[Member]:
    """What is wrong with the spec shows here: it is blamed on no scene, and waits for no scene's job."""
    check_scene_gates(spec, run)
    members = open_members(spec, run)
    _common_datum([member for member in members if not member.fault], spec, run)
    for at, source in sources_in(spec):
        if at[0] not in ("scenes", "tide"):
            run.load(source)
    return members


def _common_datum(members: Sequence[Member], spec: CompositeSpec, run: Run) -> str:
    datums = {datum_of(member, spec.tide): member.name for member in members}
    if len(datums) > 1:
        (one, first), (other, second) = list(datums.items())[:2]
        cause = f"the datum of {first} is '{one}', but that of {second} is '{other}'"
        raise run.error("scenes", cause, "Give every scene the same `tide`, or its own `tide_m`")
    datum = next(iter(datums), NO_DATUM)
    return MEAN_WATER_LEVEL if datum == NO_DATUM else datum


def _on_one_map(members: Sequence[Member]) -> list[Member]:
    """Scenes that name no CRS can be fused with each other, but not with those that do."""
    if not any(member.product and member.product.grid.crs for member in members if not member.fault):
        return list(members)
    return [
        replace(member, fault="It is not on a map, as the others are.")
        if member.product and not member.product.grid.crs
        else member
        for member in members
    ]


def _placed(members: Sequence[Member], spec: CompositeSpec, run: Run) -> list[Placed]:
    products = [(member.product, member.tide_m) for member in members if member.product]
    with blaming("grid", run):
        grid = grid_for(products[0][0].grid, spec.area, spec.grid)
    return [Placed(product, grid, product.tide_m if tide_m is None else tide_m) for product, tide_m in products]


@step("Find the bottom types")
def find_bottom_types(product: xr.Dataset, first: Placed, bands: Bands) -> BottomTypes:
    """From the first scene's: kept if they are the spec's references, else fitted anew to the fused bottom."""
    table = open_store(first.product.store)
    types = BottomTypes(tuple(map(str, table["bottom_class_name"].values)), table["bottom_class_reflectance"].values)
    sample = overview_of(product["bottom_reflectance"].data).compute()
    sample = sample[:, np.isfinite(sample[bands.green])]
    is_named = not all(name.startswith("type ") for name in types.names)
    return types if is_named or not sample.size else refine_types(sample, types, bands)


@step("Survey the product")
def survey(product: xr.Dataset, types: int, scenes: int) -> tuple[Overview, np.ndarray, np.ndarray]:
    """Small pictures and exact counts; then the same two of `scene_count`."""
    names = ("depth", "depth_uncertainty", "flags", "bottom_type", "bottom_reflectance", "scene_count")
    *pictures, scene_count = (overview_of(product[name].data) for name in names)
    lengths = {"flags": 2 * max(Flag), "bottom_type": types + 1, "scene_count": scenes + 1}
    *tallies, by_count = (counts(product[name].data, length) for name, length in lengths.items())
    lazy: list[Any] = [*pictures, *tallies, Place.of(product)]
    overview = Overview((product.sizes["y"], product.sizes["x"]), np.empty(0), *lazy)
    return dask.compute(overview, scene_count, by_count)

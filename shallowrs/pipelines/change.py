"""From two depth maps to their difference: register and level them, subtract, and say where that is significant."""

from __future__ import annotations

from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shallowrs.bathymetry.arrays import Integers
from shallowrs.bathymetry.flags import ABOUT_FLAGS
from shallowrs.composite.change import Repeatability
from shallowrs.composite.scales import LEAST_COMMON, fit_scale
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.chunks import overview_of
from shallowrs.pipelines.bathymetry.product import GRID
from shallowrs.pipelines.composite import pipeline as composite
from shallowrs.pipelines.composite.aligning import CommonGround, common_ground, registered
from shallowrs.pipelines.composite.fusing import lazy_layers
from shallowrs.pipelines.composite.grid import grid_for, lattice
from shallowrs.pipelines.composite.members import derived
from shallowrs.pipelines.composite.placing import DepthProduct, Placed, depth_store
from shallowrs.pipelines.composite.product import on_grid
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.measured import blaming
from shallowrs.pipelines.steps import step
from shallowrs.reports import change as report
from shallowrs.reports.graticule import Place
from shallowrs.specs.change import ChangeSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.specs.tide import MEAN_WATER_LEVEL, NO_DATUM
from shallowrs.store.workspace import Workspace

EPOCHS = ("before", "after")


@dataclass(frozen=True)
class Difference:
    before: Placed
    after: Placed
    repeatability: Repeatability
    sigmas: float  # beyond which a change is significant

    def __call__(self, rows: Integers, columns: Integers) -> list[NDArray[Any]]:
        """The four layers where the rows and columns cross; then counts of pixels, and sums of their change."""
        before, after = (placed.view(*lattice(rows, columns)) for placed in (self.before, self.after))
        change, sigma = after.depth - before.depth, self.repeatability.uncertainty(before, after)
        shallower, deeper = change < -self.sigmas * sigma, change > self.sigmas * sigma
        layers = (change, sigma, deeper.astype(np.int8) - shallower, before.flags | after.flags)
        sums = [np.isfinite(change), shallower, deeper, -change[shallower], change[deeper]]
        totals = np.array([part.sum(dtype=float) for part in sums])
        return [*(layer.reshape(len(rows), len(columns)) for layer in layers), totals[:, None, None]]


def settle(file: SpecFile[ChangeSpec], workspace: Workspace) -> SpecFile[ChangeSpec]:
    """The version rests on the scenes that each period's search finds."""
    found: list[str] = []
    for name in file.spec.periods:
        spec = composite.settle(SpecFile(file.spec.composite_of(name), file.origin), workspace).spec
        found += [name, *(candidate.key for candidate in spec.settled.found.values()), *spec.outside_versions()]
    return replace(file, spec=file.spec.settling(found))


def make_product(spec: ChangeSpec, run: Run) -> Findings:
    products = {name: _given(spec, name, run) for name in EPOCHS if name not in spec.periods}
    for name in spec.periods:
        made = derived(spec.composite_of(name), name, run)
        if isinstance(made, str):
            return Findings({"compared_pixels": 0}, {"compared_pixels": made})
        products[name] = made
    pair = _placed(products["before"], products["after"], spec, run)
    ground = common_ground(pair)
    before, after = registered(pair, ground, spec.max_shift_m, "first")
    after, repeatability = levelled(before, after, ground) if spec.level else (after, Repeatability())

    difference = Difference(before, after, repeatability, NormalDist().inv_cdf((1 + spec.confidence) / 2))
    examples = [np.empty((0, 0), dtype) for dtype in (np.float32, np.float32, np.int8, np.uint16)]
    *layers, sums = lazy_layers(difference, before.grid.shape, [*examples, np.empty((5, 1, 1))])
    summary: Any = ([overview_of(layer) for layer in layers], sums.sum(axis=(1, 2)))
    product = on_grid(before.grid, _variables(layers, before.product.datum, spec.confidence))
    _, (pictures, totals) = run.write_and_compute(product, summary, "Subtract the depths")
    change, uncertainty, significant, flags = pictures
    metrics = _metrics(totals, after, spec)
    return Findings(
        metrics=metrics,
        verdict=_verdict(metrics, before, after, spec),
        notes=_notes(before, after, spec),
        sections=step("Draw the pictures")(report.sections)(
            change, uncertainty, significant, flags, Place.of(product), metrics
        ),
        thumbnail=report.thumbnail(change, significant, flags),
        time=after.product.time,
    )


def check_inputs(spec: ChangeSpec, run: Run) -> None:
    products = [_given(spec, name, run) for name in EPOCHS if name not in spec.periods]
    if not spec.periods:
        _placed(products[0], products[1], spec, run)
    for name in spec.periods:
        composite.check_inputs(spec.composite_of(name), run)


def _given(spec: ChangeSpec, name: str, run: Run) -> DepthProduct:
    if store := depth_store(run.finder.locate(getattr(spec, name))):
        return DepthProduct.at(store)
    raise run.error(name, "this is not a bathymetry or composite product", "Name the product of such a spec")


def _placed(before: DepthProduct, after: DepthProduct, spec: ChangeSpec, run: Run) -> list[Placed]:
    if not spec.level and (before.datum != after.datum or before.datum in (NO_DATUM, MEAN_WATER_LEVEL)):
        cause = f"the two are not below one fixed datum, but the '{before.datum}' and the '{after.datum}'"
        raise run.error("level", cause, "Make both with the same `tide`, or leave `level` on")
    with blaming("grid", run):
        if (before.grid.crs is None) != (after.grid.crs is None):
            raise InputError("only one of the two products is on a map")
        grid = grid_for(before.grid, spec.area, spec.grid)
    return [Placed(product, grid, product.tide_m) for product in (before, after)]


@step("Level the two")
def levelled(before: Placed, after: Placed, ground: CommonGround) -> tuple[Placed, Repeatability]:
    """`after` on the scale of `before`, and how well the two then agree."""
    old, new = (placed.view(ground.rows, ground.columns) for placed in (before, after))
    if (both := np.isfinite(old.depth + new.depth)).sum() >= LEAST_COMMON:
        after = replace(after, scale=fit_scale(new.depth[both], old.depth[both], np.hypot(old.sigma, new.sigma)[both]))
    return after, Repeatability.of(old, after.view(ground.rows, ground.columns))


def _variables(layers: list[Any], datum: str, confidence: float) -> dict[str, Any]:
    about = {
        "depth_change": {
            "long_name": "depth after less depth before: negative where it is shallower",
            "units": "m",
            "vertical_datum": datum,
            "ancillary_variables": "depth_change_uncertainty significant_change flags",
        },
        "depth_change_uncertainty": {"long_name": "one-sigma uncertainty of the change", "units": "m"},
        "significant_change": {
            "long_name": f"change that is significant at {confidence:.0%}",
            "flag_values": [-1, 0, 1],
            "flag_meanings": "shallower none deeper",
        },
        "flags": ABOUT_FLAGS | {"long_name": "why a pixel has no depth, before or after"},
    }
    return {name: (GRID, layer, about[name]) for name, layer in zip(about, layers, strict=True)}


def _metrics(totals: NDArray[Any], after: Placed, spec: ChangeSpec) -> dict[str, float]:
    compared, shallower, deeper, gained, lost = totals.tolist()
    pixel_m2 = after.grid.pixel_size_m**2
    return {
        "compared_pixels": int(compared),
        "significant_share": (shallower + deeper) / max(compared, 1),
        "shallower_km2": shallower * pixel_m2 / 1e6,
        "deeper_km2": deeper * pixel_m2 / 1e6,
        "shallower_m3": gained * pixel_m2,
        "deeper_m3": lost * pixel_m2,
        "shift_m": float(np.hypot(*after.grid.metres(after.shift.down, after.shift.right))),
        "unregistered_scenes": int(spec.max_shift_m > 0 and not after.shift.found),
        "levelling_offset_m": after.scale.offset_m,
        "levelling_scale": after.scale.factor,
    }


def _verdict(metrics: dict[str, float], before: Placed, after: Placed, spec: ChangeSpec) -> str:
    single = "bathymetry" in (before.product.kind, after.product.kind)
    advice = (
        "In a single image a plume or a shadow passes for change: compare composites"
        if single
        else "Trust patches, not pixels"
    )
    first, second = (" to ".join(placed.product.days) or "an unknown date" for placed in (before, after))
    compared_km2 = metrics["compared_pixels"] * before.grid.pixel_size_m**2 / 1e6
    return (
        f"Between the map of {first} and that of {second}, {metrics['shallower_km2']:,.2f} km² of sea bed became "
        f"shallower and {metrics['deeper_km2']:,.2f} km² deeper by more than the uncertainty; the datum is "
        f"{before.product.datum}. The changed area is {metrics['significant_share']:.0%} of the {compared_km2:,.2f} "
        f"km² that both maps show, where chance alone would mark about {1 - spec.confidence:.0%}. {advice}."
    )


def _notes(before: Placed, after: Placed, spec: ChangeSpec) -> list[str]:
    said = [f"The change is {after.product.key} less {before.product.key}."]
    if spec.level:
        said.append(
            f"The later depths were multiplied by {after.scale.factor:.3f} and moved by {after.scale.offset_m:+.2f} m "
            "to level the two, so a change of the whole bottom alike does not show."
        )
    return said

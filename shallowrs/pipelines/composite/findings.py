"""What a composite has to say: a row for each scene, its metrics and its notes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from shallowrs.bathymetry.accuracy import Score
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.pipelines.bathymetry.grades import validation
from shallowrs.pipelines.composite.grid import lattice
from shallowrs.pipelines.composite.members import Member
from shallowrs.pipelines.composite.placing import Placed
from shallowrs.reports.composite import SceneRow
from shallowrs.specs.composite import CompositeSpec
from shallowrs.specs.tide import MEAN_WATER_LEVEL

THUMBNAIL_SIDE = 200


def scene_rows(members: Sequence[Member], scenes: Sequence[Placed], tally: Floats) -> list[SceneRow]:
    shares, claims, overruled = tally
    grid = scenes[0].grid
    lines = [np.arange(0, length, -(-max(grid.shape) // THUMBNAIL_SIDE)) for length in grid.shape]
    rows = []
    for index, (member, scene) in enumerate(zip(members, scenes, strict=True)):
        east, north = grid.metres(-scene.shift.down, -scene.shift.right)
        view, shape = scene.view(*lattice(*lines)), (len(lines[0]), len(lines[1]))
        rows.append(
            SceneRow(
                name=member.name,
                product=scene.product.key,
                sensor=scene.product.sensor or "",
                time=scene.product.time or "",
                items=" ".join(member.found.items) if member.found else "",
                tide=scene.tide_m,
                shift_east=round(east, 2),
                shift_north=round(north, 2),
                correlation=scene.shift.correlation,
                offset=round(scene.scale.offset_m, 3),
                scale=round(scene.scale.factor, 4),
                weight=round(shares[index] / max(shares.sum(), 1e-9), 4),
                overruled=round(overruled[index] / max(claims[index], 1), 4),
                depth=view.depth.reshape(shape).astype(np.float16),
                flags=view.flags.reshape(shape),
            )
        )
    return rows


def counted(members: Sequence[Member]) -> dict[str, float]:
    used = sum(not member.fault for member in members)
    return {"scenes_used": used, "scenes_left_out": len(members) - used}


def metrics(
    rows: Sequence[SceneRow], by_count: Integers, pixel_size_m: float, reach_m: float, registering: bool
) -> dict[str, float]:
    """`by_count` is the number of pixels with each `scene_count`."""
    mapped = int(by_count[1:].sum())
    return {
        "mapped_area_km2": mapped * pixel_size_m**2 / 1e6,
        "deepest_reliable_depth_m": reach_m,
        "confirmed_share": by_count[2:].sum() / max(mapped, 1),
        "mean_scene_count": by_count @ np.arange(len(by_count)) / max(mapped, 1),
        "largest_shift_m": max(float(np.hypot(row.shift_east, row.shift_north)) for row in rows),
        "unregistered_scenes": len(unregistered(rows)) if registering else 0,
        "scale_spread": float(np.std(np.log([row.scale for row in rows]))),
    }


def unregistered(rows: Sequence[SceneRow]) -> list[str]:
    return [row.name for row in rows if np.isnan(row.correlation)] if len(rows) > 1 else []


def why_too_few(members: Sequence[Member], spec: CompositeSpec) -> dict[str, str]:
    said = [f"{member.name}: {member.fault}" for member in members if member.fault][:5]
    if passed_over := spec.settled.passed_over:
        clearest = min(passed_over, key=lambda candidate: candidate.look.cloud)
        said.append(
            f"The search passed over {len(passed_over)} overpasses, such as {clearest.name}: {clearest.passed_over} "
            "Raise `search.max_cloud` or widen the period; `shallowrs search` lists them."
        )
    elif spec.search and not members:
        said.append("The search found no item. Check its period, and that `area` has longitude before latitude.")
    return {"scenes_used": " ".join(said)} if said else {}


def left_out_notes(members: Sequence[Member]) -> list[str]:
    return [f"The scene {member.name} was left out. {member.fault}" for member in members if member.fault]


def datum_note(datum: str) -> str:
    if datum == MEAN_WATER_LEVEL:
        return "No tide was given: depths are below the mean of the scenes' water levels."
    return f"The vertical datum is: {datum}. Each scene's tide was taken off its depths."


def verdict(rows: Sequence[SceneRow], datum: str, metrics: Mapping[str, float], score: Score | None) -> str:
    days = sorted(row.time[:10] for row in rows if row.time)
    period = f" taken from {days[0]} to {days[-1]}" if len(days) == len(rows) > 1 else ""
    made = (
        f"Depths of {metrics['mapped_area_km2']:,.1f} km² of sea bed, down to about "
        f"{metrics['deepest_reliable_depth_m']:.0f} m, fused from {len(rows)} image{'s' * (len(rows) > 1)}{period}; "
        f"their datum is {datum}. More than one image confirms {metrics['confirmed_share']:.0%} of them."
    )
    return f"{made} {validation(score, metrics)}"

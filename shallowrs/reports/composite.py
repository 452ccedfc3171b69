"""The sections of a composite's report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.bathymetry import Bands
from shallowrs.bathymetry.accuracy import Score
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.bottom import BottomTypes
from shallowrs.reports import bathymetry_maps as maps
from shallowrs.reports.bathymetry import sea_truth
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.reports.blocks import Picture, Section, Table, label
from shallowrs.reports.panels import PAGE_WIDTH, panel_grid

if TYPE_CHECKING:
    from shallowrs.catalog.stac import Candidate

ACROSS, MOST_ROWS = 5, 6  # thumbnails in one picture


@dataclass(frozen=True)
class SceneRow:
    """A scene that was fused. Lengths are in metres; `depth` and `flags` are its thumbnail."""

    name: str
    product: str
    sensor: str
    time: str
    items: str
    tide: float
    shift_east: float
    shift_north: float
    correlation: float
    offset: float
    scale: float
    weight: float
    overruled: float
    depth: Floats
    flags: Integers


def sections(
    overview: Overview, scene_count: Integers, bands: Bands, types: BottomTypes, score: Score | None, datum: str
) -> list[Section]:
    depth = [_depth_map(overview, datum), maps.uncertainty_map(overview), _count_map(overview, scene_count)]
    return [
        Section("Depth", depth),
        *([sea_truth(overview, score)] if score else []),
        Section("Bottom", [maps.bottom_map(overview, bands), maps.type_map(overview, types.names)]),
    ]


def choice(rows: Sequence[SceneRow], left_out: Mapping[str, str], passed_over: Sequence[Candidate]) -> Section:
    blocks: list[Picture | Table] = []
    if rows:
        deepest = maps.upper_limit(np.array([row.depth for row in rows], np.float32))
        sheets = range(0, len(rows), ACROSS * MOST_ROWS)
        blocks += [*(_thumbnails(rows[first : first + ACROSS * MOST_ROWS], deepest) for first in sheets), _table(rows)]
    if left_out:
        blocks.append(Table(["Scene", "Why"], list(left_out.items()), "Left out."))
    if passed_over:
        others = [[each.name, each.passed_over] for each in passed_over]
        blocks.append(Table(["Overpass", "Why"], others, "Found by the search, and not taken."))
    return Section("Scenes", blocks)


def _depth_map(overview: Overview, datum: str) -> Picture:
    depth = overview.depth
    top = min(float(np.nanmin(depth, initial=0)), 0)
    style = {"cmap": maps.DEPTH_COLOURS, "vmin": top, "vmax": maps.upper_limit(depth)}
    figure, _ = maps.over_flags(overview, depth, "depth (m)", maps.flag_key(overview.flags_present), **style)
    return Picture.of(figure, f"Depth, and why the other pixels have none. The datum is: {datum}.")


def _count_map(overview: Overview, scene_count: Integers) -> Picture:
    from matplotlib import colormaps
    from matplotlib.ticker import MaxNLocator

    most = max(int(scene_count.max()), 2)
    style = {"cmap": colormaps["viridis"].resampled(most), "vmin": 0.5, "vmax": most + 0.5}
    figure, _ = maps.over_flags(overview, np.where(scene_count > 0, scene_count, np.nan), "scenes", (), **style)
    figure.axes[-1].yaxis.set_major_locator(MaxNLocator(integer=True))
    return Picture.of(figure, "How many scenes gave each depth. Where it is one, no other confirms it.")


def _thumbnails(rows: Sequence[SceneRow], deepest: float) -> Picture:
    down, (height, width) = -(-len(rows) // ACROSS), rows[0].depth.shape
    tall = float(np.clip(PAGE_WIDTH / ACROSS * height / width, 0.8, 3))
    figure, grid = panel_grid(down * (tall + 0.5), down, ACROSS, left=0.2, bottom=0.05, top=0.55, gaps=(0.12, 0.6))
    for axes in grid.flat:
        axes.set_axis_off()
    shallowest = min(0, *(-row.tide for row in rows))
    for axes, row in zip(grid.flat, rows, strict=False):
        rgb, _ = maps.painted(maps.flag_colours(row.flags), row.depth, maps.DEPTH_COLOURS, shallowest, deepest)
        maps.draw_pixels(axes, rgb)
        shift = np.hypot(row.shift_east, row.shift_north)
        facts = f"tide {row.tide:.2f} m, shift {shift:.1f} m\nweight {row.weight:.0%}"
        axes.set_title(f"{label(row.name[:30])}\n{facts}", fontsize=8)
    return Picture.of(figure, "Each scene's own depths, on the composite's grid and scale.", wide=True)


def _table(rows: Sequence[SceneRow]) -> Table:
    columns = ["Scene", "Sensor", "Tide (m)", "Moved east (m)", "Moved north (m)", "Match", "Scale", "Offset (m)"]
    cells = [
        [
            row.name,
            row.sensor or "-",
            *(
                round(value, 2) + 0
                for value in (row.tide, row.shift_east, row.shift_north, row.correlation, row.scale, row.offset)
            ),
            f"{row.weight:.1%}",
            f"{row.overruled:.1%}",
        ]
        for row in rows
    ]
    caption = (
        "The scenes. Match is the correlation of a scene's bottom with that of the others; weight is its share of the "
        "composite's depths; overruled is the share of its own depths that the others refute, such as plumes."
    )
    return Table([*columns, "Weight", "Overruled"], cells, caption)

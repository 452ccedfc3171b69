"""Pictures of a bathymetry product, drawn from a small overview of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.sampling import overview_step
from shallowrs.reports.blocks import Picture, label, new_figure
from shallowrs.reports.graticule import Place, draw_graticule
from shallowrs.reports.palette import (
    DEPTH_COLOURS,
    RESIDUAL_COLOURS,
    UNCERTAINTY_COLOURS,
    depth_range,
    reason,
    reasons_of,
    type_colours,
    upper_limit,
)
from shallowrs.reports.true_colour import Stretch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FLAG_COLOURS = {flag: reason(str(flag.name).lower()).colour for flag in Flag}
ABOUT_FLAGS = {"flag_masks": list(Flag), "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag)}


@dataclass(frozen=True)
class Overview:
    """Every nth pixel of the scene and of its product, and counts over all of their pixels."""

    shape: tuple[int, int]  # of the whole
    scene: Floats
    depth: Floats
    uncertainty: Floats
    flags: Integers
    bottom_type: Integers
    bottom_reflectance: Floats
    flag_value_counts: Integers  # by value of `flags`
    type_counts: Integers  # by value of `bottom_type`
    place: Place | None = None

    @property
    def step(self) -> int:
        return overview_step(self.shape)

    @property
    def flag_counts(self) -> dict[Flag, int]:
        values = np.arange(len(self.flag_value_counts))
        return {flag: int(self.flag_value_counts[values & flag > 0].sum()) for flag in Flag}


def map_axes(shape: tuple[int, ...], place: Place | None = None) -> tuple[Figure, Axes]:
    """For a picture of that shape, which is an overview of the raster at `place`."""
    figure = new_figure(6.0, float(np.clip(5.2 * shape[0] / shape[1], 2.4, 6.0)))
    axes = figure.add_subplot()
    axes.set(xticks=[], yticks=[])
    if place:
        draw_graticule(axes, place, place.shape[1] / shape[1])
    return figure, axes


def true_colour(visible: Floats, bands: Bands, like: Floats | None = None) -> Floats:
    """(y, x, RGB), stretched for the water as `like` would be, so that two pictures can be compared."""
    stretch = Stretch.of(visible if like is None else like, bands)
    return np.nan_to_num(np.moveaxis(stretch(visible), 0, -1), nan=1.0)


def image(rgb: Floats, caption: str, place: Place | None = None) -> Picture:
    figure, axes = map_axes(rgb.shape, place)
    axes.imshow(rgb)
    return Picture.of(figure, caption)


def flag_colours(flags: Integers, about: Mapping[str, Any] = ABOUT_FLAGS) -> Floats:
    """(y, x, RGB), with white where there is no flag. `about` is the attributes of a product's `flags`."""
    from matplotlib.colors import to_rgb

    colours = np.ones((*flags.shape, 3))
    for mask, name in reversed(reasons_of(about).items()):
        colours[flags & np.uint16(mask) > 0] = to_rgb(reason(name).colour)
    return colours


def layer(overview: Overview, values: Floats, unit: str, **style: Any) -> tuple[Figure, Axes]:
    """Values over the colours of the flags."""
    figure, axes = map_axes(values.shape, overview.place)
    axes.imshow(flag_colours(overview.flags), interpolation="nearest")
    bar = figure.colorbar(axes.imshow(values, interpolation="nearest", **style), label=unit, shrink=0.8)
    if style.get("cmap") == DEPTH_COLOURS:
        bar.ax.invert_yaxis()
    return figure, axes


def add_legend(figure: Figure, names: Sequence[str], colours: Sequence[Any]) -> None:
    from matplotlib.patches import Patch

    patches = [Patch(facecolor=colour, edgecolor="grey") for colour in colours]
    if patches:
        shown = [label(name[:28]) for name in names]
        figure.legend(
            patches,
            shown,
            loc="outside lower center",
            ncols=3 if len(names) > 4 else 4,
            frameon=False,
            fontsize="small",
        )


def depth_map(overview: Overview, profile_row: int) -> Picture:
    shallowest, deepest = depth_range(overview.depth)
    figure, axes = layer(overview, overview.depth, "depth (m)", cmap=DEPTH_COLOURS, vmin=shallowest, vmax=deepest)
    axes.axhline(profile_row, color="tomato", linewidth=0.8, linestyle="--")
    present = [flag for flag in Flag if overview.flag_counts[flag]]
    add_legend(figure, [flag.words for flag in present], [FLAG_COLOURS[flag] for flag in present])
    return Picture.of(figure, "Depth, and why the other pixels have none. The dashed line is that of the profile.")


def uncertainty_map(overview: Overview) -> Picture:
    values = overview.uncertainty
    figure, _ = layer(overview, values, "one sigma (m)", cmap=UNCERTAINTY_COLOURS, vmin=0, vmax=upper_limit(values))
    return Picture.of(figure, "Uncertainty of depth, from noise, bottom colour, sediment and the calibration.")


def bottom_map(overview: Overview, bands: Bands) -> Picture:
    green = overview.bottom_reflectance[bands.green]
    chosen = overview.bottom_reflectance[[bands.red, bands.green, bands.green if bands.blue is None else bands.blue]]
    rgb = np.moveaxis(np.where(np.isfinite(chosen), chosen, green), 0, -1)
    rgb = np.clip(rgb / (1.1 * upper_limit(green)), 0, 1) ** 0.7
    caption = "The bottom with the water taken away. Where red does not reach it, green stands in."
    return image(np.where(np.isfinite(rgb), rgb, flag_colours(overview.flags)), caption, overview.place)


def type_map(overview: Overview, names: Sequence[str]) -> Picture:
    from matplotlib.colors import to_rgba_array

    colours = to_rgba_array(type_colours(len(names)))[:, :3]
    typed = overview.bottom_type[..., None] > 0
    figure, axes = map_axes(typed.shape, overview.place)
    rgb = np.where(typed, colours[overview.bottom_type.astype(int) - 1], flag_colours(overview.flags))
    axes.imshow(rgb, interpolation="nearest")
    add_legend(figure, names, list(colours))
    return Picture.of(figure, "Bottom types. Those found in the scene itself are numbered from the darkest.")


def residual_map(overview: Overview, pairs: Floats) -> Picture:
    rows, columns, truth, depth = pairs
    limit = upper_limit(np.abs(depth - truth))
    figure, axes = map_axes(overview.flags.shape, overview.place)
    axes.imshow(
        np.where(overview.flags[..., None] == 0, (0.72, 0.8, 0.78), flag_colours(overview.flags)),
        interpolation="nearest",
    )
    size = float(np.clip(12_000 / len(rows), 3, 14))
    places = columns / overview.step, rows / overview.step
    dots = axes.scatter(*places, size, depth - truth, cmap=RESIDUAL_COLOURS, vmin=-limit, vmax=limit, linewidths=0)
    figure.colorbar(dots, label="depth less sea truth (m)", shrink=0.8)
    return Picture.of(figure, "Residuals: red is too deep, blue too shallow.")

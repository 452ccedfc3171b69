"""Pictures of a bathymetry product, drawn from a small overview of it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.flags import ABOUT_FLAGS
from shallowrs.bathymetry.sampling import overview_step
from shallowrs.reports.blocks import Picture, label, png_of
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
from shallowrs.reports.panels import THUMBNAIL_WIDTH, panel_grid
from shallowrs.reports.true_colour import Stretch

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.figure import Figure

Key = Sequence[tuple[str, Any]]  # a legend's names, each with its colour

_WIDTH, _MARGIN, _SCALE, _KEY_ROW = 6.0, 0.3, 0.95, 0.21  # inches
_MAP_WIDTH = _WIDTH - _MARGIN - _SCALE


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

    @property
    def flags_present(self) -> list[Flag]:
        return [flag for flag, count in self.flag_counts.items() if count]


def map_axes(rgb: Floats, place: Place | None, key: Key = ()) -> tuple[Figure, Axes]:
    """A picture, which is an overview of the raster at `place`. There is room for a colour scale on its right."""
    from matplotlib.patches import Patch

    across = 3 if len(key) > 4 else 4
    below = _MARGIN + _KEY_ROW * -(-len(key) // across)
    tall = float(np.clip(_MAP_WIDTH * rgb.shape[0] / rgb.shape[1], 1.8, 5.5))
    figure, ((axes,),) = panel_grid(below + tall + 0.1, width=_WIDTH, left=_MARGIN, right=_SCALE, bottom=below, top=0.1)
    axes.set(xticks=[], yticks=[])
    if place:
        draw_graticule(axes, place, place.shape[1] / rgb.shape[1])
    draw_pixels(axes, rgb)
    if key:
        patches = [Patch(facecolor=colour, edgecolor="grey") for _, colour in key]
        shown = [label(name[:28]) for name, _ in key]
        figure.legend(patches, shown, loc="lower center", ncols=across, frameon=False, fontsize="small", borderpad=0)
    return figure, axes


def draw_pixels(axes: Axes, rgb: Floats) -> None:
    """As bytes, which Matplotlib resamples several times faster."""
    opaque = np.full((*rgb.shape[:2], 4), 255, np.uint8)
    opaque[..., :3] = rgb * 255 + 0.5
    axes.imshow(opaque, interpolation="nearest")


def true_colour(visible: Floats, bands: Bands, like: Floats | None = None) -> Floats:
    """(y, x, RGB), stretched for the water as `like` would be, so that two pictures can be compared."""
    stretch = Stretch.of(visible if like is None else like, bands)
    return np.nan_to_num(np.moveaxis(stretch(visible), 0, -1), nan=1.0)


def image(rgb: Floats, caption: str, place: Place | None = None, key: Key = ()) -> Picture:
    return Picture.of(map_axes(rgb, place, key)[0], caption)


def flag_colours(flags: Integers, about: Mapping[str, Any] = ABOUT_FLAGS) -> Floats:
    """(y, x, RGB), with white where there is no flag. `about` is the attributes of a product's `flags`."""
    from matplotlib.colors import to_rgb

    values = np.arange(int(flags.max(initial=0)) + 1)
    colours = np.ones((len(values), 3), np.float32)
    for mask, name in reversed(reasons_of(about).items()):
        colours[values & mask > 0] = to_rgb(reason(name).colour)
    return colours.take(flags, axis=0)


def flag_key(flags: Iterable[Flag]) -> Key:
    return [(flag.words, reason(str(flag.name).lower()).colour) for flag in flags]


def painted(background: Floats, values: Floats, cmap: Any, vmin: float, vmax: float) -> tuple[Floats, ScalarMappable]:
    """A (y, x, RGB) background with the values that are not NaN in their colours; and those colours."""
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Normalize

    colours, rgb, known = ScalarMappable(Normalize(vmin, vmax), cmap), background.copy(), np.isfinite(values)
    rgb[known] = colours.to_rgba(values[known])[:, :3]
    return rgb, colours


def layer(
    background: Floats, values: Floats, place: Place | None, unit: str, key: Key = (), **style: Any
) -> tuple[Figure, Axes]:
    """Values over a background, such as the colours of the flags, with their scale."""
    rgb, colours = painted(background, values, **style)
    figure, axes = map_axes(rgb, place, key)
    scale = _add_scale(figure, axes, colours, unit)
    if style["cmap"] == DEPTH_COLOURS:
        scale.invert_yaxis()
    return figure, axes


def over_flags(overview: Overview, values: Floats, unit: str, key: Key = (), **style: Any) -> tuple[Figure, Axes]:
    return layer(flag_colours(overview.flags), values, overview.place, unit, key, **style)


def _add_scale(figure: Figure, axes: Axes, colours: ScalarMappable, unit: str) -> Axes:
    room, drawn = axes.get_position(original=True), axes.get_position()
    scale = figure.add_axes((drawn.x1 + 0.02, room.y0 + 0.1 * room.height, 0.03, 0.8 * room.height))
    figure.colorbar(colours, cax=scale, label=unit)
    return scale


def small_map(flags: Integers, values: Floats, **style: Any) -> bytes:
    """A product's thumbnail."""
    height = float(np.clip(THUMBNAIL_WIDTH * flags.shape[0] / flags.shape[1], 1, 4))
    figure, ((axes,),) = panel_grid(height, width=THUMBNAIL_WIDTH, left=0, right=0, bottom=0, top=0)
    axes.set_axis_off()
    draw_pixels(axes, painted(flag_colours(flags), values, **style)[0])
    return png_of(figure)


def depth_map(overview: Overview, profile_row: int) -> Picture:
    shallowest, deepest = depth_range(overview.depth)
    style = {"cmap": DEPTH_COLOURS, "vmin": shallowest, "vmax": deepest}
    figure, axes = over_flags(overview, overview.depth, "depth (m)", flag_key(overview.flags_present), **style)
    axes.axhline(profile_row, color="tomato", linewidth=0.8, linestyle="--")
    return Picture.of(figure, "Depth, and why the other pixels have none. The dashed line is that of the profile.")


def sigmas(overview: Overview, values: Floats) -> tuple[Figure, Axes]:
    return over_flags(overview, values, "one sigma (m)", cmap=UNCERTAINTY_COLOURS, vmin=0, vmax=upper_limit(values))


def uncertainty_map(overview: Overview) -> Picture:
    figure, _ = sigmas(overview, overview.uncertainty)
    return Picture.of(figure, "Uncertainty of depth, from noise, bottom colour, sediment and the calibration.")


def bottom_map(overview: Overview, bands: Bands) -> Picture:
    green = overview.bottom_reflectance[bands.green]
    chosen = overview.bottom_reflectance[bands.blue_green_red[::-1]]
    rgb = np.moveaxis(np.where(np.isfinite(chosen), chosen, green), 0, -1)
    rgb = np.clip(rgb / (1.1 * upper_limit(green)), 0, 1) ** 0.7
    caption = "The bottom with the water taken away. Where red does not reach it, green stands in."
    return image(np.where(np.isfinite(rgb), rgb, flag_colours(overview.flags)), caption, overview.place)


def type_map(overview: Overview, names: Sequence[str]) -> Picture:
    from matplotlib.colors import to_rgba_array

    colours = to_rgba_array(type_colours(len(names)))[:, :3]
    typed = overview.bottom_type[..., None] > 0
    rgb = np.where(typed, colours[overview.bottom_type.astype(int) - 1], flag_colours(overview.flags))
    caption = "Bottom types. Those found in the scene itself are numbered from the darkest."
    return image(rgb, caption, overview.place, list(zip(names, colours, strict=True)))


def residual_map(overview: Overview, pairs: Floats) -> Picture:
    rows, columns, truth, depth = pairs
    limit = upper_limit(np.abs(depth - truth))
    background = np.where(overview.flags[..., None] == 0, (0.72, 0.8, 0.78), flag_colours(overview.flags))
    figure, axes = map_axes(background, overview.place)
    size = float(np.clip(12_000 / len(rows), 3, 14))
    places = columns / overview.step, rows / overview.step
    dots = axes.scatter(*places, size, depth - truth, cmap=RESIDUAL_COLOURS, vmin=-limit, vmax=limit, linewidths=0)
    _add_scale(figure, axes, dots, "depth less sea truth (m)")
    return Picture.of(figure, "Residuals: red is too deep, blue too shallow.")

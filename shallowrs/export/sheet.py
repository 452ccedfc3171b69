"""A printable map: one A4 sheet of PDF."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from shallowrs.export.rasters import depths_among, identity
from shallowrs.reports import palette
from shallowrs.reports.bathymetry_maps import flag_colours
from shallowrs.reports.blocks import moment
from shallowrs.reports.contours import contours, levels_of, smoothed
from shallowrs.reports.graticule import Place, draw_graticule
from shallowrs.reports.verdict import MANY_DATES
from shallowrs.store.files import replacing
from shallowrs.store.pyramid import Pyramid

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_A4, _INCH_M = (11.69, 8.27), 0.0254
_MAP = (0.65, 0.6, 7.5, 7.15)  # left, bottom, width and height, in inches
_PANEL, _PANEL_WIDTH = 8.45, 2.8
_MOST_PIXELS, _MOST_LABELS = 2800, 6


def write_sheet(product: xr.Dataset, variables: Sequence[str], stem: Path) -> Iterator[Path]:
    for name in depths_among(product, variables):
        about, path = identity(product), Path(f"{stem}.pdf")
        metadata = {"Title": about["id"], "Subject": about["use_limitation"], "Creator": about["source"]}
        with replacing(path) as partial, partial.open("wb") as file, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            draw_sheet(product, name).savefig(file, format="pdf", metadata=metadata | {"CreationDate": None})
        yield path


def draw_sheet(product: xr.Dataset, name: str) -> Figure:
    from matplotlib.figure import Figure

    pyramid, place, figure = Pyramid(product.encoding["store"]), Place.of(product), Figure(figsize=_A4)
    step = pyramid.step_to_fit(_MOST_PIXELS)
    values, is_change = pyramid.read(name, step), name == "depth_change"
    flags = pyramid.read("flags", step) if "flags" in product else np.zeros(values.shape, np.uint8)
    about_flags = product["flags"].attrs if "flags" in product else {}
    reach = palette.upper_limit(np.abs(values))
    low, high = (-reach, reach) if is_change else palette.depth_range(values)
    wide, tall = place.pixel_size_m() if place else (1.0, 1.0)

    axes = _axes(figure, *_MAP, xticks=[], yticks=[])
    style: dict[str, Any] = {"interpolation": "none", "aspect": tall / wide}
    unmapped = flag_colours(flags, about_flags)
    axes.imshow(palette.striped(unmapped, flags, about_flags) if is_change else unmapped, **style)
    colours = palette.CHANGE_COLOURS if is_change else palette.DEPTH_COLOURS
    image = axes.imshow(values, cmap=colours, vmin=low, vmax=high, **style)
    levels = _draw_contours(axes, name, values)
    if place:
        draw_graticule(axes, place, step, lines=4)

    strip = _axes(figure, _PANEL, 2.5, _PANEL_WIDTH, 0.14)
    bar = figure.colorbar(image, strip, orientation="horizontal", extend="both" if is_change else "max")
    bar.ax.tick_params(labelsize=8)
    title = "Change (m), noise included: red is shallower" if is_change else "Depth (m)"
    bar.ax.set_title(title, fontsize=9, loc="left")
    reasons = [why for mask, why in palette.reasons_of(about_flags).items() if (flags & mask).any()]
    _draw_key(figure, reasons, levels, palette.PALE if is_change else ())
    metres_per_inch = max(product.sizes["x"] * wide / _MAP[2], product.sizes["y"] * tall / _MAP[3])
    _write_panel(figure, product, float(f"{metres_per_inch / _INCH_M:.3g}") if place else None, wide)
    return figure


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float, **options: Any) -> Axes:
    return figure.add_axes((left / _A4[0], bottom / _A4[1], width / _A4[0], height / _A4[1]), **options)


def _draw_contours(axes: Axes, name: str, values: np.ndarray) -> list[float]:
    """Returns the levels that were drawn."""
    from matplotlib.collections import LineCollection

    values, side = smoothed(values), max(values.shape)
    found = [(level, line - 0.5) for level, line in contours(values, levels_of(name, values))]
    found = sorted((each for each in found if np.ptp(each[1], axis=0).max() > side / 100), key=lambda e: -len(e[1]))
    axes.add_collection(LineCollection([line for _, line in found], colors="#16262e", linewidths=0.3), autolim=False)
    box = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.6}
    labelled: list[tuple[float, np.ndarray]] = []
    for level, line in found:
        at = line[len(line) // 2]
        is_clear = all(np.abs(at - other).max() > side / 25 for _, other in labelled)
        if is_clear and sum(same == level for same, _ in labelled) < _MOST_LABELS:
            labelled.append((level, at))
            axes.text(at[0], at[1], f"{level:g}", fontsize=6, ha="center", va="center", bbox=box, clip_on=True)
    return sorted({level for level, _ in found})


def _draw_key(figure: Figure, reasons: Sequence[str], levels: Sequence[float], striped: Sequence[str]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: dict[str, Any] = {}
    if levels:
        keys[f"Contours at {', '.join(f'{level:g}' for level in levels)} m"] = Line2D([], [], color="#16262e", lw=0.5)
    for why in reasons:
        words = "too deep or dark to see" if why == "optically_deep" else why.replace("_", " ")
        colour, hatch = palette.reason(why).colour, "/////" if why in striped else None
        keys[f"No depth: {words}"] = Patch(facecolor=colour, edgecolor="grey", linewidth=0.4, hatch=hatch)
    corner = (_PANEL / _A4[0], 2.15 / _A4[1])
    if keys:
        tight = {"frameon": False, "fontsize": 7.5, "borderpad": 0, "borderaxespad": 0, "labelspacing": 0.4}
        figure.legend(list(keys.values()), list(keys), loc="upper left", bbox_to_anchor=corner, **tight)


def _write_panel(figure: Figure, product: xr.Dataset, scale: float | None, pixel_m: float) -> None:
    from pyproj import CRS

    about, time = identity(product), product.attrs.get("time_coverage_start")
    facts = {
        "Vertical datum": about.get("vertical_datum", "not named"),
        "Acquired": None if product.attrs["kind"] in MANY_DATES else moment(time or "unknown"),
        "Sensor": product.attrs.get("instrument"),
        "Gate status": about["gate_status"],
        "Grid": scale and f"{CRS(product.rio.crs.to_wkt()).name}, {pixel_m:.3g} m pixels",
        "Scale": scale and f"1:{scale:,.0f} on A4. Graticule: WGS 84",
        "Version": f"{product.attrs['product_version'][:12]}, {about['source'].partition('+')[0]}",
    }
    top = _A4[1] - 0.52
    paragraphs: tuple[tuple[str, float, int, dict[str, Any]], ...] = (  # with their size, most lines and style
        (product.attrs["title"], 15, 2, {"fontweight": "bold"}),
        (about["use_limitation"].rstrip(".").upper(), 11, 1, {"fontweight": "bold", "color": "#a52a22"}),
        (about.get("summary", ""), 8, 3, {"fontstyle": "italic"}),
        (about["verdict"].replace("`", ""), 8, 12, {}),
        *((f"{key}: {value}", 7.5, 2, {"color": "#39474f"}) for key, value in facts.items() if value),
    )
    for text, size, most, style in (each for each in paragraphs if each[0]):
        letters = int(_PANEL_WIDTH * 72 / size / (0.7 if "fontweight" in style else 0.54))
        lines = textwrap.wrap(text, letters, max_lines=most, placeholder="…")
        figure.text(_PANEL / _A4[0], top / _A4[1], "\n".join(lines), size=size, va="top", parse_math=False, **style)
        top -= (1.25 * len(lines) * size + (9 if size > 7.5 else 2.5)) / 72

"""The sections of a report on change."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.reports import bathymetry_maps as maps
from shallowrs.reports.blocks import Picture, Section, Table, new_figure, png_of
from shallowrs.reports.graticule import Place
from shallowrs.reports.palette import striped

COLOURS = "RdBu"  # red is shallower, which is the danger


def sections(
    change: Floats,
    uncertainty: Floats,
    significant: Integers,
    flags: Integers,
    place: Place | None,
    metrics: Mapping[str, float],
) -> list[Section]:
    limit = _limit(change, significant)
    signed = {"cmap": COLOURS, "vmin": -limit, "vmax": limit}
    sure = np.where(np.isfinite(change), change * (significant != 0), np.nan)
    plain = {"cmap": "YlOrRd", "vmin": 0, "vmax": maps.upper_limit(uncertainty)}
    pictures = [
        _map(
            sure,
            flags,
            place,
            "change (m)",
            "Change that exceeds its uncertainty: red is shallower, blue deeper, and white is no clear change. "
            "Cloud and missing data are striped.",
            signed,
        ),
        _map(change, flags, place, "change (m)", "All of the difference, noise included.", signed),
        _map(uncertainty, flags, place, "one sigma (m)", "Uncertainty of the difference.", plain),
    ]
    rows = [[way.capitalize(), metrics[f"{way}_km2"], metrics[f"{way}_m3"]] for way in ("shallower", "deeper")]
    return [Section("Change", [*pictures, Table(["", "Area (km²)", "Volume (m³)"], rows, "Significant change.")])]


def thumbnail(change: Floats, significant: Integers, flags: Integers) -> bytes:
    figure = new_figure(3.2, float(np.clip(3.2 * change.shape[0] / change.shape[1], 1, 4)))
    axes, limit = figure.add_subplot(xticks=[], yticks=[]), _limit(change, significant)
    axes.imshow(maps.flag_colours(flags))
    axes.imshow(change, cmap=COLOURS, vmin=-limit, vmax=limit)
    return png_of(figure)


def _limit(change: Floats, significant: Integers) -> float:
    return maps.upper_limit(np.abs(change[significant != 0] if significant.any() else change))


def _map(values: Floats, flags: Integers, place: Place | None, unit: str, caption: str, style: dict) -> Picture:
    figure, axes = maps.map_axes(values.shape, place)
    axes.imshow(striped(maps.flag_colours(flags), flags, maps.ABOUT_FLAGS), interpolation="nearest")
    figure.colorbar(axes.imshow(values, interpolation="nearest", **style), label=unit, shrink=0.8)
    present = [flag for flag in Flag if (flags & flag).any()]
    maps.add_legend(figure, [flag.words for flag in present], [maps.FLAG_COLOURS[flag] for flag in present])
    return Picture.of(figure, caption)

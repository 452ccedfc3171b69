"""The sections of a report on change."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.bathymetry.flags import ABOUT_FLAGS
from shallowrs.reports import bathymetry_maps as maps
from shallowrs.reports.blocks import Picture, Section, Table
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
    limit = _limit(change, significant)
    return maps.small_map(flags, change, cmap=COLOURS, vmin=-limit, vmax=limit)


def _limit(change: Floats, significant: Integers) -> float:
    return maps.upper_limit(np.abs(change[significant != 0] if significant.any() else change))


def _map(values: Floats, flags: Integers, place: Place | None, unit: str, caption: str, style: dict) -> Picture:
    background = striped(maps.flag_colours(flags), flags, ABOUT_FLAGS)
    key = maps.flag_key(flag for flag in Flag if (flags & flag).any())
    return Picture.of(maps.layer(background, values, place, unit, key, **style)[0], caption)

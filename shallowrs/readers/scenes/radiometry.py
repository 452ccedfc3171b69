"""What a scene's values mean: their units, scale and missing values."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.scenes.layout import Band, Layout
from shallowrs.readers.scenes.lazy import Crop, ScaledPixels
from shallowrs.readers.scenes.spectral import for_each_band
from shallowrs.readers.tables.units import RADIANCE, RRS_ASSUMPTION, is_rrs, radiance_factor, radiance_factor_in

BRIGHTEST_REFLECTANCE = 2.5
"""No scene's median is as bright as this, not even of sunlit cloud or snow."""


def with_units(
    layout: Layout,
    path: AnyPath,
    units: str | None = None,
    radiance_units: str | None = None,
    scale: float | Sequence[float] | None = None,
    offset: float | Sequence[float] | None = None,
    nodata: float | None = None,
    saturation: float | None = None,
) -> Layout:
    """Apply what the spec says of the values over what the file says, and convert radiance to the project's units."""
    stated = layout.units or _quantity_in(layout.value_units)
    if stated and units not in (None, "dn", stated) and scale is None:
        cause = f"the file holds {stated}, but `units` says {units}"
        raise InputError(cause, file=path, fix="Leave `units` out, or give the `scale` that converts it")
    meaning = units or ("radiance" if radiance_units else stated)
    layout = _rescaled(layout, path, scale, offset)
    assumptions = list(layout.assumptions)
    factor = 1.0
    if meaning is None:
        assumptions.append("The values have no units: read as counts, with an unknown gain and offset in each band.")
    elif meaning == "radiance" and (layout.units != "radiance" or scale is not None):
        factor = _to_radiance(layout.value_units, radiance_units, path, assumptions)
    elif meaning == "reflectance" and layout.units is None and scale is None:
        factor = _to_reflectance(layout.value_units, assumptions)
    bands = tuple(
        replace(
            band,
            gain=band.gain * factor,
            offset=band.offset * factor,
            nodata=band.nodata if nodata is None else (*band.nodata, nodata),
            saturation=band.saturation if saturation is None else saturation,
        )
        for band in layout.bands
    )
    needs_look = meaning == "reflectance" and (layout.units is None or scale is not None)
    layout = replace(layout, bands=bands, units=meaning, assumptions=tuple(assumptions))
    if needs_look and (typical := typical_value(layout)) > BRIGHTEST_REFLECTANCE:
        cause = f"a typical value of {typical:.4g} is not a reflectance of 0 to 1"
        raise AmbiguousError(cause, file=path, fix="Set `scale`, such as 0.0001 or, for percent, 0.01; or `units: dn`")
    return layout


def typical_value(layout: Layout) -> float:
    """The median of a few small windows of a band; NaN if they hold no data."""
    grid = layout.grid
    usable = [band for band in layout.bands if band.is_wanted and not band.missing] or layout.bands
    band = usable[len(usable) // 4]
    pixels = ScaledPixels(layout.pixels, (band,), Crop(0, 0, grid.height, grid.width))
    # At a multiple of its size, a window lies within one of the file's tiles.
    corners = [(grid.height * quarter // 64 * 16, grid.width * quarter // 64 * 16) for quarter in (1, 2, 3)]
    values = np.concatenate([pixels[0, row : row + 16, column : column + 16].ravel() for row, column in corners])
    values = values[np.isfinite(values) & (values != 0)]
    return float(np.median(values)) if values.size else math.nan


def _quantity_in(label: str) -> str | None:
    if radiance_factor_in(label):
        return "radiance"
    return "reflectance" if "reflectance" in label.lower() or is_rrs(label) else None


def _to_radiance(label: str, radiance_units: str | None, path: AnyPath, assumptions: list[str]) -> float:
    factor = radiance_factor(radiance_units, path) if radiance_units else radiance_factor_in(label)
    if factor is None:
        assumptions.append(f"Radiance is taken to be in {RADIANCE}; `radiance_units` says otherwise.")
    return factor or 1.0


def _to_reflectance(label: str, assumptions: list[str]) -> float:
    if is_rrs(label):
        assumptions.append(RRS_ASSUMPTION)
        return math.pi
    if "%" in label or "percent" in label.lower():
        assumptions.append("Reflectance is in percent, as the file says; `scale` says otherwise.")
        return 0.01
    return 1.0


def _rescaled(
    layout: Layout, path: AnyPath, scale: float | Sequence[float] | None, offset: float | Sequence[float] | None
) -> Layout:
    def each(values: float | Sequence[float], field: str) -> list[tuple[Band, float | None]]:
        return for_each_band(
            layout, values if isinstance(values, Sequence) else [values] * len(layout.bands), field, path
        )

    if scale is not None:
        # The file's offset stays the same number of counts, so repeating Sentinel-2's scale does not lose its offset.
        bands = (
            band if gain is None else replace(band, gain=gain, offset=band.offset / band.gain * gain)
            for band, gain in each(scale, "scale")
        )
        layout = replace(layout, bands=tuple(bands))
    if offset is not None:
        bands = (band if shift is None else replace(band, offset=shift) for band, shift in each(offset, "offset"))
        layout = replace(layout, bands=tuple(bands))
    return layout

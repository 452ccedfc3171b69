"""The layers of a stack that are not bands: flags, indices, other quantities and the panchromatic band."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.labels import BAND_NAME, QUANTITIES, quantity_called, quantity_in_name
from shallowrs.readers.scenes.layout import Band, Layout
from shallowrs.readers.scenes.masks import KINDS, MaskPixels
from shallowrs.readers.scenes.sensors import Sensor, SensorBand, sensors
from shallowrs.readers.scenes.stacks import Resampled, Stack, stacked

_PANCHROMATIC = re.compile(r"(?<![a-z])pan(chromatic)?(?![a-z])", re.IGNORECASE)
_NARROWEST_PANCHROMATIC_NM = 150  # Landsat 8's is 172 nm wide, and the widest colour band of any sensor here 140 nm
_END_OF_RED_NM = 700


def with_layers_sorted(layout: Layout, contents: Contents) -> Layout:
    """Set aside the layers whose names say that they are not bands. One that is a supplier's mask becomes the mask."""
    bands, assumptions = layout.bands, layout.assumptions
    quantities = [quantity_in_name(band.name) for band in bands]
    if any(quantities):
        chosen = _chosen_quantity(list(dict.fromkeys(filter(None, quantities))), contents)
        if len(set(quantities) - {""}) > 1:
            assumptions += (f"Of the quantities in the bands' names, {chosen} is read; `variable` says otherwise.",)
        bands = tuple(replace(band, aside=own != chosen) for band, own in zip(bands, quantities, strict=True))
        layout = replace(layout, value_units=f"{quantity_called(chosen)} {layout.value_units}".strip())
    elif sum(not math.isnan(band.wavelength) for band in bands) > 1:
        bands = tuple(replace(band, aside=_is_something_else(band)) for band in bands)
    masks = [(kind, band) for kind in KINDS for band in bands if len(kind.bands) == 1 and kind.is_called(band.name)]
    if masks and len(bands) > 1 and not layout.mask:
        kind, layer = masks[0]
        layout = replace(layout, mask=MaskPixels(layout.pixels, (layer.index,), kind), mask_name=kind.name)
    bands = tuple(replace(band, panchromatic=True) if _PANCHROMATIC.search(band.name) else band for band in bands)
    if all(band.panchromatic for band in bands) and len(bands) > 1:  # then the word is about the product
        bands = tuple(replace(band, panchromatic=False) for band in bands)
    return replace(layout, bands=bands, assumptions=assumptions)


def with_widths(layout: Layout, sensor: Sensor | None) -> Layout:
    """Mark a panchromatic band that only its width or its company gives away, and add a known sensor's widths.

    Processors such as ACOLITE name each band by its centre, so Landsat's pan band looks like a yellow one: rhot_592.
    """
    bands = [band for band in layout.bands if not (band.aside or band.missing or math.isnan(band.wavelength))]
    changed = {band.index: replace(band, panchromatic=True) for band in bands if _spans_colours(band, bands)}
    for candidate in [sensor] if sensor else sensors():
        matches = _matches(bands, candidate, exactly=sensor is None) or {}
        for band in (band for band in bands if band.index in matches and math.isnan(band.fwhm)):
            is_pan = matches[band.index] == candidate.panchromatic
            if is_pan or sensor:
                changed[band.index] = replace(band, fwhm=matches[band.index].fwhm, panchromatic=is_pan)
    return replace(
        layout, bands=tuple(band if band.missing else changed.get(band.index, band) for band in layout.bands)
    )


def on_grid_of(layout: Layout, bands: Sequence[Band]) -> Layout:
    """A scene of several files, on the finest grid of these bands and of no others."""
    stack = layout.pixels
    present = [band.index for band in bands if not band.missing]
    if not isinstance(stack, Stack) or not present:
        return layout
    kept = stacked([stack.rasters[index] for index in present])
    if kept.grid == stack.grid:
        return layout
    pixels, mask = replace(stack, grid=kept.grid), layout.mask
    if isinstance(mask, MaskPixels):
        source = mask.source
        mask = replace(mask, source=replace(source, grid=kept.grid) if isinstance(source, Resampled) else pixels)
    assumptions = (*(said for said in layout.assumptions if said not in stack.assumptions), *kept.assumptions)
    grid = kept.grid if kept.grid.crs or not layout.grid.crs else layout.grid.resized(kept.grid.height, kept.grid.width)
    return replace(layout, grid=grid, pixels=pixels, mask=mask, assumptions=assumptions)


def _chosen_quantity(found: list[str], contents: Contents) -> str:
    by_key = {name.lower(): name for name in found}
    if contents.variable is not None:
        if contents.variable.lower() not in by_key:
            cause = f"no band's name begins with {quoted(contents.variable)}"
            raise InputError(cause, file=contents.path, fix=suggest(contents.variable, found))
        return by_key[contents.variable.lower()]
    wanted = (*QUANTITIES.get(contents.units or "", ()), *QUANTITIES["reflectance"], *QUANTITIES["radiance"])
    return next(by_key[name] for name in wanted if name in by_key)


def _is_something_else(band: Band) -> bool:
    return math.isnan(band.wavelength) and bool(band.name) and not BAND_NAME.fullmatch(band.name)


def _spans_colours(band: Band, bands: Sequence[Band]) -> bool:
    if not (band.fwhm >= _NARROWEST_PANCHROMATIC_NM and band.wavelength - band.fwhm / 2 < _END_OF_RED_NM):
        return False
    within = [other for other in bands if abs(other.wavelength - band.wavelength) <= band.fwhm / 2]
    return sum(other.fwhm < band.fwhm / 2 or math.isnan(other.fwhm) for other in within) >= 2


def _matches(bands: Sequence[Band], sensor: Sensor, *, exactly: bool) -> dict[int, SensorBand] | None:
    """Which of the sensor's bands each one is, if each is a different one. Processors' centres differ a little."""
    own = (*sensor.bands, *filter(None, [sensor.panchromatic]))
    if not 4 * exactly <= len(bands) <= len(own):
        return None
    matches = {}
    for band in bands:
        nearest = min(own, key=lambda known: abs(known.wavelength - band.wavelength))
        slack = max(5, 0.004 * nearest.wavelength, 0 if exactly else nearest.fwhm / 8)
        if abs(nearest.wavelength - band.wavelength) > slack:
            return None
        matches[band.index] = nearest
    return matches if len(set(matches.values())) == len(bands) else None

"""Which wavelength each band of a scene has, and which bands are used."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from shallowrs.errors import AmbiguousError, InputError, PanchromaticError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.scenes.layers import on_grid_of, with_widths
from shallowrs.readers.scenes.layout import Band, Layout, missing_band
from shallowrs.readers.scenes.sensors import Sensor, SensorBand, find_sensor, known_sensor
from shallowrs.readers.scenes.stacks import Stack

T = TypeVar("T")


def for_each_band(layout: Layout, values: Sequence[T], field: str, path: AnyPath) -> list[tuple[Band, T | None]]:
    """Values come one for each layer of the file, or else one for each that is a band."""
    bands = [band for band in layout.bands if not band.aside]
    if len(values) == len(layout.bands):
        return list(zip(layout.bands, values, strict=True))
    if len(values) != len(bands):
        others = f" and {len(layout.bands) - len(bands)} other layers" * (len(bands) < len(layout.bands))
        cause = f"the scene has {len(bands)} bands{others}, but `{field}` has {len(values)} values"
        raise InputError(cause, file=path, fix="Give one for each band of the file, in its order")
    remaining = iter(values)
    return [(band, None if band.aside else next(remaining)) for band in layout.bands]


def with_wavelengths(
    layout: Layout,
    path: AnyPath,
    wavelengths_nm: Sequence[float] | None = None,
    fwhm_nm: Sequence[float] | None = None,
    sensor: str | None = None,
    band_names: Sequence[str] | None = None,
) -> Layout:
    """Wavelengths from the spec, or else from the file, or else from the table of sensors."""
    if all(band.panchromatic for band in layout.bands) and (wavelengths_nm is None or len(wavelengths_nm) > 1):
        fix = "Use the multispectral product; or, to read it as it is, set `wavelengths_nm` to its one centre"
        raise PanchromaticError("the scene is panchromatic: it has one wide band", file=path, fix=fix)
    if band_names is not None:
        layout = _told(layout, "name", band_names, "band_names", path)
    name = sensor or layout.acquisition.sensor
    known = known_sensor(name) if name else None
    layout = replace(layout, acquisition=replace(layout.acquisition, sensor=known.name if known else name))
    if wavelengths_nm is not None:
        layout = _told(layout, "wavelength", wavelengths_nm, "wavelengths_nm", path)
    elif (sensor or known) and any(math.isnan(band.wavelength) and band.is_wanted for band in layout.bands):
        layout = _from_sensor(layout, known or find_sensor(sensor or "", path), band_names is not None, path)
    if fwhm_nm is not None:
        layout = _told(layout, "fwhm", fwhm_nm, "fwhm_nm", path)
    return with_widths(layout, known)


def _told(layout: Layout, attribute: str, values: Sequence[Any], field: str, path: AnyPath) -> Layout:
    """A layer that the spec describes is a band, whatever it is called."""
    bands = (
        band if value is None else replace(band, aside=False, **{attribute: value})
        for band, value in for_each_band(layout, values, field, path)
    )
    return replace(layout, bands=tuple(bands))


def chosen_bands(layout: Layout, path: AnyPath, use_bands: Sequence[int | str] | None = None) -> Layout:
    """The bands that the spec asks for, or else all that the file does not mark as bad."""
    assumptions = layout.assumptions
    if use_bands is not None:
        bands = tuple(dict.fromkeys(_band(layout, wanted, path) for wanted in use_bands))
    else:
        bands = tuple(band for band in layout.bands if band.is_wanted or _is_alone(band, layout))
        wide = [band for band in layout.bands if band.panchromatic and not band.aside and band not in bands]
        if bad := len(layout.bands) - len(bands) - len(wide):
            assumptions += (f"{bad} of {len(layout.bands)} bands are left out, as bad or not spectral.",)
        for band in wide:
            called = quoted(band.name) if band.name else f"The band at {band.wavelength:g} nm"
            assumptions += (
                f"{called} is left out, as panchromatic: it spans several colours; `use_bands` says otherwise.",
            )
    if not bands:
        raise AmbiguousError("every band is marked as bad", file=path, fix="Name the bands to read in `use_bands`")
    if absent := next((band for band in bands if band.missing), None):
        raise missing_band(absent)
    if any(math.isnan(band.wavelength) for band in bands):
        cause = layout.doubt or "the file does not give its wavelengths"
        raise AmbiguousError(cause, file=path, fix="Set `sensor` or `wavelengths_nm`")
    sharpest = [*bands, *(band for band in layout.bands if band.is_wanted)]
    return replace(on_grid_of(replace(layout, assumptions=assumptions), sharpest), bands=bands)


def _is_alone(band: Band, layout: Layout) -> bool:
    return band.panchromatic and len(layout.bands) == 1


def _from_sensor(layout: Layout, sensor: Sensor, named_by_user: bool, path: AnyPath) -> Layout:
    layers = [band for band in layout.bands if not (band.aside or band.panchromatic)]
    found: Sequence[SensorBand | None] = [sensor.band(band.name) for band in layers]
    others = [band.name for band, match in zip(layers, found, strict=True) if not match]
    strangers = [name for name in others if not sensor.is_panchromatic(name)]
    assumptions = layout.assumptions
    if strangers and named_by_user:
        fix = suggest(strangers[0], (band.name for band in sensor.bands))
        raise InputError(f"{sensor.name} has no band {quoted(strangers[0])}", file=path, fix=fix)
    usual = sensor.stack(len(layers))
    # B1, B2, B3... may be the sensor's names, or only a count: Sentinel-2's ninth band is B8A.
    counted = [band.name.upper() for band in layers] == [f"B{n + 1}" for n in range(len(layers))]
    with_pan_file = isinstance(layout.pixels, Stack) and len(others) > len(strangers)
    only_counted = counted and usual and tuple(found) != sensor.bands[: len(found)] and not with_pan_file
    # A few of the sensor's names are no accident, however many other layers were stacked with them.
    is_named = len(strangers) * 2 <= len(found) or (len(found) - len(others) >= 3 and not counted)
    if not named_by_user and (not is_named or only_counted):
        if usual is None:
            cause = f"it is not clear which of the {len(sensor.bands)} bands of {sensor.name} these {len(found)} are"
            raise AmbiguousError(
                cause, file=path, fix=f"List them in `band_names`, such as [{sensor.bands[1].name}, ...]"
            )
        found = usual
        order = ", ".join(band.name for band in usual)
        assumptions += (f"The bands are taken to be {order} of {sensor.name}; `band_names` says otherwise.",)
    elif counted and not named_by_user and usual not in (None, tuple(found)):
        names = f"B1 to B{len(found)}"
        assumptions += (f"{names} are taken as names of {sensor.name}, not as a count; `band_names` says otherwise.",)
    matches = iter(found)
    bands = tuple(
        band if band.aside or band.panchromatic else _as(band, next(matches), sensor) for band in layout.bands
    )
    return replace(layout, bands=bands, assumptions=assumptions)


def _as(band: Band, match: SensorBand | None, sensor: Sensor) -> Band:
    if match is None and sensor.panchromatic and sensor.is_panchromatic(band.name):
        band, match = replace(band, panchromatic=True), sensor.panchromatic
    if match is None:
        return replace(band, aside=True)
    return replace(band, name=match.name, wavelength=match.wavelength, fwhm=match.fwhm)


def _band(layout: Layout, wanted: int | str, path: AnyPath) -> Band:
    if isinstance(wanted, int):
        if not 1 <= wanted <= len(layout.bands):
            cause = f"`use_bands` has {wanted}, but the bands are numbered 1 to {len(layout.bands)}"
            raise InputError(cause, file=path, fix="Correct it")
        return layout.bands[wanted - 1]
    sensor = known_sensor(layout.acquisition.sensor or "")
    meant = sensor and sensor.band(wanted)
    for band in layout.bands:
        if band.name.casefold() in (wanted.casefold(), meant and meant.name.casefold()):
            return band
    fix = suggest(wanted, (band.name for band in layout.bands if band.name)) or "Give band numbers, from 1"
    raise InputError(f"the scene has no band {quoted(wanted)}", file=path, fix=fix)

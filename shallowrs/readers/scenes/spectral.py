"""Which wavelength each band of a scene has, and which bands are used."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.scenes.layout import Band, Layout, missing_band
from shallowrs.readers.scenes.sensors import Sensor, SensorBand, find_sensor, known_sensor

T = TypeVar("T")


def for_each_band(layout: Layout, values: Sequence[T], field: str, path: AnyPath) -> list[tuple[Band, T]]:
    if len(values) != len(layout.bands):
        cause = f"the scene has {len(layout.bands)} bands, but `{field}` has {len(values)} values"
        raise InputError(cause, file=path, fix="Give one for each band of the file, in its order")
    return list(zip(layout.bands, values, strict=True))


def with_wavelengths(
    layout: Layout,
    path: AnyPath,
    wavelengths_nm: Sequence[float] | None = None,
    fwhm_nm: Sequence[float] | None = None,
    sensor: str | None = None,
    band_names: Sequence[str] | None = None,
) -> Layout:
    """Wavelengths from the spec, or else from the file, or else from the table of sensors."""
    if band_names is not None:
        named = for_each_band(layout, band_names, "band_names", path)
        layout = replace(layout, bands=tuple(replace(band, name=name) for band, name in named))
    name = sensor or layout.acquisition.sensor
    known = known_sensor(name) if name else None
    layout = replace(layout, acquisition=replace(layout.acquisition, sensor=known.name if known else name))
    if wavelengths_nm is not None:
        given = for_each_band(layout, wavelengths_nm, "wavelengths_nm", path)
        layout = replace(layout, bands=tuple(replace(band, wavelength=centre) for band, centre in given))
    elif (sensor or known) and any(math.isnan(band.wavelength) for band in layout.bands):
        layout = _from_sensor(layout, known or find_sensor(sensor or "", path), band_names is not None, path)
    if fwhm_nm is not None:
        widths = for_each_band(layout, fwhm_nm, "fwhm_nm", path)
        layout = replace(layout, bands=tuple(replace(band, fwhm=width) for band, width in widths))
    return layout


def chosen_bands(layout: Layout, path: AnyPath, use_bands: Sequence[int | str] | None = None) -> Layout:
    """The bands that the spec asks for, or else all that the file does not mark as bad."""
    assumptions = layout.assumptions
    if use_bands is not None:
        bands = tuple(dict.fromkeys(_band(layout, wanted, path) for wanted in use_bands))
    else:
        bands = tuple(band for band in layout.bands if not band.bad)
        if bad := len(layout.bands) - len(bands):
            assumptions += (f"{bad} of {len(layout.bands)} bands are left out, as bad or not spectral.",)
    if not bands:
        raise AmbiguousError("every band is marked as bad", file=path, fix="Name the bands to read in `use_bands`")
    if absent := next((band for band in bands if band.missing), None):
        raise missing_band(absent)
    if any(math.isnan(band.wavelength) for band in bands):
        cause = layout.doubt or "the file does not give its wavelengths"
        raise AmbiguousError(cause, file=path, fix="Set `sensor` or `wavelengths_nm`")
    return replace(layout, bands=bands, assumptions=assumptions)


def _from_sensor(layout: Layout, sensor: Sensor, named_by_user: bool, path: AnyPath) -> Layout:
    found: Sequence[SensorBand | None] = [sensor.band(band.name) for band in layout.bands]
    strangers = [band.name for band, match in zip(layout.bands, found, strict=True) if not match]
    assumptions = layout.assumptions
    if strangers and named_by_user:
        fix = suggest(strangers[0], (band.name for band in sensor.bands))
        raise InputError(f"{sensor.name} has no band {quoted(strangers[0])}", file=path, fix=fix)
    usual = sensor.stack(len(layout.bands))
    # B1, B2, B3... may be the sensor's names, or only a count: Sentinel-2's ninth band is B8A.
    counted = [band.name.upper() for band in layout.bands] == [f"B{n + 1}" for n in range(len(layout.bands))]
    only_counted = counted and usual and tuple(found) != sensor.bands[: len(found)]
    if not named_by_user and (len(strangers) * 2 > len(found) or only_counted):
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
    bands = tuple(
        replace(band, name=match.name, wavelength=match.wavelength, fwhm=match.fwhm)
        if match
        else replace(band, bad=True)
        for band, match in zip(layout.bands, found, strict=True)
    )
    return replace(layout, bands=bands, assumptions=assumptions)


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

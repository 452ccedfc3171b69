"""Field spectra and spectral libraries in any format, as reflectance or radiance on wavelength."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.spectra import radcalnet
from shallowrs.readers.spectra.columns import in_table
from shallowrs.readers.spectra.formats import find_readings
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.tables.table import read_table
from shallowrs.readers.tables.units import RADIANCE, RRS_ASSUMPTION, is_rrs, radiance_factor, radiance_factor_in

FULL_SCALE = {"fraction": 1.0, "percent": 100.0}
BRIGHTEST = 1.5
"""Nine tenths of a reflectance spectrum lie under this, even of snow, a mirror-like panel, or with noisy ends."""


def read_spectrum(
    path: AnyPath,
    *,
    units: str | None = None,
    scale: float | None = None,
    spectrum: int | str | None = None,
    time: str | None = None,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Reflectance, 0 to 1, on ascending `wavelength` in nm. A library has a `spectrum` dimension before it.

    The options are the fields of `shallowrs.specs.sources.SpectrumSource`.
    """
    full_scale = 1 / scale if scale else FULL_SCALE.get(units or "")
    readings = read_readings(path, sheet, decimal, columns) if time is None else radcalnet.read(Path(path), time)
    return as_reflectance(_chosen(readings, spectrum, path), full_scale, path)


def read_radiance(
    path: AnyPath,
    *,
    units: str | None = None,
    spectrum: int | str | None = None,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """Radiance in W m-2 sr-1 um-1. Where neither `units` nor the file tells, it is as saved, with units ``unknown``."""
    return as_radiance(_chosen(read_readings(path, sheet, decimal, columns), spectrum, path), units, path)


def as_radiance(readings: Readings, units: str | None, path: AnyPath) -> xr.DataArray:
    if readings.radiance is not None:
        return _as_array(replace(readings, values=readings.radiance[None]), 1.0, "radiance", RADIANCE, path)
    if readings.full_scale is not None:
        raise InputError("the file holds reflectance, where radiance is needed", file=path, fix="Check the path")
    factor = radiance_factor(units, path) if units else radiance_factor_in(readings.label)
    return _as_array(readings, factor or 1.0, "radiance", RADIANCE if factor else "unknown", path)


def single(spectra: xr.DataArray) -> xr.DataArray:
    """The spectrum itself; a library is refused, with the way to choose from it."""
    if "spectrum" in spectra.dims:
        names = ", ".join(map(quoted, spectra["spectrum"].values[:8]))
        cause = f"the file has {spectra.sizes['spectrum']} spectra ({names}), where one is needed"
        raise AmbiguousError(
            cause, file=spectra.encoding.get("source"), fix="Set `spectrum` to a name, a number or `mean`"
        )
    return spectra


def read_readings(
    path: AnyPath, sheet: str | None = None, decimal: str | None = None, columns: Sequence[str] | None = None
) -> Readings:
    return find_readings(Path(path)) or in_table(read_table(path, sheet=sheet, decimal=decimal).renamed(columns))


def as_reflectance(readings: Readings, full_scale: float | None, path: AnyPath) -> xr.DataArray:
    finite = readings.values[np.isfinite(readings.values)]
    if not finite.size:
        raise InputError("the spectrum has no values", file=path, fix="Check that it is the right file")
    bright = float(np.quantile(finite, 0.9, method="lower"))
    full_scale = full_scale or readings.full_scale or _full_scale(readings, bright, path)
    if bright > 2 * BRIGHTEST * full_scale:
        cause = f"values of {bright:.4g} are too high for reflectance on a scale of 0 to {full_scale:g}"
        raise InputError(cause, file=path, fix="Check `units` or `scale`, and that the file holds reflectance")
    return _as_array(readings, 1 / full_scale, "reflectance", "1", path)


def _full_scale(readings: Readings, bright: float, path: AnyPath) -> float:
    if all(map(is_rrs, readings.names)) and bright < 1 / math.pi:
        readings.assumptions.append(RRS_ASSUMPTION)
        return 1 / math.pi
    label = readings.label.lower()
    named_reflectance = bool(re.search(r"refle[ckx]|albedo", label))
    if not named_reflectance and (re.search(r"radiance|\bcounts\b|\bdn\b", label) or radiance_factor_in(label)):
        raise InputError("the file holds radiance or counts, not reflectance", file=path, fix="Check the path")
    if re.search(r"%|percent|prozent|pct\b", label):
        if bright <= 1 and named_reflectance:
            cause = f"the values are labelled percent, but are only about {bright:.2g}, as a fraction would be"
            raise AmbiguousError(cause, file=path, fix="Set `units` to percent or fraction")
        return 100.0
    if bright <= BRIGHTEST:
        readings.assumptions.append("Reflectance is a fraction, not percent, by its size; `units` says otherwise.")
        return 1.0
    if named_reflectance and 2 * BRIGHTEST < bright <= 110:
        readings.assumptions.append(f"Reflectance of about {bright:.4g} is in percent; `units` says otherwise.")
        return 100.0
    cause = f"values of about {bright:.4g} could be reflectance in percent or on another scale, or radiance"
    raise AmbiguousError(
        cause, file=path, fix="If they are reflectance, set `units: percent`, or a `scale` such as 0.0001"
    )


def _chosen(readings: Readings, spectrum: int | str | None, path: AnyPath) -> Readings:
    if spectrum is None:
        return readings
    names = [name.casefold() for name in readings.names]
    if isinstance(spectrum, str) and spectrum.casefold() in names:
        index = names.index(spectrum.casefold())
    elif spectrum == "mean":
        scans = np.ma.masked_invalid(readings.values)
        deviation = scans.std(axis=0, ddof=1).filled(np.nan) if len(scans) > 1 else readings.deviation
        mean = scans.mean(axis=0, keepdims=True).filled(np.nan)
        return replace(readings, names=("mean",), values=mean, deviation=deviation)
    elif isinstance(spectrum, int) and 1 <= spectrum <= len(names):
        index = spectrum - 1
    else:
        fix = suggest(spectrum, readings.names) if isinstance(spectrum, str) else f"They are 1 to {len(names)}"
        raise InputError(f"the file has no spectrum {quoted(spectrum)}", file=path, fix=fix)
    deviation = None if readings.deviation is None else np.atleast_2d(readings.deviation)[index]
    return replace(readings, names=(readings.names[index],), values=readings.values[[index]], deviation=deviation)


def _as_array(readings: Readings, factor: float, name: str, units: str, path: AnyPath) -> xr.DataArray:
    wavelengths, first, place = np.unique(readings.wavelengths, return_index=True, return_inverse=True)
    assumptions = list(readings.assumptions)
    if len(wavelengths) * 1.5 < len(place):
        cause = "most wavelengths come more than once, as if several spectra were listed one under another"
        raise InputError(cause, file=path, fix="Give each spectrum a column of its own")
    values = np.where(np.abs(readings.values) < 1e30, readings.values, np.nan) * factor
    if len(wavelengths) < len(place):
        assumptions.append("Values at the same wavelength are averaged.")
        values = np.array([np.bincount(place, row) / np.bincount(place) for row in values])
    else:
        values = values[:, first]
    array = xr.DataArray(
        values,
        dims=("spectrum", "wavelength"),
        coords={"spectrum": list(readings.names), "wavelength": ("wavelength", wavelengths, {"units": "nm"})},
        name=name,
        attrs={"units": units, "assumptions": assumptions} | ({"sensor": readings.sensor} if readings.sensor else {}),
    )
    if readings.deviation is not None:
        array = array.assign_coords(deviation=(array.dims, np.atleast_2d(readings.deviation)[:, first] * factor))
    array = array.isel(spectrum=0, drop=True) if len(values) == 1 else array
    array.encoding["source"] = str(path)
    return array

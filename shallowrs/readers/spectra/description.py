"""What `inspect` says of spectra, bands and responses."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.readers.description import Description, listed, unless_open
from shallowrs.readers.spectra import bands, columns
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.spectra.response import holds_responses, response_in
from shallowrs.readers.spectra.spectrum import as_radiance, as_reflectance
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.units import radiance_factor_in


def describe_spectrum(readings: Readings, path: Path) -> Description:
    questions: list[str] = []
    label = readings.label.lower()
    is_radiance = (
        readings.full_scale is None and "refl" not in label and ("radiance" in label or radiance_factor_in(label))
    )
    found = None if is_radiance else unless_open(lambda: as_reflectance(readings, None, path), questions)
    spectra = as_radiance(replace(readings, full_scale=None), None, path) if found is None else found
    name = "reflectance" if found is not None else "radiance" if is_radiance else "values"
    details: dict[str, Any] = {
        "units": spectra.attrs["units"],
        "spectra": list(readings.names) if spectra.ndim == 2 else None,
        "wavelengths_nm": listed(spectra["wavelength"].values),
        "reflectance": None,
        name: _rows(spectra),
        "deviation": _rows(spectra["deviation"]) if "deviation" in spectra.coords else None,
    }
    time, bounds = None, None
    if readings.times:
        site = {name: value for name, value in readings.site.items() if isinstance(value, str) or np.isfinite(value)}
        details |= {"times": list(readings.times)} | site
        x, y = (float(readings.site[name]) for name in ("longitude", "latitude"))
        time, bounds = readings.times[0], (x, y, x, y) if np.isfinite(x + y) else None
    kind, assumptions = "radiance" if is_radiance else "spectrum", tuple(spectra.attrs["assumptions"])
    return Description(kind, readings.format, readings.sensor, time, bounds, details, assumptions, tuple(questions))


def _rows(spectra: xr.DataArray) -> list[Any] | None:
    return [listed(row) for row in spectra.values] if spectra.ndim == 2 else listed(spectra.values)


def describe_spectral_table(table: Table, path: Path) -> Description:
    questions: list[str] = []
    kind = "response" if holds_responses(table) else "spectrum"
    about = unless_open(lambda: _describe_table(table, path), questions)
    return about or Description(kind, "table", assumptions=tuple(table.assumptions), questions=tuple(questions))


def _describe_table(table: Table, path: Path) -> Description:
    if holds_responses(table):
        response = response_in(table)
        return _of_bands("response", response, {"response": listed(response.values)})
    if bands.holds_bands(table):
        found = bands.bands_in(table)
        return _of_bands("bands", found, {"fwhm_nm": listed(found["fwhm"].values)})
    return describe_spectrum(columns.in_table(table), path)


def _of_bands(kind: str, found: xr.Dataset | xr.DataArray, details: dict[str, Any]) -> Description:
    details = {"wavelengths_nm": listed(found["wavelength"].values)} | details
    return Description(kind, "table", details=details, assumptions=tuple(found.attrs["assumptions"]))

"""What kind of input a file is, what it holds, and what a spec would still have to say about it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
import xarray as xr

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import opening_text
from shallowrs.readers.observations.dimitri import is_dimitri
from shallowrs.readers.observations.views import holds_observations, read_observations, tables_in
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.formats import gridded
from shallowrs.readers.scenes.layout import Layout, missing_band
from shallowrs.readers.scenes.radiometry import with_units
from shallowrs.readers.scenes.spectral import chosen_bands, with_wavelengths
from shallowrs.readers.spectra import bands, columns
from shallowrs.readers.spectra.formats import find_readings
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.spectra.response import response_in
from shallowrs.readers.spectra.spectrum import as_radiance, as_reflectance
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.units import radiance_factor_in
from shallowrs.readers.truth import soundings
from shallowrs.readers.truth.depths import read_truth
from shallowrs.readers.vectors.coordinates import horizontal_crs, lon_lat_bounds
from shallowrs.readers.vectors.features import read_features, vector_format
from shallowrs.readers.vectors.polygons import WKT_START, read_polygons

T = TypeVar("T")

_NAMES_A_FIELD = re.compile(r"\b(set|swap|name|list)\b.*`", re.IGNORECASE)  # as in "Set `positive: down`"


@dataclass(frozen=True)
class Description:
    type: str
    """scene, spectrum, radiance, bands, response, truth, observations, polygons; or file, for any other table."""
    format: str
    sensor: str | None = None
    time: str | None = None
    """In UTC, as ISO 8601."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north, in degrees."""
    details: dict[str, Any] = field(default_factory=dict)
    """What else is known, ready for JSON."""
    assumptions: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()
    """What the file leaves open, each with the spec field that settles it."""


def description_of(path: Path) -> Description:
    questions: list[str] = []
    is_gridded = gridded.find(Contents(path)) is not None  # and so may hold several scenes
    layout = _unless_open(lambda: find_layout(path), questions) if is_gridded else find_layout(path)
    if questions:
        return Description("scene", "Zarr" if path.is_dir() else "NetCDF", questions=tuple(questions))
    if layout:
        return _terrain_model(layout, path) if _is_terrain_model(layout) else _scene(layout, path)
    if path.is_dir() and not tables_in(path):
        cause = "the folder is neither a scene's delivery nor a set of tables"
        raise InputError(cause, file=path, fix="Name one file in it")
    if path.is_dir() or is_dimitri(path):
        return _observations(path, "folder of tables" if path.is_dir() else "DIMITRI .sav")
    if readings := find_readings(path):
        return _spectrum(readings, path)
    if name := vector_format(path):
        shapes = read_features(path, None, ["Point", "Polygon"]).geometries
        return _polygons(path, name) if (shapely.get_dimensions(shapes) == 2).any() else _points(path, name)
    if WKT_START.search(opening_text(path)):
        return _polygons(path, "WKT")
    return _table(read_table(path), path)


def _is_terrain_model(layout: Layout) -> bool:
    first = layout.bands[0]
    alone = len(layout.bands) == 1 or (len(layout.bands) < 4 and re.search("depth|elev", first.name.lower()))
    return bool(alone and layout.grid.transform and math.isnan(first.wavelength) and not layout.acquisition.sensor)


def _scene(layout: Layout, path: Path) -> Description:
    if absent := next((band for band in layout.bands if band.missing), None):
        raise missing_band(absent)
    questions: list[str] = []
    layout = _unless_open(lambda: with_wavelengths(layout, path), questions) or layout
    layout = _unless_open(lambda: with_units(layout, path), questions) or layout
    used = _unless_open(lambda: chosen_bands(layout, path), questions) or layout
    known = asdict(layout.acquisition)
    details = {
        "units": layout.units or "dn",
        "bands": len(layout.bands),
        "band_names": [band.name for band in layout.bands] if any(band.name for band in layout.bands) else None,
        "wavelengths_nm": _listed(band.wavelength for band in layout.bands),
        "fwhm_nm": _listed(band.fwhm for band in layout.bands),
        "bad_bands": [number for number, band in enumerate(layout.bands, start=1) if band.bad] or None,
        "scale": _listed(band.gain for band in layout.bands),
        "offset": _listed(band.offset for band in layout.bands),
        "nodata": _listed(layout.bands[0].nodata),
    }
    sensor, time = known.pop("sensor"), known.pop("time")
    about = Description("scene", layout.format, sensor, time, None, details | known, used.assumptions, tuple(questions))
    return _on_grid(about, layout, path)


def _terrain_model(layout: Layout, path: Path) -> Description:
    questions: list[str] = []
    depth = _unless_open(lambda: read_truth(path), questions)
    assumptions = (depth if depth is not None else read_truth(path, positive="down")).attrs["assumptions"]
    assumptions = ["One band with no wavelength is taken to be a terrain model.", *assumptions]
    about = Description("truth", layout.format, assumptions=tuple(assumptions), questions=tuple(questions))
    return _on_grid(about, layout, path)


def _on_grid(about: Description, layout: Layout, path: Path) -> Description:
    grid, transform = layout.grid, layout.grid.transform
    details = {
        "rows": grid.height,
        "columns": grid.width,
        "crs": grid.crs and horizontal_crs(grid.crs, path),
        "pixel_size": transform
        and _listed([math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e)]),
        "transform": transform and _listed(transform[:6]),
    }
    bounds = lon_lat_bounds(grid.bounds, grid.crs) if grid.crs else None
    return replace(about, bounds=bounds, details=details | about.details)


def _spectrum(readings: Readings, path: Path) -> Description:
    questions: list[str] = []
    label = readings.label.lower()
    is_radiance = (
        readings.full_scale is None and "refl" not in label and ("radiance" in label or radiance_factor_in(label))
    )
    found = None if is_radiance else _unless_open(lambda: as_reflectance(readings, None, path), questions)
    spectra = as_radiance(replace(readings, full_scale=None), None, path) if found is None else found
    name = "reflectance" if found is not None else "radiance" if is_radiance else "values"
    details: dict[str, Any] = {
        "units": spectra.attrs["units"],
        "spectra": list(readings.names) if spectra.ndim == 2 else None,
        "wavelengths_nm": _listed(spectra["wavelength"].values),
        "reflectance": None,
        name: [_listed(row) for row in spectra.values] if spectra.ndim == 2 else _listed(spectra.values),
        "deviation": _listed(spectra["deviation"].values) if "deviation" in spectra.coords else None,
    }
    kind, assumptions = "radiance" if is_radiance else "spectrum", tuple(spectra.attrs["assumptions"])
    return Description(kind, readings.format, readings.sensor, None, None, details, assumptions, tuple(questions))


def _polygons(path: Path, format_name: str) -> Description:
    polygons = read_polygons(path)
    extent = polygons.geometry.bounds
    details = {"polygons": len(shapely.get_parts(polygons.geometry)), "crs": polygons.crs, "extent": _listed(extent)}
    bounds = lon_lat_bounds(extent, polygons.crs) if polygons.crs else None
    return Description("polygons", format_name, bounds=bounds, details=details, assumptions=polygons.assumptions)


def _points(path: Path, format_name: str) -> Description:
    questions: list[str] = []
    points = _unless_open(lambda: read_truth(path), questions)
    if points is None:
        return Description("truth", format_name, questions=tuple(questions))
    x, y, depth = (points[name].values for name in ("x", "y", "depth"))
    extent, crs = (x.min(), y.min(), x.max(), y.max()), points.attrs["crs"]
    details = {
        "points": depth.size,
        "crs": crs,
        "extent": _listed(extent),
        "depth_m": _listed([depth.min(), depth.max()]),
    }
    bounds = lon_lat_bounds(extent, crs) if crs else None
    return Description("truth", format_name, None, None, bounds, details, tuple(points.attrs["assumptions"]))


def _observations(path: Path, format_name: str) -> Description:
    questions: list[str] = []
    views = read_observations(path) if path.is_dir() else _unless_open(lambda: read_observations(path), questions)
    if views is None:
        return Description("observations", format_name, questions=tuple(questions))
    times = np.sort(views["time"].values[~np.isnat(views["time"].values)])
    period = [f"{time}Z" for time in np.datetime_as_string(times[[0, -1]], "s")] if times.size else None
    details = {
        "observations": views.sizes["observation"],
        "period": period,
        "band_names": [str(name) for name in views["band"].values],
        "wavelengths_nm": _listed(views["wavelength"].values),
    }
    sensor, assumptions = views.attrs.get("sensor"), tuple(views.attrs["assumptions"])
    return Description("observations", format_name, sensor, period[0] if period else None, None, details, assumptions)


def _table(table: Table, path: Path) -> Description:
    if holds_observations(table):
        return _observations(path, "table")
    roles = soundings.named_roles(table)
    if {"lat", "lon"} <= set(roles) or {"x", "y", "depth"} <= set(roles):
        return _points(path, "table")
    if not table.has_header and len(table.names) > 2 and not columns.has_wavelengths(table):
        return _points(path, "table")
    if not columns.has_wavelengths(table) and not bands.holds_bands(table):
        details = {"rows": len(table), "column_names": list(table.names)}
        question = "No column is named as a wavelength, a position or an angle. If it has soundings, set `columns`."
        return Description(
            "file", "table", details=details, assumptions=tuple(table.assumptions), questions=(question,)
        )
    if bands.holds_bands(table):
        found = bands.bands_in(table)
        return _of_bands("bands", found, {"fwhm_nm": _listed(found["fwhm"].values)})
    if table.find("response", "rsr", "srf", "relative response") is not None:
        response = response_in(table)
        return _of_bands("response", response, {"response": _listed(response.values)})
    return _spectrum(columns.in_table(table), path)


def _of_bands(kind: str, found: xr.Dataset | xr.DataArray, details: dict[str, Any]) -> Description:
    details = {"wavelengths_nm": _listed(found["wavelength"].values)} | details
    return Description(kind, "table", details=details, assumptions=tuple(found.attrs["assumptions"]))


def _unless_open(read: Callable[[], T], questions: list[str]) -> T | None:
    """What `read` gives. An error that a spec field would settle is a question; any other is the file's fault."""
    try:
        return read()
    except InputError as error:
        if isinstance(error, IncompleteError) or not _NAMES_A_FIELD.search(error.fix):
            raise
        where = f"Line {error.line}: {error.cause}" if error.line else f"{error.cause[:1].upper()}{error.cause[1:]}"
        questions.append(str(InputError(where, fix=error.fix)))
        return None


def _listed(values: Iterable[float]) -> list[float | None] | None:
    """Numbers for JSON, which has no NaN; None if none of them is known."""
    numbers = [float(f"{value:.12g}") if math.isfinite(value) else None for value in values]
    return numbers if any(number is not None for number in numbers) else None

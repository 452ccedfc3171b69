"""What kind of input a file is. It asks each folder of readers in turn."""

from __future__ import annotations

from pathlib import Path

import shapely

from shallowrs.errors import InputError
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import AnyPath, opening_text
from shallowrs.readers.description import Description, unless_open
from shallowrs.readers.observations.description import describe_observations
from shallowrs.readers.observations.dimitri import is_dimitri
from shallowrs.readers.observations.views import holds_observations, tables_in
from shallowrs.readers.scenes.description import describe_scene
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.formats import gridded
from shallowrs.readers.spectra import bands, columns
from shallowrs.readers.spectra.description import describe_spectral_table, describe_spectrum
from shallowrs.readers.spectra.formats import find_readings
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.truth import soundings
from shallowrs.readers.truth.description import describe_points, describe_terrain_model, is_terrain_model
from shallowrs.readers.vectors.description import describe_polygons
from shallowrs.readers.vectors.features import read_features, vector_format
from shallowrs.readers.vectors.polygons import WKT_START


def describe(file: AnyPath) -> Description:
    """How a file is understood with no help from a spec."""
    path = Path(file)
    questions: list[str] = []
    is_gridded = gridded.find(Contents(path)) is not None  # and so may hold several scenes
    layout = unless_open(lambda: find_layout(path), questions) if is_gridded else find_layout(path)
    if questions:
        return Description("scene", "Zarr" if path.is_dir() else "NetCDF", questions=tuple(questions))
    if layout:
        return describe_terrain_model(layout, path) if is_terrain_model(layout) else describe_scene(layout, path)
    if path.is_dir() and not tables_in(path):
        cause = "the folder is neither a scene's delivery nor a set of tables"
        raise InputError(cause, file=path, fix="Name one file in it")
    if path.is_dir() or is_dimitri(path):
        return describe_observations(path, "folder of tables" if path.is_dir() else "DIMITRI .sav")
    if readings := find_readings(path):
        return describe_spectrum(readings, path)
    if name := vector_format(path):
        shapes = read_features(path, None, ["Point", "Polygon"]).geometries
        return (
            describe_polygons(path, name)
            if (shapely.get_dimensions(shapes) == 2).any()
            else describe_points(path, name)
        )
    if WKT_START.search(opening_text(path)):
        return describe_polygons(path, "WKT")
    return _table(read_table(path), path)


def _table(table: Table, path: Path) -> Description:
    if holds_observations(table):
        return describe_observations(path, "table")
    roles = soundings.named_roles(table)
    if {"lat", "lon"} <= set(roles) or {"x", "y", "depth"} <= set(roles):
        return describe_points(path, "table")
    if not table.has_header and len(table.names) > 2 and not columns.has_wavelengths(table):
        return describe_points(path, "table")
    if not columns.has_wavelengths(table) and not bands.holds_bands(table):
        details = {"rows": len(table), "column_names": list(table.names)}
        question = "No column is named as a wavelength, a position or an angle. If it has soundings, set `columns`."
        return Description(
            "file", "table", details=details, assumptions=tuple(table.assumptions), questions=(question,)
        )
    return describe_spectral_table(table, path)

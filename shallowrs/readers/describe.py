"""What kind of input a file is. It asks each folder of readers in turn."""

from __future__ import annotations

from contextlib import suppress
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
from shallowrs.readers.truth import bag, soundings
from shallowrs.readers.truth.description import describe_points, describe_terrain_model, is_terrain_model
from shallowrs.readers.truth.formats import files_in, point_format
from shallowrs.readers.vectors.description import describe_polygons
from shallowrs.readers.vectors.features import read_features, vector_format
from shallowrs.readers.vectors.polygons import WKT_START


def describe(file: AnyPath) -> Description:
    """How a file is understood with no help from a spec."""
    path = Path(file)
    if known := point_format(path):
        return describe_points(path, known.NAME)
    if bag.recognises(path):
        return describe_terrain_model(bag.read(path), path)
    questions: list[str] = []
    is_gridded = gridded.find(Contents(path)) is not None  # and so may hold several scenes
    layout = unless_open(lambda: find_layout(path), questions) if is_gridded else find_layout(path)
    if questions:
        return Description("scene", "Zarr" if path.is_dir() else "NetCDF", questions=tuple(questions))
    if layout:
        return describe_terrain_model(layout, path) if is_terrain_model(layout) else describe_scene(layout, path)
    if path.is_dir():
        return _folder(path)
    if is_dimitri(path):
        return describe_observations(path, "DIMITRI .sav")
    if readings := find_readings(path):
        return describe_spectrum(readings, path)
    if name := vector_format(path):
        has_areas = (shapely.get_dimensions(read_features(path, None, ["Point", "Polygon"]).geometries) == 2).any()
        return describe_polygons(path, name) if has_areas else describe_points(path, name)
    if WKT_START.search(opening_text(path)):
        return describe_polygons(path, "WKT")
    return _table(read_table(path), path)


def _folder(path: Path) -> Description:
    if _holds_soundings(path):
        return describe_points(path, "folder")
    if not tables_in(path):
        cause = "the folder is neither a scene's delivery nor a set of tables"
        raise InputError(cause, file=path, fix="Name one file in it")
    return describe_observations(path, "folder of tables")


def _holds_soundings(folder: Path) -> bool:
    """By the first of its files that could."""
    for file in files_in(folder)[:1]:
        with suppress(InputError):
            if point_format(file):
                return True
            if vector_format(file):
                return bool((shapely.get_dimensions(read_features(file, None, ["Point"]).geometries) == 0).all())
            table = read_table(file)
            return not holds_observations(table) and soundings.holds_soundings(table)
    return False


def _table(table: Table, path: Path) -> Description:
    if holds_observations(table):
        return describe_observations(path, "table")
    if soundings.holds_soundings(table):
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

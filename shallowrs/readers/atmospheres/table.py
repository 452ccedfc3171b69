"""Tabulated atmospheres: MODTRAN channel files, or a plain table that any program can write."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.atmospheres.modtran import read_channel_file
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.units import (
    RADIANCE,
    in_nanometres,
    radiance_factor,
    radiance_factor_in,
    wavelength_units_in,
)

TERMS = ("path_radiance", "ground_radiance", "spherical_albedo")
AXES = ("aot550", "water_vapour_cm", "wavelength")


def read_atmosphere_table(
    path: AnyPath, *, units: str | None = None, sheet: str | None = None, decimal: str | None = None
) -> xr.Dataset:
    """`TERMS` on `AXES`, radiances in W m-2 sr-1 um-1. An axis that the table does not state is one NaN."""
    place = Path(path)
    if place.is_dir() or place.suffix.lower() == ".chn":
        return _gridded(_modtran_rows(place), place, [])
    table = read_table(place, sheet=sheet, decimal=decimal)
    return _gridded(_generic_rows(table, units), place, table.assumptions)


def _modtran_rows(place: Path) -> np.ndarray:
    files = [place]
    if place.is_dir():
        files = sorted(file for file in place.iterdir() if file.suffix.lower() == ".chn" and file.name[0] != ".")
    if not files:
        raise InputError("the folder has no .chn files", file=place, fix="Name the folder of MODTRAN's output")
    blocks = []
    for file in files:
        run = read_channel_file(file)
        if len(files) > 1 and np.isnan(run.aot550):
            fix = "Name each file like AOT550-0.10_H2OSTR-1.5.chn"
            raise InputError("the name does not give the aerosol thickness", file=file, fix=fix)
        blocks.append(np.broadcast_arrays(run.aot550, run.water_vapour_cm, run.wavelengths, *run.terms))
    return np.concatenate(blocks, axis=1)


def _generic_rows(table: Table, units: str | None) -> np.ndarray:
    def column(position: int | None) -> np.ndarray:
        if position is None:
            return np.full(len(table), np.nan)
        values = table.numbers(position)
        if (wrong := np.flatnonzero(~(values >= 0))).size:
            raise table.error(wrong[0], f"{table.names[position]} is missing or negative", "Correct the row")
        return values

    found = table.find("wavelength_nm", "wavelength_um")
    at = table.position("wavelength") if found is None else found
    named_units = wavelength_units_in(table.names[at])
    wavelengths, _ = in_nanometres(column(at), None, named_units, table.file, table.assumptions)
    radiances = []
    for position in map(table.position, TERMS[:2]):
        factor = radiance_factor(units, table.file) if units else radiance_factor_in(table.names[position])
        if factor is None:
            table.assume(f"Radiances are in {RADIANCE}; `units` says otherwise.")
        radiances.append(column(position) * (factor or 1.0))
    albedo = column(table.position(TERMS[2]))
    if albedo.max() >= 1:
        raise table.error(int(albedo.argmax()), "a spherical albedo is 1 or more", "Give it as a fraction")
    water = table.find("water_vapour_cm", "water_vapor_cm", "water_vapour", "water_vapor")
    return np.array([column(table.find("aot550")), column(water), wavelengths, *radiances, albedo])


def _gridded(rows: np.ndarray, path: Path, assumptions: list[str]) -> xr.Dataset:
    """`rows` has the three axes, then the three terms, along its first dimension."""
    axes, places = zip(*(np.unique(values, return_inverse=True) for values in rows[:3]), strict=True)
    shape = tuple(map(len, axes))
    if len(np.unique(places, axis=1).T) != rows.shape[1] or np.prod(shape, dtype=float) != rows.shape[1]:
        raise InputError(
            f"{shape[0]} aerosol thicknesses, {shape[1]} water vapours and {shape[2]} wavelengths "
            f"do not make a full grid of its {rows.shape[1]} rows",
            file=path,
            fix="Give every combination once, under the columns aot550, water_vapour_cm and wavelength_nm",
        )
    grid = np.empty((len(TERMS), *shape))
    grid[:, *places] = rows[3:]
    variables = {name: (AXES, values) for name, values in zip(TERMS, grid, strict=True)}
    return xr.Dataset(variables, dict(zip(AXES, axes, strict=True)), {"assumptions": assumptions})

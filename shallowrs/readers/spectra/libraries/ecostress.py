"""Spectra of the ECOSTRESS library, and of the ASTER library before it."""

from __future__ import annotations

from pathlib import Path

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import opening_text, quoted
from shallowrs.readers.spectra.headed import read_headed
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in


def recognises(path: Path) -> bool:
    start = opening_text(path, 32768).lower()
    return all(field in start for field in ("x units:", "y units:", "number of x values:"))


def read(path: Path) -> Readings:
    file = read_headed(path, 'number of x values:(?:.*\n[ \t"]*additional information:)?')
    file.check_rows("number of x values")
    table, label = file.table, file.fields.get("y units", "")
    if not label.lower().startswith("refl"):
        raise InputError(f"the spectrum is {quoted(label)}, and not reflectance", file=path, fix="Choose another one")
    units = wavelength_units_in(file.fields.get("x units", ""))
    wavelengths, _ = in_nanometres(table.numbers(0), None, units, path, table.assumptions)
    return Readings(
        "ECOSTRESS library",
        wavelengths,
        table.numbers(1)[None],
        names=(file.fields.get("name", ""),),
        label=label,
        full_scale=100.0 if "percent" in label.lower() else None,
        assumptions=table.assumptions,
    )

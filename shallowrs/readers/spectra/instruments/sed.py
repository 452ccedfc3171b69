"""Spectral Evolution's ``.sed`` files."""

from __future__ import annotations

import re
from pathlib import Path

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import opening_text
from shallowrs.readers.spectra.axis import wavelength_column
from shallowrs.readers.spectra.headed import read_headed
from shallowrs.readers.spectra.readings import PANEL_ASSUMPTION, Readings, target_over_reference
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.units import in_nanometres, radiance_factor_in


def recognises(path: Path) -> bool:
    start = opening_text(path).lower()
    return "instrument:" in start and ("columns [" in start or "foreoptic:" in start)


def read(path: Path) -> Readings:
    file = read_headed(path, "data:")
    file.check_rows("channels")
    table = file.table
    ratio, target, reference = (_column(table, name) for name in (r"^reflect|^tgt\./ref", r"\(target\)", r"\(ref\.?\)"))
    factor = radiance_factor_in(file.fields.get("units", ""))
    is_radiance = target is not None and table.names[target].lower().startswith("rad")
    radiance = table.numbers(target) * factor if target is not None and is_radiance and factor else None
    full_scale: float | None = 1.0
    label = ""
    if ratio is not None:
        values = table.numbers(ratio)
        full_scale = 100.0 if "%" in table.names[ratio] else 1.0 if "1.0" in table.names[ratio] else None
        label = "reflectance"
    elif target is not None and reference is not None and table.keys[target] == table.keys[reference]:
        values = target_over_reference(table.numbers(target), table.numbers(reference))
        table.assume(PANEL_ASSUMPTION)
    elif radiance is not None:
        values, full_scale, label = radiance, None, "radiance"
    else:
        cause = "the file has neither reflectance nor a reference to divide the target by"
        raise InputError(cause, file=path, fix="Save it again with the reference scan")
    wavelengths, _ = in_nanometres(table.numbers(wavelength_column(table)), None, "nm", path, table.assumptions)
    return Readings(
        "Spectral Evolution",
        wavelengths,
        values[None],
        label=label,
        full_scale=full_scale,
        radiance=radiance,
        sensor=file.fields.get("instrument"),
        assumptions=table.assumptions,
    )


def _column(table: Table, pattern: str) -> int | None:
    return next((at for at, name in enumerate(table.names) if re.search(pattern, name, re.IGNORECASE)), None)

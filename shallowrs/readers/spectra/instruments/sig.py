"""Spectra Vista's ``.sig`` files."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import opening_text
from shallowrs.readers.spectra.headed import read_headed
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.tables.units import in_nanometres


def recognises(path: Path) -> bool:
    return "spectra vista sig data" in opening_text(path, 512).lower()


def read(path: Path) -> Readings:
    """The columns are wavelength, reference, target, and reflectance in percent."""
    file = read_headed(path, "data ?=")
    table = file.table
    if len(table.names) != 4:
        raise InputError(f"the data has {len(table.names)} columns, and not 4", file=path, fix="Save the file again")
    wavelengths, _ = in_nanometres(table.numbers(0), None, "nm", path, table.assumptions)
    # The instrument writes a reflectance of zero where the panel gave no signal.
    values = np.where(table.numbers(1) > 0, table.numbers(3), np.nan)
    codes = re.findall(r"\d+", file.fields.get("error", ""))
    for scan, code in zip(("reference", "target"), codes, strict=False):
        if code.strip("0"):
            meaning = "which is reported to mean a saturated detector" if code == "1" else "so check it for saturation"
            table.assume(f"The instrument gave error {code} for the {scan} scan, {meaning}. It is used as it is.")
    kept = _without_overlaps(wavelengths, table.assumptions)
    return Readings(
        "Spectra Vista",
        wavelengths[kept],
        values[None, kept],
        full_scale=100.0,
        sensor=file.fields.get("instrument"),
        assumptions=table.assumptions,
    )


def _without_overlaps(wavelengths: NDArray[np.float64], assumptions: list[str]) -> NDArray[np.bool_]:
    """Where one detector starts below the last one's end, each keeps its half: both are poorest at their edges."""
    kept = np.ones(len(wavelengths), bool)
    starts = np.flatnonzero(np.diff(wavelengths) < 0) + 1
    for start in starts if len(starts) <= 2 else ():
        middle = (wavelengths[start - 1] + wavelengths[start]) / 2
        kept[:start] &= wavelengths[:start] < middle
        kept[start:] &= wavelengths[start:] >= middle
        assumptions.append(f"Two detectors overlap, and are joined at {middle:.0f} nm without matching their levels.")
    return kept

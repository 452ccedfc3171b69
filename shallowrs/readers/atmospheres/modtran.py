"""MODTRAN's channel files (`.chn`), from a run over black ground with its atmospheric correction data on."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shallowrs.errors import InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import read_text

_WAVELENGTH, _RADIANCE, _WIDTH, _GROUND_REFLECTED, _SUN_OVER_PI, _DIRECT, _DIFFUSE, _ALBEDO = (
    0,
    4,
    8,
    16,
    18,
    21,
    22,
    23,
)
_FROM_W_CM2_NM = 1e7
_ROW = re.compile(r"\s*\d+\.\d+\s+\d+\s+\d+\s")
_NUMBER = r"[-_=]?(\d+(?:\.\d+)?)"
_FIX = "Run MODTRAN 5 or 6 over a surface of albedo 0, in nanometres, with DISALB on"


@dataclass(frozen=True, eq=False)
class ChannelFile:
    """`terms` are path radiance, ground radiance and spherical albedo. What the file's name does not say is NaN."""

    aot550: float
    water_vapour_cm: float
    wavelengths: np.ndarray
    terms: np.ndarray


def read_channel_file(path: Path) -> ChannelFile:
    text = read_text(path, limits.TABLE_BYTES)
    if "NANOMETERS" not in text[:5000] or "SPHERICAL" not in text[:5000]:
        raise InputError("this is not a MODTRAN channel file with a spherical albedo column", file=path, fix=_FIX)
    rows = [_row(line, number, path) for number, line in enumerate(text.split("\n"), start=1) if _ROW.match(line)]
    if not rows:
        raise InputError("the file has no channels", file=path, fix=_FIX)
    columns = np.array(sorted(rows)).T
    if (np.diff(columns[_WAVELENGTH]) == 0).any():
        raise InputError("the file holds several cases", file=path, fix="Write each case to a file of its own")
    if (columns[_GROUND_REFLECTED] > 0).any():
        raise InputError("the run's ground is not black, so its radiance is not the path's", file=path, fix=_FIX)
    if not (columns[_WIDTH] > 0).all():
        raise InputError("a channel has no width", file=path, fix=_FIX)
    ground = columns[_SUN_OVER_PI] / columns[_WIDTH] * (columns[_DIRECT] + columns[_DIFFUSE])
    terms = np.array([_FROM_W_CM2_NM * columns[_RADIANCE], _FROM_W_CM2_NM * ground, columns[_ALBEDO]])
    return ChannelFile(_in_name("AO[TD](?:550)?", path), _in_name("H2O(?:STR)?", path), columns[_WAVELENGTH], terms)


def _row(line: str, number: int, path: Path) -> list[float]:
    try:
        values = [float(cell) for cell in line.split()[: _ALBEDO + 2]]
    except ValueError:
        values = []
    if len(values) <= _ALBEDO + 1:  # one column more than is used, so that a row cut within the last is not read
        raise InputError(
            "the row is cut short or is not all numbers", file=path, line=number, fix="Copy the file again"
        )
    return values


def _in_name(label: str, path: Path) -> float:
    found = re.search(label + _NUMBER, path.stem, re.IGNORECASE)
    return float(found[1]) if found else np.nan

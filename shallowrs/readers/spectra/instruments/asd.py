"""ASD's binary spectrum files, versions 1 to 8."""

from __future__ import annotations

import re
import struct
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import first_bytes, read_bytes
from shallowrs.readers.spectra.readings import PANEL_ASSUMPTION, Readings, target_over_reference
from shallowrs.readers.tables.units import in_nanometres

_HEADER_BYTES = 484
# At byte 186: what the operator displayed, a time, the first wavelength and the step, the number type; then channels.
_SPECTRUM = struct.Struct("<B4xffB4xH")
# Between the spectra, from version 2: whether a white reference was taken, two times, and a description's length.
_REFERENCE = struct.Struct("<h16xH")
_NUMBER_TYPES = {0: "<f4", 1: "<i4", 2: "<f8"}
_SATURATION_BYTE, _DETECTORS = 422, ("VNIR", "SWIR1", "SWIR2")  # a bit for each
_MODES = ("raw", "reflectance", "radiance", "no units", "irradiance", "quality index", "transmittance")


def recognises(path: Path) -> bool:
    start = first_bytes(path)
    return bool(re.match(rb"ASD|as[2-9]", start)) and b"\x00" in start


def read(path: Path) -> Readings:
    """The file holds counts, whatever its header calls them: reflectance is the target's over the white panel's."""
    raw = read_bytes(path, limits.SPECTRUM_BYTES)
    _check_length(raw, _HEADER_BYTES, path)
    mode, first, step, number_type, channels = _SPECTRUM.unpack_from(raw, 186)
    if number_type not in _NUMBER_TYPES or not channels or not 0 < step < 1e4:
        raise InputError("the ASD header is damaged", file=path, fix="Copy the file again")
    dtype = np.dtype(_NUMBER_TYPES[number_type])
    target = _values(raw, _HEADER_BYTES, channels, dtype, path)
    reference = None
    if not raw.startswith(b"ASD"):
        start = _HEADER_BYTES + channels * dtype.itemsize
        _check_length(raw, start + _REFERENCE.size, path)
        taken, description = _REFERENCE.unpack_from(raw, start)
        reference = _values(raw, start + _REFERENCE.size + description, channels, dtype, path) if taken else None
    assumptions: list[str] = []
    if saturated := [name for bit, name in enumerate(_DETECTORS) if raw[_SATURATION_BYTE] >> bit & 1]:
        assumptions.append(f"The instrument marks {' and '.join(saturated)} as saturated. The scan is used as it is.")
    if reference is not None:
        values = target_over_reference(target, reference)
        assumptions.append(PANEL_ASSUMPTION)
    elif mode == _MODES.index("reflectance") and np.median(np.nan_to_num(target)) < 2:
        values = target  # early software saved the ratio itself
    else:
        name = _MODES[mode] if mode < len(_MODES) else "an unknown"
        raise InputError(
            f"the file has counts taken in {name} mode with no white reference, so it has no reflectance",
            file=path,
            fix="Export radiance or reflectance as text from ASD's own software",
        )
    wavelengths, _ = in_nanometres(first + step * np.arange(channels), None, "nm", path, assumptions)
    version = "1" if raw.startswith(b"ASD") else raw[2:3].decode()
    return Readings(f"ASD version {version}", wavelengths, values[None], full_scale=1.0, assumptions=assumptions)


def _values(raw: bytes, start: int, count: int, dtype: np.dtype, path: Path) -> NDArray[np.float64]:
    _check_length(raw, start + count * dtype.itemsize, path)
    with np.errstate(invalid="ignore"):
        return np.frombuffer(raw, dtype, count, start).astype(np.float64)


def _check_length(raw: bytes, needed: int, path: Path) -> None:
    if len(raw) < needed:
        cause = f"the file is truncated: it has {len(raw):,} of {needed:,} bytes"
        raise IncompleteError(cause, file=path, fix="Copy it again")

"""Which format a field spectrum is in. A new one is a module with these two functions, and a line in `FORMATS`."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

from shallowrs.readers.spectra import radcalnet
from shallowrs.readers.spectra.instruments import asd, sed, sig
from shallowrs.readers.spectra.libraries import ecostress, envi_library
from shallowrs.readers.spectra.readings import Readings


class SpectrumFormat(Protocol):
    def recognises(self, path: Path, /) -> bool:
        """By the file's content: instruments number their files' extensions, and people rename them."""

    def read(self, path: Path, /) -> Readings: ...


FORMATS: tuple[SpectrumFormat, ...] = (asd, envi_library, sig, sed, ecostress, radcalnet)


def find_readings(path: Path) -> Readings | None:
    """The spectra in an instrument's or a library's own format; None for any other file."""
    return next((spectrum_format.read(path) for spectrum_format in FORMATS if spectrum_format.recognises(path)), None)

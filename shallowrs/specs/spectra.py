"""Spectra, bands and responses as inputs."""

from __future__ import annotations

from typing import ClassVar, Literal

from pydantic import Field, PositiveFloat

from shallowrs.specs.tables import TableSource


class SpectralSource(TableSource):
    """An input that may be a table with a column of wavelengths."""

    columns: tuple[str, ...] | None = Field(None, min_length=1)
    """Headings in place of the table's own, such as [index, wavelength_um, fwhm]. Other columns are unused."""


class SpectrumSource(SpectralSource):
    """Reflectance from the field or a library: ASD, .sed, .sig, ECOSTRESS, ENVI .sli, RadCalNet, or a table."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.spectrum:read_spectrum"

    units: Literal["fraction", "percent"] | None = None
    """The scale of the values, where the file leaves it open."""
    scale: PositiveFloat | None = None
    """In place of `units`, what turns the values into reflectance of 0 to 1, such as 0.0001."""
    spectrum: int | str | None = None
    """One of a file's several spectra, by name or by number from 1; or `mean`."""
    time: str | None = None
    """The time wanted of a RadCalNet day, in UTC, such as 09:12 or 2024-10-01T09:12Z."""


class RadianceSource(SpectralSource):
    """A spectrum of radiance."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.spectrum:read_radiance"

    units: str | None = None
    """Such as uW/cm2/sr/nm or W/m2/sr/um, where the file does not say."""
    spectrum: int | str | None = None
    """One of a file's several spectra, by name or by number from 1; or `mean`."""


class BandsSource(SpectralSource):
    """Band centres and widths, in nanometres or micrometres: a table, or a scene that has them."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.bands:read_bands"


class ResponseSource(SpectralSource):
    """A band's relative spectral response: a table of wavelength and response."""

    reader: ClassVar[str] = "shallowrs.readers.spectra.response:read_response"

    band: str | None = None
    """One of several bands: the name of its column, or its name or number where they are listed one under another."""

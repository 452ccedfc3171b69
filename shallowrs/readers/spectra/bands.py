"""A sensor's band centres and widths, from a table or from a scene's header."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.spectral import chosen_bands, with_wavelengths
from shallowrs.readers.spectra.columns import wavelength_column
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

_WIDTH = re.compile(r"(.*_)?(fwhm|(band_?)?widths?)(_.*)?")
_CENTRE = re.compile(r"(band_)?(cent(er|re|ral)s?|cwl)(_.*)?")


def read_bands(path: AnyPath, *, sheet: str | None = None, decimal: str | None = None) -> xr.Dataset:
    """`wavelength` and `fwhm` in nm on `band`, in the file's order. A width that is not given is NaN."""
    if layout := find_layout(Path(path)):
        layout = chosen_bands(with_wavelengths(layout, path), path)
        return _dataset([b.wavelength for b in layout.bands], [b.fwhm for b in layout.bands], list(layout.assumptions))
    return bands_in(read_table(path, sheet=sheet, decimal=decimal))


def holds_bands(table: Table) -> bool:
    """Whether a table names band widths; or, with no names, has an index, a centre and a much smaller width."""
    if table.has_header or len(table.names) != 3:
        return any(map(_WIDTH.fullmatch, table.keys))
    return wavelength_column(table) == 1 and bool((table.numbers(2) < table.numbers(1) / 2).all())


def bands_in(table: Table) -> xr.Dataset:
    centre = next((at for at, key in enumerate(table.keys) if _CENTRE.fullmatch(key)), None)
    centre = wavelength_column(table) if centre is None else centre
    width = next((at for at, key in enumerate(table.keys) if _WIDTH.fullmatch(key)), None)
    if width is None and not table.has_header and centre + 1 < len(table.names):
        width = centre + 1
        table.assume(f"Column {centre + 1} is the band centre, and column {width + 1} its full width at half maximum.")
    centres = table.numbers(centre)
    if np.isnan(centres).any():
        raise table.error(int(np.isnan(centres).argmax()), "the band has no centre", "Give it, or remove the row")
    spans = None if width is None else table.numbers(width)
    units = wavelength_units_in(table.names[centre])
    own_units = None if width is None else wavelength_units_in(table.names[width])
    wavelengths, widths = in_nanometres(centres, None if own_units else spans, units, table.file, table.assumptions)
    if spans is not None and own_units in ("nm", "um"):
        widths = (spans * (1000 if own_units == "um" else 1)).round(6)
    if spans is not None and (np.isfinite(spans) & ~(widths > 0)).any():
        cause = "a band's width is not positive, or is in other units than its centre"
        raise InputError(cause, file=table.file, fix="Name the columns with their units, such as fwhm_nm")
    return _dataset(wavelengths.tolist(), widths.tolist(), table.assumptions)


def _dataset(wavelengths: list[float], widths: list[float], assumptions: list[str]) -> xr.Dataset:
    return xr.Dataset(
        {"wavelength": ("band", wavelengths, {"units": "nm"}), "fwhm": ("band", widths, {"units": "nm"})},
        attrs={"assumptions": assumptions},
    )

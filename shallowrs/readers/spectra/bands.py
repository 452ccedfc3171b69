"""A sensor's band centres and widths, from a table or from a scene's header."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.dtypes import StringDType

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.spectral import chosen_bands, with_wavelengths
from shallowrs.readers.spectra import axis
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in

_MOST_BROAD_BANDS = 40
_RANGE = re.compile(r"([\d.,]{1,12}) ?(?:[-\u2013]|to) ?([\d.,]{1,12}) ?[nuµμ]?m?")


def read_bands(
    path: AnyPath, *, columns: Sequence[str] | None = None, sheet: str | None = None, decimal: str | None = None
) -> xr.Dataset:
    """`wavelength` and `fwhm` in nm on `band`, in the file's order. A width that is not given is NaN."""
    if layout := find_layout(Path(path)):
        layout = chosen_bands(with_wavelengths(layout, path), path)
        return _dataset([b.wavelength for b in layout.bands], [b.fwhm for b in layout.bands], list(layout.assumptions))
    return bands_in(read_table(path, sheet=sheet, decimal=decimal).renamed(columns))


def holds_bands(table: Table) -> bool:
    """Whether a table names widths or edges; or, with no names, has an index, a centre and what fits as a width."""
    if table.has_header or len(table.names) != 3:
        table = _with_edges(table)
        is_measured = any(re.search("refl|radiance", name) for name in table.keys)
        only_centres = {*map(axis.role_of, table.names)} in ({"centre"}, {"index", "centre"}, {"index", "wavelength"})
        return not is_measured and bool(only_centres or axis.columns_of(table, "width") or _edges(table))
    if not table.is_numeric(2) or len(set(table.texts(0))) < len(table) or axis.wavelength_column(table) != 1:
        return False
    centres, third = axis.wavelengths_in(table, 1), table.numbers(2)
    spacing = np.median(np.abs(np.diff(centres))) if len(table) > 1 else np.inf
    if not (third > 0).all():
        return False
    spread = third.max() / third.min()
    if third.max() < 1.5:  # micrometres, if these are no reflectances
        if table.numbers(1).max() > 100 and spread > 1.2:
            return False
        third = third * 1000
    overlap = np.median(third) / spacing
    is_spectrometer = overlap > 0.3 and spread < 3
    return bool((third < centres / 2).all() and overlap < 4 and (is_spectrometer or len(table) <= _MOST_BROAD_BANDS))


def bands_in(table: Table) -> xr.Dataset:
    table = _with_edges(table)
    edges = [axis.wavelengths_in(table, at) for at in _edges(table)]
    if edges and not axis.columns_of(table, "centre", "wavelength"):
        table.assume("A band's centre is halfway between its edges.")
        centre, centres = _edges(table)[0], (edges[0] + edges[1]) / 2
    else:
        centre = axis.wavelength_column(table)
        centres = axis.wavelengths_in(table, centre)
    if np.isnan(centres).any():
        raise table.error(int(np.isnan(centres).argmax()), "the band has no centre", "Give it, or remove the row")
    named = axis.columns_of(table, "width")
    width = min(named, key=lambda at: "fwhm" not in table.keys[at], default=None)
    if width is None and not table.has_header:
        width = next((at for at in (centre + 1, centre - 1) if _could_be_widths(table, at, centre)), None)
        if width is not None:
            table.assume(
                f"Column {centre + 1} is the band centre, and column {width + 1} its full width at half maximum."
            )
    if width is not None:
        widths = _widths(table, centre, width, centres)
    else:
        widths = np.abs(edges[1] - edges[0]) if edges else centres * np.nan
    return _dataset(centres.round(6).tolist(), widths.round(6).tolist(), table.assumptions)


def _with_edges(table: Table) -> Table:
    """With two columns for one of ranges, such as ``0.43-0.45``."""
    for at, name in enumerate(table.names):
        if axis.role_of(name) in ("wavelength", "width") and not table.is_numeric(at):
            ranges = [match.groups() for cell in table.texts(at) if (match := _RANGE.fullmatch(cell))]
            if len(ranges) == len(table):
                units = wavelength_units_in(f"{name} {table.texts(at)[0]}") or ""
                names = (f"lower wavelength ({units})", f"upper wavelength ({units})")
                return replace(
                    table, names=(*names, *table.names), columns=(*np.array(ranges, StringDType()).T, *table.columns)
                )
    return table


def _edges(table: Table) -> list[int]:
    """The columns of the bands' lower and upper edges, if the table has both."""
    edges = [*axis.columns_of(table, "lower")[:1], *axis.columns_of(table, "upper")[:1]]
    return (
        edges
        if len(edges) == 2 and all(axis.units_of(table, at) or _says_wavelength(table, at) for at in edges)
        else []
    )


def _says_wavelength(table: Table, column: int) -> bool:
    return bool(re.search("wave|wl|lambda|edge", table.keys[column]))


def _could_be_widths(table: Table, column: int, centre: int) -> bool:
    if not 0 <= column < len(table.names) or not axis.is_numeric(table, column):
        return False
    return column > centre or not axis.is_count(table.numbers(column))


def _widths(table: Table, centre: int, width: int, centres: np.ndarray) -> np.ndarray:
    plain, suffixes = table.without_suffixes(width)
    spans = plain.numbers(width)
    own_units = wavelength_units_in(table.names[width] if suffixes is None else max(suffixes.tolist()))
    if own_units in ("nm", "um"):
        widths = spans * (1000 if own_units == "um" else 1)
    elif own_units == "cm-1":
        widths = spans * centres**2 / 1e7
    else:
        said: list[str] = []
        written = table.without_suffixes(centre)[0].numbers(centre)
        widths = in_nanometres(written, spans, axis.units_of(table, centre), table.file, said)[1]
        table.assume(*said)
    if (np.isfinite(spans) & ~(widths > 0)).any():
        cause = "a band's width is not positive, or is in other units than its centre"
        raise InputError(cause, file=table.file, fix="Name the columns with their units, such as fwhm_nm")
    return widths


def _dataset(wavelengths: list[float], widths: list[float], assumptions: list[str]) -> xr.Dataset:
    return xr.Dataset(
        {"wavelength": ("band", wavelengths, {"units": "nm"}), "fwhm": ("band", widths, {"units": "nm"})},
        attrs={"assumptions": assumptions},
    )

"""A band's relative spectral response."""

from __future__ import annotations

import numpy as np
import xarray as xr

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.spectra.columns import wavelength_column
from shallowrs.readers.tables.table import Table, read_table
from shallowrs.readers.tables.units import in_nanometres, wavelength_units_in


def read_response(
    path: AnyPath, *, band: str | None = None, sheet: str | None = None, decimal: str | None = None
) -> xr.DataArray:
    """The response, with a peak of 1, on ascending `wavelength` in nm. `band` names one of several columns."""
    return response_in(read_table(path, sheet=sheet, decimal=decimal), band)


def response_in(table: Table, band: str | None = None) -> xr.DataArray:
    first = wavelength_column(table)
    centres, values = table.numbers(first), table.numbers(_column(table, first, band))
    given = np.isfinite(centres) & np.isfinite(values)
    if given.sum() < 2 or not values[given].max() > 0:
        raise InputError("the response is nowhere above zero", file=table.file, fix="Check that it is the right file")
    if not given.all():
        table.assume(f"{(~given).sum()} of {given.size} rows lack a wavelength or a response, and are left out.")
    units = wavelength_units_in(table.names[first])
    wavelengths, _ = in_nanometres(centres[given], None, units, table.file, table.assumptions)
    if (values[given] < 0).any():
        table.assume("Negative responses are noise, and count as zero.")
    wavelengths, place = np.unique(wavelengths, return_inverse=True)
    response = np.bincount(place, values[given].clip(0)) / np.bincount(place)
    return xr.DataArray(
        response / response.max(),
        coords={"wavelength": ("wavelength", wavelengths, {"units": "nm"})},
        name="response",
        attrs={"units": "1", "assumptions": table.assumptions},
    )


def _column(table: Table, first: int, band: str | None) -> int:
    if band is not None:
        return table.position(band)
    if (named := table.find("response", "rsr", "srf", "relative response")) is not None:
        return named
    others = [column for column in range(first + 1, len(table.names)) if table.is_numeric(column)]
    if len(others) != 1:
        names = ", ".join(quoted(table.names[column]) for column in others[:20])
        fix = f"Set `band` to one of: {names}" if others else "Give a column of wavelengths and one of responses"
        raise (AmbiguousError if others else InputError)(
            f"the table has {len(others)} columns that could be the response", file=table.file, fix=fix
        )
    return others[0]

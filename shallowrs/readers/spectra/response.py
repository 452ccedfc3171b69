"""A band's relative spectral response."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.spectra import axis, stacks
from shallowrs.readers.spectra.columns import DEVIATION
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.table import Table, read_table

_RESPONSE = re.compile(r"(^|_)(responses?|responsivity|rsr|srf|sensitivity)(_|$)")


def read_response(
    path: AnyPath,
    *,
    band: str | None = None,
    columns: Sequence[str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> xr.DataArray:
    """The response, with a peak of 1, on ascending `wavelength` in nm.

    `band` names one of several, whether they are side by side or one under another.
    """
    return response_in(read_table(path, sheet=sheet, decimal=decimal).renamed(columns), band)


def holds_responses(table: Table) -> bool:
    return any(map(_RESPONSE.search, table.keys))


def response_in(table: Table, band: str | None = None) -> xr.DataArray:
    first = axis.wavelength_column(table)
    candidates = _response_columns(table, first)
    stack = _stacked_bands(table, first, candidates[0]) if len(candidates) == 1 else {}
    if len(stack) > 1 or (stack and band and table.find(band) is None):
        table, column = table.rows(stack[_chosen(table, list(stack), band, "one under another")]), candidates[0]
    elif band is not None and (named := table.find(band)) is not None:
        column = named
    else:
        names = [table.names[at] for at in candidates]
        column = candidates[names.index(_chosen(table, names, band, "side by side"))]
    if table.has_header and not axis.columns_of(table, "centre"):  # each band may have its own wavelengths
        own = [at for at in axis.columns_of(table, "wavelength") if first + 1 < at < column]
        first = max(own, default=first)
    centres, values = axis.wavelengths_in(table, first), table.numbers(column)
    given = np.isfinite(centres) & np.isfinite(values)
    if given.sum() < 2 or not values[given].max() > 0:
        raise InputError("the response is nowhere above zero", file=table.file, fix="Check that it is the right file")
    if not given.all():
        table.assume(f"{(~given).sum()} of {given.size} rows lack a wavelength or a response, and are left out.")
    if (values[given] < 0).any():
        table.assume("Negative responses are noise, and count as zero.")
    wavelengths, place = np.unique(centres[given], return_inverse=True)
    if len(wavelengths) < len(place):
        table.assume("Responses at the same wavelength are averaged.")
    response = np.bincount(place, values[given].clip(0)) / np.bincount(place)
    return xr.DataArray(
        response / response.max(),
        coords={"wavelength": ("wavelength", wavelengths, {"units": "nm"})},
        name="response",
        attrs={"units": "1", "assumptions": table.assumptions},
    )


def _response_columns(table: Table, first: int) -> list[int]:
    numeric = [
        at
        for at, name in enumerate(table.names)
        if at != first and table.is_numeric(at) and not axis.role_of(name) and not DEVIATION.fullmatch(table.keys[at])
    ]
    found = [at for at in numeric if _RESPONSE.search(table.keys[at])] or [at for at in numeric if at > first]
    if not found:
        fix = "Give a column of wavelengths and one of responses"
        raise InputError("no column could be the response", file=table.file, fix=fix)
    return found


def _stacked_bands(table: Table, first: int, column: int) -> stacks.Stack:
    """Blocks of rows are bands if a column names them so, or each has a peak of its own. Detectors share one."""
    labelled = stacks.by_label(table, first)
    if labelled and stacks.names_bands(table, stacks.label_columns(table, first)[0]):
        return labelled
    centres, values = axis.wavelengths_in(table, first), np.nan_to_num(table.numbers(column))
    steps = np.abs(np.diff(centres))
    is_low = values < 0.2 * values.max()
    gaps = (
        np.flatnonzero((steps > 3 * np.median(np.nan_to_num(steps) if steps.size else 0)) & is_low[1:] & is_low[:-1])
        + 1
    )
    by_gaps = stacks.numbered(np.split(np.arange(len(table)), gaps))
    ways = (labelled, stacks.by_titles(table), stacks.by_restarts(centres), by_gaps)
    return next(filter(None, (_own_peaks(stack, centres, values) for stack in ways)), {})


def _own_peaks(stack: stacks.Stack, centres: NDArray[np.float64], values: NDArray[np.float64]) -> stacks.Stack:
    """The stack, if two of its blocks rise and fall again at different wavelengths."""
    peaks = []
    for rows in stack.values():
        is_high = values[rows] >= values[rows].max() / 2
        if values[rows].max() > 0.2 * values.max() and is_high[0] == is_high[-1] and len(rows) > 1:
            peaks.append((centres[rows][is_high].min(), centres[rows][is_high].max()))
    middles, widths = [(low + high) / 2 for low, high in peaks], [high - low for low, high in peaks]
    return stack if len(peaks) > 1 and np.ptp(middles) > min(widths) / 2 else {}


def _chosen(table: Table, names: list[str], band: str | None, arrangement: str) -> str:
    if band is None and len(names) > 1:
        fix = f"Set `band` to one of: {', '.join(map(quoted, names[:40]))}"
        raise AmbiguousError(f"the table has {len(names)} bands {arrangement}", file=table.file, fix=fix)
    if band is None:
        return names[0]
    for spelling in (str, key, _band_number):
        if len(fitting := [name for name in names if spelling(name) == spelling(band)]) == 1:
            return fitting[0]
    raise InputError(f"there is no band {quoted(band)}", file=table.file, fix=suggest(band, names))


def _band_number(name: str) -> str:
    """
    >>> [_band_number(name) for name in ("Band 07", "S2A_SR_AV_B8A", "7", "red")]
    ['7', '8a', '7', 'red']
    """
    number = re.search(r"(?:^|(?<![a-z])(?:band|b|channel|ch)_?)0*(\d+a?)(?![^_])", key(name))
    return number[1] if number else key(name)

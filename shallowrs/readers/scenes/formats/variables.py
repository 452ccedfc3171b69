"""A scene among the variables of a NetCDF file or Zarr store, by the CF conventions and common habit."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.formats.variable_choice import WITH_WAVELENGTH, X_NAMES, Y_NAMES, Candidate, choose
from shallowrs.readers.scenes.formats.variable_grid import grid_of, scalar
from shallowrs.readers.scenes.labels import acquisition_in, natural_order, quantity_called, wavelength_in_name
from shallowrs.readers.scenes.layout import Band, Layout, check_shape, largest_count
from shallowrs.readers.tables.units import in_nanometres, is_rrs, wavelength_units_in

_WAVELENGTH = re.compile(r"(central_|center_)?(wavelengths?|wl|wvl|lambda)(_nm|_um|_3d)?", re.IGNORECASE)
_BAND_AXIS = re.compile("band|wave|wl|chan", re.IGNORECASE)
_MAP_AXES = (*X_NAMES, *Y_NAMES)
_BANDS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class VariablePixels:
    """Lazily indexed variables on (y, x), or one on (band, y, x)."""

    variables: tuple[xr.Variable, ...]
    block: tuple[int, int]

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> Iterator[np.ndarray]:
        first = self.variables[0]
        if first.ndim == 2:
            yield from (_unsigned(self.variables[band][rows, columns]) for band in bands)
            return
        if max(bands) - min(bands) < len(bands) + _BANDS_AT_ONCE:
            planes = _unsigned(first[min(bands) : max(bands) + 1, rows, columns])
            yield from (planes[band - min(bands)] for band in bands)
        else:
            yield from (_unsigned(first[band, rows, columns]) for band in bands)


def layout_of(groups: Mapping[str, xr.Dataset], format_name: str, contents: Contents) -> Layout:
    assumptions: list[str] = []
    chosen = choose(groups, contents, assumptions)
    everything = _seen_from(chosen.group, groups)
    first = next(iter(chosen.variables.values()))
    axis = _wavelength_axis(first, everything)
    if axis is None and (listed := _listed_wavelengths(first, groups[chosen.group].attrs | groups["/"].attrs)):
        axis, everything = listed[0], everything | dict([listed])
    spectral = str(everything[axis].dims[0]) if axis else _unnamed_band_axis(first, contents, assumptions)
    dims = _ordered_dims(first, spectral)
    height, width = (first.sizes[dim] for dim in dims[-2:])
    check_shape(first.sizes[dims[0]] if first.ndim == 3 else len(chosen.variables), height, width, contents.path)
    grid, flipped = grid_of(first, dims, everything, groups["/"].attrs, contents, assumptions)
    variables = tuple(v.transpose(*dims)[..., :: -1 if flipped else 1, :] for v in chosen.variables.values())
    if first.ndim == 3:
        bands = _cube_bands(first, dims[0], axis, everything, contents, assumptions)
    else:
        bands = _plane_bands(chosen.variables, contents, assumptions)
    chunks = first.encoding.get("preferred_chunks") or {}
    positive = str(first.attrs.get("positive")).lower()
    return Layout(
        format=f"{format_name}, variable {quoted(chosen.path, 80)}",
        grid=grid,
        bands=bands,
        pixels=VariablePixels(variables, (chunks.get(dims[-2], 1), chunks.get(dims[-1], width))),
        acquisition=acquisition_in(_tags(groups["/"].attrs | first.attrs, everything.get("time"))),
        assumptions=tuple(assumptions),
        value_units=_value_units(chosen, first.attrs),
        positive=positive if positive in ("up", "down") else None,
    )


def _seen_from(group: str, groups: Mapping[str, xr.Dataset]) -> dict[str, xr.Variable]:
    """Every variable by name. Where groups share a name, that of `group` wins, and then that of its nearest parent."""
    lineage = [str(path) for path in (PurePosixPath(group), *PurePosixPath(group).parents)]
    nearest_first = [groups[path] for path in (*lineage, *groups) if path in groups]
    return {str(name): variable for other in reversed(nearest_first) for name, variable in other.variables.items()}


def _value_units(chosen: Candidate, attrs: Mapping[str, Any]) -> str:
    quantity = next(filter(None, map(quantity_called, reversed(chosen.path.split("/")))), "")
    if str(attrs.get("standard_name")).endswith("reflectance"):
        quantity = quantity or "reflectance"
    units = str(attrs.get("units", ""))
    return units if is_rrs(units) else f"{quantity} {units}".strip()


def _wavelength_axis(cube: xr.Variable, everything: dict[str, xr.Variable]) -> str | None:
    """The name of the variable that has a cube's wavelengths."""
    along = [name for name, v in everything.items() if v.ndim == 1 and v.dims[0] in cube.dims and v.dtype.kind in "iuf"]
    named = [name for name in along if _WAVELENGTH.fullmatch(name)]
    with_units = [n for n in along if wavelength_units_in(str(everything[n].attrs.get("units"))) in ("nm", "um")]
    axes = named or [name for name in with_units if everything[name].dims == (name,)]
    return axes[0] if axes and cube.ndim == 3 else None


def _listed_wavelengths(cube: xr.Variable, above: Mapping[Any, Any]) -> tuple[str, xr.Variable] | None:
    """Wavelengths that are kept in an attribute, on the one axis that is as long as their list."""
    for name, listed in (*cube.attrs.items(), *above.items()) if cube.ndim == 3 else ():
        values = np.ravel(listed)
        fitting = [dim for dim in cube.dims if cube.sizes[dim] == values.size and str(dim).lower() not in _MAP_AXES]
        if _WAVELENGTH.fullmatch(str(name)) and values.dtype.kind in "iuf" and len(fitting) == 1:
            units = cube.attrs.get("wavelength_units") or above.get("wavelength_units", "")
            return str(name), xr.Variable(fitting, values, {"units": units})
    return None


def _unnamed_band_axis(cube: xr.Variable, contents: Contents, assumptions: list[str]) -> str | None:
    """The axis of the bands, where no wavelengths mark it and no name does."""
    free = [str(dim) for dim in cube.dims if str(dim).lower() not in _MAP_AXES]
    if cube.ndim < 3 or len(free) < 2 or any(_BAND_AXIS.match(dim) for dim in free):
        return None
    if contents.band_axis is not None:
        return str(cube.dims[contents.band_axis])
    fitting = [dim for dim in free if cube.sizes[dim] == contents.bands]
    if len(fitting) != 1:
        place, shape = cube.dims.index((fitting or free)[0]) + 1, " by ".join(map(str, cube.shape))
        assumptions.append(
            f"Of the axes, {shape}, number {place} is taken as the bands; `wavelengths_nm` can settle it."
        )
    return (fitting or free)[0]


def _ordered_dims(variable: xr.Variable, spectral: str | None) -> list[str]:
    def rank(dim: str) -> int:
        if dim.lower() in _MAP_AXES:
            return 2 if dim.lower() in X_NAMES else 1
        return 0 if variable.ndim == 3 and (dim == spectral or _BAND_AXIS.match(dim)) else 1

    return sorted(map(str, variable.dims), key=rank)


def _cube_bands(
    cube: xr.Variable,
    dim: str,
    axis: str | None,
    everything: dict[str, xr.Variable],
    contents: Contents,
    assumptions: list[str],
) -> tuple[Band, ...]:
    if dim.lower() == "time":
        raise InputError(
            f"the grid has {cube.sizes[dim]} times, and no bands", file=contents.path, fix="Save one scene"
        )
    along = {name: v for name, v in everything.items() if v.dims == (dim,) and v.size == cube.sizes[dim]}
    names = along[dim].values.astype(str) if dim in along and along[dim].dtype.kind in "OUST" else None
    bad = np.zeros(cube.sizes[dim], bool)
    for name, means_bad in (("bad_band", 1), ("bbl", 0), ("good_wavelengths", 0)):
        bad |= along[name].values == means_bad if name in along else False
    bands = [replace(_band(i, "" if names is None else str(names[i]), cube), bad=bool(bad[i])) for i in range(len(bad))]
    if axis not in along:
        return tuple(bands)
    units = wavelength_units_in(f"{along[axis].attrs.get('units', '')} {axis}")
    widths = along["fwhm"].values if "fwhm" in along else None
    pairs = in_nanometres(along[axis].values, widths, units, contents.path, assumptions)
    return tuple(replace(b, wavelength=float(c), fwhm=float(w)) for b, c, w in zip(bands, *pairs, strict=True))


def _plane_bands(planes: dict[str, xr.Variable], contents: Contents, assumptions: list[str]) -> tuple[Band, ...]:
    bands = []
    for index, (name, plane) in enumerate(planes.items()):
        in_name = match[2] if (match := WITH_WAVELENGTH.fullmatch(name)) else None
        centre = scalar(
            plane.attrs.get("wavelength") or in_name or wavelength_in_name(str(plane.attrs.get("long_name")))[0]
        )
        bands.append(replace(_band(index, name, plane), wavelength=centre, fwhm=scalar(plane.attrs.get("fwhm"))))
    if any(math.isnan(band.wavelength) for band in bands):
        # A store keeps no order among its arrays, so that of the names is used.
        return tuple(sorted(bands, key=lambda band: natural_order(band.name)))
    pairs = in_nanometres([b.wavelength for b in bands], [b.fwhm for b in bands], None, contents.path, assumptions)
    bands = [replace(b, wavelength=float(c), fwhm=float(w)) for b, c, w in zip(bands, *pairs, strict=True)]
    return tuple(sorted(bands, key=lambda band: band.wavelength))


def _band(index: int, name: str, variable: xr.Variable) -> Band:
    attrs, dtype = variable.attrs, _true_dtype(variable)
    fills = [value for key in ("_FillValue", "missing_value") for value in np.ravel(attrs.get(key, []))]
    return Band(
        index,
        name,
        gain=scalar(attrs.get("scale_factor", 1)) or 1.0,
        offset=scalar(attrs.get("add_offset", 0)),
        nodata=tuple(float(fill) for fill in np.array(fills).astype(variable.dtype).astype(dtype)),
        saturation=largest_count(dtype),
    )


def _tags(attrs: Mapping[Any, Any], time: xr.Variable | None) -> dict[str, str]:
    tags = {str(name).lower(): str(value) for name, value in attrs.items()}
    if time is not None and time.size == 1 and "since" in str(time.attrs.get("units")):
        decoded = xr.decode_cf(xr.Dataset({"when": time.to_base_variable()}))["when"].values.ravel()[0]
        tags.setdefault("time", str(decoded))
    return tags


def _true_dtype(variable: xr.Variable) -> np.dtype:
    """Classic NetCDF has no unsigned types, and marks them instead."""
    unsigned = variable.dtype.kind == "i" and str(variable.attrs.get("_Unsigned")).lower() == "true"
    return np.dtype(f"u{variable.dtype.itemsize}") if unsigned else variable.dtype


def _unsigned(window: xr.Variable) -> np.ndarray:
    return window.values.astype(_true_dtype(window), copy=False)

"""A sensor's views of a calibration site: time, four angles and band reflectances."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers.archive import members_of
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.observations.columns import find_bands, find_roles
from shallowrs.readers.observations.dataset import ANGLES, WEATHER, observation_set
from shallowrs.readers.observations.dimitri import is_dimitri, read_dimitri
from shallowrs.readers.observations.times import observation_times
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.table import Table, read_table

_TABLE_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".xlsx", ".sav"}
_NOT_DATA = re.compile(r"readme|licen[cs]e|copyright|provenance|[.~]", re.IGNORECASE)
_BRIGHTEST = 2.0  # no site's typical reflectance is higher, so such values are percent or counts
_OPPOSED = -0.25  # the product of two groups' mean azimuth vectors, below which they look from opposite sides


@dataclass(frozen=True)
class _Options:
    """The fields of `shallowrs.specs.observations.ObservationsSource` that describe one table."""

    columns: Mapping[str, str] = field(default_factory=dict)
    bands: Mapping[str, float | None] = field(default_factory=dict)
    deviations: Mapping[str, str] = field(default_factory=dict)
    scale: float | None = None
    nodata: float | None = None
    angle_units: str | None = None
    relative_azimuth_zero: str | None = None
    day_first: bool | None = None
    time_zone: str | None = None


def read_observations(
    path: AnyPath,
    *,
    sensor: str | None = None,
    negative_zenith: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    **table_options: Any,
) -> xr.Dataset:
    """Every row of a table, a DIMITRI file or a folder of them, unscreened, so that row numbers hold.

    The options are those of a spec's `sensor:`. Zeniths come out positive and azimuths in 0-360. With only a relative
    azimuth, the sun is put north and the attribute `absolute_azimuths` is false.
    """
    options, is_folder = _Options(**table_options), Path(path).is_dir()
    files = tables_in(Path(path)) if is_folder else [Path(path)]
    if not files:
        raise InputError("the folder holds no table of observations", file=path, fix="Add CSV, xlsx or .sav files")
    parts = [
        read_dimitri(file) if is_dimitri(file) else _from_table(read_table(file, sheet=sheet, decimal=decimal), options)
        for file in files
    ]
    views = _joined(parts) if len(parts) > 1 else parts[0]
    said = views.attrs["assumptions"] = [*dict.fromkeys(text for part in parts for text in part.attrs["assumptions"])]
    if is_folder:
        said.append(f"Rows are numbered through {len(files)} files in order of name, from {quoted(files[0].name)}.")
    for body in ("sun", "view"):
        _unsign(views[f"{body}_zenith"].values, views[f"{body}_azimuth"].values, body, negative_zenith, said)
    return views.assign_attrs({"sensor": sensor} if sensor else {})


def holds_observations(table: Table) -> bool:
    """Whether a table's column names are those of observations."""
    return "view_zenith" in find_roles(table, {})


def tables_in(folder: Path) -> list[Path]:
    files = [member.path for member in members_of(folder)]
    return sorted(file for file in files if file.suffix.lower() in _TABLE_SUFFIXES and not _NOT_DATA.match(file.name))


def _joined(parts: list[xr.Dataset]) -> xr.Dataset:
    """Files may spell a band differently, or lack it: it is then missing in their rows."""
    centres: dict[str, float] = {}
    for at, part in enumerate(parts):
        own = dict(zip(map(str, part["band"].values), part["wavelength"].values, strict=True))
        earlier = {(key(band), str(centre)): band for band, centre in centres.items() if band not in own}
        names = [band if band in centres else earlier.pop((key(band), str(own[band])), band) for band in own]
        centres |= dict(zip(names, own.values(), strict=True))
        parts[at] = part.assign_coords(band=names)
    parts = [part if list(part["band"].values) == list(centres) else part.reindex(band=list(centres)) for part in parts]
    time, *angles, reflectance, deviation = (
        np.concatenate([part[name].values for part in parts]) for name in ("time", *ANGLES, "reflectance", "deviation")
    )
    absolute = all(part.attrs["absolute_azimuths"] for part in parts)
    weather = [np.concatenate([part[name].values for part in parts]) for name in WEATHER.values()]
    joined = observation_set(time, angles, centres, reflectance, deviation, weather)
    return joined.assign_attrs(parts[0].attrs, absolute_azimuths=absolute)


def _from_table(table: Table, options: _Options) -> xr.Dataset:
    if not table.has_header:
        raise InputError(
            "the table has no row of column names", file=table.file, fix="Add one, such as time,sza,saa,..."
        )
    roles = find_roles(table, options.columns)
    fills = [] if options.nodata is None else [options.nodata]
    angles, absolute = _angles(table, roles, options, fills)
    time = observation_times(table, roles, options.columns, options.day_first, options.time_zone)
    bands = find_bands(table, set(roles.values()), options.bands, options.deviations)
    if not bands:
        fix = "Name them like rho_865, or list them under `bands`"
        raise AmbiguousError("no column is recognised as a band's reflectance", file=table.file, fix=fix)

    reflectance, deviation = np.full((2, len(table), len(bands)), np.nan)
    for index, band in enumerate(bands):
        in_percent = re.search(r"%|percent|pct", table.names[band.reflectance], re.IGNORECASE)
        scale = options.scale or (0.01 if in_percent else 1.0)
        reflectance[:, index] = table.numbers(band.reflectance, fills=fills) * scale
        if band.deviation is not None:
            deviation[:, index] = table.numbers(band.deviation, fills=fills) * scale
    if (reflectance > 0).any() and (typical := np.median(reflectance[reflectance > 0])) > _BRIGHTEST:
        fix = f"Set `scale`, such as {0.01 if typical <= 100 * _BRIGHTEST else 0.0001}"
        raise AmbiguousError(
            f"a typical value is {typical:.4g}, which is no reflectance of 0-1", file=table.file, fix=fix
        )
    centres = {table.names[band.reflectance]: band.wavelength for band in bands}
    views = observation_set(time, angles, centres, reflectance, deviation, _weather(table, roles, fills))
    return views.assign_attrs(assumptions=table.assumptions, absolute_azimuths=absolute)


def _weather(table: Table, roles: dict[str, int], fills: list[float]) -> list[np.ndarray]:
    """Water vapour in cm and ozone in cm-atm. No air holds 10 of either, so larger numbers are in the smaller units."""
    gases = []
    for role, smaller, factor in (("water_vapour", r"mm|kg", 0.1), ("ozone", r"du\b|dobson", 0.001)):
        values = table.numbers(roles[role], fills=fills) if role in roles else np.full(len(table), np.nan)
        if (values > 0).any():
            name = table.names[roles[role]]
            is_smaller = re.search(smaller, name, re.IGNORECASE) or np.median(values[values > 0]) > 10
            values = values * (factor if is_smaller else 1)
        gases.append(values)
    return gases


def _angles(
    table: Table, roles: dict[str, int], options: _Options, fills: list[float]
) -> tuple[list[np.ndarray], bool]:
    """The four angles in degrees, and whether the azimuths are from north."""

    def read(role: str) -> np.ndarray:
        if role not in roles:
            fix = f"Name it under `columns`, as {role}. {suggest('', table.names)}"
            raise AmbiguousError(f"no column is recognised as the {role.replace('_', ' ')}", file=table.file, fix=fix)
        values = table.numbers(roles[role], fills=fills)
        named = "radians" if re.search(r"(?<![a-z])rad(ians?)?\b", table.names[roles[role]].lower()) else "degrees"
        values = np.degrees(values) if (options.angle_units or named) == "radians" else values
        return np.where(np.abs(values) <= (360 if "azimuth" in role else 180), values, np.nan)

    by_elevation = "sun_zenith" not in roles and "sun_elevation" in roles
    sun_zenith, view_zenith = 90 - read("sun_elevation") if by_elevation else read("sun_zenith"), read("view_zenith")
    relative = "relative_azimuth" in roles and (
        "relative_azimuth" in options.columns or not {"sun_azimuth", "view_azimuth"} <= set(roles)
    )
    if not relative:
        sun_azimuth, view_azimuth = read("sun_azimuth"), read("view_azimuth")
    elif options.relative_azimuth_zero is None:
        cause = (
            f"{quoted(table.names[roles['relative_azimuth']])} is a relative azimuth, and suppliers differ on its zero"
        )
        fix = "Set `relative_azimuth_zero` to backscatter (the sun behind the sensor) or forward"
        raise AmbiguousError(cause, file=table.file, fix=fix)
    else:
        sun_azimuth = np.zeros(len(table))
        view_azimuth = read("relative_azimuth") + (180 if options.relative_azimuth_zero == "forward" else 0)
    zeniths = np.abs([sun_zenith, view_zenith])
    if options.angle_units is None and (zeniths > 0).any() and np.nanmax(zeniths) <= np.pi / 2:
        raise AmbiguousError(
            "no zenith is above 1.57, as if they were radians", file=table.file, fix="Set `angle_units`"
        )
    return [sun_zenith, sun_azimuth, view_zenith, view_azimuth], not relative


def _unsign(zenith: np.ndarray, azimuth: np.ndarray, body: str, negative_zenith: str | None, said: list[str]) -> None:
    """In place: zeniths become positive, and azimuths 0-360."""
    negative, positive = (zenith < 0) & np.isfinite(azimuth), (zenith > 0) & np.isfinite(azimuth)
    if negative.any() and negative_zenith is None:
        sides = [np.exp(1j * np.radians(azimuth[side])).sum() / max(side.sum(), 1) for side in (negative, positive)]
        negative_zenith = "same" if (sides[0] * sides[1].conjugate()).real < _OPPOSED else "opposite"
        meaning = {
            "same": "only marks the side, since the azimuths of the two sides are already opposed",
            "opposite": "lies opposite its azimuth",
        }
        said.append(f"A negative {body} zenith {meaning[negative_zenith]}; `negative_zenith` says otherwise.")
    azimuth[:] = (azimuth + 180 * (negative & (negative_zenith == "opposite"))) % 360
    zenith[:] = np.abs(zenith)

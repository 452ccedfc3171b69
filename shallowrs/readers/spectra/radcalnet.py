"""RadCalNet's daily files: a site's reflectance and atmosphere every half hour, each with its uncertainty.

An ``.input`` file has the surface's reflectance. An ``.output`` file has that at the top of the atmosphere, seen from
straight above, and the sun's position.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, opening_text, quoted, read_text
from shallowrs.readers.spectra.readings import Readings
from shallowrs.readers.tables import times
from shallowrs.readers.tables.delimited import find_delimiter, is_comment, text_rows
from shallowrs.readers.tables.headings import key
from shallowrs.readers.tables.numbers import any_number, is_missing

_ATMOSPHERE = {
    "p": "pressure_hpa",
    "t": "temperature_k",
    "wv": "water_vapour_cm",
    "o3": "ozone_du",
    "aod": "aot550",
    "ang": "angstrom",
}
_SUN = {"zen": "sun_zenith", "azi": "sun_azimuth", "esd": "sun_distance_au"}
_SITE = {"lat": "latitude", "lon": "longitude", "alt": "altitude_m"}
_SIGNED = {"ang", "azi", *_SITE}
_GAPS = (9996, 9997, 9998, 9999)
_LONGEST_STEP = np.timedelta64(60, "m")
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[AP]M)? ?(Z|UTC)?", re.IGNORECASE)


@dataclass(frozen=True)
class _Block:
    """Rows by their label or wavelength, with their lines. A file has one block of values and one of uncertainties."""

    file: AnyPath
    rows: dict[str | float, tuple[int, list[str]]] = field(default_factory=dict)
    averaged: list[str | float] = field(default_factory=list)

    def cells(self, label: str | float, count: int) -> list[str]:
        line, cells = self.rows.get(label, (0, [""] * count))
        if len(cells) < count or "".join(cells[count:]):
            cause = f"the row has {len(cells)} values, where it needs {count}"
            raise InputError(cause, file=self.file, line=line, fix="Download the file again")
        return cells[:count]

    def numbers(self, label: str | float, count: int) -> NDArray[np.float64]:
        cells = self.cells(label, count)
        if wrong := [cell for cell in cells if any_number(cell) is None and not is_missing(cell)]:
            cause = f"{quoted(wrong[0])} is not a number"
            raise InputError(cause, file=self.file, line=self.rows[label][0], fix="Download the file again")
        values = np.array([any_number(cell) for cell in cells], dtype=float)
        values[np.isin(np.abs(values), _GAPS)] = np.nan
        if label in _SIGNED or not (values < 0).any():
            return values
        self.averaged.append(label)
        return np.abs(values)


def recognises(path: Path) -> bool:
    start = opening_text(path).lower()
    return "site:" in start and "doy(u):" in start


def read(path: Path, time: str | None = None) -> Readings:
    day = read_radcalnet(path, time=time)
    moments = np.atleast_1d(day["time"].values)
    return Readings(
        "RadCalNet",
        day["wavelength"].values,
        np.atleast_2d(day["reflectance"].values),
        names=tuple(map(_clock, moments)),
        full_scale=1.0,
        deviation=np.atleast_2d(day["reflectance_uncertainty"].values),
        times=tuple(f"{moment}Z" for moment in np.datetime_as_string(moments, "s")),
        site={name: day.attrs[name] for name in ("site", *_SITE.values(), "level")},
        assumptions=day.attrs["assumptions"],
    )


def read_radcalnet(path: AnyPath, *, time: str | None = None) -> xr.Dataset:
    """`reflectance` on (time, wavelength), and the atmosphere and the sun on `time`; or all of them at one `time`.

    What is measured has its uncertainty in ``NAME_uncertainty``. The attributes give the `site`, its `latitude`,
    `longitude` and `altitude_m`, and the `level` of the reflectance: ``surface`` or ``top of atmosphere``.
    """
    if not recognises(Path(path)):
        raise InputError("this is not a RadCalNet daily file", file=path, fix="Give a site's .input or .output file")
    values, spreads = _blocks(path)
    wavelengths = [label for label in values.rows if isinstance(label, float)]
    if not wavelengths or not set(wavelengths) <= set(spreads.rows):
        raise IncompleteError("the file ends before its last uncertainty", file=path, fix="Download it again")
    moments = _times(values)
    count = len(moments)
    day = xr.Dataset(coords={"time": moments, "wavelength": ("wavelength", wavelengths, {"units": "nm"})})
    for block, suffix in ((values, ""), (spreads, "_uncertainty")):
        spectra = np.column_stack([block.numbers(wavelength, count) for wavelength in wavelengths])
        day[f"reflectance{suffix}"] = ("time", "wavelength"), spectra
        day.update({name + suffix: ("time", block.numbers(label, count)) for label, name in _ATMOSPHERE.items()})
    day.update({name: ("time", values.numbers(label, count)) for label, name in _SUN.items()})
    day["sun_azimuth"] %= 360
    is_top = "zen" in values.rows or Path(path).suffix.lower() == ".output"
    assumptions = ["This is reflectance at the top of the atmosphere, not the surface's."] * is_top
    if values.averaged or spreads.averaged:
        assumptions.append("A minus sign marks a value that was not measured that day, but is the site's usual one.")
    day = day.sortby(["time", "wavelength"]).assign_attrs(
        {name: float(values.numbers(label, 1)[0]) for label, name in _SITE.items()},
        site=values.cells("site", 1)[0],
        level="top of atmosphere" if is_top else "surface",
        assumptions=assumptions,
    )
    return day if time is None else at_time(day, time, path)


def at_time(day: xr.Dataset, time: str, file: AnyPath) -> xr.Dataset:
    """A day at one time, such as ``09:12`` or ``2024-10-01T09:12Z``: linear between the spectra on either side."""
    measured = day.isel(time=np.isfinite(day["reflectance"].values).any(axis=1))
    moments = measured["time"].values
    if not moments.size:
        raise InputError("the site gave no spectrum that day", file=file, fix="Choose another day")
    wanted = _instant(time, moments, file)
    before, after = np.searchsorted(moments, wanted, "right") - 1, np.searchsorted(moments, wanted)
    if before < 0 or after == moments.size or moments[after] - moments[before] > _LONGEST_STEP:
        cause = f"the file has no spectra around {np.datetime_as_string(wanted, 'm')}Z"
        known = f"on {moments[0].astype('M8[D]')} they are at {', '.join(map(_clock, moments))} UTC"
        raise InputError(f"{cause}: {known}", file=file, fix="Choose another time, or another day's file")
    if before >= after:
        return measured.isel(time=after)
    pair = measured.isel(time=[before, after])
    pair["sun_azimuth"] = pair["sun_azimuth"].copy(data=np.unwrap(pair["sun_azimuth"].values, period=360))
    share = (wanted - moments[before]) / (moments[after] - moments[before])
    between = pair.isel(time=0, drop=True) * (1 - share) + pair.isel(time=1, drop=True) * share
    between["sun_azimuth"] %= 360
    said = f"The values are interpolated between {_clock(moments[before])} and {_clock(moments[after])} UTC."
    return between.assign_coords(time=wanted).assign_attrs(day.attrs, assumptions=[*day.attrs["assumptions"], said])


def _blocks(path: AnyPath) -> tuple[_Block, _Block]:
    text = read_text(path, limits.HEADER_BYTES)
    values, spreads = _Block(path), _Block(path)
    for line, cells in text_rows(text, find_delimiter(text), path, 1):
        first, *rest = [cell.strip() for cell in cells] or [""]
        wavelength = any_number(first)
        if is_comment(first) or (wavelength is None and ":" not in first):
            continue
        first, _, joined = first.partition(":")  # as in "Site: GONA01", with a space for the tab
        label = key(first.replace("(", "_")) if wavelength is None else wavelength
        if label in spreads.rows:
            raise InputError(f"{quoted(first)} comes a third time", file=path, line=line, fix="Keep one day in a file")
        block = spreads if label in values.rows else values
        block.rows[label] = line, [joined.strip(), *rest] if joined.strip() else rest
    return values, spreads


def _times(block: _Block) -> NDArray[np.datetime64]:
    line, clocks = block.rows.get("utc", (None, []))
    count = sum(map(bool, clocks))
    moments = [
        times.moment(f"{year:.0f}-{day:03.0f} {clock}")
        for year, day, clock in zip(block.numbers("year", count), block.numbers("doy_u", count), clocks, strict=False)
    ]
    known = [moment.replace(tzinfo=None) for moment in moments if moment]
    if not count or len(set(known)) < count:
        cause = "the rows Year, DOY(U) and UTC do not give each column a time of its own"
        raise InputError(cause, file=block.file, line=line, fix="Download the file again")
    return np.array(known, "datetime64[ns]")


def _instant(time: str, moments: NDArray[np.datetime64], file: AnyPath) -> np.datetime64:
    # A site's daylight may span two dates in UTC.
    dates = np.unique(moments.astype("M8[D]"))
    spellings = [f"{date} {time}" for date in dates] if _CLOCK.fullmatch(time.strip()) else [time]
    found = [np.datetime64(iso[:-1], "ns") for spelling in spellings if (iso := times.iso_utc(spelling))]
    if not found:
        raise InputError(f"{quoted(time)} is not a time", file=file, fix="Write it like 09:30 or 2024-10-01T09:30Z")
    return min(found, key=lambda instant: np.abs(moments - instant).min())


def _clock(moment: np.datetime64) -> str:
    return str(np.datetime_as_string(moment, "m"))[-5:]

"""What the columns of a table of observations hold, by their names."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.observations.dataset import WEATHER
from shallowrs.readers.tables.clocks import bare_time_name, zone_in, zone_named
from shallowrs.readers.tables.table import Table

_SUN = r"(sun|solar|sol|illumination)"
_VIEW = r"(view|viewing|sensor|sat|satellite|observation|observer|obs)"
_ZENITH, _AZIMUTH = r"(zenith|zen|za)", r"(azimuth|azim|azi|az|aa)"
# Matched against a name without its separators and units.
_ROLES = {
    "time": r"(acquisition|acq|observation|obs|overpass|sensing|scene)?(datetime|timestamp|time)",
    "date": r"(acquisition|acq|observation|obs|overpass|sensing|scene)?date",
    "decimal_year": r"(decimal|dec|fractional)(year|date|time)|year(decimal|fraction)",
    "sun_zenith": rf"sza|{_SUN}{_ZENITH}|thetas|θs|theta0",
    "sun_elevation": rf"{_SUN}(elevation|elev)",
    "sun_azimuth": rf"saa|{_SUN}{_AZIMUTH}|phis|φs|phi0",
    "view_zenith": rf"vza|oza|{_VIEW}{_ZENITH}|senz|thetav|θv",
    "view_azimuth": rf"vaa|oaa|{_VIEW}{_AZIMUTH}|sena|phiv|φv",
    "relative_azimuth": rf"raa|raz|(relative|rel|delta){_AZIMUTH}|(delta|d|rel)phi|δφ",
    "ozone": r"(total|column)?(ozone|o3|tco3)(column)?(du|cmatm|atmcm)?",
    "water_vapour": r"(total|column)?(watervapou?r|wv|tcwv|pwv|cwv|h2o)(column)?(cm|mm|gcm2|kgm2)?",
}
_SEADAS = {"solz": "sza", "sola": "saa"}
_FILLERS = {"angle", "deg", "degrees", "rad", "radians", "mean", "avg"}
_REFLECTANCE = {"rho", "ρ", "refl", "reflectance", "ref", "r", "toa", "boa", "sr", "brf", "rhot", "rhos", "rtoa"}  # noqa: RUF001
_DEVIATION = {"std", "sd", "stdev", "stddev", "sigma", "dev", "deviation"}
_BAND_FILLERS = {"mean", "avg", "average", "spatial", "standard", "nm", "percent", "pct"}
_BAND = re.compile(
    r"(b|band|ch|channel)?(?P<centre>\d{3,4}(\.\d+)?)|(b|band|ch|channel|oa|m|i|s)(?P<number>\d{1,2}a?)"
    r"|coastal|blue|green|yellow|red|rededge\d?|nir\d?|swir\d?|pan"
)


@dataclass(frozen=True)
class BandColumns:
    reflectance: int
    wavelength: float
    deviation: int | None


def find_roles(table: Table, given: Mapping[str, str]) -> dict[str, int]:
    """The position of each time and angle column that is given or recognised."""
    roles = {role: table.position(name) for role, name in given.items()}
    keys = [bare_time_name(name) for name in table.names]
    for role, pattern in _ROLES.items():
        found = [at for at, key in enumerate(keys) if at not in roles.values() and re.fullmatch(pattern, _bare(key))]
        if role in ("time", "date"):
            found = _surest_times(table, found)
        if role not in roles and len(found) > 1 and role not in WEATHER:
            names = " and ".join(quoted(table.names[at]) for at in found[:2])
            cause = f"both {names} could be the {role.replace('_', ' ')}"
            raise AmbiguousError(
                cause, file=table.file, fix=f"Name one under `columns`, as {role.replace('elevation', 'zenith')}"
            )
        if found:
            roles.setdefault(role, found[0])
    return roles


def _surest_times(table: Table, columns: list[int]) -> list[int]:
    """Where a table gives the time twice, that in UTC, and a date in words before a count of days."""
    worded = [at for at in columns if not table.is_numeric(at)] or columns
    return [at for at in worded if zone_named(zone_in(table.names[at]) or "") == UTC] or worded


def find_bands(
    table: Table, taken: set[int], given: Mapping[str, float | None], deviations: Mapping[str, str]
) -> list[BandColumns]:
    """The columns of reflectance, in the table's order, each with its deviation if it has one."""
    spreads = {table.position(band): table.position(column) for band, column in deviations.items()}
    stated = {table.position(name): centre for name, centre in given.items()}
    parsed = {at: band_in(name) for at, name in enumerate(table.names) if at not in taken}
    by_label = {band[0]: at for at, band in parsed.items() if band and band[2] and at not in stated}
    bands = []
    for at in sorted({*parsed, *stated}):
        label, centre, is_deviation = parsed.get(at) or ("", float("nan"), True)
        if at in stated or at in spreads or not (is_deviation or at in spreads.values()):
            if table.names.count(table.names[at]) > 1:
                raise InputError(f"two columns are named {quoted(table.names[at])}", file=table.file, fix="Rename one")
            deviation = spreads.get(at, by_label.get(label))
            bands.append(BandColumns(at, stated.get(at) or centre, deviation))
    return bands


def band_in(name: str) -> tuple[str, float, bool] | None:
    """The band that a column's name speaks of, its centre in nm, and whether the column is a deviation.

    >>> band_in("Rho 865 nm"), band_in("B8A_std"), band_in("toa_0.665um"), band_in("ozone")
    (('865', 865.0, False), ('8a', nan, True), ('665', 665.0, False), None)
    """
    text = re.sub(r"(?<![\d.])(\d[.,]\d+)\s*[uµμ]m", lambda m: f"{float(m[1].replace(',', '.')) * 1000:g}", name)
    words = re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?", text.casefold())
    rest = "".join(word for word in words if word not in _REFLECTANCE | _DEVIATION | _BAND_FILLERS)
    if not (match := _BAND.fullmatch(rest)):
        return None
    label = match["centre"] or (match["number"] or "").lstrip("0") or rest
    return label, float(match["centre"] or "nan"), not _DEVIATION.isdisjoint(words)


def _bare(key: str) -> str:
    bare = "".join(word for word in key.split("_") if word not in _FILLERS).removesuffix("angle")
    return _SEADAS.get(bare, bare.removesuffix("utc"))

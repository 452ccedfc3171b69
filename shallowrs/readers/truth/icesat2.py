"""ICESat-2's sea-floor photons: NASA's ATL24 granules, and the tables that SlideRule cuts from them.

ATL24 has classified each photon and corrected it for refraction. Its ``ortho_h`` is a height above the EGM2008 geoid.
"""

from __future__ import annotations

import re
import zlib
from collections import Counter
from collections.abc import Callable, Collection
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS

from shallowrs.errors import InputError
from shallowrs.readers.containers.hdf5 import opened_hdf5, top_names
from shallowrs.readers.tables.table import Table
from shallowrs.readers.tables.time_columns import times_in
from shallowrs.readers.truth.points import Options, Soundings, check_count
from shallowrs.readers.vectors.coordinates import LON_LAT

if TYPE_CHECKING:
    import h5py

NAME = "ICESat-2 ATL24"
SUFFIXES = (".h5", ".hdf5")
SEA_FLOOR = 40
MIN_CONFIDENCE = 0.6

_BEAM = re.compile(r"gt[123][lr]")
_GRANULE_NAME = re.compile(r"ATL\d\d_\d{14}_(\d{4})(\d\d)\d\d_")
_ATLAS_EPOCH = np.datetime64("2018-01-01", "ns")
_ATLAS_UNIX = _ATLAS_EPOCH.astype(float) / 1e9
_SAME_PASS_SECONDS = 600
"""A pass crosses a scene in seconds, and the next comes an orbit later: 94 minutes."""
_SLAB = 1_000_000
_MOST_PHOTONS = 2**30
_ATL24_FIX = "Download ATL24 for the same pass, from NSIDC or SlideRule: it has the sea floor, corrected for refraction"
_RAW = "raw ICESat-2 photons (ATL03), among which the sea floor is not marked"


def recognises(path: Path) -> bool:
    return any(map(_BEAM.fullmatch, top_names(path)))


def read(path: Path, options: Options) -> Soundings:
    tally: Counter[str] = Counter()
    blocks = [np.empty((4, 0))]
    with opened_hdf5(path) as file:
        beams = [file[name] for name in file if _BEAM.fullmatch(name)]
        classified = [beam for beam in beams if "class_ph" in beam and "ortho_h" in beam]
        if not classified:
            raise InputError(f"the file has {_other_product(file)}", file=path, fix=_ATL24_FIX)
        for beam in classified:
            if len(beam["class_ph"]) > _MOST_PHOTONS:
                raise InputError(f"{beam.name} has more photons than any granule", file=path, fix="Download it again")
            for start in range(0, len(beam["class_ph"]), _SLAB):
                blocks.append(_in_slab(beam, slice(start, start + _SLAB), options, tally))
                check_count(tally["kept"], path)
        orbit = _orbit_in_name(path) or _orbit_in(file)
    x, y, height, seconds = np.hstack(blocks)
    orbit = orbit or (0 if seconds.any() else _stand_in_orbit(path))
    return _soundings(x, y, height, np.array([np.full(x.size, orbit), seconds]), LON_LAT, tally, options, [])


def holds_photons(table: Table) -> bool:
    keys = set(table.keys)
    return ("ortho_h" in keys and not keys.isdisjoint(("class_ph", "confidence", "surface_h"))) or _is_raw(keys)


def in_table(
    table: Table, x: NDArray[np.float64], y: NDArray[np.float64], crs: str | None, options: Options
) -> Soundings:
    if "ortho_h" not in table.keys:
        raise InputError(f"the table has {_RAW}", file=table.file, fix=_ATL24_FIX)

    def column(name: str) -> NDArray[np.float64]:
        if table.is_numeric(name):
            return table.numbers(name)
        words = np.strings.lower(table.texts(name))
        return np.select([words == "bathymetry", np.isin(words, ("true", "on"))], [float(SEA_FLOOR), 1.0])

    if "class_ph" not in table.keys:
        table.assume("The table has no `class_ph`, so all its photons are taken to be of the sea floor.")
    tally: Counter[str] = Counter()
    height = table.numbers("ortho_h")
    kept = _confident(column, table.keys, np.isfinite(x + y + height), options, tally)
    overflights = _overflights(table.rows(kept)) if kept.any() else np.empty((2, 0))
    # SlideRule names a frame of the ITRF, which WGS 84 follows to centimetres.
    crs = crs if crs and CRS(crs).is_projected else LON_LAT
    return _soundings(x[kept], y[kept], height[kept], overflights, crs, tally, options, table.assumptions)


def pass_numbers(overflights: NDArray[np.float64]) -> NDArray[np.int32]:
    """Each photon's pass, from 0. All beams of one overflight share it.

    >>> pass_numbers(np.array([[0, 0, 0, 7.0], [9000, 1, 2, 2]])).tolist()
    [1, 0, 0, 2]
    """
    order = np.lexsort(overflights[::-1])
    orbits, seconds = np.diff(overflights[:, order], prepend=overflights[:, order[:1]])
    numbers = np.empty(order.size, np.int32)
    numbers[order] = np.cumsum((orbits != 0) | (seconds > _SAME_PASS_SECONDS))
    return numbers


def _in_slab(beam: h5py.Group, slab: slice, options: Options, tally: Counter[str]) -> NDArray[np.float64]:
    """Longitude, latitude, height and time of the photons that are kept. Most of a granule has no sea floor."""
    floor = np.flatnonzero(beam["class_ph"][slab] == SEA_FLOOR)
    if not floor.size:
        return np.empty((4, 0))

    def column(name: str) -> NDArray[np.float64]:
        if name not in beam and name == "delta_time":
            return np.zeros(floor.size)
        return np.asarray(beam[name][slab][floor], np.float64)

    values = np.array([column(name) for name in ("lon_ph", "lat_ph", "ortho_h", "delta_time")])
    is_whole = (np.abs(values[:3]) <= [[180], [90], [1e4]]).all(axis=0)  # the fill is the largest float
    return values[:, _confident(column, set(beam), is_whole, options, tally)]


def _confident(
    column: Callable[[str], NDArray[np.float64]],
    names: Collection[str],
    is_whole: NDArray[np.bool_],
    options: Options,
    tally: Counter[str],
) -> NDArray[np.bool_]:
    kept = is_whole & (column("class_ph") == SEA_FLOOR if "class_ph" in names else True)
    tally["floor"] += int(kept.sum())
    if "confidence" in names:
        kept &= column("confidence").round(6) >= _least_confidence(options)
    if "low_confidence_flag" in names and options.min_confidence is None:
        kept &= column("low_confidence_flag") != 1
    if "sensor_depth_exceeded" in names:
        kept &= column("sensor_depth_exceeded") != 1
    tally["kept"] += int(kept.sum())
    return kept


def _least_confidence(options: Options) -> float:
    return MIN_CONFIDENCE if options.min_confidence is None else options.min_confidence


def _soundings(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    height: NDArray[np.float64],
    overflights: NDArray[np.float64],
    crs: str,
    tally: Counter[str],
    options: Options,
    assumptions: list[str],
) -> Soundings:
    said = [
        "Depths are below the EGM2008 geoid, and not below the water of any one day.",
        f"{tally['kept']:,} of {tally['floor']:,} sea-floor photons are kept: those with a confidence of at least "
        f"{_least_confidence(options):g} (`min_confidence`) that ATL24 does not flag.",
    ]
    return Soundings(x, y, height, "ortho_h", crs, [*assumptions, *said], "up", overflights)


def _overflights(table: Table) -> NDArray[np.float64]:
    orbits, seconds = np.zeros((2, len(table)))
    if {"rgt", "cycle"} <= set(table.keys):
        orbits = _orbit(table.numbers("rgt"), table.numbers("cycle"))
    if "delta_time" in table.keys and table.is_numeric("delta_time"):
        seconds = table.numbers("delta_time")
    elif (at := table.find("time_ns", "time", "delta_time")) is not None:
        if table.is_numeric(at):
            counts = np.nan_to_num(table.numbers(at))  # since 1970, in whatever unit the exporter chose
            seconds = counts / 1000 ** max(np.floor(np.log10(max(counts.max(), 1) / 1e8) / 3), 0) - _ATLAS_UNIX
        else:
            seconds = (times_in(table, at, zone="UTC") - _ATLAS_EPOCH) / np.timedelta64(1, "s")
    elif not orbits.any():
        table.assume("The table has neither times nor `rgt` and `cycle`, so it counts as one pass.")
        orbits += _stand_in_orbit(Path(table.file))
    return np.nan_to_num([orbits, seconds])


def _orbit(track: NDArray[np.float64], cycle: NDArray[np.float64]) -> NDArray[np.float64]:
    """A cycle is 91 days, in which each of 1,387 ground tracks is flown once."""
    return cycle * 10_000 + track


def _orbit_in_name(path: Path) -> float:
    match = _GRANULE_NAME.search(path.name)
    return float(_orbit(*np.array(match.groups(), float))) if match else 0.0


def _orbit_in(file: h5py.File) -> float:
    parts = [np.ravel(file.get(f"orbit_info/{name}", [])) for name in ("rgt", "cycle_number")]
    return float(_orbit(*(part[:1].astype(float) for part in parts))[0]) if all(part.size for part in parts) else 0.0


def _stand_in_orbit(path: Path) -> float:
    """A file that tells nothing of its pass is one of its own."""
    return -1.0 - zlib.crc32(path.name.encode(errors="replace"))


def _is_raw(names: Collection[str]) -> bool:
    return "h_ph" in names or "atl03_cnf" in names


def _other_product(file: h5py.File) -> str:
    product = re.search(r"ATL\d\d", str(file.attrs.get("short_name", "")))
    has_heights = any(f"{name}/heights" in file for name in file if _BEAM.fullmatch(name))
    if has_heights or (product and product[0] == "ATL03"):
        return _RAW
    return f"no sea-floor photons: it is ICESat-2's {product[0]}" if product else "no photons of ICESat-2's ATL24"

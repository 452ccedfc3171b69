"""Which variables of a NetCDF file or Zarr store are the scene."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import xarray as xr

from shallowrs.errors import AmbiguousError, InputError, suggest
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.labels import BAND_NAME, QUANTITIES, QUANTITY_IN_BAND

X_NAMES = ("x", "lon", "longitude", "easting", "crosstrack", "sample", "samples", "column", "columns", "col")
Y_NAMES = ("y", "lat", "latitude", "northing", "downtrack", "line", "lines", "row", "rows")
WITH_WAVELENGTH = re.compile(r"(\w*?[a-z])_?([3-9]\d\d|[12]\d\d\d)(nm)?", re.IGNORECASE)

_PREFERRED = (*QUANTITIES["reflectance"], *QUANTITIES["radiance"], "bands", "depth", "elevation", "z")


@dataclass(frozen=True, eq=False)
class Candidate:
    """What could be the scene: a cube, a family of planes such as ``rhos_443``, or a lone plane."""

    group: str
    name: str
    variables: dict[str, xr.Variable]

    @property
    def path(self) -> str:
        return f"{self.group}/{self.name}".lstrip("/")

    @property
    def is_spectral(self) -> bool:
        return sum(variable.ndim for variable in self.variables.values()) > 2

    @property
    def is_mapped(self) -> bool:
        return all(_is_map_axis(dim) for variable in self.variables.values() for dim in variable.dims)


def choose(groups: Mapping[str, xr.Dataset], contents: Contents, assumptions: list[str]) -> Candidate:
    found = [candidate for path, group in groups.items() for candidate in _candidates(path, group)]
    if contents.variable is not None:
        return _only(_named(found, contents.variable, contents), contents)
    likely = [c for c in found if c.is_spectral] or [c for c in found if c.is_mapped] or found
    wanted = (*QUANTITIES.get(contents.units or "", ()), *_PREFERRED)
    preferred = ([candidate for candidate in likely if candidate.name.lower() == name] for name in wanted)
    chosen = _only(next(filter(None, preferred), likely), contents)
    if len(likely) > 1:
        assumptions.append(f"Of {_listed(likely, 6)}, {quoted(chosen.name)} is read; `variable` says otherwise.")
    return chosen


def _candidates(path: str, group: xr.Dataset) -> Iterator[Candidate]:
    families: dict[str, dict[str, xr.Variable]] = {}
    for name, whole in group.data_vars.items():
        extra = [dim for dim in whole.dims if whole.sizes[dim] == 1 and not _is_map_axis(dim)]
        variable = whole.variable.isel(dict.fromkeys(extra[: max(whole.ndim - 2, 0)], 0))
        if variable.ndim not in (2, 3) or variable.dtype.kind not in "iuf" or _is_map_axis(name):
            continue
        members = families.setdefault(_family_of(str(name)) if variable.ndim == 2 else str(name), {})
        if all(other.sizes == variable.sizes and other.ndim == 2 for other in members.values()):
            members[str(name)] = variable
    return (Candidate(path, name, members) for name, members in families.items())


def _family_of(plane: str) -> str:
    if BAND_NAME.fullmatch(plane):
        return "bands"
    return match[1] if (match := WITH_WAVELENGTH.fullmatch(plane) or QUANTITY_IN_BAND.fullmatch(plane)) else plane


def _named(found: list[Candidate], wanted: str, contents: Contents) -> list[Candidate]:
    planes = [replace(c, name=name, variables={name: plane}) for c in found for name, plane in c.variables.items()]
    for options in (found, planes):
        by_path = [option for option in options if option.path == wanted.lstrip("/")]
        if named := by_path or [option for option in options if option.name == wanted]:
            return named
    raise InputError(f"there is no grid {quoted(wanted)}", file=contents.path, fix=suggest(wanted, _labels(found)))


def _only(candidates: list[Candidate], contents: Contents) -> Candidate:
    if not candidates:
        raise InputError("it holds no grid of numbers", file=contents.path, fix="Check that it is the right file")
    if len(candidates) > 1:
        fix = f"Set `variable` (for sea truth, `layer`) to one of: {_listed(candidates, 16)}"
        raise AmbiguousError(f"it holds {len(candidates)} grids that could be meant", file=contents.path, fix=fix)
    return candidates[0]


def _labels(candidates: list[Candidate]) -> list[str]:
    """Each one's name, with its group where that is needed to tell them apart."""
    uses = Counter(candidate.name for candidate in candidates)
    return [candidate.path if uses[candidate.name] > 1 else candidate.name for candidate in candidates]


def _listed(candidates: list[Candidate], most: int) -> str:
    return ", ".join(quoted(label, 80) for label in _labels(candidates)[:most])


def _is_map_axis(name: object) -> bool:
    return str(name).lower() in (*X_NAMES, *Y_NAMES)

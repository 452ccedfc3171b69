"""Deliveries that are tables of observations, and the specs that use them."""

from __future__ import annotations

import functools
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from shallowrs.catalog.adding import add_input
from shallowrs.catalog.inputs import input_entries
from shallowrs.catalog.sources import Finder, path_in_spec
from shallowrs.errors import InputError
from shallowrs.orchestration.inbox.chain import CarryOut
from shallowrs.pipelines.road import Outcome
from shallowrs.specs.base import JobSpec, sources_in
from shallowrs.specs.file import declared_flows
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import Origin, SpecFile, validate
from shallowrs.specs.matchup import InlineBrdf, MatchupSpec
from shallowrs.specs.observations import ObservationsSource
from shallowrs.store.cache import local_copy, local_flows
from shallowrs.store.digests import cached_blake3, digest_of
from shallowrs.store.files import replacing
from shallowrs.store.places import files_at
from shallowrs.store.workspace import Workspace


class _Held:
    """The gathered tables by name, and which of them have a view at each time."""

    def __init__(self) -> None:
        self.tables: dict[str, Any] = {}
        self._by_time: dict[int, list[str]] = defaultdict(list)

    def add(self, name: str, views: Any) -> None:
        self.tables[name] = views
        for time in _times(views):
            self._by_time[time].append(name)

    def sharing_a_time(self, views: Any) -> set[str]:
        return {name for time in _times(views) for name in self._by_time.get(time, ())}


class Gathering:
    """Tables of observations gather in one folder of the workspace, which is one catalogue entry."""

    def __init__(self, file: SpecFile[IngestSpec], workspace: Workspace) -> None:
        assert file.spec.observations is not None
        self._workspace, self._into = workspace, file.spec.observations
        self._folder = workspace.root / "inputs" / self._into.catalog
        validate(ObservationsSource, self._into.options | {"path": "."}, file.origin, ("observations", "options"))
        entry = input_entries(workspace).get(self._into.catalog)
        if entry and entry.path != self._folder:
            fix = "Choose another name, and put that table in the source with the new ones"
            raise file.error(("observations", "catalog"), f"'{entry.name}' already stands for {entry.path}", fix)
        self.digest = digest_of(self._into.options)

    def check(self, path: Path, acquisition: str) -> None:
        self._views(path)

    def process(self, path: Path, acquisition: str, carry_out: CarryOut) -> Iterator[Outcome]:
        """Add the table, unless it cannot be read or contradicts another."""
        table = self._folder / f"{acquisition}{path.suffix}"
        views, content = self._views(path), local_copy(path).read_bytes()
        self._check_name(table.name, content, path)
        for other in sorted(self._held.sharing_a_time(views) - {table.name}):
            if count := _contradictions(views, self._held.tables[other]):
                cause = f"repeats {count:,} views of {self._folder / other} with other values"
                fix = "If it corrects that table, delete that one there, and run `shallowrs ingest --retry`"
                raise InputError(cause, file=path, fix=fix)
        with replacing(table) as partial:
            partial.write_bytes(content)
        self._held.add(table.name, views)
        return iter(())

    def catalogue(self) -> None:
        add_input(self._workspace.root, self._into.catalog, "observations", self._folder, self._into.options)

    @functools.cached_property
    def _held(self) -> _Held:
        """A pass reads each earlier table once, however many it adds."""
        held = _Held()
        for table in files_at(self._folder):
            held.add(table.name, self._views(table))
        return held

    def _check_name(self, name: str, content: bytes, delivery: Path) -> None:
        """The reader of a folder passes over files that it takes for notes."""
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / name).write_bytes(content)
            try:
                self._views(Path(folder))
            except InputError:
                cause = "would not be taken for a table among the others, going by its name"
                raise InputError(cause, file=delivery, fix="Name it like views.csv, .xlsx or .sav") from None

    def gathered(self) -> str:
        """Changes when a table is added or replaced; empty while there is none."""
        tables = {table.name: cached_blake3(table, self._workspace) for table in files_at(self._folder)}
        return digest_of(tables) if tables else ""

    def _views(self, path: Path) -> Any:
        source = ObservationsSource.model_validate(self._into.options | {"path": str(path)})
        return Finder(self._workspace, Origin(Path.cwd())).load(source)

    def users(self) -> list[SpecFile[JobSpec] | InputError]:
        """The declared specs that use these observations, themselves or through a BRDF fit; fits come first.

        One that cannot be read may be among them, so its error is too.
        """
        found = list(declared_flows(local_flows(self._workspace), "brdf", "matchup"))
        declared = [file for file in found if isinstance(file, SpecFile)]
        changed, users = {self._into.catalog}, []
        for file in sorted(declared, key=lambda file: _fit_made_by(file.spec) is None):
            inputs = [source for _, source in sources_in(file.spec)]
            paths = {path_in_spec(source.path, file.origin.folder) for source in inputs if source.path}
            if self._folder in paths or changed & {source.catalog for source in inputs}:
                changed.add(_fit_made_by(file.spec) or file.spec.name)
                users.append(file)
        return [*users, *(error for error in found if isinstance(error, InputError))]


def _fit_made_by(spec: JobSpec) -> str | None:
    """The name of the BRDF fit that a spec publishes, if it makes one."""
    if isinstance(spec, MatchupSpec):
        return spec.fit_of(spec.brdf).name if isinstance(spec.brdf, InlineBrdf) else None
    return spec.name


def _times(views: Any) -> set[int]:
    times = views["time"].values
    return set(times[~np.isnat(times)].astype("int64").tolist())


def _contradictions(new: Any, old: Any) -> int:
    """Of a view that is given twice, screening keeps the first: a correction must not be lost that way."""
    keys = ["time", "sun_zenith", "view_zenith", "view_azimuth"]
    first, second = (
        views[keys].to_dataframe().round(dict.fromkeys(keys[1:], 2)).reset_index().dropna().drop_duplicates(keys)
        for views in (new, old)
    )
    both = first.merge(second, on=keys)
    bands = np.intersect1d(new["band"], old["band"])
    now, before = (
        views["reflectance"].sel(band=bands).values[both[f"observation_{side}"]]
        for views, side in ((new, "x"), (old, "y"))
    )
    return int((np.abs(now - before) > 1e-4).any(axis=1).sum())

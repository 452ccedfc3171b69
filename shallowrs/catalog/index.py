"""A row for each version, so that a list need not open every record. It is a cache."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from io import BytesIO
from pathlib import Path

from shallowrs.catalog.cards import card_of, representative
from shallowrs.catalog.columns import Columns, Row
from shallowrs.catalog.listing import Listing
from shallowrs.catalog.table import table_of_products
from shallowrs.store.places import content_of, files_at, is_remote
from shallowrs.store.workspace import Workspace

LISTED = Listing._fields[:-1]
COLUMNS = (*LISTED, "has_card", "card")  # one version of each name has its card


class Index(Columns):
    """By name, and then from old to new.

    Its `table` and `sites` depend on all the rows. They are stored beside the columns, and follow from them otherwise.
    """

    @property
    def table(self) -> str:
        return self.texts["table"].decode() if "table" in self.texts else table_of_products(self)

    @property
    def sites(self) -> str:
        if "sites" in self.texts:
            return self.texts["sites"].decode()
        from shallowrs.catalog.sites import find_sites  # with NumPy

        return find_sites(self)

    def text(self) -> bytes:
        return Columns({**self.texts, "table": self.table.encode(), "sites": self.sites.encode()}).text()

    def listings(self, workspace: Workspace) -> list[Listing]:
        return [Listing._make((*row, workspace)) for row in zip(*map(self.values, LISTED), strict=True)]

    def with_versions(self, versions: Mapping[str, Sequence[Listing]]) -> Index:
        """An index in which these are all the versions of their names."""
        names = self.values("name")
        spans = {name: slice(bisect_left(names, name), bisect_right(names, name)) for name in sorted(versions)}
        columns = Index({column: self.texts[column] for column in COLUMNS})
        return columns.spliced([(span, _rows(versions[name])) for name, span in spans.items()])


def empty_index() -> Index:
    return Index(dict.fromkeys(COLUMNS, b""))


def index_file(workspace: Workspace) -> Path:
    """The number changes with what it holds: its columns, TRENDS, or the rules of cards, sites or the table."""
    return workspace.state / "index-5.txt"


def other_indexes(workspace: Workspace) -> list[Path]:
    """Those of other releases. We remove them as we write, so one that is there shows that ours is out of date."""
    own = index_file(workspace).name
    return [file for file in files_at(workspace.state) if file.name.startswith("index-") and file.name != own]


def read_index(workspace: Workspace, parts: Collection[str]) -> Index | None:
    """None if it is missing, damaged or out of date."""
    file = index_file(workspace)
    try:
        if other_indexes(workspace):
            return None
        with BytesIO(content_of(file)) if is_remote(file) else file.open("rb") as stream:
            return Index.read(stream, parts)
    except (OSError, ValueError, TypeError):
        return None


def with_versions(text: bytes, versions: Mapping[str, Sequence[Listing]]) -> bytes:
    """The index's text, in which these are all the versions of their names."""
    return (Index.read(BytesIO(text), COLUMNS) if text else empty_index()).with_versions(versions).text()


def _rows(versions: Sequence[Listing]) -> list[Row]:
    shown = representative(versions) if versions else None
    return [
        listing._asdict() | {"has_card": listing is shown, "card": card_of(versions) if listing is shown else None}
        for listing in versions
    ]

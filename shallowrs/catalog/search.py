"""Inputs and products as one list, and filters on it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

from shallowrs.catalog.inputs import INPUT_TYPES, input_entries
from shallowrs.catalog.products import index_of
from shallowrs.catalog.table import FIELDS, Cells, cells_of, long_table, with_first_rows
from shallowrs.store.workspace import Workspace

_FACTS = ("version", "gate_status", "sensor", "time", "bounds", "created", "description")


@dataclass(frozen=True)
class Query:
    text: str = ""
    kind: str | None = None
    sensor: str | None = None
    status: str | None = None
    since: str | None = None  # days, as YYYY-MM-DD; both are included
    until: str | None = None
    bounds: Sequence[float] | None = None
    all_versions: bool = False


def search(workspace: Workspace, query: Query) -> list[dict[str, Any]]:
    """Inputs, then products: only their current versions, unless the query is for all or for another status."""
    fields = ("name", "kind", "status", "current", *_FACTS)
    products = zip(*_products(workspace, query, fields), strict=True)
    return _inputs(workspace, query) + [dict(zip(fields, row, strict=True)) for row in products]


def search_for_table(workspace: Workspace, query: Query) -> str | Cells:
    """The same rows as a long table's text, or else as cells."""
    found = _inputs(workspace, query)
    inputs = cells_of([[row[field] for row in found] for field in FIELDS])
    ready = index_of(workspace, ["table"]).table if query == Query() else ""
    if ready and (table := with_first_rows(ready, inputs)):
        return table
    products = cells_of(_products(workspace, query, FIELDS))
    cells = [first + rest for first, rest in zip(inputs, products, strict=True)]
    return long_table(cells) or cells


def _inputs(workspace: Workspace, query: Query) -> list[dict[str, Any]]:
    if query.kind not in (None, *INPUT_TYPES) or query.status not in (None, "input"):
        return []
    blank, filters = dict.fromkeys(_FACTS), list(_filters(query))
    rows = (
        {"name": name, "kind": entry.type, "status": "input", **blank, **entry.metadata, "path": str(entry.path)}
        for name, entry in sorted(input_entries(workspace).items())
    )
    return [row for row in rows if all(passes(*map(row.get, judged)) for judged, passes in filters)]


def _products(workspace: Workspace, query: Query, fields: Sequence[str]) -> list[list[Any]]:
    filters = list(_filters(query))
    index = index_of(workspace, {"current", *fields, *(field for judged, _ in filters for field in judged)})
    every_version = query.all_versions or query.status in ("rejected", "withdrawn", "failed")
    rows = [row for row, current in enumerate(index.values("current")) if current or every_version]
    for judged, passes in filters:
        rows = list(compress(rows, map(passes, *(index.values(field, rows) for field in judged))))
    return [index.values(field, rows) for field in fields]


def _filters(query: Query) -> Iterator[tuple[tuple[str, ...], Callable[..., bool]]]:
    """Each is some fields, and a test of their values."""
    if text := query.text.casefold():
        yield ("name", "description"), lambda name, description: text in f"{name} {description or ''}".casefold()
    if query.kind is not None:
        yield ("kind",), lambda kind: kind == query.kind
    if query.status is not None:
        yield ("status", "gate_status"), lambda *statuses: query.status in statuses
    if part := (query.sensor or "").casefold():
        yield ("sensor",), lambda sensor: part in (sensor or "").casefold()
    if since := query.since:
        yield ("time", "created"), lambda time, created: since <= (time or created or "")[:10]
    if until := query.until:
        yield ("time", "created"), lambda time, created: "" < (time or created or "")[:10] <= until
    if box := query.bounds:
        yield ("bounds",), lambda bounds: bounds is not None and overlap(box, bounds)


def overlap(first: Sequence[float], second: Sequence[float]) -> bool:
    """Whether two boxes of west, south, east, north meet. Either may cross the antimeridian.

    >>> overlap([179, -20, -179, -10], [-179.5, -15, -178, -14]), overlap([179, -20, -179, -10], [0, -15, 1, -14])
    (True, False)
    """

    def holds(box: Sequence[float], longitude: float) -> bool:
        return (longitude - box[0]) % 360 <= (box[2] - box[0]) % 360 or box[2] - box[0] >= 360

    return first[1] <= second[3] and second[1] <= first[3] and (holds(first, second[0]) or holds(second, first[0]))

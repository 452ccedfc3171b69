"""What is known of one product version. It is kept beside the Zarr store, and in the store's attributes."""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from shallowrs.errors import InputError
from shallowrs.gates.gate import GateResult, worth_telling
from shallowrs.store.files import read_json

FORMAT_VERSION = 2
MANIFEST, STORE, REPORT, THUMBNAIL = "manifest.json", "product.zarr", "report.html", "thumbnail.png"


@dataclass(frozen=True)
class InputRecord:
    role: str  # the field of the spec that names it
    path: str  # as `portable` leaves it; absolute in format 1
    digest: str
    catalog: str | None = None  # its entry; NAME@VERSION for a product
    assumptions: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Record:
    name: str
    version: str
    kind: str
    status: str  # published or rejected
    created: str
    description: str
    code_version: str
    spec: dict[str, Any]
    inputs: list[InputRecord]
    libraries: dict[str, str]
    metrics: dict[str, Any]
    gates: list[GateResult]
    has_store: bool
    notes: list[str] = field(default_factory=list)
    sensor: str | None = None
    time: str | None = None
    bounds: list[float] | None = None  # west, south, east, north in degrees
    vertical_datum: str | None = None  # what its depths are below
    flow_run: str | None = None  # Prefect's id of the run that made it
    format_version: int = FORMAT_VERSION
    verdict: str = ""  # plain sentences on what was made and how good it is

    @property
    def complaints(self) -> list[GateResult]:
        """The failed gates that say what is wrong, warnings too."""
        return [gate for gate in worth_telling(self.gates, self.has_store) if not gate.passed]

    @property
    def reasons(self) -> list[str]:
        """Why it was rejected."""
        return [gate.message for gate in self.complaints if gate.rejects]

    def attributes(self) -> dict[str, Any]:
        """The record as CF and ACDD attributes. These are flat, so what has structure is JSON text."""
        record = asdict(self)
        west, south, east, north = self.bounds or (None, None, None, None)
        attributes = {
            "Conventions": "CF-1.10, ACDD-1.3",
            "title": self.name,
            "summary": self.description or f"A {self.kind} product",
            "id": f"{self.name}@{self.version}",
            "source": f"shallowrs {self.code_version}",
            "history": f"{self.created} shallowrs run: {self.kind} {self.name}",
            "date_created": self.created,
            "product_version": self.version,
            "vertical_datum": self.vertical_datum,
            "comment": self.verdict or None,
            "instrument": self.sensor,
            "time_coverage_start": self.time,
            "geospatial_lon_min": west,
            "geospatial_lat_min": south,
            "geospatial_lon_max": east,
            "geospatial_lat_max": north,
            **{key: record[key] for key in ("format_version", "kind", "status")},
            **{key: json.dumps(record[key]) for key in ("spec", "inputs", "libraries", "metrics", "gates", "notes")},
        }
        return {key: value for key, value in attributes.items() if value is not None}


def read_record(folder: Path) -> Record | None:
    """The record of the version in a folder, or None where there is none."""
    file = folder / MANIFEST
    fix = "Run its spec again, which replaces it, or restore the version's folder from a backup"
    stored = read_json(file, fix=fix)
    if stored is None:
        return None
    try:
        check_format(stored["format_version"], file)
        inputs = [from_stored(InputRecord, item) for item in stored["inputs"]]
        gates = [from_stored(GateResult, item) for item in stored["gates"]]
        return from_stored(Record, _datum_of_format_1(stored) | stored | {"inputs": inputs, "gates": gates})
    except (KeyError, TypeError) as error:
        raise InputError(f"is damaged: {error}", file=file, fix=fix) from None


def _datum_of_format_1(stored: dict[str, Any]) -> dict[str, str]:
    """It named none, and could only take a fixed `tide_m` off the depths."""
    if (tide := stored["spec"].get("tide_m")) is None:
        return {}
    offset = f"{abs(tide):g} m {'below' if tide > 0 else 'above'} the " if tide else ""
    return {"vertical_datum": f"{offset}water level at the time of the image"}


def check_format(version: int, file: Path) -> None:
    if version > FORMAT_VERSION:
        cause = f"has format {version}, and this release reads up to {FORMAT_VERSION}"
        raise InputError(cause, file=file, fix="Upgrade shallowrs")


def from_stored(model: Any, stored: dict[str, Any]) -> Any:
    """A later release may add fields without changing the format's number."""
    with suppress(TypeError):
        return model(**stored)
    return model(**{part.name: stored[part.name] for part in fields(model) if part.name in stored})

"""What users wait for when nothing is computed: help, an unchanged rerun, and a catalogue of 10,000 products."""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path

from benchmarks.measure import DATA, SHALLOWRS, Cost, Row, timed
from shallowrs.catalog.products import listings, write_all
from shallowrs.store.record import MANIFEST
from shallowrs.store.workspace import Workspace

_FIRST_PAGE = (
    "import sys; from shallowrs.dashboard import pages; pages.Pages(pages.Workspace.find(sys.argv[1])).overview()"
)


def measure(folder: Path, scale: float) -> list[Row]:
    count, at = round(10_000 * scale), ("--workspace", folder)
    run = (*SHALLOWRS, "run", DATA.parent / "specs" / "lizard.yaml", *at)
    timed(*run)
    _multiply(Workspace(folder), count)
    baseline = "starting Python with NumPy", _best(sys.executable, "-c", "import numpy")
    return [
        Row("--help", _best(*SHALLOWRS, "--help"), *baseline),
        Row(f"Unchanged rerun, among {count:,} products", _best(*run), *baseline),
        Row(f"catalog list of {count:,} products", _best(*SHALLOWRS, "catalog", "list", *at), *baseline),
        Row(f"Dashboard page of {count:,} products", _best(sys.executable, "-c", _FIRST_PAGE, folder), *baseline),
    ]


def _multiply(workspace: Workspace, count: int) -> None:
    """Copies of a real product's record under other names. Listing reads no arrays, so the copies have none."""
    (real,) = listings(workspace)
    record = json.loads((real.folder(workspace) / MANIFEST).read_text())
    shared = json.dumps({key: value for key, value in record.items() if key not in ("name", "created")})
    found = [real]
    for number in range(1, count):
        name, made = f"tile-{number}", time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(1.7e9 + 900 * number))
        found.append(real._replace(name=name, created=made, last_run=made, has_thumbnail=False))
        folder = found[-1].folder(workspace)
        folder.parent.mkdir()
        folder.mkdir()
        (folder / MANIFEST).write_text(f'{{"name": "{name}", "created": "{made}", {shared[1:]}')
    write_all(workspace, found, marked=set())  # as `catalog rebuild` would, after reading every record again


def _best(*command: str | Path) -> Cost:
    return min((timed(*command) for _ in range(3)), key=lambda cost: cost.seconds)

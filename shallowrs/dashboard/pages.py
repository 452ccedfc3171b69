"""The dashboard's pages. Their links are relative, so that they work served or as files."""

from __future__ import annotations

import functools
from collections import defaultdict
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from shallowrs.catalog.index import Listing
from shallowrs.dashboard.health import Health, health_of
from shallowrs.errors import InputError
from shallowrs.reports.page import templates
from shallowrs.store.files import now
from shallowrs.store.portable import Portable
from shallowrs.store.record import REPORT, read_record
from shallowrs.store.workspace import Workspace

# Metric, or the start of a family of them: the title of its chart.
TRENDS = {
    "g_left_out": "Calibration: G, leaving one target out",
    "gain_median": "Calibration: median gain",
    "ratio.": "Matchup: ratio",
    "rmse_m": "Bathymetry: depth RMSE (m)",
}
ASSETS = {"dashboard.css": "text/css", "dashboard.js": "text/javascript"}
POLICY = "default-src 'none'; img-src 'self' data:; style-src 'self'; script-src 'self'; base-uri 'none'"


@functools.cache
def _templates() -> jinja2.Environment:
    folders = [jinja2.PackageLoader("shallowrs.dashboard"), jinja2.PackageLoader("shallowrs.reports")]
    environment = templates().overlay(loader=jinja2.ChoiceLoader(folders))
    environment.filters = environment.filters | {"report_url": _report_url, "product_url": _product_url}
    return environment


def asset(name: str) -> str:
    own = (Path(__file__).parent / "templates" / name).read_text(encoding="utf-8")
    return templates().get_template("style.css").render() + own if name.endswith(".css") else own


class Pages:
    """A workspace as it is at one moment."""

    def __init__(self, workspace: Workspace) -> None:
        self.workspace = workspace
        self.health: Health = health_of(workspace)
        self.versions: dict[str, list[Listing]] = defaultdict(list)
        self._users: dict[str, list[str]] = defaultdict(list)
        for listing in self.health.versions:
            self.versions[listing.name].append(listing)
            for source in listing.made_from:
                self._users[source].append(listing.key)
        self._keys = {listing.key for listing in self.health.versions}
        self._prefect = self.health.service.ui or ""

    def overview(self) -> str:
        data = {"trends": TRENDS, "products": [self._row(versions) for versions in self.versions.values()]}
        return self._render("overview.html", root="", health=self.health, data=data)

    def product(self, name: str) -> str:
        versions = self.versions[name]
        shown = _representative(versions)
        try:
            record = read_record(shown.folder(self.workspace))
        except InputError:
            record = None
        record = record and Portable.of(self.workspace, record)(record)
        used_by = [key for listing in versions for key in self._users[listing.key]]
        return self._render(
            "product.html", root="../../", shown=shown, record=record, versions=versions[::-1], used_by=used_by
        )

    def _render(self, template: str, **values: Any) -> str:
        prefect = self._prefect if self._prefect.startswith(("http://", "https://")) else ""
        common = {"workspace": self.workspace.root.name, "now": now(), "prefect": prefect, "stored": self._keys}
        return _templates().get_template(template).render(policy=POLICY, **common, **values)

    def _row(self, versions: list[Listing]) -> dict[str, Any]:
        shown = _representative(versions)
        return {
            **{key: getattr(shown, key) for key in ("name", "version", "kind", "sensor", "bounds", "description")},
            "status": "warning" if (shown.status, shown.gate_status) == ("published", "warning") else shown.status,
            "time": (shown.time or shown.created)[:16],
            "thumbnail": shown.has_thumbnail,
            "versions": len(versions),
            "points": [point for listing in versions for point in _trend_points(listing)],
        }


def _representative(versions: list[Listing]) -> Listing:
    return next((listing for listing in versions if listing.current), versions[-1])


def _trend_points(listing: Listing) -> list[list[Any]]:
    """Each is metric, time, value, the gate's min and max, and the version's status."""
    # A matchup spans years, and what changes from run to run is how many of them it has seen.
    time = listing.created if listing.kind == "matchup" else listing.time or listing.created
    return [
        [metric, time[:19], float(f"{value:.5g}"), *listing.thresholds.get(metric, (None, None)), listing.status]
        for metric, value in listing.metrics.items()
        if isinstance(value, int | float)
        and (metric in TRENDS or (f"{metric.partition('.')[0]}." in TRENDS and "." in metric))
    ]


def _product_url(key: str) -> str:
    return f"products/{quote(key.partition('@')[0])}/index.html"


def _report_url(key: str) -> str:
    return f"products/{quote(key.replace('@', '/'))}/{REPORT}"

"""The dashboard's pages. Their links are relative, so that they work served or as files."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from shallowrs.catalog.index import Listing
from shallowrs.dashboard.assets import policy
from shallowrs.dashboard.coast import coast_around
from shallowrs.dashboard.downloads import Download, downloads_of
from shallowrs.dashboard.health import Health, health_of
from shallowrs.dashboard.places import Site, sites_of
from shallowrs.dashboard.tiles import Tiles, as_script
from shallowrs.errors import InputError
from shallowrs.reports.page import templates
from shallowrs.reports.verdict import MANY_DATES
from shallowrs.store.files import now
from shallowrs.store.portable import Portable
from shallowrs.store.record import REPORT, STORE, Record, read_record
from shallowrs.store.workspace import Workspace

# Metric, or the start of a family of them: the title of its chart, and what makes a series in it.
TRENDS = {
    "rmse_m": ("Typical error of depth (RMSE, m)", "site"),
    "deepest_reliable_depth_m": ("Deepest reliable depth (m)", "site"),
    "g_left_out": ("Error in the shape of calibrated spectra (G)", "sensor"),
    "gain_median": ("Median gain (1 needs no correction)", "sensor"),
    "ratio.": ("Ratio to the reference, by band", "band"),
}
MOST_DATES = 60  # on a site's page


@functools.cache
def _templates() -> jinja2.Environment:
    folders = [jinja2.PackageLoader("shallowrs.dashboard"), jinja2.PackageLoader("shallowrs.reports")]
    environment = templates().overlay(loader=jinja2.ChoiceLoader(folders))
    urls = {"report_url": _report_url, "product_url": _product_url, "site_url": _site_url}
    environment.filters = environment.filters | urls
    return environment


class Pages:
    """A workspace as it is at one moment.

    A static site's `held` names the files that it has of each version whose map it has. A server has them all.
    """

    def __init__(self, workspace: Workspace, base_map: str = "", held: Mapping[str, set[str]] | None = None) -> None:
        self.workspace, self.base_map, self._held = workspace, base_map, held
        self.health: Health = health_of(workspace)
        self.versions: dict[str, list[Listing]] = defaultdict(list)
        self._users: dict[str, list[str]] = defaultdict(list)
        for listing in self.health.versions:
            self.versions[listing.name].append(listing)
            for source in listing.made_from:
                self._users[source].append(listing.key)
        self.shown = {name: _representative(versions) for name, versions in self.versions.items()}
        self._by_key = {listing.key: listing for listing in self.health.versions}
        self._prefect = self.health.service.ui or ""

    @functools.cached_property
    def sites(self) -> list[Site]:
        return sites_of(self.shown.values())

    @functools.cached_property
    def site_of(self) -> dict[str, Site]:
        """By a product's name."""
        return {product.name: site for site in self.sites for product in site.products}

    def overview(self) -> str:
        data = {
            "trends": list(TRENDS.items()),
            "products": [self._row(versions) for versions in self.versions.values()],
            "sites": {site.name: {"title": site.title, "box": site.box} for site in self.sites},
            "baseMap": self.base_map,
        }
        return self._render("overview.html", root="", health=self.health, data=data, sites=self.sites)

    def coast(self) -> str:
        return as_script(coast_around(site.box for site in self.sites))

    def product(self, name: str) -> str:
        versions, shown = self.versions[name], self.shown[name]
        offers, held = self.downloads(shown), None if self._held is None else self._held.get(shown.key, set())
        return self._render(
            "product.html",
            root="../../",
            shown=shown,
            record=self._record(shown),
            versions=versions[::-1],
            used_by=[key for listing in versions for key in self._users[listing.key]],
            site=self.site_of.get(name),
            map=self._map(shown),
            is_unreadable=self.tiles(shown) is None,
            downloads=[offer for offer in offers if held is None or offer.filename in held],
            other_formats=sorted({each.format for each in offers if held is not None and each.filename not in held}),
        )

    def site(self, name: str) -> str:
        site = self.site_of[name]
        current = [product for product in site.products if product.current]
        fused = [product for product in current if product.kind in MANY_DATES]
        # A composite's scenes may be far larger than it is, and so belong to another site.
        sources = (self._by_key.get(key) for product in fused for key in product.made_from)
        scenes = {each.name: self.shown[each.name] for each in (*filter(None, sources), *current)}
        dates = [product for product in scenes.values() if product.kind == "bathymetry" and product.current]
        dates = sorted(dates, key=lambda product: (product.time or "", product.name))[-MOST_DATES:]
        cards = {
            kind: [(each, self._record(each), self._map(each)) for each in (*dates, *fused) if each.kind == kind]
            for kind in ("bathymetry", "composite", "change")
        }
        others = [product for product in site.products if product not in (*dates, *fused)]
        return self._render("site.html", root="../../", site=site, cards=cards, others=others[::-1])

    def tiles(self, listing: Listing) -> Tiles | None:
        """None if it has no store, or one that cannot be opened."""
        try:
            return _tiles(listing.folder(self.workspace) / STORE)
        except Exception:  # Zarr has many errors for damage; `shallowrs verify` names it
            return None

    def downloads(self, listing: Listing) -> list[Download]:
        return downloads_of(listing, tiles.product) if (tiles := self.tiles(listing)) else []

    def _map(self, listing: Listing) -> dict[str, Any] | None:
        tiles = self.tiles(listing) if self._held is None or listing.key in self._held else None
        if not tiles or not tiles.layers:
            return None
        folder = f"../../products/{quote(listing.name)}/{listing.version}/tiles/"
        return tiles.about() | {"folder": folder, "baseMap": self.base_map}

    def _record(self, listing: Listing) -> Record | None:
        try:
            record = read_record(listing.folder(self.workspace))
        except InputError:
            return None
        return record and Portable.of(self.workspace, record)(record)

    def _render(self, template: str, **values: Any) -> str:
        prefect = self._prefect if self._prefect.startswith(("http://", "https://")) else ""
        common = {"workspace": self.workspace.root.name, "now": now(), "prefect": prefect, "stored": self._by_key}
        return _templates().get_template(template).render(policy=policy(self.base_map), **common, **values)

    def _row(self, versions: list[Listing]) -> dict[str, Any]:
        shown = self.shown[versions[0].name]
        # Of versions made from one acquisition, the one that is shown stands for all, or else the last.
        acquisitions = {listing.time: listing for listing in (*versions, shown) if listing.time}
        return {
            **{key: getattr(shown, key) for key in ("name", "version", "kind", "sensor", "bounds", "description")},
            "status": "warning" if (shown.status, shown.gate_status) == ("published", "warning") else shown.status,
            "time": (shown.time or shown.created)[:16],
            "dated": bool(shown.time),
            "site": site.name if (site := self.site_of.get(shown.name)) else None,
            "thumbnail": shown.has_thumbnail,
            "versions": len(versions),
            "points": [point for time, listing in acquisitions.items() for point in _trend_points(listing, time)],
        }


@functools.lru_cache(2 * MOST_DATES)
def _tiles(store: Path) -> Tiles:
    return Tiles(store)


def _representative(versions: list[Listing]) -> Listing:
    return next((listing for listing in versions if listing.current), versions[-1])


def _trend_points(listing: Listing, time: str) -> list[list[Any]]:
    """Each is metric, time, value, the gate's min and max, and the version's status."""
    if listing.kind in MANY_DATES:
        return []
    return [
        [metric, time[:19], float(f"{value:.5g}"), *listing.thresholds.get(metric, (None, None)), listing.status]
        for metric, value in listing.metrics.items()
        if isinstance(value, int | float)
        and (metric in TRENDS or (f"{metric.partition('.')[0]}." in TRENDS and "." in metric))
    ]


def _product_url(key: str) -> str:
    return f"products/{quote(key.partition('@')[0])}/index.html"


def _site_url(site: Site) -> str:
    return f"sites/{quote(site.name)}/index.html"


def _report_url(key: str) -> str:
    return f"products/{quote(key.replace('@', '/'))}/{REPORT}"

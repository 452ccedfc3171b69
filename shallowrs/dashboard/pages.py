"""The dashboard's pages. Their links are relative, so that they work served or as files."""

from __future__ import annotations

import functools
from collections import defaultdict
from collections.abc import Mapping
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

import jinja2

from shallowrs.catalog.cards import TRENDS, representative
from shallowrs.catalog.listing import Listing
from shallowrs.dashboard.assets import policy
from shallowrs.dashboard.health import Health, health_of
from shallowrs.dashboard.places import Site, sites_of
from shallowrs.errors import InputError
from shallowrs.reports.page import templates
from shallowrs.reports.verdict import MANY_DATES
from shallowrs.store.files import now
from shallowrs.store.portable import Portable
from shallowrs.store.record import REPORT, STORE, Record, read_record
from shallowrs.store.workspace import Workspace

if TYPE_CHECKING:  # these bring xarray and rasterio, which the first page does without
    from shallowrs.dashboard.downloads import Download
    from shallowrs.dashboard.tiles import Tiles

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
        self._prefect = self.health.service.ui or ""

    @functools.cached_property
    def versions(self) -> dict[str, list[Listing]]:
        return {name: list(own) for name, own in groupby(self.health.versions, key=lambda listing: listing.name)}

    @functools.cached_property
    def shown(self) -> dict[str, Listing]:
        return {name: representative(versions) for name, versions in self.versions.items()}

    @functools.cached_property
    def sites(self) -> list[Site]:
        return sites_of(self.health.index)

    @functools.cached_property
    def site_of(self) -> dict[str, Site]:
        """By a product's name."""
        return {name: site for site in self.sites for name in site.products}

    def overview(self) -> str:
        """From the index's columns: making a listing of every version would take longer than all the rest."""
        index = self.health.index
        data = {"trends": list(TRENDS.items()), "manyDates": MANY_DATES, "baseMap": self.base_map}
        ready = {"index-cards": index.as_json("card"), "index-sites": index.sites}
        ready = {name: text.replace("<", r"\u003c") for name, text in ready.items()}  # or text could end its element
        count = sum(index.values("has_card"))
        return self._render(
            "overview.html", root="", health=self.health, data=data, ready=ready, sites=self.sites, count=count
        )

    def coast(self) -> str:
        from shallowrs.dashboard.coast import coast_around
        from shallowrs.dashboard.tiles import as_script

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
            used_by=[key for listing in versions for key in self._users.get(listing.key, ())],
            site=self.site_of.get(name),
            map=self._map(shown),
            is_unreadable=self.tiles(shown) is None,
            downloads=[offer for offer in offers if held is None or offer.filename in held],
            other_formats=sorted({each.format for each in offers if held is not None and each.filename not in held}),
        )

    def site(self, name: str) -> str:
        site = self.site_of[name]
        products = sorted((self.shown[own] for own in site.products), key=lambda each: (each.time or "~", each.name))
        current = [product for product in products if product.current]
        fused = [product for product in current if product.kind in MANY_DATES]
        # A composite's scenes may be far larger than it is, and so belong to another site.
        sources = (self._listing(key) for product in fused for key in product.made_from)
        scenes = {each.name: self.shown[each.name] for each in (*filter(None, sources), *current)}
        dates = [product for product in scenes.values() if product.kind == "bathymetry" and product.current]
        dates = sorted(dates, key=lambda product: (product.time or "", product.name))[-MOST_DATES:]
        cards = {
            kind: [(each, self._record(each), self._map(each)) for each in (*dates, *fused) if each.kind == kind]
            for kind in ("bathymetry", "composite", "change")
        }
        others = [product for product in products if product not in (*dates, *fused)]
        return self._render("site.html", root="../../", site=site, products=products, cards=cards, others=others[::-1])

    def tiles(self, listing: Listing) -> Tiles | None:
        """None if it has no store, or one that cannot be opened."""
        try:
            return _tiles(listing.folder(self.workspace) / STORE)
        except Exception:  # Zarr has many errors for damage; `shallowrs verify` names it
            return None

    def downloads(self, listing: Listing) -> list[Download]:
        from shallowrs.dashboard.downloads import downloads_of

        return downloads_of(listing, tiles.product) if (tiles := self.tiles(listing)) else []

    @functools.cached_property
    def _users(self) -> dict[str, list[str]]:
        users = defaultdict(list)
        for listing in self.health.versions:
            for source in listing.made_from:
                users[source].append(listing.key)
        return users

    @functools.cached_property
    def _keys(self) -> set[str]:
        return set(map("{}@{}".format, self.health.index.values("name"), self.health.index.values("version")))

    def _listing(self, key: str) -> Listing | None:
        return next((each for each in self.versions.get(key.partition("@")[0], ()) if each.key == key), None)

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
        values |= {"workspace": self.workspace.root.name, "now": now(), "policy": policy(self.base_map)}
        return _templates().get_template(template).render(values, prefect=prefect, stored=lambda key: key in self._keys)


@functools.lru_cache(2 * MOST_DATES)
def _tiles(store: Path) -> Tiles:
    from shallowrs.dashboard.tiles import Tiles

    return Tiles(store)


def _product_url(key: str) -> str:
    return f"products/{quote(key.partition('@')[0])}/index.html"


def _site_url(site: Site) -> str:
    return f"sites/{quote(site.name)}/index.html"


def _report_url(key: str) -> str:
    return f"products/{quote(key.replace('@', '/'))}/{REPORT}"

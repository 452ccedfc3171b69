"""A site, as the pages know it."""

from __future__ import annotations

import json
from typing import NamedTuple

from shallowrs.catalog.index import Index

Box = tuple[float, float, float, float]  # west, south, east, north; east passes 180 across the antimeridian


class Site(NamedTuple):
    name: str  # of its oldest product, so that its address lasts
    title: str
    box: Box
    products: list[str]  # their names

    @property
    def position(self) -> str:
        from shallowrs.reports.graticule import degrees

        west, south, east, north = self.box
        return f"{degrees((south + north) / 2, 'NS', 3)} {degrees((west + east) / 2, 'EW', 3)}"


def sites_of(index: Index) -> list[Site]:
    return [Site(name, title, tuple(box), products) for name, title, box, products in json.loads(index.sites)]

"""Sites: products that cover the same place, found from their footprints."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from shallowrs.catalog.index import Listing
from shallowrs.reports.graticule import degrees

Box = tuple[float, float, float, float]  # west, south, east, north; east passes 180 across the antimeridian

_SHARED = 0.5  # of the smaller footprint
_MOST_UNEQUAL = 30  # in area: a whole tile does not make one site of all the reefs in it
_LEAST_SIDE = 0.002  # degrees, for a footprint that is a point


@dataclass(frozen=True)
class Site:
    name: str  # of its oldest product, so that its address lasts
    title: str
    box: Box
    products: list[Listing]  # from the first acquired

    @property
    def position(self) -> str:
        west, south, east, north = self.box
        return f"{degrees((south + north) / 2, 'NS', 3)} {degrees((west + east) / 2, 'EW', 3)}"


def sites_of(products: Iterable[Listing]) -> list[Site]:
    by_box: dict[Box, list[Listing]] = defaultdict(list)
    for product in products:
        if product.bounds:
            by_box[_box(product.bounds)].append(product)
    # A site is measured by its largest footprint, which comes first.
    largest = np.empty((4, len(by_box)))
    members: list[list[Listing]] = []
    for box in sorted(by_box, key=lambda box: (-_area(box), box)):
        known = largest[:, : len(members)]
        west, south, east, north = known
        across = np.minimum(east, box[2]) - np.maximum(west, box[0])
        shared = across.clip(0) * (np.minimum(north, box[3]) - np.maximum(south, box[1])).clip(0)
        fits = (shared >= _SHARED * _area(box)) & (_area(tuple(known)) <= _MOST_UNEQUAL * _area(box))
        if fits.any():
            members[int(np.argmax(shared * fits))] += by_box[box]
        else:
            largest[:, len(members)] = box
            members.append(by_box[box])
    sites = [_site(tuple(box.tolist()), own) for box, own in zip(largest.T, members, strict=False)]
    titles = Counter(site.title for site in sites)
    sites = [replace(site, title=_leading_name(site.products)) if titles[site.title] > 1 else site for site in sites]
    return sorted(sites, key=lambda site: site.title.casefold())


def _box(bounds: list[float]) -> Box:
    west, south, east, north = bounds
    return west, south, max(east + 360 * (east < west), west + _LEAST_SIDE), max(north, south + _LEAST_SIDE)


def _area(box: Box) -> float:
    return (box[2] - box[0]) * (box[3] - box[1])


def _site(box: Box, products: list[Listing]) -> Site:
    oldest = min(products, key=lambda product: product.created).name
    title = _shared_name([product.name for product in products]) or _leading_name(products)
    return Site(oldest, title, box, sorted(products, key=lambda product: (product.time or "~", product.name)))


def _leading_name(products: list[Listing]) -> str:
    return min(products, key=lambda product: (product.kind != "composite", product.created)).name


def _shared_name(names: list[str]) -> str:
    """
    >>> _shared_name(["lizard-2016", "lizard-2019", "lizard.S2B"])
    'lizard'
    """
    words = zip(*(re.split(r"([-_.])", name) for name in names), strict=False)
    return "".join(same[0] for same in takewhile(lambda each: len(set(each)) == 1, words)).rstrip("-_.")

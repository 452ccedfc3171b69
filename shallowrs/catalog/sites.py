"""Sites: products that cover the same place, found from their footprints."""

from __future__ import annotations

import json
import os
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from shallowrs.catalog.columns import Columns

_SHARED = 0.5  # of the smaller footprint
_MOST_UNEQUAL = 30  # in area: a whole tile does not make one site of all the reefs in it
_LEAST_SIDE = 0.002  # degrees, for a footprint that is a point
_ROUNDING = 1e-9  # degrees


def find_sites(index: Columns) -> str:
    """As JSON, by title: the name of each one's oldest product, its title, its box and its products' names."""
    rows = index.where("has_card")
    names, kinds, created = (index.values(column, rows) for column in ("name", "kind", "created"))

    def leading_name(members: list[int]) -> str:
        composites = [member for member in members if kinds[member] == "composite"]
        return names[min(composites or members, key=created.__getitem__)]

    groups = list(_groups(_boxes(index.as_json("bounds", rows))))
    products = [[names[member] for member in members] for _, members in groups]
    titles = [_shared_name(own) or leading_name(members) for own, (_, members) in zip(products, groups, strict=True)]
    uses = Counter(titles)
    sites = [
        (names[min(members, key=created.__getitem__)], leading_name(members) if uses[title] > 1 else title, box, own)
        for (box, members), title, own in zip(groups, titles, products, strict=True)
    ]
    return json.dumps(sorted(sites, key=lambda site: site[1].casefold()))


def _boxes(bounds: str) -> np.ndarray:
    """West, south, east and north, from a JSON array of bounds; NaN for a product that has none."""
    numbers = bounds.replace("null", "nan,nan,nan,nan").replace("[", "").replace("]", "")
    west, south, east, north = np.fromstring(numbers, sep=",").reshape(-1, 4).T
    east = np.maximum(east + 360 * (east < west), west + _LEAST_SIDE)
    return np.array([west, south, east, np.maximum(north, south + _LEAST_SIDE)])


def _groups(boxes: np.ndarray) -> Iterator[tuple[list[float], list[int]]]:
    """Each site's largest box, and the numbers of its boxes from the largest."""
    areas = (boxes[2] - boxes[0]) * (boxes[3] - boxes[1])
    order = np.lexsort((*boxes[::-1], -areas))[: np.count_nonzero(~np.isnan(areas))]
    founders = _founders(boxes[:, order], areas[order])
    members: dict[int, list[int]] = {}
    for founder, number in zip(order[founders].tolist(), order.tolist(), strict=True):
        members.setdefault(founder, []).append(number)
    return zip(boxes[:, list(members)].T.tolist(), members.values(), strict=True)


def _founders(boxes: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """From the largest down, a box joins the site that it shares most with, or founds one if it fits none."""
    west, south, east, north = boxes
    # A box that shares half of itself has its centre inside the other, so only those need be measured.
    eastward = np.argsort(west + east)
    longitudes, latitudes = (west + east)[eastward] / 2, (south + north)[eastward] / 2
    founders, most_shared = np.arange(len(areas)), np.zeros(len(areas))
    for box, has_joined in enumerate(most_shared.data):  # a view, which sees what the loop writes
        if has_joined:
            continue
        w, s, e, n = boxes[:, box].tolist()
        strip = slice(*longitudes.searchsorted((w - _ROUNDING, e + _ROUNDING)).tolist())
        near = eastward[strip][(latitudes[strip] >= s - _ROUNDING) & (latitudes[strip] <= n + _ROUNDING)]
        if len(near) == 1:  # itself
            continue
        across = np.minimum(east[near], e) - np.maximum(west[near], w)
        shared = across * (np.minimum(north[near], n) - np.maximum(south[near], s))
        fits = (near > box) & (shared >= _SHARED * areas[near]) & (areas[box] <= _MOST_UNEQUAL * areas[near])
        better = fits & (shared > most_shared[near])
        founders[near[better]], most_shared[near[better]] = box, shared[better]
    return founders


def _shared_name(names: list[str]) -> str:
    """The whole words that they all start with.

    >>> _shared_name(["lizard-2016", "lizard-2019", "lizard.S2B"]), _shared_name(["a-reef", "a-reefs"])
    ('lizard', 'a')
    """
    start = os.path.commonprefix(names) if names[1:] else names[0]  # noqa: RUF071  (these are not paths)
    if any(name[len(start) : len(start) + 1] not in "-_." for name in names):
        start = re.sub(r"[^-_.]+$", "", start)
    return start.rstrip("-_.")

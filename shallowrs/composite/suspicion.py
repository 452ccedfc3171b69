"""Where each scene is not to be trusted.

A plume is a patch. Where part of it is flagged as turbid, or refuted by other scenes, the rest is suspect too, even
where those are under cloud or under plumes of their own.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.neighbourhood import neighbours
from shallowrs.composite.views import View
from shallowrs.composite.votes import FALSE_DEPTH, Ladder, Testimony, Witness, credence, poll

CELL = 4  # pixels a side: a scene is judged at one pixel of each cell
RADIUS = 6  # cells
ROUNDS = 4
MARGIN = ROUNDS * RADIUS  # cells that a piece needs round it
PRIOR_SHARE = 0.02  # of a neighbourhood: what `FALSE_DEPTH` counts for against the evidence in it
LIMITS = (0.03, 0.97)


def suspicions(witnesses: Sequence[Witness], views: Sequence[View], ladder: Ladder, shape: tuple[int, int]) -> Floats:
    """(scene, y, x): the chance that a scene's depth is false, from its depths nearby. Views are of flattened cells."""
    found = np.full((len(views), shape[0] * shape[1]), FALSE_DEPTH, np.float32)
    company = sum((view.flags == 0).astype(int) for view in views) > 1
    # Suspicion alone refutes nothing, or it would spread over all that only one scene has seen.
    contested = sum(np.isin(view.flags, (0, Flag.OPTICALLY_DEEP, Flag.LAND)).astype(int) for view in views) > 1
    for _ in range(ROUNDS):
        heard = [Testimony(*parts) for parts in zip(witnesses, views, found.copy(), strict=True)]
        chances = poll(heard, ladder, found.shape[1])
        for index, testimony in enumerate(heard):
            claims, flags, true = testimony.claims(ladder), testimony.view.flags, np.zeros(len(chances), np.float32)
            true[claims.places] = credence(claims, chances)
            refuted = (flags == 0) & contested & (true < 0.25) | (flags & Flag.SUSPECTED_TURBIDITY > 0)
            confirmed = company & (true > 0.9)
            against, in_favour = (_share_nearby(cells.reshape(shape)) for cells in (refuted, confirmed))
            share = (against + PRIOR_SHARE * FALSE_DEPTH) / (against + in_favour + PRIOR_SHARE)
            found[index] = np.clip(share, *LIMITS).ravel()
    return found.reshape(-1, *shape)


def _share_nearby(cells: np.ndarray) -> Floats:
    side = 2 * RADIUS + 1
    return neighbours(cells, side) / side**2

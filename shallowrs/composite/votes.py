"""What lies at a place, given what each scene saw there: a bottom at some depth, deep water, or land.

Any scene can be wrong, but not equally in every direction. A plume adds light, so it makes a false bottom or a
shallower one; only a shadow takes light away. A scene that sees deep water therefore counts for more than one that
sees a bottom, unless that bottom is near the limit of what it can see.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats, Integers
from shallowrs.composite.views import View

RUNGS = 32
DEEP, LAND = RUNGS, RUNGS + 1  # the two answers that are no depth

FALSE_DEPTH = 0.1  # the chance that a depth is false, where nothing nearby says more
FALSE_AND_DEEPER = np.float32(0.25)  # how likely a false depth is to be too deep, against too shallow
SHADOWED = 0.02  # the chance that a bottom in plain view is taken for deep water
FAINT_AT_REACH = 0.25  # the same, of a bottom as deep as the scene can see
CLOUD_FOR_LAND = 0.1
LAND_FOR_WATER = 0.02
PRIOR = np.array([*[0.5 / RUNGS] * RUNGS, 1.0, 0.5], np.float32)


@dataclass(frozen=True)
class Witness:
    """What is known of a scene as a whole. Depths are below the datum."""

    surface_m: float  # the depth of its water's surface: minus its tide
    reach_m: float  # the deepest that it sees a bright bottom
    scatter: float  # the share of its stated uncertainty by which it differs from other scenes


@dataclass(frozen=True)
class Ladder:
    """The depths that are tried. Its rungs lie further apart with depth, as errors do."""

    top_m: float
    foot_m: float

    @classmethod
    def spanning(cls, witnesses: Iterable[Witness]) -> Ladder:
        tops, feet = zip(*((witness.surface_m, witness.reach_m) for witness in witnesses), strict=True)
        return cls(min(tops) - 0.5, max(feet) + 1)

    @cached_property
    def _growth(self) -> float:
        return float(np.log1p((self.foot_m - self.top_m) / 3)) / (RUNGS - 1)

    @cached_property
    def depths(self) -> Floats:
        return (self.top_m + 3 * np.expm1(self._growth * np.arange(RUNGS))).astype(np.float32)

    def place(self, depth: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """A depth and its error in rungs. The error is widened so that no depth falls between two."""
        stretched = 3 + np.maximum(depth - self.top_m, 0)
        return np.log(stretched / 3) / self._growth, np.sqrt((sigma / (self._growth * stretched)) ** 2 + 0.6**2)


@dataclass(frozen=True)
class Testimony:
    """One scene's view of some places, with the chance at each that a depth of its is false."""

    witness: Witness
    view: View
    suspicion: Floats

    def claims(self, ladder: Ladder) -> Claims:
        places = np.flatnonzero(self.view.flags == 0)
        rung, width = ladder.place(self.view.depth[places], self.witness.scatter * self.view.sigma[places])
        table = np.array([rung, width, self.suspicion[places]], np.float32)
        return Claims(places, table, _visible(self.witness, ladder))


class Claims(NamedTuple):
    """A scene's depths, on the ladder. A true one errs as Student's t of three degrees does."""

    places: Integers
    table: Floats  # (3, claim): its rung, its error in rungs, and the suspicion against it
    visible: Floats  # by rung


def poll(testimonies: Iterable[Testimony], ladder: Ladder, places: int) -> Floats:
    """The probability of each answer, as (place, answer). Scenes are taken one at a time."""
    from shallowrs.composite.kernels import hear_claims, hear_flag

    chances = np.tile(PRIOR / PRIOR.sum(), (places, 1))
    for testimony in testimonies:
        claims = testimony.claims(ladder)
        hear_claims(chances, *claims, FALSE_AND_DEEPER, np.float32(LAND_FOR_WATER))
        unseen = SHADOWED + (1 - SHADOWED) * (1 - claims.visible)
        dry = np.maximum(expit((testimony.witness.surface_m - ladder.depths) / 0.2), CLOUD_FOR_LAND)
        for flag, likelihood in (
            (Flag.OPTICALLY_DEEP, [*unseen, 1, LAND_FOR_WATER]),
            (Flag.LAND, [*dry, CLOUD_FOR_LAND, 1]),
        ):
            hear_flag(chances, np.flatnonzero(testimony.view.flags == int(flag)), np.array(likelihood, np.float32))
    return chances


def credence(claims: Claims, chances: Floats) -> Floats:
    """The probability that each of a scene's depths is true, now that all have been heard."""
    from shallowrs.composite.kernels import chance_of_truth

    return chance_of_truth(chances, *claims, FALSE_AND_DEEPER)


def agreement(claims: Claims, rungs: Integers) -> Floats:
    """A weight for each of a scene's depths, if the bottom is on its place's rung: by its precision and its truth."""
    from shallowrs.composite.kernels import chance_of_truth_on

    (rung, width, _), rungs = claims.table, rungs[claims.places]
    true = chance_of_truth_on(rungs, claims.table, claims.visible, FALSE_AND_DEEPER)
    return true / (width**2 + (rung - rungs.astype(np.float32)) ** 2 / 3)  # Student's weight


def _visible(witness: Witness, ladder: Ladder) -> Floats:
    """The chance that a bottom on each rung shows, if any scene shows it. A dark one comes and goes with the noise."""
    share = np.maximum(ladder.depths - witness.surface_m, 0) / (witness.reach_m - witness.surface_m)
    return (expit((1 - share) / 0.05) * (1 - FAINT_AT_REACH * np.minimum(share, 1) ** 2)).astype(np.float32)

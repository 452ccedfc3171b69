"""What lies at a place, given what each scene saw there: a bottom at some depth, deep water, or land.

Any scene can be wrong, but not equally in every direction. A plume adds light, so it makes a false bottom or a
shallower one; only a shadow takes light away. A scene that sees deep water therefore counts for more than one that
sees a bottom, unless that bottom is near the limit of what it can see.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from shallowrs.bathymetry import Flag
from shallowrs.bathymetry.arrays import Floats
from shallowrs.composite.views import View

RUNGS = 32
DEEP, LAND = RUNGS, RUNGS + 1  # the two answers that are no depth

FALSE_DEPTH = 0.1  # the chance that a depth is false, where nothing nearby says more
FALSE_AND_DEEPER = 0.25  # how likely a false depth is to be too deep, against too shallow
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
        return np.log(stretched / 3) / self._growth, np.hypot(sigma / (self._growth * stretched), 0.6)


@dataclass(frozen=True)
class Testimony:
    """One scene's view of some places, with the chance at each that a depth of its is false."""

    witness: Witness
    view: View
    suspicion: Floats


def poll(testimonies: Iterable[Testimony], ladder: Ladder, places: int) -> Floats:
    """The probability of each answer, as (answer, place). Scenes are taken one at a time."""
    chances = np.repeat(PRIOR[:, None] / PRIOR.sum(), places, axis=1)
    for testimony in testimonies:
        witness, flags = testimony.witness, testimony.view.flags
        claimed = np.flatnonzero(flags == 0)
        true, false = _claim(testimony, ladder, claimed)
        others = [testimony.suspicion[claimed], np.full(len(claimed), LAND_FOR_WATER, np.float32)]
        chances[:, claimed] *= np.vstack([true + false, *others])
        unseen = SHADOWED + (1 - SHADOWED) * (1 - _visible(witness, ladder))
        dry = np.maximum(expit((witness.surface_m - ladder.depths) / 0.2), CLOUD_FOR_LAND)
        for flag, likelihood in (
            (Flag.OPTICALLY_DEEP, [*unseen, 1, LAND_FOR_WATER]),
            (Flag.LAND, [*dry, CLOUD_FOR_LAND, 1]),
        ):
            np.multiply(chances, np.array(likelihood, np.float32)[:, None], out=chances, where=flags == flag)
        chances /= chances.sum(axis=0)
        np.maximum(chances, 1e-25, out=chances)  # so that later scenes can still overrule the first twenty
    return chances


def credence(testimony: Testimony, ladder: Ladder, chances: Floats) -> Floats:
    """The probability that the scene's depth is true, now that all have been heard. 0 where it has none."""
    claimed, found = np.flatnonzero(testimony.view.flags == 0), np.zeros(chances.shape[1], np.float32)
    true, false = _claim(testimony, ladder, claimed)
    found[claimed] = (chances[:RUNGS, claimed] * true / (true + false)).sum(axis=0)
    return found


def agreement(testimony: Testimony, ladder: Ladder, rung: Floats) -> Floats:
    """A weight for each of the scene's depths, if the bottom is on `rung`: by its precision and its truth."""
    claimed, found = np.flatnonzero(testimony.view.flags == 0), np.zeros(len(rung), np.float32)
    true, false = _claim(testimony, ladder, claimed, rung[claimed])
    place, width = ladder.place(
        testimony.view.depth[claimed], testimony.witness.scatter * testimony.view.sigma[claimed]
    )
    found[claimed] = true / (true + false) / (width**2 + (place - rung[claimed]) ** 2 / 3)  # Student's weight
    return found


def _claim(
    testimony: Testimony, ladder: Ladder, claimed: np.ndarray, rungs: np.ndarray | None = None
) -> tuple[Floats, Floats]:
    """How likely the scene is to give its depth truly, and falsely, were the bottom on each rung."""
    rungs = np.arange(RUNGS)[:, None] if rungs is None else rungs
    view, witness, suspicion = testimony.view, testimony.witness, testimony.suspicion[claimed]
    place, width = ladder.place(view.depth[claimed], witness.scatter * view.sigma[claimed])
    apart = (place - rungs.astype(np.float32)) / width
    density = np.float32(0.3676 * RUNGS) / width / (1 + apart * apart / 3) ** 2  # Student's t of three degrees
    true = (1 - suspicion) * _visible(witness, ladder)[rungs] * density
    return true, suspicion * np.where(apart > 0, np.float32(FALSE_AND_DEEPER), np.float32(1))


def _visible(witness: Witness, ladder: Ladder) -> Floats:
    """The chance that a bottom on each rung shows, if any scene shows it. A dark one comes and goes with the noise."""
    share = np.maximum(ladder.depths - witness.surface_m, 0) / (witness.reach_m - witness.surface_m)
    return (expit((1 - share) / 0.05) * (1 - FAINT_AT_REACH * np.minimum(share, 1) ** 2)).astype(np.float32)

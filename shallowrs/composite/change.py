"""How uncertain a difference of two depth maps is.

Two maps of one place share much of their error, which cancels. So, as is usual with terrain models, the uncertainty
is measured on the difference itself, by a statistic that the changed part of the bottom does not move.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, spread
from shallowrs.composite.scales import LEAST_COMMON, SCATTER_LIMITS
from shallowrs.composite.views import View

DEPTH_CLASSES = 5


@dataclass(frozen=True)
class Repeatability:
    """By depth, the scatter of the difference as a share of what the two stated uncertainties add up to."""

    depths: tuple[float, ...] = (0.0,)
    shares: tuple[float, ...] = (1.0,)

    @classmethod
    def of(cls, before: View, after: View) -> Repeatability:
        misfit = (after.depth - before.depth) / np.hypot(before.sigma, after.sigma)
        depth, both = (before.depth + after.depth) / 2, np.flatnonzero(np.isfinite(misfit))
        if len(both) < LEAST_COMMON:
            return cls()
        classes = np.array_split(both[np.argsort(depth[both])], min(DEPTH_CLASSES, len(both) // LEAST_COMMON))
        # About zero, not about the class's own median: what levelling has left there is error too.
        shares = (max(spread(np.append(misfit[each], -misfit[each])), SCATTER_LIMITS[0]) for each in classes)
        return cls(tuple(float(np.median(depth[each])) for each in classes), tuple(shares))

    def uncertainty(self, before: View, after: View) -> Floats:
        """One sigma of the difference."""
        share = np.interp((before.depth + after.depth) / 2, self.depths, self.shares).astype(np.float32)
        return share * np.hypot(before.sigma, after.sigma)

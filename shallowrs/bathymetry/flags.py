"""Why a pixel has no depth."""

from __future__ import annotations

from enum import IntFlag

import numpy as np

FLAGS = np.uint16


class Flag(IntFlag):
    """A pixel has a depth exactly when it has no flag."""

    NO_DATA = 1
    SATURATED = 2
    LAND = 4
    CLOUD = 8
    BREAKERS = 16
    OPTICALLY_DEEP = 32
    SUSPECTED_TURBIDITY = 64
    EXCLUDED = 128
    CLOUD_SHADOW = 256

    @property
    def words(self) -> str:
        return str(self.name).lower().replace("_", " ")


ABOUT_FLAGS = {  # as the CF conventions describe them
    "long_name": "why a pixel has no depth",
    "flag_masks": [int(flag) for flag in Flag],
    "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
}


class CannotCalibrate(Exception):
    """The scene lacks something that the method needs. `metric` names the measure that fell short."""

    def __init__(self, metric: str, observed: float, reason: str) -> None:
        super().__init__(metric, observed, reason)
        self.metric, self.observed, self.reason = metric, observed, reason

    def __str__(self) -> str:
        return self.reason

"""What a difference of two depth maps must show before it is published."""

from __future__ import annotations

from shallowrs.gates.gate import Gate
from shallowrs.specs.change import ChangeSpec

GATES = (
    Gate("compared_pixels", "the number of pixels that have a depth in both", "Check that the two overlap.", min=1000),
    Gate(
        "unregistered_scenes",
        "whether the two bottoms match at no shift",
        "A shift between them passes for change on every slope. If they lie far apart, raise `max_shift_m`.",
        max=0,
        level="warning",
    ),
    Gate(
        "significant_share",
        "the share of the compared pixels whose change is significant",
        "So much change leaves little stable ground to level on. Widen the area, and look for plumes.",
        max=0.3,
        level="warning",
    ),
)


def default_gates(spec: ChangeSpec) -> list[Gate]:
    return list(GATES)

"""What a composite must show before it is published. Each of its scenes has passed a bathymetry job's gates."""

from __future__ import annotations

from shallowrs.gates.bathymetry import WITH_TRUTH, WITH_TUNING
from shallowrs.gates.gate import Gate
from shallowrs.specs.composite import CompositeSpec

BLIND = (
    Gate("scenes_used", "the number of scenes that could be fused", "Add scenes, or widen the search.", min=2),
    Gate(
        "scenes_left_out",
        "the number of scenes that were unreadable, rejected or repeated",
        "The notes and the report name them, and say why.",
        max=0,
        level="warning",
    ),
    Gate(
        "mapped_area_km2",
        "the area with a depth that the scenes agree on",
        "What each scene took for a bottom, the others refute. See their thumbnails in the report.",
        min=0.001,
    ),
    Gate(
        "confirmed_share",
        "the share of the depths that more than one scene gave",
        "One scene alone cannot tell a plume from a bottom: heed `scene_count`, or add scenes.",
        min=0.5,
        level="warning",
    ),
    Gate(
        "unregistered_scenes",
        "the number of scenes whose bottom matches that of the others at no shift",
        "They stay where their suppliers put them. If they lie further off, raise `max_shift_m`.",
        max=0,
        level="warning",
    ),
    Gate(
        "scale_spread",
        "the standard deviation of the scenes' scales of depth, in ln",
        "Their calibrations disagree, so their mean is in doubt: see the report's table of scenes, and try `tuning`.",
        max=0.3,
        level="warning",
    ),
)


def default_gates(spec: CompositeSpec) -> list[Gate]:
    return [*BLIND, *(WITH_TUNING if spec.tuning else ()), *(WITH_TRUTH if spec.seatruth else ())]

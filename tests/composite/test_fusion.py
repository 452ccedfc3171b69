"""The vote, the fused depth and its uncertainty, on depth maps that are drawn to order."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.bathymetry import Flag
from shallowrs.composite import votes
from shallowrs.composite.fusion import fuse
from shallowrs.composite.suspicion import suspicions
from shallowrs.composite.views import View
from shallowrs.composite.votes import FALSE_DEPTH, Ladder, Witness, poll

DEEP, CLOUD, LAND = Flag.OPTICALLY_DEEP, Flag.CLOUD, Flag.LAND
CLEAR = Witness(surface_m=0, reach_m=20, scatter=0.5)


def view(seen, sigma=None):
    """Of a list of depths and flags."""
    flags = np.array([each if isinstance(each, Flag) else 0 for each in seen], np.uint16)
    depth = np.where(flags == 0, np.array(seen, np.float32), np.nan)
    return View(
        depth, (0.4 + 0.15 * np.abs(depth) if sigma is None else sigma + 0 * depth), flags, 0.3 + 0 * depth[None]
    )


def fused(views, witnesses=None, suspicion=None):
    witnesses, places = witnesses or [CLEAR] * len(views), len(views[0].depth)
    suspicion = np.full((len(views), places), FALSE_DEPTH, np.float32) if suspicion is None else suspicion
    heard, ladder = (
        [votes.Testimony(*each) for each in zip(witnesses, views, suspicion, strict=True)],
        Ladder.spanning(witnesses),
    )
    return fuse(heard, ladder, poll(heard, ladder, places))


def verdict(*seen, witnesses=None):
    found = fused([view([each]) for each in seen], witnesses)
    return Flag(int(found.flags[0])) if found.flags[0] else pytest.approx(float(found.depth[0]), abs=0.15)


@pytest.mark.parametrize(
    ("seen", "wanted"),
    [
        ((2.0, DEEP), DEEP),  # a plume
        ((2.0, CLOUD, CLOUD, DEEP), DEEP),
        ((2.0, 2.0, DEEP), 2),  # a shadow on a shoal
        ((2.0, 9.0), 9),  # a plume over a deeper bottom
        ((3.0, 3.0, 3.0, 9.0), 3),
        ((4.0, CLOUD, Flag.NO_DATA), 4),
        ((LAND, DEEP), DEEP),  # a cloud that passes for land
        ((LAND, LAND, LAND, 1.0), LAND),
        ((CLOUD, Flag.NO_DATA), CLOUD),
        ((Flag.NO_DATA, Flag.NO_DATA), Flag.NO_DATA),
    ],
)
def test_who_is_believed(seen, wanted):
    assert verdict(*seen) == wanted


def test_murky_water_does_not_refute_a_bottom_beyond_its_reach():
    murky = Witness(0, 6, 0.5)
    assert verdict(10.0, DEEP, DEEP, witnesses=[CLEAR, murky, murky]) == 10


def test_a_flat_that_dries_at_low_tide_keeps_its_height():
    high, low = Witness(-3, 17, 0.5), Witness(0.5, 20, 0.5)
    assert verdict(-1.0, LAND, LAND, LAND, witnesses=[high, low, low, low]) == -1


def test_plumes_that_overlap_are_known_by_their_refuted_edges():
    """Two scenes against one, as at a shoal under a shadow; but each of the two is refuted close by."""

    def middle_of(first, second, third):
        views = [view([seen for _ in range(30) for seen in row]) for row in (first, second, third)]
        suspicion = suspicions([CLEAR] * 3, views, Ladder.spanning([CLEAR]), (30, 30))
        return fused(views, suspicion=suspicion.reshape(3, -1)).flags.reshape(30, 30)[:, 10:20]

    sea, patch = [DEEP] * 10, [2.0] * 10
    assert (middle_of(patch + patch + sea, sea + patch + patch, sea * 3) == DEEP).all()
    assert not middle_of(sea + patch + sea, sea + patch + sea, sea * 3).any()


def test_errors_that_scenes_share_do_not_average_away():
    one, fifty = (fused([view([5.0], sigma=1.0)] * count) for count in (1, 50))
    assert one.uncertainty[0] == pytest.approx(1, abs=0.01)
    assert 0.85 < fifty.uncertainty[0] < 0.9
    assert fifty.scene_count[0] == 50


def test_the_surer_scene_counts_for_more_and_discord_shows():
    assert 5 < fused([view([5.0], sigma=0.3), view([5.8], sigma=3.0)]).depth[0] < 5.2
    agreed, disputed = (fused([view([first], 1.0), view([9.0], 1.0)]).uncertainty[0] for first in (9.0, 5.0))
    assert disputed > 1.5 * agreed


@given(st.lists(st.floats(0, 19) | st.sampled_from(list(Flag)), min_size=1, max_size=12))
def test_a_depth_lies_among_the_scenes_whatever_their_order(seen):
    found, backwards = (fused([view([each]) for each in order]) for order in (seen, seen[::-1]))
    depths = [each for each in seen if not isinstance(each, Flag)]
    assert (
        (found.flags[0] == 0) == np.isfinite(found.depth[0]) == (found.scene_count[0] > 0) == (found.uncertainty[0] > 0)
    )
    assert found.flags[0] or min(depths) - 1e-4 <= found.depth[0] <= max(depths) + 1e-4
    assert np.allclose(found.depth, backwards.depth, atol=1e-3, equal_nan=True)

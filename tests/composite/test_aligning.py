"""Shifts and scales."""

from functools import partial

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter, shift

from shallowrs.composite.registration import pattern_of, register
from shallowrs.composite.scales import common_scale
from shallowrs.composite.views import interpolated


def relief(seed, width=2):
    field = gaussian_filter(np.random.default_rng(seed).normal(size=(100, 100)), width)
    return field / field.std()


def scene(bottom, offset, seed):
    """With noise, a scale of its own, and clouds whose outlines are the same in every scene."""
    depth = (5 + shift(bottom, offset, mode="nearest") + 0.2 * relief(seed, 0.5)) * (0.8 + 0.1 * seed)
    return partial(patterns, np.where(relief(99, 6) > 1, np.nan, depth))


def patterns(depth, down, right):
    rows, columns = np.indices(depth.shape).reshape(2, -1)
    moved = interpolated(depth[None], rows + down, columns + right).reshape(depth.shape)
    return pattern_of(moved, np.exp(-0.2 * moved))[None]


def test_shifts_are_found_to_a_tenth_of_a_pixel_and_a_stranger_matches_none():
    offsets = [(0, 0), (0.5, -0.3), (-6.2, 4.7), (2.25, 0)]
    scenes = [scene(relief(0), offset, seed) for seed, offset in enumerate(offsets, 1)]
    *matches, stranger = register([*scenes, scene(relief(50), (0, 0), 5)], reach=10)
    found = np.array([(match.down, match.right) for match in matches])
    assert found - found[0] == pytest.approx(np.array(offsets), abs=0.1)
    assert not stranger.found


def test_a_shift_beyond_reach_is_not_guessed():
    assert not any(match.found for match in register([scene(relief(0), (n, 0), n) for n in (0, 6)], reach=3))


def test_scales_come_together_at_their_mean_despite_plumes():
    rng = np.random.default_rng(0)
    truth = rng.uniform(0.5, 15, 3000)
    sigma = np.tile(0.4 + 0.1 * truth, (4, 1))
    depths = np.outer([0.8, 1.2, 0.9, 1.1], truth) + np.array([[1], [-0.5], [-1], [0.5]]) + rng.normal(0, 0.5 * sigma)
    depths[rng.random(depths.shape) < 0.2] = 2
    depths[rng.random(depths.shape) < 0.2] = np.nan
    scales = common_scale(depths, np.where(np.isnan(depths), np.nan, sigma))
    for scale, factor, offset in zip(scales, (0.8, 1.2, 0.9, 1.1), (1, -0.5, -1, 0.5), strict=True):
        assert scale(factor * np.array([2, 12]) + offset) == pytest.approx([2, 12], abs=0.3)

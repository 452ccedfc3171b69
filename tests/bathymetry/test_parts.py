"""The method's small parts, each against an answer known another way."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates, uniform_filter

from shallowrs.bathymetry import Bands
from shallowrs.bathymetry.accuracy import Accuracy, Score, accuracy_by_bin
from shallowrs.bathymetry.attenuation import two_way_attenuation
from shallowrs.bathymetry.bottom import BottomTypes, modal_filter, nearest_type
from shallowrs.bathymetry.brightest_pixels import fit_lines, fit_water_type
from shallowrs.bathymetry.cells import cell_sums, interpolated
from shallowrs.bathymetry.neighbourhood import mean_over, neighbours, sums_among
from shallowrs.bathymetry.sampling import MOST_PIXELS, MOST_VALUES, sample_lines
from shallowrs.errors import InputError

RGB = Bands.of([492, 560, 665])


def test_importing_the_method_loads_no_heavy_library():
    code = "import sys, shallowrs.bathymetry; print({'numba', 'scipy', 'xarray', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_scene_without_red_is_refused():
    with pytest.raises(InputError, match="needs a green band"):
        Bands.of([492, 560, 833])


def test_each_type_adds_to_pure_water_what_jerlovs_table_says(data):
    table = np.loadtxt(data / "water" / "jerlov_kd.csv", delimiter=",", skiprows=1)[2:]
    for water_type in range(10):
        added = two_way_attenuation(table[:, 0], water_type) - two_way_attenuation(table[:, 0], 0)
        np.testing.assert_allclose(added, 2 * (table[:, 1 + water_type] - table[:, 1]), atol=1e-9)


@pytest.mark.parametrize("water_type", [1.0, 2.5, 4.0])
def test_the_edge_of_the_cloud_of_pixels_gives_the_water_type(water_type):
    rng, fading = np.random.default_rng(0), two_way_attenuation(RGB.visible_nm, water_type)[:, None]
    brightness, depth = np.minimum(rng.uniform(0.2, 1.5, 30_000), 1), rng.uniform(0, 25, 30_000)
    excess = np.array([[700], [30], [4000]]) * brightness * np.exp(-fading * depth)
    lines = fit_lines(excess, np.array([0.7, 0.03, 4]), RGB)
    assert fit_water_type(lines, RGB.visible_nm).value == pytest.approx(water_type, abs=0.15)


def test_slopes_that_no_water_has_are_a_misfit():
    depth = np.linspace(0, 20, 20_000)
    lines = fit_lines(np.exp(-np.array([[0.01], [0.2], [0.3]]) * depth), np.full(3, 1e-3), RGB)
    assert fit_water_type(lines, RGB.visible_nm).misfit > 5


@given(st.integers(0, 100), st.sampled_from([1, 3, 7]), st.integers(1, 12), st.integers(1, 12))
def test_the_masked_mean_matches_scipy(seed, window, rows, columns):
    rng = np.random.default_rng(seed)
    image, where = rng.random((rows, columns)), rng.random((rows, columns)) < 0.7
    total, count = (uniform_filter(layer, window, mode="constant") for layer in (image * where, where * 1.0))
    found = mean_over(np.where(where, image, np.nan)[None], where, window)[0]
    np.testing.assert_allclose(found[where], total[where] / count[where], rtol=1e-4)


@given(st.integers(1, 200_000), st.integers(1, 200_000), st.integers(2, 200))
def test_the_sample_is_bounded_and_spans_the_scene(height, width, bands):
    rows, columns = sample_lines((height, width), bands)
    assert len(rows) * len(columns) <= 1.05 * min(MOST_PIXELS, MOST_VALUES / bands)
    for lines, length in ((rows, height), (columns, width)):
        assert 0 <= lines[0] <= length / 2 <= lines[-1] + 1 <= length


def test_types_go_by_angle_and_by_brightness_in_the_bands_that_reach_the_bottom():
    types = BottomTypes(("sand", "mud", "grass"), np.array([[0.3, 0.4, 0.42], [0.06, 0.08, 0.085], [0.03, 0.08, 0.04]]))
    pixels = np.array([[0.25, 0.33, np.nan], [0.05, 0.07, 0.07], [0.03, 0.075, np.nan]], np.float32).T
    assert nearest_type(pixels, types, RGB).tolist() == [1, 2, 3]


def test_the_modal_filter_removes_specks_and_fills_no_gap():
    types = np.array([[1, 1, 1, 0], [1, 2, 1, 0], [1, 1, 1, 0], [0, 0, 0, 2]], np.uint8)
    assert modal_filter(types, 2).tolist() == [[1, 1, 1, 0], [1, 1, 1, 0], [1, 1, 1, 0], [0, 0, 0, 2]]


@pytest.mark.parametrize(("error", "zone"), [(0.59, "A1"), (0.61, "A2/B"), (1.19, "A2/B"), (2.49, "C"), (2.51, "D")])
def test_catzoc_at_ten_metres(error, zone):
    assert Accuracy.of(np.full(20, 10 + error), np.ones(20), np.full(20, 10.0)).catzoc == zone


@given(st.integers(0, 100))
def test_the_bins_add_up_to_the_whole(seed):
    rng = np.random.default_rng(seed)
    truth = rng.uniform(-1, 40, 200).round()
    depth = np.where(truth < 30, truth + rng.normal(0.3, 1, 200), np.nan)
    whole = sum(accuracy_by_bin(depth, np.ones(200), truth), Accuracy())
    assert whole.pixels == 200
    assert (whole.rmse, whole.bias) == pytest.approx(
        (np.nanmean((depth - truth) ** 2) ** 0.5, np.nanmean(depth - truth))
    )


def test_no_range_is_graded_on_too_few_pixels_or_on_those_of_another():
    truth = np.repeat([1.0, 4.0, 8.0, 12.0], [500, 500, 25, 19])
    depth = truth + np.where(truth == 8, 3, 0.1)
    score = Score(tuple(accuracy_by_bin(depth, np.ones_like(depth), truth)), Accuracy(), 0, Counter(), np.empty((4, 0)))
    assert score.down_to(10).catzoc == "A1"
    assert score.zones == [(0, 5, "A1"), (5, 10, "D"), (10, np.inf, None)]
    assert score.worst_zone == "D"


@given(st.integers(0, 100), st.integers(1, 5), st.integers(0, 20), st.integers(0, 20))
def test_cells_do_not_depend_on_where_a_piece_ends(seed, side, top, left):
    rng = np.random.default_rng(seed)
    pixels, usable = rng.random((2, 21, 21), np.float32), rng.random((21, 21)) < 0.8
    usable[:top], usable[:, :left] = False, False
    whole = cell_sums(pixels, usable, None, (0, 0), side)
    piece = cell_sums(pixels[:, top:, left:], usable[top:, left:], None, (top, left), side)
    np.testing.assert_array_equal(piece, whole[:, top // side :, left // side :])
    np.testing.assert_allclose(whole[0].sum(), pixels[0][usable].sum(), rtol=1e-5)


@given(st.integers(0, 1000), st.sampled_from([1, 3, 7, 15]), st.integers(1, 30), st.integers(1, 30), st.floats(0, 1))
def test_sums_among_scattered_pixels_match_scipy(seed, window, rows, columns, share):
    rng = np.random.default_rng(seed)
    where = rng.random((rows, columns)) < share
    image = rng.normal(size=where.shape) * where
    sums, counts = sums_among([image[where], where[where]], np.flatnonzero(where), columns, window)
    np.testing.assert_allclose(sums, window**2 * uniform_filter(image, window, mode="constant")[where], atol=1e-4)
    np.testing.assert_array_equal(counts, neighbours(where, window)[where])


@given(st.integers(0, 1000), st.integers(1, 11), st.integers(1, 9), st.integers(1, 9))
def test_cells_are_read_between_their_centres_and_level_beyond_them(seed, side, tall, wide):
    cells = np.random.default_rng(seed).random((tall, wide), np.float32)
    rows, columns = (np.arange(-side, (count + 1) * side) for count in cells.shape)
    places = np.meshgrid((rows + 0.5) / side - 0.5, (columns + 0.5) / side - 0.5, indexing="ij")
    expected = map_coordinates(cells, places, order=1, mode="nearest")
    np.testing.assert_allclose(interpolated(cells, side, rows, columns), expected, atol=1e-6)

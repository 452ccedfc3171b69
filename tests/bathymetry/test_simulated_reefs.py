"""The method on simulated reefs, whose physics is richer than the inversion's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from shallowrs.bathymetry import CannotCalibrate, Flag, Parameters
from shallowrs.bathymetry.inversion import invert, invert_with_numpy, tabulate
from shallowrs.errors import InputError
from shallowrs.simulation.reef import Conditions, bottom_albedo, simulate_reef
from tests.bathymetry.scenes import in_counts, mapped, rmse_and_coverage


@pytest.fixture(scope="module")
def reef():
    return simulate_reef(160)


@pytest.fixture(scope="module")
def result(reef):
    return mapped(reef.reflectance)


@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({}, 0.7),
        ({"conditions": Conditions(0.006, 0.006, 0.001)}, 1.0),
        ({"conditions": Conditions(0.06, 0.06, 0.008)}, 1.0),
        ({"conditions": Conditions(0.1, 0.3, 0.015, brown_sand=True)}, 2.0),
        ({"conditions": Conditions(glint=0.02)}, 0.8),
        ({"conditions": Conditions(glint=0, noise=0)}, 0.7),
        ({"conditions": Conditions(clouds=0.2)}, 1.1),
        ({"conditions": Conditions(land=False, atmosphere=False, noise=0.002)}, 0.9),
        ({"conditions": Conditions(sand_share=0.2)}, 0.9),
        ({"conditions": Conditions(noise=0.002), "wavelengths_nm": range(400, 900, 10)}, 0.9),
        ({"wavelengths_nm": (427, 478, 546, 608, 659, 724, 831), "pixel_size_m": 2}, 0.8),
        ({"wavelengths_nm": (1609, 865, 655, 561, 482, 443), "pixel_size_m": 30}, 0.9),
    ],
    ids=[
        "reef",
        "ocean",
        "green",
        "coastal",
        "glint",
        "flawless",
        "clouds",
        "no land",
        "dark",
        "50 bands",
        "2 m",
        "30 m",
    ],
)
def test_depths_are_right_and_honest(options, most):
    reef = simulate_reef(200, seed=7, **options)
    result = mapped(reef.reflectance, reef.wavelengths_nm, pixel_size_m=reef.pixel_size_m)
    rmse, coverage = rmse_and_coverage(result.depth, np.where(reef.cloud | reef.shadow, np.nan, reef.depth))
    claimed = result.flags == 0
    assert rmse < most
    assert coverage > 0.85
    assert np.mean((abs(result.depth - reef.depth) < 1.96 * result.uncertainty)[claimed]) > 0.9
    assert claimed[reef.depth > 45].mean() < 0.002
    assert (claimed == np.isfinite(result.depth)).all()
    assert (claimed == np.isfinite(result.uncertainty)).all()


@settings(max_examples=8)
@given(st.integers(0, 1000))
def test_gains_and_offsets_hardly_matter(reef, result, seed):
    counted = mapped(in_counts(reef.reflectance, seed), reflectance=False)
    assert rmse_and_coverage(counted.depth, result.depth)[0] < 0.3


@pytest.mark.parametrize(
    ("conditions", "source"),
    [(Conditions(), "glint"), (Conditions(glint=0), "land"), (Conditions(glint=0, land=False), "shallowest")],
)
def test_zero_depth_in_counts_comes_from_the_best_white_there_is(conditions, source):
    reef = simulate_reef(160, conditions=conditions)
    result = mapped(in_counts(reef.reflectance), reflectance=False)
    assert source in result.evidence.zero_depth_from
    assert rmse_and_coverage(result.depth, reef.depth)[0] < 0.8


def test_a_low_sun_is_allowed_for_when_it_is_known():
    reef = simulate_reef(160, conditions=Conditions(sun_zenith=65))
    unknown, known = (mapped(reef.reflectance, sun_zenith=zenith).depth for zenith in (None, 65))
    assert rmse_and_coverage(known, reef.depth)[0] < 0.7 * rmse_and_coverage(unknown, reef.depth)[0]


def test_a_brightest_bottom_dimmer_than_any_sand_widens_the_uncertainty(reef, result):
    dim = mapped(reef.reflectance / 6, given=Parameters(land_threshold=0.012))
    assert np.nanmin(dim.uncertainty) > 3 > 5 * np.nanmin(result.uncertainty)


def test_a_calm_sea_is_not_deglinted():
    result = mapped(simulate_reef(160, conditions=Conditions(glint=0)).reflectance)
    assert not result.calibration.deep_water.glint.slopes.any()


def test_the_bottom_seen_in_nir_is_not_taken_for_glint(reef, result):
    first_metre = (reef.depth > 0.5) & (reef.depth < 1)
    assert abs(np.nanmean((result.depth - reef.depth)[first_metre])) < 0.3


def test_bright_sand_need_not_be_shallow():
    reef = simulate_reef(260)
    pixels = np.where((reef.depth < 5) & (reef.bottom == 0), np.nan, reef.reflectance)
    result = mapped(pixels)
    deep_sand = (reef.bottom == 0) & (reef.depth > 6) & (reef.depth < 10)
    assert np.isfinite(result.depth[deep_sand]).mean() > 0.9
    assert abs(np.nanmean((result.depth - reef.depth)[deep_sand])) < 1.2
    assert rmse_and_coverage(result.depth, reef.depth, 20)[0] < 1.2


def test_a_lagoon_with_no_slope_into_the_deep_gives_the_same_water():
    reef = simulate_reef(260, conditions=Conditions(0.006, 0.006, 0.001))
    walled = np.where((reef.depth > 12) & (reef.depth < 50), np.nan, reef.reflectance)
    assert mapped(walled).calibration.water_type == pytest.approx(
        mapped(reef.reflectance).calibration.water_type, abs=0.4
    )


def test_most_of_a_plumes_heart_is_flagged_and_none_is_a_shoal():
    reef = simulate_reef(200, conditions=Conditions(plume=0.03))
    result = mapped(reef.reflectance)
    heart = (reef.depth > 35) & (reef.reflectance[1] > np.median(reef.reflectance[1][reef.depth > 35]) + 0.025)
    assert heart.sum() > 100
    assert np.mean(result.flags[heart] == Flag.SUSPECTED_TURBIDITY) > 0.5
    assert np.isfinite(result.depth[reef.depth > 35]).mean() < 0.005
    assert not (result.depth[reef.depth > 35] < 8).any()


def test_land_and_cloud_are_told_apart():
    reef = simulate_reef(200, conditions=Conditions(clouds=0.15))
    flags = mapped(reef.reflectance).flags
    assert np.mean(flags[reef.reflectance[0] > 0.45] == Flag.CLOUD) > 0.98
    assert np.mean(flags[(reef.depth < -0.5) & ~reef.cloud] == Flag.LAND) > 0.9


@pytest.mark.parametrize("counts", [False, True])
def test_a_scene_of_cloud_is_named(counts):
    rng = np.random.default_rng(0)
    cloud = 0.55 * np.exp(3 * gaussian_filter(rng.standard_normal((150, 150)), 5)) + rng.normal(0, 1e-3, (4, 150, 150))
    with pytest.raises(CannotCalibrate, match="all cloud"):
        mapped(in_counts(cloud) if counts else cloud, reflectance=not counts)


@pytest.mark.parametrize("reflectance", [False, True])
@pytest.mark.parametrize("value", [np.nan, 0.0, 0.02, 1.0])
@pytest.mark.parametrize("shape", [(1, 1), (1, 300), (300, 1), (40, 40)])
def test_a_blank_scene_is_refused_without_a_warning(value, shape, reflectance, recwarn):
    with pytest.raises(CannotCalibrate):
        mapped(np.full((4, *shape), value), reflectance=reflectance)
    assert not recwarn.list


@pytest.mark.parametrize("fill", [0, -0.1, -9999])
def test_undeclared_fill_and_wild_pixels_do_no_harm(reef, result, fill):
    pixels = reef.reflectance.copy()
    pixels[:, :, -12:], pixels[1, 3, 3], pixels[2, 5, 140] = fill, -1e4, 1e4
    spoilt = mapped(pixels)
    assert (spoilt.flags[:, -12:] == Flag.NO_DATA).all()
    assert rmse_and_coverage(spoilt.depth, result.depth)[0] < 0.15


def test_reflectance_without_its_scale_is_named(reef):
    with pytest.raises(CannotCalibrate, match=r"set `scene\.scale`"):
        mapped(reef.reflectance * 1e4)


def test_deep_water_clipped_at_zero_is_measured(reef, result):
    clipped = np.maximum(reef.reflectance, np.percentile(reef.reflectance, 50, axis=(1, 2), keepdims=True))
    assert mapped(clipped).evidence.clipped_green > 0.3 > 10 * result.evidence.clipped_green


def test_bottom_reflectance_is_the_albedo_at_any_depth():
    reef = simulate_reef(200, conditions=Conditions(atmosphere=False))
    result = mapped(reef.reflectance)
    for shallowest, deepest in ((1, 3), (8, 12)):
        sand = (reef.bottom == 0) & (reef.depth > shallowest) & (reef.depth < deepest)
        found = np.nanmedian(result.bottom_reflectance[:2, sand], axis=1)
        np.testing.assert_allclose(found, bottom_albedo("sand", (492, 560)), rtol=0.25)
    assert np.isnan(result.bottom_reflectance[2][reef.depth > 8]).all()


def test_the_stored_parameters_give_the_same_depths(reef, result):
    again = mapped(reef.reflectance, given=result.calibration.parameters)
    np.testing.assert_allclose(again.depth, result.depth, atol=0.01)


@pytest.mark.parametrize(
    ("name", "value"),
    {
        "smoothing": 5,
        "land_threshold": 0.2,
        "glint_slope": {560: 0.5},
        "deep_water_signal": {560: 0.05},
        "noise": {560: 0.003},
        "water_type": 4.0,
        "attenuation": {560: 0.25},
        "sand_red_to_green": 1.5,
        "brightest_bottom": {560: 0.3},
        "darkest_bottom": {492: 0.0},
        "colour_freedom": {492: 0.2},
        "water_signal": {560: 0.03},
        "turbidity": 0.05,
        "shelf_signal": {492: 0.005},
        "clipped_by": {665: 0.003},
    }.items(),
)
def test_a_given_parameter_is_kept_and_used(reef, result, name, value):
    changed = mapped(reef.reflectance, given=Parameters(**{name: value}))
    kept = getattr(changed.calibration.parameters, name)
    assert ({nm: kept[nm] for nm in value} if isinstance(value, dict) else kept) == pytest.approx(value)
    assert not np.allclose(changed.bottom_reflectance, result.bottom_reflectance, atol=1e-3, equal_nan=True)


def test_attenuation_that_is_less_in_red_is_refused(reef):
    with pytest.raises(InputError, match="greater in red"):
        mapped(reef.reflectance, given=Parameters(attenuation={665: 0.1}))


@settings(max_examples=15)
@given(st.integers(0, 1000), st.integers(0, 500))
def test_the_kernel_matches_plain_numpy(result, seed, count):
    rng, hypotheses = np.random.default_rng(seed), tabulate(result.calibration)
    pixels = result.evidence.bottom[:, rng.integers(0, 1000, count)] * rng.uniform(0.7, 1.3, (3, count))
    compiled, plain = invert(pixels, hypotheses), invert_with_numpy(pixels, hypotheses)
    for name, values in vars(plain).items():
        np.testing.assert_allclose(getattr(compiled, name), values, rtol=2e-3, atol=5e-3)

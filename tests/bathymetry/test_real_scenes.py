"""The method on real Sentinel-2 scenes, and on spoilt copies of them."""

import numpy as np
import pytest
import rasterio
import shapely
from rasterio.features import geometry_mask
from scipy.ndimage import gaussian_filter

from shallowrs.bathymetry import CannotCalibrate, Flag, Parameters, hedley_deglint, hedley_slopes
from shallowrs.gates.bathymetry import BLIND
from tests.bathymetry.scenes import four_bands, in_counts, lizard_soundings, mapped, rmse_and_coverage

ISLAND = np.s_[140:900, 170:760]


def drawn_deep_water(folder):
    with rasterio.open(folder / "scene.tif") as scene:
        area = shapely.from_wkt((folder / "deep_water.wkt").read_text())
        return geometry_mask([area], scene.shape, scene.transform, invert=True)


@pytest.fixture(scope="module")
def lizard(data):
    return four_bands(data / "lizard" / "scene.tif")


@pytest.fixture(scope="module")
def soundings(data):
    return lizard_soundings(data)[ISLAND]


@pytest.fixture(scope="module")
def palau(data):
    return four_bands(data / "palau" / "scene.tif")


def test_deglint_matches_the_sen2coral_reference(data, palau):
    counts, deep = (palau * 1e4).round().astype(float), drawn_deep_water(data / "palau")
    slopes = hedley_slopes(counts[:3, deep], counts[3, deep])
    with rasterio.open(data / "palau" / "deglinted_reference.tif") as reference:
        expected = reference.read()
    np.testing.assert_allclose(slopes, [0.8563, 0.8692, 0.8065], atol=1e-4)
    np.testing.assert_allclose(
        hedley_deglint(counts[:3], counts[3], slopes, counts[3, deep].min()), expected, atol=0.01
    )


def test_a_drawn_area_gives_hedleys_own_slopes(data, palau):
    result = mapped(palau, deep=drawn_deep_water(data / "palau"), given=Parameters(smoothing=1))
    np.testing.assert_allclose(result.calibration.deep_water.glint.slopes, [0.8563, 0.8692, 0.8065], atol=1e-4)


def test_palau_has_breakers_a_shallow_flat_and_no_depth_in_its_glinted_deep(data, palau):
    result = mapped(palau)
    np.testing.assert_allclose(result.calibration.deep_water.glint.slopes, 0.9, atol=0.15)
    assert not np.isfinite(result.depth[drawn_deep_water(data / "palau")]).any()
    assert np.count_nonzero(result.flags == Flag.BREAKERS) > 10 * np.count_nonzero(result.flags == Flag.LAND)
    assert 1 < np.median(result.depth[200:260, 480:560]) < 3


def test_lizard_claims_no_depth_in_deep_water_or_under_thin_cloud(data, lizard):
    result = mapped(lizard)
    assert (result.flags[drawn_deep_water(data / "lizard")] == Flag.OPTICALLY_DEEP).all()
    cloudy_sea = np.s_[900:, :250]
    assert np.count_nonzero(result.flags[cloudy_sea] == Flag.CLOUD) > 500
    assert np.isfinite(result.depth[cloudy_sea]).sum() < 10


def test_a_small_drawn_area_does_not_turn_the_rest_of_the_sea_into_bottom(data, lizard):
    result = mapped(lizard, deep=drawn_deep_water(data / "lizard"))
    assert result.evidence.deep_pixels < 3000
    assert np.isfinite(result.depth[:, :150]).mean() < 0.005


def glinted(pixels):
    waves = gaussian_filter(np.random.default_rng(0).standard_normal(pixels.shape[1:]), (1, 2))
    return pixels + 0.02 * np.exp(0.6 * waves / waves.std())


def overcorrected(pixels):
    noise = np.random.default_rng(0).normal(0, 0.003, pixels.shape)
    return pixels - np.array([0.08, 0.048, 0.031, 0.018])[:, None, None] + noise


@pytest.mark.parametrize(
    ("spoil", "options", "most"),
    [
        (lambda pixels: pixels, {}, 1.0),
        (in_counts, {"reflectance": False}, 1.1),
        (lambda pixels: in_counts(np.where(pixels[3] > 0.055, np.nan, pixels)), {"reflectance": False}, 1.1),
        (lambda pixels: pixels[:3], {"wavelengths": (492, 560, 665)}, 1.15),
        (lambda pixels: pixels[1:], {"wavelengths": (560, 665, 833)}, 1.5),
        (glinted, {}, 1.15),
        (overcorrected, {}, 1.35),
        (lambda pixels: np.maximum(pixels - np.array([0.08, 0.045, 0.032, 0.022])[:, None, None], 1e-4), {}, 1.35),
    ],
    ids=["as it is", "counts", "no land", "no NIR", "no blue", "glint", "negative and noisy", "red and NIR clipped"],
)
def test_lizard_depths_survive(lizard, soundings, spoil, options, most):
    result = mapped(spoil(lizard[:, *ISLAND]), **options)
    rmse, coverage = rmse_and_coverage(result.depth, soundings)
    assert rmse < most
    assert coverage > 0.93


def test_land_is_found_without_nir(lizard):
    result = mapped(lizard[:3, *ISLAND], (492, 560, 665))
    assert np.isfinite(result.depth[lizard[3][ISLAND] > 0.1]).mean() < 0.03


@pytest.mark.parametrize("counts", [False, True], ids=["reflectance", "counts"])
@pytest.mark.parametrize("bands", [4, 3])
@pytest.mark.parametrize(
    ("scene", "window", "reason"),
    [
        ("lizard", np.s_[330:560, 470:620], "all land"),
        ("lizard", np.s_[600:900, 760:1030], "all optically deep"),
        ("lizard", np.s_[700:1050, :180], "all optically deep"),
        ("palau", np.s_[:120, :300], "all optically deep"),
    ],
    ids=["land", "sea", "sea with small clouds", "glinted sea"],
)
def test_a_scene_with_no_shallows_is_named(request, scene, window, reason, bands, counts):
    pixels = request.getfixturevalue(scene)[:bands, *window]
    with pytest.raises(CannotCalibrate, match=reason):
        mapped(in_counts(pixels) if counts else pixels, (492, 560, 665, 833)[:bands], reflectance=not counts)


@pytest.mark.parametrize("window", [np.s_[547:647, 342:442], np.s_[508:608, 335:435]], ids=["lagoon", "and its shore"])
def test_a_scene_of_shallows_alone_is_told_that_it_lacks_deep_water(lizard, window):
    with pytest.raises(CannotCalibrate, match="shows no optically deep water"):
        mapped(lizard[:, *window])


def limit(name):
    (gate,) = (gate for gate in BLIND if gate.name == name)
    return gate.max if gate.min is None else gate.min


@pytest.mark.parametrize("counts", [False, True], ids=["reflectance", "counts"])
def test_whitecaps_over_a_deep_bank_do_not_pass_for_its_shallows(palau, counts):
    bank, flat = (
        mapped(in_counts(palau[:, *window]) if counts else palau[:, *window], reflectance=not counts)
        for window in (np.s_[208:408, 9:209], np.s_[111:261, 365:515])
    )
    assert bank.evidence.shallow_contrast < limit("shallow_contrast") < flat.evidence.shallow_contrast / 2


def test_a_deep_bank_is_not_taken_for_a_shoal(palau):
    with pytest.raises(CannotCalibrate, match="nothing fixes where depth is zero"):
        mapped(palau[:, 256:406, 86:236])


def test_one_count_above_a_calm_sea_is_no_bottom(lizard):
    coarse = mapped((255 * lizard[:, *ISLAND]).round() / 255)
    assert np.isfinite(coarse.depth[mapped(lizard[:, *ISLAND]).flags == Flag.OPTICALLY_DEEP]).mean() < 0.05


def test_dark_shallows_in_turbid_water_are_not_taken_for_swapped_bands(data):
    with rasterio.open(data / "ponce" / "scene.tif") as scene:
        pixels = scene.read([3, 2, 1, 4]) * np.float32(1e-4)
    right, swapped = mapped(pixels[:, 60:260, 231:431]).evidence, mapped(pixels[2::-1], (492, 560, 665)).evidence
    assert right.red_without_blue < limit("red_without_blue_share") / 2
    assert right.deep_green_less_red > limit("deep_green_less_red") > swapped.deep_green_less_red


def test_deep_water_drawn_over_a_reef_is_noticed(lizard):
    pixels = lizard[:, 560:860, 420:760]
    drawn = np.zeros(pixels.shape[1:], bool)
    drawn[60:100, 100:140] = True
    assert mapped(pixels, deep=drawn).evidence.darker_share > limit("darker_than_deep_share")

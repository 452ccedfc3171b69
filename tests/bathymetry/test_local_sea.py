"""Water that varies, clouds, shadows and clipping: on simulated reefs, and on real scenes that have them."""

import numpy as np
import pytest
import rasterio
from pyogrio.raw import read
from shapely import from_wkb, get_coordinates

from shallowrs.bathymetry import Bands, CannotCalibrate, Flag, Parameters, make_maps, self_calibrate
from shallowrs.bathymetry.cells import Cells
from shallowrs.simulation.reef import FOUR_BANDS, Conditions, simulate_reef
from tests.bathymetry.scenes import mapped, rmse_and_coverage


@pytest.mark.parametrize(
    "conditions",
    [Conditions(milky=0.015), Conditions(haze=0.015, glint=0), Conditions(plume=0.015)],
    ids=["milky lagoon", "haze", "plume"],
)
def test_the_sea_around_a_pixel_serves_it_better_than_one_sea_for_all(conditions):
    reef = simulate_reef(240, conditions=conditions, seed=11)
    local, uniform = (mapped(reef.reflectance, given=Parameters(uniform_water=one)) for one in (False, True))
    rmse, coverage = rmse_and_coverage(local.depth, reef.depth, 15)
    assert rmse < 1
    assert coverage > 0.9
    false_local, false_uniform = (np.isfinite(found.depth[reef.depth > 40]).mean() for found in (local, uniform))
    assert false_local < 0.02
    assert rmse < 0.85 * rmse_and_coverage(uniform.depth, reef.depth, 15)[0] or false_local < false_uniform / 5


def test_a_wide_flat_bank_is_no_plume():
    """It breaks the rule that a bottom has edges: two kilometres of even sand, 3 m deep."""
    reef = simulate_reef(240, conditions=Conditions(sand_share=1.5))
    middle = np.s_[100:140, 80:120]
    sand = np.median(reef.reflectance[:, abs(reef.depth - 3) < 0.1], axis=1)
    bank = reef.depth < 3
    noise = np.random.default_rng(0).normal(0, 0.0008, reef.reflectance.shape)
    pixels = np.where(bank & (np.indices(bank.shape)[0] > 95), sand[:, None, None] + noise, reef.reflectance)
    assert np.mean(abs(mapped(pixels).depth[middle] - 3) < 0.7) > 0.95


@pytest.fixture(scope="module")
def cloudy():
    return simulate_reef(240, conditions=Conditions(clouds=0.12), seed=4)


@pytest.mark.parametrize("sun_azimuth", [None, 35])
def test_shadows_are_flagged_and_get_no_depth(cloudy, sun_azimuth):
    flags = mapped(cloudy.reflectance, sun_azimuth=sun_azimuth).flags
    sea = (cloudy.depth > 0) & ~cloudy.cloud
    assert np.mean(flags[sea & cloudy.shadow] == 0) < 0.03
    assert np.mean(flags[sea & cloudy.shadow] == Flag.CLOUD_SHADOW) > 0.7
    assert np.mean(flags[sea & ~cloudy.shadow] == Flag.CLOUD_SHADOW) < 0.08


def test_a_dark_reef_under_a_clear_sky_has_no_shadows():
    flags = mapped(simulate_reef(200, conditions=Conditions(sand_share=0.3)).reflectance, sun_azimuth=120).flags
    assert not (flags & Flag.CLOUD_SHADOW).any()


@pytest.mark.parametrize(
    "given",
    [
        Parameters(water_type=6),
        Parameters(land_threshold=1.0),
        Parameters(glint_slope=dict.fromkeys(FOUR_BANDS[:3], 0)),
        Parameters(noise=dict.fromkeys(FOUR_BANDS[:3], 1e-4)),
        Parameters(uniform_water=True),
    ],
    ids=["water type", "land threshold", "no deglinting", "noise", "one sea"],
)
def test_no_parameter_turns_cloud_into_sea_bed(cloudy, given):
    depth = mapped(cloudy.reflectance, given=given).depth
    assert np.isfinite(depth[cloudy.cloud & (cloudy.depth > 40)]).mean() < 0.002


def test_a_suppliers_cloud_is_believed_except_over_bright_shallows():
    reef, bands = simulate_reef(200), Bands.of(FOUR_BANDS)
    shallows, offshore = (reef.depth > 1) & (reef.depth < 4), np.zeros(reef.depth.shape, bool)
    offshore[9:30, 171:192] = True
    cells = Cells.of(reef.reflectance, np.ones_like(offshore), 10, (shallows | offshore).astype(np.uint8))
    lines = np.arange(200)
    calibration, evidence = self_calibrate(
        reef.reflectance, bands, reflectance=True, pixel_size_m=10, whole=(cells, lines, lines)
    )
    flags = make_maps(reef.reflectance, calibration, around=evidence.local_sea.at(lines, lines)).flags
    assert (flags[offshore] == Flag.CLOUD).all()
    assert np.mean(flags[shallows] == 0) > 0.99


@pytest.mark.parametrize("cut", [0.004, 0.01])
def test_the_depth_of_a_cut_is_found_and_its_values_are_bounds(cut):
    reef = simulate_reef(200, conditions=Conditions(atmosphere=False, clipped_by=cut), seed=2)
    result = mapped(reef.reflectance)
    rmse, coverage = rmse_and_coverage(result.depth, reef.depth)
    assert result.calibration.deep_water.cut[2] == pytest.approx(cut, rel=0.5)
    assert rmse < 1.2 and coverage > 0.95


def test_bottoms_no_brighter_than_deep_water_get_a_depth():
    reef = simulate_reef(200, conditions=Conditions(sand_share=0.05, particles=0.012), seed=5)
    result, green = mapped(reef.reflectance), reef.reflectance[1] - 0.9 * reef.reflectance[3]
    dark = (reef.depth > 2) & (reef.depth < 12) & (green < np.median(green[reef.depth > 40]) + 0.004)
    assert dark.sum() > 50
    assert np.mean(abs(result.depth - reef.depth)[dark] < 2 * result.uncertainty[dark]) > 0.8


def test_mahahual_has_dark_bottoms_under_bluer_water_and_no_shoals_by_its_clouds(data):
    with rasterio.open(data / "mahahual" / "scene.tif") as scene:
        pixels = scene.read(masked=True).filled(np.nan)
        meta, _, points, (heights,) = read(data / "mahahual" / "soundings.gpkg", columns=["depth"])
        places = rasterio.warp.transform(meta["crs"], scene.crs, *get_coordinates(from_wkb(points)).T)
        rows, columns = np.array(rasterio.transform.rowcol(scene.transform, *places))
    inside = (rows >= 0) & (rows < pixels.shape[1]) & (columns >= 0) & (columns < pixels.shape[2])
    depth = mapped(pixels, (443, 482, 561, 655, 865), pixel_size_m=30).depth
    rmse, coverage = rmse_and_coverage(depth[rows[inside], columns[inside]], -heights[inside])
    assert rmse < 1.8 and coverage > 0.85
    assert np.isfinite(depth[80:, 125:]).sum() <= 5


def test_a_landless_reef_in_coarse_counts_is_not_called_land(data):
    with rasterio.open(data / "gbr-pair" / "GBRALOSSub_rrs.img") as scene:
        result = mapped(scene.read(), (460, 560, 650, 825), reflectance=False)
    assert not (result.flags & Flag.LAND).any()
    assert np.isfinite(result.depth[:160]).mean() > 0.95 and not np.isfinite(result.depth[200:]).any()


def test_cloud_over_a_northern_sea_is_no_sea_bed_whatever_the_water_type(data):
    def band(name):
        with rasterio.open(data / "north-shore" / f"T20UPA_20220614T150731_{name}_60m.jp2") as file:
            return file.read(1, window=((900, 1500), (100, 900))) * 1e-4 - 0.1

    with pytest.raises(CannotCalibrate, match="cloud"):
        mapped(
            np.stack([band(name) for name in ("B02", "B03", "B04", "B8A")]),
            pixel_size_m=60,
            given=Parameters(water_type=3.8),
        )

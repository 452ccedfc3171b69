"""Calibrations of simulated flight lines, and what is made from them."""

import re
from dataclasses import replace
from datetime import timedelta
from functools import partial

import numpy as np
import pytest
import xarray as xr
from pyproj import Transformer
from scipy.ndimage import gaussian_filter

import shallowrs
from shallowrs.atmosphere import Bands, BuiltinAtmosphere, Conditions, sun_position
from shallowrs.atmosphere.builtin import diffuse_shares
from shallowrs.demo.calibration import prepare
from shallowrs.errors import InputError
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.simulation import reef
from shallowrs.simulation.flight_line import (
    LATITUDE,
    LONGITUDE,
    PIXEL_M,
    TIME,
    simulate_flight_line,
    write_field_spectrum,
)
from shallowrs.store.record import FORMAT_VERSION
from tests.atmosphere.sixs import working_sixs
from tests.calibration.running import failures, run_in


def spec_of(line, folder, name, **fields):
    targets = [
        {
            "name": tarp,
            "reflectance": {"path": write_field_spectrum(tarp, folder / f"{tarp}.csv")},
            "point": {"row": row, "column": column},
        }
        for tarp, (row, column) in line.tarps.items()
    ]
    return {
        "kind": "calibration",
        "name": name,
        "scene": {"path": line.write(folder / f"{name}.img")},
        "radiance_units": "W/m2/sr/um",
        "acquisition": {"sensor_altitude_m": 3000},
        "atmosphere": {"aerosol": "maritime"},
        "targets": targets,
    } | fields


def water_error(result, line):
    """By band: the RMS error over the water's pixels, in the bands that are not marked as bad."""
    product = xr.open_zarr(result.product)
    truth = line.reflectance[np.isin(line.bands.centres, product["wavelength"])]
    error = (product["reflectance"].values - truth)[product["bad_band"].values == 0][:, line.depth > 0]
    return np.sqrt(np.mean(error**2, axis=1))


def on_map(row, column):
    return reef.WEST + PIXEL_M * column, reef.NORTH - PIXEL_M * row


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("flight")


@pytest.fixture(scope="module")
def run(folder):
    return partial(run_in, folder)


@pytest.fixture(scope="module")
def line():
    return simulate_flight_line(100)


@pytest.fixture(scope="module")
def first(line, folder, run):
    """With a target given in each of the four ways, and some bands left out."""
    spec = spec_of(line, folder, "first", range_nm=[380, 900])
    black, blue, grey = (np.add(line.tarps[name], 0.5) for name in ("black", "blue", "grey"))
    longitude, latitude = Transformer.from_crs(reef.CRS, "EPSG:4326", always_xy=True).transform(*on_map(*black))
    spec["targets"][0]["point"] = {"latitude": latitude, "longitude": longitude}
    spec["targets"][1]["point"] = dict(zip("xy", on_map(*blue), strict=True)) | {"window": 5}
    corners = [on_map(*(grey + 3.1 * np.array(sign))) for sign in [(-1, -1), (-1, 1), (1, 1), (1, -1), (-1, -1)]]
    (folder / "grey.wkt").write_text(f"POLYGON(({', '.join(f'{x} {y}' for x, y in corners)}))")
    spec["targets"][2] |= {"point": None, "polygon": {"path": folder / "grey.wkt"}}
    return run(spec)


@pytest.mark.usefixtures("undrawn")
def test_a_cube_from_6s_is_calibrated_by_the_built_in_model_with_the_wrong_aerosol_type(folder, run):
    line = simulate_flight_line(80, atmosphere=working_sixs(folder / "6s"))
    result = run(spec_of(line, folder, "sixs", atmosphere={"aerosol": "continental"}))
    steps = xr.open_zarr(result.product)["iteration_aot550"].values
    assert result.status == "published"
    assert (np.abs(np.diff(steps)) > 1e-4).sum() >= 2
    assert result.metrics["rmse_uncalibrated"] > 0.03
    assert water_error(result, line).max() < 0.003


def test_the_fault_the_aerosol_and_the_water_are_recovered(first, line):
    product = xr.open_zarr(first.product, decode_coords="all")
    assert (first.status, failures(first)) == ("published", {})
    assert first.metrics["aot550"] == pytest.approx(0.2, abs=0.02)
    assert product["gain"].values == pytest.approx(line.gain[1:54], rel=0.025)
    assert (abs(product["offset"].values - line.offset[1:54]) < 2 * product["offset_uncertainty"].values).all()
    assert water_error(first, line).max() < 0.002
    assert product["target_samples"].values.tolist() == [9, 25, 25, 9]  # the polygon's mixed edge is left out
    assert (product.rio.crs, product.rio.transform().c) == (reef.CRS, reef.WEST)


def test_the_envi_export_makes_the_stored_counts_read_as_the_corrected_radiance(first, folder):
    header = re.sub(r"data gain values.*\n", "", (folder / "first.hdr").read_text())
    (folder / "mended.hdr").write_text(header + (first.product.parent / "envi_gain_offset.txt").read_text())
    (folder / "mended.img").write_bytes((folder / "first.img").read_bytes())
    mended = open_scene(folder / "mended.img").values
    np.testing.assert_allclose(mended[1:54], xr.open_zarr(first.product)["radiance"].values, atol=1e-3)
    np.testing.assert_allclose(mended[0], open_scene(folder / "first.img").values[0])


def test_a_catalogued_calibration_corrects_a_later_line_whose_depths_are_then_mapped(first, folder, run):
    later = simulate_flight_line(120, aot550=0.1, time=TIME + timedelta(hours=1), seed=3)
    spec = spec_of(later, folder, "later", calibration={"catalog": "first"}, atmosphere=None)
    result = run(spec)
    assert result.status == "published"
    assert result.metrics["aot550"] == pytest.approx(0.1, abs=0.03)
    assert result.metrics["rmse_check"] < 0.004
    assert water_error(result, later).max() < 0.003

    mapped = run({"kind": "bathymetry", "name": "depths", "scene": {"catalog": "later"}})
    error = (xr.open_zarr(mapped.product)["depth"].values - later.depth)[(later.depth > 1) & (later.depth < 10)]
    assert mapped.status == "published"
    assert np.isfinite(error).mean() > 0.8
    assert np.sqrt(np.nanmean(error**2)) < 1.5


def test_a_line_in_other_units_is_not_published_under_an_earlier_calibration(first, line, folder, run):
    spec = spec_of(line, folder, "units", calibration={"catalog": "first"}, targets=[], radiance_units="uW/cm2/sr/um")
    result = run(spec | {"atmosphere": {"aot550": 0.2}})
    assert (result.status, list(failures(result))) == ("rejected", ["plausible_share"])


def test_an_aerosol_from_water_that_is_not_black_is_warned_of(first, line, folder, run):
    result = run(spec_of(line, folder, "green", calibration={"catalog": "first"}, targets=[], range_nm=[590, 600]))
    assert "keep bands near 865 nm" in failures(result)["aot550_uncertainty"]
    assert "is no measurement of the air" in result.report.read_text()


def test_an_earlier_calibration_is_not_fitted_another_way(line, folder, run):
    with pytest.raises(InputError, match="leave `fit` out"):
        run(spec_of(line, folder, "refitted", calibration={"catalog": "first"}, fit="gain"))


def test_a_calibration_is_not_applied_to_other_bands(first, line, folder, run):
    spec = spec_of(line, folder, "shifted", calibration={"catalog": "first"}, targets=[])
    spec["scene"]["wavelengths_nm"] = (line.bands.centres + 5).tolist()
    with pytest.raises(InputError, match="same sensor"):
        run(spec)


def test_adjacency_breaks_the_model_but_the_water_stays_near_the_truth(line, folder, run):
    strayed = 0.9 * line.measured + 0.1 * gaussian_filter(line.measured, (0, 30, 30))
    result = run(spec_of(replace(line, measured=strayed), folder, "adjacency"))
    assert result.status == "published"
    assert water_error(result, line).max() < 0.006


def test_saturated_bands_are_fitted_without_that_target_and_left_empty(line, folder, run):
    spec = spec_of(replace(line, measured=line.measured.clip(max=160)), folder, "clipped")
    spec["scene"]["saturation"] = 32_000
    result = run(spec)
    product = xr.open_zarr(result.product)
    clipped = product["band_flags"].values & 4 > 0
    assert (result.status, list(failures(result))) == ("published", ["saturated_share"])
    assert "'white' is saturated" in failures(result)["saturated_share"]
    assert product["gain"].values[clipped] == pytest.approx(line.gain[clipped], rel=0.03)
    assert np.isnan(product["reflectance"].values[:, *line.tarps["white"]][clipped]).any()


def test_a_dead_band_and_a_border_of_zeros_are_left_empty(line, folder, run):
    measured = line.measured.copy()
    measured[49], measured[:, :, :6] = 0, 0  # the band is in the aerosol's window
    result = run(spec_of(replace(line, measured=measured), folder, "border"))
    reflectance = xr.open_zarr(result.product)["reflectance"].values
    assert (result.status, result.metrics["aot550"]) == ("published", pytest.approx(0.2, abs=0.02))
    assert (np.isnan(reflectance) == (measured == 0)).all()


def test_a_matchups_ratio_alone_turns_a_scene_into_reflectance(folder, run):
    ratio = np.array([1.04, 0.93])
    variables = {"ratio": ("band", ratio), "drift_per_year": ("band", [0.0, 0.0]), "wavelength": ("band", [665, 865])}
    xr.Dataset(variables, {"band": ["red", "nir"]}, {"format_version": FORMAT_VERSION}).to_zarr(
        folder / "ratio.zarr", zarr_format=2
    )
    line = simulate_flight_line(80, Bands(np.array([665.0, 865.0]), np.array([20.0, 20.0])))
    true = line.gain[:, None, None] * line.measured + line.offset[:, None, None]
    biased = replace(line, measured=true * ratio[:, None, None])
    result = run(
        spec_of(biased, folder, "crossed", targets=[], cross_calibration={"matchup": {"path": folder / "ratio.zarr"}})
    )
    assert result.status == "published"
    np.testing.assert_allclose(xr.open_zarr(result.product)["radiance"], true, atol=0.01)
    assert water_error(result, line).max() < 0.001


@pytest.mark.usefixtures("undrawn")
def test_a_window_that_spills_over_the_tarp_trips_the_spread_gate(line, folder, run):
    spec = spec_of(line, folder, "spilt")
    spec["targets"][3]["point"]["window"] = 7
    assert "'white' differ most" in failures(run(spec))["target_spread"]


@pytest.mark.parametrize(
    ("point", "message"),
    [
        ({"row": 5000, "column": 1}, "outside the scene"),
        ({"latitude": 15.4, "longitude": 147}, "outside"),
        ({"row": 1}, "give"),
    ],
)
def test_a_misplaced_target_is_explained(line, folder, run, point, message):
    spec = spec_of(line, folder, "misplaced")
    spec["targets"][1]["point"] = point
    with pytest.raises(InputError, match=rf"targets\[1\]\.point: .*{message}"):
        run(spec)


@pytest.mark.usefixtures("undrawn")
def test_the_product_does_not_depend_on_the_chunks(line, folder, run, first, monkeypatch):
    monkeypatch.setattr("shallowrs.readers.scenes.lazy.CHUNK_PIXELS", 900)
    spec = spec_of(line, folder, "chunked", calibration={"catalog": "first"}, targets=[])
    small = xr.open_zarr(run(spec).product)["reflectance"]
    monkeypatch.undo()
    whole = xr.open_zarr(run(spec | {"name": "whole"}).product)["reflectance"]
    assert small.data.npartitions > whole.data.npartitions
    assert small.equals(whole)


def test_the_demo_publishes_both_lines_and_ranks_the_true_aerosol_first(tmp_path):
    results = [shallowrs.run(spec, tmp_path, prefect=False) for spec in prepare(tmp_path)]
    assert [result.status for result in results] == ["published", "published"]
    assert xr.open_zarr(results[0].product)["model"].values[0] == "maritime"
    assert results[0].report.read_text().count("data:image/png") >= 4


def test_surroundings_from_the_scene_take_scattered_light_out_of_the_gain(tmp_path):
    line = simulate_flight_line(60, Bands(np.arange(420.0, 881, 40), np.full(12, 10.0)))
    sun = sun_position(TIME, LATITUDE, LONGITUDE)
    flight = Conditions(sun.zenith, sun.azimuth, 0, 0, sun.distance_au, 0, 3000, aerosol="maritime")
    path, ground, albedo = BuiltinAtmosphere().optics(line.bands, flight, 0.2).as_array()
    share, around = diffuse_shares(line.bands, flight, 0.2)[1], gaussian_filter(line.reflectance, (0, 25, 25)).T
    radiance = path + ground * ((1 - share) * line.reflectance.T + share * around) / (1 - albedo * around)
    blurred = replace(line, measured=((radiance - line.offset) / line.gain).T)
    spec = spec_of(blurred, tmp_path, "blurred", atmosphere={"aerosol": "maritime", "aot550": 0.2})
    plain, mended = (xr.open_zarr(run_in(tmp_path, spec | given).product) for given in ({}, {"surroundings": "scene"}))
    assert (plain["gain"] / line.gain - 1).min() > 0.06
    assert (abs(plain["gain"] - line.gain) < 2 * plain["gain_uncertainty"]).all()
    assert mended["gain"].values == pytest.approx(line.gain, rel=0.035)

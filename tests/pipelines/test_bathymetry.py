"""Bathymetry from a spec to a product."""

import json
import pickle
from dataclasses import replace
from unittest import mock

import dask.array as da
import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Transformer

import shallowrs
from shallowrs.bathymetry import Flag, make_maps, sampling
from shallowrs.bathymetry.mapping import halo_of
from shallowrs.bathymetry.tuning import trials
from shallowrs.demo.bathymetry import prepare
from shallowrs.pipelines.bathymetry import chunks
from shallowrs.readers.scenes import lazy
from shallowrs.reports import bathymetry as report
from shallowrs.simulation.reef import CRS, FOUR_BANDS, NORTH, WEST, Conditions, simulate_reef
from tests.bathymetry.scenes import mapped, rmse_and_coverage
from tests.readers.truth.samples import write_granule

SCENE = {"wavelengths_nm": FOUR_BANDS, "units": "reflectance", "scale": 1e-4}


@pytest.fixture(scope="module")
def reef():
    return simulate_reef(150)


@pytest.fixture
def run(reef, tmp_path, monkeypatch):
    """Run a spec on the simulated reef. The pictures are slow, and other tests draw them."""
    monkeypatch.setattr(report, "sections", lambda *_: [])

    def call(scene=reef, options=None, **fields):
        source = SCENE | {"path": str(scene.write_scene(tmp_path / "scene.tif"))} | (options or {})
        result = shallowrs.run(
            {"kind": "bathymetry", "name": "reef", "scene": source, **fields}, tmp_path / "workspace"
        )
        return result, result.product and xr.open_zarr(result.product).load()

    return call


def failures(result):
    return {gate.name: gate.message for gate in result.gates if gate.rejects}


def write_area(path, left, top, right, bottom):
    path.write_text(shapely.box(WEST + 10 * left, NORTH - 10 * bottom, WEST + 10 * right, NORTH - 10 * top).wkt)
    return {"path": str(path)}


def write_soundings(path, truth, count, seed=0):
    places = np.argwhere((truth > 1) & (truth < 12))
    rows, columns = places[np.random.default_rng(seed).choice(len(places), count, replace=False)].T
    lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(WEST + 10 * columns + 5, NORTH - 10 * rows - 5)
    np.savetxt(path, np.column_stack([lat, lon, truth[rows, columns]]), "%.7f", ",")
    return {"path": str(path), "columns": ["lat", "lon", "depth"], "positive": "down"}


def test_lizard_island_publishes_with_its_report(data, tmp_path):
    result = shallowrs.run(data.parent / "specs" / "lizard.yaml", tmp_path)
    assert result.status == "published"
    assert result.metrics["rmse_to_10_m"] < 1.0
    assert result.metrics["rmse_m"] < 1.8
    assert 0.88 < result.metrics["within_95_interval"] < 0.99
    product = xr.open_zarr(result.product, decode_coords="all")
    with rasterio.open(data / "lizard" / "scene.tif") as scene:
        assert (product.rio.crs, product.rio.transform()) == (scene.crs, scene.transform)
    assert product["wavelength"].values.tolist() == [443, 492, 560, 665, 704]
    assert np.sqrt(np.nanmean(product["depth_residual"] ** 2)) == pytest.approx(result.metrics["rmse_m"], abs=0.01)
    assert result.report.read_text().count("data:image/png") >= 10
    assert (result.report.parent / "seatruth.csv").read_text().splitlines()[-1].startswith("all,")


def test_turbid_ponce_is_warned_of_and_mapped_in_part(data, tmp_path, monkeypatch):
    monkeypatch.setattr(report, "sections", lambda *_: [])
    result = shallowrs.run(data.parent / "specs" / "ponce.yaml", tmp_path)
    assert [gate.name for gate in result.gates if not gate.passed] == ["turbidity"]
    assert result.metrics["rmse_to_10_m"] < 1.35
    assert result.metrics["rmse_m"] < 2
    assert 0.6 < result.metrics["coverage"] < 0.9
    pond = xr.open_zarr(result.product)["flags"][5:35, 385:425]
    assert pond.all() and (pond == Flag.SUSPECTED_TURBIDITY).mean() > 0.8


def test_the_demo_names_bottoms_from_the_catalogue(tmp_path):
    (spec,) = prepare(tmp_path)
    result = shallowrs.run(spec, tmp_path)
    product = xr.open_zarr(result.product).load()
    reef = simulate_reef(400, FOUR_BANDS, Conditions(glint=0.005, clouds=0.02), seed=1)
    shallow = (product["flags"].values == 0) & (reef.depth < 10)
    assert result.status == "published"
    assert product["bottom_type"].attrs["flag_meanings"] == "none sand coral seagrass"
    assert np.mean((product["bottom_type"].values - 1 == reef.bottom)[shallow]) > 0.7
    assert product["bottom_class_area"].values.tolist() == [
        100 * (product["bottom_type"] == n).sum() for n in (1, 2, 3)
    ]


@pytest.mark.usefixtures("undrawn")
def test_the_product_does_not_depend_on_chunks_or_on_sea_truth(run, reef, tmp_path, monkeypatch):
    monkeypatch.setattr(sampling, "MOST_VALUES", 60_000)  # so that the sample is a mosaic
    areas = {"exclude": write_area(tmp_path / "out.wkt", 25, 60, 40, 70)}
    _, whole = run(areas=areas)
    monkeypatch.setattr(lazy, "CHUNK_PIXELS", 150 * 20)
    _, pieces = run(areas=areas, seatruth=write_soundings(tmp_path / "wrong.csv", reef.depth * 1.2, 40))
    assert pieces["depth"].encoding["chunks"] != whole["depth"].encoding["chunks"]
    xr.testing.assert_equal(pieces.drop_vars("depth_residual"), whole)


@pytest.mark.parametrize(("chunk", "waiting"), [((37, 49), 2**30), ((37, 49), 0), ((3, 150), 2**30)])
@pytest.mark.parametrize("bands", [4, 3])
def test_a_halo_makes_chunks_invisible(chunk, waiting, bands, monkeypatch):
    monkeypatch.setattr(chunks, "MOST_WAITING_BYTES", waiting)
    pixels = simulate_reef(150, conditions=Conditions(clouds=0.1)).reflectance[:bands]
    whole = mapped(pixels, FOUR_BANDS[:bands])

    def work(piece, corner, local_sea):
        return [make_maps(piece, whole.calibration, around=local_sea.over(corner, piece.shape[1:])).depth]

    (pieces,) = chunks.map_with_halo(
        work, da.from_array(pixels, (-1, *chunk)), halo_of(whole.calibration), whole.evidence.local_sea.part
    )
    np.testing.assert_array_equal(pieces.compute(), whole.depth)


def test_chunks_can_be_sent_to_other_processes():
    (doubled,) = chunks.map_with_halo(_doubled, da.ones((1, 30, 30), chunks=10), 2)
    assert (pickle.loads(pickle.dumps(doubled)).compute() == 2).all()


def _doubled(piece, corner):
    return [2 * piece]


@pytest.mark.usefixtures("undrawn")
def test_areas_tide_saturation_and_stored_parameters(run, reef, tmp_path):
    areas = {
        "deep_water": write_area(tmp_path / "deep.wkt", 130, 0, 150, 40),
        "land": write_area(tmp_path / "land.wkt", 0, 0, 10, 5),
        "exclude": write_area(tmp_path / "out.wkt", 30, 60, 36, 70),
    }
    result, product = run(options={"saturation": 3500}, areas=areas)
    flags = product["flags"].values
    assert result.metrics["deep_water_pixels"] == 800
    assert (flags[:5, :10] == Flag.LAND).all() and flags[5, 0] == Flag.OPTICALLY_DEEP
    assert np.count_nonzero(flags & Flag.EXCLUDED) == 60 and flags[60, 30] == Flag.EXCLUDED
    np.testing.assert_array_equal(flags & Flag.SATURATED > 0, (reef.reflectance.round(4) >= 0.35).any(axis=0))

    parameters = json.loads(product.attrs["parameters"])
    _, lower = run(options={"saturation": 3500}, areas=areas, parameters=parameters, tide_m=1.5)
    np.testing.assert_allclose(lower["depth"], product["depth"] - 1.5, atol=0.01)


@pytest.mark.usefixtures("undrawn")
def test_tuning_finds_the_tide_and_is_scored_away_from_its_soundings(run, reef, tmp_path):
    charted = reef.depth * 1.15 + 1
    soundings = write_soundings(tmp_path / "few.csv", charted, 25)
    result, product = run(
        tuning={"soundings": soundings}, seatruth=write_soundings(tmp_path / "all.csv", charted, 2000)
    )
    assert rmse_and_coverage(product["depth"].values, np.where(reef.depth > 0, charted, np.nan))[0] < 0.7
    assert result.metrics["tuning_gain_m"] > 0.8
    assert 100 < result.metrics["truth_pixels"] < 1500

    result, _ = run(tuning={"soundings": soundings}, seatruth=soundings)
    assert "from the soundings of `tuning`" in failures(result)["rmse_m"]


@pytest.mark.usefixtures("undrawn")
def test_the_usual_methods_see_the_image_also_where_we_give_no_depth(run, reef, tmp_path):
    too_dark_to_see = np.where(reef.depth > 35, 11, reef.depth)
    with mock.patch.object(trials, "peers", wraps=trials.peers) as peers:
        run(tuning={"soundings": write_soundings(tmp_path / "some.csv", too_dark_to_see, 60)})
    colours, deep_water, soundings = peers.call_args.args
    unseen = soundings == 11
    assert unseen.sum() > 5
    assert np.median(colours[:2, unseen], axis=1) == pytest.approx(deep_water[:2], rel=0.3)


@pytest.mark.parametrize(
    ("factor", "positive", "reason"),
    [(1, "up", "wrong sign"), (1 / 0.3048, "down", "units: ft"), (100, "down", "units: cm")],
)
def test_a_mistake_in_the_sea_truth_is_named(run, reef, tmp_path, factor, positive, reason):
    path = type(reef)(**vars(reef) | {"depth": reef.depth * factor}).write_depth(tmp_path / "dtm.tif")
    result, _ = run(seatruth={"path": str(path), "positive": positive})
    assert result.status == "rejected"
    assert reason in " ".join(failures(result).values())


def test_a_little_truth_of_the_wrong_sign_earns_no_grade(run, reef, tmp_path):
    """What dries at low tide has the right sign by chance, and fits well."""
    truth = np.where(reef.depth > 0.8, -reef.depth, reef.depth)
    result, product = run(
        seatruth={"path": str(replace(reef, depth=truth).write_depth(tmp_path / "dtm.tif")), "positive": "down"}
    )
    assert "wrong sign" in failures(result)["truth_above_water_share"]
    assert "CATZOC" not in product.attrs["notes"] and "that lie above the water" in product.attrs["notes"]


def test_two_soundings_validate_nothing(run, reef, tmp_path):
    result, product = run(seatruth=write_soundings(tmp_path / "two.csv", reef.depth, 2))
    assert [gate.name for gate in result.gates if not gate.passed] == ["graded_pixels"]
    assert "Not validated: only 2 pixels" in result.report.read_text()
    assert "CATZOC" not in product.attrs["notes"]
    assert "Not validated: no measured depths" in run()[0].report.read_text()


def test_a_gate_that_was_never_measured_says_so_and_no_more(run):
    result, _ = run(options={"crop": [WEST + 1250, NORTH - 400, WEST + 1500, NORTH]})
    (gate,) = (gate for gate in result.gates if gate.name == "red_without_blue_share")
    assert (gate.verdict, gate.passed) == ("not measured", False)
    assert gate.message.endswith("could not be measured.")


def test_bad_inputs_are_named_by_their_field(run, reef, tmp_path):
    (tmp_path / "far.csv").write_text("lat,lon,depth\n10,20,5\n11,21,6\n")
    (tmp_path / "red.csv").write_text("wavelength,reflectance\n" + "".join(f"{nm},0.2\n" for nm in range(600, 700, 10)))
    dtm = {"path": str(reef.write_depth(tmp_path / "dtm.tif")), "positive": "down"}
    for fields, message in [
        ({"seatruth": {"path": str(tmp_path / "far.csv")}}, "seatruth.*do not overlap the scene"),
        ({"areas": {"land": write_area(tmp_path / "far.wkt", 500, 500, 600, 600)}}, "land.*does not overlap"),
        ({"parameters": {"noise": {600: 0.01}}}, "600 nm.*492, 560, 665"),
        ({"parameters": {"smoothing": 4}}, "1, 3, 5 or 7"),
        ({"tuning": {"soundings": dtm}}, "tuning takes points"),
        ({"tuning": {"soundings": write_soundings(tmp_path / "two.csv", reef.depth, 2)}}, "only 2 of the soundings"),
        ({"bottom": {"references": {"sand": {"path": str(tmp_path / "red.csv")}}}}, "'sand' does not cover.*492"),
        ({"options": {"wavelengths_nm": [440, 490, 560, 833]}}, "needs a green band"),
    ]:
        with pytest.raises(shallowrs.InputError, match=message):
            run(**fields)


def test_a_scene_of_deep_water_is_rejected_with_that_reason_and_a_report(run):
    result, product = run(options={"crop": [WEST + 1250, NORTH - 400, WEST + 1500, NORTH]})
    assert (result.status, product) == ("rejected", None)
    assert "all optically deep water" in failures(result)["bottom_pixels"]
    assert "data:image/png" in result.report.read_text()


def test_bands_in_the_wrong_order_are_not_published(run):
    result, _ = run(options={"wavelengths_nm": [665, 560, 492, 833]})
    assert result.status == "rejected"
    assert "wavelengths_nm" in " ".join(failures(result).values())


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("metres", "gate", "unit"), [(0.3048, "tuning_scale", "feet"), (1.8288, "tuning_least_scale", "fathoms")]
)
def test_soundings_in_another_unit_are_not_published_as_metres(run, reef, tmp_path, metres, gate, unit):
    soundings = write_soundings(tmp_path / "feet.csv", reef.depth, 12)
    rows = np.loadtxt(soundings["path"], delimiter=",")
    np.savetxt(soundings["path"], rows / [1, 1, metres], "%.7f", ",")
    assert unit in failures(run(tuning={"soundings": soundings})[0])[gate]


def test_icesat_passes_move_the_depths_to_the_geoid_whatever_the_chunks(run, reef, tmp_path, monkeypatch):
    """Simulated granules, of an image taken 1.5 m above the geoid."""
    (folder := tmp_path / "atl24").mkdir()
    rng = np.random.default_rng(0)
    for number, column in enumerate((40, 62, 90)):
        rows = np.repeat(np.flatnonzero((reef.depth[:, column] > 2) & (reef.depth[:, column] < 14)), 9)
        lon, lat = Transformer.from_crs(CRS, 4326, always_xy=True).transform(
            np.full(len(rows), WEST + 10 * column + 5), NORTH - 10 * rows - 5
        )
        heights = 1.5 - reef.depth[rows, column] + rng.normal(0, 0.2, len(rows))
        ones = np.ones(len(rows))
        photons = {
            "class_ph": 40 * ones.astype("i1"),
            "confidence": ones,
            "lat_ph": lat,
            "lon_ph": lon,
            "ortho_h": heights,
            "delta_time": 1e7 * (number + 5) * ones,
        }
        write_granule(folder / f"ATL24_2020010{number + 1}000000_0{number}010601_006_01_001_01.h5", photons)
    result, product = run(tuning={"soundings": {"path": str(folder)}})
    assert rmse_and_coverage(product["depth"].values, reef.depth - 1.5)[0] < 0.45
    assert "geoid" in product["depth"].attrs["vertical_datum"]
    assert result.metrics["tuning_soundings"] < 3 * 150
    assert "Where to sound next" in result.report.read_text()

    monkeypatch.setattr(lazy, "CHUNK_PIXELS", 150 * 40)
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda *arguments, **options: None)
    _, pieces = run(tuning={"soundings": {"path": str(folder)}}, description="in pieces")
    assert pieces["depth"].encoding["chunks"] != product["depth"].encoding["chunks"]
    xr.testing.assert_equal(pieces, product)


def test_a_wrong_parameter_is_named(run):
    with pytest.raises(shallowrs.InputError, match="`deep_water_signal` is 540"):
        run(parameters={"deep_water_signal": {560: 540}})
    assert "`parameters.land_threshold`" in failures(run(parameters={"land_threshold": 0.001})[0])["water_share"]


def test_a_small_reef_that_an_even_sample_misses_is_sampled_again(run, reef, monkeypatch):
    monkeypatch.setattr(sampling, "MOST_VALUES", 4 * 200**2)
    sea = np.tile(reef.reflectance[:, :40, 125:], (1, 20, 32))
    sea[:, 125:275, 125:275] = reef.reflectance
    result, product = run(replace(reef, reflectance=sea))
    assert result.status == "published"
    assert result.metrics["bottom_pixels"] > 2000
    rmse, coverage = rmse_and_coverage(product["depth"].values[125:275, 125:275], reef.depth)
    assert rmse < 1 and coverage > 0.9

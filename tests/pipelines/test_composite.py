"""Composites and change, from a spec to a product. The scenes are simulated, unless a test names them."""

import json
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import shallowrs
from shallowrs.pipelines.bathymetry import pipeline as bathymetry
from shallowrs.pipelines.composite import fusing, grid
from shallowrs.simulation.dates import gauge_table, simulate_dates
from tests.archives import area_of, write_catalogue, write_tile
from tests.pipelines.test_bathymetry import write_soundings
from tests.reefs import SCENE

SIZE = 140


@pytest.fixture(scope="module", autouse=True)
def _quickly():
    """Each scene's own pictures are slow, and other tests draw them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("shallowrs.reports.bathymetry.sections", lambda *_: [])
        patch.setattr("matplotlib.figure.Figure.draw", lambda *_, **__: None)
        yield


@pytest.fixture(scope="module")
def dates():
    return list(simulate_dates(4, SIZE, seed=2))


@pytest.fixture(scope="module")
def folder(tmp_path_factory, dates):
    folder = tmp_path_factory.mktemp("composite")
    (folder / "gauge.csv").write_text(gauge_table(dates[-1].time))
    return folder


@pytest.fixture(scope="module")
def spec(folder, dates):
    scenes = [
        SCENE | {"path": str(date.write_scene(folder / f"{n}.tif")), "time": date.time} for n, date in enumerate(dates)
    ]
    tide = {"gauge": {"path": str(folder / "gauge.csv")}, "datum": "MSL"}
    return {"kind": "composite", "name": "reef", "scenes": scenes, "tide": tide}


@pytest.fixture(scope="module")
def run(folder):
    def call(spec):
        result = shallowrs.run(spec, folder / "workspace")
        return result, result.product and xr.open_zarr(result.product).load()

    return call


@pytest.fixture(scope="module")
def graded(spec, folder, dates):
    truth = replace(dates[0].reef, depth=np.where(dates[0].depth < 25, dates[0].depth, np.nan))
    return spec | {"seatruth": {"path": str(truth.write_depth(folder / "truth.tif")), "positive": "down"}}


@pytest.fixture(scope="module")
def made(run, graded):
    return run(graded)


@pytest.fixture
def jobs(monkeypatch):
    """The names of the scenes' jobs that are computed."""
    names, make_product = [], bathymetry.make_product
    monkeypatch.setattr(
        bathymetry, "make_product", lambda spec, run: names.append(spec.name) or make_product(spec, run)
    )
    return names


def test_tides_shifts_and_depths_are_found(made, dates):
    result, product = made
    assert result.status == "published"
    assert product["depth"].attrs["vertical_datum"] == "MSL"
    assert product["scene_tide"].values == pytest.approx([date.tide_m for date in dates], abs=0.01)
    moved = np.column_stack([product["scene_shift_north"], -product["scene_shift_east"]]) / 10
    assert moved == pytest.approx(np.array([date.shift for date in dates]), abs=0.3)
    assert product["scene_weight"].sum() == pytest.approx(1, abs=0.001)
    assert result.metrics["rmse_to_10_m"] < 1
    assert result.metrics["coverage"] > 0.8
    assert result.metrics["within_95_interval"] > 0.9
    mapped = product["flags"] == 0
    assert np.mean(dates[0].depth[mapped] > 35) < 0.01
    for layer in (product["depth"].notnull(), product["scene_count"] > 0, product["bottom_type"] > 0):
        assert (layer == mapped).all()
    assert all(name in result.report.read_text() for name in product["scene"].values)


def test_a_new_scene_costs_one_job_though_the_gauges_record_grows(made, run, spec, folder, jobs):
    (folder / "longer.csv").write_text(gauge_table("2024-07-01"))
    *_, fifth = simulate_dates(5, SIZE, seed=2)
    scenes = [SCENE | {"path": str(fifth.write_scene(folder / "new.tif")), "time": fifth.time}, *spec["scenes"]]
    longer = spec | {"scenes": scenes, "tide": spec["tide"] | {"gauge": {"path": str(folder / "longer.csv")}}}
    assert run(longer)[0].metrics["scenes_used"] == 5
    assert run(longer)[0].status == "unchanged"
    assert jobs == ["reef.20240522T0030"]
    with pytest.raises(shallowrs.InputError, match="outside the gauge's record"):
        run(spec | {"scenes": scenes})


def test_chunks_do_not_show_and_products_stand_for_scenes(made, run, monkeypatch, jobs):
    for module in (fusing, grid):
        monkeypatch.setattr(module, "CHUNK", 72)
    scenes = [{"catalog": key} for key in made[1]["scene_product"].values.tolist()]
    _, product = run({"kind": "composite", "name": "again", "scenes": scenes})
    for name in ("depth", "depth_uncertainty", "flags", "scene_count", "bottom_type", "bottom_reflectance"):
        np.testing.assert_allclose(product[name], made[1][name], atol=1e-4)
    assert (product["depth"].attrs["vertical_datum"], jobs) == ("MSL", [])


def test_bad_scenes_are_left_out_and_named_and_too_few_fail_a_gate(made, run, spec, folder, dates):
    (folder / "cut.tif").write_bytes((folder / "0.tif").read_bytes()[:5000])
    (folder / "cut.zip").write_bytes(b"PK\x03\x04 and no more")
    overcast = replace(dates[0].reef, reflectance=dates[0].reef.reflectance * 0.01 + 0.6).write_scene(
        folder / "white.tif"
    )
    first = spec["scenes"][0]
    bad = [
        first | {"path": str(path), "time": "2024-05-03T01:00Z"}
        for path in (folder / "cut.tif", folder / "cut.zip", overcast)
    ]
    result, _ = run(spec | {"scenes": [*bad, first, first]})
    assert (result.status, result.metrics["scenes_used"], result.metrics["scenes_left_out"]) == ("rejected", 1, 4)
    for why in ("cut.tif", "cut.zip", "was rejected", "It is the same as 20240502T0030"):
        assert any("was left out" in note and why in note for note in result.notes)
    assert [gate.name for gate in result.gates if gate.rejects] == ["scenes_used"]
    assert result.metrics["mapped_area_km2"] > made[0].metrics["mapped_area_km2"] / 2
    assert run(spec | {"scenes": bad})[0].product is None


def test_a_withdrawn_scene_leaves_the_next_version(made, run, graded, folder, cli):
    key, workspace = made[1]["scene_product"].values[3], folder / "workspace"
    assert cli("withdraw", key, "--reason", "A dredger", "-w", workspace).code == 0
    assert any("A dredger" in note for note in run(graded)[0].notes)
    assert cli("withdraw", key, "--undo", "-w", workspace).code == 0


def test_tuning_finds_a_wrong_datum_on_a_coarser_grid(made, run, spec, folder, dates):
    soundings = write_soundings(folder / "soundings.csv", dates[0].depth + 1.5, 30)
    truth = {"path": str(folder / "truth.tif"), "positive": "down", "datum_offset_m": 1.5}
    result, product = run(spec | {"tuning": {"soundings": soundings}, "seatruth": truth, "grid": {"pixel_size_m": 20}})
    assert product["depth"].shape == (SIZE / 2, SIZE / 2)
    assert result.metrics["tuning_gain_m"] > 0.3
    assert result.metrics["rmse_to_10_m"] < 1


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"scenes": []}, "give `scenes`, or an `area` and a `search`"),
        ({"search": {"stac": "catalog.json"}}, "needs an `area`"),
        ({"area": [145.5, -14.7, 145.4, -14.6]}, "only across the antimeridian"),
        ({"area": [-14.7, 145.4, -14.6, 145.5]}, r"\[west, south, east, north\]"),
        ({"tide": {"level_m": 1}}, "give each its `tide_m`"),
        ({"scene_gates": {"water_shar": {"min": 0}}}, "scene_gates.*Did you mean 'water_share'"),
        ({"grid": {"crs": "EPSG:4326"}}, "no projected CRS"),
    ],
)
def test_mistakes_in_the_spec(run, spec, fields, said):
    with pytest.raises(shallowrs.InputError, match=said):
        run(spec | fields)


def test_change_between_two_periods_of_a_search(run, folder, dates, jobs):
    """Between them a patch of the slope is covered with the reef flat's image: it becomes metres shallower."""
    (folder / "stac").mkdir()
    items, (row, column) = [], np.argwhere(np.abs(dates[0].depth[30:-30, 30:-30] - 8) < 0.1)[0] + 24
    flat = np.unravel_index(np.argmin(np.abs(dates[0].depth - 1.5)), dates[0].depth.shape)
    patch = np.s_[row : row + 12, column : column + 12]
    for number, date in enumerate(dates):
        pixels = date.reef.reflectance.copy()
        if number > 1:
            pixels[:, *patch] = dates[0].reef.reflectance[:, *flat, None, None]
        items.append(write_tile(folder / "stac", f"tile{number}", date.time, pixels))
    search = {"stac": str(write_catalogue(folder / "stac", items)), "max_cloud": 40}
    periods = {"before": {"until": "2024-05-10"}, "after": {"since": "2024-05-11"}}
    spec = {"kind": "change", "name": "storm", "area": area_of((SIZE, SIZE), margin=0.5), "search": search, **periods}
    result, product = run(spec)
    assert (result.status, len(jobs)) == ("published", 4)
    middle = product.isel(y=slice(row + 4, row + 8), x=slice(column + 4, column + 8))
    assert (middle["significant_change"] == -1).all()
    assert middle["depth_change"].mean() < -4
    assert result.metrics["significant_share"] < 0.2
    assert run(spec)[0].status == "unchanged"
    before = xr.open_zarr(next((folder / "workspace" / "products" / "storm.before").glob("*/product.zarr")))
    assert json.loads(before.attrs["spec"])["search"]["items"] == ["tile0", "tile1"]

    products = {
        "kind": "change",
        "name": "storm2",
        "before": {"catalog": "storm.before"},
        "after": {"catalog": "storm.after"},
    }
    assert run(products)[0].metrics == result.metrics
    with pytest.raises(shallowrs.InputError, match="not below one fixed datum"):
        run(products | {"level": False})
    with pytest.raises(shallowrs.InputError, match="`scene_gates` is for the scenes of a period"):
        run(products | {"scene_gates": {"water_share": {"min": 0}}})
    assert "2024-05-02 to 2024-05-07 and that of 2024-05-12 to 2024-05-17" in result.report.read_text()
    empty, _ = run(
        {"kind": "composite", "name": "none", "area": spec["area"], "search": search | {"until": "2020-01-01"}}
    )
    assert "found no item" in empty.gates[0].message


def test_two_real_sensors_fuse_with_their_shift_found(run, data):
    scenes = [{"path": str(data / "gbr-pair" / name)} for name in ("GBRALOSSub_rrs.img", "Ls8sub.img")]
    result, product = run({"kind": "composite", "name": "gbr", "scenes": scenes})
    assert result.status == "published"
    assert result.metrics["largest_shift_m"] == pytest.approx(58, abs=12)  # as their green bands have it
    assert result.metrics["confirmed_share"] > 0.6
    assert product["scene_weight"].min() > 0.2

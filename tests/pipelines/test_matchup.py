import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import shallowrs
from shallowrs.brdf import SiteBrdf
from shallowrs.catalog.sources import Finder
from shallowrs.demo import matchup as demo
from shallowrs.errors import InputError
from shallowrs.pipelines.cross_calibration import apply_ratio
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.matchup import product as matchup_product
from shallowrs.pipelines.matchup.stored import ratio_at
from shallowrs.pipelines.observations import own_azimuth_misfit
from shallowrs.simulation.desert import as_csv, simulate_views
from shallowrs.specs.cross_calibration import CrossCalibration
from shallowrs.specs.loading import Origin
from shallowrs.store.workspace import Workspace
from tests.matchup.desert import AFTERNOON, MORNING, MULTI_ANGLE, write_views


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return tmp_path_factory.mktemp("matchup")


@pytest.fixture(scope="module")
def published(workspace):
    return shallowrs.run(demo.prepare(workspace)[0], workspace, prefect=False)


@pytest.fixture
def spec(published, tmp_path):
    """A small matchup that reuses the demo's BRDF."""
    return {
        "kind": "matchup",
        "name": "small",
        "sensor": write_views(tmp_path / "sensor.csv", replace(MORNING, gain=0.95, cloudy=0.1), 60, seed=5),
        "reference": write_views(tmp_path / "reference.csv", AFTERNOON, 400, seed=6),
        "brdf": {"catalog": "demo-desert-brdf"},
        "bands": [{"name": "nir", "sensor": 865, "reference": "Rho 865"}],
    }


def failures(result):
    return {gate.name: gate.message for gate in result.gates if not gate.passed}


def test_the_demo_finds_its_gain_and_drift(published):
    product = xr.open_zarr(published.product).load()
    assert (published.status, failures(published)) == ("published", {})
    assert (abs(product.ratio - demo.GAIN) < 2 * product.ratio_uncertainty).all()
    assert (product.ratio_uncertainty < 0.01).all()
    assert (abs(product.drift_per_year - demo.DRIFT_PER_YEAR) < 3 * product.drift_uncertainty).all()
    assert product.ratio_unadjusted.sel(band="red") > demo.GAIN + 0.03
    assert (product.uncertainty_budget >= 0).all()
    assert product.step_size.isnull().all()
    assert np.sqrt((product.uncertainty_budget**2).sum("term")).values == pytest.approx(
        (product.ratio_uncertainty / product.ratio).values
    )
    assert pd.read_csv(published.product.parent / "ratios.csv").ratio.values == pytest.approx(product.ratio, rel=1e-5)
    assert published.report.read_text().count("data:image/png") >= 4


def test_a_fit_keeps_its_azimuth_misfit_and_one_that_did_not_gives_the_same(published, workspace, monkeypatch):
    fit = xr.open_zarr(next(workspace.glob("products/demo-desert-brdf/*/product.zarr")))
    kept, older = (SiteBrdf.from_dataset(each) for each in (fit, fit.drop_vars("azimuth_misfit")))
    measured = own_azimuth_misfit(older.in_bands(["rho_865", "rho_670"]))
    monkeypatch.setattr("shallowrs.pipelines.observations.misfit_by_band", None)
    assert own_azimuth_misfit(kept.in_bands(["rho_865", "rho_670"])) == pytest.approx(measured, rel=1e-9)


@pytest.mark.usefixtures("undrawn")
def test_the_couples_are_rows_of_the_inputs_in_chunks_of_any_size(spec, workspace, monkeypatch):
    monkeypatch.setattr(matchup_product, "COUPLES_PER_CHUNK", 97)
    matching = {"method": "box-6.0-6-20", "compare": [], "mirror_boxes": True}
    spec["bands"][0]["adjustment_uncertainty"] = 0.007
    result = shallowrs.run(spec | {"matching": matching}, workspace, prefect=False)
    product = xr.open_zarr(result.product).load()
    assert product.uncertainty_budget.sel(term="spectral_adjustment") == 0.007
    sensor = pd.read_csv(spec["sensor"]["path"]).iloc[product.sensor_row]
    reference = pd.read_csv(spec["reference"]["path"]).iloc[product.reference_row]
    ratio = np.exp(np.log(sensor.rho_865.values / reference.rho_865.values).mean())
    assert product.ratio_unadjusted.item() == pytest.approx(ratio) == (product.ratio * product.time_adjustment).item()
    assert product.ratio.item() == pytest.approx(0.95, abs=0.005)
    assert np.abs(sensor.vza.values - reference.vza.values).max() < 6
    assert result.metrics["sensor_views_kept"] < 60

    box, front = (product.sel(matching=name) for name in ("box-6-6-20", "front"))
    assert (
        len({*zip(sensor.index, reference.index, strict=True)}) == box.method_couples == result.metrics["couples"] > 200
    )
    assert (product.brdf_variation > 0.01).sum() == box.method_over_limit
    assert (product.accepted_by == 2).sum() == box.method_alone
    assert product.sizes["other_couple"] == front.method_refused.sel(refused_by="box-6-6-20") > 0
    assert product.other_brdf_variation.max() <= 0.01


def test_no_couple_is_a_rejection_that_says_how_far_apart_the_sensors_are(spec, workspace, tmp_path, cli):
    (tmp_path / "spec.yaml").write_text(yaml.safe_dump(spec | {"matching": {"azimuth": "absolute", "max_days": 3}}))
    done = cli("run", tmp_path / "spec.yaml", "--workspace", workspace, "--json")
    summary = json.loads(done.out)
    assert (done.code, summary["status"], summary["product"]) == (3, "rejected", None)
    sun = simulate_views(MORNING, 60, seed=5).geometry[0].distances_to(simulate_views(AFTERNOON, 400).geometry)[0]
    message = summary["gates"][0]["message"]
    assert float(message.partition("sensors are ")[2].split()[0]) == pytest.approx(sun.min(), abs=12)
    assert "azimuth: relative" in message
    assert "`matching.max_days` allows 3" in message


@pytest.mark.usefixtures("undrawn")
def test_reversed_azimuths_and_a_step_that_screening_hides_are_warned_of(spec, workspace):
    sensor, reference = (pd.read_csv(spec[side]["path"]).sort_values("time") for side in ("sensor", "reference"))
    sensor.assign(vaa=(sensor.vaa + 180) % 360).to_csv(spec["sensor"]["path"], index=False)
    reference.loc[reference.index[-40:], "rho_865"] *= 0.85
    reference.to_csv(spec["reference"]["path"], index=False)
    warned = failures(shallowrs.run(spec | {"matching": {"method": "box-0.01-0.01-0.01"}}, workspace, prefect=False))
    assert "The sensor's table fits better the other way round" in warned["azimuth_misfit"]
    assert f"From {reference.time.iloc[-40][:10]} to {reference.time.max()[:10]} the reference" in warned["outlier_run"]
    assert "No pair lies in box-0.01-0.01-0.01" in warned["couples"]


@pytest.mark.usefixtures("undrawn")
def test_a_step_is_warned_of_and_followed_to_a_date(spec, workspace, tmp_path):
    table = pd.read_csv(write_views(tmp_path / "sensor.csv", MORNING, 300)["path"])
    table.loc[table.time > "2020-07", "rho_865"] *= 1.03
    table.to_csv(spec["sensor"]["path"], index=False)
    result = shallowrs.run(spec, workspace, prefect=False)
    assert re.search(r"2020-0[67].* steps by \+(2.[7-9]|3.[0-3])%.* the sensor's record", failures(result)["step"])
    product = xr.open_zarr(result.product).load()
    assert abs(product.drift_per_year) < 2.5 * product.drift_uncertainty
    followed = [ratio_at(product, np.datetime64(day)).item() for day in ("2020-04-01", "2020-10-01")]
    assert followed == pytest.approx([1, 1.03], abs=0.004)


@pytest.mark.usefixtures("undrawn")
def test_same_day_couples_over_a_site_that_changes_need_no_good_fit(spec, workspace, tmp_path):
    views = simulate_views(replace(AFTERNOON, haze=0.08, noise=0), 150)  # as a salt lake that floods and dries
    noise = np.random.default_rng(0).normal(1, 0.01, views.reflectance.shape)
    (tmp_path / "reference.csv").write_text(as_csv(views))
    (tmp_path / "sensor.csv").write_text(as_csv(replace(views, reflectance=1.02 * views.reflectance * noise)))
    spec |= {"brdf": {"observations": spec["reference"]}, "matching": {"max_days": 0.1}}
    result = shallowrs.run(spec, workspace, prefect=False)
    assert (result.status, list(failures(result))) == ("published", ["brdf_residual"])
    assert result.metrics["ratio.nir"] == pytest.approx(1.02, abs=0.002)

    far = {"sensor": write_views(tmp_path / "far.csv", MORNING, 60), "matching": {"method": "box-60-40-180"}}
    assert "brdf_effect" in failures(shallowrs.run(spec | far, workspace, prefect=False))
    assert (
        shallowrs.run(spec | {"gates": {"brdf_residual": {"max": 0.05}}}, workspace, prefect=False).status == "rejected"
    )


def test_the_response_of_another_band_is_refused(spec, workspace):
    responses = {
        f"{side}_response": {"catalog": "simulated-responses", "band": "band_865"} for side in ("sensor", "reference")
    }
    responses["reference_response"]["band"] = "band_650"
    spec |= {"bands": [spec["bands"][0] | responses], "site_spectra": [{"catalog": "simulated-desert-summer"}]}
    with pytest.raises(InputError, match=r"reference_response.* from 645 to 655 nm.*'rho_865' is at 865 nm"):
        shallowrs.run(spec, workspace, prefect=False)


def test_a_table_that_screening_empties_is_a_rejection_that_counts_why(spec, workspace):
    result = shallowrs.run(spec | {"screening": {"max_deviation": 0.001}}, workspace, prefect=False)
    assert "0 of 60 views kept; dropped: 60 deviation" in failures(result)["couples"]


@pytest.mark.usefixtures("undrawn")
def test_few_noisy_overpasses_fail_their_gates_also_through_nsga2(spec, workspace, tmp_path):
    sensor = write_views(tmp_path / "few.csv", replace(MORNING, haze=0.15), 6)
    matching = {"solver": "nsga2", "nsga2": {"population": 12, "generations": 8}}
    result = shallowrs.run(spec | {"sensor": sensor, "matching": matching}, workspace, prefect=False)
    assert (result.status, set(failures(result))) == (
        "rejected",
        {"overpasses", "scatter", "ratio_uncertainty", "brdf_effect"},
    )
    assert xr.open_zarr(result.product).brdf_variation.max() <= 0.01


@pytest.mark.usefixtures("undrawn")
def test_an_installed_model_is_fitted_and_a_poor_fit_is_rejected(tmp_path, monkeypatch):
    (tmp_path / "flat_brdf.py").write_text(
        "from shallowrs.brdf import BrdfModel\nFLAT = BrdfModel('flat', ('albedo',), lambda *angles: [1.0])\n"
    )
    (info := tmp_path / "flat_brdf-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: flat-brdf\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[shallowrs.brdf_models]\nflat = flat_brdf:FLAT\n")
    monkeypatch.syspath_prepend(tmp_path)
    observations = write_views(tmp_path / "views.csv", MULTI_ANGLE, 30)
    spec = {"kind": "brdf", "name": "flat", "model": "flat", "observations": observations, "bands": [865]}
    result = shallowrs.run(spec | {"gates": {"brdf_residual": {"max": 0.02}}}, tmp_path / "home", prefect=False)
    assert (result.status, list(failures(result))) == ("rejected", ["brdf_residual"])
    table = pd.read_csv(observations["path"])
    assert xr.open_zarr(result.product).coefficients.values.item() == pytest.approx(table.rho_865.mean(), rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bands": [{"name": "a", "sensor": "rho_856", "reference": "865"}]}, r"bands\[0\].sensor.*mean 'rho_865'"),
        ({"bands": [{"name": "a", "sensor": "865", "reference": "865"}] * 2}, "two bands are called 'a'"),
        ({"criterion": {"bands": ["rho_1020"]}}, "the BRDF fit.* has no band"),
        ({"criterion": {"max_variation": 1}}, "criterion.max_variation"),
        ({"brdf": {"catalog": "demo-matchup"}}, "not a BRDF fit"),
        ({"brdf": {"model": "snyder"}}, "brdf.observations: is missing"),
        ({"brdf": {"model": "synder", "observations": {"path": "."}}}, "Did you mean 'snyder'"),
        ({"matching": {"method": "box"}}, "box-2-2-5"),
        ({"matching": {"nsga2": {"seed": 4}}}, "need `solver: nsga2`"),
        ({"site_spectra": [{"catalog": "simulated-desert-summer"}]}, "needs `site_spectra`, and both"),
    ],
)
def test_a_wrong_spec_says_what_to_do(spec, workspace, change, message):
    with pytest.raises(InputError, match=message):
        shallowrs.run(spec | change, workspace, prefect=False)


class TestApplyingARatio:
    @pytest.fixture
    def apply(self, published, workspace):
        run = Run(Finder(Workspace(workspace), Origin(workspace)), workspace, 3, None)

        def apply(wavelengths, name="demo-matchup", attrs=None, keep=None, **options):
            coordinates = {"wavelength": ("band", wavelengths), "saturation": ("band", [0.5] * len(wavelengths))}
            values = np.full((len(wavelengths), 2, 2), 0.5, np.float32)
            scene = xr.DataArray(values, coordinates, ("band", "y", "x"), attrs=attrs).chunk()
            return apply_ratio(scene, CrossCalibration(matchup={"catalog": name}, **options), run, keep), run

        return apply

    def test_bands_are_paired_by_wavelength_and_divided_lazily(self, apply, published):
        scene, run = apply([864.7, 560.0, 664.6])
        expected = [0.5 / published.metrics["ratio.nir"], 0.5, 0.5 / published.metrics["ratio.red"]]
        assert scene.chunks is not None
        assert scene.dtype == np.float32
        assert scene.values[:, 0, 0] == pytest.approx(expected)
        assert (scene >= scene.saturation).all()
        assert "864.7 nm by 1.0" in run.assumptions[str(published.product)][0]

    def test_the_bands_that_are_kept_have_their_own_ratios(self, apply, published):
        scene, _ = apply([864.7, 560.0, 664.6], keep=[2, 1])
        assert scene.values[:, 0, 0] == pytest.approx([0.5 / published.metrics["ratio.red"], 0.5])
        assert (scene == scene.saturation).all()

    def test_drift_is_followed_to_the_time_of_the_scene(self, apply):
        scene, _ = apply([665.0, 833.0], attrs={"time": "2023-01-01T10:00:00Z"}, bands={"nir": 833}, drift=True)
        gain = demo.GAIN * (1 + demo.DRIFT_PER_YEAR) ** 3
        assert scene.values[:, 0, 0] == pytest.approx([0.5, 0.5 / gain], rel=0.005)

    def test_drift_is_not_followed_far_unasked(self, apply, published):
        late = {"attrs": {"time": "2036-01-01T10:00:00Z"}, "drift": True}
        with pytest.raises(InputError, match=r"(13.9|14.0) years outside.*max_extrapolation_years: 1[45]"):
            apply([865.0], **late)
        _, run = apply([865.0], **late, max_extrapolation_years=15)
        assert "drift was extrapolated" in " ".join(run.assumptions[str(published.product)])

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({}, "none of the matchup's bands"),
            ({"bands": {"nri": 490}}, "Did you mean 'nir'"),
            ({"bands": {"nir": 865}}, "no band at 865 nm"),
            ({"bands": {"nir": 490, "red": 492}}, "both fall on"),
            ({"drift": True}, "when it was taken"),
            ({"name": "demo-desert-brdf"}, "not a matchup product"),
        ],
    )
    def test_what_cannot_be_applied_says_why(self, apply, options, message):
        with pytest.raises(InputError, match=message):
            apply([490.0, 560.0], **options)

"""Calibrations from spectrum files: the real Pasadena flight, the gates, the atmospheres, and bad input."""

import importlib
import shutil
from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

from shallowrs.atmosphere import BuiltinAtmosphere
from shallowrs.errors import InputError
from tests.atmosphere.sixs import working_sixs
from tests.calibration.running import failures, run_in
from tests.calibration.tarps import AOT550, BANDS, FLIGHT, GAIN, OFFSET, seen, tarps

PLUGIN = """
from shallowrs.atmosphere import BuiltinAtmosphere

class Vendor(BuiltinAtmosphere):
    def __init__(self, haze):
        self.haze = haze

    def retrieve_aot550(self, bands, conditions, radiance):
        return self.haze
"""


def spec_of(folder, targets, /, **fields):
    def saved(name, *columns):
        np.savetxt(folder / name, np.column_stack([BANDS.centres, *columns]))
        return {"path": str(folder / name)}

    return {
        "kind": "calibration",
        "name": "tarps",
        "bands": saved("bands.txt", BANDS.fwhm),
        "acquisition": {"sun_zenith": FLIGHT.sun_zenith, "sensor_altitude_m": FLIGHT.sensor_altitude_m},
        "atmosphere": {"aot550": AOT550},
        "targets": [
            {
                "name": t.name,
                "radiance": saved(f"L{i}.txt", t.radiance),
                "reflectance": saved(f"r{i}.txt", t.reflectance),
            }
            for i, t in enumerate(targets)
        ],
    } | fields


@pytest.fixture
def run(tmp_path):
    return partial(run_in, tmp_path)


@pytest.fixture
def pasadena(data):
    return yaml.safe_load((data.parent / "specs/pasadena.yaml").read_text().replace("../data", str(data)))


def test_pasadena_beats_the_empirical_line(pasadena, run):
    result = run(pasadena)
    product = xr.open_zarr(result.product)
    error = (product["reflectance_left_out"] - product["field_reflectance"]).values
    assert result.status == "published"
    assert error.shape == (5, 100)
    assert np.sqrt(np.mean(error**2)) < 0.003
    assert result.metrics["g_left_out"] < 3.6e-4
    assert result.metrics["rmse_uncalibrated"] > 2.5 * result.metrics["rmse_left_out"]
    assert "was given" in product.attrs["offset_constraint"]


def test_stray_light_at_pasadena_wins_no_ranking_and_is_in_a_retrievals_uncertainty(pasadena, run):
    atmospheres = [{"name": "retrieved"}, {"name": "thick", "aot550": 0.25}, {"name": "measured", "aot550": 0.06}]
    measured = xr.open_zarr(run(pasadena | {"atmosphere": atmospheres}).product)
    assert measured["model"].values[0] == "measured"
    assert (measured["model_g_calibrated"] < measured["model_g_uncalibrated"]).all()
    result = run(pasadena | {"atmosphere": {}})
    retrieved = xr.open_zarr(result.product)
    assert 0.15 < result.metrics["aot550"] - 0.06 < result.metrics["aot550_uncertainty"]
    assert (abs(retrieved["gain"] - measured["gain"]) < retrieved["gain_uncertainty"]).all()


def test_pasadena_under_modtran_validates_on_the_second_flight_line(pasadena, data, run):
    pasadena["atmosphere"] = {"model": "table", "table": {"path": str(data / "pasadena/lut")}, "aot550": 0.06}
    pasadena["targets"][3]["check"] = True
    result = run(pasadena)
    assert result.status == "published"
    assert result.metrics["rmse_check"] < 0.005 < result.metrics["rmse_uncalibrated"] < 0.011


def test_the_exports_turn_the_files_own_numbers_into_true_radiance(tmp_path, run):
    result = run(spec_of(tmp_path, tarps(gain=10 * GAIN), radiance_units="uW/cm2/sr/nm"))
    folder = result.product.parent
    table = pd.read_csv(folder / "coefficients.csv")
    np.testing.assert_allclose(table[["wavelength_nm", "gain", "offset"]].T, [BANDS.centres, GAIN, OFFSET], atol=1e-5)
    np.testing.assert_allclose(
        np.loadtxt(folder / "atcor.cal", skiprows=1).T, [BANDS.centres / 1000, OFFSET / 10, GAIN], atol=1e-5
    )


@pytest.mark.usefixtures("undrawn")
def test_replicates_are_averaged_and_their_spread_is_the_uncertainty(tmp_path, run):
    spec = spec_of(tmp_path, tarps("black", "white"))
    white = spec["targets"][1] | {"name": "$white^ <b>", "uncertainty": 0, "reflectance": []}
    for index, shift in enumerate([-0.02, 0, 0.02]):
        np.savetxt(tmp_path / f"{index}.txt", np.loadtxt(tmp_path / "r1.txt") + np.array([0, shift]))
        white["reflectance"].append({"path": str(tmp_path / f"{index}.txt")})
    result = run(spec | {"targets": [spec["targets"][0], white]}, pictures=True)
    product = xr.open_zarr(result.product)
    assert product["gain"].values == pytest.approx(GAIN)
    assert product["field_reflectance_uncertainty"].values[1] == pytest.approx(0.02)
    assert "$white^ &lt;b&gt;" in result.report.read_text()
    # Two targets always agree with their own line.
    assert (result.status, list(failures(result))) == ("published", ["validated"])
    assert product["reflectance_left_out"].isnull().all()


def test_a_wrong_field_spectrum_trips_the_fit_gates_and_is_named(tmp_path, run):
    spec = spec_of(tmp_path, tarps())
    np.savetxt(tmp_path / "r2.txt", np.column_stack([BANDS.centres, np.linspace(0.05, 0.4, len(BANDS))]))
    result = run(spec)
    assert result.status == "rejected"
    for gate in ("g_in_sample", "g_left_out", "rmse_left_out"):
        assert "'grey' disagrees" in failures(result)[gate]

    spec["targets"][2]["check"] = True
    assert set(failures(run(spec))) == {"g_check", "rmse_check", "misfit_check", "relative_error"}


@pytest.mark.parametrize(
    ("targets", "fields", "gate", "words"),
    [
        (lambda: tarps(offset=6.0), {"atmosphere": {}}, "converged", "bound of 0"),
        (lambda: tarps(gain=10.0), {}, "gain_median", "10 times too low: its units are the likely cause"),
        (lambda: tarps(gain=0.01), {"atmosphere": {}}, "gain_median", "100 times too high"),
        (lambda: tarps(gain=np.where(BANDS.centres == 500, -1, 1)), {}, "positive_gain_share", "at 500 nm"),
        (lambda: [seen(str(rho), rho, offset=0) for rho in (0.02, 0.03, 0.04)], {}, "contrast_share", "fit: gain"),
    ],
)
def test_each_fault_trips_its_own_gate(tmp_path, run, targets, fields, gate, words):
    result = run(spec_of(tmp_path, targets(), **fields))
    assert (result.status, [each.name for each in result.gates if each.rejects]) == ("rejected", [gate])
    assert words in failures(result)[gate]


def test_bands_beyond_the_field_spectra_are_left_empty_and_not_blamed_on_contrast(tmp_path, run):
    spec = spec_of(tmp_path, tarps())
    for path in tmp_path.glob("r?.txt"):
        np.savetxt(path, np.loadtxt(path)[BANDS.centres <= 600])
    result = run(spec)
    assert (result.status, result.metrics["contrast_share"]) == ("published", 1)
    assert xr.open_zarr(result.product)["gain"][BANDS.centres > 610].isnull().all()


def test_dark_targets_alone_are_published_with_a_gain_only(tmp_path, run):
    result = run(spec_of(tmp_path, [seen(str(rho), rho, offset=0) for rho in (0.02, 0.03, 0.04)], fit="gain"))
    assert result.status == "published"
    assert xr.open_zarr(result.product)["gain"].values == pytest.approx(GAIN)


def test_the_true_atmosphere_ranks_first_among_tables_and_models(tmp_path, run):
    terms = BuiltinAtmosphere().optics(BANDS, FLIGHT, AOT550).as_array()
    heading = "wavelength_nm path_radiance ground_radiance spherical_albedo"
    np.savetxt(tmp_path / "air.txt", np.column_stack([BANDS.centres, *terms]), header=heading, comments="")
    atmospheres = [
        {"name": "hazy", "aot550": 0.6},
        {"model": "table", "table": {"path": str(tmp_path / "air.txt")}, "aot550": AOT550},
        {"name": "humid", "aot550": AOT550, "water_vapour_cm": 2.0},
    ]
    product = xr.open_zarr(run(spec_of(tmp_path, tarps(gain=1.05, offset=0), atmosphere=atmospheres)).product)
    assert product["model"].values.tolist() == ["table", "humid", "hazy"]
    assert product["gain"].values == pytest.approx(1.05)


@pytest.mark.usefixtures("undrawn")
def test_6s_takes_its_place_in_the_loop(tmp_path, run, monkeypatch):
    monkeypatch.setenv("SHALLOWRS_CACHE", str(tmp_path))
    working_sixs(tmp_path / "probe")
    atmosphere = {"model": "6s", "aot550": AOT550}
    result = run(spec_of(tmp_path, tarps(), atmosphere=atmosphere, range_nm=[510, 540]))
    assert xr.open_zarr(result.product)["gain"].values == pytest.approx(GAIN[6:8], rel=0.03)
    assert list((tmp_path / "6s").glob("*.npy"))


@pytest.mark.usefixtures("undrawn")
def test_a_plug_in_runs_its_own_retrieval_and_its_version_names_the_product(tmp_path, run, monkeypatch):
    site = tmp_path / "site"

    def install(version):
        shutil.rmtree(site, ignore_errors=True)
        (record := site / f"vendor_air-{version}.dist-info").mkdir(parents=True)
        (record / "METADATA").write_text(f"Metadata-Version: 2.1\nName: vendor-air\nVersion: {version}\n")
        (record / "entry_points.txt").write_text("[shallowrs.atmospheres]\nvendor = vendor_air:Vendor\n")
        (site / "vendor_air.py").write_text(PLUGIN)
        monkeypatch.syspath_prepend(site)
        importlib.invalidate_caches()

    spec = spec_of(tmp_path, tarps(), atmosphere={"model": "vendor", "options": {"haze": 0.3}})
    install("1.0")
    first = run(spec)
    assert (first.status, first.metrics["aot550"]) == ("published", pytest.approx(0.3))
    assert run(spec).status == "unchanged"
    install("1.1")
    assert run(spec).version != first.version
    with pytest.raises(InputError, match=r"did not start.*hase"):
        run(spec | {"atmosphere": {"model": "vendor", "options": {"hase": 0.3}}})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"atmosphere": {"model": "bultin"}}, "Did you mean 'builtin'"),
        ({"atmosphere": {"model": "table"}}, "go together"),
        ({"atmosphere": {"aot550": 3}}, "atmosphere: .*from 0 to 1.5"),
        ({"atmosphere": [{}, {"aerosol": "marine"}]}, r"atmosphere\[1\].aerosol.*maritime"),
        ({"acquisition": {}}, "sun's position is not known"),
        ({"acquisition": {"time": "2019-08-20", "latitude": 34, "longitude": -118}}, "time of day"),
        ({"acquisition": {"time": "2019-08-20T18:00Z", "latitude": 34, "longitude": 118}}, "west is negative"),
        ({"acquisition": {"sun_zenith": 30, "ground_altitude_m": 900, "sensor_altitude_m": 120}}, "above sea level"),
        ({"range_nm": [1000, 2000]}, "span 400 to 900"),
        ({"radiance_units": "lux"}, "not units of spectral radiance"),
        ({"fit": "quadratic"}, "needs 4"),
        ({"targets": []}, "needs 2"),
        ({"calibration": {"catalog": "earlier"}}, "needs a `scene`"),
    ],
)
def test_a_bad_spec_is_explained(tmp_path, run, fields, message):
    with pytest.raises(InputError, match=message):
        run(spec_of(tmp_path, tarps("black", "grey", "white"), **fields))


@pytest.mark.parametrize(
    ("file", "shift", "message"), [("L0.txt", 7, "not the sensor's"), ("r0.txt", 900, "covers none")]
)
def test_a_spectrum_in_other_bands_is_explained(tmp_path, run, file, shift, message):
    spec = spec_of(tmp_path, tarps())
    np.savetxt(tmp_path / file, np.loadtxt(tmp_path / file) + np.array([shift, 0]))
    with pytest.raises(InputError, match=rf"targets\[0\].*{message}"):
        run(spec)

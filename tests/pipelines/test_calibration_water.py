"""Calibrations on simulated sea targets, whose reflectance is under 0.01."""

from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

from shallowrs.simulation.sea_targets import AOT550, BANDS, FLIGHT, GAIN, WIND_M_S, simulate_sea_targets
from tests.calibration.running import failures, run_in

NAMES = ("blue", "shelf", "green", "bloom")
ONE_GLINTED = [(0.0, 0.0), (0.0, 0.0), (15.0, 0.0), (0.0, 0.0)]


@pytest.fixture
def run(tmp_path):
    def saved(name, values):
        np.savetxt(tmp_path / name, np.column_stack([BANDS.centres, values]))
        return {"path": str(tmp_path / name)}

    def run(
        names=NAMES, views=None, flight=FLIGHT, factors=(1, 1, 1, 1), each=None, wind=None, pictures=False, **fields
    ):
        targets = [
            {
                "name": name,
                "radiance": saved(f"L-{name}.txt", radiance),
                "reflectance": saved(f"{name}.txt", factor * field),
            }
            | {"view_zenith": seen.view_zenith, "view_azimuth": seen.view_azimuth}
            | (each or {})
            for name, factor, (radiance, field, seen) in zip(
                names, factors, simulate_sea_targets(names, views, flight), strict=True
            )
        ]
        acquisition = {name: getattr(flight, name) for name in ("sun_zenith", "sun_azimuth", "sensor_altitude_m")}
        spec = {"kind": "calibration", "name": "sea", "bands": saved("bands.txt", BANDS.fwhm), "targets": targets}
        spec |= {"acquisition": acquisition | {"wind_speed_m_s": wind}, "fit": "gain"}
        result = run_in(tmp_path, spec | {"atmosphere": {"aerosol": "maritime", "aot550": AOT550}} | fields, pictures)
        return result, xr.open_zarr(result.product).load()

    return run


def test_glint_on_one_target_is_measured_and_removed(run):
    result, product = run(views=ONE_GLINTED, pictures=True)
    assert (result.status, failures(result)) == ("published", {})
    assert result.metrics["rmse_left_out"] < 0.0006
    assert product.target_sun_glint[2] > 0.003 > 0.001 > abs(product.target_sun_glint[[0, 1, 3]]).max()
    assert np.median(abs(product.gain / GAIN - 1)) < 0.03
    assert "Taken as water" in result.report.read_text()


def test_taken_as_land_that_target_is_named_for_its_flat_excess(run):
    result, _ = run(views=ONE_GLINTED, each={"surface": "land"})
    assert result.status == "rejected"
    assert "'green' disagrees" in failures(result)["misfit_left_out"]
    assert "brighter in all bands alike, as under glint" in failures(result)["misfit_left_out"]


def test_a_doubled_field_spectrum_is_rejected_and_does_not_reach_its_own_left_out_value(run):
    result, product = run(views=ONE_GLINTED, factors=(1, 2, 1, 1))
    assert (result.status, result.metrics["rmse_left_out"] < 0.02) == ("rejected", True)
    assert "'shelf' disagrees" in failures(result)["misfit_left_out"]
    assert "times what the sensor saw" in failures(result)["misfit_left_out"]
    assert (product.reflectance_left_out[1] == run(views=ONE_GLINTED)[1].reflectance_left_out[1]).all()


@pytest.mark.parametrize("wind", [None, WIND_M_S])
def test_glint_on_every_target_is_in_the_gains_uncertainty(run, wind):
    result, product = run(flight=replace(FLIGHT, sun_zenith=30), wind=wind)
    assert result.metrics["rmse_left_out"] < 0.0012
    assert (abs(product.gain - GAIN) < 2 * product.gain_uncertainty).all()
    assert ((product.target_sun_glint > 0.008).all()) == (wind is not None)


def test_turbid_water_is_not_rejected_and_is_right_once_its_near_infrared_is_stated(run):
    turbid = {"names": ("turbid", *NAMES[:3]), "each": {"surface": "water"}, "fit": "gain_and_offset"}
    result, product = run(**turbid)
    error = (product.reflectance_left_out - product.field_reflectance)[0]
    assert (result.status, error[-4:].mean().item()) == ("published", pytest.approx(-0.006, abs=0.002))
    _, product = run(**turbid | {"each": {"surface": "water", "nir_reflectance": 0.0065}})
    assert abs((product.reflectance_left_out - product.field_reflectance)[0, -4:].mean()) < 0.001


def test_water_that_is_not_black_in_the_last_bands_is_not_taken_for_glint(run):
    result, _ = run(range_nm=[400, 745])
    assert result.status == "published"
    assert result.metrics["rmse_left_out"] < 0.001


def test_without_a_measured_aerosol_water_alone_trusts_the_sensor_in_the_near_infrared(run):
    result, product = run(views=ONE_GLINTED, atmosphere={"aerosol": "maritime"})
    assert (result.status, result.metrics["rmse_left_out"] < 0.0007) == ("published", True)
    assert abs(result.metrics["aot550"] - AOT550) < 2 * result.metrics["aot550_uncertainty"] < 0.1
    assert "takes the radiance as measured" in product.attrs["offset_constraint"]

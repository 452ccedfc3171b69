"""Two real days at Gobabeb as targets. The sensor is RadCalNet's own top-of-atmosphere reflectance, read 5% low."""

import numpy as np
import pytest
import xarray as xr

from shallowrs.atmosphere import Bands
from shallowrs.atmosphere.gases import reference_spectra
from shallowrs.errors import InputError
from shallowrs.readers.spectra.radcalnet import read_radcalnet
from tests.calibration.running import failures, run_in

BANDS = Bands(np.array([440.0, 490, 560, 660, 780, 860]), np.full(6, 10.0))
OVERPASSES = [("275", "2024-10-01T09:10:00Z"), ("275", "2024-10-01T14:00:00Z"), ("283", "2024-10-09T10:00:00Z")]


@pytest.fixture
def spec(data, tmp_path):
    sunlight, targets = BANDS.average(reference_spectra().wavelengths, reference_spectra().irradiance), []
    for at, (day, time) in enumerate(OVERPASSES):
        top = read_radcalnet(data / f"radcalnet/GONA01_2024_{day}_v04.09.output", time=time).sel(
            wavelength=BANDS.centres
        )
        white = sunlight * np.cos(np.radians(top.sun_zenith.item())) / np.pi / top.sun_distance_au.item() ** 2
        np.savetxt(tmp_path / f"{at}.txt", np.column_stack([BANDS.centres, white * top.reflectance / 1.05]))
        ground = {"path": data / f"radcalnet/GONA01_2024_{day}_v00.09.input"}
        targets.append(
            {"name": str(at), "radcalnet": ground, "time": time, "radiance": {"path": tmp_path / f"{at}.txt"}}
        )
    np.savetxt(tmp_path / "bands.txt", np.column_stack([BANDS.centres, BANDS.fwhm]))
    return {
        "kind": "calibration",
        "name": "gobabeb",
        "bands": {"path": tmp_path / "bands.txt"},
        "fit": "gain",
        "targets": targets,
    }


def test_each_overpass_has_its_own_place_sun_and_air(spec, tmp_path):
    result = run_in(tmp_path, spec)
    assert (result.status, failures(result)) == ("published", {})
    assert xr.open_zarr(result.product).gain.values == pytest.approx(1.05, rel=0.033)  # its own uncertainty
    assert result.metrics["aot550"] == pytest.approx(0.07, abs=0.002)
    assert result.metrics["rmse_left_out"] < 0.005


def test_one_overpass_gives_a_gain(spec, tmp_path):
    result = run_in(tmp_path, spec | {"targets": spec["targets"][:1]})
    assert (result.status, list(failures(result))) == ("published", ["validated"])
    assert result.metrics["gain_median"] == pytest.approx(1.05, abs=0.02)


def test_what_is_no_target_says_why(spec, data, tmp_path):
    for change, message in (
        ({"radcalnet": {"path": data / "radcalnet/GONA01_2024_275_v04.09.output"}}, r"same day's \.input"),
        ({"time": None}, "needs the time of the overpass"),
        ({"time": "2024-10-02T09:00:00Z"}, "no spectra around"),
        ({"reflectance": {"path": tmp_path / "0.txt"}}, "either `reflectance` or `radcalnet`"),
    ):
        with pytest.raises(InputError, match=message):
            run_in(tmp_path, spec | {"targets": [spec["targets"][0] | change]})

"""A scene's tide, from a spec."""

import json

import numpy as np
import pytest
import rasterio
import xarray as xr

import shallowrs
from shallowrs.reports import bathymetry as report
from tests.reefs import SCENE, write_reef

TIME = "2020-03-10T02:30:00Z"


@pytest.fixture
def spec(tmp_path, monkeypatch):
    """A simulated reef off Broome."""
    monkeypatch.setattr(report, "sections", lambda *_: [])
    with rasterio.open(write_reef(tmp_path / "reef.tif"), "r+") as scene:
        scene.crs, scene.transform = "EPSG:32751", rasterio.Affine(10, 0, 416_650, 0, -10, 8_010_150)
    return {"kind": "bathymetry", "name": "reef", "scene": SCENE | {"path": str(tmp_path / "reef.tif"), "time": TIME}}


def depth_of(spec, tmp_path):
    return xr.open_zarr(shallowrs.run(spec, tmp_path / "workspace").product)["depth"].load()


def test_the_gauges_level_is_taken_off_and_the_datum_named(spec, data, tmp_path):
    plain = depth_of(spec, tmp_path)
    assert plain.attrs["vertical_datum"] == "water level at the time of the image"
    tide = {"gauge": {"path": str(data / "tides" / "IDO71013_2020.csv")}, "datum": "LAT", "datum_m": 0.5}
    lowered = depth_of(spec | {"tide": tide}, tmp_path)
    assert np.nanmedian(plain - lowered) == pytest.approx(9.05 - 0.5, abs=0.01)
    assert lowered.attrs["vertical_datum"] == "LAT"
    with pytest.raises(shallowrs.InputError, match=r"IDO71013_2020\.csv: 2021-03-10 02:30 UTC is outside"):
        depth_of(spec | {"tide": tide, "scene": spec["scene"] | {"time": "2021-03-10T02:30Z"}}, tmp_path)
    with pytest.raises(shallowrs.InputError, match="Add `time:`"):
        depth_of(spec | {"tide": tide, "scene": spec["scene"] | {"time": None}}, tmp_path)


def test_a_model_gives_depths_below_mean_sea_level(spec, data, tmp_path, cli):
    def run(model, **more):
        tide = {"model": model, "directory": str(data / "tides" / "tide_models")}
        (tmp_path / "spec.yaml").write_text(json.dumps(spec | {"tide": tide | more}))
        return cli("run", tmp_path / "spec.yaml", "-w", tmp_path / "workspace", "--json")

    depth = xr.open_zarr(json.loads(run("EOT20").out)["product"])["depth"]
    assert depth.attrs["tide_m"] == pytest.approx(9.05 - 5.51, abs=0.15)  # the gauge, above its mean
    assert depth.attrs["vertical_datum"] == "mean sea level (EOT20)"
    assert "Did you mean 'EOT20'?" in run("EOT2").err
    assert "give the height of LAT above it" in run("EOT20", datum="LAT").err
    with rasterio.open(tmp_path / "reef.tif", "r+") as scene:
        scene.crs = "EPSG:32755"
    assert "EOT20 gives no tide at 146.2" in run("EOT20").err

"""Real files as instruments and suppliers wrote them: each is read, or refused for its true reason."""

import json
import shutil

import numpy as np
import pytest
import rasterio
import xarray as xr
import yaml
from typer.testing import CliRunner

import shallowrs
from shallowrs.cli import app
from shallowrs.errors import InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.sensors import find_sensor
from tests.readers import deliveries

REFUSED = {
    "asd/v7sample00000.asd": "radiance mode with no white reference",
    "landsat/*": r"_B1\.TIF: the file of band B1 is missing",
    "sentinel2/*/*": r"_B01\.jp2: the file of band B1 is missing",
}
LEFT_OPEN = {
    "sli/speclib.*": "`scale`",
    "envi/ang*_[lo][ob][cs]_*": "does not give its wavelengths",
    "envi/prm*_[lo][ob][cs]_*": "lists 246 wavelengths for",
}


def inspected(path, *flags):
    result = CliRunner().invoke(app, ["inspect", str(path), *flags], catch_exceptions=False)
    return json.loads(result.stdout) if flags else result.stdout


def test_every_sample_is_read_or_refused_for_its_reason(data):
    samples = [path for path in (data / "formats").glob("*/**/*") if path.is_file() and path.name != "LICENSE"]
    assert len(samples) > 50
    for path in samples:
        refusal, question = (
            [text for glob, text in table.items() if path.match(glob)] for table in (REFUSED, LEFT_OPEN)
        )
        if refusal:
            with pytest.raises(InputError, match=refusal[0]):
                describe(path)
            continue
        about = describe(path)
        assert about.type == ("scene" if path.parent.name == "envi" else "spectrum"), path
        if question:
            assert question[0] in about.questions[0], path
        else:
            assert not about.questions, path
            assert 290 < about.details["wavelengths_nm"][0] < 470, path
            assert about.type == "scene" or 0.01 < np.nanmedian(np.array(about.details["reflectance"], float)) < 1, path


@pytest.mark.parametrize(
    ("name", "kind", "field"),
    [
        ("lizard/scene.tif", "scene", "`sensor`"),
        ("lizard/soundings.csv", "truth", "`columns`"),
        ("lizard/deep_water.wkt", "polygons", None),
        ("ponce/dtm.tif", "truth", "`positive"),
        ("pasadena/insitu/BeckmanLawn.txt", "spectrum", None),
        ("pasadena/remote/20170320_ang20170228_wavelength_fit.txt", "bands", None),
        ("libya4/meris.csv", "observations", None),
        ("libya4/dimitri/MERIS_3rd_Reprocessing_Libya4.sav", "observations", None),
        ("libya4/srf/RSR_MERIS_BAND_1.txt", "response", None),
    ],
)
def test_inspect_tells_what_each_input_is(data, name, kind, field):
    about = inspected(data / name, "--json")
    assert about["type"] == kind
    assert "wavelengths_nm" in about
    assert field in about["questions"][0] if field else not about["questions"]


def test_inspect_gives_a_spectrum_and_shows_what_was_assumed(tmp_path):
    path = tmp_path / "[red]sable {é}.csv"
    path.write_text("µm;Reflectance\n0,6;n/a\n0,5;20\n0,4;10\n", encoding="cp1252")
    about = inspected(path, "--json")
    assert (about["wavelengths_nm"], about["reflectance"]) == ([400, 500, 600], [0.1, 0.2, None])
    assert len(about["assumptions"]) == 2
    assert all(text in inspected(path) for text in (str(path), *about["assumptions"]))


def test_inspect_gives_a_scenes_time_and_place(tmp_path):
    about = inspected(deliveries.write_worldview(tmp_path, deliveries.counts(4)), "--json")
    assert [about[name] for name in ("sensor", "time", "crs")] == ["worldview-2", "2016-07-21T00:37:02Z", "EPSG:32755"]
    assert about["bounds"] == pytest.approx([145.414, -14.628, 145.415, -14.628], abs=1e-3)


@pytest.mark.usefixtures("undrawn")
def test_lizard_repackaged_gives_the_same_depths_with_no_wavelengths_in_the_spec(data, tmp_path):
    with rasterio.open(data / "lizard" / "scene.tif") as file:
        pixels = file.read()
    bands = find_sensor("sentinel-2a").bands
    planes = {(name, 10): plane + 1000 for name, plane in zip(deliveries.SENTINEL_BANDS, pixels, strict=True)}
    safe = deliveries.write_safe(tmp_path / "Lizard.SAFE", planes, shift=1000)
    cube = deliveries.write_envi(
        tmp_path / "lizard.bil",
        pixels.astype(">u2"),
        wavelength=[band.wavelength / 1000 for band in bands],
        fwhm=[band.fwhm / 1000 for band in bands],
        reflectance_scale_factor=10000,
        map_info=deliveries.MAP_INFO,
    )

    def product_of(**scene):
        spec = tmp_path / "spec.yaml"
        spec.write_text(yaml.safe_dump({"kind": "bathymetry", "name": "lizard", "scene": scene}))
        return xr.open_zarr(shallowrs.run(spec, workspace=tmp_path / "workspace").product, decode_coords="all")

    expected = product_of(path=str(data / "lizard" / "scene.tif"), sensor="s2a", units="reflectance", scale=0.0001)
    assert expected["depth"].count() > 50_000
    for path in (shutil.make_archive(safe, "zip", tmp_path, safe.name), cube):
        product = product_of(path=str(path))
        xr.testing.assert_equal(product["depth"].reset_coords(drop=True), expected["depth"].reset_coords(drop=True))
        assert product.rio.crs == expected.rio.crs
    assert "read as micrometres" in str(product.attrs)

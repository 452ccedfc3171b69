import json
import shutil

import numpy as np
import pandas as pd
import pystac
import pytest
import rasterio
import xarray as xr
from pystac.validation import JsonSchemaSTACValidator

import shallowrs
from shallowrs.catalog.products import listings
from shallowrs.dashboard.pages import Pages
from shallowrs.export import stac
from shallowrs.store.record import read_record
from tests.toy import CRS, DATUM, TRANSFORM, write_spec

RAMP = np.broadcast_to(100 + np.arange(60), (40, 60))


@pytest.fixture
def export(tmp_path, workspace, toy, cli):
    shallowrs.run(write_spec(tmp_path), workspace.root)

    def call(*flags):
        done = cli("export", "reef", "-w", workspace.root, "-o", tmp_path / "out", *flags)
        assert done.code == 0, done.err
        return {path.rpartition("_")[2]: path for path in done.out.splitlines()}

    return call


def test_cog(export):
    files = export("-f", "cog")
    with rasterio.open(files["depth.tif"]) as depth, rasterio.open(files["reflectance.tif"]) as bands:
        assert (depth.crs, depth.transform, depth.tags(ns="IMAGE_STRUCTURE")["LAYOUT"]) == (CRS, TRANSFORM, "COG")
        assert np.isnan(depth.nodata)
        assert (depth.read(1) == RAMP).all()
        assert bands.descriptions == ("reflectance_490nm", "reflectance_560nm")
        assert (bands.read(2) == RAMP + 10).all()


def test_netcdf(export):
    (file,) = export("-f", "netcdf").values()
    with xr.open_dataset(file, decode_coords="all") as product:
        assert (product.rio.crs, product.rio.transform()) == (CRS, TRANSFORM)
        assert (product["depth"] == RAMP).all()
        assert product["score"].sel(target="sand") == -2
        assert json.loads(product.attrs["metrics"])["brightness"] == 129.5


def test_csv_has_every_pixel_and_no_formula(export):
    files = export("-f", "csv")
    pixels = pd.read_csv(files["pixels.csv"])
    assert len(pixels) == RAMP.size
    assert ((pixels["x"] - 330_005) / 10 + 100 == pixels["depth"]).all()
    assert pixels[["lon", "lat"]].mean().tolist() == pytest.approx([145.424, -14.651], abs=2e-3)
    assert pd.read_csv(files["target.csv"]).values[:, :2].tolist() == [["'=cmd|' /C calc'!A0", 1], ["sand", -2]]


def test_xyz(export):
    assert np.loadtxt(export("-f", "xyz")["depth.xyz"])[1].tolist() == [330_015, 8_379_995, 101]
    with rasterio.open(export("-f", "xyz")["depth.xyz"]) as grid:
        assert (grid.transform, grid.read(1).tolist()) == (TRANSFORM, RAMP.tolist())


def test_whatever_shows_a_depth_names_its_datum(workspace, export, cli, monkeypatch):
    for file in (*export("-f", "cog").values(), *export("-f", "xyz").values()):
        with rasterio.open(file) as raster:
            assert (raster.tags()["vertical_datum"], raster.crs) == (DATUM, CRS)
    assert set(pd.read_csv(export("-f", "csv")["pixels.csv"])["vertical_datum"]) == {DATUM}
    with xr.open_dataset(*export("-f", "netcdf").values()) as product:
        assert product.attrs["vertical_datum"] == product["depth"].attrs["vertical_datum"] == DATUM
    monkeypatch.setattr(stac, "JOB_KINDS", ("toy",))
    (item,) = pystac.Catalog.from_file(cli("stac", "-w", workspace.root).out.strip()).get_items(recursive=True)
    assert item.properties["shallowrs:vertical_datum"] == DATUM
    assert "gauge &lt;zero&gt;" in Pages(workspace).product("reef")


@pytest.mark.usefixtures("export")
def test_the_datum_of_format_1_follows_from_its_tide(workspace):
    file = listings(workspace)[0].folder(workspace) / "manifest.json"
    stored = json.loads(file.read_text()) | {"format_version": 1, "spec": {"tide_m": 1.2}}
    del stored["vertical_datum"]
    file.write_text(json.dumps(stored))
    assert read_record(file.parent).vertical_datum == "1.2 m below the water level at the time of the image"


@pytest.mark.usefixtures("export")
@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["-f", "cogg"], "Did you mean 'cog'"),
        (["-f", "cog", "--variable", "dept"], "Did you mean 'depth'"),
        (["-f", "xyz", "--variable", "score"], "no such map"),
    ],
)
def test_mistakes(workspace, cli, flags, message):
    done = cli("export", "reef", "-w", workspace.root, *flags)
    assert (done.code, message in done.err) == (2, True)


def test_stac_validates_and_moves_with_the_workspace(tmp_path, workspace, toy, cli, monkeypatch):
    monkeypatch.setattr(stac, "JOB_KINDS", ("toy",))
    for name, level in (("récif", 100), ("gone", 100), ("cloudy", 2000)):
        shallowrs.run(write_spec(tmp_path, name, level), workspace.root)
    cli("stac", "-w", workspace.root)
    (workspace.root / "stac" / ".git").mkdir()
    cli("withdraw", "gone", "-w", workspace.root)
    cli("stac", "-w", workspace.root)
    moved = shutil.copytree(workspace.root, tmp_path / "moved")
    assert (moved / "stac" / ".git").exists()
    catalogue = pystac.Catalog.from_file(moved / "stac" / "catalog.json")
    (item,) = catalogue.get_items(recursive=True)
    for part in (catalogue, *catalogue.get_children(), item):  # pystac carries these schemas, and not the extensions'
        assert JsonSchemaSTACValidator().validate_core(part.to_dict(), part.STAC_OBJECT_TYPE, pystac.get_stac_version())
    assert (item.id, item.bbox, item.datetime.year) == ("récif", listings(workspace)[-1].bounds, 2020)
    assert item.assets["data"].get_absolute_href().startswith(str(moved))
    assert xr.open_zarr(item.assets["data"].get_absolute_href())["depth"].values[0, 0] == 100
    assert [folder.name for folder in (moved / "stac").glob("toy/*/")] == ["récif"]
    assert cli("stac", "-w", workspace.root, "-o", workspace.products).code == 2

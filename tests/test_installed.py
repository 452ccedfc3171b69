"""The wheel, away from the checkout; and its products, where shallowrs is not installed."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
import rasterio
import yaml

from shallowrs.catalog.inputs import input_entries
from shallowrs.catalog.products import listings
from shallowrs.store.workspace import Workspace
from tests.conftest import ROOT

UV = Path(sys.executable).with_name("uv")
DOWNSTREAM = """
import importlib.util, json, sys
import intake, numpy, rasterio
assert not any(map(importlib.util.find_spec, ("shallowrs", "dask", "rioxarray")))
catalogue = intake.open_catalog(sys.argv[1])
products = {name: catalogue[name].read().load() for name in catalogue}
depth = products[sys.argv[2]]["depth"]
rows, columns = (axis[::97] for axis in numpy.nonzero(numpy.isfinite(depth.values)))
with rasterio.open(sys.argv[3]) as cog:
    sampled = numpy.ravel(list(cog.sample(zip(depth.x.values[columns], depth.y.values[rows]))))
    assert len(rows) and (sampled == depth.values[rows, columns]).all()
    assert cog.crs == rasterio.CRS.from_wkt(depth.spatial_ref.crs_wkt)
    print(json.dumps([cog.crs.to_string(), list(cog.bounds)]))
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=800, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """`shallowrs demo`, from the wheel's files alone."""
    folder = tmp_path_factory.mktemp("installed")
    call(UV, "build", "--wheel", "--out-dir", folder, ROOT)
    zipfile.ZipFile(next(folder.glob("*.whl"))).extractall(folder / "site")
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder / "site")}}
    assert str(folder) in call(sys.executable, "-c", "import shallowrs; print(shallowrs.__file__)", **options).stdout
    return Workspace(folder / "demo"), call(sys.executable, "-m", "shallowrs", "demo", **options)


def test_the_demo_runs_every_kind_through_prefect_and_ends_on_the_dashboard(demo, browser):
    workspace, printed = demo
    made = listings(workspace)
    assert {listing.kind for listing in made} == {"calibration", "brdf", "matchup", "bathymetry", "composite"}
    assert all(listing.current and listing.flow_run for listing in made)
    assert "Task run" not in printed.stderr, "Prefect's own log belongs on its server"
    assert "Traceback" not in printed.stderr + (workspace.state / "prefect" / "server.log").read_text()
    page = browser.new_page()
    page.goto(printed.stdout.split()[-1])
    assert page.locator(".card img").count() == len(made)
    trends = [title.split()[0] for title in page.locator("#charts figcaption").all_inner_texts()]
    assert trends == ["Deepest", "Error", "Median", "Ratio"]
    page.click(".card:has(strong:text-is('demo-reef'))")
    page.wait_for_selector("#map .leaflet-tile-loaded")


def test_another_team_needs_no_shallowrs(demo, tmp_path, cli):
    workspace, _ = demo
    depths = next(listing for listing in listings(workspace) if listing.name == "demo-reef")
    cog = cli(
        "export", depths.name, "-f", "cog", "--variable", "depth", "-w", workspace.root, "-o", tmp_path
    ).out.strip()
    call(UV, "venv", "--python", sys.executable, tmp_path / "other")
    python = tmp_path / "other" / "bin" / "python"
    call(
        UV,
        "pip",
        "install",
        "--python",
        python,
        "-c",
        ROOT / "requirements.txt",
        "intake",
        "xarray",
        "zarr",
        "rasterio",
    )
    found = call(python, "-I", "-c", DOWNSTREAM, workspace.catalog / "products.yaml", depths.name, cog, cwd=tmp_path)
    spec = yaml.safe_load((workspace.flows / f"{depths.name}.yaml").read_text())
    with rasterio.open(input_entries(workspace)[spec["scene"]["catalog"]].path) as scene:
        assert json.loads(found.stdout) == [scene.crs.to_string(), list(scene.bounds)]


@pytest.mark.parametrize("format", ["netcdf", "csv"])
def test_every_kind_exports(demo, tmp_path, cli, format):
    workspace, _ = demo
    for listing in listings(workspace):
        done = cli("export", listing.name, "-f", format, "-w", workspace.root, "-o", tmp_path)
        assert done.code == 0, done.err
        assert all(Path(file).stat().st_size for file in done.out.splitlines())

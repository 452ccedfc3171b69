import errno
import json
import os
import shutil

import intake
import numpy as np
import pytest
import rasterio
import xarray as xr

import shallowrs
from shallowrs.catalog.products import listings
from shallowrs.pipelines import steps
from shallowrs.store import digests
from shallowrs.store.failures import failures
from tests import toy as toy_kind
from tests.toy import CRS, TRANSFORM, write_scene, write_spec

pytestmark = pytest.mark.usefixtures("toy")


def catalogue(root, file="products.yaml"):
    return intake.open_catalog(str(root / "catalog" / file))


def test_a_product_carries_its_place_and_provenance(tmp_path, workspace):
    result = shallowrs.run(write_spec(tmp_path, description="Low tide"), workspace.root)
    product = xr.open_zarr(result.product, decode_coords="all")
    assert result.status == "published"
    assert result.metrics == {"brightness": 129.5, "rmse_m": 0.1295, "unknown": None}
    assert (product.rio.crs, product.rio.transform()) == (CRS, TRANSFORM)
    assert (product.attrs["proj:code"], product.attrs["spatial:transform"]) == (CRS, list(TRANSFORM)[:6])
    assert (product.attrs["format_version"], product.attrs["summary"]) == (2, "Low tide")
    assert product.attrs["geospatial_lon_min"] == pytest.approx(145.42, abs=0.01)
    assert json.loads(product.attrs["inputs"])[0]["digest"] == digests.blake3_of(tmp_path / "reef.tif")
    assert json.loads(product.attrs["spec"])["gates"]["brightness"]["max"] == 1000
    assert json.loads(product.attrs["libraries"])["numpy"] == np.__version__
    assert [gate["passed"] for gate in json.loads(product.attrs["gates"])] == [True, True]


def test_format_2_opens_in_gdal_in_the_right_place(tmp_path, workspace):
    result = shallowrs.run(write_spec(tmp_path, output={"zarr_format": 2}), workspace.root)
    with rasterio.open(f'ZARR:"{result.product}":/depth') as file:
        assert (file.crs, file.transform, file.read(1)[3, 7]) == (CRS, TRANSFORM, 107)


def test_a_moved_workspace_opens_in_intake_and_is_up_to_date(tmp_path, workspace, toy):
    shallowrs.run(write_spec(workspace.flows, description="data(x) {env(HOME)} \x85 🐠"), workspace.root)
    moved = workspace.root.rename(tmp_path / "récif {b} 100%")
    entry = catalogue(moved)["reef"]
    assert entry.read()["depth"].values[0, 0] == 100
    assert entry.metadata["description"].strip() == "data(x) {env(HOME)} \x85 🐠"
    assert (entry.metadata["sensor"], entry.metadata["gate_status"]) == ("toy-1", "passed")
    assert shallowrs.run(moved / "flows" / "reef.yaml").status == "unchanged"
    assert toy.calls == ["reef"]


def test_the_spec_last_run_is_current_and_versions_stay(tmp_path, workspace, toy):
    def run(level):
        return shallowrs.run(write_spec(tmp_path, level=level), workspace.root)

    first, second = run(100), run(200)
    assert catalogue(workspace.root)["reef"].read()["depth"].values[0, 0] == 200
    assert catalogue(workspace.root, "versions.yaml")[f"reef@{first.version}"].read()["depth"].values[0, 0] == 100
    again = run(100)
    assert (again.status, again.version, len(toy.calls)) == ("unchanged", first.version, 2)
    assert catalogue(workspace.root)["reef"].metadata["version"] == first.version != second.version


def test_a_change_that_keeps_size_and_time_is_seen(tmp_path, workspace, monkeypatch):
    monkeypatch.setattr(digests, "_WORTH_CACHING_BYTES", 0)
    monkeypatch.setattr(digests, "_CLOCK_TICK_NS", -(10**12))
    spec = write_spec(tmp_path)
    first, before = shallowrs.run(spec, workspace.root), (tmp_path / "reef.tif").stat()
    os.utime(write_scene(tmp_path / "reef.tif", 101), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert shallowrs.run(spec, workspace.root).version != first.version


def test_other_code_makes_another_version(tmp_path, workspace, monkeypatch):
    first = shallowrs.run(write_spec(tmp_path), workspace.root)
    monkeypatch.setattr("shallowrs.pipelines.plan.code_version", lambda: "9.9")
    assert shallowrs.run(tmp_path / "reef.yaml", workspace.root).version != first.version


def test_a_rejected_product_is_kept_apart(tmp_path, workspace, toy):
    good = shallowrs.run(write_spec(tmp_path, level=600), workspace.root)
    assert (good.status, [gate.verdict for gate in good.gates]) == ("published", ["passed", "warning"])
    for _ in range(2):
        bad = shallowrs.run(write_spec(tmp_path, level=2000), workspace.root)
        assert bad.status == "rejected"
    assert bad.product.is_relative_to(workspace.rejected)
    assert "Try a scene with less cloud." in bad.report.read_text()
    assert list(catalogue(workspace.root, "versions.yaml")) == [f"reef@{good.version}"]
    assert len(toy.calls) == 2


def test_nothing_computed_is_rejected_whatever_the_gates(tmp_path, workspace, monkeypatch):
    findings = toy_kind.Findings({"brightness": 1, "rmse_m": 0}, diagnoses={"x": "It is all land."})
    monkeypatch.setattr(toy_kind, "make_product", lambda spec, run: findings)
    result = shallowrs.run(write_spec(tmp_path), workspace.root)
    assert (result.status, result.product, result.as_json()["product"]) == ("rejected", None, None)
    assert "It is all land." in result.report.read_text()


def test_a_deleted_store_or_catalogue_is_made_again(tmp_path, workspace):
    shutil.rmtree(shallowrs.run(write_spec(tmp_path), workspace.root).product)
    assert shallowrs.run(tmp_path / "reef.yaml", workspace.root).status == "published"
    shutil.rmtree(workspace.catalog)
    assert shallowrs.run(tmp_path / "reef.yaml", workspace.root).status == "unchanged"
    assert catalogue(workspace.root)["reef"].read()["depth"].shape == (40, 60)


def test_an_input_that_changes_during_the_run_publishes_nothing(tmp_path, workspace, monkeypatch):
    make = toy_kind.make_product
    monkeypatch.setattr(toy_kind, "make_product", lambda *a: (make(*a), write_scene(tmp_path / "reef.tif", 300))[0])
    with pytest.raises(shallowrs.InputError, match="changed while the job ran"):
        shallowrs.run(write_spec(tmp_path), workspace.root)
    assert listings(workspace) == []


def test_only_passing_faults_are_retried(tmp_path, workspace, toy, monkeypatch):
    monkeypatch.setattr(steps, "RETRY_DELAYS_S", (0, 0))
    spec = write_spec(tmp_path)
    for fault in (OSError(errno.ENOSPC, "full"), ValueError("bug"), shallowrs.InputError("bad")):
        toy.faults[:] = [fault]
        with pytest.raises(type(fault)):
            shallowrs.run(spec, workspace.root)
    assert [failure.reason for failure in failures(workspace)] == ["bad."]
    toy.faults[:] = [OSError(errno.ESTALE, "stale"), ConnectionResetError()]
    assert shallowrs.run(spec, workspace.root).status == "published"
    assert failures(workspace) == []


def test_nested_steps_do_not_multiply_the_tries(monkeypatch):
    monkeypatch.setattr(steps, "RETRY_DELAYS_S", (0, 0))
    tries = []

    def fail():
        tries.append(1)
        raise TimeoutError

    with pytest.raises(TimeoutError):
        steps.run_step("outer", lambda: steps.run_step("inner", fail))
    assert len(tries) == 3


def test_a_mapping_is_a_spec(tmp_path, workspace):
    scene = {"path": write_scene(tmp_path / "reef.tif"), "wavelengths_nm": (490, 560)}
    first = shallowrs.run({"kind": "toy", "name": "reef", "scene": scene}, workspace.root)
    assert shallowrs.run(write_spec(tmp_path), workspace.root).version == first.version


def test_a_report_shows_markup_as_text(tmp_path, workspace):
    page = shallowrs.run(write_spec(tmp_path, description="<script>{{ 7 * 7 }}"), workspace.root).report.read_text()
    assert "<script" not in page
    assert page.count("&lt;script&gt;{{ 7 * 7 }}") == 3

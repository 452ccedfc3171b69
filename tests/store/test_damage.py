"""Damage to a stored version is noticed by whoever reads it, and mended by a rerun."""

import json
import shutil

import numpy as np
import pytest
import xarray as xr

import shallowrs
from benchmarks.kills import Trial
from shallowrs.catalog.upkeep import withdraw
from shallowrs.store.dataset import write_dataset
from tests.toy import write_spec

pytestmark = pytest.mark.usefixtures("toy")


def overwrite(file, share=0.5):
    content = bytearray(file.read_bytes())
    at = int((len(content) - 4) * share)
    content[at : at + 4] = bytes(byte ^ 0x55 for byte in content[at : at + 4])
    file.write_bytes(content)


@pytest.mark.parametrize(("zarr_format", "chunk"), [(2, "0.0"), (3, "c/0/0")])
def test_plain_xarray_notices_four_bytes_anywhere_in_a_chunk(tmp_path, zarr_format, chunk):
    noise = np.random.default_rng(0).uniform(0, 20, (50, 50)).astype("float32")  # which no compressor looks into
    write_dataset(xr.Dataset({"depth": (("y", "x"), noise)}), tmp_path / "a.zarr", zarr_format)
    file = tmp_path / "a.zarr" / "depth" / chunk
    whole = file.read_bytes()
    for share in np.linspace(0, 1, 9):
        file.write_bytes(whole)
        overwrite(file, share)
        with pytest.raises(RuntimeError, match="Zstd"):
            xr.open_zarr(tmp_path / "a.zarr")["depth"].load()


HARM = {
    "changed": lambda store: overwrite(store / "depth/c/0/0"),
    "lost": lambda store: (store / "depth/c/0/0").unlink(),  # which Zarr reads as NaN
    "record": lambda store: (store.parent / "manifest.json").write_text("{"),
    "unsealed": lambda store: (store.parent / "checksums.blake3").unlink(),
}


@pytest.mark.parametrize("harm", HARM)
def test_a_damaged_version_goes_nowhere_until_a_rerun_replaces_it(tmp_path, workspace, cli, harm):
    spec, at = write_spec(tmp_path), ("-w", workspace.root)
    first = shallowrs.run(spec, workspace.root)
    child = {"kind": "toy", "name": "child", "scene": {"catalog": "reef", "variable": "reflectance", "units": "dn"}}
    HARM[harm](first.product)
    refused = cli("export", "reef", "-f", "xyz", "-o", tmp_path / "out", *at)
    assert (refused.code, "is damaged" in refused.err, (tmp_path / "out").exists()) == (2, True, False)
    with pytest.raises(shallowrs.InputError, match="is damaged"):
        shallowrs.run(child, workspace.root)
    again = shallowrs.run(spec, workspace.root)
    assert (again.status, again.version, "is replaced" in again.notes[0]) == ("published", first.version, True)
    assert (cli("verify", *at).code, xr.open_zarr(again.product)["depth"].values[0, 0]) == (0, 100)
    assert cli("export", "reef", "-f", "xyz", "-o", tmp_path / "out", *at).code == 0


def test_a_version_of_another_workspace_is_checked_too(tmp_path, workspace):
    store = shallowrs.run(write_spec(tmp_path), tmp_path / "theirs").product
    (store / "reflectance/c/0/0/0").unlink()
    scene = {"path": store, "variable": "reflectance", "units": "dn"}
    with pytest.raises(shallowrs.InputError, match="reflectance/c/0/0/0 is missing"):
        shallowrs.run({"kind": "toy", "name": "child", "scene": scene}, workspace.root)


def test_files_put_beside_a_product_are_no_reason_to_replace_it(tmp_path, workspace):
    spec = write_spec(tmp_path)
    store = shallowrs.run(spec, workspace.root).product
    for note in (store.parent / "my notes.txt", store / "pam.aux.xml"):
        note.write_text("keep")
    assert shallowrs.run(spec, workspace.root).status == "unchanged"


def test_no_folder_of_the_operator_leaves_with_a_product(tmp_path, workspace, cli, monkeypatch):
    monkeypatch.setattr("shallowrs.export.stac.JOB_KINDS", ("toy",))
    outside = tmp_path / "Zoë's scenes"
    for folder, name in ((outside, "far"), (workspace.flows, "near")):
        shallowrs.run(write_spec(folder, name, description=f"From {folder / name}.tif"), workspace.root)
        assert cli("export", name, "-f", "netcdf", "-w", workspace.root, "-o", workspace.root / "out").code == 0
    assert cli("stac", "-w", workspace.root).code == 0
    leaving = [file for part in ("products", "out", "stac", "catalog") for file in (workspace.root / part).rglob("*")]
    assert not [file for file in leaving if file.is_file() and tmp_path.name.encode() in file.read_bytes()]
    recorded = [json.loads(file.read_text()) for file in sorted(workspace.products.glob("*/*/manifest.json"))]
    assert [record["inputs"][0]["path"] for record in recorded] == [".../far.tif", "flows/near.tif"]
    moved = shutil.move(workspace.root, tmp_path / "moved")
    shown = [json.loads(cli("catalog", "show", name, "--json", "-w", moved).out) for name in ("far", "near")]
    assert [facts["inputs"][0]["path"] for facts in shown] == [f"{outside}/far.tif", f"{moved}/flows/near.tif"]


def test_the_benchmark_of_kills_sees_what_it_looks_for(tmp_path):
    trial = Trial("run", tmp_path / "trial", tmp_path / "unused.tif", np.broadcast_to(100 + np.arange(60), (40, 60)))
    trial.given = ["whole", "torn", "lost", "doubled"]
    shallowrs.run(write_spec(tmp_path, "doubled", 200), trial.workspace.root)
    stores = {name: shallowrs.run(write_spec(tmp_path, name), trial.workspace.root).product for name in trial.given}
    trial.inspect()
    overwrite(stores["torn"] / "depth/c/0/0")
    withdraw(trial.workspace, "lost", "As if it had dropped out.")
    trial.inspect()
    assert {(fault, name.partition("@")[0]) for fault, name in trial.faults} == {(n, n) for n in trial.given[1:]}

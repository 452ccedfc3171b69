"""What users stored keeps opening. Each archive is a workspace of the toy kind, as its format wrote it."""

import json
import shutil
from pathlib import Path

import intake
import pytest

from shallowrs.store.record import FORMAT_VERSION


@pytest.mark.parametrize("rebuilt", [False, True])
@pytest.mark.parametrize("number", range(1, FORMAT_VERSION + 1))
def test_a_workspace_of_each_format_opens_whole(tmp_path, toy, cli, monkeypatch, number, rebuilt):
    shutil.unpack_archive(Path(__file__).with_name(f"format-{number}.zip"), tmp_path)
    monkeypatch.setenv("SHALLOWRS_WORKSPACE", str(tmp_path))
    if rebuilt:
        assert cli("catalog", "rebuild").code == 0
    products = intake.open_catalog(str(tmp_path / "catalog" / "products.yaml"))
    assert {name: products[name].read()["depth"].values[0, 0] for name in products} == {
        "reef": 100,
        "mean-in-july": 300,
    }
    assert intake.open_catalog(str(tmp_path / "catalog" / "scenes.yaml"))["in.july"].read().values[0, 0, 0] == 290
    assert cli("verify").out.startswith("4 of 4")
    versions = json.loads(cli("catalog", "show", "reef", "--json").out)["versions"]
    assert [version["status"] for version in versions] == ["published", "withdrawn", "rejected"]
    assert cli("export", "reef", "-f", "cog", "-o", tmp_path / "out").code == 0
    exported = cli("export", "reef", "-f", "netcdf", "-o", tmp_path / "out").out.strip()
    assert (b"reef.tif" in (content := Path(exported).read_bytes()), b"/srv" in content) == (True, False)
    assert [item["subject"] for item in json.loads(cli("status", "--json").out)["attention"]] == ["in/bad.tif", "reef"]
    assert (cli("ingest").out, toy.calls) == ("Nothing new.\n", [])

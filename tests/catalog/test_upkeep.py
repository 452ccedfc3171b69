import json
import shutil

import intake
import pytest

import shallowrs
from shallowrs.catalog import add_input
from shallowrs.catalog.index import COLUMNS, index_file, read_index, with_versions
from shallowrs.catalog.products import changing, index_of, listings, scan
from shallowrs.store import versions
from tests.toy import write_spec


@pytest.fixture
def made(tmp_path, workspace, toy, monkeypatch):
    """Three published versions of `reef`, then a rejected one."""
    monkeypatch.setenv("SHALLOWRS_WORKSPACE", str(workspace.root))
    return [shallowrs.run(write_spec(tmp_path, level=level)) for level in (100, 200, 300, 2000)]


def current(workspace):
    catalogue = intake.open_catalog(str(workspace.catalog / "products.yaml"))
    return {name: catalogue[name].metadata["version"] for name in catalogue}


def test_withdrawal_outlasts_a_rerun_and_a_rebuild(tmp_path, workspace, made, cli):
    assert made[1].version in cli("withdraw", "reef", "--dry-run").out
    assert current(workspace) == {"reef": made[2].version}
    assert cli("withdraw", "reef", "--reason", "Wrong tide").code == 0
    assert "withdrawn" in shallowrs.run(write_spec(tmp_path, level=300)).notes[0]
    assert current(workspace) == {"reef": made[1].version}
    before = listings(workspace)
    shutil.rmtree(workspace.catalog)
    shutil.rmtree(workspace.state)
    assert cli("catalog", "rebuild").code == 0
    assert listings(workspace) == before
    assert "Wrong tide" in cli("catalog", "show", "reef").out
    assert cli("export", f"reef@{made[2].version}", "-f", "csv").code == 2
    assert cli("withdraw", f"reef@{made[2].version[:6]}", "--undo").code == 0
    assert current(workspace) == {"reef": made[2].version}


def test_the_catalogue_is_always_as_a_rebuild_would_write_it(tmp_path, workspace, made, cli, monkeypatch):
    def is_as_rebuilt():
        files = [*workspace.catalog.iterdir(), index_file(workspace)]
        before = [file.read_bytes() for file in files]
        return cli("catalog", "rebuild").code == 0 and before == [file.read_bytes() for file in files]

    stale = (workspace.catalog / "products.yaml").read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("shallowrs.catalog.products.listings", None)  # a publication reads no other name's versions
        shallowrs.run(write_spec(tmp_path, "reef-2"))
    cli("withdraw", "reef"), cli("prune", "--keep", 1, "--older-than", 0)
    assert is_as_rebuilt()
    (workspace.catalog / "products.yaml").write_bytes(stale)  # as from a backup
    cli("withdraw", "reef")
    assert (list(current(workspace)), is_as_rebuilt()) == (["reef-2"], True)


@pytest.mark.parametrize(
    "harm", [lambda text: text[: len(text) * 2 // 3], lambda text: text.replace(b"reef", b"beef"), lambda _: b""]
)
@pytest.mark.usefixtures("made")
def test_a_damaged_index_is_not_shown(workspace, harm):
    before = read_index(workspace, COLUMNS)
    index_file(workspace).write_bytes(harm(index_file(workspace).read_bytes()))
    assert (read_index(workspace, COLUMNS), index_of(workspace, COLUMNS)) == (None, before)


@pytest.mark.usefixtures("made")
def test_an_index_is_not_shown_once_another_release_has_written_its_own(tmp_path, workspace):
    shutil.rmtree(workspace.rejected)
    (workspace.state / "index-3.tsv").touch()
    assert len(listings(workspace)) == 3
    assert shallowrs.run(write_spec(tmp_path, level=300)).status == "unchanged"
    assert read_index(workspace, COLUMNS).listings(workspace) == scan(workspace)


def test_prune_keeps_what_is_current_young_in_use_or_being_built(workspace, made, cli):
    scene = {"path": made[0].product, "variable": "reflectance", "units": "dn"}
    shallowrs.run({"kind": "toy", "name": "child", "scene": scene})
    assert json.loads(cli("catalog", "show", f"reef@{made[0].version}", "--json").out)["used_by"][0].startswith(
        "child@"
    )
    (workspace.state / "staging" / "killed@0@0").mkdir()
    with versions.staging(workspace, "busy", "0") as busy:
        everything = ("prune", "--keep", 1, "--older-than", 0, "--json")
        planned = json.loads(cli(*everything, "--dry-run").out)
        assert [item["what"] for item in planned] == ["killed@0", f"reef@{made[1].version}", f"reef@{made[3].version}"]
        assert [item["what"] for item in json.loads(cli("prune", "--keep", 1, "--json").out)] == ["killed@0"]
        assert json.loads(cli(*everything).out) == planned[1:]
        assert busy.exists()
    assert [result.product.exists() for result in made] == [True, False, True, False]
    assert len(listings(workspace)) == 3


def test_going_back_to_a_good_spec_clears_its_rejection(tmp_path, made, cli):
    assert cli("status").code == 3
    assert shallowrs.run(write_spec(tmp_path, level=300)).status == "unchanged"
    assert cli("status").code == 0


def test_an_older_version_does_not_pass_for_a_damaged_one(tmp_path, made, cli):
    (made[2].product.parent / "manifest.json").write_text("{")
    exported = cli("export", "reef", "-f", "xyz", "-o", tmp_path)
    assert (exported.code, "manifest.json: is damaged" in exported.err) == (2, True)


def test_verify_names_each_kind_of_damage(made, cli):
    assert cli("verify").out.startswith("4 of 4")
    chunk = made[0].product / "depth" / "c" / "0" / "0"
    chunk.write_bytes(chunk.read_bytes()[::-1])
    made[1].report.unlink()
    shutil.rmtree(made[2].product.parent)
    checked = cli("verify", "--json")
    assert checked.code == 1
    assert json.loads(checked.out)["damaged"] == {
        f"reef@{made[0].version}": ["product.zarr/depth/c/0/0 has changed"],
        f"reef@{made[1].version}": ["report.html is missing"],
        f"reef@{made[2].version}": ["its folder is missing"],
    }
    assert cli("verify", f"reef@{made[3].version}").code == 0
    assert "Did you mean 'reef'" in cli("verify", "reeef").err


def test_rebuild_reports_a_damaged_or_newer_record_and_keeps_the_rest(workspace, made, cli):
    (made[2].product.parent / "manifest.json").write_text("{")
    newer = made[1].product.parent / "manifest.json"
    newer.write_text(json.dumps(json.loads(newer.read_text()) | {"format_version": 99}))
    rebuilt = cli("catalog", "rebuild")
    assert (rebuilt.code, current(workspace)) == (1, {"reef": made[0].version})
    assert "is damaged" in rebuilt.out
    assert "Upgrade shallowrs" in rebuilt.out


@pytest.mark.parametrize("spoilt", [{"bounds": [1, 2, 3]}, {"bounds": ["1", 2, 3, 4]}, {"time": 7}, {"metrics": None}])
def test_a_spoilt_fact_leaves_only_its_own_version_out(workspace, made, cli, spoilt):
    file = made[2].product.parent / "manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | spoilt))
    assert ("is damaged" in cli("catalog", "rebuild").out, current(workspace)) == (True, {"reef": made[1].version})


@pytest.mark.parametrize("sensor", [None, "a sensor %s", "\x1b[2J\nred"])
@pytest.mark.parametrize("input_name", [None, "in", "an-input-that-widens-the-table"])
@pytest.mark.usefixtures("made")
def test_a_long_list_is_printed_as_a_short_one(tmp_path, workspace, cli, monkeypatch, sensor, input_name):
    def listed():
        index_file(workspace).write_bytes(with_versions(b"", {each.name: [each] for each in versions}))
        return cli("catalog", "list").out, cli("catalog", "list", "--kind", "file").out, cli("catalog", "list", "é").out

    model = next(listing for listing in listings(workspace) if listing.current)
    versions = [model, model._replace(name="récif", sensor=sensor, time=None), model._replace(name="z", current=False)]
    if input_name:
        add_input(workspace.root, input_name, "file", write_spec(tmp_path))
    short = listed()
    monkeypatch.setattr("shallowrs.catalog.table.LONG", 1)
    assert (listed(), len(short[0].splitlines())) == (short, 3 + bool(input_name))


def test_a_change_that_was_cut_short_shows_in_the_table_and_the_sites(workspace, made, cli, monkeypatch):
    monkeypatch.setattr("shallowrs.catalog.table.LONG", 1)
    cli("catalog", "rebuild")
    with pytest.raises(KeyboardInterrupt), changing(workspace, "reef"):
        shutil.rmtree(made[2].product.parent)
        raise KeyboardInterrupt
    assert cli("catalog", "list").out.split()[-1] == made[1].version
    assert '"reef"' in index_of(workspace, ["sites"]).sites
    shutil.rmtree(workspace.products), shutil.rmtree(workspace.rejected)
    assert index_of(workspace, ["sites"]).sites == "[]"


@pytest.mark.usefixtures("made")
def test_list_filters(cli):
    def count(*flags):
        return len(json.loads(cli("catalog", "list", "--json", *flags).out))

    assert (count(), count("--all"), count("--status", "rejected"), count("REE"), count("lagoon")) == (1, 4, 1, 1, 0)
    assert (count("--sensor", "toy"), count("--sensor", "msi"), count("--kind", "matchup")) == (1, 0, 0)
    assert (count("--since", "2020-02-03", "--until", "2020-02-03"), count("--since", "2020-02-04")) == (1, 0)
    assert "toy-1" in cli("catalog", "list").out

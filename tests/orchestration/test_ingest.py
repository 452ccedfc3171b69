import errno
import os
import shutil
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import fsspec
import intake
import pandas as pd
import pytest
import yaml
from fsspec.implementations.memory import MemoryFileSystem

from shallowrs.catalog.inputs import input_entries
from shallowrs.catalog.products import listings
from shallowrs.dashboard.health import health_of
from shallowrs.demo import matchup as matchup_demo
from shallowrs.orchestration.inbox.gathering import Gathering
from shallowrs.simulation.reef import simulate_reef
from shallowrs.specs import kinds
from shallowrs.specs.file import load_ingest
from shallowrs.store.ledger import Ledger
from tests import archives
from tests import toy as toy_kind
from tests.orchestration.conftest import JOB
from tests.readers.deliveries import counts, write_worldview
from tests.toy import write_scene

pytestmark = pytest.mark.usefixtures("toy", "undrawn")


def contents(folder):
    return {file: (file.read_bytes(), file.stat().st_mtime_ns) for file in folder.rglob("*") if file.is_file()}


def test_each_delivery_gets_what_it_deserves_once(workspace, inbox, ingest, toy):
    shutil.copy(write_scene(inbox / "good.TIF"), inbox / "good copy.tif")
    write_scene(inbox / "cloudy.tif", 2000)
    whole = write_scene(inbox / "half.tif", 150).read_bytes()
    (inbox / "half.tif").write_bytes(whole[: len(whole) // 2])
    (inbox / "corrupt.tif").write_bytes(bytes(range(256)) * 8)
    for ignored in ("notes.txt", ".good.tif", "catalog.yaml"):
        (inbox / ignored).write_text("sources: {}")
    before = contents(inbox)
    expected = {"good.TIF": "done", "good copy.tif": "duplicate", "cloudy.tif": "rejected", "half.tif": "waiting"}
    assert ingest() == expected | {"corrupt.tif": "failed"}
    assert (ingest.last.code, contents(inbox)) == (1, before)
    assert (ingest(), ingest.last.code) == ({"half.tif": "waiting"}, 0)

    (inbox / "half.tif").write_bytes(whole)
    os.utime(inbox / "good.TIF")
    assert ingest() == {"half.tif": "done"}
    write_scene(inbox / "cloudy.tif", 300)
    assert ingest() == {"cloudy.tif": "done"}
    assert sorted(toy.calls) == ["mean-in-cloudy", "mean-in-cloudy", "mean-in-good", "mean-in-half"]
    assert [concern.subject for concern in health_of(workspace).concerns] == ["in/corrupt.tif"]
    (inbox / "corrupt.tif").unlink()
    assert (ingest(), health_of(workspace).concerns) == ({}, [])


def test_swapped_deliveries_can_be_corrected(workspace, inbox, ingest):
    for north, south in ((200, 100), (100, 200)):
        write_scene(inbox / "north.tif", north)
        write_scene(inbox / "south.tif", south)
        assert ingest() == {"north.tif": "done", "south.tif": "done"}
    current = {listing.name: listing.metrics["brightness"] for listing in listings(workspace) if listing.current}
    assert current == {"mean-in-north": 129.5, "mean-in-south": 229.5}


def test_a_renamed_delivery_keeps_its_history(workspace, inbox, declare, ingest, toy):
    write_scene(inbox / "a.tif", 2000)
    ingest()
    (inbox / "a.tif").rename(inbox / "b.tif")
    assert (ingest(), ingest()) == ({"b.tif": "duplicate"}, {})
    shutil.copy(inbox / "b.tif", inbox / "c.tif")
    assert ingest() == {"c.tif": "duplicate"}
    (inbox / "b.tif").unlink()
    declare(JOB | {"gates": {"brightness": {"max": 5000}}})
    assert ingest() == {"c.tif": "done"}
    write_scene(inbox / "a.tif")
    assert ingest() == {"a.tif": "done"}
    assert toy.calls[:2] == ["mean-in-a"] * 2
    assert sum(listing.current for listing in listings(workspace)) == 2


def test_sources_keep_apart_wherever_their_specs_lie(tmp_path, workspace, inbox, ingest, cli):
    write_scene(inbox / "a.tif")
    write_scene(tmp_path / "other" / "a.tif", 200)
    (tmp_path / "other" / "bad.tif").write_text("not an image at all")
    spec = yaml.safe_load((workspace.flows / "in.yaml").read_text())
    other = spec | {"name": "out", "source": "other", "jobs": [{"spec": str(workspace.root / "job.yaml")}]}
    (tmp_path / "out.yaml").write_text(yaml.safe_dump(other))
    ingest(), ingest(tmp_path / "out.yaml")
    assert [listing.name for listing in listings(workspace) if listing.current] == ["mean-in-a", "mean-out-a"]
    assert [concern.subject for concern in health_of(workspace).concerns] == ["out/bad.tif"]
    assert (cli("dismiss", "out/*", "-w", workspace.root).code, health_of(workspace).concerns) == (0, [])
    (tmp_path / "other" / "bad.tif").write_text("still not an image")
    ingest(tmp_path / "out.yaml")
    shutil.copy(workspace.flows / "in.yaml", workspace.flows / "in2.yaml")
    twin, again = health_of(workspace).concerns
    assert ("in.yaml has this name too" in twin.reason, again.subject) == (True, "out/bad.tif")


def test_links_are_followed(tmp_path, inbox, declare, ingest):
    declare(patterns=["*.tif", "*.img"])
    (inbox / "archive").symlink_to(write_scene(tmp_path / "archive" / "a.tif").parent)
    (inbox / "loop").symlink_to(inbox)
    (tmp_path / "blob").write_bytes(bytes([5] * 2 * 4 * 4))
    (inbox / "line.img").symlink_to(tmp_path / "blob")
    (inbox / "line.hdr").write_text("ENVI\nsamples = 4\nlines = 4\nbands = 2\ndata type = 1\ninterleave = bsq\n")
    assert ingest() == {"archive/a.tif": "done", "line.img": "done"}


def test_a_delivery_waits_until_it_is_settled_and_whole(inbox, declare, ingest):
    write_scene(inbox / "a.tif")
    declare(settle_seconds=3600)
    assert ingest() == {"a.tif": "waiting"}
    declare(side_files=".md5")
    assert ingest() == {"a.tif": "waiting"}
    declare(side_files=".md5", patience_hours=0)
    assert ingest() == {"a.tif": "failed"}
    declare(side_files=".md5")
    (inbox / "a.md5.part").write_text("0")
    assert ingest() == {"a.tif": "waiting"}
    (inbox / "a.md5.part").rename(inbox / "a.md5")
    assert ingest() == {"a.tif": "done"}


def test_a_cube_waits_for_its_header(inbox, declare, ingest):
    declare(patterns="*.img")
    (inbox / "line.img").write_bytes(bytes([5] * 2 * 4 * 4))
    assert ingest() == {"line.img": "waiting"}
    (inbox / "line.hdr").write_text("ENVI\nsamples = 4\nlines = 4\nbands = 2\ndata type = 1\ninterleave = bsq\n")
    assert ingest() == {"line.img": "done"}


def test_a_crash_is_tried_a_bounded_number_of_times(inbox, declare, ingest, toy):
    declare(max_attempts=2)
    write_scene(inbox / "a.tif")
    toy.faults[:] = [MemoryError()] * 2
    assert [ingest(), ingest(), ingest()] == [{"a.tif": "failed"}, {"a.tif": "failed"}, {}]
    assert ingest("--retry") == {"a.tif": "done"}


def test_being_stopped_within_an_import_costs_a_delivery_no_attempt(workspace, inbox, ingest, toy):
    write_scene(inbox / "a.tif")
    toy.faults.append(ImportError("initialization failed"))
    toy.faults[0].__cause__ = KeyboardInterrupt()
    ingest()
    delivery = Ledger(workspace, "in").deliveries()["a.tif"]
    assert (delivery.waiting, delivery.attempts) == ("Its run was stopped.", 0)


def test_a_full_disk_costs_a_delivery_no_attempt(workspace, inbox, declare, ingest, toy):
    declare(max_attempts=1)
    write_scene(inbox / "a.tif")
    toy.faults.append(OSError(errno.ENOSPC, "No space left on device"))
    assert (ingest(), ingest.last.code, "No space" in health_of(workspace).concerns[0].reason) == ({}, 1, True)
    assert (ingest(), health_of(workspace).concerns) == ({"a.tif": "done"}, [])


def test_a_safe_folder_waits_for_its_metadata(inbox, declare, ingest):
    declare(patterns="**/*.SAFE")
    write_scene(inbox / "S2A.SAFE" / "GRANULE" / "IMG_DATA" / "T55_B02.tif")
    assert ingest() == {"S2A.SAFE": "waiting"}


def test_statistics_beside_a_scene_are_no_correction_but_a_time_in_its_name_is(inbox, ingest):
    write_scene(inbox / "ang20171108t184227.tif")
    ingest()
    statistics = '<PAMRasterBand band="1"><Metadata><MDI key="STATISTICS_MEAN">1</MDI></Metadata></PAMRasterBand>'
    (inbox / "ang20171108t184227.tif.aux.xml").write_text(f"<PAMDataset>{statistics}</PAMDataset>")
    assert ingest() == {}
    (inbox / "ang20171108t184227.tif").rename(inbox / "ang20171108t204227.tif")
    assert ingest() == {"ang20171108t204227.tif": "done"}


def test_a_delivery_that_keeps_killing_its_process_is_given_up(workspace, inbox, ingest):
    write_scene(inbox / "a.tif")
    ingest()
    ledger = Ledger(workspace, "in")
    done = ledger.deliveries()["a.tif"]
    for attempts, ending in ((2, "done"), (3, "failed")):
        ledger.save(replace(done, state="running", attempts=attempts))
        assert ingest() == {"a.tif": ending}


def test_a_mended_spec_gives_failures_another_chance_and_leaves_the_rest(inbox, declare, ingest):
    write_scene(inbox / "a.tif")
    write_scene(inbox / "b.tif", 2000)
    assert (ingest(), ingest.last.code) == ({"a.tif": "done", "b.tif": "rejected"}, 3)
    declare(JOB | {"gates": {"brightness": {"max": 5000}}})
    assert ingest() == {"b.tif": "done"}
    assert ingest("--again") == {"a.tif": "done", "b.tif": "done"}


def test_a_bad_job_spec_is_not_blamed_on_deliveries(workspace, inbox, declare, ingest):
    write_scene(inbox / "a.tif")
    declare(JOB | {"gates": {"brightnes": {}}})
    assert (ingest(), ingest.last.code, Ledger(workspace, "in").deliveries()) == ({}, 2, {})
    assert "job.yaml:2" in health_of(workspace).concerns[0].reason


def test_backfill_and_dry_run(workspace, inbox, declare, ingest):
    declare(since="2024-01-01")
    for level, name in enumerate(("S2_20190108T101500.tif", "2020/03/04/a.tif", "2024-05-06 a.tif")):
        write_scene(inbox / name, 100 + level)
    before = contents(workspace.root)
    assert ingest("--dry-run") == {"2024-05-06 a.tif": "ready"}
    assert contents(workspace.root) == before
    assert ingest("--since", "2019-06-01", "--until", "2020-03-04") == {"2020/03/04/a.tif": "done"}
    assert [listing.name for listing in listings(workspace)] == ["mean-in-2020-03-04-a"]


def test_a_dry_run_foretells_the_pass(workspace, inbox, ingest):
    whole = write_scene(inbox / "good.tif").read_bytes()
    (inbox / "half.tif").write_bytes(whole[: len(whole) // 2])
    (inbox / "corrupt.tif").write_bytes(bytes(range(256)) * 8)
    before, unfit = contents(workspace.root), {"half.tif": "waiting", "corrupt.tif": "failed"}
    assert (ingest("--dry-run"), contents(workspace.root)) == (unfit | {"good.tif": "ready"}, before)
    assert ingest() == unfit | {"good.tif": "done"}


def test_a_panchromatic_companion_is_passed_over(workspace, inbox, declare, ingest):
    declare(JOB | {"scene": {}}, patterns="*.IMD")
    write_worldview(inbox / "MUL", counts(4), name="M")
    write_worldview(inbox / "PAN", counts(1), name="P")
    assert ingest("--dry-run") == {"MUL/M.IMD": "ready", "PAN/P.IMD": "skipped"}
    assert (ingest(), ingest.last.code) == ({"MUL/M.IMD": "done", "PAN/P.IMD": "skipped"}, 0)
    assert (ingest(), health_of(workspace).concerns) == ({}, [])


def test_one_tide_for_several_days_is_warned_of(workspace, inbox, declare, ingest, cli, caplog, monkeypatch):
    class Tidal(toy_kind.ToySpec):
        tide_m: float = 0

    def make_product(spec, run, made=toy_kind.make_product):
        return replace(made(spec, run), time=run.load(spec.scene).attrs["time"])

    monkeypatch.setitem(kinds.MODELS, "toy", lambda: Tidal)
    monkeypatch.setattr(toy_kind, "make_product", make_product)
    warned = []
    for level, (name, tide) in enumerate(
        (("20200101T0100", 1.5), ("20200101T0110", 1.5), ("20200106", 1.5), ("20200111", 0))
    ):
        declare(JOB | {"tide_m": tide})
        write_scene(inbox / f"reef_{name}.tif", 100 + level)
        ingest()
        warned.append("One fixed tide" in cli("status", "-w", workspace.root).out)
    assert (warned, caplog.text.count("of 2 different days, by mean")) == ([False, False, True, False], 1)


def test_a_search_is_watched_as_a_folder_is(tmp_path, workspace, ingest):
    archive, reflectance, items = tmp_path / "archive", simulate_reef(120).reflectance, []
    archive.mkdir()
    (workspace.root / "job.yaml").write_text(yaml.safe_dump({"kind": "toy", "name": "mean"}))
    spec = {"kind": "ingest", "name": "in", "area": archives.area_of((120, 120)), "jobs": [{"spec": "../job.yaml"}]}
    for day in ("2020-03-10", "2020-03-15"):
        items.append(archives.write_tile(archive, f"tile-{day}", f"{day}T02:30:00Z", reflectance))
        search = {"stac": str(archives.write_catalogue(archive, items))}
        (workspace.flows / "in.yaml").write_text(yaml.safe_dump(spec | {"search": search}))
        assert (list(ingest().values()), ingest()) == (["done"], {})
    acquired = sorted(entry.metadata["time"] for entry in input_entries(workspace).values())
    assert (acquired, len(listings(workspace))) == (["2020-03-10T02:30:00Z", "2020-03-15T02:30:00Z"], 2)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"search": {"stac": "a.json"}, "area": [1, 2, 2, 3]}, "either `source` or `search`"),
        ({"area": [1, 2, 2, 3]}, "go together"),
        ({"patterns": None}, "needs `patterns`"),
    ],
)
def test_a_spec_has_one_kind_of_source(declare, ingest, fields, message):
    declare(**fields)
    assert (ingest(), ingest.last.code, message in ingest.last.err) == ({}, 2, True)


def test_a_chain_stops_at_a_rejection(workspace, inbox, declare, ingest):
    second = {
        "kind": "toy",
        "name": "next",
        "scene": {"variable": "reflectance", "units": "dn", "scale": 2, "wavelengths_nm": [400]},
    }
    (workspace.root / "next.yaml").write_text(yaml.safe_dump(second))
    declare(jobs=[{"spec": "../job.yaml"}, {"spec": "../next.yaml", "takes": "previous"}])
    write_scene(inbox / "a.tif")
    write_scene(inbox / "b.tif", 2000)
    assert ingest() == {"a.tif": "done", "b.tif": "rejected"}
    made = {listing.name: listing for listing in listings(workspace)}
    assert sorted(made) == ["mean-in-a", "mean-in-b", "next-in-a"]
    assert (made["next-in-a"].made_from, made["next-in-a"].metrics["brightness"]) == ([made["mean-in-a"].key], 129.5)


class Guarded(MemoryFileSystem):
    """A remote store that quotes a wrong password back, as some do."""

    protocol = "guarded"

    def __init__(self, password):
        super().__init__()
        if password != "right-password":
            raise PermissionError(f"{password} is wrong")

    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix("guarded://"))


def test_a_url_is_fetched_and_its_credentials_are_kept_out(tmp_path, workspace, declare, ingest, monkeypatch):
    fsspec.register_implementation("guarded", Guarded, clobber=True)
    Guarded("right-password").put_file(write_scene(tmp_path / "a.tif"), "/deliveries/2020/a.tif")
    declare(source="guarded://deliveries", storage_options={"password": "${PASSWORD}"})
    assert (ingest(), "PASSWORD is not set" in ingest.last.err) == ({}, True)
    monkeypatch.setenv("PASSWORD", "wrong-password")
    assert (ingest(), ingest.last.code, "*** is wrong" in ingest.last.err) == ({}, 1, True)
    stored = contents(workspace.root)
    monkeypatch.setenv("PASSWORD", "right-password")
    assert (ingest(), ingest()) == ({"2020/a.tif": "done"}, {})
    assert not [
        file for file, (text, _) in [*stored.items(), *contents(workspace.root).items()] if b"-password" in text
    ]


def test_a_source_is_late_when_arrivals_or_passes_stop(workspace, inbox, declare, ingest):
    declare(expect_every_hours=48, schedule={"cron": "0 6 * * *", "timezone": "Australia/Brisbane"})
    write_scene(inbox / "a.tif")
    ingest()
    after = [health_of(workspace, datetime.now(UTC) + timedelta(hours=hours)).concerns for hours in (0, 25, 49)]
    assert [[concern.reason[:7] for concern in found] for found in after] == [[], ["No pass"], ["Nothing", "No pass"]]


def test_a_matchup_is_refreshed_after_the_named_fit_that_it_borrows(workspace, declare):
    declare(patterns="*.csv", jobs=[], observations={"catalog": "arriving"})
    matchup = {"kind": "matchup", "sensor": {"path": "s.csv"}, "reference": {"path": "r.csv"}}
    matchup["bands"] = [{"name": "nir", "sensor": "rho_865", "reference": "rho_865"}]
    fits = {
        "borrows": {"catalog": "site"},
        "fits": {"name": "site", "observations": {"catalog": "arriving"}},
        "unrelated": {"catalog": "elsewhere"},
    }
    for name, brdf in fits.items():
        (workspace.flows / f"{name}.yaml").write_text(yaml.safe_dump(matchup | {"name": name, "brdf": brdf}))
    users = Gathering(load_ingest(workspace.flows / "in.yaml"), workspace).users()
    assert [file.spec.name for file in users] == ["fits", "borrows"]


def test_a_pass_reads_an_earlier_table_once_however_many_it_adds(workspace, inbox, declare, ingest, monkeypatch):
    def deliver(name, day, value=0.5):
        (inbox / name).write_text(f"time,sza,saa,vza,vaa,rho_865\n2020-01-0{day}T10:00,30,120,10,100,{value}\n")

    declare(patterns="*", jobs=[], observations={"catalog": "arriving"})
    deliver("1.csv", 1)
    ingest()
    read, views = [], Gathering._views
    monkeypatch.setattr(Gathering, "_views", lambda self, path: read.append(path.name) or views(self, path))
    deliver("2.csv", 2), deliver("3.csv", 3), deliver("3-v2.csv", 3, 0.6), deliver("4.table", 4)
    assert ingest() == {"2.csv": "done", "3.csv": "done", "3-v2.csv": "failed", "4.table": "failed"}
    assert [read.count(name) for name in ("1.csv", "2.csv", "3.csv")] == [1, 1, 1]
    deliver("1.csv", 1, 0.7)
    assert ingest() == {"1.csv": "done"}
    gathered = intake.open_catalog(str(workspace.catalog / "observations.yaml"))["arriving"].read()
    assert gathered["reflectance"].values.ravel().tolist() == [0.7, 0.5, 0.5]


def test_new_observations_refresh_their_matchup(workspace, inbox, declare, ingest):
    path = matchup_demo.prepare(workspace.root)[-1]
    spec = yaml.safe_load(path.read_text())
    header, *rows = input_entries(workspace)[spec["sensor"]["catalog"]].path.read_text().splitlines(keepends=True)
    path.write_text(yaml.safe_dump(spec | {"sensor": {"catalog": "arriving"}}))
    declare(patterns="*.csv", jobs=[], observations={"catalog": "arriving"})
    couples = []
    for name, part in (("early.csv", rows[::8]), ("late.csv", rows[1::8])):
        (inbox / name).write_text("".join([header, *part]))
        assert ingest().keys() == {name, spec["name"]}
        couples.append([listing for listing in listings(workspace) if listing.kind == "matchup"][-1].metrics["couples"])
    assert 0 < couples[0] < couples[1]
    (inbox / "wrong.csv").write_text("a,b\n1,2\n")
    corrected = pd.read_csv(inbox / "late.csv")
    corrected.assign(rho_865=corrected["rho_865"] * 1.01).to_csv(inbox / "late-v2.csv", index=False)
    assert ingest() == {"wrong.csv": "failed", "late-v2.csv": "failed"}
    assert "views of" in ingest.last.out
    assert sorted(file.name for file in (workspace.root / "inputs" / "arriving").iterdir()) == ["early.csv", "late.csv"]

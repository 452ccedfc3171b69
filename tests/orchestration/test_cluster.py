"""A real `dask scheduler`, two worker processes and a local S3 server, on simulated inputs."""

import json
import os
import shutil
import signal
from concurrent.futures import ThreadPoolExecutor

import intake
import pystac
import pytest
import xarray as xr
import yaml
from botocore.exceptions import ClientError
from distributed import Client, WorkerPlugin
from s3fs.errors import translate_boto_error

import shallowrs
from shallowrs.catalog.products import listings
from shallowrs.demo import calibration, matchup
from shallowrs.orchestration import cluster
from shallowrs.orchestration.server import free_port
from shallowrs.simulation.dates import simulate_dates
from shallowrs.store import leases, versions
from shallowrs.store.files import locked
from shallowrs.store.places import files_in, place
from shallowrs.store.workspace import Workspace
from tests.archives import area_of, write_catalogue, write_tile
from tests.orchestration.conftest import JOB
from tests.readers import deliveries
from tests.reefs import SCENE, write_reef
from tests.servers import dask_cluster, s3_bucket
from tests.toy import write_scene, write_spec

pytestmark = pytest.mark.usefixtures("undrawn")


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with s3_bucket(tmp_path_factory.mktemp("cache")) as system:
        yield system


@pytest.fixture(scope="module")
def dask(s3, tmp_path_factory):
    with dask_cluster(tmp_path_factory.mktemp("workers")) as (address, workers):
        yield address, workers


def assert_same_product(first, second):
    assert (first.version, first.status, second.status) == (second.version, "published", "published")
    xr.testing.assert_equal(xr.open_zarr(str(first.product)), xr.open_zarr(str(second.product)))
    assert first.metrics == second.metrics


def tasks_done(address):
    with Client(address, set_as_default=False) as client:
        return list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_a_workspace_on_s3_does_all_that_one_on_disk_does(s3, tmp_path, toy, cli, monkeypatch):
    monkeypatch.setenv("SHALLOWRS_WORKSPACE", "s3://reefs/plain")
    monkeypatch.setattr("shallowrs.export.stac.JOB_KINDS", ("toy",))
    first, second, bad = (shallowrs.run(write_spec(tmp_path, level=level)) for level in (100, 200, 2000))
    assert (
        str(bad.product).startswith("s3://reefs/plain/rejected/"),
        shallowrs.run(write_spec(tmp_path, level=200)).status,
    ) == (True, "unchanged")
    assert intake.open_catalog("s3://reefs/plain/catalog/products.yaml")["reef"].read()["depth"].values[0, 0] == 200
    child = {"kind": "toy", "name": "child", "scene": {"catalog": "reef", "variable": "reflectance", "units": "dn"}}
    assert shallowrs.run(child).metrics["brightness"] == second.metrics["brightness"]
    for command in ("verify", "catalog rebuild", "catalog show reef", "withdraw reef", "prune --older-than 0", "stac"):
        assert (done := cli(*command.split())).code == 0, done.err
    assert (
        cli("export", "reef", "-f", "cog", "-o", tmp_path / "out").code
        == cli("dashboard", "-o", tmp_path / "site").code
        == 0
    )
    assert (s3.find("reefs/plain/rejected"), s3.find("reefs/plain/.shallowrs/staging")) == ([], [])
    item = pystac.Item.from_dict(json.loads(s3.cat("reefs/plain/stac/toy/reef/item.json")))
    assert s3.cat(f"reefs/plain/stac/toy/reef/{item.assets['depth'].href[2:]}").startswith(b"II*")
    assert item.assets["data"].href == str(first.product)
    assert not [name for name in s3.find("reefs/plain") if b"test-secret" in s3.cat(name)]


def test_a_version_cut_off_while_it_is_copied_into_place_is_not_seen(s3, tmp_path, toy, cli, monkeypatch):
    workspace = Workspace.find("s3://reefs/cut")

    def then_a_missing_object(folder):
        return files_in(folder) | {"gone": 0}

    with monkeypatch.context() as patch, pytest.raises(FileNotFoundError):
        patch.setattr(versions, "files_in", then_a_missing_object)
        shallowrs.run(write_spec(tmp_path), "s3://reefs/cut")
    assert (bool(s3.find("reefs/cut/products")), listings(workspace)) == (True, [])
    assert len(json.loads(cli("prune", "-w", "s3://reefs/cut", "--json", "--dry-run").out)) == 1
    assert shallowrs.run(tmp_path / "reef.yaml", "s3://reefs/cut").status == "published"
    assert cli("verify", "-w", "s3://reefs/cut").out.startswith("1 of 1")


def test_an_empty_prefix_is_an_empty_inbox_but_a_missing_bucket_is_none(s3, declare, ingest, toy):
    s3.pipe("reefs/a-file", b"1")
    for source, code in (("s3://reefs/nothing/yet", 0), ("s3://no-bucket/inbox", 2), ("s3://reefs/a-file", 2)):
        declare(source=source)
        assert (ingest(), ingest.last.code) == ({}, code)


def test_brackets_in_keys_are_no_patterns(s3, tmp_path, toy, cli):
    home, source = "s3://reefs/survey [1]", "s3://reefs/in [1]"
    s3.put_file(str(write_scene(tmp_path / "a.tif")), "reefs/in [1]/reef [a]*.tif")
    s3.put_file(str(write_scene(tmp_path / "a.tif", 2000)), "reefs/in 1/reef a.tif")  # which the patterns would match
    ingest = {"kind": "ingest", "name": "in", "source": source, "patterns": "*.tif", "settle_seconds": 0}
    s3.pipe_file(
        "reefs/survey [1]/flows/in.yaml", yaml.safe_dump(ingest | {"jobs": [{"spec": "jobs/j.yaml"}]}).encode()
    )
    s3.pipe_file("reefs/survey [1]/flows/jobs/j.yaml", yaml.safe_dump(JOB).encode())
    Workspace.find(home).create()
    assert [cli("ingest", "-w", home).out for _ in range(2)][1] == "Nothing new.\n"
    assert [listing.metrics["brightness"] for listing in listings(Workspace.find(home))] == [129.5]
    assert cli("export", "mean-in-reef-a", "-f", "xyz", "-o", tmp_path, "-w", home).code == 0
    assert (cli("status", "-w", home).code, s3.find("reefs/survey [1]/.shallowrs/staging")) == (0, [])


@pytest.mark.parametrize("pattern", ["*.IMD", "MTD_MSIL1C.xml"])
def test_a_delivery_of_many_files_is_fetched_whole(s3, tmp_path, workspace, declare, ingest, toy, pattern):
    folder = tmp_path / "delivered"
    deliveries.write_worldview(folder / "order [7]", deliveries.counts(4), tiles=2)
    deliveries.write_safe(folder / "a.SAFE", {(band, 10): deliveries.counts(1) for band in ("B02", "B03")})
    for name in files_in(folder):
        s3.put_file(str(folder / name), f"reefs/many/{name}")
    (local,) = folder.rglob(pattern)
    name = local.relative_to(folder).as_posix()
    expected = shallowrs.run(JOB | {"scene": {"path": local}}, tmp_path / "local")
    assert (
        shallowrs.run(JOB | {"scene": {"path": f"s3://reefs/many/{name}"}}, tmp_path / "s3").version == expected.version
    )
    declare(JOB | {"scene": {}}, source="s3://reefs/many", patterns=pattern)
    assert (ingest(), listings(workspace)[0].metrics) == ({name: "done"}, expected.metrics)


def test_a_lease_has_one_holder_and_outlives_none(s3, monkeypatch):
    lock, counter = place("s3://reefs/locks/a.lock"), place("s3://reefs/counter")
    counter.write_text("0")

    def count(_):
        with locked(lock):
            counter.write_text(str(int(counter.read_text()) + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(8)))
    assert counter.read_text() == "8"
    assert leases._take(lock)  # and never renewed or released, as after a kill
    with locked(lock, patience_s=0) as free:
        assert not free
    monkeypatch.setattr(leases, "EXPIRY_S", 0.01)
    with locked(lock) as free:
        assert free


def test_a_holder_that_stalled_until_another_took_its_lease_is_told(s3, monkeypatch):
    lock = place("s3://reefs/locks/stalled.lock")
    monkeypatch.setattr(leases, "EXPIRY_S", 0)
    with pytest.raises(leases.LapsedError), locked(lock):
        assert leases._take(lock)


@pytest.mark.parametrize(("status", "code"), [(409, "ConditionalRequestConflict"), (412, "PreconditionFailed")])
def test_a_lost_race_for_a_lease_is_no_error_however_it_is_worded(s3, monkeypatch, status, code):
    lock, answer = place("s3://reefs/locks/raced.lock"), {"Error": {"Code": code}}

    def refuse(*arguments, **options):
        raise translate_boto_error(ClientError(answer | {"ResponseMetadata": {"HTTPStatusCode": status}}, "PutObject"))

    monkeypatch.setattr(lock.fs, "pipe_file", refuse)
    with locked(lock, patience_s=0) as free:
        assert not free


def test_a_folder_that_appears_while_it_is_listed_is_not_taken_for_a_file(s3, monkeypatch):
    folder = place("s3://reefs/appearing")
    listing = folder.fs._lsdir

    async def then_a_first_file(*arguments, **options):
        found = await listing(*arguments, **options)
        await folder.fs._pipe_file("reefs/appearing/1", b"held")
        return found

    with monkeypatch.context() as patch:
        patch.setattr(folder.fs, "_lsdir", then_a_first_file)
        assert files_in(folder) == {}
    assert files_in(folder) == {"1": 4}


def test_mistakes_are_named(s3, tmp_path, workspace, toy, cli, monkeypatch):
    for url, message in (
        ("s3://reefs/none.tif", "does not exist"),
        ("s3://key:hunter2@reefs/a.tif", "holds credentials"),
    ):
        with pytest.raises(shallowrs.InputError, match=message) as raised:
            shallowrs.run({"kind": "toy", "name": "a", "scene": {"path": url}}, workspace.root)
        assert "hunter2" not in str(raised.value)
    assert "s3://no-bucket/w cannot be reached" in cli("run", write_spec(tmp_path), "-w", "s3://no-bucket/w").err
    monkeypatch.setattr(cluster, "_PATIENCE_S", 0.2)
    failed = cli("run", tmp_path / "reef.yaml", "-w", workspace.root, "--scheduler", f"tcp://127.0.0.1:{free_port()}")
    assert (failed.code, "No Dask scheduler answers" in failed.err) == (1, True)


@pytest.mark.parametrize("kind", [matchup, calibration], ids=["fronts", "cube"])
def test_workers_make_what_threads_make(dask, tmp_path, kind):
    spec = kind.prepare(tmp_path / "threads")[0]
    twin = shutil.copytree(tmp_path / "threads", tmp_path / "workers") / spec.relative_to(tmp_path / "threads")
    before = sum(tasks_done(dask[0]))
    assert_same_product(shallowrs.run(spec), shallowrs.run(twin, scheduler=dask[0]))
    assert sum(tasks_done(dask[0])) > before


def test_acquisitions_spread_over_the_workers(s3, dask, tmp_path, cli):
    for name, seed in (("a", 0), ("b", 1), ("c", 1)):
        s3.put_file(str(write_reef(tmp_path / "reef.tif", seed)), f"reefs/inbox/{name}.tif")
    ingest = {"kind": "ingest", "name": "in", "source": "s3://reefs/inbox", "patterns": "*.tif", "settle_seconds": 0}
    s3.pipe(
        "reefs/fleet/flows/in.yaml",
        yaml.safe_dump(ingest | {"jobs": [{"spec": "depth.yaml"}], "scheduler": dask[0]}).encode(),
    )
    s3.pipe(
        "reefs/fleet/flows/depth.yaml", yaml.safe_dump({"kind": "bathymetry", "name": "depth", "scene": SCENE}).encode()
    )
    Workspace.find("s3://reefs/fleet").create()
    before = tasks_done(dask[0])
    done = cli("ingest", "-w", "s3://reefs/fleet", "--json")
    assert [item["state"] for item in json.loads(done.out)] == ["done", "done", "duplicate"], done
    assert [after - earlier for after, earlier in zip(tasks_done(dask[0]), before, strict=True)] == [1, 1]
    assert sorted(intake.open_catalog("s3://reefs/fleet/catalog/products.yaml")) == ["depth-in-a", "depth-in-b"]
    assert cli("status", "-w", "s3://reefs/fleet").code == 0


def test_a_composites_scenes_run_side_by_side(s3, dask, tmp_path, monkeypatch):
    """From a search, into a workspace on S3. No scene's job may be computed in this process."""
    monkeypatch.setattr("shallowrs.pipelines.bathymetry.pipeline.make_product", None)
    dates = simulate_dates(2, 120, seed=2)
    items = [write_tile(tmp_path, date.time[:10], date.time, date.reef.reflectance) for date in dates]
    search = {"stac": str(write_catalogue(tmp_path, items))}
    spec = {"kind": "composite", "name": "reef", "area": area_of((120, 120)), "search": search}
    result = shallowrs.run(spec, "s3://reefs/fused", scheduler=dask[0])
    assert (result.status, result.metrics["scenes_used"]) == ("published", 2)


def killer(mark):
    """Once depths are being stored, the first worker to finish a task dies before it can say so."""

    class Killer(WorkerPlugin):
        def transition(self, key, start, finish, **details):
            if (start, finish) == ("executing", "memory") and not mark.exists():
                staged = files_in(place("s3://reefs/spread/.shallowrs/staging"))
                if any("/depth/c/" in name for name in staged):
                    mark.touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)

    return Killer()


def test_a_worker_killed_midway_changes_nothing(s3, dask, tmp_path, workspace):
    """Last, as it leaves one worker."""
    address, workers = dask
    s3.put_file(str(write_reef(tmp_path / "reef.tif")), "reefs/scenes/reef.tif")
    spec = {"kind": "bathymetry", "name": "reef", "scene": SCENE | {"path": str(tmp_path / "reef.tif")}}
    alone = shallowrs.run(spec, workspace.root)
    spec |= {"scene": SCENE | {"path": "s3://reefs/scenes/reef.tif"}, "scheduler": address}
    with Client(address, set_as_default=False) as client:
        client.register_plugin(killer(tmp_path / "killed"))
    assert_same_product(alone, shallowrs.run(spec, "s3://reefs/spread"))
    assert {worker.poll() for worker in workers} == {-signal.SIGKILL, None}

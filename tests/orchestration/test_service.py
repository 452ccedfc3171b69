"""`shallowrs serve`, end to end, on simulated reefs."""

import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import urlsplit

import httpx
import intake
import psutil
import pytest
import yaml
from prefect.client.base import PrefectHttpxSyncClient

from shallowrs.catalog.products import listings
from shallowrs.catalog.upkeep import verify
from shallowrs.orchestration.login import known_login, login_file
from shallowrs.pipelines.plan import make_plan
from shallowrs.specs.file import load_job
from shallowrs.store.files import is_locked, locked
from shallowrs.store.ledger import Ledger
from tests.patience import eventually
from tests.reefs import SCENE, write_reef, write_reef_job
from tests.webhook import webhook


@contextmanager
def serving(workspace):
    command = [sys.executable, "-m", "shallowrs", "serve", "-w", workspace.root, "--port", "0", "--prefect-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        try:
            said = {}
            while "Dashboard" not in said:
                line = process.stdout.readline()
                assert line, said
                said.update([line.strip().partition(": ")[::2]])
            yield process, said["Dashboard"], said["Prefect"]
        finally:
            process.kill()


def is_closed(url):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", urlsplit(url).port)) != 0


def of_the_good_scene(workspace, prefect, what):
    query = {"flow_runs": {"name": {"any_": ["depth-reefs-good"]}}}
    login = tuple(known_login(workspace).split(":"))
    with PrefectHttpxSyncClient(auth=login, timeout=120, trust_env=False) as client:  # it waits for a busy database
        return client.post(f"{prefect}/api/{what}/filter", json=query).json()


@pytest.fixture
def hook(monkeypatch):
    with webhook() as listener:
        monkeypatch.setenv("SHALLOWRS_WEBHOOK", listener.url)
        monkeypatch.setenv("SHALLOWRS_HEARTBEAT", listener.url)
        yield listener


def test_a_kill_midway_loses_and_doubles_nothing(tmp_path, workspace, browser, hook, cli):
    inbox, ledger = tmp_path / "inbox", Ledger(workspace, "reefs")
    inbox.mkdir()
    write_reef_job(workspace.root / "depth.yaml", tmp_path / "good.tif")
    ingest = {"kind": "ingest", "name": "reefs", "source": str(inbox), "patterns": ["*.tif"], "settle_seconds": 0}
    ingest |= {"schedule": {"every_minutes": 0.5}, "jobs": [{"spec": "../depth.yaml"}]}
    (workspace.flows / "reefs.yaml").write_text(yaml.safe_dump(ingest))
    whole = write_reef(tmp_path / "half.tif", seed=1).read_bytes()

    def states():
        return {path: delivery.standing[0] for path, delivery in ledger.deliveries().items()}

    # The first job waits for this lock, so the kill finds it under way however fast the machine is.
    job = load_job({"kind": "bathymetry", "name": "depth-reefs-good", "scene": SCENE | {"path": tmp_path / "good.tif"}})
    held_up = locked(workspace.lock_file(f"depth-reefs-good@{make_plan(job, workspace).version}"))
    pass_under_way = workspace.lock_file("ingest@reefs")
    with held_up, serving(workspace) as (service, _, prefect):
        (inbox / "half.tif").write_bytes(whole[: len(whole) // 2])
        (inbox / "corrupt.tif").write_bytes(bytes(range(256)) * 40)
        shutil.copy(shutil.copy(tmp_path / "good.tif", inbox), inbox / "good-again.tif")
        eventually(
            lambda: "COMPLETED" in [task["state_type"] for task in of_the_good_scene(workspace, prefect, "task_runs")]
        )
        service.kill()
        eventually(lambda: is_closed(prefect) and not is_locked(pass_under_way))
    assert states()["good.tif"] in ("running", "waiting")
    assert listings(workspace) == []
    status = cli("status", "-w", workspace.root)
    assert (status.code, "The service is down. It was killed" in status.out) == (1, True)
    logs = {log: log.read_bytes() for log in (workspace.state / "runner.log", workspace.state / "prefect/server.log")}

    with serving(workspace) as (service, dashboard, prefect):
        eventually(lambda: states().get("good-again.tif"))
        with locked(pass_under_way):
            assert states()["half.tif"] == "waiting"
            (inbox / "half.tif").write_bytes(whole)  # only the schedule can bring the pass that finds this
        eventually(lambda: states()["half.tif"] == "done")
        assert states() == {
            "good.tif": "done",
            "good-again.tif": "duplicate",
            "half.tif": "done",
            "corrupt.tif": "failed",
        }
        assert [(listing.name, listing.status) for listing in listings(workspace)] == [
            ("depth-reefs-good", "published"),
            ("depth-reefs-half", "published"),
        ]
        assert sorted(intake.open_catalog(str(workspace.catalog / "products.yaml"))) == [
            "depth-reefs-good",
            "depth-reefs-half",
        ]
        assert not any(damage for _, damage in verify(workspace, []))

        page = browser.new_page()
        page.goto(dashboard)
        assert page.locator("#attention strong").all_inner_texts() == ["reefs/corrupt.tif"]
        assert ledger.deliveries()["corrupt.tif"].reason in page.inner_text("#attention")
        assert "The same content as good.tif." in page.inner_text("#sources")
        assert sorted(page.locator(".card strong").all_inner_texts()) == ["depth-reefs-good", "depth-reefs-half"]
        page.click(".card:has-text('depth-reefs-good')")
        link = page.get_attribute("header a:text('Prefect run')", "href")
        runs = of_the_good_scene(workspace, prefect, "flow_runs")
        by_link = {f"{prefect}/runs/flow-run/{run['id']}": run["state_type"] for run in runs}
        assert by_link.pop(link) == "COMPLETED"
        assert set() < set(by_link.values()) <= {"CRASHED", "CANCELLED"}

        for log, before in logs.items():
            assert (log.read_bytes().startswith(before), log.read_bytes().count(b"--- Started")) == (True, 2)

        # Prefect's UI asks for the password, which only the owner can read and which `run` finds by itself.
        assert [path.stat().st_mode & 0o077 for path in (login_file(workspace), workspace.state / "prefect")] == [0, 0]
        assert httpx.post(f"{prefect}/api/flow_runs/filter", trust_env=False, timeout=120).status_code == 401
        page.set_default_timeout(200_000)
        page.route(lambda url: urlsplit(url).hostname != "127.0.0.1", lambda route: route.abort())
        page.goto(prefect)
        page.fill("input[type=password]", cli("login", "-w", workspace.root).out.strip())
        page.press("input[type=password]", "Enter")
        page.wait_for_url(lambda url: "login" not in url)
        page.goto(link)
        page.get_by_text("depth-reefs-good").first.wait_for()
        page.close()
        spec = write_reef_job(tmp_path / "again.yaml", tmp_path / "good.tif")
        spec.write_text(yaml.safe_dump(yaml.safe_load(spec.read_text()) | {"name": "depth-reefs-good"}))
        assert cli("run", spec, "-w", workspace.root).code == 0
        assert len(of_the_good_scene(workspace, prefect, "flow_runs")) == len(runs) + 1

        service.send_signal(signal.SIGTERM)
        said, _ = service.communicate(timeout=120)
        assert (service.returncode, said, is_closed(prefect), is_closed(dashboard)) == (0, "Stopped.\n", True, True)
    assert [event for event, name in hook.events() if name == "shallowrs serve"] == ["failed", "recovered", "failed"]
    assert [event for event in hook.events() if event[1] != "shallowrs serve"] == [("failed", "reefs/corrupt.tif")]
    assert hook.beats


def test_the_death_of_prefects_server_is_told(workspace, hook, cli):
    command = [sys.executable, "-m", "shallowrs", "serve", "-w", workspace.root, "--port", "0", "--prefect-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as service:
        try:
            (tether,) = eventually(psutil.Process(service.pid).children)
            eventually(tether.children)[0].kill()
            assert service.wait(120) == 1
        finally:
            service.kill()
    assert hook.events() == [("failed", "shallowrs serve")]
    assert "server.log" in hook.told[0]["reason"]
    assert hook.told[0]["reason"] in cli("status", "-w", workspace.root).out

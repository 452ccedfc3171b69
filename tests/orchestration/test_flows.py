"""Against a real Prefect server."""

import asyncio
import json
import os
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import httpx
import pytest
import yaml
from prefect.client.base import PrefectHttpxSyncClient
from prefect.settings import PREFECT_API_AUTH_STRING, temporary_settings

import shallowrs
from shallowrs.catalog.products import listings
from shallowrs.demo.workspace import init_workspace
from shallowrs.orchestration import deployments, flows
from shallowrs.orchestration.server import connected, free_port, own_server
from shallowrs.pipelines import steps
from tests.patience import eventually
from tests.reefs import write_reef_job
from tests.toy import write_spec

LOGIN, PAGE = "ana:s3cr3t", 20


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_SERVER_API_DEFAULT_LIMIT", str(PAGE))
        with own_server(tmp_path_factory.mktemp("server"), free_port(), scheduling=False, login=LOGIN) as (url, _):
            patch.undo()
            yield url


@pytest.fixture
def find(server, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", server)
    monkeypatch.setitem(flows.FLOWS, "toy", flows.bathymetry)
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", LOGIN)
    with (
        temporary_settings({PREFECT_API_AUTH_STRING: LOGIN}),  # this process has read its environment already
        # While SQLite is busy the server answers 503, which Prefect's own client takes as a request to try again.
        PrefectHttpxSyncClient(base_url=server, auth=tuple(LOGIN.split(":")), timeout=60, trust_env=False) as client,
    ):

        def find(what, **query):
            return client.post(f"/{what}/filter", json=query).json()

        find.client = client
        yield find


def named(name):
    return {"name": {"any_": [name]}}


@pytest.mark.usefixtures("undrawn")
def test_lizard_has_a_task_for_each_step_and_its_gates_as_an_artifact(data, workspace, find):
    result = shallowrs.run(data.parent / "specs" / "lizard.yaml", workspace.root)
    (run,) = find("flow_runs", flow_runs=named("lizard"), flows=named("bathymetry"))
    assert (result.status, run["state_name"], listings(workspace)[0].flow_run) == ("published", "Published", run["id"])
    wanted = {"Find the inputs", "Check the gates", "Write the report", "Publish"}
    eventually(lambda: wanted < {task["name"] for task in find("task_runs", flow_runs=named("lizard"))})
    (artifact,) = find("artifacts", flow_runs=named("lizard"))
    assert [row["gate"] for row in json.loads(artifact["data"])] == [gate.name for gate in result.gates]


def test_rejections_and_errors_show_with_their_reasons(tmp_path, workspace, find, toy, cli):
    assert cli("run", write_spec(tmp_path, "cloudy", 2000), "-w", workspace.root).code == 3
    spec = write_spec(tmp_path, "corrupt")
    (tmp_path / "corrupt.tif").write_text("not an image")
    failed = cli("run", spec, "-w", workspace.root)
    assert (failed.code, "Traceback" in failed.err) == (2, False)
    for name, state, reason in (("cloudy", "Rejected", "less cloud"), ("corrupt", "Failed", "corrupt.tif")):
        (run,) = find("flow_runs", flow_runs=named(name))
        assert (run["state_name"], reason in run["state"]["message"]) == (state, True)


def test_prefect_retries_only_passing_faults(tmp_path, workspace, find, toy, monkeypatch):
    monkeypatch.setattr(steps, "RETRY_DELAYS_S", (0.01, 0.01))
    toy.faults[:] = [ConnectionResetError(), ValueError("a bug"), ValueError("never reached")]
    with pytest.raises(ValueError, match="a bug"):
        shallowrs.run(write_spec(tmp_path, "flaky"), workspace.root)
    query = {"flow_runs": named("flaky"), "task_runs": named("Average the bands")}
    eventually(
        lambda: [(task["run_count"], task["state_name"]) for task in find("task_runs", **query)] == [(2, "Failed")]
    )


def test_a_server_that_is_down_is_said_to_be(tmp_path, workspace, toy, cli, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://ana:hunter2@127.0.0.1:{free_port()}/api")
    failed = cli("run", write_spec(tmp_path), "-w", workspace.root)
    assert (failed.code, "does not answer" in failed.err, "hunter2" in failed.err) == (1, True, False)
    assert cli("run", tmp_path / "reef.yaml", "-w", workspace.root, "--no-prefect").code == 0


def test_the_server_lets_no_stranger_in(tmp_path, workspace, server, toy, cli, monkeypatch):
    with httpx.Client(base_url=server, timeout=60, trust_env=False) as client:
        assert client.post("/flows/", json={"name": "a"}).status_code == 401
        assert client.post("/flows/", json={"name": "a"}, auth=("ana", "guess")).status_code == 401
        asking = {"Origin": "http://elsewhere.example", "Access-Control-Request-Method": "POST"}
        assert "access-control-allow-origin" not in client.options("/flows/", headers=asking).headers
    monkeypatch.setenv("PREFECT_API_URL", server)
    assert "refuses our login" in cli("run", write_spec(tmp_path), "-w", workspace.root).err


def test_catching_up_clears_late_runs_beyond_the_first_page(server, find):
    post, count = find.client.post, 2 * PAGE + 5
    deployment = {"name": "late", "flow_id": post("/flows/", json={"name": "late"}).json()["id"]}
    id_ = post("/deployments/", json=deployment | {"schedules": [{"schedule": {"interval": 900}}]}).json()["id"]
    missed = {"start_time": (datetime.now(UTC) - timedelta(days=7)).isoformat(), "min_runs": count, "max_runs": count}
    post(f"/deployments/{id_}/schedule", json=missed).raise_for_status()

    def due():
        return post("/flow_runs/count", json={"deployments": named("late")}).json()

    assert due() == count
    with connected(server, LOGIN):
        asyncio.run(deployments._catch_up([id_], [id_]))
    assert due() == 1


def test_prefect_yaml_runs_on_a_process_worker(tmp_path, find):
    workspace = init_workspace(tmp_path / "pooled")
    write_reef_job(workspace.flows / "bathymetry.yaml", workspace.root / "inbox" / "july.tif")
    spec = workspace.flows / "ingest.yaml"
    spec.write_text(yaml.safe_dump(yaml.safe_load(spec.read_text()) | {"settle_seconds": 0}))
    for command in (
        "work-pool create shallowrs --type process",
        "deploy --all --prefect-file deployments/prefect.yaml",
        "deployment run ingest/inbox",
        "worker start --pool shallowrs --run-once",
    ):
        environment = os.environ | {"SHALLOWRS_WORKSPACE": str(workspace.root)}
        prefect = [sys.executable, "-m", "prefect", *command.split()]
        subprocess.run(prefect, cwd=workspace.root, env=environment, check=True, timeout=400, stdin=subprocess.DEVNULL)
    assert [(listing.name, listing.status) for listing in listings(workspace)] == [("depth-inbox-july", "published")]
    assert find("flow_runs", deployments=named("inbox"))[0]["state"]["message"] == "1 done"

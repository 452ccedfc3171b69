"""`shallowrs serve`: a Prefect server, the deployments' runner and the dashboard, up and down together."""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass

from shallowrs.dashboard.server import serving_dashboard
from shallowrs.errors import ServiceError, explain, redact
from shallowrs.orchestration.alerts.addresses import check_environment
from shallowrs.orchestration.alerts.herald import Herald
from shallowrs.orchestration.login import known_login, login_to_serve_with
from shallowrs.orchestration.logs import open_log
from shallowrs.orchestration.server import configured_server, connected, free_port, own_server
from shallowrs.orchestration.tether import tethered
from shallowrs.orchestration.watch import watching
from shallowrs.pipelines.steps import run_step
from shallowrs.store.files import locked, read_json
from shallowrs.store.serving import note_serving, serving_of
from shallowrs.store.workspace import Workspace

PREFECT_PORT = 4200
_PARTS = {"prefect/server.log": "Prefect's server", "runner.log": "The runner of the schedules"}  # by their logs


@dataclass(frozen=True)
class Service:
    dashboard: str
    prefect: str
    deployments: list[str]
    has_own_login: bool


def serve(
    workspace: Workspace, host: str, port: int, prefect_port: int | None, ready: Callable[[Service], None]
) -> None:
    """Serve until interrupted. If a part dies so does the whole, for systemd or the container to start again."""
    check_environment()
    with _accounted_for(workspace), ExitStack() as stack:
        deployed = workspace.local / "deployed.json"
        deployed.unlink(missing_ok=True)
        dashboard = stack.enter_context(serving_dashboard(workspace, host, port))
        parts: dict[str, subprocess.Popen[bytes]] = {}
        if api := configured_server():
            with connected(api):
                ui, login = _configured_ui_and_login(api)
            has_own_login = login is not None and login == known_login(workspace)
            note_serving(workspace, ui=ui, login_for=redact(api) if has_own_login else None)
        else:
            stack.enter_context(locked(workspace.lock_file("prefect", local=True)))
            login, has_own_login = login_to_serve_with(workspace), True
            server = own_server(workspace.local / "prefect", _port_for(prefect_port), scheduling=True, login=login)
            api, parts["prefect/server.log"] = run_step("Start a Prefect server", lambda: stack.enter_context(server))
            ui = api.removesuffix("/api")
            note_serving(workspace, api=api, ui=ui, login_for=api)
        log = stack.enter_context(open_log(workspace.local / "runner.log"))
        command = [sys.executable, "-m", "shallowrs.orchestration.deployments", str(workspace.root)]
        settings = {"PREFECT_API_URL": api} | ({"PREFECT_API_AUTH_STRING": login} if login else {})
        parts["runner.log"] = stack.enter_context(tethered(command, os.environ | settings, log))
        run_step("Register the deployments", lambda: _while_alive(workspace, parts, until=deployed.exists))
        note_serving(workspace, state="up")
        stack.enter_context(watching(workspace, api))
        ready(Service(dashboard, ui, read_json(deployed), has_own_login))
        _while_alive(workspace, parts, until=lambda: False)


@contextmanager
def _accounted_for(workspace: Workspace) -> Iterator[None]:
    """Be the workspace's one service, and tell how it ends. One that was down stays so until it is ready again."""
    herald, before = Herald(workspace), serving_of(workspace)
    with locked(workspace.lock_file("serve", local=True), patience_s=2) as ours:
        if not ours:
            raise ServiceError(f"`shallowrs serve` is already running in {workspace.root}.")
        state = before.state if before.state in ("down", "stopped") else "starting"
        note_serving(workspace, state=state, reason=before.reason, since=before.since, api=None, login_for=None)
        herald.tell()  # a service that was killed could not
        state, reason = "stopped", ""
        try:
            yield
        except Exception as error:
            state, reason = "down", explain(error)
            raise
        finally:
            with suppress(OSError):  # once the lock is free, it counts as down all the same
                note_serving(workspace, state=state, reason=reason, api=None, login_for=None)
            herald.tell()


def _while_alive(workspace: Workspace, parts: Mapping[str, subprocess.Popen[bytes]], until: Callable[[], bool]) -> None:
    while not until():
        for log, process in parts.items():
            if process.poll() is not None:
                raise ServiceError(f"{_PARTS[log]} has stopped. Its log is {workspace.local / log}.")
        time.sleep(0.25)


def _configured_ui_and_login(api: str) -> tuple[str, str | None]:
    from prefect.settings import get_current_settings

    settings = get_current_settings()
    login = settings.api.auth_string and settings.api.auth_string.get_secret_value()
    return redact(settings.ui_url or api.removesuffix("/api")).replace("***@", ""), login or None


def _port_for(asked: int | None) -> int:
    """The port asked for, once a killed service's server has let go of it; else Prefect's usual one, or any."""
    for _ in range(100 if asked else 1 if asked is None else 0):
        try:
            socket.create_server(("127.0.0.1", asked or PREFECT_PORT)).close()
        except OSError:
            time.sleep(0.25)
        else:
            return asked or PREFECT_PORT
    if asked:
        raise ServiceError(f"Port {asked} is in use. Give another with --prefect-port.")
    return free_port()

"""Finding a Prefect server, or starting one on loopback."""

from __future__ import annotations

import base64
import json
import logging
import os
import re
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from shallowrs.errors import ServiceError, redact
from shallowrs.orchestration.login import known_login, new_login
from shallowrs.orchestration.logs import open_log
from shallowrs.orchestration.tether import tethered
from shallowrs.pipelines.steps import run_step, setting
from shallowrs.store.files import locked
from shallowrs.store.serving import serving_of
from shallowrs.store.workspace import Workspace

_PATIENCE_S = 300  # a first start builds the database, which takes half a minute on two idle cores
_RECORDING_S = 60
# A server that only records a few runs needs none of these, and each competes with the records for the database.
_FOR_SCHEDULES = ("SCHEDULER", "LATE_RUNS", "FOREMAN", "TRIGGERS", "PAUSE_EXPIRATIONS", "CANCELLATION_CLEANUP")

task_run_ended: ContextVar[Callable[[str], None]] = ContextVar("task_run_ended", default=lambda task_run: None)


@contextmanager
def prefect_session(workspace: Workspace, wanted: bool | None) -> Iterator[str | None]:
    """The API that flows run against within the block, or None to run in process. See `shallowrs.run`."""
    with ExitStack() as stack:
        url, login = (None, None) if wanted is False else _running_server(workspace)
        if wanted and not url:
            url, login = run_step("Start a Prefect server", lambda: stack.enter_context(_temporary_server(workspace)))
        if url:
            stack.enter_context(connected(url, login))
        yield url


def configured_server() -> str | None:
    """Prefect takes seconds to import, so it is asked only if one of its settings files speaks of an API."""
    if url := os.environ.get("PREFECT_API_URL"):
        return url
    home = Path(os.environ.get("PREFECT_HOME", "~/.prefect")).expanduser()
    profiles = Path(os.environ.get("PREFECT_PROFILES_PATH", home / "profiles.toml"))
    for file in (profiles, Path(".env"), Path("prefect.toml"), Path("pyproject.toml")):
        with suppress(OSError):
            if re.search(rb"PREFECT_API_URL|\[(tool\.prefect\.)?api]|api\.url", file.read_bytes()):
                from prefect.settings import get_current_settings

                return get_current_settings().api.url
    return None


def _running_server(workspace: Workspace) -> tuple[str | None, str | None]:
    """The configured API, or that of the workspace's `serve`; with the workspace's login if it takes that."""
    serving, login = serving_of(workspace), known_login(workspace)
    if url := configured_server():
        return url, login if url.rstrip("/").replace("//localhost:", "//127.0.0.1:") == serving.login_for else None
    if serving.api and serving.login_for and not login:
        logging.getLogger("shallowrs").warning("The workspace's Prefect server is another user's, so it is not used.")
        return None, None
    return serving.api, login


def fault_of(url: str) -> str | None:
    """Why a Prefect server is not there to take runs."""
    from prefect.client.orchestration import get_client
    from prefect.settings import PREFECT_API_URL, temporary_settings

    with temporary_settings({PREFECT_API_URL: url}), get_client(sync_client=True) as client:
        fault = client.api_healthcheck()
    return fault and type(fault).__name__


@contextmanager
def connected(url: str, login: str | None = None) -> Iterator[None]:
    """Without `login`, Prefect's own settings give the credentials."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker
    from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

    settings = {PREFECT_API_URL: url} | ({PREFECT_API_AUTH_STRING: login} if login else {})
    with temporary_settings(settings), _quiet_console():
        if fault := fault_of(url):
            raise ServiceError(
                f"The Prefect server at {redact(url)} does not answer ({fault}). "
                "Start it, unset PREFECT_API_URL, or give --no-prefect."
            )
        _require_admission(url)
        try:
            yield
        finally:
            EventsWorker.drain_all()
            APILogWorker.drain_all()


def _require_admission(url: str) -> None:
    from prefect.client.orchestration import get_client
    from prefect.exceptions import PrefectHTTPStatusError

    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except PrefectHTTPStatusError as error:
        if error.response.status_code == 401:
            fix = "Set PREFECT_API_AUTH_STRING or PREFECT_API_KEY, or give --no-prefect."
            raise ServiceError(f"The Prefect server at {redact(url)} refuses our login. {fix}") from None


@contextmanager
def _quiet_console() -> Iterator[None]:
    """Prefect's log goes to its server. On the terminal it would repeat our progress, and add tracebacks."""
    import prefect.main  # noqa: F401  (sets up the handlers, which would otherwise come after our filter)
    from prefect.logging.handlers import PrefectConsoleHandler

    loggers = (logging.getLogger(), logging.getLogger("prefect"))
    handlers = [h for logger in loggers for h in logger.handlers if isinstance(h, PrefectConsoleHandler)]

    def wanted(record: logging.LogRecord) -> bool:
        return bool(os.environ.get("SHALLOWRS_DEBUG"))

    for handler in handlers:
        handler.addFilter(wanted)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(wanted)


@contextmanager
def _temporary_server(workspace: Workspace) -> Iterator[tuple[str, str]]:
    """On the workspace's own database, so that `serve` shows these runs later, unless another server has it."""
    with ExitStack() as stack:
        ours = stack.enter_context(locked(workspace.lock_file("prefect", local=True), patience_s=0))
        home, login = workspace.local / "prefect", new_login()  # which only this process ever needs
        if not ours or (home.exists() and not os.access(home, os.W_OK)):
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        url, _ = stack.enter_context(own_server(home, free_port(), scheduling=False, login=login))
        ended: list[str] = []
        try:
            with setting(task_run_ended, ended.append):
                yield url, login
        finally:
            _await_records(url, login, set(ended[-50:]))


def _await_records(url: str, login: str, task_runs: set[str]) -> None:
    """The server records task runs after the fact. Stopped too soon, it would show them as running for ever."""
    final = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED", "CANCELLED"]}}
    query = {"task_runs": {"id": {"any_": sorted(task_runs)}, "state": final}}
    headers = {
        "Content-Type": "application/json",
        "Authorization": f"Basic {base64.b64encode(login.encode()).decode()}",
    }
    request = Request(f"{url}/task_runs/count", json.dumps(query).encode(), headers)
    deadline = time.monotonic() + _RECORDING_S
    with suppress(OSError):
        while task_runs and time.monotonic() < deadline:
            with build_opener(ProxyHandler({})).open(request, timeout=_RECORDING_S) as answer:
                recorded = json.load(answer)
            time.sleep(0.25)
            if recorded == len(task_runs):
                return


@contextmanager
def own_server(home: Path, port: int, *, scheduling: bool, login: str) -> Iterator[tuple[str, subprocess.Popen[bytes]]]:
    """A real `prefect server start`, with its database in `home`. It stops when this process does."""
    home.mkdir(parents=True, exist_ok=True)
    with suppress(PermissionError):  # a file system that knows no owners
        home.chmod(0o700)  # whoever can write to the database needs no login
    url, log = f"http://127.0.0.1:{port}/api", home / "server.log"
    settings = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": url,
        "PREFECT_SERVER_API_AUTH_STRING": login,
        "PREFECT_API_AUTH_STRING": login,
        "PREFECT_SERVER_CORS_ALLOWED_ORIGINS": url.removesuffix("/api"),
        "PREFECT_SERVER_UI_API_URL": "/api",  # the page's own origin, also by another name or through a tunnel
        "PREFECT_SERVER_UI_ENABLED": str(scheduling),
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_UI_STATIC_DIRECTORY": str(home / "ui"),
        **{f"PREFECT_SERVER_SERVICES_{service}_ENABLED": str(scheduling) for service in _FOR_SCHEDULES},
        "PREFECT_SERVER_DATABASE_TIMEOUT": "60",
    }
    command = [sys.executable, "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    with open_log(log) as output, tethered(command, os.environ | settings, output) as process:
        _await_health(url, process, log)
        yield url, process


def free_port() -> int:
    """A port for a server that takes seconds to start.

    A connection that its server closed first lingers for a minute. Until then the system offers the port to nobody
    else, while a server that asks for it by number may have it.
    """
    with socket.create_server(("127.0.0.1", 0)) as probe, socket.create_connection(probe.getsockname()):
        probe.accept()[0].close()
        return probe.getsockname()[1]


def _await_health(url: str, process: subprocess.Popen[bytes], log: Path) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while process.poll() is None and time.monotonic() < deadline:
        with suppress(OSError), build_opener(ProxyHandler({})).open(f"{url}/health", timeout=5):
            return
        time.sleep(0.25)
    last_words = " ".join(log.read_text(errors="replace").strip().splitlines()[-1:])
    raise ServiceError(f"The Prefect server did not start: {last_words} Its log is {log}.")

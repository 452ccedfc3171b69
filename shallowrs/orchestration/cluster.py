"""Dask distributed: a job's chunks, or an ingestion's whole jobs, on the workers of a named scheduler."""

from __future__ import annotations

import asyncio
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from pathlib import Path
from typing import Any

from shallowrs.catalog.sources import share_lazy_input
from shallowrs.errors import InputError, ServiceError, redact
from shallowrs.pipelines.road import Outcome, run_job, run_on_worker
from shallowrs.pipelines.steps import run_step, setting
from shallowrs.specs.base import JobSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import local_copy
from shallowrs.store.digests import code_version
from shallowrs.store.places import is_remote
from shallowrs.store.workspace import Workspace

_PATIENCE_S = 30
_takes_whole_jobs: ContextVar[Any] = ContextVar("client", default=None)


def run_where_asked(file: SpecFile[JobSpec], workspace: Workspace, flow_run: str | None = None) -> Outcome:
    """Whole on a worker within `whole_jobs_on`; else here, with its chunks on the spec's scheduler if it names one."""
    if fleet := _takes_whole_jobs.get():
        whole = partial(fleet.submit, run_on_worker, file, workspace, flow_run, pure=False)
        return run_step("Run on a worker", lambda: whole().result())
    if not file.spec.scheduler:
        return run_job(file, workspace, flow_run)
    with _connected(file.spec.scheduler, workspace, as_default=True) as client, ExitStack() as plugins:

        def share(path: Path, local: Path) -> None:
            if is_remote(path):
                name = f"shallowrs-{uuid.uuid4().hex}"
                plugins.callback(_unregister, client, name)
                client.register_plugin(_copier(path, local), name=name)
            else:
                _require_shared(client, path)

        with setting(share_lazy_input, share):
            return run_job(file, workspace, flow_run)


@contextmanager
def whole_jobs_on(scheduler: str | None, workspace: Workspace) -> Iterator[int]:
    """Within the block each job goes to one worker, whole. Yields how many can run at a time."""
    if not scheduler:
        yield 1
        return
    with _connected(scheduler, workspace, as_default=False) as client, setting(_takes_whole_jobs, client):
        yield len(client.nthreads())


@contextmanager
def _connected(scheduler: str, workspace: Workspace, *, as_default: bool) -> Iterator[Any]:
    from distributed import Client

    shown = redact(scheduler)
    try:
        client = Client(scheduler, timeout=_PATIENCE_S, set_as_default=as_default)
    except (OSError, ValueError):
        raise ServiceError(f"No Dask scheduler answers at {shown}. Start it, or check the address.") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_PATIENCE_S)
        except TimeoutError:
            raise ServiceError(f"The Dask scheduler at {shown} has no workers. Start `dask worker {shown}`.") from None
        # A product's version names the code that made it.
        if others := [
            name for name, has in client.run(code_version, on_error="return").items() if has != code_version()
        ]:
            raise ServiceError(f"The worker {others[0]} does not have shallowrs {code_version()}. Install it there.")
        if not is_remote(workspace.root):
            _require_shared(client, workspace.state)
        yield client


def _require_shared(client: Any, path: Path) -> None:
    if blind := [name for name, sees in client.run(Path.exists, path).items() if not sees]:
        fix = "Mount it at the same path on every worker, or keep it on S3"
        raise InputError(f"cannot be seen by the worker {blind[0]}", file=path, fix=fix)


def _copier(path: Path, local: Path) -> Any:
    """Chunks name their file by its local path, so each worker, also one that joins later, copies it to that path."""
    from distributed import WorkerPlugin

    class Copier(WorkerPlugin):
        async def setup(self, worker: object) -> None:
            await asyncio.to_thread(local_copy, path, local)

    return Copier()


def _unregister(client: Any, plugin: str) -> None:
    with suppress(OSError):  # a worker that dies just now must not fail a job that is done
        client.unregister_worker_plugin(plugin)

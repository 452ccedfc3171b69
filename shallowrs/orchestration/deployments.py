"""Register a deployment for each spec in `flows/`, and run what Prefect schedules. `serve` keeps this as a child."""

from __future__ import annotations

import asyncio
import sys
from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.sorting import FlowRunSort
from prefect.deployments.runner import EntrypointType
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron, Interval
from prefect.states import Crashed

from shallowrs.orchestration import flows
from shallowrs.specs.base import tidy_name
from shallowrs.specs.cron import spelt_out
from shallowrs.specs.file import declared_flows
from shallowrs.specs.ingest import Schedule
from shallowrs.specs.kinds import KINDS
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import local_flows
from shallowrs.store.files import write_json
from shallowrs.store.workspace import Workspace

_OPEN = ("RUNNING", "PENDING", "CANCELLING")


async def serve_deployments(workspace: Workspace) -> None:
    declared = [file for file in declared_flows(local_flows(workspace), *KINDS) if isinstance(file, SpecFile)]
    schedules = [_schedules(getattr(file.spec, "schedule", None)) for file in declared]
    # One more than the sources, so that a pass that takes hours leaves room for a job started by hand.
    runner = Runner(name=f"shallowrs-{workspace.root.name}", limit=sum(map(bool, schedules)) + 1, query_seconds=2)
    ids = []
    for file, schedule in zip(declared, schedules, strict=True):
        deployment = await getattr(flows, file.spec.kind).ato_deployment(
            name=tidy_name(f"{workspace.root.name}-{file.origin.file and file.origin.file.stem}"),
            parameters={"spec": str(file.origin.file), "workspace": str(workspace.root)},
            schedules=schedule,
            tags=["shallowrs"],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids.append(await runner.aadd_deployment(deployment))
    await _catch_up(ids, [id_ for id_, schedule in zip(ids, schedules, strict=True) if schedule])
    write_json(workspace.local / "deployed.json", [file.spec.name for file in declared])
    await runner.start()


def _schedules(schedule: Schedule | None) -> list[Any]:
    if schedule and schedule.cron:
        return [Cron(line, timezone=schedule.timezone) for line in spelt_out(schedule.cron)]
    return [Interval(timedelta(minutes=schedule.every_minutes))] if schedule and schedule.every_minutes else []


async def _catch_up(deployments: Sequence[Any], scheduled: Sequence[Any]) -> None:
    """Close the runs that a kill left open, and make one pass now in place of all that were missed."""
    if not deployments:
        return
    async with get_client() as client:

        async def runs(*types: str, **more: Any) -> list[Any]:
            wanted = FlowRunFilter(state={"type": {"any_": types}}, **more)
            return await _all_runs(client, wanted, DeploymentFilter(id={"any_": deployments}))

        unfinished = await runs(*_OPEN) + await _open_jobs(client, deployments)
        for run in unfinished:
            await client.set_flow_run_state(run.id, Crashed(message="The service stopped during this run."), force=True)
        for run in await runs("SCHEDULED", expected_start_time={"before_": datetime.now(UTC)}):
            if run.auto_scheduled:
                with suppress(ObjectNotFound):
                    await client.delete_flow_run(run.id)
        for deployment in scheduled:
            await client.create_flow_run_from_deployment(deployment)


async def _open_jobs(client: Any, deployments: Sequence[Any]) -> list[Any]:
    """Runs that these deployments' passes began. A dying pass may have closed its own run, and not its job's."""
    jobs = []
    wanted = FlowRunFilter(state={"type": {"any_": _OPEN}}, parent_task_run_id={"is_null_": False})
    for run in await _all_runs(client, wanted):
        with suppress(ObjectNotFound):
            parent = (await client.read_task_run(run.parent_task_run_id)).flow_run_id
            if parent and (await client.read_flow_run(parent)).deployment_id in deployments:
                jobs.append(run)
    return jobs


async def _all_runs(client: Any, wanted: FlowRunFilter, of: DeploymentFilter | None = None) -> list[Any]:
    """The server answers a page at a time, of a size that is its own setting."""
    runs: list[Any] = []
    query = {"flow_run_filter": wanted, "deployment_filter": of, "sort": FlowRunSort.ID_DESC}
    while page := await client.read_flow_runs(**query, offset=len(runs)):
        runs += page
    return runs


if __name__ == "__main__":
    asyncio.run(serve_deployments(Workspace.find(sys.argv[1])))

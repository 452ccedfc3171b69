"""Commands for unattended operation."""

from __future__ import annotations

import threading
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from shallowrs.cli.options import (
    DAY,
    DryRunOption,
    JsonOption,
    PrefectOption,
    SchedulerOption,
    WorkspaceOption,
    local_folder,
    open_workspace,
)
from shallowrs.errors import InputError

HostOption = Annotated[
    str, typer.Option(help="The dashboard's address. It has no login: think before leaving loopback.")
]
PortOption = Annotated[int, typer.Option(min=0, max=65535, help="The dashboard's port; 0 for any that is free.")]
DASHBOARD_PORT = 8470


def ingest(
    specs: Annotated[list[Path] | None, typer.Argument(help="Ingest specs. By default, all in flows/.")] = None,
    since: Annotated[datetime | None, typer.Option(formats=DAY, help="Only acquisitions from this day on.")] = None,
    until: Annotated[datetime | None, typer.Option(formats=DAY, help="Only acquisitions up to this day.")] = None,
    dry_run: DryRunOption = False,
    retry: Annotated[bool, typer.Option("--retry", help="Try failed and rejected deliveries again.")] = False,
    again: Annotated[bool, typer.Option("--again", help="Run finished deliveries too, after a spec changed.")] = False,
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
    prefect: PrefectOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Run each source's jobs on what is new in it.

    Exit 0: all went well, or waits. 3: a product was rejected. 1: a delivery or a source failed. 2: bad spec.
    """
    from shallowrs.cli.terminal import progress, say, say_json
    from shallowrs.orchestration.inbox.terms import Choices
    from shallowrs.orchestration.passes import run_ingestion

    if since and until and since > until:
        raise InputError("--since is later than --until", fix="Swap them")
    choices = Choices(since and since.date(), until and until.date(), dry_run, retry, again, scheduler)
    with progress():
        handled = run_ingestion(specs or [], workspace, choices, prefect)
    if json:
        say_json([asdict(item) for item in handled])
    else:
        for item in handled:
            subject = f"{item.source}/{item.delivery}".rstrip("/")
            say(item.state, f"{subject}: {item.reason or ', '.join(item.products)}".rstrip(": "))
        if not handled:
            say("Nothing new.")
    states = {item.state for item in handled}
    raise typer.Exit(1 if "failed" in states else 3 if "rejected" in states else 0)


def serve(
    workspace: WorkspaceOption = None,
    host: HostOption = "127.0.0.1",
    port: PortOption = DASHBOARD_PORT,
    prefect_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Of the Prefect server. By default 4200, if that is free.")
    ] = None,
) -> None:
    """Keep the schedules in flows/, and serve the dashboard."""
    from shallowrs.cli.terminal import say
    from shallowrs.orchestration import service

    def announce(running: service.Service) -> None:
        say(f"Deployed: {', '.join(running.deployments) or 'nothing, as flows/ has no complete spec'}")
        say(f"Prefect: {running.prefect}")
        if running.has_own_login:
            say("Prefect's password: `shallowrs login` prints it.")
        say(f"Dashboard: {running.dashboard}")

    say("Starting; this takes up to a minute.")
    with suppress(KeyboardInterrupt):
        service.serve(open_workspace(workspace).create(), host, port, prefect_port, announce)
    say("Stopped.")


def login(workspace: WorkspaceOption = None) -> None:
    """Print the password of the workspace's Prefect server.

    Its UI asks for it, and Prefect's own commands take it as PREFECT_API_AUTH_STRING."""
    from shallowrs.orchestration.login import login_of

    print(login_of(open_workspace(workspace).create()))


def dashboard(
    workspace: WorkspaceOption = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", callback=local_folder, help="Write a static site, in place of serving."
        ),
    ] = None,
    host: HostOption = "127.0.0.1",
    port: PortOption = DASHBOARD_PORT,
    base_map: Annotated[
        str | None, typer.Option(metavar="URL", help="Tiles to show under the maps, with {z}, {x} and {y} in it.")
    ] = None,
    data: Annotated[bool, typer.Option(help="Whether a static site holds maps and downloads.")] = True,
) -> None:
    """Serve the dashboard, or write it as a static site."""
    from shallowrs.cli.terminal import say
    from shallowrs.dashboard.server import serving_dashboard
    from shallowrs.dashboard.site import write_site

    if output:
        say(write_site(open_workspace(workspace), output, with_data=data, base_map=base_map))
        return
    with suppress(KeyboardInterrupt), serving_dashboard(open_workspace(workspace), host, port, base_map) as url:
        say(f"Dashboard: {url}")
        threading.Event().wait()


def status(
    workspace: WorkspaceOption = None,
    json: JsonOption = False,
    prometheus: Annotated[bool, typer.Option("--prometheus", help="Print Prometheus metrics, and exit 0.")] = False,
) -> None:
    """Say what needs attention.

    Exit 0: nothing. 3: only rejections. 1: a failure, a late source, or the service is down."""
    from shallowrs.cli.terminal import say, say_json
    from shallowrs.dashboard.health import health_of
    from shallowrs.dashboard.prometheus import metrics_text

    health = health_of(open_workspace(workspace))
    products, states = sum(listing.current for listing in health.versions), {c.state for c in health.concerns}
    if prometheus:
        print(metrics_text(health), end="")
        return
    if json:
        sources = [
            {"name": s.name, "late": bool(s.late), "last_pass": s.state.last_pass, "last_arrival": s.state.last_arrival}
            | {"deliveries": s.counts, "waiting": {d.path: d.waiting for d in s.deliveries if d.waiting}}
            | {"warning": s.state.warning or None}
            for s in health.sources
        ]
        attention = [{key: fact for key, fact in vars(c).items() if key != "topic"} for c in health.concerns]
        service = {"state": health.service.state, "since": health.service.since}
        say_json(
            {"ok": not states, "products": products, "attention": attention, "sources": sources, "service": service}
        )
    else:
        for concern in health.concerns:
            say(concern.state, f"{concern.subject}: {concern.reason}")
        for source in health.sources:
            say(f"{source.name}: {', '.join(f'{n} {state}' for state, n in source.counts.items()) or 'nothing yet'}")
            if source.state.warning:
                say("warning", f"{source.name}: {source.state.warning}")
        say(f"Service: {health.service.state}.")
        say(f"Products: {products}. Needing attention: {len(health.concerns)}.")
    raise typer.Exit(0 if not states else 3 if states == {"rejected"} else 1)


def dismiss(
    subjects: Annotated[list[str], typer.Argument(help="As `status` names them, or patterns such as 'depth-*'.")],
    workspace: WorkspaceOption = None,
) -> None:
    """Say that a rejection or failure has been seen.

    It leaves the dashboard and `status` until it happens again. Nothing is deleted.
    """
    from shallowrs.cli.terminal import say
    from shallowrs.dashboard import health

    say(f"Dismissed: {', '.join(health.dismiss(open_workspace(workspace), subjects))}")

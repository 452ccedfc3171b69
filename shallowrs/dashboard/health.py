"""What in a workspace needs attention. The dashboard, `shallowrs status`, the metrics and the alerts all say this."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from pathlib import Path
from typing import NamedTuple

from shallowrs.catalog.index import COLUMNS, Index
from shallowrs.catalog.listing import Listing
from shallowrs.catalog.products import index_of
from shallowrs.errors import InputError, explain, suggest
from shallowrs.reports.blocks import moment
from shallowrs.specs.cron import next_time
from shallowrs.specs.file import declared_flows
from shallowrs.specs.ingest import IngestSpec, Schedule
from shallowrs.store.cache import local_flows
from shallowrs.store.digests import digest_of
from shallowrs.store.failures import failures
from shallowrs.store.files import is_locked, locked, now, read_json, write_json
from shallowrs.store.ledger import Delivery, Ledger, SourceState
from shallowrs.store.serving import Serving, serving_of
from shallowrs.store.workspace import Workspace

_GRACE = timedelta(minutes=10)  # for a scheduled pass to start
_DISMISSED = "dismissed.json"  # subject: when
_SERVICE = "shallowrs serve"
WHOLE_SERVICE = "*"  # in place of a source's name


class Topic(NamedTuple):
    """What makes a concern news, and to whom."""

    name: str  # what is in trouble, and recovers
    episode: str  # the same for as long as the trouble is
    source: str  # its source's name, or its spec's file name


@dataclass(frozen=True)
class Concern:
    state: str  # failed, rejected or late
    subject: str
    reason: str
    topic: Topic
    time: str | None = None
    product: str | None = None  # NAME@VERSION
    flow_run: str | None = None


@dataclass(frozen=True)
class SourceHealth:
    name: str
    description: str
    schedule: str
    state: SourceState
    late: list[str]  # in what ways
    counts: dict[str, int]  # deliveries by state
    deliveries: list[Delivery]  # those that are waiting or running, then the rest from new to old


@dataclass(frozen=True)
class Health:
    concerns: list[Concern]  # the newest first
    sources: list[SourceHealth]
    workspace: Workspace
    index: Index
    service: Serving
    undecided: set[str]  # names of topics that are dismissed or being tried again: neither news nor recovered

    @functools.cached_property
    def versions(self) -> list[Listing]:
        return self.index.listings(self.workspace)


def health_of(workspace: Workspace, at: datetime | None = None) -> Health:
    at = at or datetime.now(UTC)
    index = index_of(workspace, (*COLUMNS, "sites"))
    declared = list(declared_flows(local_flows(workspace), "ingest"))
    specs = {file.spec.name: file.spec for file in declared if not isinstance(file, InputError)}
    names = sorted({*specs, *(ledger.source for ledger in Ledger.all_in(workspace))})  # some specs lie elsewhere
    sources = [_source_health(Ledger(workspace, name), specs.get(name), at) for name in names]
    service = serving_of(workspace)
    concerns = [
        *_with_their_sources([*_failed_runs(workspace), *_rejections(index)], sources),
        *(_bad_spec(error) for error in declared if isinstance(error, InputError)),
        *(concern for source in sources for concern in _concerns_of(source)),
        *_outage(service, is_needed=any(spec.schedule for spec in specs.values())),
    ]
    dismissed = read_json(workspace.state / _DISMISSED, missing={})
    shown = [concern for concern in concerns if (concern.time or "9") > dismissed.get(concern.subject, "")]
    undecided = {concern.topic.name for concern in concerns} - {concern.topic.name for concern in shown}
    undecided |= {f"{source.name}/{d.path}" for source in sources for d in source.deliveries if _is_under_way(d)}
    undecided |= {_SERVICE} if service.state in ("never started", "starting") else set()  # or on another machine
    if len(specs) < len(declared):  # a spec that cannot be read says nothing of lateness
        undecided |= {source.name for source in sources if source.name not in specs and not source.state.error}
    shown.sort(key=lambda concern: concern.time or "9", reverse=True)
    return Health(shown, sources, workspace, index, service, undecided)


def dismiss(workspace: Workspace, patterns: Sequence[str]) -> list[str]:
    """Take rejections and failures off the list, until they happen again. Returns their subjects."""
    with locked(workspace.lock_file("dismissed")):
        subjects = {concern.subject for concern in health_of(workspace).concerns if concern.time}
        chosen = set()
        for pattern in patterns:
            matches = {pattern} & subjects or {subject for subject in subjects if fnmatchcase(subject, pattern)}
            if not matches:
                fix = suggest(pattern, subjects) or "Lateness and bad specs clear only when they are mended"
                raise InputError(f"no rejection or failure is called '{pattern}'", fix=fix)
            chosen |= matches
        file = workspace.state / _DISMISSED
        write_json(file, read_json(file, missing={}) | dict.fromkeys(chosen, now()))
    return sorted(chosen)


def _source_health(ledger: Ledger, spec: IngestSpec | None, at: datetime) -> SourceHealth:
    state = ledger.state()
    deliveries = [delivery for delivery in ledger.deliveries().values() if not (delivery.gone and delivery.waiting)]
    deliveries.sort(key=lambda d: (d.standing[0] in ("waiting", "running"), d.updated), reverse=True)
    passing = is_locked(ledger.workspace.lock_file(f"ingest@{ledger.source}"))
    return SourceHealth(
        name=ledger.source,
        description=spec.description if spec else "",
        schedule=_rhythm(spec.schedule if spec else None),
        state=state,
        late=list(_lateness(spec, state, at, passing)) if spec else [],
        counts=dict(Counter(delivery.standing[0] for delivery in deliveries)),
        deliveries=deliveries,
    )


def _failed_runs(workspace: Workspace) -> Iterator[Concern]:
    for run in failures(workspace):
        topic = Topic(run.name, _gist(run.reason), WHOLE_SERVICE if run.kind == WHOLE_SERVICE else run.name)
        yield Concern("failed", run.name, run.reason, topic, run.time, flow_run=run.flow_run)


def _rejections(index: Index) -> Iterator[Concern]:
    """Of the names whose newest version was rejected."""
    rejected = [row for row, status in enumerate(index.values("status")) if status == "rejected"]
    names = index.values("name") if rejected else []
    newest = [row for row in rejected if names[row + 1 : row + 2] != [names[row]]]
    columns = (index.values(column, newest) for column in ("name", "version", "reasons", "created", "flow_run"))
    for name, version, reasons, created, flow_run in zip(*columns, strict=True):
        key = f"{name}@{version}"
        yield Concern("rejected", name, " ".join(reasons), Topic(name, key, name), created, key, flow_run)


def _with_their_sources(of_runs: list[Concern], sources: list[SourceHealth]) -> Iterator[Concern]:
    """A run that an ingestion made is news to its source's webhook, under the delivery's name."""
    owners = {name: (name, source.name) for source in sources for name in source.state.refreshed}
    under_way = {}  # by the ending of its products' names: it does not list them all yet
    for source in sources if of_runs else ():
        for delivery in source.deliveries:
            owner = f"{source.name}/{delivery.path}", source.name
            owners |= {key.partition("@")[0]: owner for key in delivery.products}
            if _is_under_way(delivery):
                under_way[f"-{source.name}-{delivery.name}"] = owner
    for concern in of_runs:
        pending = (owner for ending, owner in under_way.items() if concern.subject.endswith(ending))
        if found := owners.get(concern.subject) or next(pending, None):
            concern = replace(concern, topic=Topic(found[0], concern.topic.episode, found[1]))
        yield concern


def _is_under_way(delivery: Delivery) -> bool:
    return delivery.standing[0] in ("waiting", "running") and not delivery.gone


def _bad_spec(error: InputError) -> Concern:
    file = Path(error.file or "flows").name
    return Concern("failed", "a spec in flows/", explain(error), Topic(file, _gist(explain(error)), file))


def _outage(service: Serving, *, is_needed: bool) -> Iterator[Concern]:
    if service.state == "down" or (service.state == "stopped" and is_needed):
        reason = f"The service is down. {service.reason or 'It was stopped, so no schedule is kept.'}"
        yield Concern("failed", _SERVICE, reason, Topic(_SERVICE, "down", WHOLE_SERVICE), service.since)


def _concerns_of(source: SourceHealth) -> Iterator[Concern]:
    name, state = source.name, source.state
    for delivery in source.deliveries:
        if delivery.standing[0] == "failed" and not delivery.gone:
            topic = Topic(f"{name}/{delivery.path}", delivery.fingerprint[:16], name)
            yield Concern("failed", topic.name, delivery.reason, topic, delivery.updated, flow_run=delivery.flow_run)
    if state.error:
        yield Concern("failed", name, state.error, Topic(name, _gist(state.error), name), state.last_pass)
    yield from (Concern("late", name, reason, Topic(name, _gist(reason), name)) for reason in source.late)


def _gist(reason: str) -> str:
    """The same fault comes back with other times, line numbers and names of temporary files."""
    return digest_of(re.sub(r"\w*\d\w*", "", reason))[:16]


def _lateness(spec: IngestSpec, state: SourceState, at: datetime, passing: bool) -> Iterator[str]:
    since, hours = state.last_arrival or state.first_pass, spec.expect_every_hours
    if since and hours and at - datetime.fromisoformat(since) > timedelta(hours=hours):
        yield f"Nothing usable has arrived since {moment(since)}; one is expected every {hours:g} h."
    if spec.schedule and state.last_pass and not passing:
        due = _next_pass(spec.schedule, datetime.fromisoformat(state.last_pass))
        if at > due + _GRACE:
            yield f"No pass since {moment(state.last_pass)}. Is `shallowrs serve` running?"


def _next_pass(schedule: Schedule, after: datetime) -> datetime:
    if schedule.cron:
        return next_time(schedule.cron, schedule.timezone, after)
    return after + timedelta(minutes=schedule.every_minutes or 0)


def _rhythm(schedule: Schedule | None) -> str:
    if schedule is None:
        return "by hand"
    return f"{schedule.cron} ({schedule.timezone})" if schedule.cron else f"every {schedule.every_minutes:g} min"

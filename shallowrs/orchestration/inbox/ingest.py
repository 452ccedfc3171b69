"""One pass over a source."""

from __future__ import annotations

import logging
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

from shallowrs.catalog.stac import Archive
from shallowrs.errors import InputError, explain
from shallowrs.orchestration.alerts.addresses import check_spec, heartbeat_of
from shallowrs.orchestration.alerts.herald import Herald
from shallowrs.orchestration.alerts.sending import beat
from shallowrs.orchestration.cluster import whole_jobs_on
from shallowrs.orchestration.inbox.chain import CarryOut, JobChain
from shallowrs.orchestration.inbox.dates import acquisition_day, day_in_name
from shallowrs.orchestration.inbox.gathering import Gathering
from shallowrs.orchestration.inbox.handling import Handler
from shallowrs.orchestration.inbox.history import History
from shallowrs.orchestration.inbox.refresh import refresh
from shallowrs.orchestration.inbox.searched import SearchedSource
from shallowrs.orchestration.inbox.source import Arrival, Source
from shallowrs.orchestration.inbox.terms import Choices, Handled
from shallowrs.orchestration.inbox.turns import Turns
from shallowrs.pipelines.steps import run_step
from shallowrs.specs.file import load_ingest
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.cache import local_flows
from shallowrs.store.failures import Failure, clear_failure, note_failure
from shallowrs.store.files import locked, now
from shallowrs.store.ledger import Ledger
from shallowrs.store.workspace import Workspace


def ingest(file: SpecFile[IngestSpec], workspace: Workspace, choices: Choices, carry_out: CarryOut) -> list[Handled]:
    """Deliveries that need nothing are left out of the result. A pass waits for one that is under way."""
    herald = Herald(workspace, [file.origin.file] if file.origin.file else [])
    if choices.dry_run:
        return _Pass(file, workspace, choices, carry_out, herald).make()
    ledger = Ledger(workspace, file.spec.name)
    with ExitStack() as stack:
        try:
            stack.enter_context(locked(workspace.lock_file(f"ingest@{file.spec.name}")))
            ledger.update(first_pass=ledger.state().first_pass or now(), last_pass=now())
            handled = _Pass(file, workspace, choices, carry_out, herald).make()
            ledger.update(last_pass=now(), error=None)
        except Exception as error:
            herald.tell(try_all=False) if _noted(ledger, error) else herald.tell_unrecorded(ledger.source, error)
            raise
    herald.tell(try_all=False)
    beat(heartbeat_of(file))
    return handled


def load_watched(spec: Path, workspace: Workspace) -> SpecFile[IngestSpec]:
    """`status` finds a bad spec in `flows/` by itself. One that lies elsewhere is noted, until it is mended."""
    try:
        file = load_ingest(spec)
    except InputError as error:
        if spec.is_file() and workspace.local.is_dir():
            if spec.resolve().parent != local_flows(workspace).resolve():
                note_failure(workspace, Failure(spec.name, "ingest", now(), explain(error)))
            Herald(workspace, [spec]).tell()
        raise
    clear_failure(workspace, spec.name)
    return file


def check_ingest(file: SpecFile[IngestSpec], workspace: Workspace) -> int:
    """Check the jobs and list the source. Returns how many deliveries match."""
    check_spec(file)
    _recipe(file, workspace)
    return len(_source(file, workspace).arrivals())


def _noted(ledger: Ledger, error: Exception) -> bool:
    with suppress(Exception):
        ledger.update(error=explain(error))
        return True
    return False


def _source(file: SpecFile[IngestSpec], workspace: Workspace) -> Source | SearchedSource:
    if file.spec.search and file.spec.area:
        return SearchedSource(Archive(file.spec.search, file.spec.area, file.origin, workspace))
    return Source(file, workspace)


def _recipe(file: SpecFile[IngestSpec], workspace: Workspace) -> JobChain | Gathering:
    return JobChain(file, workspace) if file.spec.jobs else Gathering(file, workspace)


class _Pass:
    def __init__(
        self, file: SpecFile[IngestSpec], workspace: Workspace, choices: Choices, carry_out: CarryOut, herald: Herald
    ) -> None:
        self.spec, self.workspace, self.choices, self.carry_out = file.spec, workspace, choices, carry_out
        self.herald = herald
        check_spec(file)
        self.recipe = _recipe(file, workspace)
        self.source = _source(file, workspace)
        ledger = Ledger(workspace, self.spec.name)
        self.history = History(ledger, choices, self.recipe.digest)
        self.turns = Turns()
        aside = partial(self.turns.aside, carry_out)
        self.handler = Handler(self.spec, workspace, self.source, self.recipe, self.history, aside, choices.dry_run)

    def make(self) -> list[Handled]:
        arrivals = run_step(f"List the source of {self.spec.name}", self.source.arrivals)
        self.history.note_present({arrival.path for arrival in arrivals})
        due = [arrival for arrival in arrivals if self.history.is_due(arrival) and self._is_in_range(arrival)]
        due.sort(key=self.history.place_in_line)
        scheduler = self.choices.scheduler or self.spec.scheduler
        with whole_jobs_on(scheduler if due and not self.choices.dry_run else None, self.workspace) as at_once:
            done = [*filter(None, self.turns.map(self._handle, due, at_once)), *self._refresh()]
        self._warn_of_one_tide(aloud=bool(done))
        if self.handler.obstacle:
            raise self.handler.obstacle
        return done

    def _is_in_range(self, arrival: Arrival) -> bool:
        since, until = self.choices.since or self.spec.since, self.choices.until
        if not since and not until:
            return True
        day = acquisition_day(arrival.path, self.source.local_path(arrival), arrival.modified)
        return (since or day) <= day <= (until or day)

    def _handle(self, arrival: Arrival) -> Handled | None:
        if not (delivery := self.handler.handle(arrival)):
            return None
        if delivery.standing[0] in ("failed", "rejected") and not self.choices.dry_run:  # a pass may take hours
            self.herald.tell(try_all=False)
        state, reason = delivery.standing
        state = "ready" if state == "running" else state
        return Handled(self.spec.name, delivery.path, state, reason, delivery.products)

    def _warn_of_one_tide(self, *, aloud: bool) -> None:
        """The tide of one acquisition puts the depths of another out by up to the tidal range."""
        jobs, warning = self.recipe.with_fixed_tide() if isinstance(self.recipe, JobChain) else [], ""
        run = (delivery for delivery in self.history.known.values() if delivery.products or delivery.state == "running")
        days = {delivery.day or str(day_in_name(delivery.path) or "") for delivery in run} - {""}
        if jobs and len(days) > 1:
            warning = (
                f"One fixed tide is taken off deliveries of {len(days)} different days, by {', '.join(jobs)}. "
                "Use `tide:` with a gauge or a model."
            )
        if warning and aloud:
            logging.getLogger("shallowrs").warning("Warning: %s: %s", self.spec.name, warning)
        if warning != self.history.ledger.state().warning and not self.choices.dry_run:
            self.history.ledger.update(warning=warning)

    def _refresh(self) -> list[Handled]:
        if not isinstance(self.recipe, Gathering) or self.choices.dry_run:
            return []
        anyway, most = self.choices.again or self.choices.retry, self.spec.max_attempts
        ledger = self.history.ledger
        return refresh(self.recipe, ledger, self.carry_out, anyway=anyway, max_attempts=most)

"""One pass over a source."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from shallowrs.errors import InputError, explain
from shallowrs.orchestration.alerts import default_webhook, send_alert
from shallowrs.orchestration.cluster import whole_jobs_on
from shallowrs.orchestration.inbox.chain import CarryOut, JobChain
from shallowrs.orchestration.inbox.dates import acquisition_day
from shallowrs.orchestration.inbox.gathering import Gathering
from shallowrs.orchestration.inbox.handling import Handler
from shallowrs.orchestration.inbox.history import History
from shallowrs.orchestration.inbox.refresh import refresh
from shallowrs.orchestration.inbox.source import Arrival, Source
from shallowrs.orchestration.inbox.terms import Choices, Handled
from shallowrs.orchestration.inbox.turns import Turns
from shallowrs.pipelines.steps import run_step
from shallowrs.specs.environment import expanded
from shallowrs.specs.ingest import IngestSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.files import locked, now
from shallowrs.store.ledger import Delivery, Ledger
from shallowrs.store.workspace import Workspace


def ingest(file: SpecFile[IngestSpec], workspace: Workspace, choices: Choices, carry_out: CarryOut) -> list[Handled]:
    """Deliveries that need nothing are left out of the result. A pass waits for one that is under way."""
    if choices.dry_run:
        return _Pass(file, workspace, choices, carry_out).make()
    ledger = Ledger(workspace, file.spec.name)
    with locked(workspace.lock_file(f"ingest@{file.spec.name}")):
        ledger.update(first_pass=ledger.state().first_pass or now(), last_pass=now())
        try:
            handled = _Pass(file, workspace, choices, carry_out).make()
        except Exception as error:
            if explain(error) != ledger.state().error:  # once, not at every pass
                with suppress(InputError):
                    send_alert(_webhook(file), "failed", file.spec.name, explain(error))
                ledger.update(error=explain(error))
            raise
        ledger.update(last_pass=now(), error=None)
    return handled


def check_ingest(file: SpecFile[IngestSpec], workspace: Workspace) -> int:
    """Check the jobs and list the source. Returns how many deliveries match."""
    _webhook(file)
    _recipe(file, workspace)
    return len(Source(file, workspace).arrivals())


def _webhook(file: SpecFile[IngestSpec]) -> str | None:
    url = expanded(file.spec.webhook, file.origin, ("webhook",))
    if url and not url.startswith(("http://", "https://")):
        raise file.error(("webhook",), "is no http or https URL", "Start it with https://")
    return url or default_webhook()


def _recipe(file: SpecFile[IngestSpec], workspace: Workspace) -> JobChain | Gathering:
    return JobChain(file, workspace) if file.spec.jobs else Gathering(file, workspace)


class _Pass:
    def __init__(self, file: SpecFile[IngestSpec], workspace: Workspace, choices: Choices, carry_out: CarryOut) -> None:
        self.spec, self.workspace, self.choices, self.carry_out = file.spec, workspace, choices, carry_out
        self.webhook, self.webhook_answers = _webhook(file), True
        self.recipe = _recipe(file, workspace)
        self.source = Source(file, workspace)
        ledger = Ledger(workspace, self.spec.name)
        self.history = History(ledger, choices, self.recipe.digest, alerting=bool(self.webhook))
        self.turns = Turns()
        aside = partial(self.turns.aside, carry_out)
        self.handler = Handler(self.spec, workspace, self.source, self.recipe, self.history, aside, choices.dry_run)

    def make(self) -> list[Handled]:
        arrivals = run_step(f"List the source of {self.spec.name}", self.source.arrivals)
        self.history.note_present({arrival.path for arrival in arrivals})
        due = [arrival for arrival in arrivals if self.history.is_due(arrival) and self._is_in_range(arrival)]
        due.sort(key=self.history.place_in_line)
        for delivery in list(self.history.known.values()):
            self._alert(delivery)
        scheduler = self.choices.scheduler or self.spec.scheduler
        with whole_jobs_on(scheduler if due and not self.choices.dry_run else None, self.workspace) as at_once:
            done = [*filter(None, self.turns.map(self._handle, due, at_once)), *self._refresh()]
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
        self._alert(delivery)
        state, reason = delivery.standing
        state = "ready" if state == "running" else state
        return Handled(self.spec.name, delivery.path, state, reason, delivery.products)

    def _alert(self, delivery: Delivery) -> None:
        """An alert that does not get through is sent again by the next pass."""
        if delivery.alert_due and self.webhook_answers and not self.choices.dry_run:
            event: Any = "rejected" if delivery.state == "rejected" else "failed"
            self.webhook_answers = send_alert(self.webhook, event, f"{self.spec.name}/{delivery.path}", delivery.reason)
            self.history.save(replace(delivery, alert_due=not self.webhook_answers))

    def _refresh(self) -> list[Handled]:
        if not isinstance(self.recipe, Gathering) or self.choices.dry_run:
            return []
        anyway, most = self.choices.again or self.choices.retry, self.spec.max_attempts
        ledger = self.history.ledger
        return refresh(self.recipe, ledger, self.carry_out, anyway=anyway, max_attempts=most, webhook=self.webhook)

"""One delivery, from its arrival to its products. Each change of state is saved before the work that follows it."""

from __future__ import annotations

import time
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

from shallowrs.errors import IncompleteError, InputError, PanchromaticError, ServiceError, explain, is_full_disk
from shallowrs.orchestration.inbox.chain import CarryOut, JobChain
from shallowrs.orchestration.inbox.gathering import Gathering
from shallowrs.orchestration.inbox.history import History
from shallowrs.orchestration.inbox.searched import SearchedSource
from shallowrs.orchestration.inbox.source import Arrival, Source
from shallowrs.readers.delivery import check_whole, files_of
from shallowrs.specs.ingest import IngestSpec
from shallowrs.store.cache import local_copy
from shallowrs.store.digests import content_digest
from shallowrs.store.files import now
from shallowrs.store.ledger import Delivery
from shallowrs.store.workspace import Workspace


@dataclass
class Handler:
    spec: IngestSpec
    workspace: Workspace
    source: Source | SearchedSource
    recipe: JobChain | Gathering
    history: History
    carry_out: CarryOut
    dry_run: bool
    listed_at: float = field(default_factory=time.time)  # make it before the source is listed
    obstacle: BaseException | None = None  # a full disk or a service that is down: the pass's failure

    def handle(self, arrival: Arrival) -> Delivery | None:
        """Whatever goes wrong here is this delivery's alone."""
        delivery = self.history.as_it_stands(arrival)
        # By the source's clock, or by our own watch where that has none or runs ahead.
        quiet_since = min(arrival.changed or self.listed_at, datetime.fromisoformat(delivery.seen).timestamp())
        quiet_s = max(self.listed_at - quiet_since, 0)
        try:
            if quiet_s < self.spec.settle_seconds:
                return self.history.save(
                    replace(delivery, waiting=f"It changed less than {self.spec.settle_seconds:g} s ago.")
                )
            if not arrival.path.isprintable() or "\\" in arrival.path:
                raise InputError("Its name holds a backslash, or a character that is not text", fix="Rename it")
            if lack := arrival.lacks(self.spec.side_files):
                raise IncompleteError(lack)
            return self._take(delivery, arrival)
        except BaseException as error:
            if stop := _request_to_stop(error):  # which costs the delivery no attempt
                self.history.save(replace(delivery, waiting="Its run was stopped."))
                raise stop from None
            return self._after_error(delivery, error, patient=quiet_s < self.spec.patience_hours * 3600)

    def _after_error(self, delivery: Delivery, error: BaseException, *, patient: bool) -> Delivery:
        delivery, reason = replace(delivery, flow_run=getattr(error, "flow_run", None)), explain(error)
        if isinstance(error, IncompleteError) and not patient:
            return self.history.failed(delivery, f"Still incomplete after {self.spec.patience_hours:g} h. {reason}")
        if isinstance(error, IncompleteError | ServiceError) or is_full_disk(error):  # none of which costs an attempt
            if not isinstance(error, IncompleteError):
                self.obstacle = error
            return self.history.save(replace(delivery, waiting=reason))
        if isinstance(error, PanchromaticError):  # which suppliers send beside the product that was ordered
            return self.history.ended(delivery, "skipped", "It is panchromatic, and so has no colours to work from.")
        if isinstance(error, InputError):
            return self.history.failed(delivery, reason)
        attempts, most = delivery.attempts + 1, self.spec.max_attempts
        reason = f"Attempt {attempts} of {most}: {reason}" + " `shallowrs ingest --retry` tries again." * (
            attempts >= most
        )
        return self.history.failed(replace(delivery, attempts=attempts), reason, will_retry=attempts < most)

    def _take(self, delivery: Delivery, arrival: Arrival) -> Delivery | None:
        if delivery.state == "running" and delivery.attempts >= self.spec.max_attempts:
            reason = f"Its process was killed in each of {delivery.attempts} attempts, perhaps for want of memory."
            return self.history.failed(delivery, reason)
        if self.dry_run and not self.source.local_path(arrival):
            return self.history.save(replace(delivery, state="running", reason="It is remote, and was not opened."))
        path = self.source.fetch(arrival)
        local = local_copy(path)
        digest = content_digest(local, files_of(local), self.workspace)
        if digest == delivery.digest and not self.history.is_open(delivery):  # only touched
            self.history.save(delivery)
            return None
        original = self.history.original_of(delivery, digest)
        if original and original.gone and original.digest == digest:
            delivery = self.history.moved(original, delivery)
            if not self.history.is_open(delivery):
                return replace(delivery, state="duplicate", reason=f"It was {original.path}.")
            original = None
        delivery = replace(delivery, digest=digest, reason="", products=[], will_retry=False, flow_run=None)
        if original:
            return self.history.ended(delivery, "duplicate", f"The same content as {original.path}.")
        if self.dry_run:
            check_whole(local)
            self.recipe.check(path, delivery.name)
        delivery = self.history.save(replace(delivery, state="running", attempts=delivery.attempts + 1))
        return delivery if self.dry_run else self._run(delivery, path)

    def _run(self, delivery: Delivery, path: Path) -> Delivery:
        reasons = []
        for outcome in self.recipe.process(path, delivery.name, self.carry_out):
            record = outcome.record
            day = (record.time or "")[:10] or delivery.day
            products = [*delivery.products, f"{record.name}@{record.version}"]
            delivery = self.history.save(replace(delivery, products=products, flow_run=record.flow_run, day=day))
            reasons += [f"{record.name}: {reason}" for reason in record.reasons]
        self.history.ledger.update(last_arrival=now())
        delivery = replace(delivery, processed=sorted({*delivery.processed, delivery.digest}))
        return self.history.ended(delivery, "rejected" if reasons else "done", " ".join(reasons))


def _request_to_stop(error: BaseException | None) -> BaseException | None:
    """A signal that lands in an import can come out as the cause of an ImportError or RuntimeError."""
    while isinstance(error, ImportError | RuntimeError | SystemError):
        error = error.__cause__
    return None if isinstance(error, Exception) else error

"""What a pass knows of its source's deliveries: which are due, which are copies, and which were renamed."""

from __future__ import annotations

from dataclasses import replace

from shallowrs.orchestration.inbox.source import Arrival
from shallowrs.orchestration.inbox.terms import Choices
from shallowrs.specs.base import tidy_name
from shallowrs.store.cache import stem_of
from shallowrs.store.digests import digest_of
from shallowrs.store.files import now
from shallowrs.store.ledger import Delivery, Ledger, State


class History:
    """The ledger, in memory. Each change is saved at once, unless this is a dry run."""

    def __init__(self, ledger: Ledger, choices: Choices, recipe: str) -> None:
        self.ledger, self.known = ledger, ledger.deliveries()
        self._choices, self._recipe = choices, recipe
        self._departed: set[str] = set()  # digests of what was in hand and has left the source

    def note_present(self, paths: set[str]) -> None:
        for delivery in list(self.known.values()):
            if delivery.gone == (delivery.path in paths):
                self.save(replace(delivery, gone=not delivery.gone))
        self._departed = {other.digest for other in self.known.values() if other.gone and other.state != "duplicate"}

    def place_in_line(self, arrival: Arrival) -> tuple[float, ...]:
        """One that has crashed a pass goes last, so that it cannot keep the others from their turn."""
        known = self.known.get(arrival.path)
        return known.attempts if known else 0, arrival.changed or 0, len(arrival.path)

    def is_due(self, arrival: Arrival) -> bool:
        known = self.known.get(arrival.path)
        return not known or known.fingerprint != arrival.fingerprint or bool(known.waiting) or self.is_open(known)

    def is_open(self, delivery: Delivery) -> bool:
        """Whether the content that it had is still to be run."""
        if delivery.state == "duplicate" and delivery.digest in self._departed:
            return True
        return delivery.state in ("new", "running") or delivery.will_retry or self._starts_afresh(delivery)

    def _starts_afresh(self, delivery: Delivery) -> bool:
        second_chance = self._choices.retry or delivery.recipe != self._recipe
        return self._choices.again or (delivery.state in ("failed", "rejected", "skipped") and second_chance)

    def as_it_stands(self, arrival: Arrival) -> Delivery:
        known = self.known.get(arrival.path)
        if known is None:
            name = tidy_name(stem_of(arrival.path))
            if any(other.name.casefold() == name.casefold() for other in self.known.values()):
                name = f"{name}-{digest_of(arrival.path)[:6]}"
            return Delivery(arrival.path, name, arrival.fingerprint, seen=now(), updated=now())
        if known.fingerprint != arrival.fingerprint:
            return replace(known, fingerprint=arrival.fingerprint, seen=now(), attempts=0, waiting="")
        return replace(known, attempts=0 if self._starts_afresh(known) else known.attempts, waiting="")

    def original_of(self, delivery: Delivery, digest: str) -> Delivery | None:
        """Who has this content, or else had it. A delivery with products of its own is being corrected, not copied."""
        others = [] if delivery.processed else [other for other in self.known.values() if other.path != delivery.path]
        have = [other for other in others if other.digest == digest and other.state != "duplicate"]
        had = [other for other in others if digest in other.processed and not self._choices.again]
        return next(iter(have + had), None)

    def moved(self, original: Delivery, to: Delivery) -> Delivery:
        """A renamed delivery keeps its history, and its products their names."""
        moved = self.save(
            replace(original, path=to.path, fingerprint=to.fingerprint, seen=to.seen, waiting="", gone=False)
        )
        del self.known[original.path]
        self._departed.discard(original.digest)
        if not self._choices.dry_run:
            self.ledger.forget(original)
        return moved

    def failed(self, before: Delivery, reason: str, *, will_retry: bool = False) -> Delivery:
        """`before` is as the attempt found it. If the attempt got far enough, its content and products are known."""
        saved = self.known.get(before.path, before)
        reached = saved.state == "running" and saved.fingerprint == before.fingerprint
        digest, products = (saved.digest, saved.products) if reached else ("", [])
        return self.ended(replace(before, digest=digest, products=products), "failed", reason, will_retry=will_retry)

    def ended(self, delivery: Delivery, state: State, reason: str, *, will_retry: bool = False) -> Delivery:
        return self.save(replace(delivery, state=state, reason=reason, will_retry=will_retry, recipe=self._recipe))

    def save(self, delivery: Delivery) -> Delivery:
        if delivery != self.known.get(delivery.path):
            delivery = self.known[delivery.path] = replace(delivery, updated=now())
            if not self._choices.dry_run:
                self.ledger.save(delivery)
        return delivery

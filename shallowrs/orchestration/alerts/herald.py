"""Whatever `status` calls attention is sent once, and so is its recovery.

The workspace keeps what each address has been told. Whoever has just changed something compares that with how things
stand and sends the difference, so an alert that did not get through is sent by the next to look.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from shallowrs.dashboard.health import Concern, Health, health_of
from shallowrs.errors import InputError, explain
from shallowrs.orchestration.alerts.addresses import Addresses
from shallowrs.orchestration.alerts.sending import Alert, send
from shallowrs.specs.base import JobSpec
from shallowrs.store.digests import digest_of
from shallowrs.store.failures import Failure, note_failure
from shallowrs.store.files import locked, now, read_json, write_json
from shallowrs.store.workspace import Workspace

Told = dict[str, list[str]]  # of one address: the episodes of each name that it has heard of

_BACKLOG = 20  # a new address hears of this many one by one, and of older ones in sum
_RECOVERED = "It no longer needs attention."


class Herald:
    def __init__(self, workspace: Workspace, specs: Sequence[Path] = ()) -> None:
        """`specs` are ingest specs that may lie outside `flows/`."""
        self._workspace, self._specs = workspace, specs
        self._file = workspace.state / "alerts.json"
        self._unanswering: set[str] = set()
        self._told_of_outage: set[str] = set()  # the workspace's own, which it cannot record

    def tell(self, *, try_all: bool = True) -> bool:
        """Never raises; returns whether the workspace could be read. Without `try_all`, waits for no dead address."""
        if try_all:
            self._unanswering.clear()
        addresses = Addresses(self._workspace, self._specs)
        if not set(addresses.all) - self._unanswering:
            return True
        name = f"workspace {self._workspace.root.name}"
        try:
            with locked(self._workspace.lock_file("alerts")):
                health = health_of(self._workspace)
                for url in (url for url in addresses.all if url not in self._unanswering):
                    self._bring_up_to_date(url, health, addresses)
        except Exception as error:
            outage = Alert("failed", name, explain(error))
            self._told_of_outage |= {url for url in set(addresses.all) - self._told_of_outage if send(url, outage)}
            return False
        self._told_of_outage = {
            url for url in self._told_of_outage if not send(url, Alert("recovered", name, _RECOVERED))
        }
        return True

    def tell_unrecorded(self, name: str, error: BaseException) -> None:
        """Of a failure that could not be written down, as on a full disk."""
        for url in Addresses(self._workspace, self._specs).of(name):
            send(url, Alert("failed", name, explain(error)))

    def _bring_up_to_date(self, url: str, health: Health, addresses: Addresses) -> None:
        everyone: dict[str, Told] = {}
        with suppress(InputError):  # damaged: better twice than never
            everyone = read_json(self._file, missing={})
        key = digest_of(url)[:8]  # too short to guess a password from
        is_new, told = key not in everyone, everyone.get(key, {})
        theirs = [concern for concern in health.concerns if url in addresses.of(concern.topic.source)]
        news = _news(told, theirs, health, sum_up=is_new)
        if news and not is_new:
            write_json(self._file, everyone)  # what cannot be recorded would be sent again and again
        for alert, concerns in news:
            if not send(url, alert):
                self._unanswering.add(url)
                return
            if alert.event == "recovered":
                del told[alert.name]
            for topic in (concern.topic for concern in concerns):
                told.setdefault(topic.name, []).append(topic.episode)
            write_json(self._file, everyone | {key: told})
        if (remaining := _still_so(told, health)) != told or (is_new and not news):
            write_json(self._file, everyone | {key: remaining})


@contextmanager
def with_alerts(job: JobSpec, workspace: Workspace) -> Iterator[None]:
    """Round a run that is no part of an ingestion. A failure before the job itself began is noted too."""
    herald = Herald(workspace)
    try:
        yield
    except Exception as error:
        failure = Failure(job.name, job.kind, now(), explain(error), getattr(error, "flow_run", None))
        herald.tell() if note_failure(workspace, failure) else herald.tell_unrecorded(job.name, error)
        raise
    herald.tell()


def _news(told: Told, concerns: list[Concern], health: Health, *, sum_up: bool) -> list[tuple[Alert, list[Concern]]]:
    """From old to new: each alert, with the concerns that it tells of."""
    untold = [
        concern
        for concern in concerns
        if concern.topic.name not in health.undecided and concern.topic.episode not in told.get(concern.topic.name, ())
    ]
    older = untold[_BACKLOG:] if sum_up else []
    news = [(Alert(c.state, c.topic.name, c.reason), [c]) for c in untold[: len(untold) - len(older)]]
    if older:
        event = "rejected" if all(concern.state == "rejected" for concern in older) else "failed"
        news.append((Alert(event, f"{len(older)} earlier runs", "`shallowrs status` lists them."), older))
    troubled = {concern.topic.name for concern in health.concerns} | health.undecided
    return news[::-1] + [(Alert("recovered", name, _RECOVERED), []) for name in told if name not in troubled]


def _still_so(told: Told, health: Health) -> Told:
    """An episode that is over is news again if it comes back, even if its name has not recovered meanwhile."""
    present = {(concern.topic.name, concern.topic.episode) for concern in health.concerns}
    return {
        name: [episode for episode in episodes if name in health.undecided or (name, episode) in present]
        for name, episodes in told.items()
    }

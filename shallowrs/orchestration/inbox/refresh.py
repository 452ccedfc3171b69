"""Running the specs that use gathered observations, once for all that a pass has added."""

from __future__ import annotations

from pathlib import Path

from shallowrs.errors import InputError, explain
from shallowrs.orchestration.inbox.chain import CarryOut
from shallowrs.orchestration.inbox.gathering import Gathering
from shallowrs.orchestration.inbox.terms import Handled
from shallowrs.specs.base import JobSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.failures import Failure, clear_failure, note_failure
from shallowrs.store.files import now
from shallowrs.store.ledger import Ledger


def refresh(
    gathering: Gathering, ledger: Ledger, carry_out: CarryOut, *, anyway: bool, max_attempts: int
) -> list[Handled]:
    gathered, state = gathering.gathered(), ledger.state()
    is_new = gathered != state.refreshed_for or anyway
    if not gathered or not (is_new or 0 < state.failed_refreshes < max_attempts):
        return []
    gathering.catalogue()
    users = gathering.users()
    names = list(map(_name_of, users))
    ledger.update(refreshed=names)
    for name in set(state.refreshed) - set(names):
        if name.lower().endswith((".yaml", ".yml")):  # mended, or taken away
            clear_failure(ledger.workspace, name)
    handled = [_rerun(file, ledger, carry_out) for file in users]
    failures = (0 if is_new else state.failed_refreshes) + 1 if any(h.state == "failed" for h in handled) else 0
    ledger.update(refreshed_for=gathered, failed_refreshes=failures)
    return handled


def _name_of(file: SpecFile[JobSpec] | InputError) -> str:
    return Path(file.file or "").name if isinstance(file, InputError) else file.spec.name


def _rerun(file: SpecFile[JobSpec] | InputError, ledger: Ledger, carry_out: CarryOut) -> Handled:
    source, name = ledger.source, _name_of(file)
    try:
        if isinstance(file, InputError):
            raise file
        record = carry_out(file).record
    except Exception as error:
        kind = "" if isinstance(file, InputError) else file.spec.kind
        note_failure(ledger.workspace, Failure(name, kind, now(), explain(error), getattr(error, "flow_run", None)))
        return Handled(source, name, "failed", explain(error))
    state, made = "rejected" if record.reasons else "done", f"{record.name}@{record.version}"
    return Handled(source, name, state, " ".join(record.reasons), [made])

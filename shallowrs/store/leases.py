"""A lock on object storage, built on its one atomic primitive: creating an object only if there is none.

A lock is a series of numbered objects. Whoever created the highest holds it, and writes the time into it every few
seconds. Once that time is old or blanked, the next number may be taken.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from shallowrs.errors import ServiceError
from shallowrs.store.places import content_of, files_in, remove_file, system_of

EXPIRY_S = 60.0  # what a killed holder makes others wait; machines' clocks must agree to much better than this
_RENEWAL_S = 5.0


class LapsedError(ServiceError):
    """What was done under the lease may have been done beside its next holder."""


@contextmanager
def leased(lock: Path, patience_s: float) -> Iterator[bool]:
    deadline = time.monotonic() + patience_s
    while not (turn := _take(lock)) and (patience_s < 0 or time.monotonic() < deadline):
        time.sleep(0.25)
    if turn is None:
        yield False
        return
    over, renewed = threading.Event(), time.time()
    silence_s = 0.0  # the longest that others have had to go by one time

    def write(value: float) -> None:
        nonlocal renewed, silence_s
        turn.write_text(str(value))
        renewed, silence_s = value, max(silence_s, time.time() - renewed)

    def renew() -> None:
        while not over.wait(_RENEWAL_S):
            with suppress(Exception):  # the next renewal may get through
                write(time.time())

    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield True
    finally:
        over.set()
        renewing.join()
        write(0)
    if silence_s >= EXPIRY_S and max(_turns(lock)) > int(turn.name):
        raise LapsedError(f"This process stalled, or lost its connection, until another took {lock}. Run it again.")


def is_leased(lock: Path) -> bool:
    return _is_held(lock, _turns(lock))


def _turns(lock: Path) -> list[int]:
    return sorted(map(int, files_in(lock)))


def _is_held(lock: Path, turns: list[int]) -> bool:
    try:
        return bool(turns) and time.time() - float(content_of(lock / str(turns[-1]))) < EXPIRY_S
    except FileNotFoundError:  # cleared away by one who has just taken the next
        return True


def _take(lock: Path) -> Path | None:
    turns = _turns(lock)
    if _is_held(lock, turns):
        return None
    number = max(turns, default=0) + 1
    system, key = system_of(lock / str(number))
    try:
        system.pipe_file(key, str(time.time()).encode(), mode="create")
    except OSError as error:
        if _is_conflict(error):
            return None
        raise
    if max(_turns(lock)) > number:  # we were so slow that this number had been used and cleared away
        return None
    for earlier in turns:
        remove_file(lock / str(earlier))
    return lock / str(number)


def _is_conflict(error: OSError) -> bool:
    """s3fs knows one wording of "it exists". S3 also answers 409 while another's write is under way."""
    status = getattr(error.__cause__, "response", {}).get("ResponseMetadata", {}).get("HTTPStatusCode")
    return isinstance(error, FileExistsError) or status in (409, 412)

"""Great Expectations in a process of its own, which spends its seconds of importing while the job does its work.

A thread would not do: importing holds Python's lock.
"""

from __future__ import annotations

import json
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from shallowrs.gates import expectations
from shallowrs.gates.expectations import Trials


class Judge:
    def __init__(self) -> None:
        self._allowed = False
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    @contextmanager
    def apart(self) -> Iterator[None]:
        """For our own command. In another program, such as QGIS, `sys.executable` need not be Python."""
        self._allowed = True
        try:
            yield
        finally:
            self._dismiss()

    def summon(self) -> None:
        """Say that gates will be checked before long."""
        with self._lock, suppress(OSError):
            if self._allowed and not self._process and "great_expectations" not in sys.modules:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", expectations.__file__],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )

    def failed(self, trials: Trials) -> set[str]:
        """The names of the gates that fail. If the process gives no answer, they are checked in this one."""
        with self._lock:
            if (process := self._process) and process.stdin and process.stdout:
                try:
                    process.stdin.write(f"{json.dumps(trials)}\n".encode())
                    process.stdin.flush()
                    return set(json.loads(process.stdout.readline()))
                except BaseException as error:
                    self._dismiss()  # or a late answer would be taken for the next job's
                    if not isinstance(error, OSError | ValueError):
                        raise
        return expectations.failed_expectations(trials)

    def _dismiss(self) -> None:
        process, self._process, self._allowed = self._process, None, False
        if process:
            with suppress(OSError), process:
                process.kill()


judge = Judge()

"""The logs of the service's parts. A restart adds to them, since the crash before it is what one wants to read."""

from __future__ import annotations

from pathlib import Path
from typing import IO

from shallowrs.store.files import now

_LARGEST_BYTES = 20_000_000


def open_log(log: Path) -> IO[bytes]:
    """One that has grown large is first set aside as NAME.1, in place of the one before."""
    if log.exists() and log.stat().st_size > _LARGEST_BYTES:
        log.replace(f"{log}.1")
    output = log.open("ab", buffering=0)
    output.write(f"--- Started {now()} ---\n".encode())
    return output

"""Calling GDAL without its chatter."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_reading = ContextVar("reading", default=False)


def _is_not_ours(record: logging.LogRecord) -> bool:
    return not _reading.get() or bool(os.environ.get("SHALLOWRS_DEBUG"))


@contextmanager
def quiet_gdal(*, one_thread: bool = False) -> Iterator[None]:
    """GDAL remarks on every opening of a file with an unusual tag, and each chunk opens it. What matters, it raises.

    Threads that GDAL starts itself write straight to standard error, so `one_thread` has it start none.
    """
    import rasterio
    from rasterio.errors import NodataShadowWarning, NotGeoreferencedWarning

    # Not `catch_warnings`, which is unsafe among threads.
    warnings.filterwarnings("ignore", category=NotGeoreferencedWarning, module="rasterio")
    warnings.filterwarnings("ignore", category=NodataShadowWarning, module="shallowrs")
    for name in ("rasterio._env", "rasterio._err"):
        logging.getLogger(name).addFilter(_is_not_ours)
    token = _reading.set(True)
    try:
        with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN=True, **({"GDAL_NUM_THREADS": "1"} if one_thread else {})):
            yield
    finally:
        _reading.reset(token)

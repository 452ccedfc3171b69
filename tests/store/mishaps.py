"""Runs of the toy kind in processes of their own, to which things happen."""

import errno
import os
import resource
import signal
import sys
from importlib import import_module

from shallowrs.cli import main
from shallowrs.reports.page import templates
from shallowrs.store.digests import code_version
from tests import toy

# Paid for once, by the server that forks these processes.
for module in ("great_expectations", "dask.array", "distributed", "shallowrs.cli.terminal"):
    import_module(module)
import_module("shallowrs.orchestration.runner")
for module in ("catalog.reader", "readers.scenes.opening", "readers.delivery", "store.dataset"):
    import_module(f"shallowrs.{module}")
code_version()
templates().get_template("report.html")

CHANGES = ("os.rename", "os.remove", "os.mkdir", "os.rmdir", "os.utime")


def run(spec, root, mishap=None, at=None, barrier=None):
    """`shallowrs run`, with a mishap at the workspace's `at`-th change. Inside the store, every 25th counts."""
    seen = {"store": 0, "all": 0}

    def watch(event, arguments):
        writing = event == "open" and isinstance(arguments[2], int) and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if not (writing or event in CHANGES) or str(root) not in str(arguments[0]):
            return
        if (event, os.path.exists(arguments[0])) in (("os.mkdir", True), ("os.remove", False)):  # noqa: PTH110
            return
        if mishap == "kill" and writing and "product.zarr" not in str(arguments[0]):
            return  # opening a lock or a temporary file leaves nothing that the next rename does not
        if "product.zarr" in str(arguments[0]):
            seen["store"] += 1
            if seen["store"] % 25:
                return
        seen["all"] += 1
        if mishap == "kill" and seen["all"] >= at:
            os.kill(os.getpid(), signal.SIGKILL)
        if mishap == "no space" and seen["all"] >= at and (writing or event == "os.mkdir"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), arguments[0])

    sys.addaudithook(watch)
    sys.argv = ["shallowrs", "run", str(spec), "--workspace", str(root), "--json"]
    with toy.installed(), open(os.devnull, "w") as sys.stdout:  # noqa: PTH123
        if mishap == "file size":
            sys.dont_write_bytecode = True  # Python would keep a file of it that was cut short
            resource.setrlimit(resource.RLIMIT_FSIZE, (at, at))
        if barrier:
            barrier.wait()
        main()

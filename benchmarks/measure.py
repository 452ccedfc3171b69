"""Timing a command or a function, and a row of the table of speeds."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")

SHALLOWRS = (sys.executable, "-m", "shallowrs")
DATA = Path(os.environ.get("SHALLOWRS_TEST_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float | None = None
    peak_gib: float | None = None

    def then(self, other: Cost) -> Cost:
        """Of two commands, one after the other."""
        cpu_seconds = (self.cpu_seconds or 0) + (other.cpu_seconds or 0)
        return Cost(self.seconds + other.seconds, cpu_seconds, max(self.peak_gib or 0, other.peak_gib or 0))


@dataclass(frozen=True)
class Row:
    work: str  # with its size
    cost: Cost
    baseline: str
    baseline_cost: Cost


# Linux starts a child's peak memory at its parent's, so the command is started from a small process of its own.
# That also adds up the memory of the command and the processes that it starts.
_WATCHER = """
import contextlib, json, psutil, resource, subprocess, sys, threading, time

def watch():
    while not time.sleep(0.2):
        with contextlib.suppress(psutil.Error):
            peaks.append(sum(each.memory_info().rss for each in psutil.Process().children(recursive=True)))

peaks, started = [], time.perf_counter()
threading.Thread(target=watch, daemon=True).start()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
peaks.append(used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
print(json.dumps([code, time.perf_counter() - started, used.ru_utime + used.ru_stime, max(peaks)]))
"""


def timed(*command: str | Path, codes: tuple[int, ...] = (0,)) -> Cost:
    """Run a command to its end, which must be one of `codes`."""
    os.sync()  # so that it does not wait for what was written before it
    watched = subprocess.run([sys.executable, "-c", _WATCHER, *command], capture_output=True, text=True, check=False)
    code, seconds, cpu_seconds, peak = json.loads(watched.stdout or "[null, 0, 0, 0]")
    if code not in codes:
        raise RuntimeError(f"{' '.join(map(str, command))} ended with {code}:\n{watched.stderr}")
    return Cost(seconds, cpu_seconds, peak / 2**30)


def python(program: str, *arguments: str | Path) -> Cost:
    return timed(sys.executable, "-W", "ignore", "-c", program, *arguments)


def copied(program: str, source: Path) -> Cost:
    """A program that copies its first argument to its second. The copy is deleted, to make room for the next."""
    copy = source.with_name("copy.zarr")
    cost = python(program, source, copy)
    shutil.rmtree(copy)
    return cost


def job(spec: dict[str, Any], workspace: Path, *flags: str, afresh: bool = True) -> Cost:
    """The whole of `shallowrs run`, by default in an empty workspace. The spec is saved beside that."""
    if afresh:
        shutil.rmtree(workspace, ignore_errors=True)
    file = workspace.with_suffix(".yaml")
    file.write_text(json.dumps(spec, default=str))
    return timed(*SHALLOWRS, "run", file, "--workspace", workspace, *flags)


def in_turns(*works: Callable[[], Cost], rounds: int = 3) -> list[Cost]:
    """The median cost of each. They take turns, so that a change in the machine's speed falls on all."""
    by_round = [[work() for work in works] for _ in range(rounds)]
    return [sorted(costs, key=lambda cost: cost.seconds)[rounds // 2] for costs in zip(*by_round, strict=True)]


def cost_of(work: Callable[[], T], count: int = 1) -> tuple[Cost, T]:
    """For each of the `count` things that a function does. Its memory is this whole process's, known only on Linux."""
    own = Path("/proc/self")
    if own.exists():
        (own / "clear_refs").write_text("5")  # forgets the peak so far
    wall, cpu = time.perf_counter(), time.process_time()
    result = work()
    seconds, cpu_seconds = (time.perf_counter() - wall) / count, (time.process_time() - cpu) / count
    peak = int((own / "status").read_text().split("VmHWM:")[1].split()[0]) / 2**20 if own.exists() else None
    return Cost(seconds, cpu_seconds, peak), result

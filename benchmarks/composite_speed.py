"""A composite against one of its scenes, then with one scene more, then on a Dask cluster of one and of two workers.

The scenes are simulated dates of a reef, repeated to their size.
"""

from __future__ import annotations

import json
import math
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.composite_memory import scene_of
from benchmarks.measure import Cost, Row, in_turns, job
from benchmarks.scenes import write_repeated
from shallowrs.orchestration.server import free_port
from shallowrs.simulation.dates import simulate_dates

SCENES, SIDE, SIMULATED_SIDE = 10, 1000, 500


def measure(folder: Path, scale: float) -> list[Row]:
    side, workspace = round(SIDE * math.sqrt(scale)), folder / "workspace"
    scenes = write_scenes(folder, SCENES + 1, side)
    one, whole, one_more = in_turns(
        partial(job, {"kind": "bathymetry", "name": "one", "scene": _alone(scenes[0])}, workspace),
        partial(_composite, scenes[:SCENES], workspace),
        partial(_composite, scenes, workspace, afresh=False),
        rounds=3 if scale == 1 else 1,
    )
    work = f"Composite of {SCENES} scenes of {side:,} x {side:,} pixels"
    rows = [Row(work, whole, "one scene", one), Row("The same with one more scene", one_more, "one scene", one)]
    if len(cores := sorted(os.sched_getaffinity(0)) if sys.platform == "linux" else []) < 2:
        return rows
    on_workers = []
    for count in (1, 2):
        with cluster(cores[:count]) as address:
            on_workers.append(_composite(scenes[:SCENES], workspace, "--scheduler", address))
    return [*rows, Row(f"The {SCENES} scenes on two Dask workers", on_workers[1], "on one worker", on_workers[0])]


def write_scenes(folder: Path, count: int, side: int) -> list[dict[str, object]]:
    scenes = []
    for number, date in enumerate(simulate_dates(count, min(side, SIMULATED_SIDE))):
        scene = scene_of(date, folder / "simulated.tif")
        scenes.append(scene | {"path": write_repeated(folder / "simulated.tif", folder / f"{number}.tif", side)})
    return scenes


def _alone(scene: dict[str, object]) -> dict[str, object]:
    return {field: value for field, value in scene.items() if field != "tide_m"}


def _composite(scenes: list[dict[str, object]], workspace: Path, *flags: str, afresh: bool = True) -> Cost:
    cost = job({"kind": "composite", "name": "reef", "scenes": scenes}, workspace, *flags, afresh=afresh)
    used = max(
        json.loads(file.read_text())["metrics"]["scenes_used"]
        for file in workspace.glob("products/reef/*/manifest.json")
    )
    if used != len(scenes):
        raise RuntimeError(f"only {used} of {len(scenes)} scenes were fused, so the time would flatter")
    return cost


@contextmanager
def cluster(cores: list[int]) -> Iterator[str]:
    """`dask scheduler` on loopback, and a new `dask worker` of one thread held to each core."""
    from distributed import Client

    port = str(free_port())
    address, dask = f"tcp://127.0.0.1:{port}", (sys.executable, "-m", "dask")
    local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    worker = (*dask, "worker", address, "--nthreads", "1", "--no-nanny", "--memory-limit", "0", *local)
    commands = [
        (*dask, "scheduler", "--port", port, *local),
        *(("taskset", "-c", str(core), *worker) for core in cores),
    ]
    with ExitStack() as running:
        for command in commands:
            process = running.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            running.callback(process.kill)
        with Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(len(cores), timeout=60)
        yield address

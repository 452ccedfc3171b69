"""Kill `run`, `ingest` and `serve` at random moments, and count products torn, lost or doubled.

`python -m benchmarks.kills [--run 90 --ingest 90 --serve 20]`. The jobs are real, on one small simulated reef that is
delivered under many names. Half of the kills fall anywhere in a command's work. The others fall between a job's report
and the end of its bookkeeping: the part is short, and it is the one that publishes. Most kills strike a command that is
recovering from the one before.
"""

from __future__ import annotations

import argparse
import multiprocessing
import os
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from unittest import mock

import intake
import numpy as np
import psutil
import rasterio
import yaml

import shallowrs
from benchmarks.measure import SHALLOWRS
from shallowrs.catalog.products import listings, scan
from shallowrs.catalog.upkeep import verify
from shallowrs.cli import main as command_line
from shallowrs.simulation.reef import simulate_reef
from shallowrs.store.dataset import open_product
from shallowrs.store.files import is_locked
from shallowrs.store.ledger import Ledger
from shallowrs.store.places import folders_in
from shallowrs.store.workspace import Workspace

SCENE = {"wavelengths_nm": [492, 560, 665, 833], "units": "reflectance", "scale": 0.0001}
KILLS_IN_A_WORKSPACE = 10
PATIENCE_S = 900


class Trial:
    """A workspace in which one command is killed again and again."""

    def __init__(self, command: str, folder: Path, reef: Path, depth: np.ndarray) -> None:
        self.command, self.reef, self.depth = command, reef, depth
        self.workspace, self.inbox = Workspace(folder).create(), folder / "inbox"
        self.ledger = Ledger(self.workspace, "in")
        self.given: list[str] = []  # the products that must come of what was delivered
        self.seen: set[str] = set()
        self.faults: set[tuple[str, str]] = set()
        self.inbox.mkdir()
        ingest = {"kind": "ingest", "name": "in", "source": "../inbox", "patterns": "*.tif", "settle_seconds": 0}
        ingest |= {"max_attempts": 100, "schedule": {"every_minutes": 60}, "jobs": [{"spec": "../depth.yaml"}]}
        (self.workspace.flows / "in.yaml").write_text(yaml.safe_dump(ingest))
        (folder / "depth.yaml").write_text(yaml.safe_dump({"kind": "bathymetry", "name": "depth", "scene": SCENE}))

    def deliver(self) -> None:
        """The same pixels with another tag: new content, whose depths are known."""
        scene = self.inbox / f"{len(self.given)}.tif"
        scene.write_bytes(self.reef.read_bytes())
        with rasterio.open(scene, "r+") as file:
            file.update_tags(delivery=scene.stem)
        self.given.append(f"depth-in-{scene.stem}")
        job = {"kind": "bathymetry", "name": self.given[-1], "scene": SCENE | {"path": str(scene)}}
        (self.workspace.root / "run.yaml").write_text(yaml.safe_dump(job))

    def is_done(self) -> bool:
        if self.command == "run":
            return self.given[-1] in self._catalogue() and not any(self.workspace.state.glob("changing/*"))
        return [delivery.state for delivery in self.ledger.deliveries().values()] == ["done"] * len(self.given)

    @contextmanager
    def started(self) -> Iterator[Callable[[], bool]]:
        """Yields whether the command is still at work. Leaving the block kills it."""
        at = ("--workspace", str(self.workspace.root))
        if self.command != "serve":
            spec = [str(self.workspace.root / "run.yaml")] * (self.command == "run")
            forked = multiprocessing.get_context("forkserver").Process(target=_call, args=([self.command, *spec, *at],))
            forked.start()
            try:
                yield forked.is_alive
            finally:
                forked.kill()
                forked.join()
            return
        serve = [*SHALLOWRS, "serve", *at, "--port", "0", "--prefect-port", "0"]
        with subprocess.Popen(serve, stdout=subprocess.DEVNULL) as service:
            try:
                yield lambda: service.poll() is None
            finally:
                parts = psutil.Process(service.pid).children(recursive=True)
                service.kill()
                for part in parts if random.random() < 0.5 else ():  # as when the machine dies
                    with suppress(psutil.NoSuchProcess):
                        part.kill()
                psutil.wait_procs(parts, PATIENCE_S)
        _wait(lambda: not is_locked(self.workspace.lock_file("ingest@in")))

    def kill_once(self, whole_s: float, publishing_s: float) -> bool:
        """False if the command had ended by itself."""
        if not self.given or self.is_done():
            self.deliver()
        is_reporting = self._watch_for_a_report()
        with self.started() as is_running:
            if random.random() < 0.5:
                moment = time.monotonic() + random.uniform(0, whole_s)
            else:
                _wait(lambda: is_reporting() or not is_running() or (self.command == "serve" and self.is_done()))
                moment = time.monotonic() + random.uniform(0, publishing_s)
            _wait(lambda: time.monotonic() >= moment or not is_running())
            struck = is_running()
        self.inspect()
        return struck

    def finish(self) -> tuple[float, float]:
        """Undisturbed. Returns how long it took, and how much of that came after the report."""
        is_reporting, begun = self._watch_for_a_report(), time.monotonic()
        with self.started() as is_running:

            def is_over() -> bool:
                return not is_running() or (self.command == "serve" and self.is_done())

            _wait(lambda: is_reporting() or is_over())
            reported = time.monotonic()
            _wait(is_over)
            ended = time.monotonic()
        self.inspect()
        self.faults |= {("lost", name) for name in set(self.given) - self._catalogue().keys()}
        if self.command != "run":
            made = Counter(key for delivery in self.ledger.deliveries().values() for key in delivery.products)
            self.faults |= {("doubled", key) for key, count in made.items() if count > 1}
            self.faults |= {("lost", found.name) for found in listings(self.workspace) if found.key not in made}
        return ended - begun, ended - reported

    def inspect(self) -> None:
        """As a downstream reader would, and then from the files."""
        catalogue, stored = self._catalogue(), scan(self.workspace)
        for name in catalogue:
            with suppress(Exception):
                if np.array_equal(catalogue[name].read()["depth"].values, self.depth, equal_nan=True):
                    continue
            self.faults.add(("torn", name))
        self.faults |= {("torn", key) for key, damage in verify(self.workspace, []) if damage}
        self.faults |= {("lost", name) for name in self.seen - catalogue.keys()}
        self.faults |= {("lost", found.name) for found in stored if found not in listings(self.workspace)}
        versions = Counter(found.name for found in stored)
        self.faults |= {("doubled", name) for name, count in versions.items() if count > 1 or name not in self.given}
        self.seen |= catalogue.keys()

    def _catalogue(self) -> dict[str, intake.BaseReader]:
        file = self.workspace.catalog / "products.yaml"
        catalogue = intake.open_catalog(str(file)) if file.exists() else {}
        return {name: catalogue[name] for name in catalogue}

    def _watch_for_a_report(self) -> Callable[[], bool]:
        staging = self.workspace.state / "staging"
        left = set(folders_in(staging))
        return lambda: any((folder / "report.html").exists() for folder in set(folders_in(staging)) - left)


def _call(arguments: list[str]) -> None:
    sys.argv = ["shallowrs", *arguments]
    sys.stdout = sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    with mock.patch("matplotlib.figure.Figure.draw"):  # drawing would be most of the job, and writes nothing
        command_line()


def _wait(condition: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the command is stuck")
        time.sleep(0.005)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.kills", description=__doc__)
    for command, count in (("run", 90), ("ingest", 90), ("serve", 20)):
        parser.add_argument(f"--{command}", type=int, default=count, metavar="KILLS")
    parser.add_argument("--seed", type=int, default=0)
    options = vars(parser.parse_args())
    random.seed(options.pop("seed"))
    for name in ("PREFECT_API_URL", "SHALLOWRS_WEBHOOK", "SHALLOWRS_HEARTBEAT"):
        os.environ.pop(name, None)
    # `run` and `ingest` are forked with their imports done, so that no kill is spent on Python starting.
    heavy = [
        "__main__",
        "great_expectations",
        "shallowrs.orchestration.passes",
        "shallowrs.pipelines.bathymetry.pipeline",
    ]
    multiprocessing.set_forkserver_preload([*heavy, "distributed", "numba", "matplotlib.figure"])
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker"  # of the semaphores that the killed leave behind
    print("| Command | Kills | Products | Torn | Lost | Doubled |\n|---|---|---|---|---|---|", flush=True)
    faults = []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        os.environ["PREFECT_HOME"] = str(folder / "prefect")
        simulate_reef(120).write_scene(reef := folder / "reef.tif")
        job = {"kind": "bathymetry", "name": "reef", "scene": SCENE | {"path": reef}}
        depth = open_product(shallowrs.run(job, folder / "reference").product)["depth"].values
        for command, kills in ((command, kills) for command, kills in options.items() if kills):
            timed = Trial(command, folder / command, reef, depth)
            for _ in range(1 if command == "serve" else 2):  # the first fork pays for the imports
                timed.deliver()
                seconds = timed.finish()
            products, found = 0, list(timed.faults)
            for done in range(0, kills, KILLS_IN_A_WORKSPACE):
                trial = Trial(command, folder / f"{command}-{done}", reef, depth)
                for _ in range(min(KILLS_IN_A_WORKSPACE, kills - done)):
                    while not trial.kill_once(*seconds):
                        pass
                trial.finish()
                products, found = products + len(trial.given), found + sorted(trial.faults)
            counts = (sum(kind == wanted for kind, _ in found) for wanted in ("torn", "lost", "doubled"))
            print(f"| `{command}` | {kills} | {products} | {' | '.join(map(str, counts))} |", flush=True)
            faults += [f"{command}: {name} was {kind}" for kind, name in found]
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()

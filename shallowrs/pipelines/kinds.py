"""What each kind of job is made of. Its parts are imported when they are needed, since some take seconds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, cast

from shallowrs.gates.gate import Gate, with_overrides
from shallowrs.pipelines.job import Findings, Run
from shallowrs.specs.base import JobSpec
from shallowrs.specs.loading import SpecFile
from shallowrs.store.workspace import Workspace


class Gates(Protocol):
    def default_gates(self, spec: Any, /) -> list[Gate]: ...


class Pipeline(Protocol):
    def make_product(self, spec: Any, run: Run, /) -> Findings: ...

    def check_inputs(self, spec: Any, run: Run, /) -> None:
        """Raise what can be known to be wrong before anything is computed."""


class Settling(Protocol):
    def settle(self, file: Any, workspace: Workspace, /) -> SpecFile[JobSpec]: ...


@dataclass(frozen=True)
class Kind:
    gates: Callable[[], Gates]
    pipeline: Callable[[], Pipeline]
    settles: bool = False  # its pipeline has `settle`. An unchanged rerun of any other need not import its pipeline


def _calibration_gates() -> Gates:
    from shallowrs.gates import calibration

    return calibration


def _calibration() -> Pipeline:
    from shallowrs.pipelines.calibration import pipeline

    return pipeline


def _brdf_gates() -> Gates:
    from shallowrs.gates import brdf

    return brdf


def _brdf() -> Pipeline:
    from shallowrs.pipelines import brdf

    return brdf


def _matchup_gates() -> Gates:
    from shallowrs.gates import matchup

    return matchup


def _matchup() -> Pipeline:
    from shallowrs.pipelines.matchup import pipeline

    return pipeline


def _intercomparison_gates() -> Gates:
    from shallowrs.gates import intercomparison

    return intercomparison


def _intercomparison() -> Pipeline:
    from shallowrs.pipelines.intercomparison import pipeline

    return pipeline


def _bathymetry_gates() -> Gates:
    from shallowrs.gates import bathymetry

    return bathymetry


def _bathymetry() -> Pipeline:
    from shallowrs.pipelines.bathymetry import pipeline

    return pipeline


def _composite_gates() -> Gates:
    from shallowrs.gates import composite

    return composite


def _composite() -> Pipeline:
    from shallowrs.pipelines.composite import pipeline

    return pipeline


def _change_gates() -> Gates:
    from shallowrs.gates import change

    return change


def _change() -> Pipeline:
    from shallowrs.pipelines import change

    return change


JOBS = {
    "calibration": Kind(_calibration_gates, _calibration),
    "brdf": Kind(_brdf_gates, _brdf),
    "matchup": Kind(_matchup_gates, _matchup),
    "intercomparison": Kind(_intercomparison_gates, _intercomparison),
    "bathymetry": Kind(_bathymetry_gates, _bathymetry),
    "composite": Kind(_composite_gates, _composite, settles=True),
    "change": Kind(_change_gates, _change, settles=True),
}


def gates_for(file: SpecFile[JobSpec]) -> list[Gate]:
    """The kind's default gates with the spec's changes, less those that are off."""
    return with_overrides(JOBS[file.spec.kind].gates().default_gates(file.spec), file)


def settled(file: SpecFile[JobSpec], workspace: Workspace) -> SpecFile[JobSpec]:
    """With what the spec leaves open, such as the scenes of a search, filled in: that is part of its version."""
    if not JOBS[file.spec.kind].settles:
        return file
    return cast("Settling", pipeline_for(file.spec)).settle(file, workspace)


def pipeline_for(spec: JobSpec) -> Pipeline:
    return JOBS[spec.kind].pipeline()

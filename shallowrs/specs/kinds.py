"""The kinds of spec. A model is imported when a spec of its kind is read. `pipelines.kinds` has the rest of a job."""

from __future__ import annotations

from collections.abc import Callable

from shallowrs.specs.base import Model


def _calibration() -> type[Model]:
    from shallowrs.specs.calibration import CalibrationSpec

    return CalibrationSpec


def _brdf() -> type[Model]:
    from shallowrs.specs.brdf import BrdfSpec

    return BrdfSpec


def _matchup() -> type[Model]:
    from shallowrs.specs.matchup import MatchupSpec

    return MatchupSpec


def _intercomparison() -> type[Model]:
    from shallowrs.specs.intercomparison import IntercomparisonSpec

    return IntercomparisonSpec


def _bathymetry() -> type[Model]:
    from shallowrs.specs.bathymetry import BathymetrySpec

    return BathymetrySpec


def _composite() -> type[Model]:
    from shallowrs.specs.composite import CompositeSpec

    return CompositeSpec


def _change() -> type[Model]:
    from shallowrs.specs.change import ChangeSpec

    return ChangeSpec


def _ingest() -> type[Model]:
    from shallowrs.specs.ingest import IngestSpec

    return IngestSpec


MODELS: dict[str, Callable[[], type[Model]]] = {
    "calibration": _calibration,
    "brdf": _brdf,
    "matchup": _matchup,
    "intercomparison": _intercomparison,
    "bathymetry": _bathymetry,
    "composite": _composite,
    "change": _change,
    "ingest": _ingest,
}
KINDS = tuple(MODELS)
JOB_KINDS = tuple(kind for kind in KINDS if kind != "ingest")


def spec_model(kind: str) -> type[Model]:
    return MODELS[kind]()

"""A job's metrics against its gates, with words for each failure."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from shallowrs.gates.gate import Gate, GateResult, describe_bounds
from shallowrs.gates.judge import judge


def check_gates(
    gates: Sequence[Gate], metrics: Mapping[str, object], diagnoses: Mapping[str, str] | None = None
) -> list[GateResult]:
    """Judge the metrics. `diagnoses` replaces a failed gate's general advice with what this run found."""
    observed = {gate.name: _number(metrics.get(gate.name)) for gate in gates}
    failed = judge.failed({gate.name: (observed[gate.name], gate.min, gate.max) for gate in gates}) if gates else set()
    results = []
    for gate in gates:
        value, passed = observed[gate.name], gate.name not in failed
        advice = (diagnoses or {}).get(gate.name, "" if value is None else gate.advice)  # advice presumes a value
        message = gate.meaning if passed else _failure(gate, value, advice)
        results.append(GateResult(gate.name, value, passed, gate.level, gate.min, gate.max, message))
    return results


def _number(metric: object) -> float | None:
    finite = isinstance(metric, int | float) and abs(metric) < float("inf")
    return float(metric) if finite else None  # type: ignore[arg-type]


def _failure(gate: Gate, observed: float | None, advice: str) -> str:
    meaning = gate.meaning.rstrip(".")
    seen = (
        "could not be measured"
        if observed is None
        else f"observed {observed:.4g}, wanted {describe_bounds(gate.min, gate.max)}"
    )
    return f"{meaning[:1].upper()}{meaning[1:]}: {seen}. {advice}".rstrip()

"""Gates as a Great Expectations suite over a one-row table of metrics."""

from __future__ import annotations

import threading
from collections.abc import Mapping, Sequence

from shallowrs.gates.gate import Gate, GateResult, describe_bounds

_one_context_at_a_time = threading.Lock()  # Great Expectations keeps its current context in a global


def check_gates(
    gates: Sequence[Gate], metrics: Mapping[str, object], diagnoses: Mapping[str, str] | None = None
) -> list[GateResult]:
    """Judge the metrics. `diagnoses` replaces a failed gate's general advice with what this run found."""
    observed = {gate.name: _number(metrics.get(gate.name)) for gate in gates}
    failed = _failed_expectations(gates, observed) if gates else set()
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


def _failed_expectations(gates: Sequence[Gate], observed: Mapping[str, float | None]) -> set[str]:
    import great_expectations as gx
    import pandas as pd
    from great_expectations.data_context.types.base import ProgressBarsConfig

    with _one_context_at_a_time:
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        suite = gx.ExpectationSuite(name="gates")
        for gate in gates:
            # A range alone succeeds on NaN.
            suite.add_expectation(gx.expectations.ExpectColumnValuesToNotBeNull(column=gate.name))
            if gate.min is not None or gate.max is not None:
                suite.add_expectation(
                    gx.expectations.ExpectColumnValuesToBeBetween(
                        column=gate.name, min_value=gate.min, max_value=gate.max
                    )
                )
        asset = context.data_sources.add_pandas("run").add_dataframe_asset("metrics")
        table = pd.DataFrame([observed], dtype=float)
        batch = asset.add_batch_definition_whole_dataframe("all").get_batch({"dataframe": table})
        results = batch.validate(suite, result_format="BOOLEAN_ONLY").results
    return {result.expectation_config.kwargs["column"] for result in results if not result.success}

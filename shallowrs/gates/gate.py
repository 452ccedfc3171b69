"""A gate, its result, and the gates of a given spec."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from shallowrs.errors import suggest
from shallowrs.specs.base import JobSpec
from shallowrs.specs.loading import SpecFile


@dataclass(frozen=True)
class Gate:
    """Bounds on the metric of the same name. A missing or NaN metric fails."""

    name: str
    meaning: str  # what the metric measures, as a noun phrase
    advice: str  # what to try when it fails
    min: float | None = None
    max: float | None = None
    level: Literal["error", "warning", "off"] = "error"


@dataclass(frozen=True)
class GateResult:
    """What a gate saw. For one that failed, `message` says what was wanted and what to try."""

    name: str
    observed: float | None
    passed: bool
    level: str
    min: float | None
    max: float | None
    message: str

    @property
    def rejects(self) -> bool:
        return not self.passed and self.level == "error"

    @property
    def verdict(self) -> str:
        if self.observed is None:
            return "not measured"
        return "passed" if self.passed else "failed" if self.rejects else "warning"

    @property
    def wanted(self) -> str:
        return describe_bounds(self.min, self.max)


def worth_telling(gates: Sequence[GateResult], computed: bool) -> list[GateResult]:
    """Where one failure stopped the job, the gates that could not be measured for that reason add nothing."""
    measured = [gate for gate in gates if gate.observed is not None]
    return measured if not computed and any(gate.rejects for gate in measured) else list(gates)


def describe_bounds(least: float | None, most: float | None) -> str:
    """
    >>> describe_bounds(None, 1.5)
    'at most 1.5'
    """
    if least is None:
        return "any number" if most is None else f"at most {most:g}"
    return f"at least {least:g}" if most is None else f"{least:g} to {most:g}"


def with_overrides(defaults: Sequence[Gate], file: SpecFile[JobSpec]) -> list[Gate]:
    """A kind's default gates with the spec's changes, less those that are off."""
    spec = file.spec
    gates = {gate.name: gate for gate in defaults}
    for name, override in spec.gates.items():
        if name not in gates:
            raise file.error(("gates", name), "this spec has no such gate", suggest(name, gates))
        changes = override.model_dump(exclude_unset=True)
        if changes.get("level") is None:  # giving a threshold to a gate that is off switches it on
            changes["level"] = "error" if gates[name].level == "off" else gates[name].level
        gate = gates[name] = replace(gates[name], **changes)
        if gate.min is not None and gate.max is not None and gate.min > gate.max:
            raise file.error(("gates", name), f"nothing lies between {gate.min:g} and {gate.max:g}", "Set both bounds")
    return [gate for gate in gates.values() if gate.level != "off"]

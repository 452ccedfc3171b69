import math

import pytest

from shallowrs.errors import InputError
from shallowrs.gates.gate import Gate
from shallowrs.gates.suite import check_gates
from shallowrs.pipelines.kinds import gates_for
from shallowrs.specs.file import load_spec
from tests.toy import write_spec


def test_bounds_are_inclusive_and_what_was_not_measured_fails():
    metrics = {"low": 0.99, "least": 1, "most": 2.0, "high": 2.01, "nan": math.nan, "inf": math.inf, "null": None}
    gates = [Gate(name, "it", "", min=1, max=2) for name in (*metrics, "missing")] + [Gate("unbounded", "it", "")]
    assert [result.name for result in check_gates(gates, metrics) if result.passed] == ["least", "most"]


def test_a_failure_says_what_was_seen_wanted_and_to_try():
    gates = [Gate("rmse", "depth error", "Check the sign.", max=1.5), Gate("cover", "coverage", "General.", min=0.5)]
    rmse, cover = check_gates(gates, {"rmse": 2.34567}, {"cover": "The scene is all cloud."})
    assert rmse.message == "Depth error: observed 2.346, wanted at most 1.5. Check the sign."
    assert cover.message == "Coverage: could not be measured. The scene is all cloud."


def test_a_spec_changes_only_what_it_names(tmp_path, toy):
    file = load_spec(write_spec(tmp_path, gates={"brightness": {"min": 5}, "rmse_m": {"level": "off"}}))
    assert [(gate.name, gate.min, gate.max, gate.level) for gate in gates_for(file)] == [
        ("brightness", 5, 1000, "error")
    ]


@pytest.mark.parametrize(
    ("gates", "message"),
    [
        ({"brightnes": {"max": 1}}, r"reef.yaml:2: .*Did you mean 'brightness'"),
        ({"brightness": {"min": 2000}}, "nothing lies"),
    ],
)
def test_a_mistaken_gate_is_a_bad_spec(tmp_path, toy, gates, message):
    with pytest.raises(InputError, match=message):
        gates_for(load_spec(write_spec(tmp_path, gates=gates)))

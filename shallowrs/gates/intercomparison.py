"""What an intercomparison must achieve. Each figure is that of the worst band."""

from __future__ import annotations

from shallowrs.gates.gate import Gate
from shallowrs.specs.intercomparison import IntercomparisonSpec

MOST_SIGMAS = 3.0


def default_gates(spec: IntercomparisonSpec) -> list[Gate]:
    gates = [
        Gate(
            "site_agreement",
            "the farthest that one site's ratio lies from the other sites', in sigmas",
            "Check that site's spectra and responses. A sensor that is not linear also differs between sites",
            max=MOST_SIGMAS,
        ),
        Gate(
            "ratio_uncertainty",
            "the combined ratio's relative uncertainty, at one sigma",
            "Add sites, or see each matchup's budget",
            max=0.03,
        ),
    ]
    if len(spec.matchups) > 2:
        meaning = "the most by which three sensors' ratios, taken round their triangle, miss 1, in sigmas"
        advice = "Check that bands of one name are the same in all three, and that all are spectrally adjusted"
        gates.append(Gate("triangle_closure", meaning, advice, max=MOST_SIGMAS))
    return gates

"""What a calibration must achieve to be published."""

from __future__ import annotations

from shallowrs.gates.gate import Gate
from shallowrs.specs.calibration import CalibrationSpec

# A G of 0.005 is a spectral angle of 5.7 degrees. A sound sensor meets both limits even uncalibrated.
MOST_G = 0.005
MOST_RMSE = 0.02
MOST_SIGMAS = 3.0
_CHECK_TARGETS = "Check that each field spectrum belongs to its target, and that the target fills its pixels."


def default_gates(spec: CalibrationSpec) -> list[Gate]:
    gates = [
        Gate(
            "converged",
            "whether the aerosol settled inside the atmosphere's range (1) or not (0)",
            "Give a measured `aot550`.",
            min=1,
        )
    ]
    if any(spec.aerosol_source(atmosphere) != "measured" for atmosphere in spec.atmospheres):
        gates.append(
            Gate(
                "aot550_uncertainty",
                "the uncertainty of the aerosol thickness",
                "Give a measured `aot550`. Or keep bands near 865 nm in `range_nm`, and give the `surroundings`.",
                max=0.15,  # more than there is over the open sea on most days
                level="warning",
            )
        )
    if spec.fitted_targets:
        gates += _fit_gates(spec)
    if len(spec.targets) > len(spec.fitted_targets):
        gates += [
            *_agreement_gates(spec, "check", "the check targets"),
            Gate("rmse_check", "the reflectance RMSE of the check targets", _CHECK_TARGETS, max=MOST_RMSE),
        ]
    if spec.targets:
        meaning = "the largest error of one target's reflectance, as a share of that reflectance"
        advice = "The calibration does not resolve ground so dark: add targets like it, or measure it better."
        gates.append(Gate("relative_error", meaning, advice, max=0.3, level="warning"))
    if any(target.radiance is None for target in spec.targets):
        gates += [
            Gate(
                "target_spread",
                "the largest spread of reflectance among one target's pixels",
                "Move the point, or shrink the window or the polygon, so that it holds nothing but the target.",
                max=0.02,
            ),
            Gate(
                "saturated_share",
                "the largest share of one target's bands that are saturated",
                "Those bands were fitted without it; use a darker target or a shorter exposure.",
                max=0,
                level="warning",
            ),
        ]
    if spec.scene:
        gates.append(
            Gate(
                "plausible_share",
                "the share of the scene's pixels whose reflectance is possible",
                "Check the scene's units, the time and the altitudes.",
                min=0.9,
                level="warning" if spec.fitted_targets else "error",
            )
        )
    return gates


def _agreement_gates(spec: CalibrationSpec, name: str, targets: str) -> list[Gate]:
    # Water is so dark that errors within its uncertainty turn its spectrum by more than G allows land.
    lenient = any(target.surface == "water" for target in spec.targets) and f"g_{name}" not in spec.gates
    meaning = f"the largest error among {targets}, in sigmas of what a sound calibration would leave"
    return [
        Gate(f"g_{name}", f"G of {targets}", _CHECK_TARGETS, max=MOST_G, level="warning" if lenient else "error"),
        Gate(f"misfit_{name}", meaning, _CHECK_TARGETS, max=MOST_SIGMAS),
    ]


def _fit_gates(spec: CalibrationSpec) -> list[Gate]:
    is_all_water = all(target.surface == "water" for target in spec.fitted_targets)
    gates = [
        Gate(
            "gain_median",
            "the median gain",
            "Check `radiance_units`, the scene's `scale`, and that the field spectra are not in percent.",
            min=0.3,
            max=3,
            level="off" if spec.in_counts else "error",
        ),
        Gate(
            "positive_gain_share",
            "the share of bands whose gain is positive",
            "Check that no two targets are swapped, or narrow `range_nm` to the bands that have signal.",
            min=1,
        ),
        Gate(
            "contrast_share",
            "the share of bands in which the targets differ enough to tell gain from offset",
            "Add a bright target, use `fit: gain`, or narrow `range_nm`.",
            min=0.8,
            level="off" if spec.fit == "gain" else "warning" if is_all_water else "error",
        ),
        *_agreement_gates(spec, "in_sample", "the fitted targets"),
        Gate(
            "validated",
            "whether any target could be predicted by a calibration made without it (1) or not (0)",
            "The result is unvalidated: add a third target.",
            min=1,
            level="warning",
        ),
    ]
    if spec.is_validated:
        gates += [
            *_agreement_gates(spec, "left_out", "the targets, each left out in turn"),
            Gate("rmse_left_out", "the reflectance RMSE of the targets, each left out", _CHECK_TARGETS, max=MOST_RMSE),
        ]
    return gates

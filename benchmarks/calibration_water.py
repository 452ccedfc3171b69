"""Calibrations on simulated sea targets: their errors, and how often the gates pass a sound run or a wrong one.

python -m benchmarks.calibration_water
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from shallowrs.atmosphere import BuiltinAtmosphere
from shallowrs.calibration import MeasuredAerosol, Method, Target, Water, assess, calibrate, uncertainty_of
from shallowrs.gates.calibration import MOST_SIGMAS
from shallowrs.simulation.sea_targets import AOT550, BANDS, FLIGHT, GAIN, WIND_M_S, simulate_sea_targets

RUNS = 20
ONE_GLINTED = [(0.0, 0.0), (0.0, 0.0), (15.0, 0.0), (0.0, 0.0)]
HIGH_SUN, ORBIT = replace(FLIGHT, sun_zenith=35), replace(FLIGHT, sensor_altitude_m=None)
# The views, the flight, the water, and a factor on one field spectrum.
CASES = {
    "Little glint": (None, FLIGHT, Water(), 1),
    "One target in glint, taken as land": (ONE_GLINTED, FLIGHT, None, 1),
    "One target in glint": (ONE_GLINTED, FLIGHT, Water(), 1),
    "All in glint": (None, HIGH_SUN, Water(), 1),
    "All in glint, wind given": (None, HIGH_SUN, Water(WIND_M_S), 1),
    "From orbit": (ONE_GLINTED, ORBIT, Water(), 1),
    "A field spectrum doubled": (ONE_GLINTED, FLIGHT, Water(), 2),
    "The same from orbit": (ONE_GLINTED, ORBIT, Water(), 2),
    "A field spectrum 1.4 times too bright": (ONE_GLINTED, FLIGHT, Water(), 1.4),
}


def main() -> None:
    print(
        "| Case | RMSE left out | Error of the gain | Stated | Pass `misfit_left_out` | Name a target |\n"
        + "|---" * 6
        + "|"
    )
    for case, (views, flight, water, factor) in CASES.items():
        rows = []
        for seed in range(RUNS):
            targets = [
                Target(str(at), radiance, field * (factor if at == seed % 4 else 1), seen, 0.0, 0.02 * field, water)
                for at, (radiance, field, seen) in enumerate(
                    simulate_sea_targets(views=views, flight=flight, seed=seed)
                )
            ]
            found = calibrate(targets, BANDS, BuiltinAtmosphere(), MeasuredAerosol(AOT550), Method("gain"))
            quality, clear = assess(found), found.problem.clear
            errors = [found.coefficients.gain - GAIN, uncertainty_of(found).total.gain]
            judged = [quality.left_out.target_misfit.max() <= MOST_SIGMAS, quality.odd_one is not None]
            rows.append([quality.left_out.rmse, *(np.median(np.abs(each / GAIN)[clear]) for each in errors), *judged])
        rmse, error, stated, passed, named = np.mean(rows, axis=0)
        print(f"| {case} | {rmse:.4f} | {error:.0%} | {stated:.0%} | {passed:.0%} | {named:.0%} |", flush=True)


if __name__ == "__main__":
    main()

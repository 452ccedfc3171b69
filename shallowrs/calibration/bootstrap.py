"""The bootstrap calibration of Fournier and Ardouin (DRDC, 2021).

The atmosphere is retrieved from the very radiance that is being corrected, so the two are iterated: the gain
alone until it settles, then gain and offset.

No data can tell a sensor's offset from path radiance. Left free, the pair drifts until the aerosol meets a
bound, so in both stages the retrieval takes the offset in its own window to be zero.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from shallowrs.atmosphere import Atmosphere, Bands, Conditions, Optics
from shallowrs.atmosphere.series import AerosolSeries
from shallowrs.calibration import aerosol as retrieval
from shallowrs.calibration.aerosol import DarkReference, MeasuredAerosol
from shallowrs.calibration.fitting import POWERS, Method, Sightings, choose_method, fit_coefficients
from shallowrs.calibration.flags import clear_bands
from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.sight import Sight
from shallowrs.calibration.targets import Target, mean_of_known
from shallowrs.errors import InputError

AOT_TOLERANCE = 1e-4
Stage = Literal["gain", "offset"]


@dataclass(frozen=True, eq=False)
class Iteration:
    """Coefficients fitted under one aerosol thickness, and the thickness that they lead to."""

    stage: Stage
    aot550: float
    coefficients: Coefficients
    retrieved_aot550: float

    @property
    def settled(self) -> bool:
        return abs(self.retrieved_aot550 - self.aot550) <= AOT_TOLERANCE


@dataclass(frozen=True, eq=False)
class Problem:
    """All that a calibration is given. With `aerosol` None, it is retrieved from the darkest target."""

    targets: Sequence[Target]
    air: AerosolSeries
    aerosol: MeasuredAerosol | DarkReference | None
    method: Method
    clear: np.ndarray

    @property
    def fewest_targets(self) -> int:
        # A gain through one target gives that target whatever radiance the aerosol asks for.
        return max(len(POWERS[self.method.fit]), 2 if self.aerosol is None else 1)

    def sightings(self, aot550: float) -> Sightings:
        sights = [Sight.of(target, self.air, aot550, self.clear, self.targets) for target in self.targets]
        return Sightings(sights, self.air.bands.centres, self.clear)

    @property
    def trusts_the_sensor(self) -> bool:
        """Water alone cannot tell aerosol from gain, so a retrieval then takes its radiance as it was measured."""
        return not isinstance(self.aerosol, MeasuredAerosol) and all(target.water for target in self.targets)


@dataclass(frozen=True, eq=False)
class Calibration:
    """The outcome of a bootstrap. `method` has its open options filled in; `dark` is None for a measured aerosol."""

    problem: Problem
    method: Method
    dark: DarkReference | None
    history: Sequence[Iteration]

    @property
    def coefficients(self) -> Coefficients:
        return self.history[-1].coefficients

    @property
    def aot550(self) -> float:
        return self.history[-1].aot550

    @property
    def on_bound(self) -> bool:
        return self.dark is not None and retrieval.on_bound(self.problem.air, self.aot550)

    @property
    def converged(self) -> bool:
        return self.history[-1].settled and not self.on_bound

    def optics(self, conditions: Conditions) -> Optics:
        return self.method.adapt(self.problem.air.optics(conditions, self.aot550))

    def reflectance(self, radiance: np.ndarray, conditions: Conditions) -> np.ndarray:
        """Of the ground, from radiance as the sensor gave it, with bands on the last axis."""
        return self.optics(conditions).reflectance(self.coefficients.correct(radiance))

    def sight(self, target: Target) -> Sight:
        return Sight.of(target, self.problem.air, self.aot550, self.problem.clear, self.problem.targets)


def calibrate(
    targets: Sequence[Target],
    bands: Bands,
    atmosphere: Atmosphere,
    aerosol: MeasuredAerosol | DarkReference | None = None,
    method: Method | None = None,
) -> Calibration:
    """Find each band's gain and offset. Without `aerosol`, it is retrieved from the darkest target.

    Radiances and offsets are in W m-2 sr-1 um-1, reflectance is from 0 to 1, and gains have no unit. Assumes flat, matt
    targets under one aerosol.

    Source: Fournier and Ardouin, "A Bootstrap Calibration Procedure" (DRDC, 2021).

    >>> from shallowrs.atmosphere import BuiltinAtmosphere
    >>> bands, flight = Bands(np.array([450.0, 865.0]), np.array([5.0, 5.0])), Conditions(35, sensor_altitude_m=3000)
    >>> air = BuiltinAtmosphere().optics(bands, flight, aot550=0.2)
    >>> tarps = [Target("tarp", air.radiance(rho) / 1.25, np.full(2, rho), flight) for rho in (0.02, 0.4)]
    >>> found = calibrate(tarps, bands, BuiltinAtmosphere())
    >>> found.converged, round(found.aot550, 2), found.coefficients.gain.round(2)
    (True, 0.2, array([1.25, 1.25]))
    """
    if not targets:
        raise InputError("a calibration needs targets")
    clear = clear_bands(bands, targets[0].conditions)
    return solve(Problem(targets, AerosolSeries(atmosphere, bands), aerosol, method or Method(), clear))


def solve(problem: Problem) -> Calibration:
    if len(problem.targets) < problem.fewest_targets:
        raise InputError(
            f"this calibration needs {problem.fewest_targets} targets, and has {len(problem.targets)}",
            fix="Add targets; one will do for `fit: gain` with a measured `aot550`",
        )
    if isinstance(problem.aerosol, MeasuredAerosol):
        dark, start = None, problem.aerosol.aot550
    else:
        dark = problem.aerosol or retrieval.darkest_target(problem.targets, problem.air.bands, problem.clear)
        start = float(np.clip(retrieval.FIRST_GUESS, problem.air.nodes[0], problem.air.nodes[-1]))

    gain_only = problem.method.fit == "gain"
    # The slope of the plain line owes nothing to the offset, which is why the gain can settle first.
    first = replace(
        problem.method, fit="gain" if gain_only else "gain_and_offset", offset_smoothing_nm=0.0, flat_offset=False
    )
    history = _iterate(problem, first.choices()[0], "gain", dark, start)
    method = choose_method(problem.sightings(history[-1].aot550), problem.method)
    if not gain_only or method != first.choices()[0]:
        history += _iterate(problem, method, "gain" if gain_only else "offset", dark, history[-1].aot550)
    return Calibration(problem, method, dark, history)


def _iterate(
    problem: Problem, method: Method, stage: Stage, dark: DarkReference | None, aot550: float
) -> list[Iteration]:
    history: list[Iteration] = []
    for _ in range(method.max_iterations):
        coefficients = fit_coefficients(problem.sightings(aot550), method)
        if stage == "gain":
            coefficients = Coefficients.linear(coefficients.gain)
        retrieved = aot550
        if dark is not None:
            corrected = coefficients.correct(dark.ground.radiance) - mean_of_known(coefficients.offset[dark.window])
            corrected = dark.ground.radiance if problem.trusts_the_sensor else corrected
            placed = replace(dark, ground=dark.sight(problem.air, aot550).under(coefficients).target)
            retrieved = retrieval.retrieve(problem.air, placed, corrected, near=aot550)
        history.append(Iteration(stage, aot550, coefficients, retrieved))
        if history[-1].settled or np.isnan(retrieved):
            break
        aot550 = float(np.clip(_next_guess(history), problem.air.nodes[0], problem.air.nodes[-1]))
    return history


def _next_guess(history: Sequence[Iteration]) -> float:
    """A step towards the retrieved thickness, scaled by the secant rule: a full step can overshoot for ever."""
    now = history[-1]
    step, scale = now.retrieved_aot550 - now.aot550, 1.0
    if len(history) > 1:
        before = history[-2]
        shrinkage = (before.retrieved_aot550 - before.aot550) - step
        secant = (now.aot550 - before.aot550) / shrinkage if shrinkage else 0.0
        scale = min(secant, 10.0) if secant > 0 else 1.0
    return now.aot550 + scale * step

"""The coefficients and the aerosol of a flight line: fitted to its targets, or carried over from another."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from shallowrs.atmosphere import Conditions, Optics
from shallowrs.calibration import Calibration, Coefficients, MeasuredAerosol, Method, Target, assess, uncertainty_of
from shallowrs.calibration import aerosol as retrieval
from shallowrs.calibration.aerosol import DarkReference
from shallowrs.calibration.bootstrap import Problem, solve
from shallowrs.calibration.flags import BandFlag
from shallowrs.calibration.quality import Quality, Score, band_flags, score, score_on
from shallowrs.calibration.ranking import Standing, rank
from shallowrs.calibration.sight import Sight
from shallowrs.calibration.tolerance import own_doubt
from shallowrs.calibration.uncertainty import Uncertainty
from shallowrs.pipelines.calibration.atmospheres import AIR_FIELDS, Sky
from shallowrs.pipelines.calibration.flight import Flight, same_bands
from shallowrs.pipelines.calibration.targets import Measurement
from shallowrs.pipelines.job import Run
from shallowrs.specs.calibration import AtmosphereSpec, CalibrationSpec

COEFFICIENTS = ("offset", "gain", "quadratic")


@dataclass(frozen=True, eq=False)
class Fitted:
    """What only a fit has."""

    calibration: Calibration
    quality: Quality
    ranking: Sequence[Standing]


@dataclass(frozen=True, eq=False)
class Solution:
    sky: Sky
    method: Method
    coefficients: Coefficients
    uncertainty: Uncertainty
    flags: np.ndarray
    aot550: float
    dark: DarkReference | None
    converged: bool
    fitted: Fitted | None = None

    def optics(self, conditions: Conditions) -> Optics:
        return self.method.adapt(self.sky.air.optics(conditions, self.aot550))

    def reflectance(self, target: Target) -> np.ndarray:
        """From the target's corrected radiance."""
        return self.sight(target).reflectance(self.coefficients, self.method.spherical_albedo)

    def sight(self, target: Target) -> Sight:
        fitted = self.fitted.calibration.problem.targets if self.fitted else ()
        return Sight.of(target, self.sky.air, self.aot550, self.sky.clear, fitted)

    def score_checks(self, targets: Sequence[Target]) -> Score:
        if self.fitted:
            return score_on(self.fitted.calibration, targets)
        doubts, total = [], self.uncertainty.total
        for sight in map(self.sight, targets):
            carried = np.nan_to_num(
                np.hypot(total.offset, total.gain * sight.target.radiance) / sight.air.ground_radiance
            )
            doubts.append(np.hypot(own_doubt(sight, self.coefficients), carried))
        return score(np.array([self.reflectance(t) for t in targets]), targets, self.sky.clear, np.array(doubts))

    @property
    def usable(self) -> np.ndarray:
        return self.flags & (BandFlag.ABSORPTION | BandFlag.GAIN_NOT_POSITIVE | BandFlag.NOT_FITTED) == 0


def fit_solution(
    spec: CalibrationSpec, skies: Sequence[Sky], measurements: Sequence[Measurement], sample: np.ndarray | None
) -> Solution:
    """Run the bootstrap under each atmosphere, and validate the best."""
    method = Method(spec.fit, spec.spherical_albedo, spec.offset_smoothing_nm, spec.max_iterations, spec.flat_offset)
    calibrations, checks = {}, {}
    for sky in skies:
        targets = [sky.over(each.target) for each in measurements if not each.is_check]
        checks[sky.name] = [sky.over(each.target) for each in measurements if each.is_check]
        calibrations[sky.name] = solve(Problem(targets, sky.air, sky.aerosol(sample), method, sky.clear))
    ranking = rank(calibrations, checks)
    best, sky = ranking[0].calibration, next(sky for sky in skies if sky.name == ranking[0].name)
    saturated = np.any([each.saturated for each in measurements if not each.is_check], axis=0)
    flags = band_flags(best) | (saturated * BandFlag.SATURATED_TARGET).astype(np.uint8)
    fitted = Fitted(best, assess(best), ranking)
    return Solution(
        sky, best.method, best.coefficients, uncertainty_of(best), flags, best.aot550, best.dark, best.converged, fitted
    )


def open_earlier(spec: CalibrationSpec, flight: Flight, run: Run) -> tuple[xr.Dataset | None, CalibrationSpec, Flight]:
    """The calibration to apply, in the bands that it shares with the flight; the spec with its atmosphere."""
    if spec.calibration is None:
        return None, spec, flight
    earlier = run.load(spec.calibration)
    if not {"gain", "offset", "band_flags"} <= set(earlier.data_vars):
        raise run.error("calibration", "this is not a calibration product", "Name the product of a calibration spec")
    if earlier.attrs.get("status") == "rejected":
        raise run.error("calibration", "this calibration was rejected by its gates", "Name a published one")
    if bool(earlier.attrs["cross_calibrated"]) != bool(spec.cross_calibration):
        cause = "its coefficients hold only for a scene that is cross-calibrated as its own was"
        raise run.error("calibration", cause, "Give both specs the same `cross_calibration`, or neither")
    wavelengths, centres = earlier["wavelength"].values, flight.bands.centres
    index = same_bands(wavelengths, flight.bands)
    strays = (index < 0) & (centres >= wavelengths.min()) & (centres <= wavelengths.max())
    if (index < 0).all() or strays.sum() > (index >= 0).sum() / 4:
        cause = f"it has no band at {centres[strays if strays.any() else index < 0][0]:g} nm, as the scene has"
        raise run.error("calibration", cause, "Apply it to the same sensor, flown with the same bands")
    spec = spec.model_copy(update={"atmosphere": _inherited(spec, earlier, run)})
    by_band = [name for name, variable in earlier.data_vars.items() if variable.dims == ("wavelength",)]
    return earlier[by_band].isel(wavelength=index[index >= 0]).load(), spec, flight.only(index >= 0)


def _inherited(spec: CalibrationSpec, earlier: xr.Dataset, run: Run) -> AtmosphereSpec:
    """The gain has taken up its model's errors, so the model carries over. The amount of aerosol does not."""
    before, given = json.loads(earlier.attrs["atmosphere"]), spec.atmospheres[0]
    if "model" not in given.model_fields_set and before["model"] not in ("builtin", "6s"):
        cause = f"the calibration was made with the model '{before['model']}', whose inputs do not carry over"
        raise run.error("atmosphere", cause, "Give `model`, with this flight line's `table` or `options`")
    kept = {name: before[name] for name in (AIR_FIELDS | {"model"}) - given.model_fields_set}
    return given.model_copy(update=kept)


def carry_over(earlier: xr.Dataset | None, spec: CalibrationSpec, sky: Sky, sample: np.ndarray) -> Solution:
    """An earlier calibration, or else a gain of one, under this flight line's own aerosol."""
    zeros = np.zeros(len(sky.clear))

    def stored(suffix: str) -> Coefficients:
        names = [f"{name}{suffix}" for name in COEFFICIENTS]
        return Coefficients(*(earlier[name].values if earlier and name in earlier else zeros for name in names))

    coefficients, method = Coefficients.linear(zeros + 1), Method(spherical_albedo=spec.spherical_albedo is not False)
    flags = (BandFlag.ABSORPTION * ~sky.clear).astype(np.uint8)
    if earlier is not None:
        coefficients, flags = stored(""), flags | earlier["band_flags"].values.astype(np.uint8)
        method = Method(earlier.attrs["fit"], bool(earlier["spherical_albedo"].max() > 0))

    aerosol, dark = sky.aerosol(sample), None
    if isinstance(aerosol, MeasuredAerosol):
        aot550, sigma = aerosol.aot550, aerosol.uncertainty
    else:
        assert aerosol is not None
        dark = aerosol
        aot550 = retrieval.retrieve(sky.air, dark, coefficients.correct(dark.ground.radiance))
        aot550 = float(np.nan_to_num(aot550, nan=sky.air.nodes[0]))
        sigma = retrieval.retrieval_uncertainty(sky.air, dark, aot550, zeros)
    uncertainty = Uncertainty(stored("_uncertainty"), stored("_uncertainty_from_aerosol"), sigma)
    converged = dark is None or not retrieval.on_bound(sky.air, aot550)
    return Solution(sky, method, coefficients, uncertainty, flags, aot550, dark, converged)

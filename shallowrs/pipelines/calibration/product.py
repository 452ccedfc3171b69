"""A calibration's arrays and attributes, and its exports."""

from __future__ import annotations

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.calibration import Coefficients, exports
from shallowrs.calibration.flags import BandFlag
from shallowrs.calibration.targets import radiances, reflectances
from shallowrs.pipelines.calibration.atmospheres import AIR_FIELDS
from shallowrs.pipelines.calibration.flight import Flight, same_bands
from shallowrs.pipelines.calibration.solution import Fitted, Solution
from shallowrs.pipelines.calibration.targets import Measurement
from shallowrs.pipelines.job import Run
from shallowrs.readers.tables.units import RADIANCE
from shallowrs.specs.calibration import CalibrationSpec

BY_TARGET = ("target", "wavelength")
BY_ITERATION = ("iteration", "wavelength")
_UNITS = {"gain": "1", "offset": RADIANCE, "quadratic": "W-1 m2 sr um"}


def calibration_dataset(
    spec: CalibrationSpec, flight: Flight, solution: Solution, measurements: Sequence[Measurement]
) -> xr.Dataset:
    variables = _by_band(solution)
    coords = {
        "wavelength": _variable("wavelength", flight.bands.centres, "band centre", "nm"),
        "fwhm": _variable("wavelength", flight.bands.fwhm, "full width at half maximum", "nm"),
        "bad_band": _variable("wavelength", (~solution.usable).astype(np.uint8), "1 for a band not to be used"),
    }
    if measurements:
        variables |= _by_target(solution, measurements)
        coords["target"] = _variable("target", [each.target.name for each in measurements], "target", None)
    if solution.fitted:
        variables |= _history(solution.fitted) | _ranking(solution.fitted)
        coords["model"] = _variable(
            "model", [each.name for each in solution.fitted.ranking], "atmosphere, best first", None
        )
    return xr.Dataset(variables, coords, _attributes(spec, flight, solution))


def constraint(solution: Solution) -> str:
    """What tells the offset from path radiance in this product."""
    found = f"The aerosol thickness at 550 nm, {solution.aot550:.3f} +/- {solution.uncertainty.aot550:.3f},"
    if solution.dark is None:
        return f"{found} was given. The offset is what that atmosphere leaves unexplained."
    window = solution.sky.air.bands.centres[solution.dark.window]
    ground = "the scene's darkest pixels" if solution.sky.source == "dark_pixels" else f"'{solution.dark.ground.name}'"
    found += f" was retrieved from {ground} at {window.min():.0f} to {window.max():.0f} nm"
    if solution.sky.source == "dark_pixels":
        found += f", taking their reflectance as {solution.sky.spec.dark_reflectance:g}"
    if solution.fitted and solution.fitted.calibration.problem.trusts_the_sensor:
        return f"{found}. Water alone cannot tell aerosol from gain, so the retrieval takes the radiance as measured."
    return (
        f"{found}. An offset cannot be told from path radiance, so the retrieval takes it as zero there."
        if solution.fitted
        else f"{found}."
    )


def _variable(dims: Any, values: Any, long_name: str, units: str | None = "1", **attrs: Any) -> xr.Variable:
    return xr.Variable(
        dims, np.asarray(values), {"long_name": long_name, **({"units": units} if units else {}), **attrs}
    )


def _by_band(solution: Solution) -> dict[str, xr.Variable]:
    variables = {}
    for name in ("gain", "offset", "quadratic") if solution.method.fit == "quadratic" else ("gain", "offset"):
        parts = {
            name: (solution.coefficients, f"{name} in corrected = offset + gain L + quadratic L^2"),
            f"{name}_uncertainty": (solution.uncertainty.total, f"one sigma of {name}"),
            f"{name}_uncertainty_from_aerosol": (solution.uncertainty.from_aerosol, "the aerosol's part of that"),
        }
        for key, (values, meaning) in parts.items():
            variables[key] = _variable("wavelength", getattr(values, name), meaning, _UNITS[name])
    optics = solution.optics(solution.sky.conditions)
    masks, meanings = [int(flag) for flag in BandFlag], " ".join(str(flag.name).lower() for flag in BandFlag)
    return variables | {
        "band_flags": _variable("wavelength", solution.flags, "doubts", None, flag_masks=masks, flag_meanings=meanings),
        "path_radiance": _variable("wavelength", optics.path_radiance, "radiance over black ground", RADIANCE),
        "ground_radiance": _variable("wavelength", optics.ground_radiance, "radiance per unit reflectance", RADIANCE),
        "spherical_albedo": _variable("wavelength", optics.spherical_albedo, "as used; 0 in the linear model"),
    }


def _by_target(solution: Solution, measurements: Sequence[Measurement]) -> dict[str, xr.Variable]:
    targets = [solution.sky.over(each.target) for each in measurements]
    is_check = np.array([each.is_check for each in measurements])
    calibrated = np.array([solution.reflectance(target) for target in targets])
    sights = [solution.sight(target) for target in targets]
    before = [sight.reflectance(Coefficients.linear(np.ones(len(solution.flags)))) for sight in sights]
    glints = [sight.blind(solution.coefficients).sun_glint if sight.target.water else np.nan for sight in sights]
    left_out = calibrated.copy()
    if solution.fitted:
        left_out[~is_check] = solution.fitted.quality.left_out.reflectance
    doubts = [target.reflectance_uncertainty for target in targets]
    return {
        "target_is_check": _variable("target", is_check.astype(np.uint8), "1 for a target kept out of the fit"),
        "target_sun_glint": _variable("target", glints, "as reflectance under the direct beam; NaN on land"),
        "target_samples": _variable("target", [each.count for each in measurements], "pixels or spectra averaged"),
        "target_radiance": _variable(BY_TARGET, radiances(targets), "as measured; NaN where saturated", RADIANCE),
        "target_radiance_spread": _variable(
            BY_TARGET, [each.spread for each in measurements], "standard deviation", RADIANCE
        ),
        "field_reflectance": _variable(BY_TARGET, reflectances(targets), "field spectrum in the sensor's bands"),
        "field_reflectance_uncertainty": _variable(BY_TARGET, doubts, "one sigma of the field spectrum"),
        "reflectance_uncalibrated": _variable(BY_TARGET, before, "from the radiance as measured"),
        "reflectance_calibrated": _variable(BY_TARGET, calibrated, "from the corrected radiance"),
        "reflectance_left_out": _variable(BY_TARGET, left_out, "by a calibration made without the target"),
    }


def _history(fitted: Fitted) -> dict[str, xr.Variable]:
    steps = fitted.calibration.history
    return {
        "iteration_stage": _variable("iteration", [1 + (s.stage == "offset") for s in steps], "1: gain; 2: and offset"),
        "iteration_aot550": _variable("iteration", [s.aot550 for s in steps], "aerosol thickness fitted under"),
        "iteration_aot550_retrieved": _variable("iteration", [s.retrieved_aot550 for s in steps], "and then retrieved"),
        "iteration_gain": _variable(BY_ITERATION, [s.coefficients.gain for s in steps], "gain"),
        "iteration_offset": _variable(BY_ITERATION, [s.coefficients.offset for s in steps], "offset", RADIANCE),
    }


def _ranking(fitted: Fitted) -> dict[str, xr.Variable]:
    ranking, runs = fitted.ranking, [standing.calibration for standing in fitted.ranking]
    return {
        "model_g_uncalibrated": _variable("model", [s.g_uncalibrated for s in ranking], "G before calibration"),
        "model_g_gain_only": _variable("model", [s.g_gain_only for s in ranking], "G with a gain alone"),
        "model_g_check": _variable("model", [s.g_check for s in ranking], "G of the check targets"),
        "model_g_calibrated": _variable("model", [s.g_calibrated for s in ranking], "G after calibration"),
        "model_g_ranked": _variable("model", [s.g_ranked for s in ranking], "the G that they are ranked by"),
        "model_contradicted": _variable(
            "model", np.array([s.contradicted for s in ranking], np.uint8), "1 if retrieved thicker than was measured"
        ),
        "model_aot550": _variable("model", [run.aot550 for run in runs], "aerosol thickness at 550 nm"),
        "model_iterations": _variable("model", [len(run.history) for run in runs], "iterations of the bootstrap"),
        "model_converged": _variable("model", np.array([run.converged for run in runs], np.uint8), "1 if it converged"),
    }


def _attributes(spec: CalibrationSpec, flight: Flight, solution: Solution) -> dict[str, Any]:
    conditions = solution.sky.conditions
    air = {name: getattr(conditions, name) for name in sorted(AIR_FIELDS)}
    known = {
        "fit": solution.method.fit,
        "offset_smoothing_nm": solution.method.offset_smoothing_nm,
        "flat_offset": float(solution.method.flat_offset or 0),
        "atmosphere": json.dumps({"model": solution.sky.spec.model, "aot550": solution.aot550, **air}),
        "offset_constraint": constraint(solution),
        "cross_calibrated": int(spec.cross_calibration is not None),
        "time": flight.time and f"{flight.time:%Y-%m-%dT%H:%M:%SZ}",
        "sensor": None if flight.scene is None else flight.scene.attrs.get("sensor"),
        **{name: getattr(conditions, name) for name in ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth")},
    }
    return {name: value for name, value in known.items() if value is not None}


def attach_exports(spec: CalibrationSpec, flight: Flight, product: xr.Dataset, run: Run) -> list[str]:
    """Write the coefficients beside the store, and say what could not be written."""
    names = [str(name) for name in product.data_vars if str(name).startswith(("gain", "offset", "quadratic", "band_"))]
    columns = {"wavelength_nm": flight.bands.centres, "fwhm_nm": flight.bands.fwhm}
    run.attach("coefficients.csv", exports.as_csv(columns | {name: product[name].values for name in names}))
    if "quadratic" in product or spec.cross_calibration:
        return ["There is no ATCOR or ENVI export: they cannot hold a quadratic term or a cross-calibration."]

    # Both formats scale the numbers as they are stored, and need every band of the file.
    as_stored = [(centre, flight.radiance_factor, 0.0) for centre in flight.bands.centres]
    if flight.scene is not None:
        as_stored = flight.scene.encoding["stored_bands"]
    wavelengths, gain, offset = np.array(as_stored, dtype=float).T
    fitted = (product["gain"].values > 0) & np.isfinite(product["offset"].values)
    rows = same_bands(wavelengths, flight.bands)[fitted]
    gain[rows] *= product["gain"].values[fitted]
    offset[rows] = product["gain"].values[fitted] * offset[rows] + product["offset"].values[fitted]
    run.attach("atcor.cal", exports.as_atcor(wavelengths, gain, offset))
    run.attach("envi_gain_offset.txt", exports.as_envi(gain, offset))
    left = len(wavelengths) - len(rows)
    return [f"The ATCOR and ENVI exports leave {left} of the file's bands as they were."] if left else []

"""What a bathymetry run has to say: its metrics, its notes, and why a gate would fail."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry import CannotCalibrate, Flag
from shallowrs.bathymetry.accuracy import Score
from shallowrs.bathymetry.calibration import Calibration, Evidence
from shallowrs.pipelines.bathymetry.grades import truth_metrics, truth_notes, validation
from shallowrs.pipelines.bathymetry.product import deepest_claimed
from shallowrs.pipelines.bathymetry.scene import USUAL_PIXEL_M, Scene
from shallowrs.pipelines.bathymetry.tuning import Tuned
from shallowrs.pipelines.tides import WaterLevel
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.specs.bathymetry import BathymetrySpec


def metrics(
    calibration: Calibration,
    evidence: Evidence,
    overview: Overview,
    tide_m: float,
    tuned: Tuned | None,
    score: Score | None,
) -> dict[str, float]:
    bands, claimed = calibration.bands, int(overview.flag_value_counts[0])
    spoilt = overview.flag_counts[Flag.SUSPECTED_TURBIDITY] + overview.flag_counts[Flag.BREAKERS]
    colour = np.sqrt(np.diag(calibration.soil_line.colour_covariance))
    found = {
        "deepest_reliable_depth_m": deepest_claimed(calibration, tuned) - tide_m,
        "mapped_area_km2": claimed * calibration.pixel_size_m**2 / 1e6,
        "usable_share": claimed / max(claimed + spoilt, 1),
        "water_share": evidence.water_share,
        "deep_water_pixels": evidence.deep_pixels,
        "clipped_green_share": evidence.clipped_green,
        "clipped_red_share": evidence.clipped_red,
        "darker_than_deep_share": evidence.darker_share,
        "red_without_blue_share": evidence.red_without_blue,
        "deep_green_less_red": evidence.deep_green_less_red,
        "bottom_pixels": evidence.bottom_pixels,
        "shallow_pixels": evidence.shallow_pixels,
        "shallow_contrast": evidence.shallow_contrast,
        "brightest_bottom_green": calibration.soil_line.brightest[bands.green] / calibration.gain[bands.green],
        "line_scatter": evidence.lines[0].scatter if evidence.lines else 0.0,
        "soil_line_scatter": 0.0 if bands.blue is None else colour[bands.blue],
        "water_type": calibration.water_type,
        "water_type_misfit": evidence.water_type_misfit,
        "attenuation_green": calibration.attenuation[bands.green],
        "depth_scale_error": calibration.scale_error,
        "turbidity": calibration.turbidity,
    }
    if tuned:
        found |= tuned.metrics
    if score:
        found |= truth_metrics(score)
    return found


def why_uncalibrated(failure: CannotCalibrate, spec: BathymetrySpec) -> str:
    """What the spec has fixed by hand may be the cause, and not the scene."""
    fixed = [f"`parameters.{name}`" for name, value in spec.parameters if value is not None]
    fixed += [f"`areas.{name}`" for name, value in spec.areas if value is not None]
    return failure.reason + (f" That rests on the spec's {', '.join(fixed)}, which may be wrong." if fixed else "")


def verdict(metrics: dict[str, float], time: str | None, tide: WaterLevel, score: Score | None) -> str:
    image = f"an image of {time[:10]}" if time else "an image of unknown date"
    made = f"Depths of {metrics['mapped_area_km2']:,.1f} km² of sea bed, from {image}; their datum is {tide.datum}."
    return f"{made} {validation(score, metrics)}"


def notes(
    scene: Scene, calibration: Calibration, evidence: Evidence, deepest_m: float, score: Score | None
) -> list[str]:
    said = [
        f"Even the brightest bottom is lost in this water at about {deepest_m:.0f} m, and depths near that limit "
        "tend to be too shallow."
    ]
    if not scene.is_reflectance:
        said.append(
            f"The bands' gains are unknown. Zero depth comes from {evidence.zero_depth_from}, and bottom reflectance "
            "is scaled so that the brightest bottom is a typical sand."
        )
    if scene.bands.nir is None:
        said.append("With no infrared band, glint is not removed and dark land can pass for water: see `areas.land`.")
    if scene.bands.blue is None:
        said.append("With no blue band, depths beyond about 5 m rest on the bottom's brightness alone.")
    if scene.array.rio.crs is None:
        said.append(f"The scene is not on a map: its pixels are taken to be {USUAL_PIXEL_M:g} m wide.")
    return [*said, *(truth_notes(score) if score else [])]

"""From a scene to depths: sample it, calibrate on the sample, map every chunk, and grade the result."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.bathymetry import Bands, CannotCalibrate, Flag, Parameters, make_maps
from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.attenuation import slant_factor
from shallowrs.bathymetry.bottom import BottomTypes, find_types
from shallowrs.bathymetry.calibration import Calibration, Evidence
from shallowrs.bathymetry.local_sea import LocalSea
from shallowrs.bathymetry.mapping import halo_of
from shallowrs.bathymetry.parameters import check_reflectances, check_wavelengths
from shallowrs.bathymetry.sea import Sea, shallows_in, survey_sea
from shallowrs.bathymetry.self_calibration import Sight, calibrate_on
from shallowrs.pipelines.bathymetry import findings
from shallowrs.pipelines.bathymetry.chunks import counts, overview_of
from shallowrs.pipelines.bathymetry.grades import mistakes
from shallowrs.pipelines.bathymetry.product import by_chunk, class_table, lazy_product
from shallowrs.pipelines.bathymetry.scene import Sample, Scene, open_scene, sample_again, take_sample
from shallowrs.pipelines.bathymetry.tuning import Blind, Tuned, scene_layers, tune
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.measured import Measured, blaming, grade, open_measured
from shallowrs.pipelines.steps import step
from shallowrs.pipelines.tides import WaterLevel, water_level
from shallowrs.readers.spectra.spectrum import single
from shallowrs.reports import bathymetry as report
from shallowrs.reports import tuning as tuning_report
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.reports.graticule import Place
from shallowrs.reports.true_colour import Stretch
from shallowrs.specs.bathymetry import BathymetrySpec
from shallowrs.spectra import resample

Calibrated = tuple[Calibration, Evidence] | CannotCalibrate

SCARCE_BOTTOM = 0.03  # of a sample: some fifty patches, which may well miss the brightest sand at some depth


@dataclass(frozen=True)
class Inputs:
    scene: Scene
    tide: WaterLevel
    parameters: Parameters
    references: BottomTypes | None
    measured: Measured


def make_product(spec: BathymetrySpec, run: Run) -> Findings:
    inputs = open_inputs(spec, run)
    scene, measured = inputs.scene, inputs.measured
    tide = replace(inputs.tide, datum=measured.datum(inputs.tide.datum))
    about = Findings({}, sensor=scene.array.attrs.get("sensor"), time=scene.array.attrs.get("time"))

    sample, calibrated = sample_and_calibrate(scene, inputs.parameters)
    if isinstance(calibrated, CannotCalibrate):
        why = findings.why_uncalibrated(calibrated, spec)
        section, reason = report.uncalibrated(sample.overview, scene.bands, why), {calibrated.metric: why}
        return replace(about, metrics={calibrated.metric: calibrated.observed}, diagnoses=reason, sections=[section])
    calibration, evidence = calibrated

    types = inputs.references or find_bottom_types(sample, calibration, evidence.local_sea, spec.bottom.types)
    tuned = tune_depths(inputs, calibration, evidence.local_sea, spec, run) if spec.tuning else None
    stretch = Stretch.of(sample.overview, scene.bands)
    maps, doubt = lazy_product(scene, calibration, evidence.local_sea, types, tide, tuned, stretch)
    summary: tuple[Overview, Any] = (
        survey(maps, sample, len(types.names)),
        None if doubt is None else overview_of(doubt),
    )
    product, (overview, doubt_overview) = run.write_and_compute(maps, summary, "Map depth and bottom")
    areas_m2 = overview.type_counts[1:] * scene.pixel_size_m**2
    run.write(class_table(types, areas_m2), "Write the class table")

    score = None if measured.truth is None else grade(product, measured.truth, tide.height_m, run)
    sections = step("Draw the pictures")(report.sections)(overview, calibration, evidence, types, score)
    if tuned:
        sections.insert(
            1, tuning_report.section(tuned.tuning, tuned.curve, overview, doubt_overview, scene.pixel_size_m)
        )
    metrics = findings.metrics(calibration, evidence, overview, tide.height_m, tuned, score)
    return replace(
        about,
        metrics=metrics,
        verdict=findings.verdict(metrics, about.time, tide, score),
        diagnoses=mistakes(score, spec.tuning),
        notes=[
            *findings.notes(scene, calibration, evidence, metrics["deepest_reliable_depth_m"], score),
            *measured.notes(inputs.tide.datum, inputs.tide.note),
        ],
        sections=sections,
        thumbnail=report.thumbnail(overview),
    )


def check_inputs(spec: BathymetrySpec, run: Run) -> None:
    open_inputs(spec, run)


@step("Open the inputs")
def open_inputs(spec: BathymetrySpec, run: Run) -> Inputs:
    """Everything that can be wrong with them shows here, before any heavy work."""
    scene = open_scene(spec, run)
    parameters = Parameters(**dict(spec.parameters))
    with blaming("parameters", run):
        check_wavelengths(parameters, scene.bands)
        if scene.is_reflectance:
            check_reflectances(parameters)
    measured = open_measured(spec.tuning, spec.seatruth, scene.array, scene.pixel_size_m, run)
    tide = water_level(spec.tide, spec.tide_m, scene.array, run)
    return Inputs(scene, tide, parameters, _reference_types(spec, scene, run), measured)


def _reference_types(spec: BathymetrySpec, scene: Scene, run: Run) -> BottomTypes | None:
    spectra = []
    for name, source in spec.bottom.references.items():
        spectrum = single(run.load(source))
        widths = scene.array["fwhm"].values[: scene.bands.visible]
        spectra.append(resample(spectrum["wavelength"].values, spectrum.values, scene.bands.visible_nm, widths))
        if not np.isfinite(spectra[-1]).all():
            missing = scene.bands.visible_nm[~np.isfinite(spectra[-1])][0]
            cause = f"the spectrum of '{name}' does not cover the scene's band at {missing:g} nm"
            raise run.error(
                "bottom.references", cause, "Give a wider spectrum, or drop the band with `scene.use_bands`"
            )
    return BottomTypes(tuple(spec.bottom.references), np.maximum(spectra, 0)) if spectra else None


def sample_and_calibrate(scene: Scene, given: Parameters) -> tuple[Sample, Calibrated]:
    sample = step("Sample the scene")(take_sample)(scene)
    calibrated, sea = calibrate(sample, scene, given)
    if (shallows := missed_shallows(sample, scene.bands, calibrated, sea)) is not None:
        sample = step("Sample the shallows")(sample_again)(scene, sample, shallows)
        calibrated, _ = calibrate(sample, scene, given)
    return sample, calibrated


@step("Calibrate on the sample")
def calibrate(sample: Sample, scene: Scene, given: Parameters) -> tuple[Calibrated, Sea | None]:
    """A scene that cannot be calibrated is a finding, not a fault. Its sea may have been found all the same."""
    about, size_m, sea = scene.array.attrs, scene.pixel_size_m, None
    slant = slant_factor(about.get("sun_zenith"), about.get("view_zenith"))
    sight = Sight(size_m, slant, about.get("sun_azimuth"), scene.is_reflectance)
    try:
        sea = survey_sea(
            sample.pixels, scene.bands, size_m, sample.flags, sample.deep, given, reflectance=scene.is_reflectance
        )
        return calibrate_on(sea, sample.pixels, scene.bands, given, sight, sample.cells, *sample.lines), sea
    except CannotCalibrate as reason:
        return reason, sea


def missed_shallows(sample: Sample, bands: Bands, calibrated: Calibrated, sea: Sea | None) -> Floats | None:
    """An overview of the shallows, if the scene has some and an even sample caught too few to stand for them."""
    caught = 0 if isinstance(calibrated, CannotCalibrate) else calibrated[1].bottom_pixels
    if sea is None or sample.whole or caught >= SCARCE_BOTTOM * sample.flags.size:
        return None
    shallows = shallows_in(sample.overview, sea, bands)
    return shallows if shallows.any() else None


@step("Find the bottom types")
def find_bottom_types(sample: Sample, calibration: Calibration, local_sea: LocalSea, count: int) -> BottomTypes:
    maps = make_maps(sample.pixels, calibration, flags=sample.flags, around=local_sea.at(*sample.lines))
    return find_types(maps.bottom_reflectance[:, maps.flags == 0], count, calibration)


@step("Tune on the soundings")
def tune_depths(inputs: Inputs, calibration: Calibration, local_sea: LocalSea, spec: BathymetrySpec, run: Run) -> Tuned:
    assert spec.tuning is not None and inputs.measured.soundings is not None
    halo, chosen = halo_of(calibration, tuned=True), calibration.bands.blue_green_red
    (layers,) = by_chunk(inputs.scene, local_sea, halo, partial(scene_layers, calibration=calibration))
    deep_water = (calibration.deep_water.signal - 2 * calibration.deep_water.noise)[chosen] / calibration.gain[chosen]
    blind = Blind(
        layers, calibration.pixel_size_m, calibration.deepest_reliable_depth, inputs.tide.height_m, deep_water
    )
    with blaming("tuning.soundings", run):
        return tune(blind, inputs.measured.soundings, spec.tuning)


def survey(maps: xr.Dataset, sample: Sample, types: int) -> Overview:
    """Lazily: small pictures of each layer, and exact counts of flags and bottom types."""
    names = ("depth", "depth_uncertainty", "flags", "bottom_type", "bottom_reflectance")
    lazy: list[Any] = [overview_of(maps[name].data) for name in names]
    lazy += [counts(maps["flags"].data, 2 * max(Flag)), counts(maps["bottom_type"].data, types + 1)]
    return replace(Overview((maps.sizes["y"], maps.sizes["x"]), sample.overview, *lazy), place=Place.of(maps))

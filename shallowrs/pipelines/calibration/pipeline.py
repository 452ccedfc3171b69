"""A radiometric calibration: from field spectra and radiance to coefficients and a corrected cube."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import xarray as xr

from shallowrs.calibration.correction import Correction
from shallowrs.pipelines.calibration import cube
from shallowrs.pipelines.calibration.atmospheres import open_skies
from shallowrs.pipelines.calibration.findings import in_plain_words, judge
from shallowrs.pipelines.calibration.flight import Flight, open_flight
from shallowrs.pipelines.calibration.product import attach_exports, calibration_dataset
from shallowrs.pipelines.calibration.solution import carry_over, fit_solution, open_earlier
from shallowrs.pipelines.calibration.stations import placed_by_station, under_station_air
from shallowrs.pipelines.calibration.targets import Measurement, measure_targets
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.steps import run_step, step
from shallowrs.reports import calibration as report
from shallowrs.reports.blocks import Section
from shallowrs.specs.calibration import CalibrationSpec


def make_product(spec: CalibrationSpec, run: Run) -> Findings:
    earlier, spec, flight = run_step("Read the bands and place the sun", lambda: _open(spec, run))
    scene = flight.scene
    skies = open_skies(spec, flight, run)
    measurements = run_step("Measure the targets", lambda: measure_targets(spec, flight, run))
    sample = None if scene is None else run_step("Sample the scene", lambda: cube.sample_pixels(scene))

    if spec.fitted_targets:
        solution = run_step("Bootstrap and validate", lambda: fit_solution(spec, skies, measurements, sample))
    else:
        assert sample is not None
        solution = run_step("Retrieve the aerosol", lambda: carry_over(earlier, spec, skies[0], sample))
    verdict = judge(spec, solution, measurements, flight.radiance_factor)

    product = calibration_dataset(spec, flight, solution, measurements)
    run.write(product, "Write the coefficients")
    verdict.notes += attach_exports(spec, flight, product, run)
    correction = None
    if scene is not None and sample is not None:
        optics = solution.optics(solution.sky.conditions)
        correction = Correction(solution.coefficients, optics, scene["saturation"].values)
        verdict.metrics["plausible_share"] = cube.plausible_share(sample, correction, solution.usable)
        run.write(cube.corrected_cube(scene, correction), "Correct the scene")

    sections, thumbnail = _draw(product, scene, correction, measurements)
    place = flight.place if scene is None else None
    return Findings(
        verdict.metrics,
        verdict.diagnoses,
        [*verdict.notes, *flight.notes],
        sections,
        thumbnail,
        sensor=product.attrs.get("sensor"),
        time=product.attrs.get("time"),
        bounds=place and (place[1], place[0], place[1], place[0]),
        verdict=in_plain_words(spec, verdict.metrics),
    )


def check_inputs(spec: CalibrationSpec, run: Run) -> None:
    _, spec, flight = _open(spec, run)
    open_skies(spec, flight, run)
    measure_targets(spec, flight, run)


def _open(spec: CalibrationSpec, run: Run) -> tuple[xr.Dataset | None, CalibrationSpec, Flight]:
    """The earlier calibration if there is one, the spec with all that it inherits, and the flight."""
    spec = placed_by_station(spec, run)
    flight = open_flight(spec, run)
    return open_earlier(under_station_air(spec, flight, run), flight, run)


@step("Draw the report")
def _draw(
    product: xr.Dataset, scene: xr.DataArray | None, correction: Correction | None, measurements: Sequence[Measurement]
) -> tuple[list[Section], bytes]:
    sections = report.sections(product)
    if scene is not None and correction is not None:
        places = {each.target.name: each.pixel for each in measurements if each.pixel}
        centre = np.median(list(places.values()), axis=0) if places else np.array(scene.shape[1:]) / 2
        sections.append(report.scene_section(*cube.quicklook(scene, correction, centre), places))
    return sections, report.thumbnail(product)

"""Measured depths in a job that maps depth: soundings that tune it, and sea truth that grades it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import dask.array as da
import xarray as xr

from shallowrs.bathymetry.accuracy import Score
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.grades import accuracy_csv
from shallowrs.pipelines.bathymetry.seatruth import (
    Soundings,
    held_out,
    locate_points,
    on_scene_grid,
    score_chunks,
    total_score,
)
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.steps import step
from shallowrs.specs.bathymetry import TuningOptions
from shallowrs.specs.tide import MEAN_WATER_LEVEL, NO_DATUM
from shallowrs.specs.truth import TruthSource

GEOID, OF_SOUNDINGS = "the geoid (EGM2008)", "the datum of the tuning's soundings"


@dataclass(frozen=True)
class Measured:
    soundings: Soundings | None  # to tune on
    truth: da.Array | None  # on the grid, away from those soundings
    truth_datum: str | None = None  # where its file names it

    def datum(self, untuned: str) -> str:
        """Of the product. Tuning moves depths to the datum of its soundings."""
        if self.soundings and self.soundings.datum == "geoid":
            return GEOID
        return OF_SOUNDINGS if self.soundings and untuned in (NO_DATUM, MEAN_WATER_LEVEL) else untuned

    def notes(self, untuned: str, its_note: str) -> list[str]:
        said = [its_note]
        if self.datum(untuned) == GEOID:
            said = ["The soundings are ICESat-2's, so tuning has moved the depths from the image's tide to the geoid."]
        elif self.datum(untuned) == OF_SOUNDINGS:
            said = ["No tide was given. Tuning has moved the depths to the datum of its soundings."]
        if self.truth_datum == "geoid" and self.datum(untuned) != GEOID:
            said.append(
                "The sea truth is ICESat-2's, below the geoid, which lies within a metre or two of mean sea level. "
                f"The depths' datum is {untuned}, and their bias includes the difference."
            )
        return said


def open_measured(
    tuning: TuningOptions | None, seatruth: TruthSource | None, grid: xr.DataArray, pixel_size_m: float, run: Run
) -> Measured:
    """`grid` is any lazy array on the product's pixels."""
    soundings = truth = datum = None
    if tuning:
        points = run.load(tuning.soundings)
        with blaming("tuning.soundings", run):
            if not isinstance(points, xr.Dataset):
                raise InputError("tuning takes points, and this is a terrain model", fix="Give it as `seatruth`")
            soundings = locate_points(points, grid)
    if seatruth:
        measured = run.load(seatruth)
        datum = measured.attrs.get("datum")
        with blaming("seatruth", run):
            truth = on_scene_grid(measured, grid)
        if tuning and soundings:
            truth = held_out(truth, soundings, tuning.holdout_m / pixel_size_m)
    return Measured(soundings, truth, datum)


@contextmanager
def blaming(field: str, run: Run) -> Iterator[None]:
    """Give an error that knows no file the line of the spec that led to it."""
    try:
        yield
    except InputError as error:
        if error.file is not None:
            raise
        raise run.error(field, error.cause, error.fix) from None


@step("Grade against sea truth")
def grade(product: xr.Dataset, truth: da.Array, tide_m: float, run: Run) -> Score:
    depth = product["depth"]
    about = {"long_name": "depth less sea truth", "units": "m"}
    residuals = xr.Dataset(
        {"depth_residual": (depth.dims, depth.data - truth.rechunk(depth.chunks), about)}, depth.coords
    )
    _, scores = run.write_and_compute(residuals, score_chunks(product, truth, tide_m), "Write the residuals")
    score = total_score(scores.ravel())
    run.attach("seatruth.csv", accuracy_csv(score))
    return score

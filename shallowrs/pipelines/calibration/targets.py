"""Each target's field spectrum and radiance, in the sensor's bands."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import shapely
import xarray as xr
from pyproj import Transformer
from shapely.affinity import affine_transform

from shallowrs.calibration.sight import looks_like_water
from shallowrs.calibration.targets import Target, Water, average_replicates
from shallowrs.pipelines.calibration.flight import Flight, same_bands
from shallowrs.pipelines.calibration.stations import open_station
from shallowrs.pipelines.calibration.surroundings import pixel_size_m, radiance_around
from shallowrs.pipelines.job import Run
from shallowrs.readers.spectra.spectrum import single
from shallowrs.specs.calibration import CalibrationSpec, Point, Surroundings, TargetSpec

_MOST_VALUES = 25_000_000  # of one target's pixels in all bands
_FEWEST_PURE_PIXELS = 4
_HALF_DIAGONAL = 0.7
# Field spectra are noise where water vapour takes the light, and may be anything there.
_POSSIBLE_REFLECTANCE = (-0.05, 2.0)


@dataclass(frozen=True, eq=False)
class Measurement:
    """A target, with the spread and the number of the pixels or spectra that its radiance is the mean of."""

    target: Target
    spread: np.ndarray
    count: int
    saturated: np.ndarray
    is_check: bool
    pixel: tuple[float, float] | None  # row and column of its centre in the scene


def measure_targets(spec: CalibrationSpec, flight: Flight, run: Run) -> list[Measurement]:
    return [_measure(target, spec, flight, f"targets.{index}", run) for index, target in enumerate(spec.targets)]


def _measure(spec: TargetSpec, job: CalibrationSpec, flight: Flight, field: str, run: Run) -> Measurement:
    if spec.radcalnet:
        station = open_station(spec, flight, field, run)
        spectra, conditions, aot550 = [station.spectrum], station.conditions, station.aot550
    else:
        spectra = [single(run.load(source)) for source in _each(spec.reflectance)]
        conditions, aot550 = flight.conditions_at(spec.time, f"{field}.time", run), None
    reflectance, field_spread = _field_spectrum(
        spectra, flight, f"{field}.{'radcalnet' if spec.radcalnet else 'reflectance'}", run
    )
    is_water = spec.surface == "water" if spec.surface else looks_like_water(flight.bands, reflectance)
    saturated, pixel = np.zeros(len(flight.bands), bool), None
    if spec.radiance is not None:
        samples = np.concatenate([_in_file(source, flight, run, field) for source in _each(spec.radiance)])
    else:
        assert flight.scene is not None
        samples, pixel = _in_scene(spec, flight.scene, field, run)
        saturated = np.fmax.reduce(samples) >= flight.scene["saturation"].values
    radiance, spread = average_replicates(samples, np.zeros_like(samples))
    target = Target(
        spec.name,
        radiance,
        reflectance,
        replace(conditions, **spec.model_dump(include={"view_zenith", "view_azimuth"}, exclude_none=True)),
        spread / np.sqrt(len(samples)),
        np.hypot(field_spread, spec.uncertainty * reflectance),
        Water(job.acquisition.wind_speed_m_s, spec.nir_reflectance) if is_water else None,
        aot550=aot550,
    )
    if saturated.all():
        raise run.error(field, f"'{spec.name}' is saturated in every band", "Leave it out, or check `scene.saturation`")
    target = replace(target, radiance=np.where(saturated, np.nan, radiance))
    if not np.isfinite(target.radiance * reflectance).any():
        raise run.error(
            field, f"no band has both the radiance and the reflectance of '{spec.name}'", "Check its inputs"
        )
    field = "surroundings" if spec.surroundings is None else f"{field}.surroundings"
    target = _surrounded(target, job.surroundings_of(spec), pixel, flight, field, run)
    return Measurement(target, spread, len(samples), saturated, spec not in job.fitted_targets, pixel)


def _surrounded(
    target: Target, around: Surroundings | None, pixel: tuple[float, float] | None, flight: Flight, field: str, run: Run
) -> Target:
    if around is None:
        return target
    if isinstance(around, float):
        return replace(target, surroundings=np.full(len(flight.bands), around))
    if not isinstance(around, str):
        return replace(target, surroundings=_field_spectrum([single(run.load(around))], flight, field, run)[0])
    assert flight.scene is not None and pixel is not None
    if not (size_m := pixel_size_m(flight.scene)):
        raise run.error(field, "the scene is not on a map, so its pixels have no size", "Give a reflectance instead")
    return replace(target, surroundings_radiance=radiance_around(flight.scene, pixel, size_m, target.conditions))


def _each(sources: Any) -> tuple[Any, ...]:
    return sources if isinstance(sources, tuple) else (sources,)


def _field_spectrum(
    replicates: list[xr.DataArray], flight: Flight, field: str, run: Run
) -> tuple[np.ndarray, np.ndarray]:
    spectra, deviations = [], []
    for spectrum in replicates:
        wavelengths = spectrum["wavelength"].values
        possible = (spectrum.values >= _POSSIBLE_REFLECTANCE[0]) & (spectrum.values <= _POSSIBLE_REFLECTANCE[1])
        deviation = spectrum["deviation"].values if "deviation" in spectrum.coords else np.nan * wavelengths
        values = np.array([np.where(possible, spectrum.values, np.nan), deviation])
        # A spectrum that is already in the sensor's bands is not to be smoothed by them again.
        index = same_bands(wavelengths, flight.bands)
        in_bands = (
            (index >= 0).all()
            and np.ptp(index) < len(index)
            and np.abs(wavelengths[index] - flight.bands.centres).max() < 0.1
        )
        mean, spread = values[:, index] if in_bands else flight.bands.average(wavelengths, values)
        if not np.isfinite(mean).any():
            cause = f"the spectrum spans {wavelengths[0]:g} to {wavelengths[-1]:g} nm, and covers none of the bands"
            raise run.error(field, cause, "Check the file, and `range_nm`")
        spectra.append(mean)
        deviations.append(spread)
    return average_replicates(np.array(spectra), np.array(deviations))


def _in_file(source: Any, flight: Flight, run: Run, field: str) -> np.ndarray:
    spectrum = single(run.load(source))
    wavelengths, centres = spectrum["wavelength"].values, flight.bands.centres
    index = same_bands(wavelengths, flight.bands)
    if (index < 0).mean() > 0.5:
        cause = f"its wavelengths are not the sensor's: it has no value at {centres[index < 0][0]:g} nm"
        raise run.error(f"{field}.radiance", cause, "Check `bands` and `range_nm`")
    factor = flight.radiance_factor if spectrum.attrs["units"] == "unknown" else 1.0
    return np.where(index >= 0, spectrum.values[index] * factor, np.nan)[None]


def _in_scene(spec: TargetSpec, scene: xr.DataArray, field: str, run: Run) -> tuple[np.ndarray, tuple[float, float]]:
    """The target's pixels over (pixel, band), and its centre."""
    if spec.point:
        field, outline = f"{field}.point", _square(spec.point, scene, f"{field}.point", run)
    else:
        assert spec.polygon is not None
        field, on_map = f"{field}.polygon", run.load(spec.polygon).in_crs(scene.rio.crs)
        outline = affine_transform(on_map, (~scene.rio.transform()).to_shapely())
    bands, height, width = scene.shape
    outline = outline.intersection(shapely.box(0, 0, width, height))
    if outline.area == 0:
        raise run.error(field, f"'{spec.name}' lies outside the scene", "Check its coordinates and their order")
    left, top = np.floor(outline.bounds[:2]).astype(int)
    right, bottom = np.ceil(outline.bounds[2:]).astype(int)
    if (bottom - top) * (right - left) * bands > _MOST_VALUES:
        raise run.error(
            field, f"'{spec.name}' spans {right - left} by {bottom - top} pixels", "Draw a smaller part of it"
        )
    rows, columns = np.mgrid[top:bottom, left:right] + 0.5
    inside = shapely.contains_xy(outline, columns, rows)
    if spec.polygon:  # pixels on the edge are mixed with the surroundings
        pure = shapely.contains_xy(outline.buffer(-_HALF_DIAGONAL), columns, rows)
        inside = pure if pure.sum() >= _FEWEST_PURE_PIXELS else inside
    pixels = scene[:, top:bottom, left:right].values[:, inside].T.astype(float)
    pixels = pixels[np.nan_to_num(pixels).any(axis=1)]
    if not len(pixels):
        raise run.error(field, f"'{spec.name}' holds no pixel with data", "Check its place and its size")
    return pixels, (outline.centroid.y, outline.centroid.x)


def _square(point: Point, scene: xr.DataArray, field: str, run: Run) -> shapely.Polygon:
    """The window about a point, in columns and rows."""
    if point.row is not None:
        place = point.column, point.row
    elif point.x is not None:
        place = ~scene.rio.transform() @ (point.x, point.y)
    elif scene.rio.crs is None:
        raise run.error(field, "the scene has no coordinate reference system", "Give `row` and `column`")
    else:
        to_scene = Transformer.from_crs("EPSG:4326", scene.rio.crs, always_xy=True)
        place = ~scene.rio.transform() @ to_scene.transform(point.longitude, point.latitude)
    column, row = np.floor(np.array(place, dtype=float))
    if not (0 <= row < scene.sizes["y"] and 0 <= column < scene.sizes["x"]):
        return shapely.Polygon()
    half = point.window // 2
    return shapely.box(column - half, row - half, column + half + 1, row + half + 1)

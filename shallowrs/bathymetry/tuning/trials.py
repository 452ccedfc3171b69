"""Errors at soundings that a fit has not seen: the tuning's, and those of the methods that are trained on soundings."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, thinned
from shallowrs.bathymetry.tuning.model import Survey, fit_tuning
from shallowrs.bathymetry.tuning.remainder import PLACE_M

FOLDS = 5
SQUARE_M = 500.0
MOST_FITTED, MOST_SCORED = 400, 2000
COUNTS = (3, 5, 10, 25, 50, 100, 200)
OURS = "shallowrs"

Method = Callable[[Integers, Integers], Floats]  # from the soundings given, the depths at those asked for


@dataclass(frozen=True)
class Curve:
    counts: list[int]
    rmse_m: dict[str, list[float]]  # by method; NaN where the soundings are too few to fit it
    blind_rmse_m: float


def splits(survey: Survey, tracks: Integers | None, apart_m: float) -> list[tuple[Integers, Integers]]:
    """Soundings to fit, in a random order, and others to score. Whole passes are held out, or else whole squares."""
    from scipy.spatial import KDTree

    rng = np.random.default_rng(0)
    side = max(min(SQUARE_M, np.ptp(survey.places_m, axis=0).max() / FOLDS), 1)
    squares = np.unique(survey.places_m // side, axis=0, return_inverse=True)[1].ravel()
    names, group = np.unique(tracks if tracks is not None and np.ptp(tracks) else squares, return_inverse=True)
    fold, found = rng.permutation(len(names))[group] % FOLDS, []
    for number in np.unique(fold):
        scored, rest = (
            thinned(np.flatnonzero(fold == number), MOST_SCORED),
            rng.permutation(np.flatnonzero(fold != number)),
        )
        rest = rest[: 20 * MOST_FITTED]
        distance, _ = KDTree(survey.places_m[scored]).query(survey.places_m[rest], distance_upper_bound=apart_m + 1)
        found.append((rest[distance > apart_m], scored))
    return found


def tuned_on(survey: Survey, reach_m: float, *, fill_gaps: bool = True) -> Method:
    def method(given: Integers, asked: Integers) -> Floats:
        if not np.any(survey.clues.gap[given] == 0):
            return np.where(survey.clues.gap[asked] == 0, survey.clues.depth[asked], np.nan)
        tuning = fit_tuning(survey.take(np.sort(given)), reach_m, fill_gaps=fill_gaps)
        return tuning.at(survey.clues.take(asked), survey.places_m[asked]).depth

    return method


def held_out_depths(survey: Survey, folds: list[tuple[Integers, Integers]], method: Method) -> Floats:
    depths = np.full(len(survey.depth), np.nan)
    for given, asked in folds:
        depths[asked] = method(given[:MOST_FITTED], asked)
    return depths


def peers(values: Floats, deep: Floats, sounding: Floats) -> Iterator[tuple[str, Method]]:
    """From the (blue, green, red; sounding) reflectance, and that of deep water."""
    logs = np.log(1000 * np.maximum(values, 0.002))
    yield "Stumpf", _linear(np.column_stack([logs[0] / logs[1], logs[0] / logs[2]]), sounding)
    yield "Lyzenga", _linear(np.log(np.maximum(values - deep[:, None], 1e-4)).T, sounding)
    traits = np.column_stack([*values, logs[0] / logs[1], logs[0] / logs[2]])

    def forest(given: Integers, asked: Integers) -> Floats:
        from sklearn.ensemble import RandomForestRegressor

        return np.asarray(
            RandomForestRegressor(30, random_state=0).fit(traits[given], sounding[given]).predict(traits[asked])
        )

    yield "Random forest", forest


def _linear(traits: Floats, sounding: Floats) -> Method:
    design = np.column_stack([np.ones(len(traits)), traits])

    def method(given: Integers, asked: Integers) -> Floats:
        if len(given) <= design.shape[1]:
            return np.full(len(asked), np.nan)
        return design[asked] @ np.linalg.lstsq(design[given], sounding[given])[0]

    return method


def learning_curve(survey: Survey, folds: list[tuple[Integers, Integers]], methods: Mapping[str, Method]) -> Curve:
    """Every method is fitted to the same soundings, and scored at the same ones: those that have a blind depth."""
    folds = [(given, asked[survey.clues.gap[asked] == 0]) for given, asked in folds]
    folds = [(given, thinned(asked, 400)) for given, asked in folds if len(given) >= COUNTS[0] and len(asked)]
    most = min((len(given) for given, _ in folds), default=0)
    counts = [count for count in COUNTS if count <= most]

    def rmse(depths: Callable[[Integers, Integers], Floats], count: int) -> float:
        errors = [depths(given[:count], asked) - survey.depth[asked] for given, asked in folds]
        return float(np.sqrt(np.mean(np.concatenate(errors) ** 2))) if errors else np.nan

    by_method = {name: [rmse(method, count) for count in counts] for name, method in methods.items()}
    return Curve(counts, by_method, rmse(lambda _, asked: survey.clues.depth[asked], 0))


def best_places(doubt: Floats, cell_m: float, count: int = 3) -> list[tuple[int, int]]:
    """The rows and columns of a small image of `Estimate.doubt` at which one more sounding would settle most of it."""
    from scipy.ndimage import gaussian_filter

    left, sigma = np.nan_to_num(doubt) ** 2, max(PLACE_M / cell_m / 2, 1)
    places: list[tuple[int, int]] = []
    rows, columns = np.indices(left.shape)
    while len(places) < count and left.any():
        row, column = np.unravel_index(np.argmax(gaussian_filter(left, sigma, mode="constant") * left), left.shape)
        places.append((int(row), int(column)))
        left = left * (np.hypot(rows - row, columns - column) > 3 * sigma)
    return places

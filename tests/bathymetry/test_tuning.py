"""Tuning on soundings as they really come: few, huddled, misplaced and with blunders."""

from types import SimpleNamespace

import numpy as np
import pytest
import rasterio
from hypothesis import given, settings
from hypothesis import strategies as st

from shallowrs.bathymetry.depth import map_depth
from shallowrs.bathymetry.mapping import clues_in
from shallowrs.bathymetry.tuning import trials
from shallowrs.bathymetry.tuning.clues import Clues
from shallowrs.bathymetry.tuning.model import Survey, fit_tuning
from shallowrs.simulation.reef import Conditions, simulate_reef
from tests.bathymetry.scenes import mapped


def surveyed(pixels, truth):
    calibration = mapped(pixels).calibration
    clues, known = clues_in(map_depth(pixels, calibration), calibration), (truth > 0) & (truth < 20)
    survey = Survey(
        Clues(*(layer[known].astype(float) for layer in clues)), truth[known].astype(float), 10.0 * np.argwhere(known)
    )
    return SimpleNamespace(survey=survey, reach=calibration.deepest_reliable_depth, clues=clues, truth=truth)


@pytest.fixture(scope="module")
def dark():
    """A simulated reef with hardly any sand, in bright water: its blind depths are a quarter too shallow."""
    reef = simulate_reef(200, conditions=Conditions(sand_share=0.05, particles=0.012), seed=5)
    return surveyed(reef.reflectance, reef.depth)


@pytest.fixture(scope="module")
def ponce(data):
    with rasterio.open(data / "ponce" / "scene.tif") as scene, rasterio.open(data / "ponce" / "dtm.tif") as model:
        return surveyed(scene.read([3, 2, 1, 4]) * np.float32(1e-4), -model.read(1, masked=True).filled(np.nan))


def drawn(survey, count, where=True, seed=0):
    chosen = np.flatnonzero((survey.depth <= 10) & np.isfinite(survey.clues.gap) & where)
    return survey.take(np.sort(np.random.default_rng(seed).choice(chosen, min(count, len(chosen)), replace=False)))


def scores(site, soundings, shallowest=0, deepest=10, **options):
    some = site.survey.take(np.flatnonzero((site.survey.depth > shallowest) & (site.survey.depth <= deepest))[::7])
    tuned = fit_tuning(soundings, site.reach, **options).at(some.clues, some.places_m)
    error, blind = tuned.depth - some.depth, (some.clues.depth - some.depth)[some.clues.gap == 0]
    return SimpleNamespace(
        rmse=np.sqrt(np.nanmean(error**2)),
        blind=np.sqrt(np.mean(blind**2)),
        coverage=np.isfinite(error).mean(),
        inside=np.mean((abs(error) < 1.96 * tuned.uncertainty)[np.isfinite(error)]),
        sigma=np.nanmedian(tuned.uncertainty),
    )


def test_error_and_uncertainty_fall_as_soundings_are_added(dark):
    few, many = (scores(dark, drawn(dark.survey, count)) for count in (8, 300))
    assert many.rmse < few.rmse < few.blind / 2
    assert many.sigma < 0.7 * few.sigma
    assert min(few.inside, many.inside) > 0.9


def test_depths_beyond_the_deepest_sounding_gain_too(dark):
    beyond = scores(dark, drawn(dark.survey, 25, dark.survey.depth < 6), 8, 14)
    assert beyond.rmse < 0.8 * beyond.blind
    assert beyond.inside > 0.9


@settings(max_examples=6)
@given(st.integers(0, 1000))
def test_a_tenth_of_blunders_does_little_harm(dark, seed):
    clean = drawn(dark.survey, 40, seed=seed)
    depth = clean.depth.copy()
    depth[::10] = np.random.default_rng(seed).uniform(0, 60, 4)
    assert scores(dark, clean._replace(depth=depth)).rmse < scores(dark, clean).rmse + 0.15


def test_one_track_of_misplaced_soundings_on_another_datum_serves(dark):
    track = drawn(dark.survey, 200, dark.survey.places_m[:, 1] == 700)
    rows, columns = (track.places_m / 10).astype(int).T
    misplaced = track._replace(depth=dark.truth[rows + 1, columns] + 2.5)
    lower = SimpleNamespace(survey=dark.survey._replace(depth=dark.survey.depth + 2.5), reach=dark.reach)
    found = scores(lower, misplaced, 2.5, 12.5)
    assert found.rmse < 0.6 and found.inside > 0.9


def test_gaps_are_filled_only_where_soundings_show_shallows_in_them(ponce):
    everywhere, mapped_only = drawn(ponce.survey, 100), drawn(ponce.survey, 100, ponce.survey.clues.gap == 0)
    filled = scores(ponce, everywhere)
    assert filled.coverage > 0.85 and filled.rmse < 1.15 and filled.inside > 0.9
    assert scores(ponce, mapped_only).coverage == scores(ponce, everywhere, fill_gaps=False).coverage < 0.78

    deep = ponce.survey.take(np.flatnonzero((ponce.survey.clues.gap > 0) & (ponce.survey.depth > 14))[::500])
    both = Survey(
        Clues(*np.hstack([everywhere.clues, deep.clues])),
        *(np.concatenate(pair) for pair in zip(everywhere[1:], deep[1:], strict=True)),
    )
    assert not len(fit_tuning(both, ponce.reach).openers_m)


def test_a_map_is_tuned_as_its_pixels_are(dark):
    tuning, some = fit_tuning(drawn(dark.survey, 30), dark.reach), drawn(dark.survey, 300, seed=1)
    image = tuning.over(dark.clues, (0, 0), 10).depth[*(some.places_m / 10).astype(int).T]
    np.testing.assert_allclose(image, tuning.at(some.clues, some.places_m).depth, atol=0.02)


def test_what_is_held_out_is_whole_passes_and_far_from_all_that_is_fitted(dark):
    survey = drawn(dark.survey, 2000, np.isin(dark.survey.places_m[:, 1], (500, 550, 900, 1200)))
    tracks = survey.places_m[:, 1].astype(int)
    folds = trials.splits(survey, tracks, 100)
    assert sorted(np.concatenate([asked for _, asked in folds])) == list(range(len(tracks)))
    for fitted, asked in folds:
        assert len(set(tracks[asked])) == 1 and not set(tracks[asked]) & set(tracks[fitted])
        assert np.linalg.norm(survey.places_m[fitted, None] - survey.places_m[asked], axis=2).min() > 100


def test_huddled_soundings_are_scored_blind(dark):
    survey = drawn(dark.survey, 10, np.linalg.norm(dark.survey.places_m - (1000, 500), axis=1) < 40)
    held_out = trials.held_out_depths(survey, trials.splits(survey, None, 100), trials.tuned_on(survey, dark.reach))
    np.testing.assert_array_equal(held_out, survey.clues.depth)


def test_the_suggested_sounding_settles_more_doubt_than_most_would(dark):
    survey, some = dark.survey, dark.survey.take(np.arange(0, len(dark.survey.depth), 20))
    first = np.flatnonzero((survey.places_m[:, 1] < 700) & (survey.clues.gap == 0))[::200]

    def doubt_with(more):
        return np.nanmean(
            fit_tuning(survey.take(np.append(first, more)), dark.reach).at(some.clues, some.places_m).doubt ** 2
        )

    (place, *_) = trials.best_places(fit_tuning(survey.take(first), dark.reach).over(dark.clues, (0, 0), 10).doubt, 10)
    suggested = np.argmin(np.linalg.norm(survey.places_m - 10 * np.array(place), axis=1))
    others = np.random.default_rng(0).choice(np.flatnonzero(survey.clues.gap == 0), 11)
    assert doubt_with(suggested) < np.median([doubt_with(other) for other in others])

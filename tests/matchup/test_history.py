"""Simulated sensors over a site that changes, with faults of their own."""

from dataclasses import replace

import numpy as np
import pytest

from shallowrs.brdf import fit_brdf
from shallowrs.matchup import Matcher, Rules, estimate_ratios, tally_couples, trace_history
from shallowrs.simulation.desert import simulate_views, site_brdf
from tests.matchup.desert import AFTERNOON, MORNING, MULTI_ANGLE

TRUE = site_brdf([865])
START = 48.0  # 2018, in years since 1970


@pytest.fixture(scope="module")
def traced():
    """Eight years of views, matched and traced with a wrong model of the BRDF."""
    fitted = simulate_views(MULTI_ANGLE, 100).in_bands(["rho_865"])
    wrong = fit_brdf(fitted.geometry, fitted.reflectance, "snyder")
    sides = [
        simulate_views(s, n, 8, seed).in_bands(["rho_865"])
        for seed, (s, n) in enumerate([(MORNING, 400), (AFTERNOON, 800)])
    ]
    fronts = Matcher(*sides, wrong).fronts

    def trace(sensor=np.zeros_like, reference=np.zeros_like, site=np.zeros_like, years=(0, 9), seed=0, max_days=None):
        random, seen = np.random.default_rng(seed), []
        for views, fault in zip(sides, (sensor, reference), strict=True):
            t = views.days / 365.2425 - START
            logs = fault(t) + site(t) + random.normal(0, 0.008, len(t))
            seen.append(replace(views, reflectance=TRUE.at(views.geometry) * np.exp(logs)[:, None]))
        tally = tally_couples(
            Matcher(seen[0], seen[1][(t >= years[0]) & (t < years[1])], wrong, Rules(max_days=max_days), fronts=fronts)
        )
        history = trace_history(tally, 0, 0, wrong, max_days)
        return history, np.log(estimate_ratios(tally).ratio[0]) + history.correction

    return trace


def wandering(t):
    return -0.004 * t + 0.01 * np.sin(2.3 * t) + 0.01 * np.sin(2 * np.pi * t) + 0.02 * (t > 5)


@pytest.mark.parametrize("max_days", [None, 10])
def test_what_the_site_does_is_neither_drift_nor_step(traced, max_days):
    history, ratio = traced(site=wandering, years=(3, 9), max_days=max_days)
    assert abs(history.trend.slope) < 2.5 * history.trend.slope_uncertainty < 0.004
    assert (history.trend.steps, history.is_separated) == ((), True)
    assert ratio == pytest.approx(traced(years=(3, 9), max_days=max_days)[1], abs=0.001)
    assert history.seasonal < 0.004


def test_a_drift_of_the_reference_is_found_and_does_not_bias_the_ratio(traced):
    history, ratio = traced(reference=lambda t: -0.01 * t, years=(0, 4))
    assert history.trend.slope == pytest.approx(0.01, abs=0.001)
    assert ratio - traced(years=(0, 4))[1] == pytest.approx(0.01 * (history.epoch - START), abs=0.0005)


@pytest.mark.parametrize(("side", "sign"), [("sensor", 1), ("reference", -1)])
def test_a_step_is_dated_sized_and_blamed_and_is_no_drift(traced, side, sign):
    history, _ = traced(site=lambda t: 0.003 * t, **{side: lambda t: 0.03 * (t > 2.6)})
    (step,) = history.trend.steps
    assert (step.years - START, step.size) == (pytest.approx(2.6, abs=0.1), pytest.approx(sign * 0.03, abs=0.003))
    assert history.who_stepped() == [side]
    assert abs(history.trend.slope) < 0.0006
    assert history.stepped == pytest.approx(0.03 * np.sqrt(2.6 * 5.4) / 8, rel=0.1)


def test_two_steps_are_both_found_and_ageing_that_slows_is_none(traced):
    steps = traced(sensor=lambda t: 0.025 * ((t > 2) & (t < 5.5)))[0].trend.steps
    assert [round(step.size, 2) for step in steps] == pytest.approx([0.025, -0.025], abs=0.006)
    assert traced(sensor=lambda t: 0.06 * np.exp(-t / 2))[0].trend.steps == ()


def test_a_sensors_own_season_is_measured(traced):
    assert traced(sensor=lambda t: 0.02 * np.cos(2 * np.pi * t))[0].seasonal == pytest.approx(0.014, abs=0.004)


def test_without_common_dates_the_sites_change_is_uncertainty(traced):
    history, ratio = traced(sensor=lambda t: np.where(t < 4, 0, np.nan), site=lambda t: 0.005 * t, years=(4.1, 9))
    assert (history.is_separated, history.gap_years) == (False, pytest.approx(4, abs=0.3))
    assert history.uncertainty == pytest.approx(abs(ratio - traced()[1]), rel=0.35)
    assert history.trend.slope < 1.5 * history.trend.slope_uncertainty


def test_the_drifts_uncertainty_matches_its_errors_and_noise_makes_no_steps(traced):
    trends = [traced(site=wandering, years=(0, 5), seed=seed)[0].trend for seed in range(25)]
    assert np.sqrt(np.mean([(t.slope / t.slope_uncertainty) ** 2 for t in trends])) == pytest.approx(1, abs=0.35)
    assert not any(trend.steps for trend in trends)

from dataclasses import replace

import numpy as np
import pytest

from shallowrs.atmosphere import BuiltinAtmosphere
from shallowrs.atmosphere.builtin import diffuse_shares
from shallowrs.calibration import MeasuredAerosol, Method, assess, calibrate, uncertainty_of
from shallowrs.calibration.flags import BandFlag
from shallowrs.calibration.quality import band_flags
from shallowrs.calibration.ranking import rank
from shallowrs.errors import InputError
from tests.calibration.tarps import AOT550, BANDS, FLIGHT, GAIN, OFFSET, seen, tarps

MEASURED = MeasuredAerosol(AOT550)


def fit(targets, aerosol=MEASURED, **method):
    return calibrate(targets, BANDS, BuiltinAtmosphere(), aerosol, Method(**method))


def noisy(targets, rng, sigma=0.003):
    return [
        replace(t, reflectance=t.reflectance + rng.normal(0, sigma, len(BANDS)), reflectance_uncertainty=sigma)
        for t in targets
    ]


@pytest.mark.parametrize("names", [("black", "white"), ()])
@pytest.mark.parametrize("method", ["gain_and_offset", "pairwise"])
def test_gain_offset_and_aerosol_are_all_recovered(names, method):
    found = fit(tarps(*names), None, fit=method)
    stages = [step.stage for step in found.history]
    assert found.converged
    assert stages.count("gain") >= 3
    assert stages[-1] == "offset"
    assert found.aot550 == pytest.approx(AOT550, abs=0.002)
    assert found.coefficients.gain == pytest.approx(GAIN, rel=0.002)
    assert found.coefficients.offset == pytest.approx(OFFSET, abs=0.05)


def test_an_offset_in_the_retrieval_window_passes_for_aerosol_but_spares_the_reflectance():
    found, water = fit(tarps(offset=-1.0), None), seen("water", 0.01, offset=-1.0)
    assert found.converged
    assert found.aot550 > AOT550 + 0.05
    assert found.reflectance(water.radiance, FLIGHT) == pytest.approx(0.01, abs=0.001)


def test_a_dark_target_that_barely_shows_the_aerosol_still_converges():
    found = fit([seen("asphalt", 0.07), seen("concrete", 0.35)], None)
    assert found.converged
    assert found.aot550 == pytest.approx(AOT550, abs=0.005)


@pytest.mark.parametrize(("offset", "bound"), [(6.0, 0.0), (-60.0, 1.5)])
def test_a_bound_is_not_convergence(offset, bound):
    found = fit(tarps(offset=offset), None)
    assert (found.aot550, found.converged) == (pytest.approx(bound, abs=1e-3), False)


def test_running_out_of_iterations_is_not_convergence():
    assert not fit(tarps(), None, max_iterations=1).converged


def test_one_target_gives_a_gain_but_no_aerosol():
    assert fit(tarps("grey", offset=0), fit="gain").coefficients.gain == pytest.approx(GAIN)
    with pytest.raises(InputError, match="needs 2 targets"):
        fit(tarps("grey"), None, fit="gain")


def test_targets_under_different_suns_share_one_gain():
    evening = replace(FLIGHT, sun_zenith=60)
    assert fit([*tarps("black"), *tarps("white", conditions=evening)]).coefficients.gain == pytest.approx(GAIN)


def test_the_quadratic_term_finds_a_curved_response():
    greys = [seen(str(rho), rho, gain=1, offset=0) for rho in (0.03, 0.2, 0.35, 0.5)]
    curved = [replace(t, radiance=(np.sqrt(1 + 0.004 * t.radiance) - 1) / 0.002) for t in greys]
    found = fit(curved, fit="quadratic")
    assert found.coefficients.quadratic == pytest.approx(0.001)
    assert assess(found).left_out.rmse < 1e-6 < 0.003 < assess(fit(curved)).left_out.rmse


def test_two_clusters_of_targets_get_a_line_and_no_curve():
    pairs = noisy([seen(str(rho), rho) for rho in (0.03, 0.04, 0.49, 0.5)], np.random.default_rng(0))
    assert not fit(pairs, fit="quadratic").coefficients.quadratic.any()


def test_the_pairwise_offset_is_the_worse_where_spectra_cross():
    targets = noisy(tarps(), np.random.default_rng(0))
    pairwise, plain = (assess(fit(targets, fit=name)).left_out.rmse for name in ("pairwise", "gain_and_offset"))
    assert pairwise > 1.5 * plain


def test_a_band_without_contrast_is_flagged_and_borrows_its_offset():
    crossing = noisy([seen("flat", 0.25), seen("ramp", np.linspace(0.05, 0.45, len(BANDS)))], np.random.default_rng(1))
    found = fit(crossing)
    flagged = band_flags(found) & BandFlag.NO_CONTRAST > 0
    assert flagged[12:14].all()
    assert not flagged[[0, -1]].any()
    assert found.coefficients.gain == pytest.approx(GAIN, rel=0.2)
    assert BANDS.centres[band_flags(found) & BandFlag.ABSORPTION > 0].tolist() == [760, 900]


def test_cross_validation_smooths_a_noisy_offset_but_keeps_a_ragged_true_one():
    rng = np.random.default_rng(2)
    assert fit(noisy(tarps(offset=2.0), rng)).method.offset_smoothing_nm > 0
    ragged = 3.0 * (np.arange(len(BANDS)) % 2)
    assert fit(noisy(tarps(offset=ragged), rng, 0.0005)).coefficients.offset == pytest.approx(ragged, abs=0.6)


def test_the_offset_is_drawn_flat_as_far_as_the_bands_agree_with_that():
    rng, light = np.random.default_rng(5), BuiltinAtmosphere().optics(BANDS, FLIGHT, AOT550).ground_radiance
    stray, dark = (
        np.mean([fit(noisy(tarps(offset=offset), rng, 0.002)).method.flat_offset for _ in range(6)])
        for offset in (-0.01 * light, 4.0)
    )
    assert stray > 0.6 > 0.15 > dark


def test_known_surroundings_do_not_pass_for_aerosol():
    around = np.full(len(BANDS), 0.25)
    share, uniform = diffuse_shares(BANDS, FLIGHT, AOT550)[1], seen("around", around).radiance
    small = [replace(t, radiance=(1 - share) * t.radiance + share * uniform) for t in tarps()]
    unknown, known = fit(small, None), fit([replace(t, surroundings=around) for t in small], None)
    assert 0.1 < unknown.aot550 - AOT550 < 2 * uncertainty_of(unknown).aot550
    assert known.aot550 == pytest.approx(AOT550, abs=0.03)


def test_a_retrieval_thicker_than_a_measurement_ranks_after_it():
    runs = {"retrieved": fit(tarps(offset=0), None), "measured": fit(tarps(offset=0), MeasuredAerosol(0.05))}
    first, second = rank(runs, {})
    assert (first.name, second.contradicted, second.g_ranked < first.g_ranked) == ("measured", True, True)


def test_cross_validation_tells_small_targets_from_wide_ones():
    air = BuiltinAtmosphere().optics(BANDS, FLIGHT, AOT550)
    small = [replace(t, radiance=air.path_radiance + air.ground_radiance * t.reflectance) for t in tarps()]
    assert (fit(tarps()).method.spherical_albedo, fit(small).method.spherical_albedo) == (True, False)


@pytest.mark.parametrize("wrong", range(4))
def test_the_wrong_target_is_named_and_does_not_reach_its_own_left_out_value(wrong):
    targets = tarps()
    targets[wrong] = replace(targets[wrong], reflectance=targets[wrong].reflectance * 1.3 + 0.03)
    quality = assess(fit(targets, None))
    assert quality.odd_one == targets[wrong].name
    assert (quality.left_out.reflectance[wrong] == assess(fit(tarps(), None)).left_out.reflectance[wrong]).all()


def test_noise_alone_blames_no_target_and_two_targets_have_no_left_out_value():
    assert assess(fit(noisy(tarps(), np.random.default_rng(3)))).odd_one is None
    assert np.isnan(assess(fit(tarps("black", "white"))).left_out.rmse)


def test_two_sigma_covers_the_truth_when_field_spectra_and_aerosol_both_err():
    rng, errors = np.random.default_rng(4), []
    for _ in range(30):
        aerosol = MeasuredAerosol(AOT550 + rng.normal(0, 0.03), 0.03)
        found = fit(noisy(tarps(), rng), aerosol, spherical_albedo=True, offset_smoothing_nm=0)
        sigma = uncertainty_of(found)
        errors.append((found.coefficients.as_array()[:2] - [OFFSET, GAIN]) / sigma.total.as_array()[:2])
        assert (sigma.from_aerosol.offset > 0).all() and (sigma.from_aerosol.offset < sigma.total.offset).all()
    assert np.sqrt(np.mean(np.square(errors), axis=(0, 2))) == pytest.approx([1, 1], abs=0.25)

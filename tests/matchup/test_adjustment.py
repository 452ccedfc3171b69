"""Perfect sensors with a narrow and a wide band, simulated through the air: their ratio should be 1."""

from dataclasses import replace

import numpy as np
import pytest

from shallowrs.atmosphere import Conditions
from shallowrs.atmosphere.gases import gas_transmittance, reference_spectra
from shallowrs.matchup import band_reflectance
from shallowrs.matchup.adjustment import adjust
from shallowrs.matchup.site_spectrum import SiteSpectrum, narrow_band
from shallowrs.simulation.desert import sand_spectrum, simulate_views
from tests.matchup.desert import AFTERNOON, MORNING

NM = reference_spectra().wavelengths
SUN = NM, reference_spectra().irradiance
NARROW = {
    865: narrow_band(865, 20),
    753: narrow_band(753),
    778: narrow_band(778),
    885: narrow_band(885),
    900: narrow_band(900),
}
WIDE = {835: narrow_band(835, 110)}


def from_orbit(water_cm, sun=30.0, view=0.0, tilt=0.0):
    air = Conditions(sun, view_zenith=view, water_vapour_cm=water_cm, ground_altitude_m=800)
    return NM, sand_spectrum(NM) * gas_transmittance(air) * np.exp(tilt * (NM - 850).clip(-250, 250) / 100)


def seen(sensor, bands, water_cm):
    views = simulate_views(replace(sensor, wavelengths_nm=tuple(bands)), 24, years=1)
    water = water_cm * (1 + 0.4 * np.sin(2 * np.pi * views.days / 365))
    spectra = map(from_orbit, water, views.geometry.sun_zenith, views.geometry.view_zenith)
    values = [[band_reflectance(spectrum, band, SUN) for band in bands.values()] for spectrum in spectra]
    return replace(views, reflectance=np.array(values), water_vapour_cm=water)


@pytest.fixture(scope="module", params=[0.3, 2.5], ids=["dry", "humid"])
def tables(request):
    return seen(MORNING, NARROW, request.param), seen(AFTERNOON, WIDE, request.param)


def error_and_doubt(tables, spectrum, **options):
    compared = [[views.bands[0]] for views in tables]
    found = adjust(tables, compared, [[NARROW[865]], [WIDE[835]]], [spectrum], **options)
    own, other = (
        np.log(v.reflectance).mean()
        for v in found.apply([t.in_bands(c) for t, c in zip(tables, compared, strict=True)])
    )
    return own - other, np.hypot(found.gas_doubt, found.spectrum_doubt).item(), found


def without_weather(tables):
    return [replace(views, water_vapour_cm=None) for views in tables]


def test_a_spectrum_gives_up_its_gases():
    site = SiteSpectrum.of(from_orbit(2.0, sun=0), ozone=0.6)
    assert (site.water, site.air) == pytest.approx((4.0, 1.8), rel=0.1)
    near = (NM > 700) & (NM < 1000)
    assert site.continuum[near] == pytest.approx(sand_spectrum(NM[near]), rel=0.005)


def test_a_spectrum_of_another_day_serves_with_given_or_retrieved_water(tables):
    for given, source in ((tables, "own column"), (without_weather(tables), "near 900 nm")):
        error, doubt, found = error_and_doubt(given, from_orbit(1.0))
        assert abs(error) < min(doubt, 0.004)
        assert source in found.water.source
        assert found.water.columns[0] == pytest.approx(tables[0].water_vapour_cm, rel=0.1)


def test_unknown_water_is_a_doubt_that_covers_the_error_until_it_is_stated(tables):
    blind = [views.in_bands(list(views.bands[:3])) for views in without_weather(tables)]
    error, doubt, _ = error_and_doubt(blind, from_orbit(1.0))
    assert 0.01 < abs(error) < 1.5 * doubt
    assert abs(error_and_doubt(blind, from_orbit(1.0), water_vapour_cm=tables[0].water_vapour_cm.mean())[0]) < 0.004


def test_the_other_bands_mend_a_spectrum_of_the_wrong_slope(tables):
    wrong = from_orbit(1.0, tilt=0.12)
    alone = error_and_doubt([views.in_bands([views.bands[0]]) for views in tables], wrong)[0]
    error, doubt, _ = error_and_doubt(tables, wrong)
    assert abs(error) < min(doubt, abs(alone) / 4)


def test_a_gain_in_the_compared_band_or_in_all_comes_back_whole(tables):
    sensor, reference = without_weather(tables)
    plain = error_and_doubt([sensor, reference], from_orbit(1.0))[0]
    for gain in ([1.03, 1, 1, 1, 1], 1.03):
        brighter = replace(sensor, reflectance=sensor.reflectance * gain)
        assert error_and_doubt([brighter, reference], from_orbit(1.0))[0] - plain == pytest.approx(
            np.log(1.03), abs=1e-4
        )


@pytest.mark.parametrize("wavelengths", [[700.0, 1000.0], np.arange(400.0, 1101, 10)])
def test_a_coarse_spectrum_without_gases_is_its_own_continuum(wavelengths):
    site = SiteSpectrum.of((wavelengths, np.full(len(wavelengths), 0.4)), ozone=0.0)
    assert site.weights(WIDE[835]).sum() == pytest.approx(0.4, rel=0.002)


def test_a_band_in_oxygen_does_not_bend_a_spectrum_that_shows_no_gases():
    tables = seen(MORNING, NARROW | {761: narrow_band(761, 4)}, 1.0), seen(AFTERNOON, WIDE, 1.0)
    error, doubt, found = error_and_doubt(tables, (NM, sand_spectrum(NM)))
    assert found.bent_to == [3]
    assert abs(error) < doubt < 0.02

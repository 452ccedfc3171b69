"""Real views of Libya-4, against counts from a separate NumPy implementation of the method."""

import numpy as np
import pytest

from shallowrs.brdf import cross_validate, fit_brdf
from shallowrs.matchup import Box, Matcher, Views, band_reflectance, estimate_ratios, screen, tally_couples
from shallowrs.matchup.adjustment import adjust
from shallowrs.readers.observations import read_observations
from shallowrs.readers.spectra.response import read_response
from shallowrs.readers.spectra.spectrum import read_spectrum

TWO_BANDS, THREE_BANDS = ["rho_670", "rho_865"], ["rho_565", "rho_670", "rho_865"]


@pytest.fixture(scope="module")
def clear(data):
    def read(name, bands):
        return screen(Views.of(read_observations(data / "libya4" / f"{name}.csv")), bands).views

    bands = {"meris": ["rho_865"], "modis": ["rho_857"], "vegetation": ["rho_835"]}
    views = {name: read(name, bands.get(name, THREE_BANDS)) for name in (*bands, "parasol", "parasol_unscreened")}
    late = views["vegetation"].time > np.datetime64("2006-07-02")
    return views | {"late": views["vegetation"][late], "early": views["vegetation"][~late]}


def tally(clear, sensor, reference, bands, fitted="parasol"):
    brdf = fit_brdf(clear[fitted].geometry, clear[fitted].in_bands(bands).reflectance)
    return tally_couples(Matcher(clear[sensor], clear[reference], brdf, boxes=[Box(2, 2, 5), Box(5, 5, 10)]))


@pytest.mark.parametrize(
    ("sensor", "reference", "bands", "counts"),
    [
        ("meris", "modis", THREE_BANDS, [(3293, 323), (2, 2), (832, 140)]),
        ("late", "early", TWO_BANDS, [(11_006, 655), (1530, 567), (8126, 676)]),
        ("late", "early", THREE_BANDS, [(7192, 628)]),
    ],
)
def test_couples_and_matched_measurements(clear, sensor, reference, bands, counts):
    found = tally(clear, sensor, reference, bands)
    for method, expected in enumerate(counts):
        assert (found.couples(method).sum(), (found.couples(method) > 0).sum()) == pytest.approx(expected, rel=0.05)


def test_clouds_in_the_brdf_table_do_not_move_the_ratio(clear):
    screened, cloudy = (
        estimate_ratios(tally(clear, "meris", "modis", TWO_BANDS, fitted))
        for fitted in ("parasol", "parasol_unscreened")
    )
    assert screened.ratio == pytest.approx(1.028, abs=0.002)
    assert screened.sampling_uncertainty == pytest.approx(0.0007, rel=0.25)
    assert cloudy.ratio == pytest.approx(screened.ratio, rel=0.002)


def test_snyder_predicts_the_desert_better_than_ross_li(clear):
    views = clear["parasol"].in_bands(["rho_865"])
    snyder, ross_li = (
        np.nanstd(cross_validate(views.geometry, views.reflectance, views.overpass, name))
        for name in ("snyder", "ross-li")
    )
    assert snyder < 0.018 < ross_li < 0.026


def test_the_red_adjustment_is_what_meris_itself_sees_and_not_what_a_steep_spectrum_says(clear, data):
    def curve(array):
        return array["wavelength"].values, array.values

    site, compared = data / "libya4", [["rho_665"], ["rho_646"]]
    tables = [Views.of(read_observations(site / f"{name}.csv"))[clear[name].row] for name in ("meris", "modis")]
    responses = [curve(read_response(site / f"srf/RSR_{name}.txt")) for name in ("MERIS_BAND_6", "MODISA_BAND_20")]
    given = curve(read_spectrum(site / "dimitri/TOA_Libya4.txt"))
    centres = [560, 620, 665, 681]
    measured = centres, np.median(tables[0].in_bands([f"rho_{nm}" for nm in centres]).reflectance, axis=0)
    steep, seen = (np.divide(*(band_reflectance(each, r) for r in responses)) for each in (given, measured))

    found = adjust(tables, compared, [[response] for response in responses], [given])
    factor = np.divide(*(np.median(side) for side in found.expected))
    assert (steep, seen) == pytest.approx((1.097, 1.05), abs=0.003)
    assert abs(factor - seen) < found.spectrum_doubt.item() < 0.015

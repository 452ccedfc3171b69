"""Spectra, bands and responses in plain tables."""

import numpy as np
import pytest

from shallowrs.errors import InputError
from shallowrs.readers.spectra.bands import read_bands
from shallowrs.readers.spectra.response import read_response
from shallowrs.readers.spectra.spectrum import read_radiance, read_spectrum, single
from shallowrs.readers.tables.units import RADIANCE, radiance_factor
from tests.readers.deliveries import counts, write_envi


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "spectrum.txt").write_text(text, encoding="utf-8")
        return tmp_path / "spectrum.txt"

    return save


@pytest.mark.parametrize(
    "text",
    [
        "400 0.1\n500 0.2\n600 0.4",
        "0.6 0.4\n0.5 0.2\n0.4 0.1",
        "Wavelength (µm);Reflectance (%)\n0,4;10\n0,5;20\n0,6;40",
        "wavelength,reflectance\n400,10\n500,20\n600,40",
        "reflectance,wavelength\n0.1,400\n0.2,500\n0.4,600",
        ",wl,sand\n0,400,0.1\n1,500,0.2\n2,600,0.4",
        "nm,radiance,reflectance\n400,55,0.1\n500,66,0.2\n600,77,0.4",
        "nm,reference,target\n400,1000,100\n500,1000,200\n600,1000,400",
        "name,400,500,600\nsand,0.1,0.2,0.4",
        "400, 0.05\t400, 0.15\n500, 0.2\t500, 0.2\n600, 0.3\t600, 0.5",
        "400 0.1\n500 0.15\n500 0.25\n600 0.4",
        "Text conversion of a.asd\n\x00\x00\x00\n"
        "VNIR integration time : 17\nChannel 1 wavelength = 400 wavelength step = 100\n"
        "Data is compared to a white reference:\n\nWavelength\ta.asd\n400\t 1.0E-01 \n500\t .2 \n600\t 0.4 ",
    ],
)
def test_ways_to_write_one_spectrum(saved, text):
    spectrum = single(read_spectrum(saved(text)))
    assert spectrum["wavelength"].values.tolist() == [400, 500, 600]
    np.testing.assert_allclose(spectrum, [0.1, 0.2, 0.4])


@pytest.mark.parametrize("text", ["400 10 1\n500 20 2", "nm,mean,Std Dev\n400,10,1\n500,20,2"])
def test_a_deviation_is_scaled_with_its_spectrum(saved, text):
    np.testing.assert_allclose(read_spectrum(saved(text), units="percent")["deviation"], [0.01, 0.02])


@pytest.mark.parametrize(
    "text", ["nm,sand,coral\n400,0.4,0.1\n500,0.6,0.1\n600,0.5,0.2", "id,400,500,600\nsand,.4,.6,.5\ncoral,.1,.1,.2"]
)
def test_a_library(saved, text):
    path = saved(text)
    assert read_spectrum(path)["spectrum"].values.tolist() == ["sand", "coral"]
    with pytest.raises(InputError, match=r"spectrum\.txt: the file has 2 spectra.*Set `spectrum`"):
        single(read_spectrum(path))
    for choice, expected in (("CORAL", [0.1, 0.1, 0.2]), (1, [0.4, 0.6, 0.5]), ("mean", [0.25, 0.35, 0.35])):
        np.testing.assert_allclose(read_spectrum(path, spectrum=choice), expected)
    with pytest.raises(InputError, match="Did you mean 'coral'"):
        read_spectrum(path, spectrum="corals")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("400 10\n500 20", {}, "percent.*`units: percent`"),
        ("nm,reflectance %\n400,0.1\n500,0.2", {}, "labelled percent.*`units`"),
        ("400 10\n500 20", {"units": "fraction"}, "too high for reflectance"),
        ("nm,Radiance\n400,0.1\n500,0.2", {}, "radiance or counts"),
        ("400 0.1\n400 0.2\n500 0.3\n500 0.4", {}, "more than once"),
        ("400\n500", {}, "no values beside"),
        ("-400 0.1\n500 0.2", {}, "not all positive"),
    ],
)
def test_what_is_open_or_wrong_is_named(saved, text, options, message):
    with pytest.raises(InputError, match=message):
        read_spectrum(saved(text), **options)


def test_radiance_is_converted_only_when_its_units_are_known(saved):
    labelled = read_radiance(saved("nm,L (µW cm⁻² sr⁻¹ nm⁻¹)\n400,1\n500,2"))
    assert (labelled.values.tolist(), labelled.attrs["units"]) == ([10, 20], RADIANCE)
    bare = saved("400 1\n500 2")
    assert (read_radiance(bare).values.tolist(), read_radiance(bare).attrs["units"]) == ([1, 2], "unknown")
    assert read_radiance(bare, units="W/m2/sr/nm").values.tolist() == [1000, 2000]


@pytest.mark.parametrize(
    ("units", "factor"),
    [
        *[(RADIANCE, 1), ("mW/(m^2 sr nm)", 1), ("mW/cm2/um/sr", 10), ("microflicks", 0.01), ("W/m²/sr/µm", 1)],
        *[("microwatts per square centimeter per nanometer per steradian", 10), ("W/cm2/sr/um", 1e4)],
    ],
)
def test_units_of_radiance(units, factor):
    assert radiance_factor(units) == factor


@pytest.mark.parametrize(
    "text",
    [
        "0 0.45 0.01\n1 0.4 0.02",
        "450 10\n400 20",
        "0.45 10\n0.4 20",
        "450 0.01\n400 0.02",
        "band,FWHM (nm),Centre (um)\nblue,10,0.45\nviolet,20,0.4",
    ],
)
def test_bands_keep_their_order(saved, text):
    bands = read_bands(saved(text))
    assert (bands["wavelength"].values.tolist(), bands["fwhm"].values.tolist()) == ([450, 400], [10, 20])


def test_bands_from_a_scene(tmp_path):
    assert read_bands(write_envi(tmp_path / "a.img", counts(), fwhm=[5, 6, 7]))["fwhm"].values.tolist() == [5, 6, 7]


def test_a_response_is_sorted_and_normalised(saved):
    path = saved("wavelength;B1;B2\n0,52;-1;0\n0,51;80;0\n0,50;40;1")
    response = read_response(path, band="b1")
    assert (response["wavelength"].values.tolist(), response.values.tolist()) == ([500, 510, 520], [0.5, 1, 0])
    with pytest.raises(InputError, match="Set `band` to one of: 'B1', 'B2'"):
        read_response(path)


def test_every_real_response_reads(data):
    responses = [read_response(path) for path in (data / "libya4" / "srf").iterdir()]
    assert len(responses) > 40
    assert all(response.max() == 1 and 380 < response.idxmax() < 2300 for response in responses)


def test_remote_sensing_reflectance_is_multiplied_by_pi(tmp_path):
    (path := tmp_path / "water.csv").write_text("wavelength,Rrs (1/sr),rho_w\n400,0.01,0.03\n500,0.02,0.06\n")
    assert read_spectrum(path, spectrum=1).values == pytest.approx([0.01 * np.pi, 0.02 * np.pi])
    assert read_spectrum(path, spectrum=2).values == pytest.approx([0.03, 0.06])
    assert read_spectrum(path, spectrum=1, scale=1).values == pytest.approx([0.01, 0.02])


def test_a_zero_byte_in_an_instruments_header(tmp_path):
    rows = "400 50 5 10\n500 50 10 20\n"
    (tmp_path / "a.sig").write_text(f"/*** Spectra Vista SIG Data ***/\nname= a.sig\0\ndata=\n{rows}")
    assert read_spectrum(tmp_path / "a.sig").values == pytest.approx([0.1, 0.2])

"""Which column is which, in tables of spectra, bands and responses."""

import numpy as np
import pytest

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.spectra.bands import read_bands
from shallowrs.readers.spectra.response import read_response
from shallowrs.readers.spectra.spectrum import read_spectrum
from tests.readers.spectra.samples import asd_bytes

CENTRES = np.arange(410.5, 450, 5)
PEAK = [0.02, 0.3, 0.8, 1, 0.8, 0.3, 0.02]


@pytest.fixture
def saved(tmp_path):
    def save(top, *columns, delimiter=","):
        rows = [delimiter.join(map(str, row)) for row in zip(*np.broadcast_arrays(*columns), strict=True)]
        (tmp_path / "table.txt").write_text("\n".join([top, *rows]).lstrip(), encoding="utf-8")
        return tmp_path / "table.txt"

    return save


@pytest.mark.parametrize(
    "index", [np.arange(8) + 4, [2, 3, 5, 6, 7, 30, 31, 32], np.arange(150, 142, -1), [f"B{n}" for n in range(8)]]
)
@pytest.mark.parametrize(
    ("top", "centres", "width"),
    [
        ("", CENTRES / 1000, 0.0062),
        ("", CENTRES, 6.2),
        ("Channel,CW (nm),FWHM (nm)", CENTRES, 6.2),
        ("Band,Average Wavelength (nm),Bandwidth", CENTRES, 6.2),
        ("#,CentralWavelengthUm,FwhmNm", CENTRES / 1000, 6.2),
        ("a,b,fwhm", CENTRES, 6.2),
        ("band,centre,width", [f"{centre} nm" for centre in CENTRES], "6.2 nm"),
        ("band,Min (nm),Max (nm)", CENTRES - 3.1, CENTRES + 3.1),
        ("Band,Wavelength (nm),Resolution (m)", [f"{centre - 3.1:.1f}-{centre + 3.1:.1f}" for centre in CENTRES], 30),
    ],
)
def test_a_band_number_is_no_wavelength(saved, index, top, centres, width):
    about = describe(saved(top, index, centres, width))
    assert about.type == "bands"
    np.testing.assert_allclose([about.details["wavelengths_nm"], about.details["fwhm_nm"]], [CENTRES, [6.2] * 8])


def test_band_numbers_that_could_be_nanometres(saved):
    assert "could be the wavelength" in describe(saved("", np.arange(380, 388), CENTRES / 1000, 0.0062)).questions[0]


def test_the_real_airborne_bands_from_any_row(data, tmp_path):
    rows = (data / "pasadena" / "remote" / "20170320_ang20170228_wavelength_fit.txt").read_text().splitlines()
    for start in (0, 4, 150):
        (tmp_path / "bands.txt").write_text("\n".join(rows[start:]))
        about = describe(tmp_path / "bands.txt").details
        np.testing.assert_allclose([about["wavelengths_nm"], about["fwhm_nm"]], np.loadtxt(rows[start:]).T[1:] * 1000)


@pytest.mark.parametrize("top", ["", "row x y", "pixel WavelengthNm sand"])
@pytest.mark.parametrize("values", [np.linspace(0.1, 0.17, 8).round(2), np.linspace(0.6, 0.53, 8).round(2)])
def test_a_spectrum_with_an_index(saved, top, values):
    about = describe(saved(top, np.arange(4, 12), CENTRES, values, delimiter=" "))
    assert (about.details["wavelengths_nm"], about.details["reflectance"]) == (list(CENTRES), list(values))


@pytest.mark.parametrize(
    ("top", "first"), [("", np.arange(600, 608)), ("nominal wavelength,measured wavelength,fwhm", CENTRES + 2)]
)
def test_two_readings_are_a_question(saved, top, first):
    path = saved(top, first, CENTRES, 6.2)
    assert "could be the wavelength. Set `columns`" in describe(path).questions[0]
    assert read_bands(path, columns=["other", "wavelength", "fwhm"])["wavelength"].values.tolist() == list(CENTRES)


@pytest.mark.parametrize(
    "top",
    [
        "  1 ,a filter\nNumber of data points:\n7\nWavenumber (cm-1)   Filter response",
        "cm⁻¹ RSR",
        "x response\n1/cm -",
        "# X units: wavenumbers",
    ],
)
def test_wavenumbers(saved, top):
    response = read_response(saved(top, (1e7 / np.arange(665, 634, -5)).round(2), PEAK, delimiter=" "))
    assert response.idxmax() == pytest.approx(650, abs=0.01)
    assert "no units" not in str(response.attrs["assumptions"])


def test_unlabelled_wavenumbers_are_a_question(saved):
    path = saved("", np.arange(15085, 15700, 100), PEAK)
    with pytest.raises(AmbiguousError, match="angstroms or wavenumbers"):
        read_response(path)
    assert read_response(path, columns=["wavenumber", "response"]).idxmax() == pytest.approx(650, abs=0.1)


def block(start, label=""):
    return "".join(f"{label}{start + 2 * step},{value}\n" for step, value in enumerate(PEAK))


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("band,wavelength,response\n" + block(654, "7,") + block(674, "8,"), "8"),
        ("band,wavelength,response\n" + block(654, "B07,") + block(674, "B08,"), "8"),
        ("name,nm,rsr\n" + block(654, "red,") + block(674, "edge,"), "Edge"),
        ("band,wavelength,response\n7" + block(654, ",") + "8" + block(674, ","), "B8"),
        (block(654, "660,") + block(674, "680,"), "680"),
        (block(654, "7,1,") + block(674, "8,1,") + block(674, "8,2,"), "8"),
        ("# Band 7\n" + block(654) + "# Band 8\n" + block(674), "8"),
        (("Band 7\n" + block(654) + "Band 8\n" + block(674)).replace(",", " "), "band 8"),
        (block(674) + block(654), "1"),
        (block(654) + block(674), "2"),
    ],
    ids=range(10),
)
def test_bands_one_under_another(tmp_path, text, band):
    (path := tmp_path / "responses.csv").write_text(text)
    with pytest.raises(AmbiguousError, match=r"2 bands one under another\. Set `band`"):
        read_response(path)
    response = read_response(path, band=band)
    assert (response["wavelength"].values.tolist(), response.values.tolist()) == (list(range(674, 687, 2)), PEAK)
    with pytest.raises(InputError, match="no band '31'"):
        read_response(path, band="31")


def test_the_detectors_of_one_band_are_averaged(tmp_path):
    (path := tmp_path / "responses.csv").write_text("detector,nm,rsr\n" + block(654, "1,") + block(654, "2,"))
    assert read_response(path).values.tolist() == PEAK


def test_columns_with_wavelengths_of_their_own(saved):
    path = saved("wl,B1,wl,B2", np.arange(400, 470, 10), PEAK, np.arange(505, 575, 10), PEAK)
    assert read_response(path, band="2").idxmax() == read_spectrum(path, spectrum="B2").idxmax() == 535


@pytest.mark.parametrize(
    "text",
    [
        "target,wavelength,reflectance\nsand,400,0.4\nsand,500,0.6\ncoral,400,0.1\ncoral,500,0.2",
        "wavelength,value,kind\n400,0.4,sand\n400,0.1,coral\n500,0.6,sand\n500,0.2,coral",
        "# sand\n400 0.4\n500 0.6\n# coral\n400 0.1\n500 0.2",
        "ENVI ASCII Plot File [Mon Jun 03 10:11:12 2019]\nColumn 1: Wavelength\nColumn 2: sand~~2\n"
        "Column 3: coral~~255,0,0\n  400.0  0.4  0.1\n  500.0  0.6  0.2",
    ],
    ids=["long", "interleaved", "titled", "ENVI plot"],
)
def test_libraries_keep_their_names(tmp_path, text):
    (tmp_path / "library.txt").write_text(text)
    about = describe(tmp_path / "library.txt").details
    assert (about["spectra"], about["reflectance"]) == (["sand", "coral"], [[0.4, 0.6], [0.1, 0.2]])


def test_a_column_of_detectors_does_not_split_a_spectrum(saved):
    assert read_spectrum(saved("nm,detector,r", CENTRES, ["a"] * 4 + ["b"] * 4, 0.2)).shape == (8,)


@pytest.mark.parametrize(("codes", "notes"), [("0, 0", 0), ("0, 1", 1), ("6, 1", 2)])
def test_an_instruments_error_codes_are_noted(tmp_path, codes, notes):
    (tmp_path / "a.sig").write_text(f"/*** Spectra Vista SIG Data ***/\nerror= {codes}\ndata=\n400 9 1 11\n410 9 1 11")
    assert sum("saturat" in sentence for sentence in describe(tmp_path / "a.sig").assumptions) == notes


def test_an_asd_files_saturation_is_noted(tmp_path):
    content = bytearray(asd_bytes())
    content[422] = 0b101
    (tmp_path / "a.asd").write_bytes(content)
    assert "VNIR and SWIR2 as saturated" in describe(tmp_path / "a.asd").assumptions[0]

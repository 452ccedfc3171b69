import re
import struct

import numpy as np
import pytest

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.spectra.spectrum import read_radiance, read_spectrum
from tests.readers.deliveries import write_envi
from tests.readers.spectra.samples import ECOSTRESS, SIG, asd_bytes, sed_text


def saved(folder, content):
    (folder / "scan.001").write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "scan.001"


@pytest.mark.parametrize(
    ("name", "at_550", "within"),
    [
        ("asd/ribb00003.asd", 0.0689, 5e-5),
        ("asd/44231B009-1-FW300000.asd", 0.2008, 5e-5),
        ("asd/v7sample00003.asd", 0.8521, 5e-5),
        ("sed/darwin.sed", 0.1197, 5e-5),
        ("sig/250527_0942_R001_T002-de.sig", 0.127, 6e-4),
        ("sig/250527_0942_R001_T002-en.sig", 0.127, 6e-4),
        ("sig/BNL13001_000.sig", 0.085, 5e-4),
    ],
)
def test_real_spectra_have_the_reflectance_that_other_readers_give(data, name, at_550, within):
    spectrum = read_spectrum(data / "formats" / name)
    assert np.interp(550, spectrum["wavelength"], spectrum) == pytest.approx(at_550, abs=within)
    assert (np.diff(spectrum["wavelength"]) > 0).all()


def test_asd_agrees_with_the_vendors_export_at_every_wavelength(data):
    binary, export = (read_spectrum(data / "formats/asd" / name) for name in ("ribb00003.asd", "ribb00003.asd.txt"))
    np.testing.assert_allclose(binary, export, rtol=1e-9)
    np.testing.assert_array_equal(binary["wavelength"], export["wavelength"])


def test_sig_is_the_same_with_decimal_commas(data):
    german, english = (read_spectrum(path) for path in sorted(data.glob("formats/sig/250527*")))
    assert german.identical(english)


@pytest.mark.parametrize("number_type", [0, 1, 2])
def test_asd_is_target_over_reference(tmp_path, number_type):
    spectrum = read_spectrum(saved(tmp_path, asd_bytes(number_type=number_type)))
    np.testing.assert_array_equal(spectrum, [0.1, 0.25, np.nan])
    assert spectrum["wavelength"].values.tolist() == [400, 402.5, 405]


def test_asd_counts_are_never_given_as_reflectance(tmp_path):
    for content in (asd_bytes(reference_taken=False), b"ASD" + asd_bytes()[3:]):
        with pytest.raises(InputError, match="counts taken in reflectance mode with no white reference"):
            read_spectrum(saved(tmp_path, content))
    early = b"ASD" + asd_bytes()[3:484] + struct.pack("<3d", 0.1, 0.2, 0.3)
    assert read_spectrum(saved(tmp_path, early)).values.tolist() == [0.1, 0.2, 0.3]


@pytest.mark.parametrize(
    ("ratio", "scale"), [("Reflect. %", 100), ("Tgt./Ref. %", 100), ("Reflect. [1.0]", 1), (None, None)]
)
def test_sed(tmp_path, ratio, scale):
    path = saved(tmp_path, sed_text(ratio, scale))
    np.testing.assert_allclose(read_spectrum(path), [0.005, 0.008])
    np.testing.assert_allclose(read_radiance(path), [10, 16])


def test_sig_detectors_are_joined_and_not_interleaved(tmp_path):
    spectrum = read_spectrum(saved(tmp_path, SIG))
    assert spectrum["wavelength"].values.tolist() == [970, 980, 995, 1005]
    assert spectrum.values.tolist() == [0.1, 0.1, 0.2, 0.2]


def test_ecostress(tmp_path):
    spectrum = read_spectrum(saved(tmp_path, ECOSTRESS))
    assert (spectrum["wavelength"].values.tolist(), spectrum.values.tolist()) == ([400, 500], [0.005, 0.008])
    with pytest.raises(InputError, match=r"'Transmittance \(percent\)', and not reflectance"):
        read_spectrum(saved(tmp_path, ECOSTRESS.replace("Reflectance", "Transmittance")))


@pytest.mark.parametrize(
    "content", [asd_bytes()[:-1], asd_bytes()[:300], re.sub(r".*\n$", "", sed_text()), re.sub(r".*\n$", "", ECOSTRESS)]
)
def test_a_truncated_file_is_named(tmp_path, content):
    with pytest.raises(IncompleteError, match=r"scan\.001: the file is truncated"):
        read_spectrum(saved(tmp_path, content))


def test_an_envi_library(tmp_path):
    stored = np.array([[[100, 200, 300], [400, -1, 600]]], ">i2")
    fields = {"file_type": "ENVI Spectral Library", "spectra_names": ["sand", "coral"], "data_ignore_value": -1}
    fields |= {"wavelength": [0.6, 0.5, 0.4], "bbl": [0, 1, 1]}
    path = write_envi(tmp_path / "bottoms.sli", stored, "bsq", **fields)
    with pytest.raises(InputError, match="`scale`"):
        read_spectrum(path)
    np.testing.assert_allclose(read_spectrum(path, scale=0.001, spectrum="Sand"), [0.3, 0.2, np.nan])
    library = read_spectrum(write_envi(path, stored, "bsq", reflectance_scale_factor=1000, **fields))
    np.testing.assert_allclose(library.sel(spectrum="coral"), [0.6, np.nan, np.nan])

"""Whatever a file holds, a reader gives a value or an error of one line."""

import json
import shutil
from dataclasses import asdict

import numpy as np
import openpyxl
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from shallowrs.errors import InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.spectra.bands import read_bands
from shallowrs.readers.spectra.response import read_response
from shallowrs.readers.spectra.spectrum import read_radiance, read_spectrum
from shallowrs.readers.tables import times
from shallowrs.readers.truth.depths import read_truth
from shallowrs.readers.vectors.polygons import read_polygons
from tests.readers import deliveries
from tests.readers.deliveries import counts
from tests.readers.spectra import samples
from tests.readers.spectra.test_radcalnet import DAY
from tests.readers.truth import samples as surveys

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SQUARE = shapely.box(145.4, -14.7, 145.5, -14.6)
MTL = """GROUP = PRODUCT_CONTENTS\nFILE_NAME_BAND_2 = "B2.TIF"\nEND_GROUP = PRODUCT_CONTENTS
SPACECRAFT_ID = "LANDSAT_8"\nSENSOR_ID = "OLI"\nSUN_ELEVATION = 50\nGROUP = LEVEL1_RADIOMETRIC_RESCALING
REFLECTANCE_MULT_BAND_2 = 2E-05\nREFLECTANCE_ADD_BAND_2 = -0.1\nEND_GROUP = LEVEL1_RADIOMETRIC_RESCALING"""
TROUBLE = [b"", b"\n", b"\x00", b"\xff", *b'{ } ( ) , ; = " - . / 0 -1 1e999 1e-320 99999999999 nan <a> #'.split()]
EDITS = st.lists(
    st.tuples(
        st.floats(0, 1), st.sampled_from([0, 1, 2, 5, 30, 10**6]), st.sampled_from(TROUBLE) | st.binary(max_size=8)
    ),
    min_size=1,
    max_size=3,
)


def pixels(path):
    return open_scene(path)[:, :8, :8].compute()


def holding(content):
    def build(folder):
        (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
        return folder / "file"

    return build


def envi(folder):
    fields = {"map_info": deliveries.MAP_INFO, "bbl": [1, 0, 1], "data_gain_values": [1, 2, 3], "fwhm": [9, 9, 9]}
    return deliveries.write_envi(folder / "a.img", counts(), data_ignore_value=0, **fields).with_suffix(".hdr")


def library(folder):
    fields = {"spectra_names": ["a", "b"], "wavelength": [0.4, 0.5], "reflectance_scale_factor": 10}
    return deliveries.write_envi(folder / "a.sli", counts(1, 2, 2), data_ignore_value=0, **fields).with_suffix(".hdr")


def landsat(folder):
    deliveries.write_raster(folder / "B2.TIF", counts(1))
    (folder / "a_MTL.txt").write_text(MTL)
    return folder / "a_MTL.txt"


def sentinel(folder):
    return deliveries.write_safe(folder, {("B02", 10): counts(1)}, shift=1000) / "MTD_MSIL1C.xml"


def archive(packing):
    def build(folder):
        (folder / "inside").mkdir()
        envi(folder / "inside")
        return folder / shutil.make_archive(folder / "a", packing, folder / "inside")

    return build


def workbook(folder):
    book = openpyxl.Workbook()
    for row in (["nm", "sand"], [400, 0.1], [500, 0.2]):
        book.active.append(row)
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


CASES = {
    "asd": (holding(samples.asd_bytes()), read_spectrum),
    "sed": (holding(samples.sed_text()), read_spectrum),
    "sig": (holding(samples.SIG), read_spectrum),
    "ecostress": (holding(samples.ECOSTRESS), read_spectrum),
    "spectrum": (holding("Sand\nnm;refl %;sd\n400;10,5;1\n500;20;1\n600;30;2\n"), read_spectrum),
    "rows": (holding("name,400,500,600\nsand,0.1,0.2,0.4\nmud,0.1,0.1,0.1\n"), read_radiance),
    "bands": (holding("0 0.45 0.01\n1 0.55 0.02\n"), read_bands),
    "response": (holding("wl,response\n400,0\n410,1\n420,0.5\n"), read_response),
    "soundings": (holding("lat,lon,depth,note\n14°30'S,145.5,1.5,\"a, b\"\n14°45'S,145.25,12,c\n"), read_truth),
    "notations": (holding("# in feet\n2\n14 30.6 S 145 30.6 E 1.5\n14 45.6 S 145 15.6 E 12\n"), read_truth),
    "gpx": (holding(surveys.gpx_text("<ele>-{}</ele>")), read_truth),
    "nmea": (holding("$GPGLL,1445.6,S,14515.6,E,120002,A\n$SDDPT,2.5,0.5\n"), read_truth),
    "las": (lambda folder: surveys.write_las(folder / "a.las", [40, 2], [-1, -2]), read_truth),
    "photons": (holding("time_ns,class_ph,ortho_h,geometry\n2020-03-21 04:26,40,-3,POINT (145 -14)\n"), read_truth),
    "radcalnet": (holding(DAY), lambda path: read_spectrum(path, time="23:45")),
    "stacked": (
        holding("band,wl,rsr\n1,400,0\n1,410,1\n2,500,1\n2,510,0\n"),
        lambda path: read_response(path, band="2"),
    ),
    "wkt": (holding(f"SRID=4326;{SQUARE.wkt}"), read_polygons),
    "geojson": (holding(shapely.to_geojson(SQUARE)), read_polygons),
    "xlsx": (workbook, read_spectrum),
    "sli": (library, read_spectrum),
    "envi": (envi, pixels),
    "landsat": (landsat, pixels),
    "sentinel": (sentinel, pixels),
    "imd": (lambda folder: deliveries.write_worldview(folder, counts(4)), pixels),
    "til": (lambda folder: deliveries.write_worldview(folder, counts(4), tiles=2).with_suffix(".TIL"), pixels),
    "zip": (archive("zip"), pixels),
    "tar": (archive("gztar"), pixels),
}


def edited(content, edits):
    for share, removed, inserted in edits:
        at = int(share * len(content))
        content = content[:at] + inserted + content[at + removed :]
    return content


def check_value_or_error(path, *readers):
    for read in (*readers, files_of, lambda path: json.dumps(asdict(describe(path)), allow_nan=False)):
        try:
            read(path)
        except InputError as error:
            assert error.file
            assert "\n" not in error.cause + error.fix


@pytest.mark.parametrize("case", CASES)
def test_a_damaged_file(tmp_path, case):
    build, read = CASES[case]
    path = build(tmp_path)
    whole = path.read_bytes()
    read(path)

    @settings(max_examples=30)
    @given(EDITS)
    def check(edits):
        path.write_bytes(edited(whole, edits))
        check_value_or_error(path, read)

    check()


@given(content=st.binary(max_size=200) | st.text('0123456789.,;- \t\n"#:/eab', max_size=60).map(str.encode))
def test_any_bytes(tmp_path, content):
    readers = read_spectrum, read_bands, read_response, read_truth, read_polygons, open_scene
    check_value_or_error(holding(content)(tmp_path), *readers)


@given(st.text("0123456789-/.:+ TZUCMayP", max_size=24) | st.text(max_size=10))
def test_any_text_is_a_time_or_is_not(text):
    time = times.iso_utc(text)
    assert time is None or str(np.datetime64(time.removesuffix("Z"))) == time[:-1]

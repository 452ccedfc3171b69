import numpy as np
import pytest

from shallowrs.errors import AmbiguousError, IncompleteError, InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.spectra.radcalnet import read_radcalnet
from shallowrs.readers.spectra.spectrum import read_spectrum, single

# A made-up site whose daylight spans two dates in UTC, with the sun passing north.
DAY = """Site:\t TEST01
Lat:\t -20.5
Lon:\t 170.25
Alt:\t 12.0

Year:\t2023\t2024\t2024\t2024
DOY(U):\t365\t1\t1\t1
UTC:\t23:30\t00:00\t00:30\t01:00
DOY(L):\t1\t1\t1\t1
Local:\t11:30\t12:00\t12:30\t13:00
P:\t1000\t1002\t1004\t9999
WV:\t1.0\t2.0\t3.0\t9999
O3:\t-280\t-280\t-280\t9999
AOD:\t0.1\t0.2\t0.3\t9999
Ang:\t-0.1\t0.1\t0.3\t9999
Type:\tR\tR\tR\tR
Zen:\t10\t8\t10\t14
Azi:\t10\t-30\t-50\t-60

400\t0.10\t0.20\t0.30\t9997
410\t0.11\t0.21\t9996\t9997
420\t9998\t9998\t9998\t9998

P:\t2.5\t2.5\t2.5\t9999
AOD:\t0.01\t0.02\t0.03\t9999
400\t0.004\t-0.006\t0.008\t9997
410\t0.005\t0.007\t9996\t9997
420\t9998\t9998\t9998\t9998
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "day.txt").write_text(DAY)
    return tmp_path / "day.txt"


@pytest.mark.parametrize(
    "text",
    [
        DAY,
        DAY.replace("\t", ";").replace(".", ",").replace("\n", ";;\n"),
        DAY.replace("\t", ","),
        DAY.expandtabs(),
        DAY.replace(":\t ", ": "),
    ],
    ids=["tabs", "spreadsheet", "commas", "spaces", "site without tabs"],
)
def test_a_day(path, text):
    path.write_text(text)
    day = read_radcalnet(path)
    assert [day.attrs[name] for name in ("site", "latitude", "longitude", "altitude_m")] == [
        "TEST01",
        -20.5,
        170.25,
        12,
    ]
    assert day["time"].values[0] == np.datetime64("2023-12-31T23:30")
    np.testing.assert_array_equal(day["reflectance"].sel(wavelength=410), [0.11, 0.21, np.nan, np.nan])
    np.testing.assert_array_equal(day["reflectance_uncertainty"].sel(wavelength=400), [0.004, 0.006, 0.008, np.nan])
    first = day.isel(time=0)
    assert [first[name] for name in ("ozone_du", "angstrom", "aot550_uncertainty")] == [280, -0.1, 0.01]


@pytest.mark.parametrize("time", ["23:45", "2023-12-31T23:45Z", "2024-01-01T11:45+12:00"])
def test_a_time_between_two_spectra(path, time):
    then = read_radcalnet(path, time=time)
    assert [then[name] for name in ("water_vapour_cm", "sun_azimuth")] == pytest.approx([1.5, 350])
    spectrum = read_spectrum(path, time=time)
    np.testing.assert_allclose([spectrum, spectrum["deviation"]], [[0.15, 0.16, np.nan], [0.005, 0.006, np.nan]])


def test_a_spec_must_choose_a_time_that_was_measured(path):
    with pytest.raises(AmbiguousError, match="4 spectra"):
        single(read_spectrum(path))
    assert read_spectrum(path, spectrum="00:30")["deviation"][0] == read_spectrum(path, time="0:30")["deviation"][0]
    for time in ("00:45", "12:00", "2024-01-02T00:00Z"):
        with pytest.raises(InputError, match=r"no spectra around .* 23:30, 00:00, 00:30 UTC"):
            read_spectrum(path, time=time)


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (DAY[: DAY.rindex("410")], IncompleteError, "ends before"),
        (DAY[:-8], InputError, ":28: the row has 3 values"),
        (DAY.replace("0.21", "O.21"), InputError, ":21: 'O.21' is not a number"),
        (DAY + DAY, InputError, "one day in a file"),
    ],
    ids=["cut", "cut in a row", "slip", "two days"],
)
def test_a_damaged_day(path, text, error, message):
    path.write_text(text)
    with pytest.raises(error, match=message):
        read_radcalnet(path)


def test_a_real_day(data):
    about = describe(data / "radcalnet" / "GONA01_2024_275_v04.09.output").details
    time, band = about["times"].index("2024-10-01T09:00:00Z"), about["wavelengths_nm"].index(560)
    assert (about["reflectance"][time][band], about["deviation"][time][band]) == (0.2402, 0.0088)
    assert read_radcalnet(data / "radcalnet" / "GONA01_2024_275_v00.09.input").attrs["level"] == "surface"

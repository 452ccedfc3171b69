import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.errors import InputError
from shallowrs.geometry import relative_azimuth
from shallowrs.readers.observations import read_observations
from shallowrs.readers.observations.columns import band_in
from shallowrs.readers.observations.dataset import times_of_decimal_years

HEADER = "time,sza,saa,vza,vaa,rho_865,std_865"
ROWS = ["2020-07-02T00:00Z,30,120,10,280,0.5,0.01", "2021-01-01T00:00Z,40,150,20,100,0.6,0.02"]
TIMES = np.array(["2020-07-02", "2021-01-01"], "datetime64[ns]")


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (tmp_path / "views.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
        return read_observations(tmp_path / "views.csv", **options)

    return read


def with_times(header, first, second):
    return [
        f"{time},{line.partition(',')[2]}" for time, line in zip((header, first, second), (HEADER, *ROWS), strict=True)
    ]


@pytest.mark.parametrize(
    "header",
    [
        "Acquisition time (UTC),Sun Zenith (°),Sun Azimuth,View Zenith Angle,View Azimuth,TOA 865 nm,TOA 865 nm SD",
        "datetime,SolarZenith,SolarAzimuth,SensorZenith,SensorAzimuth,865,stdev865",
        "timestamp,theta_s,phi_s,theta_v,phi_v,Reflectance (0.865 um),sigma_865",
        "time_utc,solz,sola,senz,sena,rhot_865_mean,rhot_865_std",
    ],
)
def test_common_names_read_alike(read, header):
    views, plain = read(header, *ROWS), read(HEADER, *ROWS)
    assert views.drop_vars("band").equals(plain.drop_vars("band"))
    assert (views.view_azimuth.values.tolist(), views.deviation.values.tolist()) == ([280, 100], [[0.01], [0.02]])


@pytest.mark.parametrize("name", ["ozone", "pressure", "aot_550", "year", "lat", "n_pixels", "wvap", "column 3", "u10"])
def test_other_columns_are_not_bands(name):
    assert band_in(name) is None


def test_unknown_names_are_mapped(read):
    columns = {"time": "t", "sun_zenith": "a", "sun_azimuth": "b", "view_zenith": "c", "view_azimuth": "d"}
    views = read("t,a,b,c,d,e,f", *ROWS, columns=columns, bands={"e": 865}, deviations={"e": "f"})
    assert views.drop_vars("band").equals(read(HEADER, *ROWS).drop_vars("band"))


@pytest.mark.parametrize(
    "times",
    [
        ("decimal_year", "2020.5", "2021.0"),
        ("time", "2020.5", "2021.0"),
        ("date", "2 Jul 2020", "1 Jan 2021"),
        ("date,time", "2020-07-02,00:00", "2021-01-01,00:00:00"),
        ("date,time", "20200702,00:00", "20210101,00:00"),
        ("year,month,day,hour", "2020,7,2,0", "2021,1,1,0"),
        ("year,month,day,time", "2020,7,2,00:00", "2021,1,1,00:00"),
        ("year,doy", "2020,184", "2021,1"),
    ],
)
def test_ways_of_writing_time(read, times):
    assert np.array_equal(read(*with_times(*times)).time, TIMES)


def test_a_clock_beside_year_and_day_is_not_lost(read):
    views = read(*with_times("year,doy,time", "2020,184,10:30", "2021,1,08:15:30"))
    assert ((views.time.values - TIMES) / np.timedelta64(1, "s")).tolist() == [37_800, 29_730]


@given(st.integers(1980, 2100), st.floats(0, 0.99999))
def test_dimitri_days_count_from_one(year, fraction):
    start = np.datetime64(f"{year}", "s")
    days = (np.datetime64(f"{year + 1}", "s") - start) / np.timedelta64(1, "D")
    seconds = int(fraction * days * 86_400)
    found = times_of_decimal_years(np.array([year + (1 + seconds / 86_400) / days]), first_day=1)[0]
    # The last minutes of a year cannot be told from the first of a leap year.
    assert abs((found - start) / np.timedelta64(1, "s") - seconds) <= (
        1 if 240 < seconds < days * 86_400 - 240 else 240
    )


def test_fills_keep_their_rows(read):
    views = read(HEADER, "2020-01-01,,,,,,", "2020-01-02,-999,-999,-999,-999,0,0", *ROWS, ",5,6,7,8,0.7,", nodata=0.6)
    assert np.array_equal(views.sun_zenith, [np.nan, np.nan, 30, 40, 5], equal_nan=True)
    assert np.array_equal(views.reflectance[:, 0], [np.nan, np.nan, 0.5, np.nan, 0.7], equal_nan=True)
    assert np.isnat(views.time.values).tolist() == [False] * 4 + [True]


@pytest.mark.parametrize(
    ("view", "options", "said"),
    [("-10,100", {}, "lies opposite"), ("-10,-80", {}, "only marks"), ("-10,280", {"negative_zenith": "same"}, None)],
)
def test_signed_zeniths(read, view, options, said):
    views = read(HEADER, ROWS[0].replace("10,280", view), ROWS[1], **options)
    assert (views.view_zenith.values.tolist(), views.view_azimuth.values.tolist()) == ([10, 20], [280, 100])
    assert [said in text for text in views.assumptions] == [True] * bool(said)


@pytest.mark.parametrize(("zero", "expected"), [("backscatter", [160, 50]), ("forward", [20, 130])])
def test_a_relative_azimuth_has_a_stated_zero(read, zero, expected):
    views = read(
        "time,sza,vza,raa,B8", "2020-01-01,30,10,160,0.5", "2020-01-02,40,9,-50,0.6", relative_azimuth_zero=zero
    )
    assert relative_azimuth(views.sun_azimuth, views.view_azimuth).values.tolist() == expected
    assert not views.absolute_azimuths


def test_units_that_the_names_give(read):
    views = read("time,sun_elevation,saa,vza (rad),vaa,rho_865 (%),std_865", "2020-01-01,60,120,0.5,280,50,1")
    found = [views[name].item() for name in ("sun_zenith", "view_zenith", "reflectance", "deviation")]
    assert found == pytest.approx([30, 28.648, 0.5, 0.01], abs=1e-3)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([HEADER.replace("saa,vza,vaa", "x,vza,raa"), *ROWS], "relative_azimuth_zero"),
        ([HEADER.replace("vaa", "x"), *ROWS], "the view azimuth. Name it under `columns`"),
        ([HEADER.replace("time", "when"), *ROWS], "recognised as the time"),
        ([HEADER.replace("std_865", "sun_zenith"), *ROWS], "both 'sza' and 'sun_zenith'"),
        ([HEADER.replace("std_865", "rho_865"), *ROWS], "two columns are named"),
        ([HEADER.replace("rho_865", "signal"), *ROWS], "list them under `bands`"),
        ([HEADER, "2020-01-01,30,120,10,280,5000,100"], "Set `scale`, such as 0.0001"),
        ([HEADER, "2020-01-01,0.5,2,0.2,4,0.5,0.01"], "angle_units"),
        (with_times("date", "01/02/2020", "03/04/2020"), "day_first"),
        (ROWS, "no row of column names"),
    ],
)
def test_what_is_ambiguous_gets_a_message(read, lines, message):
    with pytest.raises(InputError, match=message):
        read(*lines)


def test_a_folder_is_read_in_order_of_name_with_rows_numbered_through(tmp_path):
    (tmp_path / "README.txt").write_text("Monthly extractions.\n")
    with pytest.raises(InputError, match="holds no table"):
        read_observations(tmp_path)
    (tmp_path / "b.csv").write_text(f"{HEADER.replace('rho_865', 'Rho 865')},rho_665\n{ROWS[1]},0.4\n")
    (tmp_path / "a.tsv").write_text(f"{HEADER}\n{ROWS[0]}\n".replace(",", "\t"))
    views = read_observations(tmp_path)
    assert np.array_equal(views.time, TIMES)
    assert np.array_equal(views.reflectance, [[0.5, np.nan], [0.6, 0.4]], equal_nan=True)


@pytest.mark.parametrize(("sav", "csv"), [("MERIS_3rd_Reprocessing", "meris"), ("MODISA_Collection_5", "modis")])
def test_dimitri_files_read_as_their_tables_do(data, sav, csv):
    table = read_observations(data / "libya4" / f"{csv}.csv")
    saved = read_observations(data / "libya4" / "dimitri" / f"{sav}_Libya4.sav").sel(band=table.band)
    assert saved.sensor == csv.upper()
    assert np.abs(saved.time.values - table.time.values).max() <= np.timedelta64(120, "s")
    for name in ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth", "reflectance"):
        assert np.nanmax(np.abs(saved[name] - table[name])) < 1e-4


@pytest.mark.parametrize("length", [4, 100, 5000, -2000])
def test_a_dimitri_file_that_is_cut_short(data, tmp_path, length):
    whole = (data / "libya4" / "dimitri" / "MERIS_3rd_Reprocessing_Libya4.sav").read_bytes()
    (tmp_path / "cut.sav").write_bytes(whole[:length])
    with pytest.raises(InputError, match="Copy it again"):
        read_observations(tmp_path / "cut.sav")


@pytest.mark.parametrize(
    "times",
    [
        ("time (seconds since 1993-01-01)", "867801600", "883612800"),
        ("days since 2015-01-01", "2009.0", "2192.0"),
        ("MJD", "59032", "59215"),
        ("Time UTC+2", "2020-07-02 02:00", "2021-01-01 02:00"),
        ("date,Time (Europe/Paris)", "2020-07-02,02:00", "2021-01-01,01:00"),
        ("local time,time (UTC)", "2020-07-02 09:00,2020-07-02 00:00", "2021-01-01 09:00,2021-01-01 00:00"),
    ],
)
def test_declared_epochs_and_zones(read, times):
    np.testing.assert_array_equal(read(*with_times(*times))["time"], TIMES)


def test_a_unit_of_one_is_no_part_of_a_wavelength(read):
    assert read(HEADER, "UTC,deg,deg,deg,deg,1,1", *ROWS)["wavelength"].item() == 865


def test_local_times_need_their_zone(read):
    lines = with_times("local_time", "2020-07-01 19:00", "2020-12-31 19:00")
    with pytest.raises(InputError, match="Set `time_zone`"):
        read(*lines)
    np.testing.assert_array_equal(read(*lines, time_zone="UTC-5")["time"], TIMES)


@pytest.mark.parametrize(
    ("names", "cells"), [("O3,Water vapour", "0.28,0.9"), ("ozone,tcwv (kg/m2)", "280,9"), ("ozone_du,wv_mm", "280,9")]
)
def test_weather(read, names, cells):
    views = read(f"{HEADER},{names}", f"{ROWS[0]},{cells}", f"{ROWS[1]},-999,0")
    np.testing.assert_allclose([views["ozone_cm_atm"], views["water_vapour_cm"]], [[0.28, np.nan], [0.9, np.nan]])

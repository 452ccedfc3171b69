"""Gauges' records, and the level between their readings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.errors import InputError
from shallowrs.readers.tides import level_at, read_gauge

START = np.datetime64("2020-03-10T00:00", "ns")


def tide(hours):
    return 5 + 4 * np.cos(2 * np.pi * np.asarray(hours) / 12.42)


def at(hours):
    return START + (np.asarray(hours) * 3600e9).astype("timedelta64[ns]")


def record(hours):
    return xr.DataArray(tide(hours), {"time": at(hours)}, "time", attrs={"file": "gauge.csv"})


def test_broome_and_settlement_point(data):
    broome = read_gauge(data / "tides" / "IDO71013_2020.csv")
    assert broome.sel(time="2020-01-01T01:00") == 2.859
    assert 0 < broome.min() < broome.max() < 11
    bahamas = read_gauge(data / "tides" / "settlement_point_water_levels_hourly.nc")
    assert level_at(bahamas, np.datetime64("2002-06-04T17:00")) == pytest.approx(0.912)
    assert bahamas.attrs["place"] == pytest.approx((-78.983, 26.69), abs=1e-3)


@given(st.floats(1, 23))
def test_between_hourly_readings_the_level_is_right_to_a_centimetre(hours):
    assert level_at(record(np.arange(25)), at(hours)) == pytest.approx(tide(hours), abs=0.01)


@given(st.floats(0, 30))
def test_a_table_of_high_and_low_waters(hours):
    assert level_at(record(6.21 * np.arange(6)), at(hours)) == pytest.approx(tide(hours), abs=0.001)


@pytest.mark.parametrize(
    ("hours", "said"),
    [(-1, "outside the gauge's record, which runs from 2020-03-10 00:00"), (30, "outside"), (12, "no reading from")],
)
def test_no_level_is_made_up(hours, said):
    with pytest.raises(InputError, match=f"gauge.csv: .*{said}"):
        level_at(record([*range(9), *range(15, 25)]), at(hours))


HOURS = pd.date_range("2020-03-14", periods=6, freq="h")
LEVELS = [1.0, 1.5, 2.25, 2.5, 2.0, 1.25]


def written(tmp_path, heading, row, ahead_h=0):
    times = HOURS + pd.Timedelta(hours=ahead_h)
    (tmp_path / "gauge.csv").write_text("\n".join([heading, *map(row, times, LEVELS)]))
    return tmp_path / "gauge.csv"


@pytest.mark.parametrize(
    ("heading", "row", "ahead_h", "options"),
    [
        ("", lambda t, h: f"{t:%Y-%m-%dT%H:%M}Z,{h}", 0, {}),
        (
            "Date,Time (GMT),Predicted (ft),Preliminary (ft),Verified (ft)",
            lambda t, h: f"{t:%Y/%m/%d,%H:%M},1.1,-,{h / 0.3048:.5f}",
            0,
            {},
        ),
        ("Date Time, Water Level, Sigma, O, F", lambda t, h: f"{t:%Y-%m-%d %H:%M},{h},0.003,0,0", 0, {}),
        ("Datum;Pegel [cm]", lambda t, h: f"{t:%d.%m.%Y %H:%M};{h * 100:.1f}", 0, {}),
        ("time,level", lambda t, h: f"{t:%Y-%m-%d %H:%M}+08:00,{h}", 8, {}),
        ("local time,level", lambda t, h: f"{t:%Y-%m-%d %H:%M},{h}", 8, {"time_zone": "Australia/Perth"}),
        ("year,month,day,hour,mm", lambda t, h: f"{t:%Y,%m,%d,%H},{h * 1000}", 0, {}),
        ("time (UTC+8),level", lambda t, h: f"{t},{h} m", 8, {}),
        ("time,a,b", lambda t, h: f"{t},7,{h * 1000}", 0, {"columns": {"level": "b"}, "units": "mm"}),
    ],
)
def test_tables_as_their_publishers_write_them(tmp_path, heading, row, ahead_h, options):
    found = read_gauge(written(tmp_path, heading, row, ahead_h), **options)
    assert (found["time"] == HOURS).all()
    assert found.values == pytest.approx(LEVELS, abs=1e-4)


@pytest.mark.parametrize(
    ("heading", "row", "said"),
    [
        ("Time (LST),level", lambda t, h: f"{t},{h}", "time_zone"),
        ("time,a,b", lambda t, h: f"{t},7,{h}", "which column is the water's level"),
        ("time,level", lambda t, h: f"{t},{h * 100}", "no tide does. Set `units`"),
        ("time,level", lambda t, h: f"{t},{h}\n{t},{h + 1}", "different levels for 2020-03-14"),
    ],
)
def test_a_table_that_leaves_doubt(tmp_path, heading, row, said):
    with pytest.raises(InputError, match=said):
        read_gauge(written(tmp_path, heading, row))


def test_netcdf_without_the_readings_that_its_publisher_marks_as_bad(tmp_path):
    quality = {"flag_values": [1, 4], "flag_meanings": "good_data bad_data"}
    variables = {
        "SLEV": ("TIME", np.multiply(LEVELS, 100), {"units": "cm", "ancillary_variables": "SLEV_QC"}),
        "SLEV_QC": ("TIME", [1, 1, 4, 1, 1, 1], quality),
        "TEMP": ("TIME", np.full(6, 25.0)),
    }
    xr.Dataset(variables, {"TIME": HOURS}).to_netcdf(tmp_path / "gauge.nc", engine="h5netcdf")
    assert read_gauge(tmp_path / "gauge.nc").values == pytest.approx(np.delete(LEVELS, 2))
    (tmp_path / "cut.nc").write_bytes((tmp_path / "gauge.nc").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged"):
        read_gauge(tmp_path / "cut.nc")

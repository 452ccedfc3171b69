"""What a table says of its own times and lengths."""

import numpy as np
import pytest

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.tables.lengths import lengths_in
from shallowrs.readers.tables.table import parse_table
from shallowrs.readers.tables.time_columns import times_in, times_in_parts

MOMENT = np.datetime64("2016-07-21T13:30")


def since(epoch, unit):
    return (MOMENT - np.datetime64(epoch)) / np.timedelta64(1, unit)


@pytest.mark.parametrize(
    "text",
    [
        f"time (seconds since 1993-01-01),v\n{since('1993-01-01', 's')},1",
        f"time,v\nseconds since 2000-01-01T00:00:00Z,m\n{since('2000-01-01', 's')},1",
        f"# time is in days since 1 January 1950\ntime,v\n{since('1950-01-01', 'D')},1",
        f"days_since_1950,v\n{since('1950-01-01', 'D')},1",
        f"t [hours since 1800-1-1 00:00:0.0],v\n{since('1800-01-01', 'h')},1",
        f"t (hours since 1-1-1 00:00:00),v\n{since('0001-01-01', 'h') + 48},1",
        f"t (minutes since 2016-07-21 00:00 +10:00),v\n{since('2016-07-20T14', 'm')},1",
        f"t (ms since 2010-01-01),v\n{since('2010-01-01', 'ms')},1",
        f"t (s since J2000),v\n{since('2000-01-01T12', 's')},1",
        f"MJD,v\n{since('1858-11-17', 'D')},1",
        f"mjd2000,v\n{since('2000-01-01', 'D')},1",
        f"TAI93,v\n{since('1993-01-01', 's')},1",
        f"GPS seconds,v\n{since('1980-01-06', 's')},1",
        f"t (seconds since 01/01/1993) v\n{since('1993-01-01', 's')} 1",
        f"# Epoch: 1993-01-01\ntime (s),v\n{since('1993-01-01', 's')},1",
        "# Lizard Island, UTC+10\ntime,v\n2016-07-21 23:30,1",
        "Julian date,v\n2457591.0625,1",
        "time (UTC+2),v\n2016-07-21 15:30,1",
        "time (UTC+2),v\n2016-07-21T13:30Z,1",
        "time_utc_minus_5,v\n21 Jul 2016 08:30,1",
        '"Date Time, GMT-03:30",v\n07/21/16 10:00:00 AM,1',
        "time [+0545],v\n2016-07-21 19:15,1",
        "Local time (AEST),v\n2016-07-21 23:30,1",
        "time (Europe/Paris),v\n2016-07-21 15:30,1",
        "time,v\nUTC+2,m\n2016-07-21 15:30,1",
        "time,v\n2016-07-21 15:30 CEST,1",
        "# All times are UTC+10\ntime (local),v\n2016-07-21 23:30,1",
        "Time zone: America/Puerto_Rico\ntime,v\n2016-07-21 09:30,1",
        "time,v\n2016-07-21 23:30,1\nTimes in AEST",
        "# Export time: 2020-01-01 10:00 CET\ntime,v\n2016-07-21 13:30,1",
        "# Local times are UTC+10\ntime (UTC),v\n2016-07-21 13:30,1",
        "time,tz_cd,v\n2016-07-21 09:30,EDT,1\n2016-01-21 08:30,EST,1",
        "time,utc_offset,v\n2016-07-21 10:00,-3.5,1",
        "time (UTC+12),v\n42573.0625,1",
    ],
)
def test_epochs_and_zones(text):
    assert times_in(parse_table(text, "t"), 0)[0] == MOMENT


def test_the_zone_of_a_clock_or_of_an_hour():
    table = parse_table("Date (mm/dd/yyyy),Time (UTC-11)\n01/02/2016,14:00", "t")
    assert times_in(table, 0, 1)[0] == np.datetime64("2016-01-03T01:00")
    assert times_in_parts(parse_table("year,month,day,hour (UTC+2),minute\n2016,7,21,15,30", "t"))[0] == MOMENT


@pytest.mark.parametrize("top", ["Local time", "time (LST/LDT)", "time (CST)", "Times are local\ntime"])
def test_an_unclear_zone_is_asked_for(top):
    table = parse_table(f"{top},v\n2016-07-21 21:30,1", "t")
    with pytest.raises(AmbiguousError, match="Set `time_zone`"):
        times_in(table, 0)
    assert times_in(table, 0, zone="Asia/Shanghai")[0] == MOMENT


@pytest.mark.parametrize(
    ("name", "message"), [("seconds since launch", "is no date"), ("days since 1993-01-01", "not in 1900-2199")]
)
def test_a_count_that_gives_no_time(name, message):
    with pytest.raises(InputError, match=message):
        times_in(parse_table(f"time ({name}),v\n294396780,1", "t"), 0)


@pytest.mark.parametrize(
    "text",
    [
        *(f"{name},id\n10,1" for name in ("DepthFt", "DEPTHFT", "depth in feet", "z [US survey foot]", "Fond (pieds)")),
        "depth,id\nft,-\n10,1",
        "depth,id\n10 ft,1\n12ft,2",
        "depth,id\n10',1\n12',2",
        "depth,units\n10,feet\n3,m",
        "depth,id,xy_units,depth_units\n10,1,m,ft",
        "10,ft,1\n12,ft,2",
        "depth_dm,id\n30.48,1",
        "# Soundings in feet below MLLW\ndepth,id\n10,1",
        "# Units: feet\ndepth,id\n10,1",
        "Vertical units = US survey feet; horizontal units = metres\ndepth,id\n10,1",
        "Positions in metres and depths in feet\ndepth,id\n10,1",
        "Depths and coordinates are in feet\ndepth,id\n10,1",
        "Datum: MLLW (ft)\ndepth,id\n10,1",
        "depth,id\n10,1\n12,2\nAll depths in feet",
        "/fields=depth,id\n/units=ft,none\n/end_header\n10,1",
        "# Soundings in feet, since converted\ndepth_m,id\n3.048,1",
    ],
)
def test_declared_lengths(text):
    metres, is_known = lengths_in(parse_table(text, "t"), 0)
    assert (metres[0], is_known) == (pytest.approx(3.048, abs=1e-4), True)


@pytest.mark.parametrize(
    "remark",
    ["Coordinates in feet", "Transducer depth 2 ft", "Soundings off Five Fathom Bank by M. Foot", "Sound speed in m/s"],
)
def test_remarks_that_declare_no_units(remark):
    metres, is_known = lengths_in(parse_table(f"# {remark}\ndepth,id\n10,1", "t"), 0)
    assert (metres[0], is_known) == (10, False)


@pytest.mark.parametrize(
    "text",
    [
        "# Soundings in fathoms and feet\ndepth,id\n10,1",
        "depth,unit\n10,F",
        "# 2019, all values feet\ndepth,id\n10,1",
        "depth,id,remarks\n10,1,lead line in feet",
        "depth,id\n10,1\n12 ft,2\n13 ft,3",
    ],
)
def test_unclear_units_are_asked_for(text):
    with pytest.raises(AmbiguousError, match="Set `units`"):
        lengths_in(parse_table(text, "t"), 0)
    assert lengths_in(parse_table(text, "t"), 0, "fathoms")[0][0] == 18.288

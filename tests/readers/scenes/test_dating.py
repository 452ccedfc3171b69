from datetime import date, datetime, timedelta, timezone

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from shallowrs.readers.delivery import said_by_name
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.dating import as_text, time_in_name
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.specs.sources import SceneSource
from tests.readers.deliveries import counts, write_raster


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("lizard_20160721.tif", "2016-07-21"),
        ("reef 2016-07-21 v2.tif", "2016-07-21"),
        ("reef_21.07.2016.tif", "2016-07-21"),
        ("reef_07212016.tif", "2016-07-21"),
        ("reef_3July2016.tif", "2016-07-03"),
        ("reef_20160721_103000.tif", "2016-07-21"),  # perhaps local time
        ("reef_20160721T103000+1000.tif", "2016-07-21"),
        ("S2A_MSIL2A_20160721T003712_N0500_R059_T55LCD_20231005T101500.tif", "2016-07-21T00:37:12Z"),
        ("LC08_L2SP_096070_20160721_20200906_02_T1_SR_B2.TIF", "2016-07-21"),
        ("20160721_003712_45_24a1_3B_AnalyticMS.tif", "2016-07-21T00:37:12Z"),
        ("S2A_MSI_2016_07_21_00_37_12_T55LCD_L2R.nc", "2016-07-21T00:37:12Z"),
        ("16JUL21003712-M2AS-01_P001.TIF", "2016-07-21T00:37:12Z"),
        ("ang20171108t184227_rdn", "2017-11-08T18:42:27Z"),
        ("reef_03-04-2016.tif", None),
        ("median_20160101_20161231.tif", None),
        ("reef_20160231.tif", None),
        ("order_120160721.tif", None),
        ("tile_2016.tif", None),
    ],
)
def test_a_name_gives_a_time_only_where_it_is_unambiguous(name, time):
    found = time_in_name(name)
    assert (found and as_text(found)) == time


@settings(max_examples=60, derandomize=True)
@given(st.dates(date(1972, 1, 1), date(2069, 1, 1)), st.sampled_from(["%Y%m%d", "%Y_%m_%d", "%d%b%Y", "%d-%m-%Y"]))
def test_a_name_never_gives_another_day(day, form):
    expected = None if form == "%d-%m-%Y" and day.day <= 12 else day
    assert time_in_name(f"reef_{day:{form}}_B02.tif") == expected


def attributes(path, **options):
    return open_scene(path, wavelengths_nm=[490, 560, 665], **options).attrs


def test_the_spec_comes_before_the_file_and_the_file_before_its_name(tmp_path):
    bare = write_raster(tmp_path / "lizard_20160721.tif", counts())
    tagged = write_raster(tmp_path / "20200101.tif", counts(), edit=lambda f: f.update_tags(time="2016-07-21T00:37Z"))
    named = attributes(bare)
    assert (named["time"], named["time_precision"]) == ("2016-07-21T00:00:00Z", "day")
    assert any("from the name" in sentence for sentence in named["assumptions"])
    assert describe(bare).time == named["time"]
    assert attributes(tagged)["time"] == attributes(tagged, time="2016-07-21")["time"] == "2016-07-21T00:37:00Z"
    told = attributes(bare, time=datetime(2016, 7, 21, 10, 37, tzinfo=timezone(timedelta(hours=10))))
    assert (told["time"], told.get("time_precision")) == ("2016-07-21T00:37:00Z", None)


def test_a_spec_keeps_a_day_apart_from_midnight():
    times = [SceneSource(path="a", time=time).time for time in (date(2016, 7, 21), 20160721, "2016-07-21 00:00")]
    assert times == ["2016-07-21", "2016-07-21", "2016-07-21T00:00:00Z"]
    with pytest.raises(ValidationError, match="such as 2016-07-21"):
        SceneSource(path="a", time="03/04/2016")


def test_the_date_in_a_name_is_part_of_a_scenes_identity(tmp_path):
    names = ("a_20160721.tif", "b_2016-07-21.tif", "a_20160722.tif", "survey_20160721.csv")
    assert [said_by_name(tmp_path / name) for name in names] == ["2016-07-21", "2016-07-21", "2016-07-22", ""]

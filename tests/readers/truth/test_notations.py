"""Soundings as surveyors, GPS receivers and GIS programs write them in tables."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.tables.angles import degrees_of, unpacked
from shallowrs.readers.truth.depths import read_truth
from tests.readers.deliveries import write_raster
from tests.readers.truth.test_depths import as_lists, soundings, write_layer

POINTS = [[145.51, 145.26], [-14.51, -14.76], [1.5, 12.5]]
MAPPED = ["329125.5 8382275.5 -1.5", "329130.5 8382280.5 -12.5", "329135.5 8382285.5 -3.5"]


@pytest.mark.parametrize(
    "text",
    [
        "Lat Long Depth\n14-30-36.0S 145-30-36.0E 1.5\n14-45-36.0S 145-15-36.0E 12.5",
        "14-30-36S 145-30-36E 1.5\n14-45-36S 145-15-36E 12.5",
        "lat,lon,depth\n-14:30:36,145:30:36,1.5\n-14:45:36,145:15:36,12.5",
        "lat,lon,depth\n14d30m36sS,145d30m36sE,1.5\n14d45m36sS,145d15m36sE,12.5",
        "lat,lon,depth\nS 14 30.600,E 145 30.600,1.5\nS 14 45.600,E 145 15.600,12.5",
        "lat,lon,depth\n-14 30.600,145 30.600,1.5\n-14 45.600,145 15.600,12.5",
        "lat;lon;depth\n14°30,6\u2019S;145°30,6\u2019E;1,5\n14°45,6\u2019S;145°15,6\u2019E;12,5",
        "Lat Long Depth\n14 30 36.0 S 145 30 36.0 E 1.5\n14 45 36.0 S 145 15 36.0 E 12.5",
        "14° 30' 36\" S 145° 30' 36\" E 1.5\n14° 45' 36\" S 145° 15' 36\" E 12.5",
        "No Lat Long Depth\n1 -14 30 36 145 30 36 1.5\n2 -14 45 36 145 15 36 12.5",
        "1 14 30.6S 145 30.6E 1.5\n2 14 45.6S 145 15.6E 12.5",
        "1 S 14.51 E 145.51 1.5\n2 S 14.76 E 145.26 12.5",
        "Lat,NS,Lon,EW,Depth\n1430.6000,S,14530.6000,E,1.5\n1445.6000,S,14515.6000,E,12.5",
        "1430.6000,S,14530.6000,E,1.5\n1445.6000,S,14515.6000,E,12.5",
        "lat,lon,depth\n1430.6S,14530.6E,1.5\n1445.6S,14515.6E,12.5",
        "GPS_Lat,GPS_Lon,depth\n-1430.6,14530.6,1.5\n-1445.6,14515.6,12.5",
        "lat,lon,depth\n143036S,1453036E,1.5\n144536S,1451536E,12.5",
        "lat (DD.MMSS),lon (DDD.MMSS),depth\n-14.3036,145.3036,1.5\n-14.4536,145.1536,12.5",
        "lat_deg,lat_min,lon_deg,lon_min,depth\n-14,30.6,145,30.6,1.5\n-14,45.6,145,15.6,12.5",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,Depth\n14,30,36,S,145,30,36,E,1.5\n14,45,36,S,145,15,36,E,12.5",
        "N/S,Lat,E/W,Lon,Depth\nS,14.51,E,145.51,1.5\nS,14.76,E,145.26,12.5",
        "Name\tPosition\tDepth\n001\tS14 30.600 E145 30.600\t1.5 m\n002\tS14 45.600 E145 15.600\t12.5 m",
        'lat/lon,depth\n"-14.51, 145.51",1.5\n"-14.76, 145.26",12.5',
        "depth,geometry\n1.5,POINT (145.51 -14.51)\n12.5,POINT (145.26 -14.76)",
        'WKT,name\n"POINT Z (145.51 -14.51 -1.5)",a\n"POINT Z (145.26 -14.76 -12.5)",b',
        "lat,lon,z (positive down)\n-14.51,145.51,1.5\n-14.76,145.26,12.5",
        "# Depths are negative down\nlat,lon,depth\n-14.51,145.51,-1.5\n-14.76,145.26,-12.5",
    ],
)
def test_notations(tmp_path, text):
    assert as_lists(soundings(tmp_path, text)) == POINTS
    assert describe(tmp_path / "soundings.csv").details["depth_m"] == [1.5, 12.5]


def test_packed_minutes_beside_the_equator_and_the_meridian(tmp_path):
    points = soundings(tmp_path, "lat,ns,lon,ew,depth\n0030.6,S,00045.6,W,3")
    assert as_lists(points)[:2] == [[-0.76], [-0.51]]


@given(st.integers(0, 179), st.integers(0, 59), st.integers(0, 5999), st.sampled_from(["-", ":", " "]))
def test_any_angle_reads_alike_in_each_notation(degrees, minutes, hundredths, mark):
    seconds = hundredths / 100
    expected = pytest.approx(-(degrees + minutes / 60 + seconds / 3600), abs=1e-9)
    assert degrees_of(f"{degrees}{mark}{minutes:02}{mark}{seconds:05.2f}W") == expected
    assert unpacked(np.array(-float(f"{degrees}{minutes:02}{seconds:05.2f}")), 3) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lat,lon,depth\n14-30-36S,145-30-36E,1\n14-75-36S,145-15-36E,2", ":3: '14-75-36S' is not an angle"),
        ("lat,lon,depth\n837634.28,334315.57,1", "no place on Earth"),
        ("Easting (ft),Northing (ft),depth\n950000,520000,10", "not in metres.*Set `crs`"),
    ],
)
def test_positions_that_are_not_guessed(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        soundings(tmp_path, text)


@pytest.mark.parametrize("delimiter", [" ", ","])
@pytest.mark.parametrize(
    "layout",
    [
        "//X Y Z\n3\n{}\n{}\n{}",
        "3\n{}\n{}\n{}",
        "2\n{}\n{}\n1\n{}",
        "2 1\n{}\n{}\n1 1\n{}",
        "> first 1\n{}\n{}\n>\n{}",
        "/X Y Z\nLine 10\n{}\n{}\nTie 20 2019/01/31\n{}",
        "{}\nNaN NaN NaN\n{}\n{}\nEND",
    ],
)
def test_count_and_segment_lines(tmp_path, layout, delimiter):
    points = soundings(tmp_path, layout.format(*MAPPED).replace(" ", delimiter), "survey.xyz")
    assert points["depth"].values.tolist() == [1.5, 12.5, 3.5]
    assert "cut short" not in str(points.attrs["assumptions"])


def test_a_survey_that_is_cut_short(tmp_path):
    assert "cut short" in str(soundings(tmp_path, "\n".join(["40", *MAPPED]), "a.xyz").attrs["assumptions"])
    with pytest.raises(InputError, match=":4: the row has 1 cell"):
        soundings(tmp_path, "\n".join([*MAPPED, "3291"]), "a.xyz")


@pytest.mark.parametrize("first", [1, 101, 401, 2001])
@pytest.mark.parametrize("name", ["points.csv", "points.xyz"])
def test_numbered_points_are_no_spectrum(tmp_path, first, name):
    rows = [f"{first + n},{8376342.28 + 7 * n},{334385.57 + 9 * n},{-1.25 - n},BED" for n in range(30)]
    (tmp_path / name).write_text("\n".join(rows))
    about = describe(tmp_path / name)
    assert (about.type, "Set `columns`" in about.questions[0]) == ("truth", True)
    assert read_truth(tmp_path / name, columns=["id", "y", "x", "elevation"])["depth"][0] == 1.25


@pytest.mark.parametrize(
    ("text", "options", "crs"),
    [
        ("lat,lon,DepthFt\n-14.5,145.5,10", {}, "EPSG:4326"),
        ("# Soundings in feet below MLLW\nlat,lon,depth\n-14.5,145.5,10", {}, "EPSG:4326"),
        ("Lat Long Depth(ft)\n14 30 36 S 145 30 36 E 10", {}, "EPSG:4326"),
        ("-14.5,145.5,10", {"columns": ["lat", "lon", "depth_ft"]}, "EPSG:4326"),
        ("x,y,z\n950000,520000,-10", {"crs": "EPSG:2236+6360"}, "EPSG:2236"),
        ("# CRS: EPSG:2236+6358\nx,y,z\n950000,520000,10", {}, "EPSG:2236"),
        ("WGS 84 / UTM zone 55S; depths in feet\nx,y,depth\n329125,8382275,10", {}, "EPSG:32755"),
    ],
)
def test_declared_feet(tmp_path, text, options, crs):
    points = soundings(tmp_path, text, **options)
    assert (points["depth"].item(), points.attrs["crs"]) == (pytest.approx(3.048, abs=1e-4), crs)
    assert "no units" not in str(points.attrs["assumptions"])


def test_a_vertical_crs_gives_units_and_sign(tmp_path):
    layer = write_layer(tmp_path / "a.gpkg", [shapely.Point(950000, 520000, -10)], "EPSG:2236+6360")
    grid = write_raster(tmp_path / "a.tif", np.full((2, 2), -10, "f4"), crs="EPSG:32755+8228")
    for path in (layer, grid):
        assert describe(path).details["depth_m"] == pytest.approx([3.048, 3.048], abs=1e-4)


def test_a_map_in_feet_leaves_the_depths_open(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [shapely.Point(950000, 520000, -10)], "EPSG:2236")
    with pytest.raises(AmbiguousError, match=r"US survey foot.*Set `units`"):
        read_truth(path)
    assert read_truth(path, units="fathoms")["depth"].item() == 18.288

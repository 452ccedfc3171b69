"""BAG, LAS, GPX and NMEA."""

import re

import h5py
import numpy as np
import pytest

from shallowrs.errors import AmbiguousError, IncompleteError, InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.truth.depths import read_truth
from tests.readers.deliveries import CRS, TRANSFORM
from tests.readers.truth.samples import gpx_text, nmea_text, write_bag, write_las


def depths(path, **options):
    return read_truth(path, **options)["depth"].values.round(4).tolist()


def test_a_bag(tmp_path):
    path = write_bag(tmp_path / "grid.bag", [[-10, 1e6], [-2.5, 1]])
    depth = read_truth(path)
    np.testing.assert_array_equal(depth, [[10, np.nan], [2.5, -1]])
    assert (depth.rio.crs.to_epsg(), depth.rio.transform()) == (32755, TRANSFORM)
    about = describe(path)
    assert (about.type, about.format, about.details["depth_m"], about.questions) == ("truth", "BAG", [-1, 10], ())


def bag_with(tmp_path, pattern, replacement):
    path = write_bag(tmp_path / "grid.bag", [[-10, -3], [-2.5, -1]])
    with h5py.File(path, "r+") as file:
        stored = file["BAG_root/metadata"]
        xml = re.sub(pattern, replacement, stored[:].tobytes(), count=1, flags=re.DOTALL)
        stored.resize((len(xml),))
        if xml:
            stored.id.write(h5py.h5s.ALL, h5py.h5s.ALL, np.frombuffer(xml, "S1"), stored.id.get_type())
        else:
            del file["BAG_root/metadata"]
    return path


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (b".*", b"", "is missing"),
        (b"</gmd:contact>.*", b"", "is damaged .no element found: line"),
        (b"<gmd:contact>", b"<gmd:contact\xff>", "is damaged"),
        (b"PROJCS", b"PROJ\xe9S", "has a coordinate system that is not UTF-8"),
        (b"(<gml:coordinates[^>]*>)[^<]*", rb"\1", "gives no corners"),
    ],
)
def test_a_bag_whose_metadata_is_damaged_says_so_and_nothing_else(tmp_path, capfd, pattern, replacement, cause):
    path = bag_with(tmp_path, pattern, replacement)
    with pytest.raises(InputError, match=f"grid.bag: the BAG's XML metadata, .* {cause}.* Copy it again"):
        read_truth(path)
    assert capfd.readouterr().err == ""


def test_a_bag_is_read_despite_careless_text(tmp_path):
    path = bag_with(tmp_path, b"<gco:CharacterString>", b"<gco:CharacterString>Ponts & Chauss\xe9es")
    assert read_truth(path).values.tolist() == [[10, 3], [2.5, 1]]


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize(
    ("classes", "expected"),
    [([40, 41, 2, 45, 40], [1]), ([29, 27, 2, 26, 1], [1, 4]), ([2, 9, 2, 1, 2], [1, 3]), ([0, 1, 7, 0, 0], [1, 2, 4])],
)
def test_the_sea_bed_of_a_point_cloud(tmp_path, name, classes, expected):
    path = write_las(tmp_path / name, classes, [-1, -2, -3, -4, -5], CRS, withheld=[0, 0, 0, 0, 1])
    points = read_truth(path)
    assert (depths(path), points["x"][0], points.attrs["crs"]) == (expected, 329125, CRS)


def test_a_cloud_with_no_sea_bed_asks_for_classes(tmp_path):
    path = write_las(tmp_path / "a.las", [1, 9, 11], [-1, -2, -3])
    assert "Set `classes` to some of [1, 9, 11]" in describe(path).questions[0]
    assert depths(path, classes=[11]) == [3]


@pytest.mark.parametrize(
    "options",
    [
        {"crs": "EPSG:32755+8228"},
        {"crs": CRS, "version": "1.2", "geo_keys": {4096: 5703, 4099: 9002}},
        {"crs": CRS, "version": "1.2", "geo_keys": {4096: 8228}},
    ],
)
def test_a_cloud_in_feet(tmp_path, options):
    assert depths(write_las(tmp_path / "a.las", [2], [-10], **options)) == [3.048]


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_a_cloud_that_is_cut_short(tmp_path, name):
    path = write_las(tmp_path / name, [40] * 500, -np.random.default_rng(0).uniform(1, 9, 500))
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(IncompleteError, match="truncated"):
        read_truth(path)


def test_a_folder_of_tiles(tmp_path):
    write_las(tmp_path / "a.laz", [40], [-1], CRS)
    write_las(tmp_path / "b.las", [40], [-2], CRS)
    (tmp_path / "tiles.csv").write_text("name,size\na,1\nb,2")
    assert depths(tmp_path) == describe(tmp_path).details["depth_m"] == [1, 2]
    write_las(tmp_path / "c.las", [40], [-3], "EPSG:32754")
    with pytest.raises(InputError, match=r"c\.las: its CRS, datum or sign is not that of 'a\.laz'"):
        read_truth(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        gpx_text(waypoint="<ele>-{}</ele>"),
        gpx_text(track_point="<ele>-{}</ele>"),
        gpx_text(waypoint="<ele>4</ele>", track_point="<ele>5</ele><extensions><depth>{}</depth></extensions>"),
        gpx_text(
            track_point="<ele>5</ele><extensions><gpxtpx:TrackPointExtension><gpxtpx:wtemp>25</gpxtpx:wtemp>"
            "<gpxtpx:depth>{}</gpxtpx:depth></gpxtpx:TrackPointExtension></extensions>"
        ),
        gpx_text(
            waypoint=" " * 300_000
            + "<extensions><gpxx:WaypointExtension><gpxx:Depth>{}</gpxx:Depth></gpxx:WaypointExtension></extensions>"
        ),
    ],
    ids=["waypoints", "track", "plain depth", "Garmin track", "Garmin waypoints far down"],
)
def test_gpx(tmp_path, text, encoding):
    (tmp_path / "a.gpx").write_text(text, encoding=encoding)
    about = describe(tmp_path / "a.gpx").details
    assert (about["depth_m"], about["extent"]) == ([2, 3], [145.2, -14.5, 145.3, -14.5])


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        (gpx_text(track_point="<ele>{}</ele>"), AmbiguousError, "Set `positive"),
        (gpx_text("<ele>-{}</ele>", "<ele>-0.{}</ele>"), AmbiguousError, "Set `layer`"),
        (gpx_text("<name>{}</name>"), InputError, "no point has a depth"),
        (gpx_text("<ele>-{}</ele>")[:-60], IncompleteError, "truncated"),
        (gpx_text("<ele>-{}</elf>"), InputError, "cannot be read"),
    ],
    ids=["altitudes", "two layers", "no depths", "cut", "damaged"],
)
def test_gpx_that_is_open_or_wrong(tmp_path, text, error, message):
    (tmp_path / "a.gpx").write_text(text)
    with pytest.raises(error, match=message):
        read_truth(tmp_path / "a.gpx")


@pytest.mark.parametrize("sounding", ["SDDPT,{0:.3f},0.5", "SDDBT,{1:.4f},f,,M,,F", "IIDBS,,f,{2},M,,F"])
def test_an_nmea_log(tmp_path, sounding):
    def depth(metres):
        return sounding.format(metres - 0.5, metres / 0.3048, metres)

    log = nmea_text(
        depth(9),
        *("GPGGA,120000,1430.600,S,14530.600,E,1,08,0.9,5,M,60,M,,", depth(2), depth(9)),
        *("GPRMC,120001,V,1430.600,S,14530.600,E,0,0,210716,,", depth(9)),
        *("GNGLL,1445.600,S,14515.600,E,120002,A", depth(3)),
    )
    (tmp_path / "log.txt").write_text(
        log + nmea_text("GNGLL,1400.0,S,14500.0,E,120003,A", depth(9)).replace("14", "15", 1)
    )
    about = describe(tmp_path / "log.txt").details
    assert [*about["depth_m"], *about["extent"]] == pytest.approx([2, 3, 145.26, -14.76, 145.51, -14.51], abs=1e-4)

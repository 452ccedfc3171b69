import json
import shutil

import numpy as np
import pyogrio
import pytest
import shapely

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.truth.depths import read_truth
from shallowrs.readers.vectors.polygons import read_polygons
from tests.readers.deliveries import CRS, TRANSFORM, write_raster

POINTS = [[145.5, 145.25], [-14.5, -14.75], [1.5, 12]]
SQUARE = shapely.box(329120, 8382000, 329400, 8382280)


def soundings(folder, text, name="soundings.csv", **options):
    (folder / name).write_text(text, encoding="utf-8")
    return read_truth(folder / name, **options)


def as_lists(points):
    return [points[name].values.round(6).tolist() for name in ("x", "y", "depth")]


def write_layer(path, geometries, crs, layer=None, **attributes):
    kind = geometries[0].geom_type + (" Z" if geometries[0].has_z else "")
    values = [np.array(column) for column in attributes.values()]
    pyogrio.raw.write(
        path, shapely.to_wkb(geometries), values, list(attributes), layer=layer, crs=crs, geometry_type=kind
    )
    return path


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Latitude,Longitude,Depth\n-14.5,145.5,1.5\n-14.75,145.25,12", {}),
        ("id;LONG;LAT;depth_error;Depth_m\nA;145,5;-14,5;9;1,5\nB;145,25;-14,75;9;12\nC;1;1;9;-9999", {}),
        ("x y elevation_cm\n145.5 -14.5 -150\n145.25 -14.75 -1200", {}),
        ("lat,lon,depth\n14°30'00\"S,145°30'E,1.5\n14 45 S,145.25E,12", {}),
        ("-14.5,145.5,1.5\n-14.75,145.25,12", {"columns": ["lat", "lon", "depth"]}),
        (
            "7,-14.5,145.5,-1\n8,-14.75,145.25,-11.5",
            {"columns": ["id", "lat", "lon", "elevation"], "datum_offset_m": 0.5},
        ),
        (
            "a,b,c\n-14.5,145.5,150\n-14.75,145.25,1200",
            {"columns": ["lat", "lon", "depth"], "positive": "down", "units": "cm"},
        ),
        ("depth,lon,lat\n1.5,145.5,-14.5\n12,145.25,-14.75", {"columns": ["lat", "lon", "depth"]}),
        ("lat,lon,depth\n145.5,-14.5,1.5\n145.25,-14.75,12", {"columns": ["lon", "lat", "depth"]}),
        (
            "lat,lon,depth,Z_MSL\n-14.5,145.5,0,-1.5\n-14.75,145.25,0,-12",
            {"columns": {"depth": "z_msl"}, "positive": "up"},
        ),
    ],
)
def test_ways_to_write_soundings(tmp_path, text, options):
    points = soundings(tmp_path, text, **options)
    assert (as_lists(points), points.attrs["crs"]) == (POINTS, "EPSG:4326")


def test_projected_points_in_feet(tmp_path):
    points = soundings(tmp_path, "Easting,Northing,Depth (ft)\n329125,8382275,10")
    assert (as_lists(points), points.attrs["crs"]) == ([[329125], [8382275], [3.048]], None)
    assert any("scene's own" in sentence for sentence in points.attrs["assumptions"])
    assert soundings(tmp_path, "329125 8382275 10", "survey.xyz", crs="epsg:32755").attrs["crs"] == CRS


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("-14.5,145.5,1.5", {}, "which columns hold.*Set `columns`"),
        ("lat,lon,depth\n145.5,-14.5,1.5", {}, ":2: .*look swapped. Swap them in `columns`"),
        ("145.5,-14.5,1.5", {"columns": ["lat", "lon", "depth"]}, "look swapped"),
        ("8382275,329125,1.5", {"columns": ["lat", "lon", "depth"]}, "name x and y in `columns`, and set `crs`"),
        ("-14.5,145.5,-1.5", {"columns": ["lat", "lon", "depth"]}, "could be depth or elevation. Set `positive"),
        ("lat,lon,z\n-14.5,145.5,1.5", {}, "could be depth or elevation. Set `positive"),
        ("lat,lon,depth\n-14.5,145.5,-1.5", {}, "could be depth or elevation. Set `positive"),
        ("lat,lon,depth\n-14.5,145.5,-1.5", {"positive": "down"}, "sign looks wrong. Set `positive: up`"),
        ("lat,lon,depth\n-14.5,145.5,1.5", {"crs": "UTM somewhere"}, "Set `crs`"),
        ("lat,lon,depth\n-14.5,145.5,", {}, "no row has both"),
    ],
)
def test_what_is_open_or_wrong_names_its_field(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        soundings(tmp_path, text, **options)


@pytest.mark.parametrize("suffix", [".gpkg", ".shp", ".geojson"])
def test_points_in_a_layer(tmp_path, suffix):
    path = tmp_path / f"levé {{1}}{suffix}"
    write_layer(path, shapely.points(*POINTS[:2]), "EPSG:4326", DEPTH=POINTS[2], other=[3.0, 4.0])
    assert (as_lists(read_truth(path)), read_truth(path).attrs["crs"]) == (POINTS, "EPSG:4326")
    assert as_lists(read_truth(path, columns={"depth": "other"}, positive="down"))[2] == [3, 4]


def test_depth_in_the_geometry_and_a_choice_of_layers(tmp_path):
    path = write_layer(tmp_path / "a.gpkg", [SQUARE], CRS, "area")
    write_layer(path, [shapely.Point(329125, 8382275, -4)], CRS, "2016")
    assert as_lists(read_truth(path, positive="up")) == [[329125], [8382275], [4]]
    write_layer(path, [shapely.Point(329125, 8382275, -5)], CRS, "2017")
    with pytest.raises(InputError, match="Set `layer` to one of: '2016', '2017'"):
        read_truth(path, positive="up")
    assert read_truth(path, positive="up", layer="2017")["depth"][0] == 5
    assert read_polygons(path).geometry.equals(SQUARE)


def test_a_shapefile_is_all_its_parts(tmp_path):
    (folder := tmp_path / "parts").mkdir()
    path = write_layer(folder / "a.shp", [SQUARE], CRS)
    assert set(files_of(path)) == set(folder.iterdir())
    assert read_polygons(shutil.make_archive(tmp_path / "a", "zip", tmp_path, "parts")).crs == CRS
    path.with_suffix(".shx").unlink()
    with pytest.raises(IncompleteError, match=r"a\.shx: this part of the Shapefile is missing"):
        read_polygons(path)


@pytest.mark.parametrize(("name", "driver"), [("dtm.tif", "GTiff"), ("dtm.asc", "AAIGrid")])
def test_a_terrain_model(tmp_path, name, driver):
    path = write_raster(tmp_path / name, np.array([[-150, 20], [-9999, -1200]], "i2"), driver=driver)
    depth = read_truth(path, positive="up", units="cm", datum_offset_m=0.5)
    np.testing.assert_allclose(depth, [[2, 0.3], [np.nan, 12.5]], rtol=1e-6)
    assert (depth.dims, depth.rio.crs.to_epsg(), depth.rio.transform()) == (("y", "x"), 32755, TRANSFORM)
    assert depth.chunks
    with pytest.raises(InputError, match=r"depths or elevations\. Set `positive"):
        read_truth(path)


def test_the_real_soundings(data):
    path = data / "lizard" / "soundings.csv"
    points = read_truth(path, columns=["lat", "lon", "depth"], positive="down")
    np.testing.assert_array_equal([points["y"], points["x"], points["depth"]], np.loadtxt(path, delimiter=",").T)


@pytest.mark.parametrize(
    ("text", "crs"),
    [
        (SQUARE.wkt, None),
        (f"SRID=32755;{SQUARE.wkt.lower()}", CRS),
        (f'WKT,name\n"{shapely.force_3d(SQUARE).wkt}",deep', None),
        (f"{shapely.box(329120, 8382000, 329300, 8382280)}\n{shapely.box(329200, 8382000, 329400, 8382280)}", None),
        (shapely.to_geojson(SQUARE), None),
        (
            json.dumps({"type": "Feature", "geometry": SQUARE.__geo_interface__, "crs": {"properties": {"name": CRS}}}),
            CRS,
        ),
    ],
)
def test_ways_to_write_a_polygon(tmp_path, text, crs):
    (tmp_path / "area").write_text(text, encoding="utf-16")
    polygons = read_polygons(tmp_path / "area")
    assert polygons.crs == crs
    assert polygons.in_crs(CRS).equals(SQUARE)


def test_a_polygon_in_degrees_is_projected(tmp_path):
    (tmp_path / "metres").write_text(SQUARE.wkt)
    (tmp_path / "degrees").write_text(read_polygons(tmp_path / "metres", CRS).in_crs("EPSG:4326").wkt)
    assert read_polygons(tmp_path / "degrees").in_crs(CRS).hausdorff_distance(SQUARE) < 0.01


def test_a_bow_tie_keeps_both_its_halves(tmp_path):
    (tmp_path / "area").write_text("POLYGON ((0 0, 400 400, 400 0, 0 400, 0 0))")
    assert read_polygons(tmp_path / "area").geometry.area == 80_000


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("POINT (1 2)", "no polygon"),
        ("\nPOLYGON ((0 0, 1 1, 1 0", "area:2: the polygon is not valid WKT"),
        ("POLYGON ((-14 145, -14 146, -15 146, -14 145))", "longitude before latitude"),
        ("GEOMETRYCOLLECTION (" * 100_000, "not valid WKT"),
        ('{"type": "Polygon", ', "not valid JSON"),
        ('{"a":' * 100_000, "not valid GeoJSON"),
    ],
    ids=lambda value: value[:20],
)
def test_faulty_polygons(tmp_path, text, message):
    (tmp_path / "area").write_text(text)
    with pytest.raises(InputError, match=message):
        read_polygons(tmp_path / "area")


@pytest.mark.parametrize(
    "text",
    [
        "Latitude (S),Longitude (W),depth (fathoms)\n14.5,145.5,5\n",
        "lat_s,lon_w,depth_mm\n14.5,145.5,9144\n",
        "Lat (S),Lon (W),depth_ft\n-14.5,-145.5,30\n",
        "lat,NS,lon,EW,depth\n14.5,S,145.5,W,9.144\n",
    ],
)
def test_hemispheres_and_units_beside_the_numbers(tmp_path, text):
    (tmp_path / "soundings.csv").write_text(text)
    points = read_truth(tmp_path / "soundings.csv")
    assert [points[name].item() for name in ("y", "x", "depth")] == pytest.approx([-14.5, -145.5, 9.144])

import json
import shutil
from xml.etree import ElementTree

import h5py
import numpy as np
import odc.stac
import pandas as pd
import pyogrio.raw
import pypdf
import pystac
import pytest
import rasterio
import shapely
import xarray as xr
from pyproj import Transformer
from rio_tiler.io import STACReader

from shallowrs.errors import InputError
from shallowrs.export.formats import export
from shallowrs.export.stac import write_stac
from shallowrs.store.workspace import Workspace
from tests import charts
from tests.charts import DATUM, MARKUP
from tests.toy import CRS, TRANSFORM

STANDING = {"vertical_datum": DATUM, "gate_status": "warning", "use_limitation": "Not for navigation."}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("exports") / "reefs")


@pytest.fixture(scope="module")
def stored(home):
    return xr.load_dataset(charts.publish(home, "récif", deeper_m=1, time="2020-02-03T04:05:06Z"), engine="zarr")


@pytest.fixture
def written(home, stored, tmp_path):
    return lambda format, *variables, **options: export(home, "récif", format, variables, tmp_path, **options)[0]


def test_contours_are_whole_rings_at_their_depths_across_chunks(written):
    about, _, lines, (levels, *texts) = pyogrio.raw.read(file := written("contours"))
    assert (about["crs"], levels.tolist()) == (CRS, [5, 10, 15, 20])
    for level, line in zip(levels, shapely.from_wkb(lines), strict=True):
        radii = np.hypot(*(shapely.get_coordinates(line) - TRANSFORM @ (300, 300)).T) / TRANSFORM.a
        assert line.is_closed
        assert radii == pytest.approx((level - 1) * charts.PIXELS_PER_METRE, abs=0.05)
    assert dict(zip(about["fields"][1:], (column[0] for column in texts), strict=True)) == STANDING
    assert pyogrio.read_info(file)["layer_metadata"].items() >= (STANDING | {"summary": MARKUP}).items()
    assert pyogrio.raw.read(written("gpkg", interval=7))[3][0].tolist() == [7, 14, 21]
    assert pyogrio.read_info(written("contours", interval=100))["features"] == 0


def test_a_bag_holds_elevation_and_uncertainty_where_they_belong(written, stored):
    with rasterio.open(file := written("bag")) as bag:
        elevation, uncertainty = bag.read(masked=True).filled(np.nan)
        assert (bag.driver, bag.transform) == ("BAG", TRANSFORM)
        assert "UTM zone 55S" in bag.crs.to_wkt()
        assert "VERT_DATUM[\"=gauge <b>'zero'</b>\"" in bag.crs.to_wkt()
    np.testing.assert_array_equal(elevation, -stored["depth"])
    np.testing.assert_array_equal(uncertainty, stored["depth_uncertainty"])
    with h5py.File(file) as bag:
        said = "".join(ElementTree.fromstring(bag["BAG_root/metadata"][:].tobytes().rstrip(b"\0")).itertext())
    assert all(text in said for text in (DATUM, "Gate status: warning", "Not for navigation.", MARKUP, "rawStdDev"))


def test_the_printable_map_says_what_it_is_and_where(written):
    (page,) = pypdf.PdfReader(written("pdf")).pages
    text = " ".join(page.extract_text().split())
    assert (round(page.mediabox.width / 72 * 25.4), round(page.mediabox.height / 72 * 25.4)) == (297, 210)
    said = ("récif", "NOT FOR NAVIGATION", DATUM, "Gate status: warning", "2020-02-03", "$x^{$", "145.44°E", "14.68°S")
    assert [words for words in said if words not in text] == []
    assert text.count("$x^{$") == 2  # in the description, which may say "simulated", and in the verdict
    assert "1:33,000" in text  # 6 km on 7.15 inches


def test_the_other_formats_carry_the_standing_too(written):
    for format in ("cog", "xyz"):
        with rasterio.open(written(format, "depth")) as raster:
            assert raster.tags().items() >= STANDING.items()
    with xr.open_dataset(written("netcdf")) as product:
        assert product.attrs.items() >= STANDING.items()
    row = pd.read_csv(written("csv", "depth_residual")).iloc[0]
    assert row[list(STANDING)].to_dict() == STANDING | {"vertical_datum": f"'{DATUM}"}


def test_every_csv_ends_with_the_standing(home, stored, tmp_path):
    tables = {file.name: pd.read_csv(file) for file in export(home, "récif", "csv", [], tmp_path)}
    assert [list(table)[:-3][:2] for table in tables.values()] == [["bottom_class", "bottom_class_name"], ["x", "y"]]
    for table in tables.values():
        assert table.iloc[:, -3:].drop_duplicates().to_dict("records") == [STANDING | {"vertical_datum": f"'{DATUM}"}]


def test_bottom_types_and_true_colour_open_in_their_colours(written):
    with rasterio.open(written("cog", "bottom_type")) as types, rasterio.open(written("cog", "true_colour")) as image:
        none, sand, coral = (types.colormap(1)[value] for value in range(3))
        assert (none[3], sand[3], coral[3], sand != coral) == (0, 255, 255, True)
        assert [band.name for band in image.colorinterp] == ["red", "green", "blue"]


@pytest.mark.parametrize(
    ("format", "variables", "interval", "message"),
    [
        ("cog", [], 2, "cog has no interval"),
        ("contours", [], 0, "cannot be 0 m apart"),
        ("contours", [], float("nan"), "cannot be nan m apart"),
        ("pdf", ["flags"], None, "is made of depths"),
    ],
)
def test_mistakes(written, format, variables, interval, message):
    with pytest.raises(InputError, match=message):
        written(format, *variables, interval=interval)


def test_a_scene_that_is_on_no_map_has_contours_and_a_sheet_but_no_bag(workspace, tmp_path):
    charts.publish(workspace, "loose", size=330, mapped=False)
    assert pyogrio.raw.read(export(workspace, "loose", "contours", (), tmp_path)[0])[3][0].tolist() == [5, 10, 15, 20]
    assert "Scale" not in pypdf.PdfReader(export(workspace, "loose", "pdf", (), tmp_path)[0]).pages[0].extract_text()
    with pytest.raises(InputError, match="north-up grid on a map"):
        export(workspace, "loose", "bag", (), tmp_path)


def test_odc_stac_loads_a_product_and_rio_tiler_a_tile_after_a_move(home, stored, tmp_path):
    write_stac(home, home.root / "stac")
    moved = shutil.copytree(home.root, tmp_path / "moved here")
    (item,) = pystac.Catalog.from_file(moved / "stac" / "catalog.json").get_items(recursive=True)
    assert (item.ext.proj.code, item.assets["depth"].ext.raster.bands[0].unit) == (CRS, "m")
    statistics = item.assets["depth"].ext.raster.bands[0].statistics
    assert (statistics.minimum, statistics.maximum) == (stored["depth"].min(), stored["depth"].max())
    assert {key: item.properties[f"shallowrs:{key}"] for key in STANDING} == STANDING

    loaded = odc.stac.load([item], bands=["depth", "flags"]).squeeze("time")
    assert (loaded.odc.geobox.transform, loaded["flags"].dtype) == (TRANSFORM, np.uint16)
    np.testing.assert_array_equal(loaded["depth"], stored["depth"])

    place = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True).transform(*TRANSFORM @ (400.5, 300.5))
    with STACReader(item.get_self_href()) as reader:
        tile = reader.tile(*reader.tms.tile(*place, 15), assets=["depth"])
    east, north = Transformer.from_crs("EPSG:4326", tile.crs, always_xy=True).transform(*place)
    column, row = map(int, ~tile.transform @ (east, north))
    assert tile.array[0, row, column] == stored["depth"].values[300, 400]


def test_stac_follows_what_is_published_and_withdrawn(workspace, cli, caplog):
    def listed():
        items = pystac.Catalog.from_file(workspace.root / "stac" / "catalog.json").get_items(recursive=True)
        found = {item.id: item.properties["shallowrs:version"] for item in items}
        cogs = [file.name for file in workspace.root.glob("stac/*/*/*_depth.tif")]
        assert sorted(cogs) == sorted(f"{name}_{version[:8]}_depth.tif" for name, version in found.items())
        return found

    first = charts.publish(workspace, "a", size=20).parent.name
    assert not (workspace.root / "stac").exists()
    assert cli("stac", "-w", workspace.root).code == 0
    second, other = (charts.publish(workspace, name, size=30).parent for name in "ab")
    assert listed() == {"a": second.name, "b": other.name}
    for name in "ab":
        cli("withdraw", name, "-w", workspace.root)
    assert listed() == {"a": first}

    manifest = other / "manifest.json"
    manifest.write_text(json.dumps(json.loads(manifest.read_text())))  # no longer as it was sealed
    assert cli("withdraw", f"b@{other.name}", "--undo", "-w", workspace.root).code == 0
    assert (listed(), "is damaged" in caplog.text) == ({"a": first}, True)

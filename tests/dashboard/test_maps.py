import io
import re
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import dask.array as da
import numpy as np
import pytest
import rasterio
import xarray as xr
import zarr
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from playwright.sync_api import expect
from pyproj import Transformer

from shallowrs.catalog.index import empty_index
from shallowrs.catalog.products import listings
from shallowrs.dashboard.coast import coast_around
from shallowrs.dashboard.places import sites_of
from shallowrs.dashboard.server import serving_dashboard
from shallowrs.dashboard.site import write_site
from shallowrs.dashboard.tiles import Tiles
from shallowrs.pipelines.job import Findings
from shallowrs.store import overviews
from shallowrs.store.pyramid import Pyramid
from shallowrs.store.workspace import Workspace
from tests import charts
from tests.charts import MARKUP
from tests.toy import CRS, TRANSFORM

expect.set_options(timeout=60_000)
TO_DEGREES = Transformer.from_crs(CRS, "EPSG:4326", always_xy=True)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return Workspace(tmp_path_factory.mktemp("maps") / "reefs")


@pytest.fixture(scope="module")
def stored(home):
    return xr.load_dataset(charts.publish(home, "récif-2020", time="2020-02-03T04:05:06Z"), engine="zarr")


@pytest.fixture(scope="module")
def served(home, stored):
    with serving_dashboard(home, "127.0.0.1", 0) as url:
        yield url


def settle(page):
    page.wait_for_selector(".raster .leaflet-tile-loaded", state="attached")
    expect(page.locator(".leaflet-tile:not(.leaflet-tile-loaded), .leaflet-zoom-anim")).to_have_count(0)


def on_screen(page, column, row):
    """Where a pixel's centre is in the map's box."""
    return page.evaluate("([x, y]) => depthMap.map.latLngToContainerPoint(toMap(x + 0.5, y + 0.5))", [column, row])


def centre_on(page, column, row, zoom=4):
    page.evaluate("([x, y, z]) => void depthMap.map.setView(toMap(x, y), z, {animate: false})", [column, row, zoom])
    settle(page)


def read(page, column, row):
    centre_on(page, column, row)
    page.click("#map", position=on_screen(page, column, row))
    expect(page.locator(".reading").last).to_contain_text(f"column {column}, row {row}")
    text = page.locator(".reading").last.inner_text()
    page.evaluate("() => void depthMap.map.closePopup()")
    return text


def colour_at(page, column, row):
    at = on_screen(page, column, row)
    return Image.open(io.BytesIO(page.locator("#map").screenshot())).convert("RGB").getpixel((at["x"], at["y"]))


def shows_text_and_fits(page):
    fits = page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    return fits and MARKUP in page.inner_text("main") and not page.locator("b, img[src=x]").count()


@pytest.mark.parametrize(("how", "width"), [("served", 1280), ("static", 360)])
def test_zoom_click_draw_and_download(page, home, stored, served, tmp_path, how, width):
    root = served if how == "served" else f"{write_site(home, tmp_path / 'site').parent.as_uri()}/"
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{root}products/récif-2020/index.html")
    settle(page)
    assert page.locator("main > *").first.get_attribute("id") == "verdict"
    assert not page.locator("#gates table").is_visible()

    before = page.evaluate("depthMap.map.getZoom()")
    page.click(".leaflet-control-zoom-in")
    settle(page)
    assert page.evaluate("depthMap.map.getZoom()") == pytest.approx(before + 1)

    for column, row in ((511, 290), (512, 290), (250, 513)):  # on either side of the tiles' edges
        depth, sigma = (float(stored[name][row, column]) for name in ("depth", "depth_uncertainty"))
        text = read(page, column, row)
        assert f"Depth {depth:.2f} m\n95% interval: {depth - 1.96 * sigma:.1f} to {depth + 1.96 * sigma:.1f} m" in text
        assert page.evaluate("([x, y]) => values.at('depth', x, y)", [column, row]) == depth
        south, east = map(float, re.search(r"([\d.]+)°S ([\d.]+)°E", text).groups())
        assert (east, -south) == pytest.approx(TO_DEGREES.transform(*TRANSFORM @ (column + 0.5, row + 0.5)), abs=6e-6)
    assert "No depth\nOptically deep: too deep or too dark" in read(page, 590, 20)
    assert "Bottom: <b>sand</b>" in read(page, 320, 300)

    assert (colour_at(page, 319, 302), colour_at(page, 321, 302)[2] < 220) == ((0x85, 0x7C, 0x68), True)  # the shore
    page.select_option("#layer", label="True colour")
    settle(page)
    assert colour_at(page, 319, 302) == (10, 120, 200)
    for title, key in (("Residuals", "red is too deep"), ("Uncertainty", "One sigma"), ("Bottom type", "=coral")):
        page.select_option("#layer", label=title)
        expect(page.locator("#key")).to_contain_text(key)
        settle(page)

    centre_on(page, 400, 300, zoom=1)
    page.click("#draw")
    for column in (350, 450):
        page.click("#map", position=on_screen(page, column, 300))
    expect(page.locator("#profile canvas")).to_be_visible()
    drawn = re.search(r"along ([\d.]+) (k?m) .*: ([\d.]+) to ([\d.]+) m", page.inner_text("#profile")).groups()
    metres = float(drawn[0]) * (1000 if drawn[1] == "km" else 1)
    assert [metres, *map(float, drawn[2:])] == pytest.approx([1000, 5.05, 15.05], rel=0.03)
    assert shows_text_and_fits(page)

    if how == "static":  # a browser shows some files from disk in place of saving them
        links = page.locator("#downloads a").evaluate_all("links => links.map((a) => a.getAttribute('href'))")
        assert len(links) == 4 == len(list(tmp_path.glob("site/products/*/*/downloads/*")))
    with page.expect_download() as download:
        page.click("#downloads a:has-text('for QGIS')")
    assert re.fullmatch(r"récif-2020_\w{8}_depth\.tif", download.value.suggested_filename)
    with rasterio.open(download.value.path()) as raster:
        np.testing.assert_array_equal(raster.read(1), stored["depth"])


def test_a_download_of_several_files_is_one_zip(page, served):
    page.goto(f"{served}products/récif-2020/")
    with page.expect_download() as download:
        page.click("#downloads a:has-text('XYZ')")
    assert [name.partition(".")[2] for name in zipfile.ZipFile(download.value.path()).namelist()] == [
        "xyz",
        "xyz.aux.xml",
    ]


def test_a_site_shows_its_dates_side_by_side_and_they_answer_together(page, workspace):
    dates = [("reef-2021", 40, 1, "2021-05-06T00:00:00Z"), ("reef-2020", 0, 0, "2020-02-03T00:00:00Z")]
    for name, east, deeper_m, time in dates:
        charts.publish(workspace, name, size=420, east=east, deeper_m=deeper_m, time=time)
    charts.publish(workspace, "reef", "composite", size=420, deeper_m=0.5)
    charts.publish(workspace, "reef-change", "change", size=420, deeper_m=-30)
    charts.publish(workspace, "far", size=20, east=5000, time="2020-06-01T00:00:00Z")
    page.set_viewport_size({"width": 1280, "height": 1500})
    with serving_dashboard(workspace, "127.0.0.1", 0) as url:
        page.goto(url)
        assert page.locator("#charts .swatch").all_inner_texts() == ["reef", "far"]
        page.click("#footprints a:text('reef')")
        expect(page.locator(".leaflet-container")).to_have_count(4)
        assert page.locator(".view h3 a").all_inner_texts() == ["reef", "reef-change", "2020-02-03", "2021-05-06"]
        page.click("#composite .map", position={"x": 333, "y": 222})
        expect(page.locator(".answer strong")).to_have_count(4)
        fused, change, first, second = (
            float(text.split()[1]) for text in page.locator(".answer strong").all_inner_texts()
        )
        assert [fused - first, change - first, second - first] == pytest.approx([0.5, -30, 1], abs=0.011)
        page.click("#dates .leaflet-control-zoom-in")
        settle(page)
        spans = page.evaluate("cards.map(({ depthMap: { map } }) => shorterSide(map) / 2 ** map.getZoom())")
        assert spans == pytest.approx([420 / 2] * 4, rel=0.01)
        page.set_viewport_size({"width": 360, "height": 800})
        assert shows_text_and_fits(page)


@pytest.mark.parametrize(("kind", "shades"), [("change", {0xF1, 0xAA}), ("bathymetry", {0xF1})])
def test_cloud_is_striped_where_it_would_pass_for_no_change(page, workspace, kind, shades):
    charts.publish(workspace, "reef", kind, size=420, cloudy_rows=200)
    with serving_dashboard(workspace, "127.0.0.1", 0) as url:
        page.goto(f"{url.rstrip('/')}/products/reef/index.html")
        centre_on(page, 150, 150)
        assert {colour_at(page, column, 150)[0] for column in (146, 150)} == shades


def test_labels_of_sites_never_overlap(page, workspace):
    for name, east in (("north-lagoon", 0), ("south-lagoon", 30), ("far", 5000)):
        charts.publish(workspace, name, size=20, east=east)
    with serving_dashboard(workspace, "127.0.0.1", 0) as url:
        page.goto(url)
        shown = page.locator("#footprints .leaflet-tooltip:visible")
        expect(shown).to_have_count(2)
        assert "far" in shown.all_inner_texts()
        (hidden,) = {"north-lagoon", "south-lagoon"} - set(shown.all_inner_texts())
        dot = "footprints.marks.getLayers().find((mark) => mark.getTooltip()?.getContent().textContent === name)"
        page.evaluate(f"(name) => void {dot}.fire('mouseover')", hidden)
        expect(shown).to_have_count(2)
        assert set(shown.all_inner_texts()) == {"far", hidden}


def test_a_named_base_map_lies_where_it_belongs(page, home, stored):
    class Halves(BaseHTTPRequestHandler):
        """Red to the west of the meridian through column 570, and blue to the east."""

        def do_GET(self):
            zoom, column, _ = map(int, self.path.strip("/").split("/"))
            longitudes = (column + (np.arange(256) + 0.5) / 256) / 2**zoom * 360 - 180
            is_west = longitudes < TO_DEGREES.transform(*TRANSFORM @ (570, 30))[0]
            row = np.where(is_west[:, None], [255, 0, 0], [0, 0, 255]).astype(np.uint8)
            self.send_response(200)
            self.end_headers()
            Image.fromarray(np.tile(row, (256, 1, 1))).save(self.wfile, "png")

    with HTTPServer(("127.0.0.1", 0), Halves) as tiles:
        threading.Thread(target=tiles.serve_forever, daemon=True).start()
        with serving_dashboard(home, "127.0.0.1", 0, f"http://127.0.0.1:{tiles.server_port}/{{z}}/{{x}}/{{y}}") as url:
            page.goto(f"{url}products/récif-2020/")
            centre_on(page, 570, 30, zoom=3)
            assert [colour_at(page, column, 30) for column in (569, 570)] == [(255, 0, 0), (0, 0, 255)]
        tiles.shutdown()


def test_a_base_map_is_one_host_with_tiles(home, stored, cli, tmp_path):
    for url in ("http://localhost/tiles.png", "http://localhost; script-src */{z}/{x}/{y}", "localhost/{z}/{x}/{y}"):
        done = cli("dashboard", "-w", home.root, "-o", tmp_path / "site", "--base-map", url)
        assert (done.code, "no address of a base map" in done.err) == (2, True)


def test_a_static_site_drops_the_data_that_is_not_wanted(workspace, cli, tmp_path):
    charts.publish(workspace, "reef", size=20)
    for flags, has_data in (((), True), (("--no-data",), False)):
        assert cli("dashboard", "-w", workspace.root, "-o", tmp_path / "site", *flags).code == 0
        has_map = 'id="map"' in (tmp_path / "site/products/reef/index.html").read_text()
        assert (bool(list(tmp_path.glob("site/products/*/*/*/"))), has_map) == (has_data, has_data)


def test_the_map_of_105_megapixels_opens_by_reading_under_5_mb(page, workspace, monkeypatch):
    """At its worst: every pixel has a depth, and the depths are noise, which neither compresses nor contours well."""
    side, block = 10_240, np.random.default_rng(0).uniform(0, 20, (1025, 1025)).astype(np.float32)

    def make_product(spec, run):
        depth = da.tile(da.from_array(block, -1), (10, 10))[:side, :side]
        layers = {"depth": depth, "flags": da.zeros_like(depth, np.uint16)}
        run.write(charts.on_map(xr.Dataset({name: (("y", "x"), layer) for name, layer in layers.items()})))
        return Findings({"rmse_m": 0})

    monkeypatch.setattr(charts, "make_product", make_product)
    charts.publish(workspace, "tile")
    from_store, get, sent = [], zarr.storage.LocalStore.get, []

    async def counted(*arguments, **options):
        from_store.append(len(found) if (found := await get(*arguments, **options)) is not None else 0)
        return found

    monkeypatch.setattr(zarr.storage.LocalStore, "get", counted)
    page.on("response", lambda response: sent.append(int(response.headers["content-length"])))
    page.set_viewport_size({"width": 1920, "height": 1080})
    with serving_dashboard(workspace, "127.0.0.1", 0) as url:
        page.goto(f"{url}products/tile/")
        settle(page)
        print(sum(from_store), sum(sent))
        assert 1e6 < sum(from_store) < 5e6
        assert 1e6 < sum(sent) < 5e6
        assert f"Depth {block[-11, -12]:.2f} m" in read(page, side - 2, side - 1)


@pytest.fixture(scope="module")
def small_pyramid(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(overviews, "_LARGE_SIDE", 50)
        return Pyramid(charts.publish(Workspace(tmp_path_factory.mktemp("pyramid")), "a", size=1031, chunk=400))


@given(st.sampled_from([1, 2, 4, 8]), st.tuples(*[st.integers(-5, 125)] * 2), st.tuples(*[st.integers(6, 600)] * 2))
def test_any_window_of_the_pyramid_is_a_pick_of_the_stored_pixels(small_pyramid, step, corner, shape):
    spans = [range(start, start + size) for start, size in zip(corner, shape, strict=True)]
    first = {1: 0, 2: 1, 4: 2, 8: 6}[step]
    picks = small_pyramid.product["depth"].load().values[first::step, first::step][: 1031 // step, : 1031 // step]
    expected = picks[tuple(slice(max(span.start, 0), span.stop) for span in spans)]
    np.testing.assert_array_equal(small_pyramid.read("depth", step, *spans), expected)


def test_only_tiles_that_exist_are_given(small_pyramid):
    tiles = Tiles(small_pyramid.store)
    others = (
        "depth/3/0_0.js",
        "depth/1/3_0.js",
        "depth/1/-1_0.js",
        "x/legend.js",
        "contours/legend.js",
        "../zarr.json",
    )
    assert (bool(tiles.script("depth/1/2_2.js")), {tiles.script(path) for path in others}) == (True, {None})


def test_sites_go_by_footprints(home, stored):
    boxes = {
        "fiji-a": [179.9, -17, -179.9, -16.8],
        "fiji-b": [179.95, -17, -179.9, -16.8],
        "tile": [145, -15, 146, -14],
        "lizard-1": [145.4, -14.7, 145.5, -14.6],
        "lizard-2": [145.42, -14.7, 145.52, -14.6],
        "next-reef": [145.49, -14.7, 145.58, -14.6],
        "desert": [23.4, 28.5, 23.4, 28.5],
        "desert-east": [30, 28, 31, 29],
        "desert-east2": [30, 28, 31, 29],
        "nowhere": None,
    }
    versions = {name: [listings(home)[0]._replace(name=name, bounds=box)] for name, box in boxes.items()}
    sites = sites_of(empty_index().with_versions(versions))
    counts = {site.title: len(site.products) for site in sites}
    assert counts == {"desert": 1, "desert-east": 2, "fiji": 2, "lizard": 2, "next-reef": 1, "tile": 1}


def test_the_coast_near_a_site_has_its_island():
    import shapely

    land = [
        shapely.Polygon(ring) for cell in coast_around([(145.4, -14.7, 145.5, -14.6)])["near"] for ring in cell["land"]
    ]
    assert [shapely.contains_xy(land, *place).any() for place in ((-14.668, 145.46), (-14.668, 145.38))] == [
        True,
        False,
    ]

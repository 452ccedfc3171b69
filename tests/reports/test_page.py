import re
import zipfile
from dataclasses import replace
from html import unescape

import numpy as np
import pytest
from pyproj import CRS, Transformer

from shallowrs.dashboard.pages import Pages
from shallowrs.gates.gate import GateResult
from shallowrs.reports.blocks import Section, Table, new_figure
from shallowrs.reports.graticule import Place, draw_graticule
from shallowrs.reports.page import report_page
from shallowrs.reports.terms import Glossary
from shallowrs.reports.verdict import verdict_of
from shallowrs.store.record import Record
from shallowrs.store.workspace import Workspace
from tests.conftest import ROOT

PASSED = GateResult("a", 1, True, "error", 0, None, "")
WARNED = GateResult("b", 1, False, "warning", 2, None, "Try `<i>this</i>`.")
RECORD = Record(
    "reef", "0f", "bathymetry", "published", "2020-02-03T04:05:06Z", "", "1", {}, [], {}, {}, [PASSED], True
)


def test_a_report_opens_with_its_verdict_and_explains_a_term_once():
    record = replace(RECORD, verdict="Its G is <b>small</b>.", gates=[PASSED, WARNED])
    sections = [Section("Detail", ["More on the front."], folded=True), Section("Fit", [Table(["G", "front"], [])])]
    body = report_page(record, sections).partition("<main>")[2]
    text = " ".join(unescape(re.sub(r"<[^>]*>", "", body)).split())
    assert text.startswith(
        "Its G is <b>small</b>. Read the 1 warning below before you use it. Try <i>this</i>. b G How"
    )
    assert re.findall(r"<dt>(.*?)</dt>|<(h2|details)", body)[:4] == [
        ("G", ""),
        ("", "h2"),
        ("Front", ""),
        ("", "details"),
    ]
    assert (body.count("<dt>"), "`" in body) == (2, False)


def test_a_term_is_a_whole_word():
    assert Glossary().new_in("5 g of Ground, a confrontation, an inbox and spectra") == []


def test_a_rejected_product_is_not_praised():
    record = replace(RECORD, status="rejected", verdict="Very good.", gates=[replace(WARNED, level="error")])
    assert verdict_of(record).summary.startswith("Rejected: it failed 1 quality check, so")


def test_a_record_without_a_verdict_gets_one_from_its_metrics():
    metrics = {"mapped_area_km2": 12.94, "deepest_reliable_depth_m": 18.6, "rmse_m": None}
    record = replace(RECORD, metrics=metrics, time="2016-07-21T00:37:00Z", vertical_datum="mean sea level")
    assert re.search(r"12\.9 km².* 19 m.* 2016-07-21.* mean sea level\. No measured", verdict_of(record).summary)
    graded = replace(record, metrics=metrics | {"rmse_m": 1.26, "truth_pixels": 898, "coverage": 0.71})
    assert re.search(r"898 pixels.* 1\.3 m, and 71%", verdict_of(graded).summary)


def test_products_of_format_1_have_pages(tmp_path):
    zipfile.ZipFile(ROOT / "tests/store/format-1.zip").extractall(tmp_path)
    pages = Pages(Workspace(next(tmp_path.rglob("products")).parent))
    written = [pages.product(name) for name in pages.versions]
    assert written and all('id="verdict"' in page and "cannot be read" not in page for page in written)


@pytest.mark.parametrize(("crs", "west", "north"), [(32755, 330_000, 8_380_000), (32760, 815_000, 8_130_000)])
def test_a_graticule_is_labelled_where_its_lines_are_also_across_the_antimeridian(crs, west, north):
    axes = new_figure().add_subplot()
    draw_graticule(axes, Place(CRS(crs).to_wkt(), (10, 0, west, 0, -10, north), (800, 1000)), step=2)
    to_degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform
    across, down = (20 * (np.asarray(ticks) + 0.5) for ticks in (axes.get_xticks(), axes.get_yticks()))
    said = [
        [float(label.get_text().partition("°")[0]) for label in labels]
        for labels in (axes.get_xticklabels(), axes.get_yticklabels())
    ]
    assert min(map(len, said)) >= 3
    assert said[0] == pytest.approx(np.abs(to_degrees(west + across, across * 0 + north - 8000)[0]), abs=1e-5)
    assert said[1] == pytest.approx(np.abs(to_degrees(down * 0 + west, north - down)[1]), abs=1e-5)
    (bar,) = axes.artists
    assert (bar.txt_label.get_text(), bar.size_bar.get_children()[0].get_width()) == ("2 km", pytest.approx(100, 0.002))

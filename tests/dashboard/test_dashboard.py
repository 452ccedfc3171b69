import http.client
import json
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families

import shallowrs
from shallowrs.catalog.index import index_file, with_versions
from shallowrs.catalog.products import listings
from shallowrs.dashboard.server import serving_dashboard
from shallowrs.store.workspace import Workspace
from tests import toy

MARKUP = "</script><img src=x onerror=\"document.title='run'\"><b>bold</b> {{ 7*7 }} &amp;"


@pytest.fixture(scope="module")
def stocked(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dashboard")
    workspace = Workspace(folder / "reefs")
    with toy.installed():
        for name, level in (("récif", 100), ("récif", 200), ("cloudy", 2000)):
            shallowrs.run(toy.write_spec(folder, name, level, description=MARKUP), workspace.root)
        shallowrs.run(
            {"kind": "toy", "name": "child", "scene": {"catalog": "récif", "variable": "reflectance", "units": "dn"}},
            workspace.root,
        )
        with pytest.raises(shallowrs.InputError):
            shallowrs.run({"kind": "toy", "name": "lost", "scene": {"path": "<b>.tif"}}, workspace.root)
    return workspace


@pytest.fixture(scope="module")
def served(stocked):
    with serving_dashboard(stocked, "127.0.0.1", 0) as url:
        yield url


def ask(url, path, method="GET", **headers):
    connection = http.client.HTTPConnection(urlsplit(url).netloc)
    connection.request(method, path, headers=headers)
    answer = connection.getresponse()
    return answer.status, answer.read().decode()


@pytest.mark.parametrize(("how", "width"), [("served", 1280), ("static", 360)])
def test_from_what_needs_attention_to_a_report(page, stocked, served, cli, tmp_path, how, width):
    if how == "static":
        assert cli("dashboard", "-w", stocked.root, "-o", tmp_path / "site").code == 0
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(served if how == "served" else (tmp_path / "site" / "index.html").as_uri())

    def shows_text_and_fits():
        fits = page.evaluate("document.documentElement.scrollWidth") <= width
        return fits and MARKUP in page.text_content("body") and not page.locator("b, img[src=x]").count()

    assert page.locator("#attention strong").all_inner_texts() == ["lost", "cloudy"]
    assert "Try a scene with less cloud." in page.inner_text("#attention")
    assert page.locator("#charts figcaption").all_inner_texts() == ["Typical error of depth (RMSE, m), by site"]
    assert page.locator("#charts .swatch").all_inner_texts() == ["récif"]
    page.wait_for_selector("#footprints.has-coast")
    assert shows_text_and_fits()
    page.select_option("[name=status]", "published")
    assert sorted(page.locator(".card strong").all_inner_texts()) == ["child", "récif"]
    page.fill("[name=text]", "RÉC")
    page.click(".card")
    assert page.locator("#versions .badge").all_inner_texts() == ["current", "earlier"]
    assert page.locator("#lineage a").all_inner_texts() == ["child"]
    assert shows_text_and_fits()
    page.click("header a:text('Report')")
    assert (page.title(), shows_text_and_fits()) == ("récif: toy report", True)


def test_ten_thousand_products_make_one_screen_of_cards(page, stocked, workspace):
    model = listings(stocked)[-1]
    names = [f"tile-{number}" for number in range(10_000)]
    index_file(workspace).write_bytes(with_versions(b"", {name: [model._replace(name=name)] for name in names}))
    with serving_dashboard(workspace, "127.0.0.1", 0) as url:
        page.goto(url)
        assert (page.locator(".card").count(), page.inner_text("#count")[:16]) == (24, "10,000 of 10,000")
        page.fill("[name=text]", "tile-9999")
        assert page.locator(".card strong").all_inner_texts() == ["tile-9999"]


def test_the_first_page_imports_nothing_that_reads_a_raster(stocked):
    build = "from shallowrs.dashboard.pages import *; Pages(Workspace.find(sys.argv[1])).overview()"
    command = [sys.executable, "-c", f"import sys; {build}; print(*sys.modules)", stocked.root]
    assert not {"xarray", "rasterio", "zarr", "matplotlib"} & set(subprocess.check_output(command, text=True).split())


def test_it_serves_only_its_own_pages(stocked, served):
    child = f"/products/child/{listings(stocked)[0].version}"
    assert ask(served, f"{child}/report.html")[0] == 200
    others = (f"{child}/manifest.json", f"{child}/product.zarr/zarr.json", "/catalog/products.yaml", "/.shallowrs/")
    climbs = (
        "/products/../catalog/products.yaml",
        "/products/%2e%2e/x/report.html",
        "/products/child/..%2f/report.html",
    )
    assert {ask(served, path)[0] for path in (*others, *climbs, "/products/nothing/", "/layout.html", "/%00")} == {404}
    assert {ask(served, "/", method)[0] for method in ("POST", "PUT", "DELETE")} == {501}
    assert (ask(served, "/", Host="elsewhere.example")[0], ask(served, "/", Host="localhost:1")[0]) == (403, 200)


def test_status_and_metrics_agree_with_the_page(stocked, served, workspace, cli):
    status = cli("status", "-w", stocked.root, "--json")
    assert (status.code, [item["subject"] for item in json.loads(status.out)["attention"]]) == (1, ["lost", "cloudy"])
    assert cli("status", "-w", workspace.root).code == 0
    families = {family.name: family for family in text_string_to_metric_families(ask(served, "/metrics")[1])}
    attention = {sample.labels["state"]: sample.value for sample in families["shallowrs_attention"].samples}
    assert attention == {"failed": 1, "rejected": 1, "late": 0}

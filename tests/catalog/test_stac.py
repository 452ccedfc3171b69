"""Searching STAC catalogues, against servers on loopback."""

import json
import os
from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import Transformer
from rasterio import Affine
from rasterio.warp import reproject

import shallowrs
from shallowrs.catalog import add_input
from shallowrs.catalog.stac import Archive, access, query
from shallowrs.errors import InputError, ServiceError
from shallowrs.orchestration.server import free_port
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.specs.loading import Origin
from shallowrs.specs.search import Search
from tests.archives import PLACE, area_of, file_server, requests_to, stac_server, write_catalogue, write_tile
from tests.file_server import KEY

SEA = np.array([0.05, 0.04, 0.02, 0.01])[:, None, None]
AREA = area_of((100, 100))  # the top left corner of each tile
YEAR = {"since": "2023-01-01", "until": "2023-12-31"}


def sea(side, glint=0.0):
    return SEA + glint + np.random.default_rng(0).normal(0, 0.001, (4, side, side))


def clouds(rows, side=128):
    cloud = np.zeros((side, side), bool)
    cloud[rows] = True
    return cloud


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("archive")
    with file_server(folder) as files:
        tiles = {  # the first is nearly all cloud, but not over the area; the last is the other way about
            "clear": ("2023-12-31T00:30:00Z", sea(768), clouds(slice(110, None), 768), 85),
            "winter": ("2023-06-21T00:30:00Z", sea(128), clouds([]), 0),
            "glint": ("2023-12-11T00:30:00Z", sea(128, 0.04), clouds([]), 0),
            "next-year": ("2024-01-01T00:30:00Z", sea(128), clouds([]), 0),
            "cloudy": ("2023-12-01T00:30:00Z", sea(128), clouds(slice(50)), 1),
        }
        items = [
            write_tile(folder, name, time, pixels, base=f"{files}/open", cloud=cloud, **{"eo:cloud_cover": cover})
            for name, (time, pixels, cloud, cover) in tiles.items()
        ]
        with stac_server(folder, items) as url:
            yield SimpleNamespace(url=url, files=files, folder=folder, items=items)


@pytest.fixture
def archive(workspace, tmp_path, monkeypatch):
    monkeypatch.setattr(access, "FIRST_DELAY_S", 0.01)
    monkeypatch.setattr(query, "PAGE", 2)

    def make(stac, area=AREA, **fields):
        return Archive(Search(stac=str(stac), **{"collection": "s2"} | fields), area, Origin(tmp_path), workspace)

    return make


def taken(found):
    return [candidate.items[0] for candidate in found if candidate.is_taken]


def window(archive):
    (candidate,) = archive.gather()
    assert candidate.is_taken, candidate
    return open_scene(archive.folder_of(candidate))


def relinked(served, name, under, **changes):
    """A static catalogue on the file server, of one item whose files lie under another path."""
    folder = served.folder / name
    folder.mkdir()
    write_catalogue(folder, [json.loads(json.dumps(served.items[1]).replace(f"{served.files}/open", under)) | changes])
    return f"{name}/catalog.json"


def test_scenes_are_ranked_by_the_area_itself_over_several_pages(served, archive):
    found = archive(served.url, **YEAR).find()
    assert taken(found) == ["clear", "winter", "glint"]
    looks = {candidate.items[0]: candidate.look for candidate in found}
    assert (looks["clear"].cloud, looks["cloudy"].cloud) == pytest.approx((0, 50), abs=2)
    assert (looks["clear"].glint, looks["glint"].glint) == pytest.approx((0.01, 0.05), abs=0.001)
    assert looks["winter"].sun_zenith > looks["clear"].sun_zenith + 15
    assert taken(archive(served.url, most=1, **YEAR).find()) == ["clear"]
    assert taken(archive(served.url, items=["glint"]).find()) == ["glint"]


def test_only_the_window_is_read_and_a_rerun_asks_for_nothing(served, archive, monkeypatch):
    requests_to(served.folder)
    first = archive(served.url, most=1, **YEAR)
    found = first.gather()
    scene = open_scene(first.folder_of(found[0]))
    left, top = (round(edge) for edge in ~PLACE @ (scene.rio.transform() @ (0, 0)))
    assert np.allclose(scene[:, :90, :90], sea(768)[:, top : top + 90, left : left + 90], atol=6e-5)
    assert (scene.attrs["sensor"], scene.attrs["time"]) == ("sentinel-2a", "2023-12-31T00:30:00Z")
    assert not scene["supplier_mask"].any()
    sent = sum(size for path, size, _ in requests_to(served.folder) if "clear_B04" in path)
    assert 0 < sent < (served.folder / "clear_B04.tif").stat().st_size / 10
    monkeypatch.setattr("shallowrs.catalog.stac.archive.find_items", None)
    assert archive(served.url, most=1, **YEAR).gather() == found
    assert requests_to(served.folder) == []


def test_an_empty_answer_and_mistakes(served, archive):
    assert archive(served.url, until="1999-01-01").gather() == []
    assert archive(served.url, area=(10, 10, 10.1, 10.1)).gather() == []
    with pytest.raises(InputError, match=r"search\.collection: the catalogue has no 's2a'\. Did you mean 's2'"):
        archive(served.url, collection="s2a").find()
    with pytest.raises(InputError, match="is not the JSON that STAC has there"):
        archive(f"{served.files}/token").find()
    with pytest.raises(ServiceError, match="does not answer") as caught:
        archive(f"http://ana:hunter22@127.0.0.1:{free_port()}/v1?key=hunter33").find()
    assert "hunter" not in str(caught.value)
    assert "no band 'B33'" in archive(served.url, bands=["B2", "B33"]).find()[0].fault


def test_a_busy_server_is_asked_again(served, archive):
    assert window(archive(f"{served.files}/flaky/{relinked(served, 'busy', f'{served.files}/flaky')}")).shape[0] == 4


def test_credentials_are_used_and_never_stored(served, archive, workspace, monkeypatch):
    monkeypatch.setenv("ARCHIVE_KEY", KEY)
    signed = f"{served.files}/private/{relinked(served, 'signed', f'{served.files}/signed')}"
    with pytest.raises(InputError, match=r"HTTP 403.*search\.headers"):
        archive(signed).find()
    headers = {"Authorization": "${ARCHIVE_KEY}"}
    assert "search.token_url" in archive(signed, headers=headers).gather()[0].fault
    window(archive(signed, headers=headers, token_url=f"{served.files}/token", **YEAR))
    window(archive(f"{served.files}/private/{relinked(served, 'own', f'{served.files}/private')}", headers=headers))
    assert not [file for file in workspace.root.rglob("*") if file.is_file() and b"s3cr3t" in file.read_bytes()]
    requests_to(served.folder)
    archive(served.url, headers=headers, items=["winter"]).gather()
    assert {header for _, _, header in requests_to(served.folder)} == {None}  # the files are on another server


def test_a_remote_catalogue_cannot_name_local_files(served, archive):
    (found,) = archive(f"{served.files}/open/{relinked(served, 'local', served.folder.as_uri())}").gather()
    assert "is not a link that is followed" in found.fault


def test_a_scene_that_cannot_be_read_gives_way_to_the_next(archive, tmp_path):
    items = [write_tile(tmp_path, f"t{n}", f"2023-12-0{n + 1}T00:30:00Z", sea(128, 0.01 * n)) for n in range(3)]
    (tmp_path / "t0_B04.tif").write_bytes((tmp_path / "t0_B04.tif").read_bytes()[:900])
    search = archive(write_catalogue(tmp_path, items), most=1, **YEAR)
    found = search.gather()
    assert taken(found) == ["t1"]
    assert "t0_B04.tif cannot be read" in found[0].fault
    assert search.recorded() is None  # so the next run tries it again


@pytest.mark.parametrize(
    ("offset", "applied"), [(1000, False), (0, True), (0, False)], ids=["with offset", "taken off", "taken off unsaid"]
)
def test_sentinel_2s_offset_is_taken_off_once(archive, tmp_path, offset, applied):
    about = {"earthsearch:boa_offset_applied": applied}
    item = write_tile(tmp_path, "tile", "2023-12-01T00:30:00Z", sea(128), offset=offset, **about)
    catalogue = write_catalogue(tmp_path, [item])
    for scene in (window(archive(catalogue)), open_scene(tmp_path / "tile.json")):
        assert scene.mean(("y", "x")).values == pytest.approx(SEA.ravel(), abs=1e-4)


def test_one_overpass_in_two_utm_zones_across_the_antimeridian(archive, tmp_path):
    x, y = Transformer.from_crs(4326, 32760, always_xy=True).transform(180, -17)
    place = Affine(10, 0, round(x, -1) - 1000, 0, -10, round(y, -1) + 600)
    rows, columns = np.mgrid[:120, :200]
    whole = SEA + 0.01 * (1 + np.sin(rows / 15) * np.cos(columns / 15))
    x, y = Transformer.from_crs(32760, 32701, always_xy=True).transform(*(place @ (90, -10)))
    beyond, eastern = Affine(10, 0, round(x, -1), 0, -10, round(y, -1)), np.full((4, 140, 120), np.nan)
    grids = {"src_transform": place, "src_crs": "EPSG:32760", "dst_transform": beyond, "dst_crs": "EPSG:32701"}
    reproject(whole, eastern, dst_nodata=np.nan, resampling=1, **grids)
    items = [
        write_tile(tmp_path, "60K", "2023-12-01T22:30:00Z", whole[..., :130], place=place, crs="EPSG:32760"),
        write_tile(tmp_path, "01K", "2023-12-01T22:30:04Z", eastern + 0.004, place=beyond, crs="EPSG:32701"),
    ]
    area = area_of((120, 200), place, "EPSG:32760", margin=10)
    assert area[0] > area[2]
    search = archive(write_catalogue(tmp_path, items), area)
    assert [(each.items, each.look.coverage) for each in search.find()] == [(("60K", "01K"), 100)]
    scene = window(search)
    left, top = (round(edge) for edge in ~place @ (scene.rio.transform() @ (0, 0)))
    assert scene.rio.crs == "EPSG:32760"
    assert np.abs(scene.values - whole[:, top:, left:][:, : scene.shape[1], : scene.shape[2]]).max() < 0.001
    for item in items:
        for asset in item["assets"].values():
            asset["href"] = f"http://127.0.0.1:{free_port()}/absent.tif"
    with stac_server(tmp_path, items) as url:
        assert [each.items for each in archive(url, area).find()] == [("60K", "01K")]


def test_the_command_lists_what_a_spec_would_use(served, cli, tmp_path):
    search = {"stac": served.url, "collection": "s2", "most": 2, **YEAR}
    (tmp_path / "spec.yaml").write_text(json.dumps({"kind": "composite", "name": "c", "area": AREA, "search": search}))
    arguments = ("search", tmp_path / "spec.yaml", "-w", tmp_path / "workspace")
    listed = {each["items"][0]: each["why_not"] for each in json.loads(cli(*arguments, "--json").out)["scenes"]}
    assert [name for name, why_not in listed.items() if not why_not] == ["clear", "winter"]
    assert listed["glint"] == "It is not among the best 2."
    assert "2 of 4 would be used" in cli(*arguments).out
    assert not (tmp_path / "workspace" / "deliveries").exists()
    assert cli("validate", *arguments[1:]).code == 0


@pytest.mark.usefixtures("toy")
def test_prune_deletes_the_windows_that_nothing_uses(served, archive, workspace, cli):
    search = archive(served.url, max_cloud=90)
    windows = {each.items[0]: search.folder_of(each) for each in search.gather()}
    for name in ("winter", "clear"):  # the second supersedes the first
        shallowrs.run({"kind": "toy", "name": "reef", "scene": {"path": windows[name]}}, workspace.root)
    add_input(workspace.root, "named", "scene", windows["cloudy"])
    (copy := workspace.root / "deliveries" / "an-ingest" / "delivery").mkdir(parents=True)
    for folder in (copy, *windows.values()):
        os.utime(folder, (0, 0))
    archive(served.url, items=["next-year"]).gather()  # as by a run that has no version yet

    def pruned(*flags):
        said = cli("prune", "--keep", "1", "--older-than", "0", "--json", "--workspace", workspace.root, *flags)
        folders = [workspace.root / item["what"] for item in json.loads(said.out)]
        return sorted(name for name, folder in windows.items() if folder in folders)

    assert pruned("--dry-run") == pruned() == ["glint", "winter"]
    assert sorted(name for name, folder in windows.items() if folder.exists()) == ["clear", "cloudy", "next-year"]
    assert copy.exists()
    search.gather()
    assert open_scene(windows["winter"]).attrs["time"] == "2023-06-21T00:30:00Z"

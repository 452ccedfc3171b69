"""STAC items as archives serve them. They are only parsed: nothing that they link to is fetched."""

import json

import pytest

from shallowrs.errors import InputError
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.scenes.stac_item import parse_item

EARTH_SEARCH = "S2A_28QCH_20200714_0_L2A.json"
PLANETARY = "S2B_MSIL2A_20190629T212529_R043_T06VVN_20201006T080531.json"
USGS = "LC08_L2SP_028030_20200114_20200824_02_T1_SR.json"


def green_of(item):
    return next(each for each in item.bands if each.band.name == "B3")


@pytest.mark.parametrize(
    ("name", "sensor", "count", "file", "scaling", "mask", "sun_zenith"),
    [
        (EARTH_SEARCH, "sentinel-2a", 12, "/B03.tif", (1e-4, 0), "SCL", None),
        (PLANETARY, "sentinel-2b", 12, "_B03_10m.tif", (1e-4, 0), "SCL", 37.9128805),
        (USGS, "landsat-8", 7, "_SR_B3.TIF", (2.75e-5, -0.2), "QA_PIXEL", 67.4201154),
    ],
)
def test_each_archives_dialect(data, name, sensor, count, file, scaling, mask, sun_zenith):
    item = parse_item(json.loads((data / "stac" / name).read_text()), name)
    green = green_of(item)
    assert (item.acquisition.sensor, len(item.bands), item.mask[1].name, item.reflectance) == (
        sensor,
        count,
        mask,
        True,
    )
    assert green.href.endswith(file)
    assert (green.band.gain, green.band.offset, green.band.nodata) == (*scaling, (0,))
    assert green.band.wavelength == pytest.approx(560, abs=2)
    assert item.acquisition.sun_zenith == pytest.approx(sun_zenith)


def test_the_offset_of_later_baselines_where_the_item_gives_none(data):
    written = json.loads((data / "stac" / PLANETARY).read_text())
    written["properties"]["s2:processing_baseline"] = "05.10"
    assert green_of(parse_item(written, "")).band.offset == -0.1


def test_stac_1_1_and_an_unknown_sensor():
    bands = [{"name": name, "eo:center_wavelength": um} for name, um in (("r", 0.66), ("g", 0.55), ("heat", 11))]
    assets = {"ms": {"href": "ms.tif", "bands": bands, "raster:scale": 1e-4, "nodata": 65535}}
    item = parse_item({"id": "a", "properties": {"datetime": "2024-01-31T10:00:00+02:00"}, "assets": assets}, "")
    found = [(each.band.index, each.band.wavelength, each.band.gain, each.band.nodata) for each in item.bands]
    assert found == [(1, 550, 1e-4, (65535,)), (0, 660, 1e-4, (65535,))]
    assert item.acquisition.time == "2024-01-31T08:00:00Z"
    with pytest.raises(InputError, match="malformed"):
        parse_item({"id": "a", "properties": {}, "assets": {"ms": {"href": "ms.tif", "bands": 3}}}, "item.json")


def test_an_item_without_its_files_is_no_scene(data):
    with pytest.raises(InputError, match="files are not beside it"):
        open_scene(data / "stac" / USGS)

import pickle

import numpy as np
import pytest
from affine import Affine

from shallowrs.readers.delivery import files_of
from shallowrs.readers.scenes import lazy
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import TRANSFORM, counts, write_raster, write_safe

CLASSES = np.array([[6, 8, 9, 10, 3, 4], [0, 1, 2, 5, 7, 11], [9, 6, 6, 6, 6, 3]], "u1")
BITS = np.array([[0, 1, 1, 2, 4, 0], [0] * 6, [1, 0, 0, 0, 0, 4]]).repeat(2, 0).repeat(2, 1)


def loose_bands(folder, **mask):
    for band, plane in zip(("B02", "B03", "B04"), counts(), strict=True):
        write_raster(folder / f"T55LCD_{band}.tif", plane)
    return write_raster(folder / "T55LCD_SCL.tif", CLASSES, **{"transform": TRANSFORM @ Affine.scale(2)} | mask)


def test_the_mask_has_the_scenes_grid_chunks_and_crop(tmp_path, monkeypatch):
    monkeypatch.setattr(lazy, "CHUNK_PIXELS", 24)
    assert loose_bands(tmp_path) in files_of(tmp_path)
    scene = open_scene(tmp_path, sensor="sentinel-2a")
    mask = pickle.loads(pickle.dumps(scene))["supplier_mask"]
    assert (mask.dtype, mask.chunks, scene.sizes["band"]) == (np.uint8, scene.chunks[1:], 3)
    np.testing.assert_array_equal(mask, BITS)
    np.testing.assert_array_equal(mask[::-2, 3], BITS[::-2, 3])
    west, north = TRANSFORM @ (3, 1)
    cropped = open_scene(tmp_path, sensor="sentinel-2a", crop=[west, north - 40, west + 70, north])
    np.testing.assert_array_equal(cropped["supplier_mask"], BITS[1:5, 3:10])


def test_a_mask_of_other_ground_is_not_used(tmp_path):
    loose_bands(tmp_path, transform=TRANSFORM @ Affine(2, 0, 500, 0, 2, 0))
    scene = open_scene(tmp_path, sensor="sentinel-2a")
    assert "supplier_mask" not in scene.coords
    assert any("does not fit" in sentence for sentence in scene.attrs["assumptions"])


def test_a_level_2_product_has_its_classes(tmp_path):
    planes = {("B02", 10): counts(1), ("SCL", 20): CLASSES, ("SCL", 60): np.zeros((1, 2), "u1")}
    np.testing.assert_array_equal(open_scene(write_safe(tmp_path, planes, level="L2A"))["supplier_mask"], BITS)


@pytest.mark.parametrize(
    ("name", "words"),
    [  # clear water, cloud, cirrus, shadow and fill, as the USGS tabulates them
        ("02_T1_QA_PIXEL", [21952, 22280, 54596, 23888, 1]),
        ("01_T1_BQA", [2720, 2800, 6816, 2976, 1]),
    ],
)
def test_landsats_quality_words(tmp_path, name, words):
    for band in (2, 3):
        write_raster(tmp_path / f"LC08_B{band}.TIF", counts(1, 1, 5))
    write_raster(tmp_path / f"LC08_{name}.TIF", np.array([words], "u2"))
    assert open_scene(tmp_path, sensor="landsat-8")["supplier_mask"].values.tolist() == [[0, 1, 2, 4, 0]]


def test_north_shores_clouds_are_bright(data):
    scene = open_scene(data / "north-shore", sensor="sentinel-2a")
    mask, blue = scene["supplier_mask"].values, scene[0].values
    assert scene.attrs["time"] == "2022-06-14T15:07:31Z"
    assert np.median(blue[mask == 1]) > 2 * np.median(blue[mask == 0])

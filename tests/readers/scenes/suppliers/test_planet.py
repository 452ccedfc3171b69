import json
import shutil

import numpy as np
import pytest

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import counts, write_planet


@pytest.mark.parametrize("name_the_image", [False, True])
def test_an_image_and_its_mask_are_one_scene(tmp_path, name_the_image):
    image = write_planet(tmp_path, counts(8))
    path = image if name_the_image else tmp_path
    scene = open_scene(path)
    assert [scene.attrs[key] for key in ("sensor", "time", "units")] == [
        "superdove",
        "2023-01-01T00:37:02Z",
        "radiance",
    ]
    assert scene["wavelength"].values.tolist() == [441.5, 490, 531, 565, 610, 665, 705, 865]
    np.testing.assert_allclose(scene, counts(8) / 100, rtol=1e-6)
    assert scene["supplier_mask"].values[0, :6].tolist() == [0, 4, 2, 1, 1, 0]
    assert len(files_of(path)) == 2


def test_surface_reflectance_is_preferred_and_the_json_gives_instrument_and_angles(tmp_path):
    for product in ("AnalyticMS", "AnalyticMS_SR_harmonized"):
        write_planet(tmp_path, counts(4), product=product, scene="20200101_003702_1058")
    properties = {"instrument": "PS2.SD", "sun_elevation": 60, "sun_azimuth": 100, "satellite_azimuth": 280}
    properties["view_angle"] = None
    (tmp_path / "20200101_003702_1058_metadata.json").write_text(json.dumps({"properties": properties}))
    scene = open_scene(tmp_path)
    np.testing.assert_allclose(scene, counts(4) / 1e4, rtol=1e-6)
    assert [scene.attrs[key] for key in ("sensor", "sun_zenith", "view_azimuth")] == ["dove-r", 30, 280]
    assert open_scene(tmp_path, units="radiance")[0, 0, 0] == np.float32(0.01)
    write_planet(tmp_path, counts(8))
    with pytest.raises(InputError, match="2 scenes"):
        open_scene(tmp_path)


def test_planets_own_metadata(data, tmp_path):
    xml = shutil.copy(data / "deliveries/planet/20160831_212705_0c43_3B_AnalyticMS_metadata.xml", tmp_path)
    with pytest.raises(IncompleteError, match="image that this describes is missing"):
        open_scene(xml)
    write_planet(tmp_path, np.full((4, 2, 6), 5000, "u2"), product="AnalyticMS", scene="20160831_212705_0c43")
    scene = open_scene(xml)
    np.testing.assert_allclose(scene[:, 0, 0], [0.098416, 0.105564, 0.116886, 0.179043], rtol=1e-5)
    np.testing.assert_allclose(open_scene(xml, units="radiance"), 50)
    assert scene["wavelength"].values.tolist() == [485, 545, 630, 820]
    assert (scene.attrs["sensor"], scene.attrs["time"]) == ("dove-classic", "2016-08-31T21:27:05Z")
    angles = [scene.attrs[key] for key in ("sun_zenith", "sun_azimuth", "view_zenith")]
    np.testing.assert_allclose(angles, [35.04269, 217.1322, 1.889876])


def test_an_empty_json_is_an_unfinished_copy(tmp_path):
    write_planet(tmp_path, counts(8))
    (tmp_path / "20230101_003702_45_24a1_metadata.json").touch()
    with pytest.raises(IncompleteError, match="JSON is truncated"):
        open_scene(tmp_path)

"""Sentinel-2, Landsat and WorldView: real metadata where there is some, around made-up pixels."""

import math
import pickle
import re
import shutil

import numpy as np
import pytest

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.scenes.sensors import find_sensor
from tests.readers import deliveries
from tests.readers.deliveries import SENTINEL_BANDS, SENTINEL_METRES, TRANSFORM, counts, write_raster, write_worldview


def plane(metres, start=1000):
    return counts(1, 60 // metres, 120 // metres)[0] + np.uint16(start)


def real_safe(data, folder, baseline, **placing):
    planes = {(band, metres): plane(metres) for band, metres in zip(SENTINEL_BANDS, SENTINEL_METRES, strict=True)}
    deliveries.write_safe(folder, planes, **placing)
    shutil.copyfile(data / "formats/sentinel2" / baseline / "MTD_MSIL1C.xml", folder / "MTD_MSIL1C.xml")
    shutil.copyfile(data / "formats/sentinel2/N0301/MTD_TL.xml", next(folder.glob("GRANULE/*")) / "MTD_TL.xml")
    return folder


@pytest.mark.parametrize(("baseline", "sensor", "shift"), [("N0301", "sentinel-2a", 0), ("N0511", "sentinel-2b", 1000)])
def test_sentinel_level_1c(data, tmp_path, baseline, sensor, shift):
    scene = open_scene(real_safe(data, tmp_path, baseline))
    for index, metres in enumerate(SENTINEL_METRES):
        repeated = np.kron(plane(metres), np.ones((metres // 10,) * 2))
        np.testing.assert_allclose(scene[index], (repeated - shift) / 1e4, rtol=1e-6)
    assert scene.rio.transform() == TRANSFORM
    assert scene["wavelength"].values.tolist() == [band.wavelength for band in find_sensor(sensor).bands]
    assert scene["fwhm"].values.tolist() == [band.fwhm for band in find_sensor(sensor).bands]
    assert (scene.attrs["sensor"], scene.attrs["time"]) == (sensor, "2021-09-08T04:40:48Z")
    angles = [scene.attrs[name] for name in ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth")]
    assert angles == pytest.approx([26.493, 142.988, 10.517, 286.989], abs=1e-3)


def test_sentinel_radiance_and_a_repeated_scale(data, tmp_path):
    safe = real_safe(data, tmp_path, "N0511")
    reflectance = open_scene(safe)
    factor = 1959.75 * 0.9708725 * math.cos(math.radians(26.493164)) / math.pi
    np.testing.assert_allclose(open_scene(safe, units="radiance")[1], reflectance[1] * factor, rtol=1e-5)
    np.testing.assert_array_equal(open_scene(safe, units="reflectance", scale=0.0001)[1], reflectance[1])


@pytest.fixture
def level_2a(tmp_path):
    blue = plane(10)
    blue[0, :2] = 0, 65535
    planes = {("B02", 20): plane(20, 5000), ("B02", 10): blue, ("B8A", 60): plane(60), ("B8A", 20): plane(20)}
    return deliveries.write_safe(
        tmp_path / "S2A {été}.SAFE", planes | {("SCL", 20): plane(20)}, level="L2A", shift=1000
    )


def test_sentinel_level_2a_takes_each_band_at_its_finest(level_2a):
    scene = open_scene(level_2a)
    assert scene["wavelength"].values.tolist() == [492.7, 864.7]
    np.testing.assert_allclose(scene[:, 0, :3], [[np.nan, 6.4535, 0.0003], [0.0001, 0.0001, 0.0002]], rtol=1e-6)
    assert scene[0, 0, 1] == scene["saturation"][0]
    np.testing.assert_array_equal(scene[1, 1:4, 3:8], scene.values[1, 1:4, 3:8])
    with pytest.raises(InputError, match="holds reflectance, but `units` says radiance"):
        open_scene(level_2a, units="radiance")


@pytest.mark.parametrize("packing", ["zip", "tar", "gztar"])
def test_an_archive_reads_like_its_folder(level_2a, packing):
    archive = shutil.make_archive(str(level_2a.parent / "a {b"), packing, level_2a.parent, level_2a.name)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(open_scene(archive))), open_scene(level_2a))
    assert [str(file) for file in files_of(archive)] == [archive]


def test_a_missing_band_is_named_unless_it_is_not_used(level_2a):
    blue = next(level_2a.rglob("*B02_10m.jp2"))
    blue.rename(blue.with_name(blue.name.replace("B02", "AOT")))
    for read in (open_scene, describe):
        with pytest.raises(IncompleteError, match=r"_B02_10m\.jp2: the file of band B2 is missing"):
            read(level_2a)
    assert open_scene(level_2a / "MTD_MSIL2A.xml", use_bands=["B8a"]).shape == (1, 3, 6)


def test_a_truncated_band_is_named(level_2a):
    band = next(level_2a.rglob("*B8A_20m.jp2"))
    band.write_bytes(band.read_bytes()[:-20])
    with pytest.raises(IncompleteError, match=r"B8A_20m\.jp2: the file is truncated"):
        open_scene(level_2a)


def test_xml_entities_are_refused(level_2a):
    (level_2a / "MTD_MSIL2A.xml").write_text('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>')
    with pytest.raises(InputError, match="DOCTYPE"):
        open_scene(level_2a)


def real_landsat(data, folder, name):
    mtl = shutil.copyfile(data / "formats/landsat" / name, folder / name)
    for band in set(re.findall(r"L\w+_B\d\.TIF", mtl.read_text())):
        values = np.full((4, 5), 200 if name.startswith("LE07") else 10000, "u2")
        values[0, 0] = 0
        write_raster(folder / band, values)
    return mtl


@pytest.mark.parametrize(
    ("name", "bands", "blue", "time"),
    [
        ("LC08_L1TP_090084_20160121_20170405_01_T1_MTL.txt", 8, 0.1 / 0.823993, "2016-01-21T23:50:23Z"),
        ("LC08_L1TP_090084_20160121_20200907_02_T1_MTL.txt", 8, 0.1 / 0.823993, "2016-01-21T23:50:23Z"),
        ("LC08_L2SP_005009_20150710_20200908_02_T2_MTL.txt", 7, 0.075, "2015-07-10T14:34:35Z"),
        ("LC08_L2SP_005009_20150710_20200908_02_T2_MTL.xml", 7, 0.075, "2015-07-10T14:34:35Z"),
        ("LC08_L2SP_005009_20150710_20200908_02_T2_MTL.json", 7, 0.075, "2015-07-10T14:34:35Z"),
    ],
)
def test_landsat_8(data, tmp_path, name, bands, blue, time):
    mtl = real_landsat(data, tmp_path, name)
    scene = open_scene(mtl)
    assert (scene.sizes["band"], scene["wavelength"][1], scene.attrs["time"]) == (bands, 482, time)
    np.testing.assert_allclose(scene[1, 0, :2], [np.nan, blue], rtol=1e-5)
    assert files_of(mtl) == files_of(tmp_path)


def test_landsat_7_has_other_bands_and_clips_at_255(data, tmp_path):
    mtl = real_landsat(data, tmp_path, "LE07_L1TP_107068_20220310_20220405_02_T1_MTL.txt")
    scene = open_scene(tmp_path, units="radiance")
    assert scene["wavelength"].values.tolist() == [477.6, 560, 661.3, 834.8, 1647.6, 2205]
    brightest = float(re.search(r"RADIANCE_MAXIMUM_BAND_1 = (\S+)", mtl.read_text())[1])
    assert scene["saturation"][0] == pytest.approx(brightest, rel=1e-4)


def test_landsat_as_tar_and_with_a_band_missing(data, tmp_path):
    (folder := tmp_path / "scene").mkdir()
    real_landsat(data, folder, "LC08_L2SP_005009_20150710_20200908_02_T2_MTL.xml")
    real_landsat(data, folder, "LC08_L2SP_005009_20150710_20200908_02_T2_MTL.txt")
    np.testing.assert_array_equal(open_scene(shutil.make_archive(folder, "tar", folder)), open_scene(folder))
    next(folder.glob("*SR_B3.TIF")).unlink()
    with pytest.raises(IncompleteError, match=r"scene\.tar/LC08\w+SR_B3\.TIF: .*missing"):
        open_scene(shutil.make_archive(folder, "tar", folder))


@pytest.mark.parametrize(("satellite", "bands", "first"), [("WV02", 8, 427.3), ("WV03", 4, 481.9)])
@pytest.mark.parametrize("tiles", [1, 3])
def test_worldview(tmp_path, satellite, bands, first, tiles):
    imd = write_worldview(tmp_path / "MUL", counts(bands), satellite=satellite, tiles=tiles)
    write_worldview(tmp_path / "PAN", counts(1), name="16JUL21-P2AS-01_P001")
    gains = np.arange(1, bands + 1).reshape(-1, 1, 1) * 0.2
    for path in (tmp_path, imd):
        scene = open_scene(path)
        np.testing.assert_allclose(scene, counts(bands) * gains, rtol=1e-6)
    np.testing.assert_array_equal(scene[:, 2:4, 3:9], scene.values[:, 2:4, 3:9])
    assert (scene["wavelength"][0], scene.rio.transform()) == (first, TRANSFORM)
    assert scene["saturation"][0] == pytest.approx(2047 * 0.2)
    assert [scene.attrs[name] for name in ("units", "time", "sun_zenith", "view_zenith")] == [
        *("radiance", "2016-07-21T00:37:02Z", 40, 15)
    ]
    np.testing.assert_array_equal(open_scene(max(imd.parent.glob("*.TIF"))), scene[:, :, -12 // tiles :])


@pytest.mark.parametrize(("enhancement", "units", "gain"), [("ACOMP", "reflectance", 1e-4), ("DRA/Color", "dn", 1)])
def test_an_enhanced_worldview_product_is_not_radiance(tmp_path, enhancement, units, gain):
    scene = open_scene(write_worldview(tmp_path, counts(4), enhancement=enhancement))
    np.testing.assert_allclose(scene, counts(4) * gain, rtol=1e-6)
    assert scene.attrs["units"] == units


def test_a_missing_worldview_tile_is_named(tmp_path):
    imd = write_worldview(tmp_path, counts(4), tiles=2)
    next(tmp_path.glob("*R1C2*")).unlink()
    with pytest.raises(IncompleteError, match=r"R1C2-01_P001\.TIF: this image file is missing"):
        files_of(imd)


def test_a_folder_of_two_deliveries_is_refused(tmp_path):
    for name in "ab":
        write_worldview(tmp_path / name, counts(4))
    with pytest.raises(InputError, match=r"holds 2 scenes.*Name one"):
        open_scene(tmp_path)


def test_a_folder_within_a_sentinel_product_keeps_its_offset(level_2a):
    images = next(level_2a.rglob("IMG_DATA"))
    np.testing.assert_array_equal(open_scene(images), open_scene(level_2a))
    np.testing.assert_allclose(
        open_scene(images / "R20m"), [(plane(20, 5000) - 1000) / 1e4, (plane(20) - 1000) / 1e4], rtol=1e-6
    )
    assert level_2a / "MTD_MSIL2A.xml" in files_of(images / "R20m")


def test_worldview_as_the_usgs_repacks_it(tmp_path):
    imd = write_worldview(tmp_path / "vendor_metadata", counts(4))
    imd.with_suffix(".TIF").rename(tmp_path / "WV02S00.tif")
    imd.write_text(f'panSharpenAlgorithm = "UNB";\n{imd.read_text()}')
    for path in (tmp_path, imd):
        scene = open_scene(path)
        np.testing.assert_allclose(scene[0], counts(4)[0] * 0.2, rtol=1e-6)
        assert any("pan-sharpened" in sentence for sentence in scene.attrs["assumptions"])

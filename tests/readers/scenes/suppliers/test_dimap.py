import math
import re
import shutil

import numpy as np
import pytest
from affine import Affine

from shallowrs.errors import IncompleteError, InputError, PanchromaticError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import TRANSFORM, counts, write_dimap, write_raster

PLEIADES = "DIM_PHR1B_MS_202201301008271_ORT_6153375101-2.XML"
NEO = "DIM_PNEO4_202111151358313_MS-FS_ORT_PWOI_000071864_1_1_F_1.XML"
SPOT = "DIM_SPOT7_PMS_202011170245179_ORT_5481586101.XML"


def with_stand_in_pixels(dim, folder):
    """Each band of a file holds 100 times its number; in Neo's second file, 1000 more."""
    for name in re.findall(r'DATA_FILE_PATH href="([^"]+)"', dim.read_text(encoding="utf-8")):
        levels = 100 * np.arange(1, 4 if "PNEO" in name else 5) + 1000 * ("_NED_" in name)
        write_raster(
            folder / name, np.ones((1, 4, 6), "u2") * levels[:, None, None].astype("u2"), transform=None, crs=None
        )
    return shutil.copy(dim, folder)


@pytest.mark.parametrize(
    ("name", "sensor", "time", "wavelengths", "radiance", "angles", "corner"),
    [
        (PLEIADES, "pleiades-1b", "2022-01-30T10:08:33Z", [660, 555, 490, 845],
         [100 / 10.91, 200 / 9.75, 300 / 9.69, 400 / 16.97], [30.09, 127.23, 12.95, 232.57], (220126, 10758)),
        (NEO, "pleiades-neo", "2021-11-15T13:58:31Z", [654.5, 562, 483, 828, 723.5, 436.5],
         [100 / 7.97, 200 / 7.151, 300 / 6.529, 1100 / 11.798, 1200 / 9.886, 1300 / 8.57],
         [30.22, 141.48, 22.75, 147.57], (294323.4, 589620.6)),
        (SPOT, "spot-7", "2020-11-17T02:45:20Z", [665, 565, 491, 822],
         [100 / 11.08, 200 / 10.08, 300 / 8.07, 400 / 16.77], [26.27, 117.57, 26.14, 271.68], (427461, 9178299)),
    ],
)  # fmt: skip
def test_airbus_metadata(data, tmp_path, name, sensor, time, wavelengths, radiance, angles, corner):
    scene = open_scene(with_stand_in_pixels(data / "deliveries" / "dimap" / name, tmp_path))
    assert (scene.attrs["sensor"], scene.attrs["time"], scene.attrs["units"]) == (sensor, time, "radiance")
    assert scene["wavelength"].values.tolist() == wavelengths
    np.testing.assert_allclose(scene[:, -1, -1], radiance, rtol=1e-6)
    stated = [scene.attrs[f"{what}_{angle}"] for what in ("sun", "view") for angle in ("zenith", "azimuth")]
    np.testing.assert_allclose(stated, angles, atol=0.02)
    np.testing.assert_allclose(scene.rio.transform() @ (0, 0), corner, atol=1e-6, rtol=0)


@pytest.mark.parametrize("named", ["", "VOL_PHR.XML", "MS/DIM_PHR1A_MS_1.XML", "zip"])
def test_a_bundle_gives_its_multispectral_product_whole_and_red_first(tmp_path, named):
    bundle = tmp_path / "bundle"
    write_dimap(bundle / "MS", counts(4), tiles=2)
    write_dimap(bundle / "P", counts(1))
    (bundle / "VOL_PHR.XML").write_text("<Dimap_Document/>")
    scene = open_scene(shutil.make_archive(bundle, "zip", bundle) if named == "zip" else bundle / named)
    assert scene["wavelength"].values.tolist() == [660, 555, 490, 845]
    np.testing.assert_allclose(scene, counts(4) / np.array([12, 11, 10, 13])[:, None, None] + 1, rtol=1e-6)
    assert (scene.rio.transform(), scene.attrs["sensor"]) == (TRANSFORM, "pleiades-1a")


def test_a_tile_that_is_named_is_read_alone(tmp_path):
    write_dimap(tmp_path, counts(4), tiles=2)
    tile = tmp_path / "IMG_PHR1A_MS_1_R1C2.TIF"
    assert open_scene(tile).rio.transform() == TRANSFORM @ Affine.translation(6, 0)
    assert files_of(tile) == [tmp_path / "DIM_PHR1A_MS_1.XML", tile]
    tile.unlink()
    with pytest.raises(IncompleteError, match=r"R1C2\.TIF: this image file is missing"):
        open_scene(tmp_path)


@pytest.mark.parametrize(
    ("processing", "asked", "units", "blue"),
    [
        ("BASIC", "reflectance", "reflectance", math.pi * (145 / 10 + 1) * 1.0161**2 / (1900 * 0.5)),
        ("REFLECTANCE", None, "reflectance", 0.0145),
        ("REFLECTANCE", "radiance", "radiance", 0.0145 / 10 + 1),
        ("DISPLAY", None, "dn", 145),
    ],
)
def test_each_radiometric_processing(tmp_path, processing, asked, units, blue):
    scene = open_scene(write_dimap(tmp_path, counts(4), processing=processing), units=asked)
    assert (scene.attrs["units"], float(scene[2, 0, 0])) == (units, pytest.approx(blue, rel=3e-4))


def test_a_panchromatic_product_is_told_apart(tmp_path):
    dim = write_dimap(tmp_path, counts(1))
    with pytest.raises(PanchromaticError):
        open_scene(dim, wavelengths_nm=[660, 555, 490, 845])
    assert ["panchromatic" in question for question in describe(dim).questions] == [True]
    assert open_scene(dim, wavelengths_nm=[650]).shape == (1, 6, 12)


def test_an_image_outside_the_products_folder_is_not_followed(tmp_path):
    dim = write_dimap(tmp_path / "product", counts(4))
    write_raster(tmp_path / "IMG_PHR1A_MS_1_R1C1.TIF", counts(4))
    dim.write_text(dim.read_text().replace('href="', 'href="../'))
    with pytest.raises(InputError, match="missing"):
        open_scene(dim)


def test_an_empty_tile_keeps_its_infrared_band_though_it_is_marked_as_transparency(tmp_path):
    dim = write_dimap(tmp_path, counts(4), tiles=2)
    empty = write_raster(tmp_path / "empty.tif", np.zeros((4, 6, 6), "u2"), photometric="RGB", alpha="YES")
    empty.replace(tmp_path / "IMG_PHR1A_MS_1_R1C2.TIF")
    assert open_scene(dim).isnull().sum(["band", "y"]).values.tolist() == [0] * 6 + [24] * 6

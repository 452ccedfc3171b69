import h5py
import numpy as np
import pytest

from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import counts

CUBE = counts(5, 4, 7)


def write_prisma(path, level, **attributes):
    with h5py.File(path, "w") as file:
        file.attrs.update(attributes, List_Cw_Vnir=[0, 800.0, 660, 560, 490], List_Cw_Swir=[2200.0, 1600, 0])
        for part, cube in (("VNIR", CUBE), ("SWIR", CUBE[:3])):
            file[f"HDFEOS/SWATHS/PRS_{level}_HCO/Data Fields/{part}_Cube"] = cube.transpose(1, 0, 2)
    return path


def test_level_2d_is_mapped_reflectance_with_bands_between_rows_and_columns(tmp_path):
    place = {"Epsg_Code": 32755, "Product_ULcorner_easting": 300_015.0, "Product_ULcorner_northing": 8_400_015.0}
    time = np.bytes_("2020-12-14T06:07:13.1")
    path = write_prisma(
        tmp_path / "a.he5", "L2D", L2ScaleVnirMin=0.1, L2ScaleVnirMax=0.9, Product_StartTime=time, **place
    )
    scene = open_scene(path)
    np.testing.assert_allclose(scene, 0.1 + CUBE[1:] * 0.8 / 65535, rtol=1e-6)
    assert scene["wavelength"].values.tolist() == [800, 660, 560, 490]
    assert (scene.x[0], scene.y[0], scene.rio.crs.to_epsg()) == (300_015, 8_400_015, 32755)
    assert (scene.attrs["time"], describe(path).details["bands"]) == ("2020-12-14T06:07:13Z", 5)
    assert open_scene(path, variable="SWIR_Cube")["wavelength"].values.tolist() == [2200, 1600]


def test_level_1_is_radiance(tmp_path):
    scene = open_scene(write_prisma(tmp_path / "a.he5", "L1", ScaleFactor_Vnir=100.0, Offset_Vnir=0.0))
    assert scene.attrs["units"] == "radiance"
    np.testing.assert_allclose(scene, CUBE[1:] / 100, rtol=1e-6)


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
@pytest.mark.parametrize("given_in", ["spec", "attribute", "variable"])
def test_any_cubes_bands_lie_along_the_axis_as_long_as_its_wavelengths(tmp_path, order, given_in):
    wavelengths = [440.0, 490, 560, 660, 800]
    with h5py.File(tmp_path / "cube.he5", "w") as file:
        file["cube"] = CUBE.transpose(order)
        if given_in != "spec":
            (file.attrs if given_in == "attribute" else file)["wavelengths"] = wavelengths
    scene = open_scene(tmp_path / "cube.he5", wavelengths_nm=wavelengths if given_in == "spec" else None)
    np.testing.assert_array_equal(scene, CUBE)
    assert scene["wavelength"].values.tolist() == wavelengths

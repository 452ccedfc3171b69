import math

import numpy as np
import pytest
import xarray as xr
from affine import Affine

from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import TRANSFORM, counts, write_envi, write_raster

ACOLITE_OLI = [443, 483, 561, 592, 655, 865, 1373, 1609, 2201]


def write_stack(path, names, cube=None):
    cube = counts(len(names), dtype="f4") / 1e4 if cube is None else cube
    if path.suffix == ".img":
        return write_envi(path, cube, wavelength=None, band_names=list(names))
    if path.suffix == ".nc":
        xr.Dataset({name: (("y", "x"), plane) for name, plane in zip(names, cube, strict=True)}).to_netcdf(path)
        return path
    if not path.suffix:
        for name, plane in zip(names, cube, strict=True):
            write_raster(path / f"L2W_{name}.tif", plane)
        return path
    return write_raster(path, cube, edit=lambda file: setattr(file, "descriptions", tuple(names)))


CONTAINERS = pytest.mark.parametrize("name", ["stack.tif", "stack.img", "stack.nc", "folder"])


@CONTAINERS
def test_bands_named_for_a_quantity_are_found_among_other_layers(tmp_path, name):
    layers = ["l2_flags", "Rrs_B2", "Rrs_B3", "SPM_Nechad2016_B4", "Rrs_B8A", "chl_oc3", "ndwi"]
    scene = open_scene(write_stack(tmp_path / name, layers), sensor="sentinel-2a")
    assert (scene["wavelength"].values.tolist(), scene.attrs["units"]) == ([492.7, 559.8, 864.7], "reflectance")
    np.testing.assert_allclose(scene, counts(7)[[1, 2, 4]] / 1e4 * math.pi, rtol=1e-6)


@CONTAINERS
def test_surface_reflectance_is_chosen_among_quantities(tmp_path, name):
    path = write_stack(tmp_path / name, ["rhot_490", "rhot_560", "rhos_490", "rhos_560", "flags"])
    np.testing.assert_allclose(open_scene(path), counts(5)[2:4] / 1e4, rtol=1e-6)
    np.testing.assert_allclose(open_scene(path, variable="rhot"), counts(5)[:2] / 1e4, rtol=1e-6)


def test_a_spec_describes_the_bands_alone_or_every_layer(tmp_path):
    path = write_stack(tmp_path / "stack.tif", ["490 nm", "ndwi", "560 nm"])
    assert open_scene(path)["wavelength"].values.tolist() == [490, 560]
    assert open_scene(path, wavelengths_nm=[492, 559], scale=[1, 2])["wavelength"].values.tolist() == [492, 559]
    assert open_scene(path, wavelengths_nm=[492, 700, 559]).sizes["band"] == 3


def test_a_sensors_names_outweigh_a_usual_count_and_its_classes_are_the_mask(tmp_path):
    layers = ["B2", "B3", "B4", "B8", "AOT", "WVP", "SCL", "TCI_R", "TCI_G", "QA60"]  # ten, as a usual stack has
    cube = counts(10)
    cube[6] = np.where(np.arange(12) < 2, 9, 6)
    scene = open_scene(write_stack(tmp_path / "stack.tif", layers, cube), sensor="sentinel-2a")
    np.testing.assert_array_equal(scene, cube[:4])
    np.testing.assert_array_equal(scene["supplier_mask"], cube[6] == 9)


def test_cadiz_needs_only_its_sensor(data):
    scene = open_scene(data / "cadiz" / "20241226.tif", sensor="sentinel-2a")
    assert (scene.sizes["band"], scene.attrs["time"]) == (11, "2024-12-26T00:00:00Z")
    assert np.nanmedian(scene[1]) == pytest.approx(0.0115423 * math.pi, rel=1e-4)


@CONTAINERS
@pytest.mark.parametrize("sensor", [None, "L8_OLI"])
def test_landsats_wide_band_is_not_taken_for_a_yellow_one(tmp_path, name, sensor):
    path = write_stack(tmp_path / name, [f"rhot_{centre}" for centre in ACOLITE_OLI])
    scene = open_scene(path, sensor=sensor)
    assert scene["wavelength"].values.tolist() == [centre for centre in ACOLITE_OLI if centre != 592]
    assert any("panchromatic" in said for said in scene.attrs["assumptions"])
    assert open_scene(path, use_bands=[4])["fwhm"].values.tolist() == [172.4]


@pytest.mark.parametrize(
    ("wavelengths", "widths", "kept"),
    [
        ([480, 560, 600, 660, 830], [60, 60, 300, 60, 120], 4),
        ([480, 560, 592, 655, 865], [60, 57, 20, 37, 28], 5),  # the file says that it is narrow
        ([443, 490, 531, 565, 592, 665, 705, 865], None, 8),  # not Landsat's company
        ([1600, 2100, 2200, 2260], [90, 20, 280, 20], 4),
    ],
)
def test_only_a_band_that_spans_colours_is_left_out(tmp_path, wavelengths, widths, kept):
    path = write_envi(tmp_path / "cube.img", counts(len(wavelengths)), wavelength=wavelengths, fwhm=widths)
    assert open_scene(path).sizes["band"] == kept


@pytest.mark.parametrize(
    ("start", "bands", "sensor", "kept"),
    [
        ("LC08_L1TP_096070_20160721_20200906_02_T1", range(1, 12), None, 8),
        ("LE07_L1TP_096070_20020721_20200906_02_T1", [1, 2, 3, 4, 5, "6_VCID_1", "6_VCID_2", 7, 8], None, 6),
        ("reef", range(1, 9), "landsat-8", 7),
    ],
)
def test_a_landsat_folder_without_its_mtl_keeps_the_grid_of_its_colours(tmp_path, start, bands, sensor, kept):
    for band in bands:
        fine = 2 if band == 8 else 1
        write_raster(
            tmp_path / f"{start}_B{band}.TIF",
            counts(1, 6 * fine, 12 * fine),
            transform=TRANSFORM @ Affine.scale(1 / fine),
        )
    write_raster(tmp_path / f"{start}_QA_PIXEL.TIF", counts(1))
    scene = open_scene(tmp_path, sensor=sensor)
    assert (scene.shape, scene.rio.transform()) == ((kept, 6, 12), TRANSFORM)
    np.testing.assert_array_equal(scene[0], counts(1)[0])
    np.testing.assert_array_equal(scene["supplier_mask"] & 1, counts(1)[0] >> 3 & 1)
    assert sensor or describe(tmp_path).details["rows"] == 6

import pickle

import h5py
import numpy as np
import pytest
import rioxarray  # noqa: F401
import xarray as xr

from shallowrs.errors import InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.truth.depths import read_truth
from tests.readers.deliveries import CRS, TRANSFORM, counts

VALUES = counts(dtype="f4") / 1000
PLACE = {"y": 8382275.0 - 10 * np.arange(6), "x": 329125.0 + 10 * np.arange(12)}
SAVERS = {
    "netcdf4": lambda dataset, path: dataset.to_netcdf(path, engine="h5netcdf"),
    "netcdf3": lambda dataset, path: dataset.to_netcdf(path, engine="scipy"),
    "zarr2": lambda dataset, path: dataset.to_zarr(path, zarr_format=2, consolidated=False),
    "zarr3": lambda dataset, path: dataset.to_zarr(path, zarr_format=3, consolidated=False),
}


def cube(**variables):
    wavelength = ("wavelength", [0.45, 0.55, 0.65], {"units": "um"})
    arrays = {name: (("wavelength", "y", "x"), values) for name, values in variables.items()}
    return xr.Dataset(arrays, PLACE | {"wavelength": wavelength}).rio.write_crs(CRS)


def saved(dataset, folder, saver="netcdf4"):
    SAVERS[saver](dataset, folder / "scene")
    return folder / "scene"


@pytest.mark.parametrize("saver", SAVERS)
def test_a_packed_cube(tmp_path, saver):
    dataset = cube(reflectance=np.where(counts() == 2, np.nan, VALUES))
    dataset["reflectance"].encoding |= {"dtype": "i2", "scale_factor": 0.001, "add_offset": 0.1, "_FillValue": -1000}
    path = saved(dataset.assign_attrs(time_coverage_start="2016-07-21T00:37:02Z", sza=40.0), tmp_path, saver)
    scene = pickle.loads(pickle.dumps(open_scene(path)))
    np.testing.assert_allclose(scene, dataset["reflectance"], atol=1e-6)
    assert scene["wavelength"].values.tolist() == [450, 550, 650]
    assert (scene.rio.crs, scene.rio.transform()) == (CRS, TRANSFORM)
    assert [scene.attrs[name] for name in ("units", "time", "sun_zenith")] == [
        "reflectance",
        "2016-07-21T00:37:02Z",
        40,
    ]
    assert files_of(path) == sorted(file for file in tmp_path.rglob("*") if file.is_file())


def test_any_order_of_dimensions_south_up_with_one_time(tmp_path):
    dataset = cube(data=VALUES).transpose("x", "wavelength", "y").isel(y=slice(None, None, -1))
    scene = open_scene(saved(dataset.expand_dims(time=[np.datetime64("2016-07-21T00:37", "ns")]), tmp_path))
    np.testing.assert_array_equal(scene, VALUES)
    np.testing.assert_array_equal(scene[1, 1:3, 2:5], VALUES[1, 1:3, 2:5])
    assert (scene.rio.transform(), scene.attrs["time"]) == (TRANSFORM, "2016-07-21T00:37:00Z")


def test_a_calibration_product_gives_reflectance_or_radiance_without_its_bad_bands(tmp_path):
    dataset = cube(reflectance=VALUES, radiance=VALUES * 2).assign_coords(bad_band=("wavelength", [0, 1, 0]))
    dataset["radiance"].attrs["units"] = "uW cm-2 sr-1 nm-1"
    dataset["reflectance_left_out"] = ("target", "wavelength"), np.ones((2, 3))
    path = saved(dataset, tmp_path, "zarr3")
    np.testing.assert_array_equal(open_scene(path), VALUES[[0, 2]])
    np.testing.assert_allclose(open_scene(path, units="radiance"), VALUES[[0, 2]] * 20, rtol=1e-6)


def test_a_variable_for_each_band(tmp_path):
    planes = {
        f"{kind}_{wavelength}": (("y", "x"), VALUES[band] * factor)
        for kind, factor in (("rhot", 2), ("rhos", 1))
        for band, wavelength in ((2, 1610), (0, 443), (1, 560))
    }
    path = saved(xr.Dataset(planes | {"l2_flags": (("y", "x"), VALUES[0])}, PLACE, {"proj4_string": CRS}), tmp_path)
    scene = open_scene(path)
    np.testing.assert_array_equal(scene, VALUES)
    assert (scene["wavelength"].values.tolist(), scene.rio.crs) == ([443, 560, 1610], CRS)
    np.testing.assert_array_equal(open_scene(path, variable="rhot"), VALUES * 2)


def test_variables_named_for_a_sensors_bands(tmp_path):
    planes = {name: (("y", "x"), plane) for name, plane in zip(["B02", "B8A", "B11"], VALUES, strict=True)}
    scene = open_scene(saved(xr.Dataset(planes, PLACE), tmp_path, "zarr3"), sensor="sentinel-2")
    assert scene["wavelength"].values.tolist() == [492.7, 864.7, 1613.7]
    np.testing.assert_array_equal(scene, VALUES)


def test_bands_last_with_wavelengths_in_a_group(tmp_path):
    path = saved(xr.Dataset({"radiance": (("downtrack", "crosstrack", "bands"), VALUES.transpose(1, 2, 0))}), tmp_path)
    bands = xr.Dataset({"wavelengths": ("bands", [450.0, 550, 650]), "fwhm": ("bands", [8.0, 8, 9])})
    bands.to_netcdf(path, mode="a", group="sensor_band_parameters", engine="h5netcdf")
    scene = open_scene(path)
    np.testing.assert_array_equal(scene, VALUES)
    assert (scene["fwhm"].values.tolist(), scene.rio.crs) == ([8, 8, 9], None)


def test_two_cubes_need_a_name(tmp_path):
    path = saved(cube(before=VALUES, after=VALUES * 2), tmp_path)
    with pytest.raises(InputError, match=r"Set `variable`.*'before', 'after'"):
        open_scene(path)
    assert "Set `variable`" in describe(path).questions[0]
    np.testing.assert_array_equal(open_scene(path, variable="after"), VALUES * 2)


def test_a_terrain_model_in_latitude_and_longitude(tmp_path):
    place = {"lat": [-14.75, -14.65], "lon": [145.45, 145.55]}
    path = saved(xr.Dataset({"elevation": (("lat", "lon"), [[-1, -2], [-3, -4]])}, place), tmp_path)
    depth = read_truth(path)
    assert (depth.values.tolist(), depth.rio.crs) == ([[3, 4], [1, 2]], "EPSG:4326")
    assert describe(path).bounds == pytest.approx((145.4, -14.8, 145.6, -14.6))


@pytest.mark.parametrize("saver", ["netcdf3", "netcdf4"])
def test_a_truncated_file(tmp_path, saver):
    path = saved(cube(reflectance=VALUES), tmp_path, saver)
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(InputError, match="scene: the NetCDF data is truncated"):
        open_scene(path)


def test_links_to_other_files_are_not_followed(tmp_path):
    with h5py.File(tmp_path / "linked.nc", "w") as file:
        file["reflectance"] = h5py.ExternalLink(str(saved(cube(reflectance=VALUES), tmp_path)), "reflectance")
    with pytest.raises(InputError, match="kept in another file"):
        open_scene(tmp_path / "linked.nc")


def test_pickled_arrays_are_not_decoded(tmp_path):
    path = saved(cube(reflectance=VALUES), tmp_path, "zarr2")
    metadata = path / "x" / ".zarray"
    metadata.write_text(metadata.read_text().replace('"filters": null', '"filters": [{"id": "pickle"}]'))
    with pytest.raises(InputError, match="Python pickles"):
        open_scene(path)


@pytest.mark.parametrize(
    ("name", "attrs", "factor"),
    [
        ("Rrs", {}, np.pi),
        ("water", {"units": "sr^-1"}, np.pi),
        ("reflectance", {"units": "%"}, 0.01),
        ("toa", {"standard_name": "toa_bidirectional_reflectance", "units": "1"}, 1),
    ],
)
def test_other_scales_of_reflectance(tmp_path, name, attrs, factor):
    dataset = cube(**{name: VALUES})
    dataset[name].attrs |= attrs
    path = saved(dataset, tmp_path)
    np.testing.assert_allclose(open_scene(path), VALUES * factor, rtol=1e-6)
    np.testing.assert_allclose(open_scene(path, scale=0.5), VALUES * 0.5, rtol=1e-6)
    with pytest.raises(InputError, match="holds reflectance, but `units` says radiance"):
        open_scene(path, units="radiance")


def test_groups_that_share_names_are_not_mixed(tmp_path):
    path = tmp_path / "scene.nc"
    for group, values, step in (("mask/r10m", VALUES * 0, 1), ("reflectance/r10m", VALUES, 1), ("r20m", VALUES, 2)):
        planes = {f"b0{n + 2}": (("y", "x"), plane, {"proj:epsg": 32755}) for n, plane in enumerate(values)}
        dataset = xr.Dataset(planes, PLACE).thin(step)
        dataset.to_netcdf(path, mode="a" if path.exists() else "w", group=group, engine="h5netcdf")
    with pytest.raises(InputError, match=r"3 grids.*'reflectance/r10m/bands'"):
        open_scene(path, sensor="s2a")
    scene = open_scene(path, sensor="s2a", variable="reflectance/r10m/bands")
    np.testing.assert_array_equal(scene, VALUES)
    assert (scene.attrs["units"], scene.rio.crs, scene.rio.transform()) == ("reflectance", CRS, TRANSFORM)
    assert open_scene(path, sensor="s2a", variable="r20m/bands").rio.resolution() == (20, -20)


def test_coordinates_in_kilometres(tmp_path):
    place = {name: (name, metres / 1000, {"units": "km"}) for name, metres in PLACE.items()}
    scene = open_scene(saved(cube(reflectance=VALUES).assign_coords(place), tmp_path))
    assert scene.rio.transform().almost_equals(TRANSFORM)


def test_a_terrain_model_with_longitudes_to_360_that_says_which_way_is_up(tmp_path):
    place = {"y": [18.15, 18.05], "x": ("x", [293.05, 293.15], {"units": "degrees_east"})}
    dataset = xr.Dataset({"depth": (("y", "x"), [[-1, -2], [-3, -4]])}, place)
    with pytest.raises(InputError, match="'depth', which is mostly negative, could be depth or elevation"):
        read_truth(saved(dataset, tmp_path, "netcdf3"))
    dataset["depth"].attrs["positive"] = "up"
    dataset.to_netcdf(tmp_path / "up.nc", engine="scipy")
    depth = read_truth(tmp_path / "up.nc")
    assert (depth.values.tolist(), depth.rio.crs) == ([[1, 2], [3, 4]], "EPSG:4326")
    assert depth.rio.bounds() == pytest.approx((-67, 18, -66.8, 18.2))

"""GeoTIFF, and what a spec can add to a scene of any format."""

import subprocess
import sys

import numpy as np
import pytest
import shapely
from affine import Affine
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.scenes import lazy
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.scenes.sensors import find_sensor, sensors
from shallowrs.readers.vectors.polygons import Polygons
from tests.readers.deliveries import CRS, TRANSFORM, counts, write_envi, write_raster

RGB = {"wavelengths_nm": [665, 560, 490]}


@pytest.fixture
def tif(tmp_path):
    return write_raster(tmp_path / "récif {1} [a] #2?.tif", counts())


def test_scale_offset_nodata_and_saturation(tif):
    scene = open_scene(tif, **RGB, units="reflectance", scale=[1e-3, 1e-3, 2e-3], offset=-0.01, nodata=2, saturation=3)
    expected = counts() * np.reshape([1e-3, 1e-3, 2e-3], (3, 1, 1)) - 0.01
    expected[0, 0, 1] = np.nan
    np.testing.assert_allclose(scene, expected, atol=1e-7)
    assert (scene.dtype, scene.dims, scene.rio.crs, scene.rio.transform()) == ("f4", ("band", "y", "x"), CRS, TRANSFORM)
    assert scene[0, 0, 2] == scene["saturation"][0]


def test_a_cog_that_describes_itself(tmp_path):
    def describe(file):
        file.scales, file.offsets, file.units = [0.5] * 3, [1] * 3, ["W/m2/sr/nm"] * 3
        for band, centre in enumerate((0.49, 0.56, 0.665), start=1):
            file.update_tags(band, wavelength=centre, wavelength_units="Micrometers")

    scene = open_scene(write_raster(tmp_path / "cog.tif", counts(), driver="COG", nodata=1, edit=describe))
    np.testing.assert_allclose(scene, np.where(counts() == 1, np.nan, (counts() * 0.5 + 1) * 1000))
    assert (scene["wavelength"].values.tolist(), scene.attrs["units"]) == ([490, 560, 665], "radiance")


def test_masks_alpha_and_huge_fills(tmp_path):
    seen = counts(1)[0] % 2 == 0
    expected = np.where(seen, counts(), np.nan)
    files = [
        write_raster(tmp_path / "mask.tif", counts(), edit=lambda file: file.write_mask(seen)),
        write_raster(tmp_path / "alpha.tif", np.concatenate([counts(), [seen * 255]]).astype("u1")),
        write_raster(tmp_path / "fill.tif", np.where(seen, counts(), -3.4e38).astype("f4")),
    ]
    for file in files:
        np.testing.assert_array_equal(open_scene(file, **RGB), expected)


def test_a_fourth_band_of_bytes_is_not_taken_for_alpha(tmp_path):
    values = counts(4, 4, 8, "u1")
    np.testing.assert_array_equal(open_scene(write_raster(tmp_path / "a.tif", values), sensor="WV2"), values)


@pytest.mark.parametrize(
    ("count", "names", "options", "wavelengths"),
    [
        (4, None, {}, [492.7, 559.8, 664.6, 832.8]),
        (3, ["B04", "B03", "B8A"], {}, [664.6, 559.8, 864.7]),
        (3, ["red", "green", "SCL"], {}, [664.6, 559.8]),
        (3, None, {"band_names": ["B4", "B3", "B2"]}, [664.6, 559.8, 492.7]),
        (13, [f"B{n + 1}" for n in range(13)], {"use_bands": ["B8A", 2]}, [864.7, 492.7]),
        (12, [f"b{n + 1}" for n in range(12)], {"use_bands": [9, 10]}, [864.7, 945.1]),
    ],
)
def test_a_sensor_stands_in_for_wavelengths(tmp_path, count, names, options, wavelengths):
    def name_bands(file):
        file.descriptions = names or [None] * count

    scene = open_scene(
        write_raster(tmp_path / "a.tif", counts(count), edit=name_bands), sensor="Sentinel 2A", **options
    )
    assert (scene["wavelength"].values.tolist(), scene.attrs["sensor"]) == (wavelengths, "sentinel-2a")


def test_the_table_of_sensors_is_consistent():
    for sensor in sensors():
        assert all(find_sensor(alias) is sensor for alias in (sensor.name, *sensor.aliases))
        assert all(sensor.band(name) is band for band in sensor.bands for name in (band.name, *band.aliases))
        assert all([band.name for band in sensor.stack(len(stack))] == list(stack) for stack in sensor.stacks)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "does not give its wavelengths. Set `sensor` or `wavelengths_nm`"),
        ({"wavelengths_nm": [490, 560]}, "3 bands, but `wavelengths_nm` has 2"),
        ({"sensor": "sentinal-2a"}, "Did you mean 'sentinel-2a'"),
        ({"sensor": "sentinel-2a"}, "band_names"),
        ({"sensor": "sentinel-2a", "band_names": ["B2", "B3", "B14"]}, "no band 'B14'"),
        (RGB | {"use_bands": [4]}, "numbered 1 to 3"),
        (RGB | {"units": "reflectance"}, "not a reflectance of 0 to 1. Set `scale`"),
        (RGB | {"units": "radiance", "radiance_units": "W/m2"}, "not units of spectral radiance"),
        (RGB | {"crop": [1e5, 1e5, 2e5, 2e5]}, "does not overlap"),
        (RGB | {"crop": [-14.7, 145.4, -14.6, 145.5]}, "longitude before latitude"),
    ],
)
def test_what_is_wrong_or_open_is_named(tif, options, message):
    with pytest.raises(InputError, match=message):
        open_scene(tif, **options)


def test_a_path_that_leads_nowhere(tmp_path):
    with pytest.raises(InputError, match=r"line\.img: there is no such file"):
        open_scene(tmp_path / "line.img")


def test_crop_to_bounds_in_metres_or_degrees(tif):
    part = open_scene(tif, **RGB, crop=[329141, 8382241, 329169, 8382269])
    np.testing.assert_array_equal(part, counts()[:, 1:4, 2:5])
    assert part.rio.transform() == TRANSFORM @ Affine.translation(2, 1)
    degrees = Transformer.from_crs(CRS, 4326, always_xy=True).transform_bounds(329145, 8382245, 329165, 8382265)
    assert open_scene(tif, **RGB, crop=degrees).equals(part)


def test_crop_to_a_polygon_whatever_the_chunks(tif, monkeypatch):
    corner = Polygons(shapely.Polygon([TRANSFORM @ point for point in [(2, 1), (5.2, 1), (2, 4.2)]]), CRS)
    inside = np.add.outer(np.arange(4), np.arange(4)) < 3
    for pixels in (1, 1000):
        monkeypatch.setattr(lazy, "CHUNK_PIXELS", pixels)
        scene = open_scene(tif, **RGB, crop=corner)
        np.testing.assert_array_equal(scene, np.where(inside, counts()[:, 1:5, 2:6], np.nan))


def test_a_file_for_each_band(tmp_path):
    coarse = counts(1, 3, 6)
    write_raster(tmp_path / "x_B11.tif", coarse, transform=TRANSFORM @ Affine.scale(2))
    for name, plane in zip(["x_B02.TIF", "x_B8A.tif", "x_SCL.tif"], counts(), strict=True):
        write_raster(tmp_path / name, plane)
    scene = open_scene(tmp_path, sensor="s2a")
    assert scene["wavelength"].values.tolist() == [492.7, 864.7, 1613.7]
    np.testing.assert_array_equal(scene, [*counts()[:2], np.kron(coarse[0], np.ones((2, 2)))])
    write_raster(tmp_path / "x_B03.tif", counts(1), transform=TRANSFORM @ Affine.translation(5, 0))
    with pytest.raises(InputError, match=r"x_B03\.tif: the band does not cover the same ground"):
        open_scene(tmp_path, sensor="s2a")


def test_a_world_file_places_a_scene_and_counts_as_part_of_it(tmp_path):
    image = write_raster(tmp_path / "a.tif", counts(), transform=None, crs=None)
    image.with_suffix(".tfw").write_text("10\n0\n0\n-10\n329125\n8382275\n")
    assert open_scene(image, **RGB).rio.transform() == TRANSFORM
    assert files_of(image) == [image.with_suffix(".tfw"), image]


@pytest.mark.parametrize(
    "options", [{}, {"driver": "COG"}, {"tiled": True, "compress": "deflate", "interleave": "band"}]
)
@pytest.mark.parametrize("kept", [0, 0.001, 0.5, 0.99])
def test_a_truncated_tiff_is_refused_when_it_is_opened(tmp_path, options, kept):
    image = write_raster(tmp_path / "cut.tif", counts(3, 300, 300), **options)
    image.write_bytes(image.read_bytes()[: int(image.stat().st_size * kept)])
    with pytest.raises(IncompleteError, match=r"^[^\n]*cut\.tif: [^\n]*truncated[^\n]*$"):
        open_scene(image, **RGB)


@pytest.mark.parametrize("name", ["mosaic.vrt", "mosaic.tif"])
def test_a_raster_that_points_at_another_is_not_read(tmp_path, name):
    source = write_raster(tmp_path / "a.tif", counts())
    (tmp_path / name).write_text(
        f'<VRTDataset rasterXSize="12" rasterYSize="6"><VRTRasterBand dataType="UInt16" band="1"><SimpleSource>'
        f"<SourceFilename>{source}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"
    )
    with pytest.raises(InputError, match=r"is not a (scene|GeoTIFF)"):
        open_scene(tmp_path / name, wavelengths_nm=[490])


@given(
    st.tuples(st.integers(1, 10_000), st.integers(1, 200_000), st.integers(1, 200_000)),
    st.tuples(st.integers(1, 20_000), st.integers(1, 200_000)),
)
def test_chunks_are_bounded_for_any_scene(shape, block):
    rows, columns = lazy.chunk_shape(shape, block)
    assert 0 < rows * columns * shape[0] * 4 <= lazy.CHUNK_BYTES


@pytest.fixture(scope="module")
def small_scene(tmp_path_factory):
    return open_scene(write_envi(tmp_path_factory.mktemp("cube") / "a.img", counts()))


@given(st.tuples(*(st.slices(size) | st.integers(-size, size - 1) for size in (3, 6, 12))))
def test_any_window_is_that_of_the_whole(small_scene, window):
    np.testing.assert_array_equal(small_scene.data[window], counts()[window])


def test_bands_that_are_not_taken_are_not_read(tmp_path):
    for band, plane in enumerate(counts()):
        write_raster(tmp_path / f"B{band}.tif", plane)
    scene = open_scene(tmp_path, **RGB)
    np.testing.assert_array_equal(lazy.take_bands(scene * 2, [2, 0]), counts()[[2, 0]] * 2)
    (tmp_path / "B1.tif").unlink()
    taken = lazy.take_bands(scene, [2, 0])
    np.testing.assert_array_equal(taken, counts()[[2, 0]])
    assert taken["wavelength"].values.tolist() == [490, 665]


def test_coarse_jpeg_2000_tiles_are_put_together(tmp_path, monkeypatch):
    coarse = counts(1, 80, 70)
    tiled = {"driver": "JP2OpenJPEG", "blockxsize": 32, "blockysize": 32}
    write_raster(tmp_path / "B02.jp2", counts(1, 160, 140), **tiled)
    write_raster(tmp_path / "B11.jp2", coarse, transform=TRANSFORM @ Affine.scale(2), **tiled)
    monkeypatch.setattr(lazy, "CHUNK_PIXELS", 128 * 128)
    scene, expected = open_scene(tmp_path, sensor="s2a"), np.kron(coarse[0], np.ones((2, 2)))
    np.testing.assert_array_equal(scene[1], expected)
    np.testing.assert_array_equal(scene[1, 71:133, 63:131], expected[71:133, 63:131])


def test_listing_a_scenes_files_imports_no_decoder(tif):
    code = "import sys; from shallowrs.readers.delivery import files_of; files_of(sys.argv[1]); print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-c", code, tif], capture_output=True, text=True, check=True).stdout
    assert not {"rasterio", "xarray", "pandas", "dask", "pyproj", "shapely"} & set(imported.split())


@pytest.mark.parametrize(("quantity", "factor"), [("rhos", 1), ("Rrs", np.pi)])
def test_files_named_for_a_quantity_and_a_wavelength(tmp_path, quantity, factor):
    values = counts(dtype="f4") / 1000
    for name, plane in zip((f"{quantity}_443", f"{quantity}_1614", "l2_flags"), values, strict=True):
        write_raster(tmp_path / f"S2A_MSI_2016_07_21_L2W_{name}.tif", plane)
    scene = open_scene(tmp_path)
    np.testing.assert_allclose(scene, values[:2] * factor, rtol=1e-6)
    assert (scene["wavelength"].values.tolist(), scene.attrs["units"]) == ([443, 1614], "reflectance")
    write_raster(tmp_path / "S2A_MSI_2016_07_21_L2W_rhot_443.tif", values[0])
    assert open_scene(tmp_path, variable=quantity).equals(scene)

import pickle

import numpy as np
import pytest
import rasterio
from affine import Affine

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.delivery import files_of
from shallowrs.readers.scenes.formats import raw
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import ENVI_TYPES, MAP_INFO, TRANSFORM, counts, envi_header, write_envi, write_raster


@pytest.fixture
def cube(tmp_path):
    return tmp_path / "line.img"


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", "<>")
def test_every_interleave_type_and_byte_order(cube, interleave, order, monkeypatch):
    monkeypatch.setattr(raw, "_READ_BYTES", 100)  # so that a window takes several reads
    for dtype in ENVI_TYPES:
        values = counts(dtype=order + dtype)
        scene = open_scene(write_envi(cube, values, interleave, header_offset=7))
        np.testing.assert_array_equal(scene, values)
    np.testing.assert_array_equal(scene[[2, 0], 1:6, 3:9], values[[2, 0], 1:6, 3:9])


@pytest.mark.parametrize(
    ("data_name", "header_name"),
    [("x.img", "x.hdr"), ("x.img", "x.img.hdr"), ("x", "x.hdr"), ("x.BIL", "x.HDR"), ("x.rfl", "x.hdr")],
)
def test_header_and_data_find_each_other(cube, data_name, header_name):
    write_envi(cube, counts())
    data, header = cube.rename(cube.with_name(data_name)), cube.with_suffix(".hdr").rename(cube.with_name(header_name))
    for path in (data, header, cube.parent):
        np.testing.assert_array_equal(open_scene(path), counts())
        assert files_of(path) == sorted([data, header])


def test_a_table_or_an_export_beside_a_cube_is_not_the_cube(cube):
    write_envi(cube, counts())
    cube.with_suffix(".csv").write_text("1,2\n")
    export = write_raster(cube.with_suffix(".tif"), counts(1))
    assert files_of(cube.with_suffix(".csv")) == [cube.with_suffix(".csv")]
    assert files_of(export) == [export]


def test_a_cube_may_begin_with_the_bytes_of_an_archive(cube):
    values = counts()
    values[0, 0, 0] = 0x8B1F
    np.testing.assert_array_equal(open_scene(write_envi(cube, values)), values)


@pytest.mark.parametrize("encoding", ["latin-1", "utf-8-sig", "utf-16"])
def test_an_untidy_header(cube, encoding):
    write_envi(cube, counts())
    header = (
        "ENVI\ndescription = {Baie-Comeau, \xe9t\xe9; x = 5 {\xb5m}}\n; lines = 99\n"
        "Samples  = 12\nLINES=6\nbands = 3 ; three\n"
        "data ignore value =\ndefault bands = { }\ndata type = 12\ninterleave = BIL\nbyte order = 0\n"
        "wavelength units = \xb5m\nwavelength =\n{ 0.45,\n; a remark\n 0.55 ,\n0.65, }\nfwhm = {0.01, 0.01, 0.02}\n"
    )
    cube.with_suffix(".hdr").write_text(header, encoding=encoding, newline="\r\n")
    scene = open_scene(cube)
    np.testing.assert_array_equal(scene, counts())
    assert scene["wavelength"].values.tolist() == [450, 550, 650]
    assert scene["fwhm"].values.tolist() == [10, 10, 20]


@pytest.mark.parametrize(
    ("units", "values", "assumed"),
    [
        ("Micrometers", [0.4, 0.5, 1], None),
        (None, [0.4, 0.5, 1], "micrometres"),
        ("Unknown", [400, 500, 1000], "nanometres"),
        ("Nanometers", [0.4, 0.5, 1], "can only be um"),
        ("Micrometers", [400, 500, 1000], "can only be nm"),
        ("Wavenumber", [25000, 20000, 10000], None),
    ],
)
def test_wavelength_units(cube, units, values, assumed):
    scene = open_scene(write_envi(cube, counts(), wavelength=values, wavelength_units=units))
    assert scene["wavelength"].values.tolist() == [400, 500, 1000]
    about = [sentence for sentence in scene.attrs["assumptions"] if "Wavelengths" in sentence]
    assert assumed in about[0] if assumed else not about


@pytest.mark.parametrize(("listed", "cause"), [([1, 2, 3], "does not give"), ([450, 550], "2 wavelengths for 3 bands")])
def test_wavelengths_that_cannot_be_used_are_asked_for(cube, listed, cause):
    write_envi(cube, counts(), wavelength=listed)
    with pytest.raises(InputError, match=f"{cause}.*wavelengths_nm"):
        open_scene(cube)
    assert open_scene(cube, wavelengths_nm=[400, 500, 600]).sizes["band"] == 3


def test_bad_bands_are_left_out_unless_asked_for(cube):
    write_envi(cube, counts(), bbl=[1, 0, 1.0])
    np.testing.assert_array_equal(open_scene(cube), counts()[[0, 2]])
    assert open_scene(cube, use_bands=[2])["wavelength"].values.tolist() == [550]


def test_gains_offsets_and_the_ignore_value(cube):
    fields = {"data_gain_values": [2, 0.5, 1], "data_offset_values": [1, -3, 0], "data_ignore_value": "5.0"}
    scene = open_scene(write_envi(cube, counts(), data_units="uW/cm2/sr/nm", **fields))
    expected = 10 * (counts() * np.reshape([2, 0.5, 1], (3, 1, 1)) + np.reshape([1, -3, 0], (3, 1, 1)))
    expected[0, 0, 4] = np.nan
    np.testing.assert_allclose(scene, expected, rtol=1e-6)
    assert scene.attrs["units"] == "radiance"


@pytest.mark.parametrize(
    "fields",
    [
        {"reflectance_scale_factor": 10000},
        {"data_units": "Reflectance x 10000"},
        {"reflectance_scale_factor": 10000, "data_gain_values": [1e-4] * 3},
        {"data_reflectance_gain_values": [1e-4] * 3, "data_gain_values": [7] * 3},
    ],
)
def test_ways_to_say_reflectance(cube, fields):
    scene = open_scene(write_envi(cube, counts(), **fields))
    np.testing.assert_allclose(scene, counts() / 1e4, rtol=1e-6)
    assert scene.attrs["units"] == "reflectance"


def test_time_and_sun(cube):
    scene = open_scene(write_envi(cube, counts(), acquisition_time="2019-08-18T12:30:00.5-04:00", sun_elevation=50))
    assert (scene.attrs["time"], scene.attrs["sun_zenith"]) == ("2019-08-18T16:30:00Z", 40)


@pytest.mark.parametrize(
    "map_info",
    [
        MAP_INFO,
        "{UTM, 1.5, 2.5, 329120, 8382280, 10, 20, 19, North, North America 1983}",
        "{UTM, 1, 1, 329120, 8382280, 2.7, 2.7, 11, North, WGS-84, units=Meters, rotation=-66.0}",
        "{Geographic Lat/Lon, 1, 1, 145.4, -14.6, 1e-4, 1e-4, WGS-84, units=Degrees}",
    ],
)
def test_map_info_agrees_with_gdal(cube, map_info):
    scene = open_scene(write_envi(cube, counts(), map_info=map_info))
    with rasterio.open(cube) as file:
        assert scene.rio.transform().almost_equals(file.transform, 1e-7)
        assert scene.rio.crs.to_epsg() == (file.crs.to_epsg() or 4326)


def test_a_rotated_grid_turns_about_its_reference_pixel_and_can_be_cropped(cube):
    write_envi(cube, counts(), map_info="{UTM, 3, 2, 500000, 8000000, 10, 10, 55, South, WGS-84, rotation=90}")
    transform = open_scene(cube).rio.transform()
    assert transform @ (2, 1) == pytest.approx((500000, 8000000))
    assert transform @ (3, 1) == pytest.approx((500000, 8000010))
    part = open_scene(cube, crop=[500000, 8000000, 500020, 8000030])
    np.testing.assert_array_equal(part, counts()[:, 1:3, 2:5])
    assert part.rio.transform().almost_equals(transform @ Affine.translation(2, 1))


def test_no_map_info(cube):
    scene = open_scene(write_envi(cube, counts()), crop=[2, 1, 5, 3])
    assert scene.rio.crs is None
    np.testing.assert_array_equal(scene, counts()[:, 1:3, 2:5])


def test_a_cube_of_the_wrong_size_is_named(cube):
    write_envi(cube, counts())
    whole = cube.read_bytes()
    cube.write_bytes(whole[:-1])
    for read in (open_scene, files_of):
        with pytest.raises(IncompleteError, match=r"line\.img: the file is truncated: it has 431 bytes.* need 432"):
            read(cube.with_suffix(".hdr"))
    cube.write_bytes(whole * 2)
    with pytest.raises(InputError, match=r"line\.img: the file disagrees with its header"):
        open_scene(cube)


def test_a_cube_cut_short_after_it_was_opened(cube):
    scene = open_scene(write_envi(cube, counts()))
    cube.write_bytes(b"")
    with pytest.raises(IncompleteError, match="truncated"):
        scene.compute()


@pytest.mark.parametrize(("lost", "named"), [(".hdr", "line.img"), (".img", "line.hdr")])
def test_a_missing_half(cube, lost, named):
    write_envi(cube, counts()).with_suffix(lost).unlink()
    with pytest.raises(IncompleteError, match=f"line{lost}.* missing"):
        open_scene(cube.with_name(named))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"bands": 10**9}, "over the limit of 10,000"),
        ({"lines": 10**9}, "over the limit"),
        ({"samples": 0}, "empty"),
        ({"samples": "many"}, "not a number"),
        ({"data_type": 6}, "not a type of real numbers"),
        ({"data_gain_values": [1, 2]}, "for each of the 3 bands"),
        ({"map_info": "{UTM, 1, 1}"}, "map info"),
        ({"description": "{never closed", "wavelength": None}, "never closed"),
        ({"description": "x" * 2**24}, "over the limit of 16 MiB"),
    ],
)
def test_a_faulty_header_is_named(cube, fields, cause):
    with pytest.raises(InputError, match=rf"line\.hdr.*{cause}"):
        open_scene(write_envi(cube, counts(), **fields))


def test_a_flight_line_of_many_gigabytes_opens_without_being_read(cube):
    write_envi(cube, counts(300, 1, 1500, "f4"), lines=20_000)
    with cube.open("r+b") as sparse:
        sparse.truncate(300 * 20_000 * 1500 * 4)
    scene = pickle.loads(pickle.dumps(open_scene(cube)))
    assert scene.data.chunksize == (300, 32, 1500)
    assert scene[1, 0, 0] == 1501


@pytest.fixture
def wise(tmp_path):
    values = counts()
    values[:, 0, 0] = 0
    header = envi_header(
        values,
        "bsq",
        description="{instrument: WISE,\n units: \xb5W/cm2/nm/sr * 1000;}",
        file_type="PCI",
        data_ignore_value="",
        radiance_scale_factor=1000,
        map_info=MAP_INFO,
    )
    (tmp_path / "line-L1G.pix.hdr").write_text(header, encoding="latin-1")
    return tmp_path / "line-L1G.pix", values


@pytest.mark.parametrize("interleaving", ["BAND", "PIXEL", "TILED"])
def test_pcidsk_as_wise_is_delivered(wise, interleaving):
    path, values = wise
    write_raster(path, values, driver="PCIDSK", transform=None, crs=None, interleaving=interleaving)
    write_envi(path.with_name("line-L1A.glu.img"), counts(), wavelength=None)
    for named in (path, path.with_name(f"{path.name}.hdr"), path.parent):
        scene = open_scene(named)
        np.testing.assert_allclose(scene, np.where(values, values / 100, np.nan), rtol=1e-6)
        assert (scene.attrs["units"], scene.attrs["sensor"], scene.rio.transform()) == ("radiance", "WISE", TRANSFORM)


def test_faulty_pcidsk(wise):
    path, values = wise
    write_raster(path, counts(4), driver="PCIDSK")
    with pytest.raises(InputError, match="disagrees with its header"):
        open_scene(path)
    write_raster(path, values, driver="PCIDSK", interleaving="FILE")
    with pytest.raises(InputError, match="pixels in other files"):
        open_scene(path)
    write_raster(path, counts(3, 600, 600), driver="PCIDSK")
    path.write_bytes(path.read_bytes()[:1_000_000])
    with pytest.raises(IncompleteError, match="truncated"):
        open_scene(path)


@pytest.mark.parametrize(
    "name", ["AV320250308t200738_rdn.img", "ang20170323t202244_rdn_7000-7010", "envi", "prm20231110t071521_rdn_two_px"]
)
@pytest.mark.filterwarnings("ignore:Dataset has no geotransform")
def test_real_cubes_have_the_pixels_that_gdal_reads(data, name):
    path = data / "formats" / "envi" / name
    with rasterio.open(path) as file:
        np.testing.assert_array_equal(open_scene(path), file.read())


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_the_other_name_of_wises_scale_factor(wise, factor):
    path, values = wise
    write_raster(path, values, driver="PCIDSK")
    fields = {"description": "{units: uW/cm2/nm/sr}", "data_scale_factor": factor, "data_ignore_value": 2}
    path.with_name(f"{path.name}.hdr").write_text(envi_header(values, "bsq", **fields))
    np.testing.assert_allclose(open_scene(path), np.where(values > 2, values / 100, np.nan), rtol=1e-6)


def test_units_of_radiance_in_the_description(cube):
    values = counts(dtype="f4") / 1000
    write_envi(cube, values, description="{Measured radiances in uW nm-1 cm-2 sr-1}")
    np.testing.assert_allclose(open_scene(cube), values * 10, rtol=1e-6)
    np.testing.assert_allclose(open_scene(cube, units="radiance", radiance_units="W/m2/sr/um"), values)
    np.testing.assert_allclose(open_scene(cube, units="reflectance"), values)

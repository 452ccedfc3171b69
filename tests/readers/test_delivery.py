import shutil

import pytest
import xarray as xr

from shallowrs.errors import IncompleteError, InstallationError, PanchromaticError
from shallowrs.readers.delivery import check_whole, files_of, folders_to_list, names_of
from shallowrs.readers.scenes.opening import open_scene
from tests.readers import deliveries
from tests.readers.deliveries import counts


def safe(folder):
    planes = {("B02", 10): counts(1), ("B02", 20): counts(1, 3, 6)}
    return deliveries.write_safe(folder / "a.SAFE", planes, level="L2A")


def envi(folder):
    folder.mkdir()
    return deliveries.write_envi(folder / "line.img", counts())


NAMED = {
    "tiled IMD": lambda folder: deliveries.write_worldview(folder, counts(4), tiles=2),
    "one tile": lambda folder: next(deliveries.write_worldview(folder, counts(4), tiles=2).parent.glob("*R1C2*")),
    "SAFE": safe,
    "SAFE metadata": lambda folder: safe(folder) / "MTD_MSIL2A.xml",
    "one resolution": lambda folder: next(safe(folder).rglob("R20m")),
    "MTL": deliveries.write_landsat,
    "repackaged MTL": lambda folder: deliveries.write_landsat(folder, images="event_{}.tif"),
    "DIM": lambda folder: deliveries.write_dimap(folder, counts(4), tiles=2),
    "PlanetScope": lambda folder: deliveries.write_planet(folder, counts(8)),
    "ENVI": envi,
}


@pytest.mark.parametrize("make", NAMED.values(), ids=NAMED)
def test_names_alone_find_every_file_and_no_neighbours(tmp_path, make):
    source, copy = tmp_path / "source", tmp_path / "copy"
    deliveries.write_worldview(source / "in2", counts(4), tiles=2)
    path = make(source / "in")
    (source / "in" / "vendor_notes").mkdir()
    (source / "in" / "vendor_notes" / "other.txt").touch()
    name = path.relative_to(source).as_posix()
    listing = sorted(file.relative_to(source).as_posix() for file in source.rglob("*") if file.is_file())
    names = names_of(name, listing)
    assert {source / file for file in names} >= set(files_of(path))
    assert not [file for file in names if file.startswith("in2") or "notes" in file]
    folders = folders_to_list(name) | {name: True}
    for file in names:
        assert file.rpartition("/")[0] in folders or any(file.startswith(f"{f}/") for f in folders if folders[f])
        (copy / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source / file, copy / file)
    xr.testing.assert_equal(open_scene(copy / name), open_scene(path))


def test_a_panchromatic_companion_has_an_error_of_its_own(tmp_path):
    with pytest.raises(PanchromaticError):
        open_scene(deliveries.write_worldview(tmp_path, counts(1)), sensor="worldview-2")


def test_a_truncated_file_is_found_without_a_spec(tmp_path):
    path = deliveries.write_raster(tmp_path / "a.tif", counts(3, 60, 60))
    check_whole(path)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(IncompleteError):
        check_whole(path)


def test_a_text_grid_too_short_for_its_cells_is_truncated(tmp_path):
    (tmp_path / "huge.asc").write_text("ncols 900000\nnrows 500000\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2 3\n")
    with pytest.raises(IncompleteError, match="truncated"):
        check_whole(tmp_path / "huge.asc")


def test_a_library_that_reads_nothing_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    xr.Dataset({"rhos_490": (("y", "x"), counts()[0])}).to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    monkeypatch.setattr(xr, "open_groups", lambda path, engine: None)  # as one that lacks our options
    with pytest.raises(InstallationError, match="may be sound"):
        open_scene(tmp_path / "a.nc")

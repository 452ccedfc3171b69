import gzip
import io
import tarfile
import zipfile

import numpy as np
import pytest

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import members_of
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.truth.depths import read_truth
from tests.readers.deliveries import counts, write_envi, write_raster


def zipped(path, members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def tarred(path, members):
    with tarfile.open(path, "w:gz") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content))
    return path


@pytest.mark.parametrize("method", [zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED])
def test_cubes_and_rasters_are_read_from_a_zip_without_a_file_beside_it(tmp_path, method):
    cube, image = write_envi(tmp_path / "a.img", counts()), write_raster(tmp_path / "b.tif", counts())
    (inbox := tmp_path / "inbox").mkdir()
    for name, files in (("a.zip", [cube, cube.with_suffix(".hdr")]), ("{b.zip", [image])):
        members = {f"line\\{file.name}": file.read_bytes() for file in files} | {"__MACOSX/._b.tif": b"fork"}
        archive = zipped(inbox / name, members, method)
        np.testing.assert_array_equal(open_scene(archive, wavelengths_nm=[450, 550, 650]), counts())
    assert sorted(file.name for file in inbox.iterdir()) == ["a.zip", "{b.zip"]


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["../out.tif", "a/../../out.tif", "..\\out.tif", "{folder}/out.tif"])
def test_a_member_outside_the_archive_is_refused(tmp_path, pack, name):
    (inbox := tmp_path / "inbox").mkdir()
    with pytest.raises(InputError, match="points outside the archive"):
        open_scene(pack(inbox / "a", {name.format(folder=tmp_path): b"II*\x00"}))
    assert not list(tmp_path.rglob("out.tif"))


def test_links_are_not_members(tmp_path):
    with tarfile.open(tmp_path / "a.tar", "w") as archive:
        link = tarfile.TarInfo("B1.TIF")
        link.type, link.linkname = tarfile.SYMTYPE, str(write_raster(tmp_path / "private.tif", counts()))
        archive.addfile(link)
    assert members_of(tmp_path / "a.tar") == []


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_limits_on_expansion_and_members(tmp_path, pack, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_FREE_BYTES", limits.MIB)
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 5)
    with pytest.raises(InputError, match="would expand to over"):
        members_of(pack(tmp_path / "a", {"a.tif": bytes(4 * limits.MIB)}))
    with pytest.raises(InputError, match="more than the limit of 5 files"):
        members_of(pack(tmp_path / "b", {f"{n}.tif": b"" for n in range(6)}))


def test_a_tar_header_cannot_claim_any_size(tmp_path):
    entry = tarfile.TarInfo("long")
    entry.type, entry.size = tarfile.XHDTYPE, 4 * limits.GIB
    (tmp_path / "a.tar").write_bytes(entry.tobuf(tarfile.USTAR_FORMAT))
    with pytest.raises(InputError, match="header is too long"):
        members_of(tmp_path / "a.tar")


@pytest.mark.parametrize("mode", ["zip", "w", "w:gz"])
def test_a_truncated_archive(tmp_path, mode):
    image = write_raster(tmp_path / "b.tif", counts(3, 100, 100))
    archive = zipped(tmp_path / "cut", {"b.tif": image.read_bytes()})
    if mode != "zip":
        with tarfile.open(archive, mode) as tar:
            tar.add(image, "b.tif")
    archive.write_bytes(archive.read_bytes()[: archive.stat().st_size // 2])
    with pytest.raises(IncompleteError, match="cut: the archive is cut short"):
        members_of(archive)


def test_a_sound_file_of_another_kind_is_not_called_damaged(tmp_path):
    table = "lat,lon,depth\n-14.5,145.5,3\n"
    (tmp_path / "a.csv.gz").write_bytes(gzip.compress(table.encode()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("a.csv", table)
    (tmp_path / "a.kml").write_text("<kml><coordinates>\n145.1,-14.1,0\n145.2,-14.1,0\n</coordinates></kml>")
    for name, message in (("a.csv.gz", "not a tar archive"), ("a.zip", "not an xlsx workbook"), ("a.kml", "KML")):
        with pytest.raises(InputError, match=message):
            read_truth(tmp_path / name)

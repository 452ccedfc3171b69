import logging
import struct

import numpy as np
import pytest
import rasterio

from shallowrs.errors import IncompleteError
from shallowrs.readers.scenes import rasters
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import counts, write_raster


def test_an_odd_tag_is_read_without_remarks(tmp_path, caplog):
    path = write_raster(tmp_path / "a.tif", counts(4), photometric="RGB")
    extra_samples = struct.pack("<HHI", 338, 3, 1)
    path.write_bytes(path.read_bytes().replace(extra_samples, struct.pack("<HHI", 65000, 3, 1)))
    with caplog.at_level(logging.WARNING):
        np.testing.assert_array_equal(open_scene(path, sensor="sentinel-2a"), counts(4))
        assert not caplog.records
        rasterio.open(path).close()
        assert "ExtraSamples" in caplog.text  # others' use of GDAL is left alone


def test_a_damaged_tile_is_one_error_and_nothing_on_standard_error(tmp_path, capfd, monkeypatch):
    monkeypatch.setattr(rasters, "_LARGEST_KEPT_TILE", 0)
    noise = np.random.default_rng(0).integers(0, 40, (1, 256, 256), "u2")
    path = write_raster(tmp_path / "a.jp2", noise, driver="JP2OpenJPEG", blockxsize=64, blockysize=64)
    content = bytearray(path.read_bytes())
    content[len(content) // 2 : len(content) // 2 + 6000] = b"\xff" * 6000
    path.write_bytes(content)
    with pytest.raises(IncompleteError, match="damaged"):
        open_scene(path, wavelengths_nm=[490]).compute()
    assert capfd.readouterr().err == ""

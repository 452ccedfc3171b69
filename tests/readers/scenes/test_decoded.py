from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shallowrs.readers.scenes import decoded, rasters
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import counts, write_raster

CUBE = counts(2, 70, 90)
SPANS = st.tuples(st.integers(0, 69), st.integers(1, 90)).map(lambda span: slice(span[0], sum(span)))


def opened(path, cube=CUBE):
    write_raster(path, cube, driver="JP2OpenJPEG", blockxsize=32, blockysize=32)
    return open_scene(path, wavelengths_nm=[490, 560])


@pytest.fixture(scope="module")
def scene(tmp_path_factory):
    return opened(tmp_path_factory.mktemp("tiles") / "a.jp2")


@settings(max_examples=20)
@given(st.sampled_from([[0], [1], [0, 1]]), SPANS, SPANS)
def test_any_window_is_cut_from_the_tiles(scene, bands, rows, columns):
    np.testing.assert_array_equal(scene[bands, rows, columns], CUBE[bands, rows, columns])


@pytest.mark.parametrize(("free", "decodings"), [(2**40, 9), (1000, 18)])
def test_a_tile_is_decoded_once_where_there_is_room(tmp_path, monkeypatch, free, decodings):
    calls, decode = [], rasters.Raster._decode
    monkeypatch.setattr(rasters.Raster, "_decode", lambda *arguments: calls.append(1) or decode(*arguments))
    monkeypatch.setattr(decoded.shutil, "disk_usage", lambda folder: SimpleNamespace(free=free))
    scene = opened(tmp_path / "a.jp2")
    for _ in range(2):
        np.testing.assert_array_equal(scene.values, CUBE)
    assert len(calls) == decodings


def test_a_corrected_file_is_decoded_anew(tmp_path):
    assert opened(tmp_path / "a.jp2").values[0, 0, 0] == 1
    (tmp_path / "a.jp2").rename(tmp_path / "old.jp2")
    assert opened(tmp_path / "a.jp2", CUBE + np.uint16(5)).values[0, 0, 0] == 6

"""Deliveries that someone has thinned out or repackaged."""

import shutil

import numpy as np
import pytest

from shallowrs.errors import IncompleteError
from shallowrs.readers.describe import describe
from shallowrs.readers.scenes.opening import open_scene
from tests.readers.deliveries import counts, write_landsat, write_safe


@pytest.mark.parametrize("named", ["folder", "mtl", "zip"])
def test_landsat_with_renamed_bands_above_its_mtl(tmp_path, named):
    folder = tmp_path / "delivery"
    mtl = write_landsat(folder, images="event_2016_{}_v1.tif")
    (folder / "event_2016_B2_v1.tif").rename(folder / "event_2016_B02_v1.tif")
    scene = open_scene({"folder": folder, "mtl": mtl, "zip": shutil.make_archive(folder, "zip", folder)}[named])
    np.testing.assert_allclose(scene, counts() * np.array([0.002, 0.003, 0.004])[:, None, None], rtol=1e-6)
    assert scene["supplier_mask"].attrs["source"] == "QA_PIXEL"


@pytest.mark.parametrize(("baseline", "shift"), [("N0301", 0), ("N0400", 1000)])
@pytest.mark.parametrize("has_metadata", [True, False])
def test_a_safe_with_only_its_coarsest_folder(tmp_path, baseline, shift, has_metadata):
    safe = tmp_path / f"S2A_MSIL2A_20160721T003702_{baseline}_R059_T55LCD_20230101T000000.SAFE"
    planes = {(band, 60): counts(1, 2, 2) + 500 + shift for band in ("B01", "B02", "B03")}
    write_safe(safe, planes | {(band, 10): counts(1, 12, 12) for band in ("B02", "B08")}, level="L2A", shift=shift)
    shutil.rmtree(next(safe.rglob("R10m")))
    next(safe.rglob("*B01_60m.jp2")).unlink()
    if not has_metadata:
        (safe / "MTD_MSIL2A.xml").unlink()
    scene = open_scene(safe)
    assert (scene.shape, scene.attrs["time"]) == ((2, 2, 2), "2016-07-21T00:37:02Z")
    np.testing.assert_allclose(scene[:, 0, 0], 0.0501, rtol=1e-6)
    assert any(("lacks R10m" if has_metadata else "baseline") in said for said in describe(safe).assumptions)


def test_a_safe_whose_copy_has_just_begun_is_not_taken_for_a_thinned_one(tmp_path):
    safe = tmp_path / "S2A_MSIL2A_20160721T003702_N0400_R059_T55LCD_20230101T000000.SAFE"
    write_safe(safe, {(band, 10): counts(1) for band in ("B02", "B03")}, level="L2A")
    (safe / "MTD_MSIL2A.xml").unlink()
    with pytest.raises(IncompleteError, match="Copy the whole product"):
        open_scene(safe)

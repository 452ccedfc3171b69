"""The granules and tables here are simulated, from ATL24's data dictionary."""

import json

import h5py
import numpy as np
import pandas as pd
import pyarrow
import pyarrow.parquet
import pyproj
import pytest
import shapely

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.describe import describe
from shallowrs.readers.truth import icesat2
from shallowrs.readers.truth.depths import read_truth
from tests.readers.truth.samples import photons, write_granule
from tests.readers.truth.test_depths import write_layer


def test_a_granule(tmp_path, monkeypatch):
    monkeypatch.setattr(icesat2, "_SLAB", 3)
    path = write_granule(tmp_path / "subset.h5")
    points = read_truth(path)
    assert (points["depth"].values.tolist(), points["track"].values.tolist()) == ([3, 4, 3, 4], [0] * 4)
    assert (points["x"][0], points["y"][0]) == (145.5, -14.50002)
    assert (points.attrs["datum"], points.attrs["crs"]) == ("geoid", "EPSG:4326")
    assert read_truth(path, min_confidence=0.3, positive="down")["depth"].values.tolist() == [3, 4, 5] * 2
    assert describe(path).format == "ICESat-2 ATL24"


def test_a_folder_of_granules(tmp_path):
    write_granule(tmp_path / "ATL24_20200321042640_13040607_006_01_001_01.h5", photons(7e7))
    write_granule(tmp_path / "ATL24_20200321042940_13040608_006_01_001_01.h5", photons(7e7 + 180))
    write_granule(tmp_path / "b.h5", photons(8e7))
    write_granule(tmp_path / "c.h5", photons(9e7))
    write_granule(tmp_path / "cloudy.h5", photons() | {"class_ph": np.zeros(7, "i1")})
    (tmp_path / "b.iso.xml").write_text("<metadata/>")
    assert read_truth(tmp_path)["track"].values[::4].tolist() == [2, 2, 0, 1]
    assert describe(tmp_path).details["passes"] == 3
    with pytest.raises(InputError, match="no photon is confidently of the sea floor"):
        read_truth(tmp_path / "cloudy.h5")
    (tmp_path / "d.h5").write_bytes((tmp_path / "c.h5").read_bytes()[:3000])
    with pytest.raises(IncompleteError, match=r"d\.h5: the HDF5 file is truncated"):
        read_truth(tmp_path)


def sliderule_frame():
    """Two passes of two beams, with the columns that SlideRule gives."""
    frame = pd.concat(
        pd.DataFrame(photons(seconds)).assign(rgt=1304, cycle=cycle, gt=beam, spot=beam // 10)
        for seconds, cycle in ((7e7, 6), (7.8e7, 7))
        for beam in (10, 30)
    )
    frame.insert(0, "time_ns", pd.Timestamp("2018-01-01") + pd.to_timedelta(frame.pop("delta_time"), "s"))
    return frame.assign(geometry=shapely.points(frame.pop("lon_ph"), frame.pop("lat_ph"))).reset_index(drop=True)


def as_csv(frame, path):
    frame.to_csv(path, index=False)


def as_plain_csv(frame, path):
    x, y = shapely.get_coordinates(frame.pop("geometry")).T
    frame["low_confidence_flag"] = frame["low_confidence_flag"].astype(bool)
    frame["time_ns"] = frame["time_ns"].astype("M8[ns]").astype("i8")
    frame.assign(lon_ph=x, lat_ph=y).to_csv(path, index=False)


def as_geoparquet(frame, path):
    column = {"encoding": "WKB", "crs": pyproj.CRS("EPSG:7912").to_json_dict()}
    about = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
    table = pyarrow.Table.from_pandas(frame.assign(geometry=shapely.to_wkb(frame["geometry"])).set_index("time_ns"))
    pyarrow.parquet.write_table(table.replace_schema_metadata({"geo": json.dumps(about)}), path)


def as_geopackage(frame, path):
    frame["time_ns"] = frame["time_ns"].astype("M8[ms]")
    write_layer(path, frame.pop("geometry").to_numpy(), "EPSG:7912", **frame)


@pytest.mark.parametrize("without", [[], ["rgt", "cycle", "low_confidence_flag"]])
@pytest.mark.parametrize(
    ("save", "name"),
    [(as_csv, "a.csv"), (as_plain_csv, "a.csv"), (as_geoparquet, "a.parquet"), (as_geopackage, "a.gpkg")],
)
def test_sliderules_tables(tmp_path, save, name, without):
    frame = sliderule_frame()
    save(frame.drop(columns=without[:2] if save is as_plain_csv else without), tmp_path / name)
    points = read_truth(tmp_path / name)
    assert (points["depth"].values.tolist(), points["track"].values.tolist()) == ([3, 4] * 4, [0] * 4 + [1] * 4)
    assert (points["x"][0], points["y"][0], points.attrs["crs"]) == (145.5, -14.50002, "EPSG:4326")
    assert describe(tmp_path / name).details["datum"] == "geoid"


def test_raw_photons_are_named(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["gt1l/heights/h_ph"] = np.zeros(5)
    (tmp_path / "a.csv").write_text("lat_ph,lon_ph,h_ph,signal_conf_ph\n-14.5,145.5,57,4")
    for name in ("a.h5", "a.csv"):
        with pytest.raises(InputError, match=r"raw ICESat-2 photons \(ATL03\).*Download ATL24"):
            describe(tmp_path / name)


def test_a_real_raw_granule(data):
    with pytest.raises(InputError, match=r"raw ICESat-2 photons \(ATL03\).*Download ATL24"):
        read_truth(data / "deliveries" / "icesat2" / "processed_ATL03_20200427060046_04840707_003_01.h5")

import shutil

import numpy as np
import pytest

from shallowrs.errors import InputError
from shallowrs.readers.atmospheres.table import read_atmosphere_table

TABLE = """\
aot550,wavelength_nm,path_radiance,ground_radiance,spherical_albedo
0.2,600,6.5,380.5,0.11
0.1,500,9.5,400.5,0.13
0.1,600,4.5,390.5,0.09
0.2,500,11.5,385.5,0.15
"""
ONE_RUN = "pasadena/lut/AOT550-0.0100_H2OSTR-1.5000.chn"


def read(tmp_path, text, encoding="utf-8", name="air.csv", **options):
    (tmp_path / name).write_text(text, encoding=encoding)
    return read_atmosphere_table(tmp_path / name, **options)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (TABLE.replace(",", ";").replace(".", ","), "utf-16"),
        (f"# libRadtran\n{TABLE.upper()}", "utf-8-sig"),
    ],
)
def test_rows_in_any_order_make_a_grid(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert table["path_radiance"].squeeze().values.tolist() == [[9.5, 4.5], [11.5, 6.5]]
    assert np.isnan(table["water_vapour_cm"]).all()


def test_units_come_from_the_option_or_the_heading(tmp_path):
    assert read(tmp_path, TABLE, units="uW/cm2/sr/nm")["ground_radiance"].max() == 4005
    assert read(tmp_path, TABLE.replace("radiance", "radiance (uW/cm2/sr/nm)"))["ground_radiance"].max() == 4005


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.2,500,11.5,385.5,0.15\n", "", "full grid"),
        ("0.2,500", "0.2,600", "full grid"),
        ("path_radiance", "path_radience", "Did you mean"),
        ("9.5", "", r"air\.csv:3: path_radiance is missing"),
        ("0.13", "13", "1 or more"),
    ],
)
def test_a_faulty_table_is_explained(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, TABLE.replace(old, new))


def test_a_modtran_set_is_gridded_by_its_file_names(data):
    table = read_atmosphere_table(data / "pasadena/lut")
    assert (table["aot550"].values.tolist(), table["water_vapour_cm"].values.tolist()) == ([0.01, 0.1], [1.5, 2])
    first_band = table.isel(aot550=0, water_vapour_cm=0, wavelength=0).to_dataarray().values
    assert first_band == pytest.approx([6.8036, 143.90, 0.27896], rel=1e-4)


def test_a_modtran_file_that_is_cut_doubled_or_unnamed_is_refused(data, tmp_path):
    text = (data / ONE_RUN).read_text()
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, text[: text.index("381.86996") + 200], name="run.chn")
    with pytest.raises(InputError, match="several cases"):
        read(tmp_path, text + text, name="run.chn")
    shutil.copy(data / ONE_RUN, tmp_path)
    assert np.isnan(read(tmp_path, text, name="run.chn")["aot550"]).all()
    with pytest.raises(InputError, match="Name each file"):
        read_atmosphere_table(tmp_path)

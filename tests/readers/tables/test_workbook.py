import zipfile

import openpyxl
import pytest

from shallowrs.errors import InputError
from shallowrs.readers.tables.table import read_table


def workbook(folder, old=b"", new=b""):
    """Three soundings whose depth is a formula, with one replacement in the sheet's XML."""
    book = openpyxl.Workbook()
    for row in (["raw", "tide", "depth"], *([n, 0.5, f"=A{n}-B{n}"] for n in (2, 3, 4))):
        book.active.append(row)
    book.save(folder / "first.xlsx")
    with zipfile.ZipFile(folder / "first.xlsx") as first, zipfile.ZipFile(folder / "a.xlsx", "w") as second:
        for name in first.namelist():
            content = first.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
            second.writestr(name, content.replace(old, new) if "worksheets" in name else content)
    return folder / "a.xlsx"


@pytest.mark.parametrize("stored", [b"<v/>", b"", b"<v>0</v>"])
def test_formulas_without_stored_values_matter_only_when_read(tmp_path, stored):
    table = read_table(workbook(tmp_path, b"<v/>", stored))
    assert table.numbers("raw").tolist() == [2, 3, 4]
    with pytest.raises(InputError, match=r":2: the formulas in 'depth' have no stored values\. Open .* save it"):
        table.numbers("depth")


def test_formulas_with_stored_values(tmp_path):
    assert read_table(workbook(tmp_path, b"<v/>", b"<v>1.5</v>")).numbers("depth").tolist() == [1.5] * 3


def test_too_many_rows(tmp_path):
    with pytest.raises(InputError, match="too many rows"):
        read_table(workbook(tmp_path, b"<sheetData>", b"<sheetData>" + b"<row/>" * 1_100_000))

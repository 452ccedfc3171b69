from datetime import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import read_text
from shallowrs.readers.tables import delimited
from shallowrs.readers.tables.table import parse_table, read_table
from shallowrs.readers.tables.time_columns import times_in

CLEAN = "lat,lon,depth\n-14.68,145.46,1.299\n-14.6,145.5,12\n"
VALUES = [[-14.68, -14.6], [145.46, 145.5], [1.299, 12]]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "  lat     lon   depth (m)\n -14.68  145.46  1.299\n -14.6\t145.5   12",
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": EUROPEAN,
    "spaces and decimal commas": EUROPEAN.replace(";", "  "),
    "quoted decimal commas": 'lat,lon,depth\n"-14,68","145,46","1,299"\n"-14,6","145,5",12\n',
    "declared delimiter": f"sep=;\n{EUROPEAN}",
    "title": f"Reef survey, 2016\nSheet 1 of 2\n\n{CLEAN}",
    "title from a spreadsheet": f"Reef survey;;\n2016;;\n;;\n{EUROPEAN};;\n;;\n",
    "remarks": f"# lat,lon,z 1,2,3\n{CLEAN}# the end, 1, 2\n",
    "names in a remark": f"# {CLEAN}",
    "blank rows": CLEAN.replace("\n", "\n\n  \n"),
    "letter case": CLEAN.replace("lat,lon,depth", "LAT,Lon,Depth [m]"),
    "row of units": CLEAN.replace("depth\n", "depth\ndeg,deg,m\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "leading column": "".join(f",{line}\n" for line in CLEAN.split()),
    "names repeated": CLEAN.replace("1.299\n", "1.299\nlat,lon,depth\n"),
    "footer": f"{CLEAN}Exported by the survey office\n",
    "other columns": 'lat,note,lon,depth\n-14.68,"sand; rock,\nweed",145.46,1.299\n-14.6,5" bolt,145.5,12\n',
    "typography": CLEAN.replace("-", "\u2212").replace(",12", ",+1.2D+1\xa0"),
    "full width": CLEAN.replace("1.299", "１．２９９"),
    "units in cells": CLEAN.replace("depth", "depth (m)").replace("1.299", "1.299 m").replace(",12", ",12m"),
    "total": "id,lat,lon,depth\na,-14.68,145.46,1.299\nb,-14.6,145.5,12\nTotal,-29.28,290.96,13.299",
    "old Mac": CLEAN.replace("\n", "\r"),
}


def saved(folder, text, encoding="utf-8"):
    (folder / "table.csv").write_bytes(text.encode(encoding))
    return folder / "table.csv"


def values_of(table):
    return [table.numbers(name).tolist() for name in ("lat", "lon", "depth")]


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_reads_like_the_clean_file(tmp_path, spelling):
    assert values_of(read_table(saved(tmp_path, SPELLINGS[spelling]))) == VALUES


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1250"])
def test_any_encoding(tmp_path, encoding):
    path = saved(tmp_path, f"Relevé à 25 °C\n{CLEAN}".replace("à", "a").replace("\n", "\r\n"), encoding)
    table = read_table(path)
    assert (values_of(table), table.preamble) == (VALUES, ("Relevé a 25 °C",))
    assert bool(table.assumptions) == encoding.startswith("cp")


@pytest.mark.parametrize("delimiter", [",", " ", ";"])
def test_a_long_table_keeps_its_rows_and_line_numbers(delimiter, monkeypatch):
    monkeypatch.setattr(delimited, "PIECE_CHARACTERS", 40)
    lines = ["a,b", *(f"{n},{n}.5" for n in range(60))]
    lines[30:30] = ["", "# a remark", "a,b"]
    table = parse_table("\n".join(lines).replace(",", delimiter), "t")
    assert table.numbers("b").tolist() == [n + 0.5 for n in range(60)]
    assert [lines[line - 1].split(",")[0] for line in table.lines] == table.texts("a")
    lines[50] += ",7"
    with pytest.raises(InputError, match="t:51: the row has 3 cells"):
        parse_table("\n".join(lines).replace(",", delimiter), "t")


def test_text_is_limited_and_must_be_text(tmp_path):
    with pytest.raises(InputError, match="over the limit of 10 bytes"):
        read_text(saved(tmp_path, CLEAN), 10)
    with pytest.raises(InputError, match="not text"):
        read_text(saved(tmp_path, "\x01\x02abcdefghi\x00jk"))
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Soundings")
    for row in (["Reef survey"], [], ["Lat", "Lon", "Depth", "When"], [-14.68, 145.46, 1.299, datetime(2016, 7, 2, 9)]):
        sheet.append(row)
    sheet.append([-14.6, "145.5", 12, None])
    book.save(tmp_path / "table.xlsx")
    table = read_table(tmp_path / "table.xlsx")
    assert values_of(table) == VALUES
    assert times_in(table, "when").astype("M8[h]").astype(str).tolist() == ["2016-07-02T09", "NaT"]
    with pytest.raises(InputError, match="Did you mean 'Soundings'"):
        read_table(tmp_path / "table.xlsx", sheet="sounding")


@pytest.mark.parametrize("missing", ["", "NA", "n/a", "#N/A", "NaN", "-", "-999", "-9999.0", "9.97e36", "null"])
def test_missing_values(missing):
    table = parse_table(f"a,b\n{missing},1\n2,{missing}\n3,4\n", "t")
    np.testing.assert_array_equal([table.numbers("a"), table.numbers("b")], [[np.nan, 2, 3], [1, np.nan, 4]])


def test_a_customary_fill_among_its_like_is_a_value():
    assert parse_table("id,cm\n1,-999\n2,-870\n", "t").numbers("cm").tolist() == [-999, -870]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ('a,b\n"8,376,882.5",1\n12.5,2', [8376882.5, 12.5]),
        ("a;b\n8.376.882,5;1\n1 234,5;2", [8376882.5, 1234.5]),
        ('a,b\n"1,234",0.5\n999,1.5', [1234, 999]),
        ("a;b\n1,234;5\n999;6", [1.234, 999]),
        ("a;b\n1.234;0,5\n999;1,5", [1234, 999]),
    ],
)
def test_grouped_thousands(text, values):
    assert parse_table(text, "t").numbers("a").tolist() == values


def test_an_open_decimal_mark_is_asked_for():
    text = "a\tb\n1,234\t5\n"
    with pytest.raises(InputError, match=r"t:2: '1,234' could have .* Set `decimal`"):
        parse_table(text, "t").numbers("a")
    assert [parse_table(text, "t", decimal=mark).numbers("a")[0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "t: the file is empty"),
        ("a,b\n", "no rows of numbers"),
        ("Copyright 2016 by the survey office", "no rows of numbers"),
        ("a,b\n1,2\n\n3,4O\n5,6", "t:4: '4O' in 'b' is not a number"),
        ("a,b\n1,x2\n3,4\n5,6\n7,8", "t:2: 'x2' in 'b' is not a number"),
        ("a,b\n1,2\n3,1_0\n5,6", "'1_0' in 'b' is not a number"),
        ("a,b\n1,2\n3,4,5\n6,7", "t:3: the row has 3 cells"),
        ("a b c\n1 2 3\n4 5\n6 7 8", "t:3: the row has 2 cells"),
        ('a,b\n1,2\n3,"4\n5,6', "t:3: a quotation mark is never closed"),
        ("a;b\n1;2,5\n3;4,5\n5;6.5", "t:4: '6.5' in 'b' has another decimal mark"),
        ("a,B,B \n1,2,3", "two columns are named"),
        ("a,depth\n1,2", "no column 'b'"),
    ],
)
def test_faults_are_named_with_their_line(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(text, "t").numbers("b")


def test_a_nearly_empty_first_row_still_counts():
    table = parse_table("time,sza,saa,vza\n2020-01-01,,,\n2020-01-02,30,120,10\n2020-01-03,30,120,10", "t")
    assert table.lines.tolist() == [2, 3, 4]


def test_a_slip_in_a_first_row_is_not_taken_for_names():
    with pytest.raises(InputError, match=r"t:1: 'about 1\.5' in 'column 1' is not a number"):
        parse_table("about 1.5,2.5,3\n4,5,6\n7,8,9", "t").numbers(0)


@pytest.mark.parametrize(
    "spelling",
    [
        *("2016-07-21T13:30Z", "2016-07-21 23:30:00+10:00", "2016/07/21 13:30", "20160721T133000", "201607211330"),
        *("21/07/2016 13:30", "7/21/2016 1:30 PM", "21.07.16 13:30", "21-Jul-2016 13:30 UTC", "July 21, 2016 13:30"),
        *("2016-07-21 15:30 UTC+2", "2016-203T13:30", "42572.5625", "1469107800", "2016:07:21 13:30:00"),
    ],
)
def test_date_spellings(spelling):
    assert times_in(parse_table(f"t;v;w\n{spelling};1;2", "t"), "t")[0] == np.datetime64("2016-07-21T13:30")


def test_day_or_month_first():
    table = parse_table("date time v\n01/02/2024 x 1\n03/02/2024 x 2".replace(" ", ",").replace("x", "10:30"), "t")
    with pytest.raises(InputError, match=r"t:2: .* day or the month first. Set `day_first`"):
        times_in(table, "date", "time")
    assert times_in(table, "date", "time", day_first=False)[0] == np.datetime64("2024-01-02T10:30")
    assert times_in(parse_table("t,v\n01/02/2024,1\n13/02/2024,2", "t"), "t")[0] == np.datetime64("2024-02-01")
    with pytest.raises(InputError, match="Write all dates in one way"):
        times_in(parse_table("t,v\n02/13/2024,1\n13/02/2024,2", "t"), "t")


@pytest.mark.parametrize("cell", ["10:30", "July 2016", "2016-13-01", "2016-07-21 10:30 IST", "7"])
def test_what_is_not_a_whole_time_is_refused(cell):
    with pytest.raises(InputError, match="is not a date and time"):
        times_in(parse_table(f"t;v;w\n{cell};1;2", "t"), "t")


@given(
    st.lists(st.tuples(*[st.floats(-90, 90).map(lambda value: round(value, 4))] * 3), min_size=1, max_size=9),
    st.sampled_from([",.", ";,", ";.", "\t,", "\t.", " .", " ,", "|."]),
    st.sampled_from(["", "a{0}b{0}c\n", "A title\n\na{0}b{0}c\n"]),
)
def test_any_numbers_come_back_as_written(rows, marks, top):
    body = "\n".join(marks[0].join(f"{value:.4f}".replace(".", marks[1]) for value in row) for row in rows)
    table = parse_table(top.format(marks[0]) + body, "t")
    np.testing.assert_array_equal(np.column_stack([table.numbers(column) for column in range(3)]), rows)


@pytest.mark.parametrize("dashes", ["-,-", ",-", "---,---"])
def test_dashes_under_the_names_are_not_a_row(tmp_path, dashes):
    (tmp_path / "a.csv").write_text(f"band,centre\n{dashes}\n1,443\n2,490\n")
    table = read_table(tmp_path / "a.csv")
    assert (table.names, table.numbers(1).tolist()) == (("band", "centre"), [443, 490])


@given(st.datetimes(datetime(1900, 1, 1), datetime(2199, 12, 31)), st.sampled_from([10, 16, 19, 23, 26]), st.booleans())
def test_a_column_of_iso_times_reads_as_each_would_alone(time, length, zoned):
    cell = time.isoformat(timespec="microseconds")[:length] + "Z" * (zoned and length > 10)
    whole, mixed = (parse_table(f"time,n\n{cell},1\n{other},2\n", "a.csv") for other in (cell, "1 May 2002 8:00Z"))
    assert times_in(whole, "time")[0] == times_in(mixed, "time")[0]
    assert whole.assumptions == mixed.assumptions


def test_an_iso_time_that_does_not_exist_is_named():
    with pytest.raises(InputError, match=r"line 3.*2024-02-30|:3.*2024-02-30"):
        times_in(parse_table("time,n\n2024-02-28,1\n2024-02-30,2\n", "a.csv"), "time")

"""Rows of cells from an xlsx workbook."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from datetime import date, time
from typing import IO

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import check_zip
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.tables.delimited import SAMPLE_ROWS, Row
from shallowrs.readers.tables.numbers import UNCALCULATED, is_number

_FORMULA = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v>([^<]+))?")


def workbook_rows(raw: bytes, sheet: str | None, file: AnyPath, assumptions: list[str]) -> list[Row]:
    """The rows of the named sheet of an xlsx workbook, or else of the first one that holds numbers."""
    import openpyxl

    check_zip(io.BytesIO(raw), len(raw), file, limits.TABLE_BYTES)
    if b"[Content_Types].xml" not in raw:
        fix = "Unpack it and name the table, or save it as xlsx or CSV"
        raise InputError("this is a zip archive, but not an xlsx workbook", file=file, fix=fix)
    try:
        calculated = _survey(zipfile.ZipFile(io.BytesIO(raw)), file)
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=calculated, keep_links=False)
        pages = {page.title: page for page in book.worksheets}
        chosen = [title for title in pages if sheet is None or title.casefold() == sheet.casefold()]
        if not chosen and sheet is not None:
            raise InputError(f"the workbook has no sheet {quoted(sheet)}", file=file, fix=suggest(sheet, pages))
        for title in chosen:
            pages[title].reset_dimensions()  # some writers state the wrong extent
            rows = list(_sheet_rows(pages[title].iter_rows(values_only=True), calculated, file))
            if any(sum(map(is_number, cells)) > 1 for _, cells in rows[:SAMPLE_ROWS]) or len(chosen) == 1:
                if len(chosen) > 1:
                    assumptions.append(f"Of {len(pages)} sheets, {quoted(title)} was read; `sheet` names another.")
                return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        cause = f"the file is not a readable xlsx workbook ({quoted(str(error) or type(error).__name__, 80)})"
        raise InputError(cause, file=file, fix="Save it as xlsx or CSV") from None
    return []


def _survey(book: zipfile.ZipFile, file: AnyPath) -> bool:
    """Refuse an oversize sheet before its slow parsing, and say whether formulas have their results stored.

    Libraries that write formulas store no result, or a 0, and leave the sums to the program that opens the file.
    """
    results: set[bytes] = set()
    for name in book.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
            with book.open(name) as sheet:
                results |= _formula_results(sheet, file)
    is_deferred = "xl/workbook.xml" in book.namelist() and b'fullCalcOnLoad="1"' in book.read("xl/workbook.xml")
    return not results or not results <= {b"", b"0" * is_deferred}


def _formula_results(sheet: IO[bytes], file: AnyPath) -> set[bytes]:
    """A few of the distinct ones."""
    rows, cells, results = 0, 0, set[bytes]()
    while piece := sheet.read(limits.MIB):
        rows += piece.count(b"<row") + piece.count(b":row") // 2 - piece.count(b"<rowBreaks")
        cells += piece.count(b"<c ") + piece.count(b"<c>") + piece.count(b"<c/")
        _check_extent(rows, cells, file)
        if len(results) < 3:
            results.update(_FORMULA.findall(piece, 0, max(piece.rfind(b"</c>"), 0)))
    return results


def _check_extent(rows: int, cells: int, file: AnyPath) -> None:
    if rows > limits.WORKBOOK_ROWS:
        cause = f"a sheet has too many rows: more than the {limits.WORKBOOK_ROWS:,} that a workbook can hold"
        raise InputError(cause, file=file, fix="Delete its empty rows, or save it as CSV")
    if cells > limits.WORKBOOK_CELLS:
        cause = f"a sheet spans more than the limit of {limits.WORKBOOK_CELLS:,} cells"
        raise InputError(cause, file=file, fix="Save it as CSV")


def _sheet_rows(values: Iterable[tuple[object, ...]], calculated: bool, file: AnyPath) -> Iterator[Row]:
    cells = 0
    for number, row in enumerate(values, start=1):
        cells += len(row)
        _check_extent(number, cells, file)
        if any(value is not None for value in row):
            yield (
                number,
                [UNCALCULATED if not calculated and _is_formula(value) else _cell_text(value) for value in row],
            )


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _cell_text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    # The exponent keeps a true 1.234 from ever being taken for grouped thousands.
    if isinstance(value, float) and re.fullmatch(r"-?\d+\.\d{3}", repr(value)):
        return f"{value!r}e0"
    return "" if value is None else str(value)

"""Rows of cells from delimited text, before anything is known of their meaning."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.dtypes import StringDType

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.tables.angles import is_angle
from shallowrs.readers.tables.numbers import is_number

Row = tuple[int, list[str]]
"""A line number, and the cells on that line."""

SPACES = " "
SPACES_AND_COMMAS = " ,"
SAMPLE_ROWS = 400
PIECE_CHARACTERS = 2**19

_LINE = re.compile(r"[^\n]*\n|[^\n]+")
# GMT starts a segment with ">", but ">20," is a cell.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+!)|//|[%!]|>(?![ =]?\.?\d+[.,]?\d*[,;\t]))")
_IRREGULAR = re.compile(r"\n(?! *[-+.\d]|\Z)")
_WORD = re.compile(r'"([^"]*)"|(\d[\d./-]{5,}\d \d{1,2}:\d\d\S*(?: [AP]M)?|\S+)')


def is_comment(line: str) -> bool:
    """Whether a line is a remark. A spreadsheet's ``#N/A`` is a missing value, and not one."""
    return bool(_COMMENT.match(line))


def find_delimiter(text: str) -> str:
    """The delimiter under which most lines hold numbers.

    >>> [find_delimiter(text) for text in ("1,5;2,5", "1,5  2,5", "1.5, 2.5", "1.5, 2.5\\t1.5, 3.5")]
    [';', ' ', ',', ' ,']
    """
    if declared := re.match(r'"?sep=([^\w\n"])"?\n', text):
        return declared[1]
    lines = (match[0][:2000] for match in _LINE.finditer(text))
    sample = list(islice((line for line in lines if re.search(r"\d", line) and not is_comment(line)), SAMPLE_ROWS))
    # Titles come first, so the end of the sample is the surest to be data.
    sample = sample[len(sample) // 2 :][-40:]
    share = {delimiter: _share_of_numbers(sample, delimiter) for delimiter in ("\t", ";", "|", ",", SPACES)}
    for delimiter in ("\t", ";", "|"):
        if share[delimiter] and not (delimiter == "\t" and share[delimiter] < share[SPACES] == 1):
            return delimiter
    decimal_commas = all(is_number(word) for line in sample for word in line.split() if "," in word)
    best = SPACES if share[SPACES] > share[","] and (decimal_commas or not share[","]) else ","
    if sum(map(is_angle, split(sample[-1], ",") if sample else ())) > 1:
        return ","
    if share[best] < 1 and _share_of_numbers(sample, SPACES_AND_COMMAS) == 1:
        return SPACES_AND_COMMAS
    return best if share[best] else max(("\t", ";", ","), key=lambda mark: (text.count(mark, 0, 65536), mark == ","))


def split(line: str, delimiter: str) -> list[str]:
    """The cells of one line."""
    if delimiter == SPACES_AND_COMMAS:
        return line.replace(",", " ").split()
    if delimiter == SPACES:
        return [one or other for one, other in _WORD.findall(line)] if '"' in line or ":" in line else line.split()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]


def text_rows(text: str, delimiter: str, file: AnyPath, first_line: int) -> Iterator[Row]:
    """Every line as a row. A remark is one cell, whatever it holds."""
    lines = enumerate((match[0] for match in _LINE.finditer(text)), start=first_line)
    for number, line in lines:
        if line.lstrip()[:1] in "#/%!>" and is_comment(line):
            yield number, [line.strip()]
        elif delimiter in (SPACES, SPACES_AND_COMMAS):
            yield number, split(re.sub(r"\s#\s.*", "", line) if "#" in line else line, delimiter)
        elif '"' not in line:
            yield number, line.rstrip("\n").split(delimiter)
        else:
            yield number, _quoted_row(line, lines, delimiter, file, number)


def pieces(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """A long text in pieces of whole rows, each with the number of its first line."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + PIECE_CHARACTERS) + 1
        if not end or text.count('"', start, end) % 2:  # a quoted cell may run on into the next line
            end = len(text)
        yield first_line, text[start:end]
        start, first_line = end, first_line + text.count("\n", start, end)


def regular_cells(piece: str, delimiter: str, width: int) -> np.ndarray | None:
    """The cells of a piece in which every line is a full row that begins with a number: the quick way, for most."""
    special = '"#:' if delimiter == SPACES else '"'
    if delimiter == SPACES_AND_COMMAS or any(mark in piece for mark in special) or _IRREGULAR.search(f"\n{piece}"):
        return None
    try:
        cells = np.loadtxt(io.StringIO(piece), object, None, None if delimiter == SPACES else delimiter, ndmin=2)
    except ValueError:
        return None
    return cells.astype(StringDType()) if cells.shape[1] == width else None


def _quoted_row(line: str, rest: Iterator[tuple[int, str]], delimiter: str, file: AnyPath, number: int) -> list[str]:
    def continued() -> Iterator[str]:
        yield line
        yield from (following for _, following in rest)
        raise csv.Error

    try:
        return next(csv.reader(continued(), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        raise InputError("a quotation mark is never closed", file=file, line=number, fix="Close or remove it") from None


def _share_of_numbers(lines: list[str], delimiter: str) -> float:
    """The share of filled cells that are numbers, on the median line."""
    shares = []
    for line in lines:
        cells = split(line, delimiter)
        filled = [cell for cell in cells if cell.strip()]
        shares.append(sum(map(is_number, filled)) / len(filled) if len(cells) > 1 and filled else 0.0)
    return sorted(shares)[len(shares) // 2] if shares else 0.0

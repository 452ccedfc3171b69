"""What every input that may be a table takes."""

from __future__ import annotations

from typing import Literal

from shallowrs.specs.base import Source


class TableSource(Source):
    """An input that may be a table: delimited text or an xlsx workbook."""

    sheet: str | None = None
    """The sheet of a workbook. The default is the first that holds numbers."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, where cells like 1,234 leave it open."""

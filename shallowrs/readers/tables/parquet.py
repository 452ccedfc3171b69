"""The columns of a Parquet file."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath, first_bytes, quoted


def is_parquet(path: AnyPath) -> bool:
    return first_bytes(path, 4) == b"PAR1"


def parquet_metadata(path: AnyPath) -> dict[bytes, bytes]:
    return read_parquet(path, rows=False)[1]


def read_parquet(path: AnyPath, *, rows: bool = True) -> tuple[dict[str, np.ndarray], dict[bytes, bytes]]:
    """The columns that have one value to a row, and the file's metadata."""
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        fix = "Install it with `pip install 'shallowrs[parquet]'`, or save the table as CSV or a GeoPackage"
        raise InputError("Parquet files need pyarrow", file=path, fix=fix) from None
    try:
        with Path(path).open("rb") as stream, pyarrow.parquet.ParquetFile(stream) as file:
            if file.metadata.num_rows > limits.POINTS:
                cause = f"the table has {file.metadata.num_rows:,} rows, over the limit of {limits.POINTS:,}"
                raise InputError(cause, file=path, fix="Cut it to the scene's area")
            names = [field.name for field in file.schema_arrow if rows and not pyarrow.types.is_nested(field.type)]
            columns = {name: file.read([name], use_threads=False).column(0).to_numpy() for name in names}
            return columns, file.metadata.metadata or {}
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        cause = f"the Parquet file is truncated or damaged ({quoted(error, 80)})"
        raise IncompleteError(cause, file=path, fix="Copy it again") from None

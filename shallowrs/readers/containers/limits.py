"""How much input the readers take. Each limit is well above real use, and is checked before the work it bounds."""

MIB = 2**20
GIB = 2**30

HEADER_BYTES = 16 * MIB
"""An ENVI header, or a supplier's metadata file. A Sentinel-2 tile's is under 1 MiB."""

SPECTRUM_BYTES = 256 * MIB
"""A field spectrum or a spectral library."""

TABLE_BYTES = 1 * GIB
"""A table or a file of geometries: some thirty million soundings."""

TABLE_COLUMNS = 20_000
WORKBOOK_CELLS = 20_000_000
WORKBOOK_ROWS = 2**20
"""The most that the xlsx format allows a sheet."""

POINTS = 50_000_000
"""Soundings kept from point clouds or granules, or rows of a Parquet file."""

BANDS = 10_000
"""Bands of a scene. Imaging spectrometers have a few hundred."""

SCENE_SIDE = 2_000_000
"""Rows or columns of a scene."""

SCENE_VALUES = 2**40
"""Bands times rows times columns: 4 TiB as float32."""

ARCHIVE_MEMBERS = 20_000
ARCHIVE_BYTES = 64 * GIB

ARCHIVE_RATIO = 200
"""How many times its own size an archive may expand to, once it is past `ARCHIVE_FREE_BYTES`."""

ARCHIVE_FREE_BYTES = 256 * MIB


def in_words(size: float) -> str:
    """A number of bytes, for a message.

    >>> in_words(16 * MIB), in_words(900)
    ('16 MiB', '900 bytes')
    """
    for unit, name in ((GIB, "GiB"), (MIB, "MiB"), (1024, "KiB")):
        if size >= unit:
            return f"{round(size / unit, 1):g} {name}"
    return f"{size:.0f} bytes"

"""One raster file that GDAL decodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.errors import IncompleteError, InputError, InstallationError
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.text import quoted, stamp_of
from shallowrs.readers.scenes.decoded import decoded_tiles
from shallowrs.readers.scenes.gdal import quiet_gdal
from shallowrs.readers.scenes.layout import Band, Grid, check_shape, largest_count
from shallowrs.readers.scenes.signatures import FORMAT_NAMES, check_length, check_structure, driver_for

if TYPE_CHECKING:
    from rasterio import DatasetReader

_LARGEST_KEPT_TILE = 2048 * 2048
_NOT_BUILT_IN = ("missing codec", "support is not configured", "No such driver")
_PASSING_FAULTS = ("Input/output error", "Stale file handle", "Too many open files")


@dataclass(frozen=True)
class Raster:
    """What one raster file says of itself. It is opened anew for each read, so threads never wait for each other."""

    member: Member
    driver: str
    grid: Grid
    bands: tuple[Band, ...] = field(compare=False)
    block: tuple[int, int]
    masked: bool
    tags: dict[str, str] = field(compare=False)
    band_tags: tuple[dict[str, str], ...] = field(compare=False)
    value_units: str

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        height, width = self.block
        if self.driver != "JP2OpenJPEG" or self.masked or height * width > _LARGEST_KEPT_TILE:
            return self._decode(bands, rows, columns)
        kept = decoded_tiles((self.member, stamp_of(self.member.path)))
        tops = range(rows.start - rows.start % height, rows.stop, height)
        lefts = range(columns.start - columns.start % width, columns.stop, width)

        def tile(top: int, left: int) -> np.ndarray:
            window = slice(top, min(top + height, self.grid.height)), slice(left, min(left + width, self.grid.width))
            return kept.get((*bands, top, left), lambda: self._decode(bands, *window))

        tiles = np.block([[tile(top, left) for left in lefts] for top in tops])
        return tiles[:, rows.start - tops[0] : rows.stop - tops[0], columns.start - lefts[0] : columns.stop - lefts[0]]

    def _decode(self, bands: Sequence[int], rows: slice, columns: slice) -> np.ndarray:
        window = (rows.start, rows.stop), (columns.start, columns.stop)
        spans = zip(window, self.block, strict=True)
        in_several_blocks = any(start // size != (stop - 1) // size for (start, stop), size in spans)
        with _opened(self.member, self.driver, one_thread=in_several_blocks) as file:
            stored = file.read([band + 1 for band in bands], window=window)
            if not self.masked:
                return stored
            return np.ma.masked_array(stored, np.broadcast_to(file.read_masks(1, window=window) == 0, stored.shape))


def open_raster(member: Member, driver: str | None = None, *, all_bands: bool = False) -> Raster:
    """Read a raster's header. A file that was cut short fails here, and not hours later.

    `all_bands` is for a supplier whose last band is never transparency, whatever the file marks it as.
    """
    driver = driver or driver_for(member)
    if driver is None:
        check_length(member, 16)
        raise InputError("the file is not a GeoTIFF or JPEG 2000 image", file=str(member), fix="Copy it again")
    check_structure(member, driver)
    with _opened(member, driver, one_thread=True) as file:
        check_shape(file.count, file.height, file.width, str(member))
        if any("complex" in dtype for dtype in file.dtypes):
            raise InputError("the pixels are complex numbers, which optical scenes never are", file=str(member))
        if driver == "GTiff":
            check_length(member, _end_of_pixels(file))
        elif driver == "AAIGrid":  # each cell takes a digit and a space at least
            check_length(member, 2 * file.height * file.width)
        masked, count = _mask(file, all_bands)
        transform = file.transform
        if transform.is_identity or transform.is_degenerate or not np.isfinite(tuple(transform)).all():
            transform = None
        on_earth = transform and file.crs and (file.crs.is_projected or file.crs.is_geographic)
        return Raster(
            member=member,
            driver=driver,
            grid=Grid(file.height, file.width, transform, file.crs.to_wkt() if on_earth else None),
            bands=tuple(_bands(file, count)),
            block=file.block_shapes[0],
            masked=masked,
            tags=_lower_case(file.tags()),
            band_tags=tuple(_lower_case(file.tags(n) | file.tags(n, ns="IMAGERY")) for n in range(1, count + 1)),
            value_units=file.units[0] or "",
        )


@contextmanager
def _opened(member: Member, driver: str, *, one_thread: bool = False) -> Iterator[DatasetReader]:
    import rasterio
    from rasterio._err import CPLE_BaseError
    from rasterio.errors import CRSError, DriverRegistrationError, RasterioError

    try:
        with quiet_gdal(one_thread=one_thread), rasterio.open(member.for_gdal(), driver=driver) as file:
            yield file
    except (RasterioError, CRSError, UnicodeError, CPLE_BaseError) as error:
        reason = str(error.__cause__ or error)
        if any(fault in reason for fault in _PASSING_FAULTS):
            raise
        if isinstance(error, DriverRegistrationError) or any(lack in reason for lack in _NOT_BUILT_IN):
            raise InstallationError(
                f"{member} may be sound, but GDAL {rasterio.__gdal_version__} as installed here cannot decode it "
                f"({quoted(reason, 120)}). Save it as a deflated GeoTIFF, or install a rasterio that can."
            ) from None
        cause = f"the {FORMAT_NAMES[driver]} file is truncated or damaged ({quoted(reason.split(': ')[-1], 90)})"
        raise IncompleteError(cause, file=str(member), fix="Copy it again") from None


def _end_of_pixels(file: DatasetReader) -> int:
    """Where the last strip or tile of a TIFF ends."""
    rows, columns = file.block_shapes[0]
    last = f"{(file.width - 1) // columns}_{(file.height - 1) // rows}"
    return max(
        sum(int(file.get_tag_item(f"BLOCK_{part}_{last}", "TIFF", bidx=band) or 0) for part in ("OFFSET", "SIZE"))
        for band in {1, file.count}
    )


def _mask(file: DatasetReader, all_bands: bool) -> tuple[bool, int]:
    """Whether the file has a mask, and how many of its bands are not that mask."""
    flags = {flag.name for flag in file.mask_flag_enums[0]}
    if "alpha" not in flags or all_bands:
        return "per_dataset" in flags and "alpha" not in flags, file.count
    # GDAL marks the fourth of four 8-bit bands as alpha unless told otherwise, though it is often infrared.
    middle = file.read(file.count, window=((file.height // 2, file.height // 2 + 1), (0, file.width)))
    is_alpha = bool(np.isin(middle, (0, 255, 65535)).all())
    return is_alpha, file.count - is_alpha


def _bands(file: DatasetReader, count: int) -> Iterator[Band]:
    names, gains, offsets, nodata, dtypes = file.descriptions, file.scales, file.offsets, file.nodatavals, file.dtypes
    for index in range(count):
        bits = file.tags(index + 1, ns="IMAGE_STRUCTURE").get("NBITS", "")
        packed = np.dtype(dtypes[index]).kind == "u" and bits.isdecimal() and len(bits) < 3
        yield Band(
            index,
            names[index] or "",
            gain=gains[index] or 1.0,
            offset=offsets[index],
            nodata=() if nodata[index] is None else (nodata[index],),
            saturation=2 ** int(bits) - 1 if packed else largest_count(dtypes[index]),
        )


def _lower_case(tags: dict[str, str]) -> dict[str, str]:
    return {name.lower(): value for name, value in tags.items()}

"""What every format of scene is reduced to: bands, a grid, a source of pixels, and how the scene was taken."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from affine import Affine

from shallowrs.errors import IncompleteError, InputError
from shallowrs.readers.containers import limits
from shallowrs.readers.containers.text import AnyPath


@dataclass(frozen=True)
class Band:
    """One band. Its value is ``stored * gain + offset``; `nodata` and `saturation` are stored values."""

    index: int
    """Its place in the source of pixels."""
    name: str
    wavelength: float = math.nan
    fwhm: float = math.nan
    gain: float = 1.0
    offset: float = 0.0
    nodata: tuple[float, ...] = ()
    saturation: float = math.nan
    bad: bool = False
    aside: bool = False
    """A layer that is no band of the scene, such as flags or an index."""
    panchromatic: bool = False
    missing: str = ""
    """The band's file, if it was not delivered. That matters only if the band is used."""

    @property
    def is_wanted(self) -> bool:
        return not (self.bad or self.aside or self.panchromatic)


@dataclass(frozen=True)
class Grid:
    height: int
    width: int
    transform: Affine | None = None
    crs: str | None = None

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        transform = self.transform or Affine.identity()
        x, y = zip(*(transform @ (column, row) for column in (0, self.width) for row in (0, self.height)), strict=True)
        return min(x), min(y), max(x), max(y)

    def resized(self, height: int, width: int) -> Grid:
        """The same ground in other pixels."""
        transform = self.transform and self.transform @ Affine.scale(self.width / width, self.height / height)
        return Grid(height, width, transform, self.crs)


@dataclass(frozen=True)
class Acquisition:
    """When and how a scene was taken: ISO time in UTC, and degrees as seen from the ground."""

    sensor: str | None = None
    time: str | None = None
    sun_zenith: float | None = None
    sun_azimuth: float | None = None
    view_zenith: float | None = None
    view_azimuth: float | None = None
    time_precision: str | None = None
    """``day`` where the time of day is not known, and `time` is the day's first moment."""


class Pixels(Protocol):
    """A source of stored values. It holds no open file, so it can be sent to another process."""

    @property
    def block(self) -> tuple[int, int]:
        """Rows and columns of the pieces in which the file is stored."""

    def read(self, bands: Sequence[int], rows: slice, columns: slice) -> Iterable[np.ndarray]:
        """A window of each band, in the order asked for."""


@dataclass(frozen=True)
class Layout:
    format: str
    grid: Grid
    bands: tuple[Band, ...]
    pixels: Pixels
    units: str | None = None
    """``reflectance`` (0-1), ``radiance`` (W m-2 sr-1 um-1), or None where the file does not say."""
    acquisition: Acquisition = Acquisition()
    assumptions: tuple[str, ...] = ()
    value_units: str = ""
    """The file's own words for the units of its values."""
    positive: str | None = None
    """``up`` or ``down``, where a terrain model says which way its values grow."""
    doubt: str = ""
    """Why the wavelengths that the file gives cannot be used."""
    mask: Pixels | None = None
    """The supplier's clouds, as one band on the same grid. See `masks`."""
    mask_name: str = ""
    name: str = ""
    """That of the file which says what the scene is."""
    files: tuple[Path, ...] = ()


def check_shape(bands: int, height: int, width: int, file: AnyPath) -> None:
    """Refuse a scene past the limits, before anything of its size is made."""
    if min(bands, height, width) < 1:
        raise InputError(f"the scene is empty: {bands} bands of {height} by {width} pixels", file=file)
    if bands > limits.BANDS:
        raise InputError(f"the scene has {bands:,} bands, over the limit of {limits.BANDS:,}", file=file)
    if max(height, width) > limits.SCENE_SIDE or bands * height * width > limits.SCENE_VALUES:
        cause = f"{bands:,} bands of {height:,} by {width:,} pixels are over the limit for one scene"
        raise InputError(cause, file=file, fix="Cut it into tiles")


def missing_band(band: Band) -> IncompleteError:
    fix = "Copy the whole delivery, or list the bands that it has in `use_bands`"
    return IncompleteError(f"the file of band {band.name} is missing", file=band.missing, fix=fix)


def largest_count(dtype: np.dtype | str) -> float:
    """Where whole numbers of this type clip; NaN for floating point."""
    return float(np.iinfo(dtype).max) if np.dtype(dtype).kind in "iu" else math.nan


def zenith_of(elevation: float | None) -> float | None:
    return None if elevation is None else round(90 - elevation, 8)

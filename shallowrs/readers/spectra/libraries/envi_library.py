"""ENVI spectral libraries: a cube of one band, with a line for each spectrum."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from shallowrs.readers.containers import limits
from shallowrs.readers.containers.archive import Member
from shallowrs.readers.containers.contents import Contents
from shallowrs.readers.containers.text import check_size
from shallowrs.readers.scenes.formats import envi
from shallowrs.readers.scenes.formats.envi_header import read_header
from shallowrs.readers.scenes.formats.raw import raw_cube
from shallowrs.readers.scenes.layout import Band
from shallowrs.readers.spectra.readings import Readings


def recognises(path: Path) -> bool:
    return envi.header_of(Member(path), Contents(path)) is not None


def read(path: Path) -> Readings:
    """An ordinary cube of one pixel is a spectrum too."""
    contents = Contents(path)
    member = envi.header_of(Member(path), contents) or Member(path)
    header, data = read_header(member), envi.data_of(member, contents)
    cube = raw_cube(header, data)
    if cube.bands > 1 and cube.height * cube.width > 1:
        raise header.error("this is a scene, where a spectrum or a spectral library is needed")
    check_size(data.length, limits.SPECTRUM_BYTES, str(data))
    stored = cube.read(range(cube.bands), slice(0, cube.height), slice(0, cube.width)).reshape(cube.height, -1)
    assumptions: list[str] = []
    bands, doubt = envi.described_bands(header, tuple(Band(i, "") for i in range(stored.shape[1])), assumptions)
    if math.isnan(bands[0].wavelength):
        raise header.error(doubt or "the header gives no wavelengths")
    bands, units = envi.scaled_bands(header, bands, None, assumptions)
    with np.errstate(all="ignore"):
        values = stored * np.array([band.gain for band in bands]) + np.array([band.offset for band in bands])
        values[np.isin(stored, np.array(bands[0].nodata).astype(stored.dtype))] = np.nan
    values[:, [band.bad for band in bands]] = np.nan
    names = header.items("spectra names")
    return Readings(
        "ENVI spectral library",
        np.array([band.wavelength for band in bands]),
        values,
        names=tuple(names if len(names) == len(values) else (f"spectrum {n + 1}" for n in range(len(values)))),
        label=" ".join([*header.items("z plot titles")[1:], header.text("data units")]),
        full_scale=1.0 if units or header.number("reflectance scale factor") else None,
        assumptions=assumptions,
    )

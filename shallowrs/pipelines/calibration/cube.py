"""The two passes over a scene: a bounded sample, then the correction of every chunk."""

from __future__ import annotations

import numpy as np
import xarray as xr

from shallowrs.calibration.correction import Correction
from shallowrs.readers.scenes.lazy import take_bands
from shallowrs.readers.tables.units import RADIANCE

_STRIPS, _STRIP_ROWS, _SAMPLE_COLUMNS = 8, 16, 256
_QUICKLOOK_PIXELS = 384
_QUICKLOOK_NM = (640.0, 550.0, 460.0)
_POSSIBLE_REFLECTANCE = (-0.02, 1.5)
_LEAST_SHARE_OF_BANDS = 0.95


def sample_pixels(scene: xr.DataArray) -> np.ndarray:
    """Over (pixel, band): strips at even steps along the scene, whatever its chunks."""
    _, height, width = scene.shape
    if height <= _STRIPS * _STRIP_ROWS:
        tops = list(range(0, height, _STRIP_ROWS))
    else:
        tops = [(2 * strip + 1) * height // (2 * _STRIPS) - _STRIP_ROWS // 2 for strip in range(_STRIPS)]
    step = -(-width // _SAMPLE_COLUMNS)
    strips = [scene[:, top : top + _STRIP_ROWS, ::step].values.reshape(len(scene), -1) for top in tops]
    return np.concatenate(strips, axis=1).T


def plausible_share(sample: np.ndarray, correction: Correction, bands: np.ndarray) -> float:
    """Of the sample's pixels with data, those whose reflectance is possible in nearly all of `bands`."""
    seen = sample[np.nan_to_num(sample).any(axis=1)]
    reflectance = correction.reflectance(correction.radiance(seen.T))[bands]
    known = np.isfinite(reflectance).sum(axis=0)
    possible = ((reflectance >= _POSSIBLE_REFLECTANCE[0]) & (reflectance <= _POSSIBLE_REFLECTANCE[1])).sum(axis=0)
    return float(np.mean((possible >= _LEAST_SHARE_OF_BANDS * known)[known > 0])) if known.any() else np.nan


def corrected_cube(scene: xr.DataArray, correction: Correction) -> xr.Dataset:
    """Lazy `radiance` and `reflectance`; each chunk of the scene is read once for both."""
    meta = np.empty((0, 0, 0), np.float32)
    radiance = scene.data.rechunk({0: -1}).map_blocks(correction.radiance, meta=meta)
    reflectance = radiance.map_blocks(correction.reflectance, meta=meta)
    dimensions = ("wavelength", "y", "x")
    radiance_attrs = {"long_name": "corrected at-sensor radiance", "units": RADIANCE}
    reflectance_attrs = {"long_name": "surface reflectance", "units": "1"}
    return xr.Dataset(
        {
            "radiance": (dimensions, radiance, radiance_attrs),
            "reflectance": (dimensions, reflectance, reflectance_attrs),
        },
        {name: coordinate for name, coordinate in scene.coords.items() if coordinate.dims in ((), ("y",), ("x",))},
    )


def quicklook(scene: xr.DataArray, correction: Correction, centre: np.ndarray) -> tuple[np.ndarray, tuple[int, int]]:
    """Red, green and blue reflectance over (y, x, 3) about a pixel, and the row and column of that window's corner."""
    last = np.maximum(np.array(scene.shape[1:]) - _QUICKLOOK_PIXELS, 0)
    top, left = np.clip(centre - _QUICKLOOK_PIXELS / 2, 0, last).astype(int)
    bands = [int(np.abs(scene["wavelength"].values - nm).argmin()) for nm in _QUICKLOOK_NM]
    window = take_bands(scene, bands)[:, top : top + _QUICKLOOK_PIXELS, left : left + _QUICKLOOK_PIXELS].values
    in_colour = correction.in_bands(bands)
    return np.moveaxis(in_colour.reflectance(in_colour.radiance(window)), 0, -1), (int(top), int(left))

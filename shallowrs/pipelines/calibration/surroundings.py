"""The radiance of the ground around a target, from the scene."""

from __future__ import annotations

import numpy as np
import xarray as xr

from shallowrs.atmosphere import Conditions
from shallowrs.atmosphere.aerosols import SCALE_HEIGHT_M

_REACHES, _SAMPLES = 3, 48  # how far the window goes, and its samples a side


def pixel_size_m(scene: xr.DataArray) -> float | None:
    """None for a scene that is not on a map."""
    crs = scene.rio.crs
    if crs is None:
        return None
    size = abs(scene.rio.transform().determinant) ** 0.5
    return (
        size * crs.linear_units_factor[1]
        if crs.is_projected
        else size * 111_000 * np.cos(np.radians(float(scene["y"].mean()))) ** 0.5
    )


def radiance_around(
    scene: xr.DataArray, pixel: tuple[float, float], size_m: float, conditions: Conditions
) -> np.ndarray:
    """By band. Rings count for less with distance, by a factor e in half the depth of the haze below the sensor."""
    reach = min(conditions.sensor_height_m, SCALE_HEIGHT_M) / 2 / size_m
    half = max(int(_REACHES * reach), 1)
    step = -(-min(2 * half, max(scene.shape[1:])) // _SAMPLES)
    # Half a step aside, so that the target, which is small, is not taken for a whole sample.
    rows, columns = (
        np.arange(int(centre) - half // step * step - step // 2, int(centre) + half + 1, step) for centre in pixel
    )
    rows, columns = (
        each[(each >= 0) & (each < size)] for each, size in zip((rows, columns), scene.shape[1:], strict=True)
    )
    rows, columns = (
        each if each.size else np.array([int(centre)]) for each, centre in zip((rows, columns), pixel, strict=True)
    )
    values = scene[:, rows[0] : rows[-1] + 1 : step, columns[0] : columns[-1] + 1 : step].values.astype(float)
    distance = np.maximum(np.hypot(rows[:, None] + 0.5 - pixel[0], columns + 0.5 - pixel[1]), step / 2)
    weights = np.exp(-distance / reach) / distance * np.isfinite(values) * np.nan_to_num(values).any(axis=0)
    with np.errstate(invalid="ignore"):
        return (weights * np.nan_to_num(values)).sum(axis=(1, 2)) / weights.sum(axis=(1, 2))

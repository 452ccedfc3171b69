"""Formulae of one pixel at a time, which NumPy would work out in a dozen passes over memory."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask
from shallowrs.bathymetry.kernels.windows import kernel

_ONE = np.float32(1)


@kernel
def damped_rise(nir: Floats, red: Floats, green: Floats, constants: Floats) -> Floats:
    """`glint.glint_amount` of flat arrays."""
    level, variance, red_slope, green_slope, nir_per_red, nir_per_green = constants
    amount = np.empty_like(nir)
    for pixel in range(len(nir)):
        rise = nir[pixel] - level
        from_red = nir_per_red * (red[pixel] / red_slope - rise)
        from_green = nir_per_green * (green[pixel] / green_slope - rise)
        amount[pixel] = rise / (_ONE + (from_red * from_red + from_green * from_green) / variance)
    return amount


@kernel
def subtract_scaled(values: Floats, factor: float, amount: Floats) -> None:
    for pixel in range(len(values)):
        values[pixel] -= factor * amount[pixel]


@kernel
def mark_above(values: Floats, glint: Floats, murk: Floats, constants: Floats, marks: Mask) -> None:
    """Mark the values above both what noise and glint may leave, and what murk may."""
    noise, per_glint, per_murk = constants
    for pixel in range(len(values)):
        value = values[pixel]
        marks[pixel] |= (value > noise + per_glint * abs(glint[pixel])) & (value > per_murk * murk[pixel])


@kernel
def stretch_to_bytes(values: Floats, low: float, span: float, colours: Integers) -> None:
    """Fill `colours` with 1 to 255, and 0 for NaN. The root brightens the water."""
    for pixel in range(len(values)):
        scaled = np.float32(0.01) + (values[pixel] - low) / span
        level = _ONE + np.float32(254) * np.sqrt(min(max(scaled, np.float32(0)), _ONE))
        colours[pixel] = np.int32(level if scaled == scaled else np.float32(0))

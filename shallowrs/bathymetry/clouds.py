"""Thin cloud and cloud shadows, which a pixel's colour alone cannot tell from a shoal and from a dark bottom."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, spread
from shallowrs.bathymetry.cells import Cells, blurred, filled, joined_to
from shallowrs.bathymetry.deep_water import DETECTION_SIGMAS
from shallowrs.bathymetry.neighbourhood import grown, opened
from shallowrs.bathymetry.view import View

VEIL_NIR = 0.35  # over green: a bottom has this much only in its first 20 cm of water, and cloud has about 1
FLANK_RED = 0.5  # over green: any bottom under a metre of water has less, and cloud has about 1
FURTHEST_SHADOW_M = 10_000.0
AZIMUTH_DOUBT = 30.0  # degrees: seen from the side, a cloud is itself displaced
LEAST_SHADED_CELLS, LEAST_MATCH = 12, 0.25
HEIGHTS = (1.0, 0.9, 1.1, 0.8, 1.25, 0.7, 1.4, 0.6, 1.6)  # of one cloud over the commonest, likeliest first
DIMMED = 0.6  # a shadow leaves at most this much: the sky's share of daylight


def find_sea_bed(view: View, green: Floats, red: Floats, unlike_water: Mask) -> Mask:
    """The cells of `unlike_water` that are joined to a true sea bed; `green` and `red` are without their murk.

    A shoal has flanks, on which red is gone and green is not. Cloud is white down to its last wisp.
    """
    wet = unlike_water & (view.nir < VEIL_NIR * np.maximum(green, 0) + 4 * _waves(view))
    flank = (red + 2 * DETECTION_SIGMAS * view.noise[2] < FLANK_RED * green) & (view.nir < VEIL_NIR * green)
    return joined_to(flank & (green > DETECTION_SIGMAS * view.noise[1]), wet)


def _waves(view: View) -> float:
    """NIR's change from one cell to the next."""
    steps = np.abs(np.diff(view.nir))[view.water[:, 1:] & view.water[:, :-1]]
    return float(np.median(steps)) if steps.size else 0.0


def believed_cloud(cells: Cells, view: View, sea_bed: Mask) -> Mask:
    """The supplier's cloud, except where it is dark in NIR: suppliers take bright shallows for cloud."""
    shows_bottom = sea_bed & (view.nir < VEIL_NIR / 2 * view.green)
    return cells.said_cloud & ~grown(shows_bottom) & (view.water | ~grown(sea_bed, 3))


def find_shadows(cells: Cells, view: View, cloud: Mask, below: Mask, dimmed: Mask, sun_azimuth: float | None) -> Mask:
    """Each cloud moved to where it best covers dark water, and the supplier's shadows where they are dark.

    Any reef has dimmed patches, so they alone can place the shadows only if the sun says which way to look.
    """
    from scipy.ndimage import label

    dark = below | dimmed
    shadows = cells.said_shadow & grown(dark) & view.water
    shift = _commonest_shift(
        opened(cloud, 1), below if sun_azimuth is None else dark, view.water, cells.size_m, sun_azimuth
    )
    if shift is not None:
        labels, count = label(cloud)
        rows, columns = np.nonzero(cloud)
        which = labels[rows, columns]
        best, height = np.zeros(count + 1), np.ones(count + 1)
        for factor in HEIGHTS:
            on_water, on_dark = (_moved(image, rows, columns, factor * shift) for image in (view.water, dark))
            match = np.bincount(which, on_dark, count + 1) / (np.bincount(which, on_water, count + 1) + 3)
            better = match > best + (factor != 1) * LEAST_MATCH / 2
            best[better], height[better] = match[better], factor
        to = np.rint([rows, columns] + height[which] * shift[:, None]).astype(int)
        inside = ((to >= 0) & (to < np.array(cloud.shape)[:, None])).all(axis=0)
        cast = np.zeros_like(cloud)
        cast[*to[:, inside]] = True
        shadows |= cast | (grown(cast) & dark)
    return shadows & ~view.dry


def _moved(image: Mask, rows: Integers, columns: Integers, shift: Floats) -> Mask:
    """The image at each place plus the shift; false beyond its edges."""
    to = np.rint(np.array([rows, columns]) + shift[:, None]).astype(int) + 1
    return np.pad(image, 1)[*np.clip(to, 0, np.array(image.shape)[:, None] + 1)]


def _commonest_shift(cloud: Mask, dark: Mask, water: Mask, cell_m: float, sun_azimuth: float | None) -> Floats | None:
    """From cloud to shadow, in rows and columns; None if no shift lays the clouds on dark water."""
    from scipy.fft import irfft2, next_fast_len, rfft2

    if min(cloud.sum(), dark.sum()) < LEAST_SHADED_CELLS:
        return None
    reach = [min(int(FURTHEST_SHADOW_M / cell_m), size // 2) for size in cloud.shape]
    shape = [next_fast_len(size + most, real=True) for size, most in zip(cloud.shape, reach, strict=True)]
    down, across = np.ogrid[-reach[0] : reach[0] + 1, -reach[1] : reach[1] + 1]
    of_cloud = np.conj(rfft2(cloud.astype(np.float32), shape))
    on_dark, on_water = (
        np.rint(irfft2(rfft2(image.astype(np.float32), shape) * of_cloud, shape)[down, across])
        for image in (dark, water)
    )
    gain = on_dark - on_water * (dark.sum() / water.sum())
    possible = (gain >= LEAST_SHADED_CELLS) & (gain >= LEAST_MATCH * on_water)
    if sun_azimuth is not None:  # rows run south, and a shadow lies away from the sun
        turn = (np.degrees(np.arctan2(-across, down)) - sun_azimuth + 180) % 360 - 180
        possible &= np.abs(turn) <= AZIMUTH_DOUBT
    if not possible.any():
        return None
    return np.array(np.unravel_index(np.argmax(gain * possible), gain.shape), float) - reach


def find_dark(view: View, blue: Floats | None, green: Floats, sea_bed: Mask, bottomless: Mask) -> tuple[Mask, Mask]:
    """Water that is darker than the open sea, and sea bed that is much darker than the sea bed around it.

    Glint is put back, as a shadow puts it out.
    """
    green_noise = view.noise[1]
    unlit = np.minimum(view.nir - blurred(view.nir, view.water, 8), 0)
    light = (green if blue is None else (blue + green) / 2) + unlit
    noise = max(spread(light[bottomless]) if bottomless.any() else green_noise, green_noise / 3)
    below = (light < -2.5 * noise) & (green < green_noise)
    around = filled(green, view.water, 6)
    dimmed = grown(sea_bed, 3) & (around > 5 * green_noise) & (green < DIMMED * around)
    return view.water & below, view.water & dimmed

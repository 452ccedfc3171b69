"""What a scene is, when it is not a shallow sea."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask, pixels_of
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.flags import CannotCalibrate, Flag
from shallowrs.bathymetry.neighbourhood import roughness

PATTERNED = 2.0  # how much more pixels differ 20 apart than 3 apart: about 1 for noise and waves


def nothing_left(present: Mask, flags: Integers | None) -> CannotCalibrate:
    if flags is None or not flags[present].any():
        reason = f"The scene has only {present.sum()} pixels with data in every band that is used."
    else:
        commonest = max(Flag, key=lambda flag: np.count_nonzero(flags[present] & flag))
        reason = f"The scene is all {commonest.words}: no water is left to work on."
    return CannotCalibrate("water_share", 0.0, reason)


def no_water(sample: Floats, valid: Mask, bands: Bands, *, reflectance: bool) -> CannotCalibrate:
    """Cloud is bright and white; with unknown gains, it is what varies alike in every band."""
    pixels = pixels_of(sample, valid, 50_000)
    if reflectance:
        typical = np.median(pixels, axis=1)
        if typical[bands.green] > 2:
            reason = f"A typical pixel is {typical[bands.green]:.0f}, which is no reflectance: set `scene.scale`."
            return CannotCalibrate("water_share", 0.0, reason)
        cloud = typical[0] > 0.2 and typical[0] > 0.85 * typical[bands.red]
    else:
        compared = pixels[[0 if bands.blue is None else bands.blue, bands.red if bands.nir is None else bands.nir]]
        cloud = bool(compared.std(axis=1).all()) and np.min(np.corrcoef(compared)) > 0.985
    reason = (
        f"The scene is all {'cloud' if cloud else 'land'}: it shows no open water. If it does hold sea, check "
        + ("`scene.scale`, `scene.offset` and " if reflectance else "")
        + "the order of `wavelengths_nm`."
    )
    return CannotCalibrate("water_share", 0.0, reason)


def no_deep_water() -> CannotCalibrate:
    reason = (
        "The scene shows no optically deep water: a bottom, a plume or thin cloud is seen all over it. "
        "Widen the crop to take in clear, deep water."
    )
    return CannotCalibrate("deep_water_pixels", 0.0, reason)


def is_patterned(sample: Floats, water: Mask, bands: Bands) -> bool:
    """Whether what was taken for water has the texture of land or cloud, in the band that sees least into it."""
    image = sample[bands.red if bands.nir is None else bands.nir]
    return roughness(image, water, 20) > PATTERNED * roughness(image, water, 3)


def no_bottom() -> CannotCalibrate:
    reason = (
        "The scene is all optically deep water, or cloud and murk over it: nothing fades with depth as a bottom does. "
        "If it does hold shallows, widen the crop to take in both them and deep water, "
        "and check the order of `wavelengths_nm`."
    )
    return CannotCalibrate("bottom_pixels", 0.0, reason)


def red_without_blue(channels: Floats, noise: Floats, bands: Bands) -> float:
    """The share of (channel, pixel) excesses that show in red and not in blue: high if the two are swapped.

    Shallow seagrass and coral do so too, but they are faint in green as well.
    """
    if bands.blue is None:
        return 0.0
    blue, green, red = (channels / noise[:, None])[list(map(bands.channel_of, (bands.blue, bands.green, bands.red)))]
    return float(np.mean((red > 6) & (green > red) & (np.abs(blue) < 3)))

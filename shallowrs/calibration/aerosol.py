"""Aerosol thickness from the radiance of something dark."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.atmosphere import Bands, Conditions
from shallowrs.atmosphere.builtin import diffuse_shares
from shallowrs.atmosphere.series import AerosolSeries
from shallowrs.calibration.sight import Sight
from shallowrs.calibration.targets import Target, mean_of_known, reflectances
from shallowrs.errors import InputError

FIRST_GUESS = 0.1
_BLACK_WATER_NM = 865.0
_HALF_WINDOW_NM = 20.0
# Short of this, molecules outshine aerosol and calibration is at its worst; beyond it, aerosol hardly shows.
_TARGET_SEARCH_NM = (600.0, 900.0)
_DARKEST_SHARE = 0.02
_DARK_PIXEL_UNCERTAINTY = 0.002  # of their reflectance: whitecaps, sky glint, sediment
# Short of the red, light comes back out of even deep water.
_RED_NM, _LIT_WATER_UNCERTAINTY = 650.0, 0.01


@dataclass(frozen=True)
class MeasuredAerosol:
    """Optical thickness at 550 nm, as from a sun photometer, and its one-sigma uncertainty."""

    aot550: float
    uncertainty: float = 0.02


@dataclass(frozen=True, eq=False)
class DarkReference:
    """Ground whose reflectance is low and known in the bands of `window`.

    `contrast` is one sigma of how much brighter its surroundings are there, where they are not known.
    """

    ground: Target
    window: np.ndarray
    contrast: float = 0.0

    def modelled(self, air: AerosolSeries, aot550: float) -> float:
        radiance = self.sight(air, aot550).optics().radiance(self.ground.reflectance)
        return float(mean_of_known(radiance[self.window]))

    def sight(self, air: AerosolSeries, aot550: float) -> Sight:
        return Sight.of(replace(self.ground, aot550=None), air, aot550, self.window)


def dark_pixels(
    pixels: np.ndarray, bands: Bands, clear: np.ndarray, conditions: Conditions, reflectance: float = 0.0
) -> DarkReference:
    """The darkest of a scene's (pixel, band) sample in the near infrared, where clear water is black."""
    live = clear & (pixels > 0).any(axis=0)
    if not live.any():
        raise InputError("the scene has no pixels to retrieve the aerosol from", fix="Give a measured `aot550`")
    nearest = bands.centres[live][np.argmin(np.abs(bands.centres[live] - _BLACK_WATER_NM))]
    window = live & (np.abs(bands.centres - nearest) <= _HALF_WINDOW_NM)
    # Ranking by many more bands than the window's keeps its noise from passing for darkness.
    brightness = pixels[:, live & (np.abs(bands.centres - nearest) <= 6 * _HALF_WINDOW_NM)].mean(axis=1)
    seen = np.isfinite(brightness) & np.nan_to_num(pixels).any(axis=1)  # all zeros is an undeclared border
    if not seen.any():
        raise InputError("the scene has no pixels to retrieve the aerosol from", fix="Give a measured `aot550`")
    darkest = pixels[seen & (brightness <= np.quantile(brightness[seen], _DARKEST_SHARE))]
    black = np.full(len(bands), reflectance)
    doubt = _DARK_PIXEL_UNCERTAINTY if nearest >= _RED_NM else _LIT_WATER_UNCERTAINTY
    ground = Target("dark pixels", np.median(darkest, axis=0), black, conditions, reflectance_uncertainty=doubt)
    return DarkReference(ground, window)


def darkest_target(targets: Sequence[Target], bands: Bands, clear: np.ndarray) -> DarkReference:
    """The target and the window, in the red or near infrared, with the least reflectance."""
    low, high = _TARGET_SEARCH_NM
    searched = clear & (bands.centres >= low) & (bands.centres <= high)
    searched = searched if searched.any() else clear
    found = []
    for target in targets:
        known = searched & np.isfinite(target.radiance * target.reflectance)
        for centre in bands.centres[known]:
            window = known & (np.abs(bands.centres - centre) <= _HALF_WINDOW_NM)
            found.append((target.reflectance[window].mean(), DarkReference(target, window)))
    if not found:
        raise InputError("no target is known in a band that shows aerosol", fix="Give a measured `aot550`")
    dark = min(found, key=lambda candidate: candidate[0])[1]
    ground, window = dark.ground, dark.window
    if ground.water:  # what tells one water from another there is glint
        waters = [
            target
            for target in targets
            if target.water and np.isfinite((target.radiance * target.reflectance)[window]).all()
        ]
        ground = min(waters, key=lambda target: target.radiance[window].sum() / target.conditions.sun_cosine)
    if ground.surroundings is not None or ground.surroundings_radiance is not None:
        return DarkReference(ground, window)
    # The targets are all that is known of the ground thereabouts.
    brighter = reflectances(targets)[:, window] - ground.reflectance[window]
    return DarkReference(ground, window, float(np.sqrt(mean_of_known(brighter**2, axis=None))))


def retrieve(air: AerosolSeries, dark: DarkReference, corrected: np.ndarray, near: float = FIRST_GUESS) -> float:
    """The thickness at which the model gives the dark ground its `corrected` radiance, or else the nearer bound."""
    nodes = air.nodes
    if own_retrieval := getattr(air.model, "retrieve_aot550", None):
        return float(np.clip(own_retrieval(air.bands, dark.ground.conditions, corrected), nodes[0], nodes[-1]))
    seen = float(mean_of_known(corrected[dark.window]))
    # Walking from node to node spares a slow model the runs that are not needed.
    index = int(np.argmin(np.abs(nodes - near)))
    excess = dark.modelled(air, nodes[index]) - seen
    if not np.isfinite(excess):
        return float("nan")
    step = -1 if excess > 0 else 1
    while 0 <= index + step < len(nodes):
        beyond = dark.modelled(air, nodes[index + step]) - seen
        if beyond * step > 0:
            return float(nodes[index] + (nodes[index + step] - nodes[index]) * excess / (excess - beyond))
        index, excess = index + step, beyond
    return float(nodes[index])


def neighbour(air: AerosolSeries, aot550: float) -> float:
    """Another thickness, close by, to take differences over; the same one if the model has no other."""
    nodes = air.nodes
    others = nodes[np.abs(nodes - aot550) > 1e-3]
    return float(others[np.argmin(np.abs(others - aot550))]) if others.size else aot550


def sensitivity(air: AerosolSeries, dark: DarkReference, aot550: float) -> float:
    """The aerosol thickness that is retrieved for each unit of radiance added to the dark ground."""
    other = neighbour(air, aot550)
    change = abs(dark.modelled(air, other) - dark.modelled(air, aot550))
    return abs(other - aot550) / change if change > 0 else np.inf


def retrieval_uncertainty(air: AerosolSeries, dark: DarkReference, aot550: float, offset: np.ndarray) -> float:
    """From all that passes for path radiance on the dark ground.

    That is the doubt in its reflectance, its glint, light from its surroundings, and `offset`: the radiance that
    the sensor may have wrong there.
    """
    ground, sight = dark.ground, dark.sight(air, aot550)
    strayed = dark.contrast and dark.contrast * diffuse_shares(air.bands, ground.conditions, aot550)[1]
    reflectance = np.sqrt(np.square(ground.reflectance_uncertainty) + strayed**2 + sight.glint_doubt**2)
    doubt = float(mean_of_known(np.hypot(sight.air.ground_radiance * reflectance, offset)[dark.window]))
    return float(np.fmin(doubt * sensitivity(air, dark, aot550), np.ptp(air.nodes)))


def on_bound(air: AerosolSeries, aot550: float) -> bool:
    return not air.nodes[0] + 1e-3 < aot550 < air.nodes[-1] - 1e-3

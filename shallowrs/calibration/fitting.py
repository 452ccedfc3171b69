"""Coefficients under a given atmosphere, and the choice of how to fit them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal

import numpy as np

from shallowrs.atmosphere import Optics
from shallowrs.calibration import regression
from shallowrs.calibration.flags import has_contrast, has_middle
from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.sight import Sight
from shallowrs.calibration.smoothing import bridged_offset, flat_offset, smoothed_offset
from shallowrs.calibration.targets import Target, mean_of_known, radiances, reflectances

Fit = Literal["gain_and_offset", "gain", "pairwise", "quadratic"]
POWERS: dict[Fit, tuple[int, ...]] = {
    "gain": (1,),
    "gain_and_offset": (0, 1),
    "pairwise": (0, 1),
    "quadratic": (0, 1, 2),
}
SMOOTHING_WIDTHS_NM = (0.0, 30.0, 100.0, 300.0)
_NEARBY_NM = 30.0
_PASSES_FOR_SURROUNDINGS = 4  # each leaves about a tenth of the error


@dataclass(frozen=True)
class Method:
    """What is fitted, and how. An option left as None is chosen by the targets.

    With `spherical_albedo`, light that the sky sends back down comes from the target itself, as over a wide
    field. Without, the model is linear, as suits small targets in common surroundings. `flat_offset` is how far, from 0
    to 1, the offset is drawn towards one reflectance in all bands, as stray light is.
    """

    fit: Fit = "gain_and_offset"
    spherical_albedo: bool | None = None
    offset_smoothing_nm: float | None = None
    max_iterations: int = 50
    flat_offset: float | None = None

    def choices(self) -> list[Method]:
        """Every way to fill in the options that are cross-validated, the plainest first."""
        albedos = (True, False) if self.spherical_albedo is None else (self.spherical_albedo,)
        widths = SMOOTHING_WIDTHS_NM if self.offset_smoothing_nm is None else (self.offset_smoothing_nm,)
        is_smoothed = self.fit == "gain_and_offset" and self.flat_offset != 1
        return [
            replace(self, spherical_albedo=albedo, offset_smoothing_nm=width, flat_offset=self.flat_offset or 0.0)
            for albedo, width in product(albedos, widths if is_smoothed else (0.0,))
        ]

    def adapt(self, optics: Optics) -> Optics:
        if self.spherical_albedo is False:
            return replace(optics, spherical_albedo=np.zeros_like(optics.spherical_albedo))
        return optics


@dataclass(frozen=True, eq=False)
class Sightings:
    """Targets, each with the atmosphere that it was seen through."""

    sights: Sequence[Sight]
    wavelengths: np.ndarray
    clear: np.ndarray

    @property
    def targets(self) -> list[Target]:
        return [sight.target for sight in self.sights]

    def expected_radiance(self, method: Method) -> np.ndarray:
        return np.array([s.optics(method.spherical_albedo).radiance(s.target.reflectance) for s in self.sights])

    def without(self, index: int) -> Sightings:
        return replace(self, sights=[*self.sights[:index], *self.sights[index + 1 :]])


def fit_coefficients(sightings: Sightings, method: Method) -> Coefficients:
    return _regress(settled(sightings, method), method)


def settled(sightings: Sightings, method: Method) -> Sightings:
    """With what only a calibration can tell: the reflectance of surroundings in a scene, and each water's glint."""
    in_scene = any(target.surroundings_radiance is not None for target in sightings.targets)
    for _ in range(_PASSES_FOR_SURROUNDINGS if in_scene else 0):
        found = _regress(_with_glint(sightings, method), method)
        sightings = replace(sightings, sights=[sight.under(found) for sight in sightings.sights])
    return _with_glint(sightings, method)


def _with_glint(sightings: Sightings, method: Method) -> Sightings:
    """Glint on every target cannot be told from gain. Land settles it, or else the water that has the least."""
    water = [sight for sight in sightings.sights if sight.window.any()]
    if not water:
        return sightings
    anchors = [sight for sight in sightings.sights if not sight.window.any()]
    window = np.any([sight.window for sight in water], axis=0)
    if not anchors or (method.fit != "gain" and not has_contrast([s.target for s in anchors])[window].all()):
        # Where the wind's glint is modelled, what is left may go either way, and the middle one is the best guess.
        is_modelled = all(s.target.water and s.target.water.wind_speed_m_s is not None for s in water)
        anchors.append(sorted(water, key=_brightness_over_model)[(len(water) - 1) // 2 * is_modelled])
    plain = Method("gain" if method.fit == "gain" else "gain_and_offset", method.spherical_albedo)
    found = _regress(replace(sightings, sights=anchors), plain)
    return replace(sightings, sights=[s.with_glint_of(found, s.target.reflectance) for s in sightings.sights])


def _brightness_over_model(sight: Sight) -> float:
    modelled = sight.optics().radiance(sight.target.reflectance)
    return float(sight.target.radiance[sight.window].sum() / modelled[sight.window].sum())


def _regress(sightings: Sightings, method: Method) -> Coefficients:
    targets = sightings.targets
    measured, expected = radiances(targets), sightings.expected_radiance(method)
    if method.fit == "gain":
        return regression.fit_gain(measured, expected)
    air = Optics(*np.mean([sight.air.as_array() for sight in sightings.sights], axis=0))
    if method.fit == "pairwise":
        return regression.fit_pairwise(measured, expected, air.path_radiance)

    line, contrast = regression.fit_line(measured, expected), has_contrast(targets)
    offset, rho, trusted = line.offset, reflectances(targets), contrast & sightings.clear
    if method.offset_smoothing_nm:
        offset = smoothed_offset(
            line, sightings.wavelengths, air.ground_radiance, rho, trusted, method.offset_smoothing_nm
        )
    offset = bridged_offset(offset, sightings.wavelengths, contrast)
    if method.flat_offset:
        offset = offset + method.flat_offset * (flat_offset(line, air.ground_radiance, rho, trusted) - offset)
    line = regression.fit_gain(measured, expected, offset)
    if method.fit == "quadratic":
        curve = regression.fit_quadratic(measured, expected)
        curved = contrast & has_middle(targets) & np.isfinite(curve.gain)
        return Coefficients(*np.where(curved, curve.as_array(), line.as_array()))
    return line


def choose_method(sightings: Sightings, method: Method) -> Method:
    """The choice that best predicts each target from the others; the plainest, if they are too few to tell.

    Of its offset's departure from a flat one, only the part that the targets' scatter does not explain is kept, by
    the rule of James and Stein.
    """
    choices = method.choices()
    if len(choices) == 1 or len(sightings.sights) <= max(len(POWERS[method.fit]), 2):
        return choices[0]
    errors = np.nan_to_num([_left_out_error(sightings, choice) for choice in choices], nan=np.inf)
    best = choices[int(np.argmin(errors))]
    if method.fit != "gain_and_offset" or method.flat_offset is not None or method.offset_smoothing_nm is not None:
        return best
    return replace(best, flat_offset=max(_departure_from_flat(sightings, replace(best, flat_offset=1.0)), 1) ** -2)


def _departure_from_flat(sightings: Sightings, method: Method) -> float:
    """The RMS distance of the bands' own offsets from the flat one, in their standard errors."""
    sightings = settled(sightings, method)
    measured, expected = radiances(sightings.targets), sightings.expected_radiance(method)
    line, known = regression.fit_line(measured, expected), np.isfinite(measured * expected)
    trusted = has_contrast(sightings.targets) & sightings.clear & (known.sum(axis=0) > 2) & (line.gain > 0)
    if not trusted.any():
        return np.inf
    light = np.mean([sight.air.ground_radiance for sight in sightings.sights], axis=0)[trusted]
    residuals = (line.correct(measured) - expected)[:, trusted] / light
    leverage = (regression.influence(np.where(known, measured, np.nan), (0, 1))[trusted, 0] ** 2).sum(axis=1)
    distance = (line.offset - _regress(sightings, method).offset)[trusted] / light / np.sqrt(leverage)
    freedom = known[:, trusted].sum() / trusted.sum() - 2
    # Noise averages out over neighbouring bands, and shows what it hid band by band.
    centres = sightings.wavelengths[trusted]
    nearby = np.exp(-0.5 * ((centres[:, None] - centres) / _NEARBY_NM) ** 2)
    departures = [
        np.sum((distance @ blur) ** 2) * freedom / max(np.sum((np.nan_to_num(residuals) @ blur) ** 2), 1e-20)
        for blur in (np.eye(len(centres)), nearby / nearby.sum(axis=0))
    ]
    return float(np.sqrt(max(departures)))


def _left_out_error(sightings: Sightings, method: Method) -> float:
    errors = [
        sight.reflectance(fit_coefficients(sightings.without(index), method), method.spherical_albedo)
        - sight.target.reflectance
        for index, sight in enumerate(sightings.sights)
    ]
    return float(mean_of_known(np.array(errors)[:, sightings.clear] ** 2, axis=None))

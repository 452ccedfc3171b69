"""A target as the sensor saw it: through the air, among its surroundings and, if it is water, under glint."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.atmosphere import Bands, Optics
from shallowrs.atmosphere.builtin import diffuse_shares
from shallowrs.atmosphere.sea_surface import fresnel, sun_glint
from shallowrs.atmosphere.series import AerosolSeries
from shallowrs.calibration.regression import Coefficients
from shallowrs.calibration.targets import Target, mean_of_known

_BLACK_WATER_NM, _WINDOW_NM = (700.0, 900.0), 60.0
_VISIBLE_NM = (400.0, 690.0)
_BRIGHTEST_WATER = 0.02  # in the near infrared; a black tarp is as dark there, but no brighter in the visible
_USUAL_WIND_M_S = 5.0
_GLINT_DOUBT, _SKY_DOUBT = 0.5, 0.3  # of what is modelled


@dataclass(frozen=True, eq=False)
class Sight:
    """`air` is over uniform ground. The diffuse shares are None where they are not needed."""

    target: Target
    air: Optics
    diffuse_down: np.ndarray | None  # of the light on the ground, the sky's share
    diffuse_up: np.ndarray | None  # of the ground's light at the sensor, the share that comes from around the target
    window: np.ndarray  # the bands in which glint is measured; none on land
    black: float = 0.0  # the reflectance that water is taken to have there, by one who has not seen its field spectrum
    black_doubt: float = 0.0
    excess_glint: float = 0.0  # beyond what the wind gives

    @classmethod
    def of(
        cls, target: Target, air: AerosolSeries, aot550: float, clear: np.ndarray, fitted: Sequence[Target] = ()
    ) -> Sight:
        """Water whose near infrared is not stated is taken to be like that of the `fitted` targets."""
        aot550 = aot550 if target.aot550 is None else target.aot550
        is_plain = target.water is None and target.surroundings is None and target.surroundings_radiance is None
        down, up = (None, None) if is_plain else diffuse_shares(air.bands, target.conditions, aot550)
        known = clear & np.isfinite(target.radiance * target.reflectance) & (target.water is not None)
        window, black = black_window(air.bands, known), target.water.nir_reflectance if target.water else 0.0
        doubt = 0.0
        if black is None:
            levels = np.array([mean_of_known(other.reflectance[window]) for other in fitted if other.water])
            levels = levels[np.isfinite(levels)]
            black = float(np.median(levels)) if levels.size else 0.0
            doubt = float(np.std(levels, ddof=1)) if levels.size > 1 else 0.0
        return cls(target, air.optics(target.conditions, aot550), down, up, window, black, doubt)

    def under(self, coefficients: Coefficients) -> Sight:
        """With surroundings that are known by their radiance turned into reflectance."""
        if (radiance := self.target.surroundings_radiance) is None:
            return self
        around = np.clip(self.air.reflectance(coefficients.correct(radiance)), 0, 1)
        return replace(self, target=replace(self.target, surroundings=around))

    def optics(self, spherical_albedo: bool | None = True) -> Optics:
        """Of the target's own reflectance: all other light is path radiance."""
        path, ground, albedo = self.air.as_array()
        if (around := self.target.surroundings) is not None:
            assert self.diffuse_up is not None
            around = np.where(np.isfinite(around), around, self.target.reflectance)
            lit = ground / (1 - albedo * around)
            path, ground = path + lit * self.diffuse_up * around, lit * (1 - self.diffuse_up)
        if around is not None or spherical_albedo is False:
            albedo = np.zeros_like(albedo)
        if self.target.water:
            path = path + self.air.ground_radiance * (self._sky_glint + self.sun_glint * self._glint_shape)
        return Optics(path, ground, albedo)

    @property
    def sun_glint(self) -> float:
        """As reflectance under the direct beam."""
        wind = self.target.water.wind_speed_m_s if self.target.water else None
        return self.excess_glint + (0.0 if wind is None else sun_glint(self.target.conditions, wind))

    @property
    def glint_doubt(self) -> float:
        """One sigma of the modelled glint, in the same measure. Without a wind, all that a usual one would give."""
        if not self.target.water:
            return 0.0
        wind = self.target.water.wind_speed_m_s
        sun = sun_glint(self.target.conditions, _USUAL_WIND_M_S if wind is None else wind)
        sky = _SKY_DOUBT * self._sky_glint.min()
        return float(np.hypot(sun if wind is None else _GLINT_DOUBT * sun, sky))

    def with_glint_of(self, coefficients: Coefficients, reflectance: np.ndarray | float) -> Sight:
        """With the glint that leaves the water this reflectance in the window."""
        if not self.window.any():
            return self
        optics = self.optics()
        excess = coefficients.correct(self.target.radiance) - optics.radiance(reflectance)
        per_unit = self.air.ground_radiance * self._glint_shape
        added = np.nan_to_num(mean_of_known(excess[self.window] / per_unit[self.window]))
        return replace(self, excess_glint=self.excess_glint + float(added))

    def blind(self, coefficients: Coefficients) -> Sight:
        """As a calibration finds it, with no look at the values of its field spectrum."""
        sight = self.under(coefficients).with_glint_of(coefficients, self.black)
        # What is within twice the waters' own differences may be no glint at all.
        sure = 1 - (2 * self.black_doubt / max(abs(sight.excess_glint), 1e-12)) ** 2
        return replace(sight, excess_glint=sight.excess_glint * max(sure, 0))

    def reflectance(self, coefficients: Coefficients, spherical_albedo: bool | None = True) -> np.ndarray:
        return self.blind(coefficients).optics(spherical_albedo).reflectance(coefficients.correct(self.target.radiance))

    @property
    def _sky_glint(self) -> np.ndarray:
        """Of an evenly bright sky."""
        assert self.diffuse_down is not None
        return fresnel(self.target.conditions.view_zenith) * self.diffuse_down

    @property
    def _glint_shape(self) -> np.ndarray:
        """The sun's image is seen by light that is scattered neither on its way down nor up."""
        assert self.diffuse_down is not None and self.diffuse_up is not None
        return (1 - self.diffuse_down) * (1 - self.diffuse_up)


def black_window(bands: Bands, known: np.ndarray) -> np.ndarray:
    """The reddest of the known bands in the near infrared, where water sends back least."""
    within = known & (bands.centres >= _BLACK_WATER_NM[0]) & (bands.centres <= _BLACK_WATER_NM[1])
    return within & (bands.centres >= bands.centres[within].max(initial=0) - _WINDOW_NM)


def looks_like_water(bands: Bands, reflectance: np.ndarray) -> bool:
    """All but black in the near infrared, and at least twice as bright somewhere in the visible."""
    known = np.isfinite(reflectance)
    visible = known & (bands.centres >= _VISIBLE_NM[0]) & (bands.centres <= _VISIBLE_NM[1])
    black = mean_of_known(reflectance[black_window(bands, known)])
    return bool(black < _BRIGHTEST_WATER and reflectance[visible].max(initial=0) > 2 * black and visible.any())

"""Multiple scattering by air and aerosol in a plane-parallel atmosphere, by successive orders.

Light is followed as the Stokes parameters I, Q and U, because ignoring polarisation costs several per cent of
the path radiance in the blue. Air polarises it; aerosol is taken to depolarise it. The first order is exact in
azimuth, and the others are summed over a few Fourier modes.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.atmosphere.aerosols import SCALE_HEIGHT_M, aerosol_named
from shallowrs.atmosphere.model import Conditions
from shallowrs.atmosphere.molecules import DIPOLE_SHARE, rayleigh_thickness, relative_pressure

_STREAMS = 8  # in each hemisphere
_LAYERS = 24
_AZIMUTHS = np.linspace(0, 2 * np.pi, 48, endpoint=False)
_MODES = 4
_TOLERANCE = 1e-4
_MAX_ORDERS = 300
_TOP_M = 100_000.0


@dataclass(frozen=True, eq=False)
class Scattering:
    """By wavelength: path reflectance, total transmittance from sun to ground to sensor, spherical albedo."""

    path_reflectance: np.ndarray
    transmittance: np.ndarray
    spherical_albedo: np.ndarray
    diffuse_down: np.ndarray  # the scattered share of the light that reaches the ground
    diffuse_up: np.ndarray  # and of the ground's light that reaches the sensor


def scatter(wavelengths_nm: np.ndarray, conditions: Conditions, aot550: float) -> Scattering:
    """Solve for sunlight over black ground, and for light from a Lambertian ground under no sun."""
    column = _Column(wavelengths_nm, conditions, aot550)
    sun, view, sensor = conditions.sun_cosine, column.view, column.sensor_level
    # Azimuths here are those in which light travels, and sunlight travels away from the sun.
    azimuth = np.radians(conditions.view_azimuth - conditions.sun_azimuth) + np.pi

    path = column.scattered_once(azimuth)
    for mode in range(_MODES if conditions.view_zenith > 0 and conditions.sun_zenith > 0 else 1):
        first = column.propagate(column.solar_source(mode))
        higher = column.higher_orders(first, mode)
        path = path + (2 if mode else 1) * np.cos(mode * azimuth) * higher[:, sensor, view, 0]
        if mode == 0:
            down = np.exp(-column.depth[:, -1] / sun) + column.downward_flux(first + higher) / sun

    direct = column.light_from_ground()
    from_ground = direct + column.higher_orders(direct, 0)
    up = from_ground[:, sensor, view, 0]
    diffuse = 1 - np.exp(-column.depth[:, -1] / sun) / down, 1 - direct[:, sensor, view, 0] / up
    return Scattering(path / sun, down * up, column.downward_flux(from_ground), *diffuse)


class _Column:
    """The atmosphere in layers. A light field is an array over (wavelength, level from the top, direction, Stokes)."""

    def __init__(self, wavelengths_nm: np.ndarray, conditions: Conditions, aot550: float) -> None:
        nodes, weights = np.polynomial.legendre.leggauss(_STREAMS)
        # Cosines from the zenith: the streams down, the streams up, and the view, which has no weight.
        self.cosines = np.concatenate([-(nodes + 1) / 2, (nodes + 1) / 2, [conditions.view_cosine]])
        self.weights = np.concatenate([weights, weights, [0]]) / 4
        self.view, self.sun = 2 * _STREAMS, conditions.sun_cosine
        self.wavelengths, self.aerosol = wavelengths_nm, aerosol_named(conditions.aerosol)

        heights, self.sensor_level = _levels(conditions)
        extinction, albedo = aot550 * self.aerosol.extinction_at(wavelengths_nm), self.aerosol.albedo_at(wavelengths_nm)
        self.outside_peak = self.aerosol.share_outside_peak(wavelengths_nm)
        scattering = extinction * albedo * self.outside_peak
        air = np.outer(rayleigh_thickness(wavelengths_nm), relative_pressure(conditions.ground_altitude_m + heights))
        haze_above = np.exp(-heights / SCALE_HEIGHT_M)
        self.depth = air + np.outer(scattering + extinction * (1 - albedo), haze_above)
        # Of each layer's extinction, the shares that air and aerosol scatter.
        self.air_share = np.diff(air) / np.diff(self.depth)
        self.haze_share = np.outer(scattering, np.diff(haze_above)) / np.diff(self.depth)
        self.escape = self._escape()
        incoming = np.append(self.cosines, -self.sun)
        self.air_phase, self.haze_phase = self._phase(self.cosines, incoming, _AZIMUTHS)

    def scattered_once(self, azimuth: float) -> np.ndarray:
        """Sunlight of flux pi, at the sensor."""
        air, haze = self._phase(self.cosines[[self.view]], np.array([-self.sun]), np.array([azimuth]))
        phase = self.air_share * air[0, 0, 0, 0, 0] + self.haze_share * haze[:, 0, 0]
        return (self.escape[:, self.view, self.sensor_level] * phase * self._sunlight() / 4).sum(axis=-1)

    def solar_source(self, mode: int) -> np.ndarray:
        air, haze = self._fourier(mode)
        source = self.air_share[..., None, None] * air[:, -1, :, 0]
        source[..., 0] += self.haze_share[..., None] * haze[:, None, :, -1]
        return source * self._sunlight()[..., None, None] / 4

    def light_from_ground(self) -> np.ndarray:
        """Unit radiance in every upward direction, not yet scattered."""
        field = np.zeros((*self.depth.shape, len(self.cosines), 3))
        below = self.depth[:, -1:] - self.depth
        field[..., 0] = np.exp(-below[..., None] / np.abs(self.cosines)) * (self.cosines > 0)
        return field

    def higher_orders(self, field: np.ndarray, mode: int) -> np.ndarray:
        """All the light that comes of scattering `field` again and again."""
        air, haze = self._fourier(mode)
        by_air = (air[:, :-1] * self.weights[:, None, None]).transpose(1, 3, 0, 2).reshape(3 * len(self.cosines), -1)
        by_haze = (haze[..., :-1] * self.weights).transpose(0, 2, 1)
        total = np.zeros_like(field)
        for _ in range(_MAX_ORDERS):
            mean = (field[:, 1:] + field[:, :-1]) / 2
            source = (mean.reshape(-1, len(by_air)) @ by_air).reshape(mean.shape) * self.air_share[..., None, None]
            source[..., 0] += (mean[..., 0] @ by_haze) * self.haze_share[..., None]
            field = self.propagate(source)
            total += field
            if np.abs(field).max() <= _TOLERANCE * np.abs(total).max():
                break
        return total

    def propagate(self, source: np.ndarray) -> np.ndarray:
        """The light at each level, from what each layer scatters."""
        return (self.escape @ source.transpose(0, 2, 1, 3)).transpose(0, 2, 1, 3)

    def downward_flux(self, field: np.ndarray) -> np.ndarray:
        """At the ground, over pi."""
        return field[:, -1, :, 0] @ (4 * self.weights * np.maximum(-self.cosines, 0))

    def _sunlight(self) -> np.ndarray:
        """The direct beam's mean strength in each layer."""
        return -np.diff(np.exp(-self.depth / self.sun)) * self.sun / np.diff(self.depth)

    def _escape(self) -> np.ndarray:
        """Over (wavelength, direction, level, layer): how much of a layer's source reaches a level."""
        below = self.depth[:, None, None, :] - self.depth[:, None, :, None]
        reach = np.exp(-np.maximum(below / self.cosines[:, None, None], 0))
        return np.abs(np.diff(reach))

    def _phase(self, out: np.ndarray, into: np.ndarray, azimuths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Air's phase matrix over (out, in, azimuth, 3, 3); aerosol's function over (wavelength, out, in, azimuth)."""
        out, into, turn = np.broadcast_arrays(out[:, None, None], into[:, None], azimuths)
        sines = np.sqrt((1 - out**2) * (1 - into**2))
        # A dipole passes on the projection of the field, from one meridian plane's axes to the other's.
        a, b, c, d = out * into * np.cos(turn) + sines, out * np.sin(turn), -into * np.sin(turn), np.cos(turn)
        mueller = [
            [(a * a + b * b + c * c + d * d) / 2, (a * a - b * b + c * c - d * d) / 2, a * b + c * d],
            [(a * a + b * b - c * c - d * d) / 2, (a * a - b * b - c * c + d * d) / 2, a * b - c * d],
            [a * c + b * d, a * c - b * d, a * d + b * c],
        ]
        air = 1.5 * DIPOLE_SHARE * np.moveaxis(np.array(mueller), (0, 1), (-2, -1))
        air[..., 0, 0] += 1 - DIPOLE_SHARE
        haze = self.aerosol.phase_at(self.wavelengths, out * into + sines * np.cos(turn))
        return air, haze / self.outside_peak[:, None, None, None]

    def _fourier(self, mode: int) -> tuple[np.ndarray, np.ndarray]:
        """One azimuthal mode of the phase functions: I and Q go with the cosine, U with the sine."""
        cosine, sine = np.cos(mode * _AZIMUTHS), np.sin(mode * _AZIMUTHS)
        kernel = np.array([[cosine, cosine, -sine], [cosine, cosine, -sine], [sine, sine, cosine]])
        air = np.einsum("oiakl,kla->oikl", self.air_phase, kernel) / len(_AZIMUTHS)
        # The few streams do not integrate the forward lobe exactly, and no light may be lost or made by that.
        norm = np.einsum("woi,o->wi", self.haze_phase.mean(axis=-1), self.weights)
        return air, self.haze_phase @ cosine / len(_AZIMUTHS) / norm[:, None, :]


def _levels(conditions: Conditions) -> tuple[np.ndarray, int]:
    """Heights above the ground, from the top down, that share out both air and aerosol; and the sensor's index."""
    heights = np.append(np.geomspace(_TOP_M, 1, 400), 0)
    pressure = relative_pressure(conditions.ground_altitude_m + heights)
    above = (pressure / pressure[-1] + np.exp(-heights / SCALE_HEIGHT_M)) / 2
    sensor = min(conditions.sensor_height_m, _TOP_M)
    levels = np.unique(np.append(np.interp(np.linspace(0, 1, _LAYERS + 1), above, heights), sensor).round(3))[::-1]
    return levels, int(np.argmin(np.abs(levels - sensor)))

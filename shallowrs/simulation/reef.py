"""A simulated reef scene with known depths and bottoms.

Its physics is richer than the inversion's, and independent of Jerlov's table: the semi-analytical model of Lee and
others (1999, through the `bio_optics` package) with phytoplankton, dissolved matter and particles that vary across the
scene; three bottoms in patches; then land, glint, clouds with their shadows, haze, an atmosphere, the sensor's blur
and its noise. The spectra are sketches of typical shapes, not measurements.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Integers, Mask
from shallowrs.bathymetry.attenuation import pure_water_absorption, pure_water_backscattering

FOUR_BANDS = (492.0, 560.0, 665.0, 833.0)
CRS, WEST, NORTH = "EPSG:32755", 500_000.0, 8_300_000.0  # open Coral Sea

_KNOTS_NM = (400, 440, 490, 560, 600, 650, 675, 705, 750, 850, 1610)
BOTTOMS = {
    "sand": (0.20, 0.25, 0.31, 0.40, 0.43, 0.44, 0.42, 0.47, 0.49, 0.50, 0.45),
    "coral": (0.035, 0.04, 0.055, 0.11, 0.125, 0.10, 0.06, 0.17, 0.30, 0.32, 0.10),
    "seagrass": (0.025, 0.03, 0.035, 0.08, 0.06, 0.045, 0.035, 0.11, 0.25, 0.27, 0.10),
}
_VEGETATION = (0.025, 0.03, 0.04, 0.08, 0.065, 0.05, 0.04, 0.12, 0.32, 0.36, 0.18)
_PHYTOPLANKTON = (0.7, 1.0, 0.68, 0.16, 0.14, 0.22, 0.48, 0.08, 0, 0, 0)  # absorption relative to 440 nm


@dataclass(frozen=True)
class Conditions:
    """What differs from one site and day to another."""

    phytoplankton: float = 0.02  # absorption at 440 nm, 1/m
    dissolved: float = 0.03  # the same, of dissolved matter
    particles: float = 0.003  # backscattering at 550 nm, 1/m
    plume: float = 0.0  # added to `particles` at the heart of a plume
    sun_zenith: float = 30.0
    glint: float = 0.003  # standard deviation, in reflectance
    clouds: float = 0.0  # share of the scene
    land: bool = True
    sand_share: float = 0.55
    brown_sand: bool = False  # mineral sand: darker than coral sand, and poorer in blue
    atmosphere: bool = True  # False gives surface reflectance, a little overcorrected
    noise: float = 0.0008
    milky: float = 0.0  # added to `particles` in the lagoon
    haze: float = 0.0  # reflectance at the heart of a bank of haze
    clipped_by: float | None = None  # surface reflectance is cut off at zero, this far above deep water's red


@dataclass(frozen=True)
class Reef:
    reflectance: Floats  # (band, y, x)
    wavelengths_nm: tuple[float, ...]
    pixel_size_m: float
    depth: Floats  # below the water's surface; negative on land
    bottom: Integers  # index into BOTTOMS of the main cover
    cloud: Mask
    shadow: Mask
    corner: tuple[float, float] = (WEST, NORTH)  # the top left, in CRS

    def write_scene(self, path: Path) -> Path:
        """A GeoTIFF of reflectance times 10,000."""
        return self._write(path, np.round(self.reflectance * 10_000).astype(np.int16))

    def write_depth(self, path: Path) -> Path:
        """A GeoTIFF of depth in metres, positive down."""
        return self._write(path, self.depth[None].round(2).astype(np.float32))

    def _write(self, path: Path, pixels: Floats | Integers) -> Path:
        import rasterio

        count, height, width = pixels.shape
        transform = rasterio.Affine(self.pixel_size_m, 0, self.corner[0], 0, -self.pixel_size_m, self.corner[1])
        with rasterio.open(path, "w", "GTiff", width, height, count, CRS, transform, pixels.dtype) as file:
            file.write(pixels)
        return path


def bottom_albedo(name: str, wavelengths_nm: Sequence[float] | Floats) -> Floats:
    return np.interp(wavelengths_nm, _KNOTS_NM, BOTTOMS[name])


def simulate_reef(
    size: int = 200,
    wavelengths_nm: Sequence[float] = FOUR_BANDS,
    conditions: Conditions = Conditions(),
    *,
    pixel_size_m: float = 10.0,
    seed: int = 0,
    day: int = 0,
    tide_m: float = 0.0,
) -> Reef:
    """An island with a reef flat, a lagoon and a slope into the deep, `size` pixels a side.

    `seed` fixes the sea bed. Each `day` has its own plume, waves, clouds and noise; `tide_m` adds to every depth.
    """
    from scipy.ndimage import gaussian_filter
    from scipy.special import expit

    rng = np.random.default_rng(seed)

    def field(scale: float | tuple[float, float]) -> Floats:
        smooth = gaussian_filter(rng.standard_normal((size, size)), scale, mode="wrap")
        return (smooth - smooth.mean()) / smooth.std()

    nm = np.array(wavelengths_nm, float)[:, None, None]
    y, x = np.mgrid[:size, :size] / size
    radius = np.hypot(x - 0.42, 1.1 * (y - 0.48)) + 0.02 * field(size / 14)
    depth = np.interp(radius, (0, 0.08, 0.11, 0.16, 0.22, 0.29, 0.35, 0.4, 0.48), (-4, 0, 1.2, 2.5, 5, 9, 15, 28, 90))
    depth = depth * np.exp(0.22 * field(size / 40)) if conditions.land else (abs(depth) + 0.6) * np.exp(0.2 * field(5))

    living = expit(4 * (field(size / 60) + 3.2 * (0.5 - conditions.sand_share)))
    grass = expit(5 * (field(size / 20) - 0.4))
    cover = np.stack([1 - living, living * (1 - grass), living * grass])
    albedo = sum(share * bottom_albedo(name, nm) for share, name in zip(cover, BOTTOMS, strict=True))
    if conditions.brown_sand:
        albedo = albedo * (1 - cover[0] + cover[0] * 0.45 * (nm.clip(max=700) / 560) ** 0.9)
    albedo = albedo * np.exp(0.07 * field(size / 30) + 0.025 * field(size / 30) * (nm.clip(max=700) - 560) / 70)

    depth, across, along = depth + tide_m, x - 0.5, y - 0.5
    if day:
        rng = np.random.default_rng([seed, day])
        turn = rng.uniform(0, 2 * np.pi)
        across, along = across * np.cos(turn) + along * np.sin(turn), along * np.cos(turn) - across * np.sin(turn)
    plume = np.exp(-((across - 0.3 + 0.03 * field(size / 15)) ** 2) / 0.008 - (along - 0.1) ** 2 / 0.06)
    richness = np.exp(0.04 * field(size / 6)) * (1 + 0.15 * expit((0.3 - radius) * 20))  # reefs enrich their water
    sediment = conditions.plume * plume + conditions.milky * expit((0.27 - radius) * 25)
    sea = _sea_reflectance(nm, depth.clip(0), albedo, conditions, richness, sediment)

    swell = field((0.7, 1.8))
    sea = sea + conditions.glint * (2 + swell + 0.15 * swell**2).clip(0) * (nm / 833) ** 0.1
    plants = expit(3 * (-depth - 1.2 + 0.6 * field(2)))
    ground = (1 - plants) * 0.8 * bottom_albedo("sand", nm) + plants * np.interp(nm, _KNOTS_NM, _VEGETATION)
    surface = np.where(depth > 0, sea, ground * np.exp(0.12 * field(1.5)))

    puffs = field(size / 35)
    opacity = ((puffs - np.quantile(puffs, 1 - conditions.clouds)) * 2).clip(0, 1)
    shade = np.roll(opacity, (size // 14, -size // 20), (0, 1))
    surface = surface * (1 - 0.7 * shade)
    seen = surface + opacity * (0.55 * np.exp(0.1 * field(2)) - surface)

    seen = seen + conditions.haze * np.exp(-((x - 0.9) ** 2 + (y - 0.25) ** 2) / 0.15) * (550 / nm) ** 0.5
    if conditions.atmosphere:
        rayleigh, aerosol = 0.097 * (550 / nm) ** 4.08, 0.1 * (550 / nm) * (1 + 0.08 * (x - 0.5))
        seen = 0.38 * rayleigh + 0.08 * aerosol + seen * np.exp(-1.1 * rayleigh - 0.3 * aerosol)
    else:
        seen = seen - 0.003 - 2 * conditions.glint
    seen = gaussian_filter(seen, (0, 0.45, 0.45)) + conditions.noise * rng.standard_normal(seen.shape)
    if conditions.clipped_by is not None:
        seen = (seen - np.median(seen[np.argmin(abs(nm - 665)), depth > 30]) - conditions.clipped_by).clip(1e-4)
    return Reef(
        seen.astype(np.float32), tuple(wavelengths_nm), pixel_size_m, depth, cover.argmax(0), opacity > 0.1, shade > 0.5
    )


def _sea_reflectance(
    nm: Floats, depth: Floats, albedo: Floats, conditions: Conditions, richness: Floats, sediment: Floats
) -> Floats:
    """Lee's model: the water column and the bottom, each with its own path elongation, seen from the nadir."""
    water = np.where(
        nm <= 720, pure_water_absorption(nm), np.interp(nm, (720, 740, 830, 900, 1000), (1.3, 2.8, 3.2, 6.4, 40))
    )
    absorption = water + richness * (
        conditions.phytoplankton * np.interp(nm, _KNOTS_NM, _PHYTOPLANKTON)
        + conditions.dissolved * np.exp(-0.015 * (nm - 440))
    )
    absorption = absorption + 3 * sediment * np.exp(-0.011 * (nm - 440))
    backscattering = pure_water_backscattering(nm) + (conditions.particles * richness + sediment) * 550 / nm
    extinction = absorption + backscattering
    u = backscattering / extinction
    down = 1 / np.cos(np.arcsin(np.sin(np.radians(conditions.sun_zenith)) / 1.34))
    column = (0.084 + 0.17 * u) * u * (1 - np.exp(-(down + 1.03 * np.sqrt(1 + 2.4 * u)) * extinction * depth))
    bottom = albedo / np.pi * np.exp(-(down + 1.04 * np.sqrt(1 + 5.4 * u)) * extinction * depth)
    return np.pi * 0.5 * (column + bottom) / (1 - 1.5 * (column + bottom))

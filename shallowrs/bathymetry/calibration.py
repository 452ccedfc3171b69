"""What the first pass hands to the second, and the evidence behind it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.attenuation import sediment_colour
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.brightest_pixels import BrightestPixelsLine
from shallowrs.bathymetry.deep_water import DETECTION_SIGMAS, DeepWater
from shallowrs.bathymetry.detection import SEDIMENT_SPREAD, Faintest
from shallowrs.bathymetry.local_sea import LocalSea, Outlook
from shallowrs.bathymetry.parameters import Parameters
from shallowrs.bathymetry.soil_line import SoilLine
from shallowrs.bathymetry.surface import Surface


@dataclass(frozen=True)
class Calibration:
    """All that the second pass needs. Arrays are by visible band, in the scene's units."""

    bands: Bands
    pixel_size_m: float
    window: int
    surface: Surface
    deep_water: DeepWater
    water_type: float
    attenuation: Floats  # 2K, 1/m
    red_to_green: float
    soil_line: SoilLine
    water_signal: Floats  # Lw
    gain: Floats  # the scene's units per unit of reflectance
    outlook: Outlook
    faintest: Faintest
    variance_left: float  # of deep water's, once the local sea is taken off
    turbidity: float  # what murk typically adds to green over the sea bed, as a share of the brightest bottom
    unmeasured_turbidity: float  # the part of it that the user gave, and the local sea does not hold
    shelf_signal: Floats  # what the water over the sea bed adds to Lsw, beside the local sea
    scale_error: float  # one sigma, as a share of depth
    zero_error_m: float

    @property
    def parameters(self) -> Parameters:
        """What, if it were given, would lead to this calibration."""

        def by_wavelength(values: Floats) -> dict[float, float]:
            return dict(zip(self.bands.wavelengths, (float(f"{value:.6g}") for value in values), strict=False))

        return Parameters(
            smoothing=self.window,
            land_threshold=self.surface.land_threshold,
            glint_slope=by_wavelength(self.deep_water.glint.slopes),
            deep_water_signal=by_wavelength(self.deep_water.signal),
            noise=by_wavelength(self.deep_water.noise),
            water_type=round(self.water_type, 3),
            attenuation=by_wavelength(self.attenuation),
            sand_red_to_green=self.red_to_green,
            brightest_bottom=by_wavelength(self.soil_line.brightest),
            darkest_bottom=by_wavelength(self.soil_line.darkest),
            colour_freedom=by_wavelength(np.sqrt(np.diag(self.soil_line.colour_covariance))),
            water_signal=by_wavelength(self.water_signal),
            turbidity=self.turbidity,
            shelf_signal=by_wavelength(self.shelf_signal),
            clipped_by=by_wavelength(self.deep_water.cut),
            uniform_water=self.outlook.uniform,
        )

    @property
    def water_column(self) -> Floats:
        """What a deep column of the water over the sea bed adds to the local sea's signal."""
        sediment = sediment_colour(self.soil_line.brightest, self.attenuation, self.bands.green)
        return self.shelf_signal + self.unmeasured_turbidity * sediment

    @property
    def extinction_depth(self) -> float:
        """Where the brightest bottom sinks into the noise, in green."""
        return self._depth_where_green_is(1.0, 0.0)

    @property
    def deepest_reliable_depth(self) -> float:
        """Where the brightest bottom stops standing out from noise and sediment. No deeper depth is claimed."""
        return self._depth_where_green_is(DETECTION_SIGMAS, max(SEDIMENT_SPREAD, self.turbidity / 2))

    def _depth_where_green_is(self, sigmas: float, sediment: float) -> float:
        bands, green = self.bands, self.bands.channel_of(self.bands.green)
        faintest = np.hypot(
            sigmas * self.deep_water.channel_noise(bands)[green] / bands.to_channels(self.soil_line.brightest)[green],
            sediment,
        )
        return max(float(-np.log(faintest) / bands.to_channels(self.attenuation)[green]), 0.1)


@dataclass(frozen=True)
class Evidence:
    """What the calibration stands on, for gates and diagrams."""

    local_sea: LocalSea
    water_share: float
    deep_pixels: int
    clipped_green: float  # share of the deep water
    clipped_red: float
    darker_share: float  # of the water, that is clearly darker in green than what was taken for deep
    red_without_blue: float
    deep_green_less_red: float  # in reflectance; 0 where the gains are unknown
    bottom_pixels: int
    shallow_pixels: int
    shallow_contrast: float  # the red of the reddest bottoms, over the noise of deep water
    lines: tuple[BrightestPixelsLine, ...]
    water_type_misfit: float
    zero_depth_from: str
    bottom: Floats  # (channel, pixel) excess of some pixels that see the bottom
    bare: Floats  # the same for shallow ones, corrected to zero depth

"""The cells of a scene as the tests for plumes and clouds see them: in four bands, with white as white."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.cells import Cells
from shallowrs.bathymetry.deep_water import DeepWater, excess_over
from shallowrs.bathymetry.neighbourhood import grown
from shallowrs.bathymetry.surface import Surface, is_dry


@dataclass(frozen=True)
class Palette:
    """What it takes to judge colours before anything is calibrated."""

    white: Floats  # by band, infrared included: the scene's units for as much white as one unit of green
    brightest: float  # about the green of the brightest bottom, above deep water


@dataclass(frozen=True)
class View:
    """Images of cells, above deep water and in green's units. They are zero where there is no open water."""

    water: Mask  # that touches no land or cloud
    dry: Mask
    excess: Floats  # (visible band, row, column)
    blue: Floats | None
    green: Floats
    red: Floats
    nir: Floats  # with its glint; zero in a scene that has none
    noise: tuple[float, float, float]  # of deep water, in blue, green and red
    brightest: float

    @classmethod
    def of(cls, cells: Cells, surface: Surface, deep: DeepWater, palette: Palette, bands: Bands) -> View:
        present = np.isfinite(cells.means).all(axis=0)
        dry = present & is_dry(cells.means, surface, bands)
        water = present & ~grown(dry)
        means = np.where(present, cells.means, np.float32(0))
        white = palette.white.astype(np.float32)
        excess = excess_over(deep, means, bands)[0] * water / white[: bands.visible, None, None]
        nir = np.zeros_like(excess[0])
        if bands.nir is not None:
            nir = (means[bands.nir] - np.float32(deep.glint.level)) * water / white[bands.nir]
        blue, green, red = (deep.noise / white[: bands.visible])[[bands.blue or 0, bands.green, bands.red]].tolist()
        images = None if bands.blue is None else excess[bands.blue], excess[bands.green], excess[bands.red], nir
        return cls(water, dry, excess, *images, (blue, green, red), palette.brightest)

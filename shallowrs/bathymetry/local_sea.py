"""How the sea differs from place to place: its own signal, and where murk, cloud or shadow hides the bottom."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from shallowrs.bathymetry import clouds
from shallowrs.bathymetry.arrays import Floats, Integers, Mask, per_band
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.cells import Cells, blurred, filled, interpolated
from shallowrs.bathymetry.deep_water import DETECTION_SIGMAS, DeepWater
from shallowrs.bathymetry.detection import Faintest
from shallowrs.bathymetry.flags import FLAGS, Flag
from shallowrs.bathymetry.murk import Murk, MurkColour, find_murk
from shallowrs.bathymetry.neighbourhood import grown
from shallowrs.bathymetry.surface import Surface, name_dry
from shallowrs.bathymetry.view import Palette, View

OPEN_SEA_M = 400.0  # over less than this, a change in the colour of clear water may as well be a deep bottom
BESIDE = 3  # cells from a sea bed, within which a white or dark pixel may be part of it


@dataclass(frozen=True)
class Around:
    """The local sea at some pixels."""

    signal: Floats  # (visible band, y, x): what the sea there adds to Lsw
    murk: Floats  # the part of that, in green, which is sediment or haze
    flags: Integers
    by_sea_bed: Mask


@dataclass(frozen=True)
class LocalSea:
    """As `Around`, in cells, the first of which is cell `first` of the scene."""

    cells: Around
    side: int
    first: tuple[int, int] = (0, 0)

    def at(self, rows: Integers, columns: Integers) -> Around:
        """At the pixels where these rows and columns of the scene cross."""
        lines = [line - start * self.side for line, start in zip((rows, columns), self.first, strict=True)]
        signal, murk = (interpolated(image, self.side, *lines) for image in (self.cells.signal, self.cells.murk))
        flags, by_sea_bed = (self._nearest(image, *lines) for image in (self.cells.flags, self.cells.by_sea_bed))
        return Around(signal, murk, flags, by_sea_bed)

    def _nearest(self, image: NDArray[Any], rows: Integers, columns: Integers) -> NDArray[Any]:
        return image.take(columns // self.side, 1, mode="clip").take(rows // self.side, 0, mode="clip")

    def over(self, corner: tuple[int, int], shape: tuple[int, ...]) -> Around:
        return self.at(*(start + np.arange(size) for start, size in zip(corner, shape, strict=True)))

    def part(self, corner: tuple[int, int], shape: tuple[int, ...]) -> LocalSea:
        """No more of the whole scene's than a piece of it needs."""
        rows, columns = (
            slice(max(start // self.side - 1, 0), (start + size) // self.side + 2)
            for start, size in zip(corner, shape, strict=True)
        )
        cut = Around(*(image[..., rows, columns] for image in vars(self.cells).values()))
        return LocalSea(cut, self.side, (rows.start, columns.start))


@dataclass(frozen=True)
class Outlook:
    """What the survey of a scene's cells needs to know of it."""

    bands: Bands
    surface: Surface
    deep_water: DeepWater  # as it was found, whatever the user has given
    palette: Palette
    sun_azimuth: float | None
    uniform: bool  # the user says that one water serves the whole scene


def survey_cells(cells: Cells, outlook: Outlook) -> LocalSea:
    """Find the sea's own signal in every cell; then the sea bed, in what that leaves; then clouds and their shadows."""
    from scipy.ndimage import maximum_filter

    bands = outlook.bands
    view = View.of(cells, outlook.surface, outlook.deep_water, outlook.palette, bands)
    haze = np.zeros_like(view.nir) if outlook.deep_water.glint.slopes.any() else _haze(view)
    view = _less(view, haze)
    murk = find_murk(view)
    signal = np.interp(bands.visible_nm, *_spectrum(murk.colour, bands)).astype(np.float32)[:, None, None] * murk.green
    signal[bands.red] = murk.red
    signal += haze
    signal += _open_sea(view.excess - signal, view, murk, cells.size_m, bands)
    doubt = maximum_filter(murk.green, 3)  # the edge of a plume may be sharper than the cells can follow
    if outlook.uniform:
        signal, doubt = np.zeros_like(signal), np.zeros_like(doubt)

    left, (_, green_noise, red_noise) = view.excess - signal, view.noise
    blue, green, red = None if bands.blue is None else left[bands.blue], left[bands.green], left[bands.red]
    faint = Faintest.of(green[murk.alone], None if blue is None else blue[murk.alone], view.brightest, green_noise)
    unlike_water = view.water & (faint.passed(green, blue, doubt) | (red > 2 * DETECTION_SIGMAS * red_noise))
    sea_bed = clouds.find_sea_bed(view, green, red, unlike_water)
    plume = murk.alone & (np.minimum(murk.green, doubt) > 2 * green_noise) & ~grown(sea_bed)

    believed = clouds.believed_cloud(cells, view, sea_bed)
    cloud = believed.copy()
    cloud[view.dry] |= name_dry(cells.means[:, view.dry], outlook.surface, bands) == Flag.CLOUD
    dark = clouds.find_dark(view, blue, green, sea_bed, murk.alone)
    shadow = clouds.find_shadows(cells, view, cloud, *dark, outlook.sun_azimuth)

    flags = np.select([believed, shadow, plume], [Flag.CLOUD, Flag.CLOUD_SHADOW, Flag.SUSPECTED_TURBIDITY], 0)
    signal *= per_band(outlook.palette.white[: bands.visible], signal)
    return LocalSea(Around(signal, doubt, flags.astype(FLAGS), grown(sea_bed, BESIDE)), cells.side)


def _spectrum(colour: MurkColour, bands: Bands) -> tuple[list[float], list[float]]:
    """Murk's colour by wavelength. Beyond red, water dims what sediment sends back, and leaves haze white."""
    nm = bands.visible_nm
    blue = 490 if bands.blue is None else nm[bands.blue]
    knots = [blue - 50, blue, nm[bands.green], nm[bands.red], nm[bands.red] + 40]
    return knots, [colour.blue**1.7, colour.blue, 1, colour.red, colour.red**1.3]


def _haze(view: View) -> Floats:
    """On a calm sea no deglinting takes haze off. It is what NIR and red share, over a wide area."""
    shared = np.minimum(blurred(view.nir, view.water, 1), blurred(view.red, view.water, 1))
    return np.maximum(filled(shared, view.water & (view.green - view.red < 3 * view.noise[1]), 6), 0)


def _less(view: View, haze: Floats) -> View:
    blue = None if view.blue is None else view.blue - haze
    return replace(view, blue=blue, green=view.green - haze, red=view.red - haze, nir=view.nir - haze)


def _open_sea(rest: Floats, view: View, murk: Murk, cell_m: float, bands: Bands) -> Floats:
    """Slow changes in the blue and green of clear, deep water, followed outwards from what was taken for it."""
    short = np.flatnonzero(bands.visible_nm < 600)
    tested = [bands.green] if bands.blue is None else [bands.blue, bands.green]
    near = blurred(rest[tested], view.water, 1)
    clear = murk.gauged & (murk.green * murk.colour.red < view.noise[2])
    limits = np.array([3 * view.noise[0], 2 * view.noise[1]][-len(tested) :], np.float32)[:, None, None]
    slow, deep = np.zeros_like(near), clear
    for _ in range(3):
        deep = clear & (np.abs(near - slow) < limits).all(axis=0)
        slow = filled(near, deep, max(OPEN_SEA_M / cell_m, 4))
    found = np.zeros_like(rest)
    found[short] = filled(rest[short], deep, max(OPEN_SEA_M / cell_m, 4))
    return found

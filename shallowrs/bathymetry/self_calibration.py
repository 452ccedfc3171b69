"""The first pass: a sample of the scene fixes every parameter, with no field data and no picking by hand."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from shallowrs.bathymetry import rejection
from shallowrs.bathymetry.arrays import Floats, Integers, Mask, pixels_of, spread, thinned
from shallowrs.bathymetry.attenuation import slant_factor
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.brightest_pixels import BrightestPixelsLine, fit_lines
from shallowrs.bathymetry.calibration import Calibration, Evidence
from shallowrs.bathymetry.cells import Cells
from shallowrs.bathymetry.clipping import clipped_share
from shallowrs.bathymetry.deep_water import GREENEST, MOST_PIXELS
from shallowrs.bathymetry.detection import Faintest
from shallowrs.bathymetry.flags import Flag
from shallowrs.bathymetry.local_sea import Around, Outlook, survey_cells
from shallowrs.bathymetry.parameters import Parameters
from shallowrs.bathymetry.sea import Sea, in_local_sea, survey_sea
from shallowrs.bathymetry.sea_bed import Settled, fit_sea_bed
from shallowrs.bathymetry.soil_line import LEAST_PIXELS
from shallowrs.bathymetry.zero_depth import find_palette, find_zero_depth

STEEPEST_GREEN_ON_RED = 0.7  # in Jerlov's type 7C; in any water that shows a bottom, red fades faster than that
LEAST_CONTRAST = 25  # of the brightest green over the noise of deep water; land has no darkest part so even
MOST_BOTTOM = 200_000  # pixels


class Sight(NamedTuple):
    """How a scene was seen."""

    pixel_size_m: float
    slant: float  # of the light's path, down and up
    sun_azimuth: float | None
    reflectance: bool


def self_calibrate(
    sample: Floats,
    bands: Bands,
    *,
    reflectance: bool,
    pixel_size_m: float,
    flags: Integers | None = None,
    deep: Mask | None = None,
    given: Parameters | None = None,
    sun_zenith: float | None = None,
    view_zenith: float | None = None,
    sun_azimuth: float | None = None,
    whole: tuple[Cells, Integers, Integers] | None = None,
) -> tuple[Calibration, Evidence]:
    """Fit the method to a (band, y, x) image of `bands`, in which NaN is no data.

    `flags` marks pixels known to be unusable, `deep` those known to be optically deep, and what is `given` is not
    fitted. Raises `CannotCalibrate` for a scene with no water, no deep water or no visible bottom.
    For an image that is only a sample, `whole` is the scene's cells, and the rows and columns that were taken.

    With `reflectance`, values are from 0 to 1; without, any unknown gain and offset per band serves. Zeniths are in
    degrees, and attenuations come out per metre of depth, down and up. Assumes one water type over the scene, and that
    its brightest bottom is found at many depths.

    Source: Y. Morel, "4SM: a ratio method for water column correction of shallow spectral images".
    """
    sample, given = np.asarray(sample, np.float32), given or Parameters()
    sea = survey_sea(sample, bands, pixel_size_m, flags, deep, given, reflectance=reflectance)
    height, width = sea.valid.shape
    whole = whole or (Cells.of(sample, sea.valid, pixel_size_m), np.arange(height), np.arange(width))
    sight = Sight(pixel_size_m, slant_factor(sun_zenith, view_zenith), sun_azimuth, reflectance)
    return calibrate_on(sea, sample, bands, given, sight, *whole)


def calibrate_on(
    sea: Sea, sample: Floats, bands: Bands, given: Parameters, sight: Sight, cells: Cells, *lines_taken: Integers
) -> tuple[Calibration, Evidence]:
    """The rest of `self_calibrate`, for a caller that has surveyed the sea."""
    reflectance = sight.reflectance
    if sea.seen.sum() < LEAST_PIXELS:
        _require_bottom((), sea, sample, bands, given, reflectance=reflectance)
    bright = pixels_of(sea.excess, sea.seen, MOST_BOTTOM).astype(float)
    zero = find_zero_depth(
        bright, sea.shore, sea.deep_water, bands, reflectance=reflectance, given=given.sand_red_to_green
    )
    palette = find_palette(bright, zero, sea.surface, sea.deep_water, bands, reflectance=reflectance)

    outlook = Outlook(bands, sea.surface, sea.measured, palette, sight.sun_azimuth, bool(given.uniform_water))
    local_sea = survey_cells(cells, outlook)
    around = local_sea.at(*lines_taken)
    sea = in_local_sea(sea, around, bands)

    excess, noise = pixels_of(sea.excess, sea.seen, MOST_BOTTOM).astype(float), sea.deep_water.channel_noise(bands)
    lines = fit_lines(bands.to_channels(excess), noise, bands)
    _require_bottom(lines, sea, sample, bands, given, reflectance=reflectance)
    faintest, variance_left = _noise_left(sea, around, outlook)
    known = Settled(
        outlook=outlook,
        pixel_size_m=sight.pixel_size_m,
        window=sea.window,
        reflectance=reflectance,
        zero=zero,
        slant=sight.slant,
        murk=float(np.median(around.murk[sea.seen])),
        faintest=faintest,
        variance_left=variance_left,
        given=given,
    )
    fit = fit_sea_bed(excess, thinned(sea.clipped[sea.seen], MOST_BOTTOM), lines, sea.deep_water, known)

    channels, red = bands.to_channels(fit.excess), bands.channel_of(bands.red)
    return fit.calibration, Evidence(
        local_sea=local_sea,
        water_share=sea.water_share,
        deep_pixels=int(sea.deep.sum()),
        clipped_green=clipped_share(thinned(sample[bands.green, sea.deep], MOST_PIXELS)),
        clipped_red=clipped_share(thinned(sample[bands.red, sea.deep], MOST_PIXELS)),
        darker_share=sea.darker_share,
        red_without_blue=rejection.red_without_blue(channels, noise, bands),
        deep_green_less_red=sea.deep_water.green_less_red(bands) if reflectance else 0.0,
        bottom_pixels=int(sea.seen.sum()),
        shallow_pixels=fit.bare.shape[1],
        shallow_contrast=float(np.sort(channels[red])[-LEAST_PIXELS:][0] / noise[red]),
        lines=fit.lines,
        water_type_misfit=fit.water_type.misfit,
        zero_depth_from=zero.source,
        bottom=thinned(channels, 30_000),
        bare=thinned(bands.to_channels(fit.bare), 10_000),
    )


def _noise_left(sea: Sea, around: Around, outlook: Outlook) -> tuple[Faintest, float]:
    """What the local sea leaves of bottomless water: the faintest bottom that shows, and the share of its variance."""
    bands, noise = outlook.bands, sea.deep_water.noise
    bottomless = sea.deep | (sea.offshore & (around.flags == Flag.SUSPECTED_TURBIDITY))
    left = pixels_of(sea.excess, bottomless, MOST_PIXELS)
    left = left * (noise / sea.measured.noise / outlook.palette.white[: bands.visible])[:, None]  # as the user gives it
    green, blue = left[bands.green], None if bands.blue is None else left[bands.blue]
    faintest = Faintest.of(green, blue, outlook.palette.brightest, noise[bands.green])
    # Over a sea bed the local sea is interpolated, and so less sure than where it was measured.
    return faintest, float(np.clip(spread(green) / noise[bands.green], 0.5, 1))


def _require_bottom(
    lines: tuple[BrightestPixelsLine, ...],
    sea: Sea,
    sample: Floats,
    bands: Bands,
    given: Parameters,
    *,
    reflectance: bool,
) -> None:
    """A bottom gives itself away by fading faster in red than in green. Without that, say what the scene is."""
    slope = next((line.slope for line in lines if line.fast == bands.channel_of(bands.red)), None)
    fades = slope is not None and slope <= STEEPEST_GREEN_ON_RED
    noise = sea.deep_water.channel_noise(bands)[bands.channel_of(bands.green)]
    if fades and np.exp(lines[-1].y.max()) >= LEAST_CONTRAST * noise:
        return
    only_shadows = not fades and sea.offshore.sum() < 0.03 * sea.valid.sum()
    patterned = rejection.is_patterned(sample, sea.offshore, bands)
    if patterned and not only_shadows and reflectance and bands.nir is not None:  # NIR has shown it to be water
        raise rejection.no_deep_water()
    if only_shadows or patterned:
        raise rejection.no_water(sample, sea.valid, bands, reflectance=reflectance)
    if not lines or (slope is not None and not fades and given.water_type is None):
        all_shallow = reflectance and sea.deep_water.green_less_red(bands) > GREENEST
        raise rejection.no_deep_water() if all_shallow else rejection.no_bottom()

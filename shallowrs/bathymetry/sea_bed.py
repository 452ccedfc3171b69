"""From the pixels that show a bottom to a calibration: the water type, the Soil Line, and the offsets of both."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, thinned
from shallowrs.bathymetry.attenuation import two_way_attenuation, water_reflectance
from shallowrs.bathymetry.brightest_pixels import BrightestPixelsLine, WaterType, fit_lines, fit_water_type
from shallowrs.bathymetry.calibration import Calibration
from shallowrs.bathymetry.deep_water import DeepWater
from shallowrs.bathymetry.detection import Faintest
from shallowrs.bathymetry.flags import CannotCalibrate
from shallowrs.bathymetry.inversion import explain
from shallowrs.bathymetry.local_sea import Outlook
from shallowrs.bathymetry.offsets import fit_red_cut, fit_shelf_signal
from shallowrs.bathymetry.parameters import Parameters, with_deviations, with_values
from shallowrs.bathymetry.soil_line import (
    SoilLine,
    abundance_of,
    bare_bottoms,
    could_be_shallow,
    extend_to,
    fit_soil_line,
)
from shallowrs.bathymetry.zero_depth import WHITEST_SAND, ZeroDepth, typical_sand, unseen_depth
from shallowrs.errors import InputError

ROUNDS = 3  # the offsets bend the lines, and the lines are needed to find the offsets
MOST_REFITTED = 60_000  # pixels
SCALE_ERROR = 0.1  # that no fit can see: from the sun's angle, and the spread of real waters about Jerlov's


@dataclass(frozen=True)
class Settled:
    """What is settled before the sea bed is looked at."""

    outlook: Outlook
    pixel_size_m: float
    window: int
    reflectance: bool
    zero: ZeroDepth
    slant: float
    murk: float  # in green, over the typical sea bed
    faintest: Faintest
    variance_left: float
    given: Parameters


@dataclass(frozen=True)
class Fit:
    calibration: Calibration
    water_type: WaterType
    lines: tuple[BrightestPixelsLine, ...]
    excess: Floats  # (band, pixel), without the offsets
    bare: Floats  # the shallow ones, at zero depth


def fit_sea_bed(
    excess: Floats, clipped: Mask, lines: tuple[BrightestPixelsLine, ...], deep: DeepWater, known: Settled
) -> Fit:
    """From the (band, pixel) excess of bottoms over the local sea, and its lines. `clipped` is where red is cut off."""
    bands, given = known.outlook.bands, known.given
    fit = _fit_once(excess, lines, deep, known)
    first = fit.calibration
    excess, clipped = thinned(excess, MOST_REFITTED), thinned(clipped, MOST_REFITTED)
    for round_ in range(ROUNDS):
        calibration = fit.calibration
        if clipped.any() and known.outlook.deep_water.cut[bands.red]:
            cut = with_values(fit_red_cut(excess, clipped, calibration), given.clipped_by, bands)
            excess, deep = excess + (cut - deep.cut)[:, None] * ~clipped, replace(deep, cut=cut)
            calibration = replace(calibration, deep_water=deep)
        shelf = with_values(fit_shelf_signal(excess, clipped, calibration), given.shelf_signal, bands)
        fit = replace(fit, calibration=replace(calibration, shelf_signal=shelf))
        if not (clipped.any() or shelf.any()):
            break
        if round_ + 1 < ROUNDS:
            depth = explain(bands.to_channels(excess), clipped, fit.calibration).depth
            bottoms = excess + shelf[:, None] * np.expm1(-calibration.attenuation[:, None] * depth)
            redrawn = fit_lines(bands.to_channels(bottoms), deep.channel_noise(bands), bands)
            with suppress(CannotCalibrate):  # too few pixels are left in red: the last fit stands
                fit = _fit_once(bottoms, redrawn if len(redrawn) >= len(lines) else fit.lines, deep, known)
    # How far the offsets moved the water type is a measure of how well it is known.
    moved = np.log(fit.calibration.attenuation[bands.green] / first.attenuation[bands.green])
    return replace(
        fit, calibration=replace(fit.calibration, scale_error=float(np.hypot(fit.calibration.scale_error, moved / 2)))
    )


def _fit_once(excess: Floats, lines: tuple[BrightestPixelsLine, ...], deep: DeepWater, known: Settled) -> Fit:
    bands, given = known.outlook.bands, known.given
    water_type = fit_water_type(lines, bands.to_channels(bands.visible_nm), given.water_type)
    attenuation = known.slant * two_way_attenuation(bands.visible_nm, water_type.value)
    attenuation = with_values(attenuation, given.attenuation, bands)
    if np.diff(bands.to_channels(attenuation)[[bands.channel_of(bands.green), bands.channel_of(bands.red)]]) <= 0:
        raise InputError("`attenuation` must be greater in red than in green", fix="Set both, as 2K in 1/m")
    soil_line, bare = _soil_line(excess, lines[0], attenuation, deep, known)

    brightest = soil_line.brightest[bands.green]
    gain = np.ones(bands.visible) if known.reflectance else soil_line.brightest / typical_sand(bands.visible_nm)
    water_signal = gain * water_reflectance(bands.visible_nm, water_type.value)
    unseen_m = unseen_depth(brightest / gain[bands.green], attenuation[bands.green])
    measured = float(known.murk / brightest)
    turbidity = measured if given.turbidity is None else given.turbidity
    calibration = Calibration(
        bands=bands,
        pixel_size_m=known.pixel_size_m,
        window=known.window,
        surface=known.outlook.surface,
        deep_water=deep,
        water_type=water_type.value,
        attenuation=attenuation,
        red_to_green=known.zero.red_to_green,
        soil_line=soil_line,
        water_signal=with_values(water_signal, given.water_signal, bands),
        gain=gain,
        outlook=known.outlook,
        faintest=known.faintest,
        variance_left=known.variance_left,
        turbidity=turbidity,
        unmeasured_turbidity=turbidity - measured,
        shelf_signal=np.zeros(bands.visible),
        scale_error=float(np.hypot(SCALE_ERROR, water_type.scale_error)),
        zero_error_m=float(np.hypot(known.zero.error_m, unseen_m / 2)),  # the 95% interval takes it in
    )
    return Fit(calibration, water_type, lines, excess, bare)


def _soil_line(
    excess: Floats, line: BrightestPixelsLine, attenuation: Floats, deep: DeepWater, known: Settled
) -> tuple[SoilLine, Floats]:
    bands, given = known.outlook.bands, known.given
    has_blue = line.fast == bands.channel_of(bands.green)
    shallow = excess[:, could_be_shallow(bands.to_channels(excess), line)] if has_blue else excess
    least_red = 6 * deep.channel_noise(bands)[bands.channel_of(bands.red)]
    bare = bare_bottoms(shallow, least_red, attenuation, known.zero.red_to_green, bands)
    fitted = fit_soil_line(bare, bands)
    if has_blue:
        fitted = extend_to(fitted, line, attenuation, WHITEST_SAND if known.reflectance else np.inf, bands)
    brightest = with_values(fitted.brightest, given.brightest_bottom, bands)
    return SoilLine(
        brightest,
        with_values(fitted.darkest, given.darkest_bottom, bands),
        with_deviations(fitted.colour_covariance, given.colour_freedom, bands),
        abundance_of(bare[bands.green] / brightest[bands.green]),
    ), bare

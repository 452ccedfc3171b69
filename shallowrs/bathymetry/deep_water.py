"""Optically deep water: where it is, what it looks like (Lsw), and how much it varies."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.bathymetry.arrays import Floats, Mask, flattened, per_band, pixels_of, spread, thinned
from shallowrs.bathymetry.bands import Bands
from shallowrs.bathymetry.clipping import find_cuts
from shallowrs.bathymetry.flags import CannotCalibrate
from shallowrs.bathymetry.glint import Glint, fit_glint, glint_amount, hedley_deglint
from shallowrs.bathymetry.neighbourhood import mean_over, roughness, swings
from shallowrs.bathymetry.parameters import Parameters, with_deviations, with_values

DETECTION_SIGMAS = 3.5  # noise alone passes this in 2 pixels of 10,000
GLINT_LEFT = 0.2  # whitecaps and thin cloud differ in colour from glint, so about this much of them survives
MURK_LEFT = 0.2  # the same of murk, whose colour wanders
CLEAR_OF_CUT = 3.0  # sigmas
LEAST_PEAK = 0.15  # of the tallest: darker and rarer pixels are cloud shadows or dark bottoms
WIDEST_MODE = 3  # times the pixel-to-pixel noise: anything wider is a mixture of waters, or of depths
GREENEST = 0.06  # green less red of deep water, in reflectance: about 0.03 from the air, and as much from sediment
LEAST_PIXELS, MOST_PIXELS = 25, 100_000


@dataclass(frozen=True)
class DeepWater:
    signal: Floats  # Lsw of each visible band
    covariance: Floats  # between bands, after smoothing and deglinting: sensor noise, waves, haze, water colour
    glint: Glint
    cut: Floats  # by visible band: how far below `signal` Lsw truly lies, where deep water is clipped; or else 0

    @property
    def noise(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    def with_given(self, given: Parameters, bands: Bands) -> DeepWater:
        return replace(
            self,
            signal=with_values(self.signal, given.deep_water_signal, bands),
            covariance=with_deviations(self.covariance, given.noise, bands),
            cut=with_values(self.cut, given.clipped_by, bands),
        )

    def red_is_clipped(self, red: Floats, bands: Bands) -> Mask:
        """Where smoothed values of red are so near the cut that some of their pixels are on it."""
        return (red < self.signal[bands.red] + CLEAR_OF_CUT * self.noise[bands.red]) & (self.cut[bands.red] > 0)

    def green_less_red(self, bands: Bands) -> float:
        return float(self.signal[bands.green] - self.signal[bands.red])

    def channel_noise(self, bands: Bands) -> Floats:
        return np.sqrt(np.diag(bands.covariance_of_channels(self.covariance)))


def find_deep_water(smooth: Floats, water: Mask, bands: Bands, window: int, cloud_share: float) -> Mask:
    """The darkest well-populated mode of deglinted green: bottoms differ, but all deep water looks alike."""
    least_peak = min(LEAST_PEAK + 3 * cloud_share, 1)  # shadows cover about as much as their clouds, and crowd closer
    green = smooth[bands.green]
    deep = water & (green <= np.median(green[water]))
    for _ in range(2):  # the glint fit needs deep water, and deep water is found after deglinting
        glint = fit_glint(pixels_of(smooth, deep, MOST_PIXELS), bands, swings(smooth, deep, window, MOST_PIXELS))
        flat = _deglinted(smooth, glint, bands)
        green = flat[bands.green]
        broad = mean_over(green[None], water, 9)[0]
        darkest = water & (broad <= np.percentile(thinned(broad[water], MOST_PIXELS), 5))
        values = thinned(green[water], MOST_PIXELS)
        noise = max(roughness(green, darkest, window), _least_noise(values))
        low, high = _darkest_mode(values, noise, least_peak)
        deep = water & (green >= low) & (green <= high)
        for band in (bands.red, bands.blue, bands.nir):  # a dark bottom can match deep water in green alone
            if band is not None and deep.any():
                image = flat[band] if band < bands.visible else smooth[band]
                values = thinned(image[deep], MOST_PIXELS)
                deep &= np.abs(image - np.median(values)) <= 4 * max(spread(values), values.std() / 2)
        if not deep.any():
            break
    return deep


def _least_noise(values: Floats) -> float:
    """A floor for clipped or noiseless scenes, which a few wild pixels do not move."""
    low, high = np.percentile(values, (0.1, 99.9))
    return float(max(1e-4 * (high - low), 1e-5 * abs(high), 1e-12))


def _darkest_mode(values: Floats, noise: float, least_peak: float) -> tuple[float, float]:
    start, end = np.percentile(values, (0.1, 99.9)).astype(float) + np.array([-4, 4]) * noise
    counts = np.bincount((2 * (values[(values >= start) & (values <= end)] - start) / noise).astype(int))
    density = np.convolve(np.pad(counts, 5), np.hanning(9), "same")[4:-4]
    inner = density[1:-1]
    peaks = (inner >= density[:-2]) & (inner >= density[2:]) & (inner >= least_peak * density.max())
    centre, width = start + (int(np.argmax(peaks)) + 0.5) * noise / 2, noise
    for _ in range(20):  # widen to take in haze and detector stripes, judged on the dark side, which no bottom reaches
        near = values[np.abs(values - centre) <= 2.5 * width]
        centre = float(np.median(near))
        width = float(np.clip(centre - np.percentile(near, 16), noise, WIDEST_MODE * noise))
    return centre - 3 * width, centre + 3 * width


def fit_deep_water(
    sample: Floats,
    smooth: Floats,
    water: Mask,
    found: Mask,
    drawn: Mask | None,
    window: int,
    bands: Bands,
    given: Parameters,
) -> DeepWater:
    """From the deep water that was `found`, or else from what the user has `drawn`."""
    deep = found if drawn is None else drawn
    if deep.sum() < LEAST_PIXELS:
        reason = (
            "The scene shows no optically deep water."
            if drawn is None
            else "`areas.deep_water` holds too little water."
        )
        raise CannotCalibrate("deep_water_pixels", float(deep.sum()), reason)
    pixels = pixels_of(smooth, deep, MOST_PIXELS)
    glint = fit_glint(pixels, bands, swings(smooth, deep, window, MOST_PIXELS) if drawn is None else None)
    glint = replace(glint, slopes=with_values(glint.slopes, given.glint_slope, bands))
    flat = _deglinted(pixels, glint, bands)
    signal, covariance = np.median(flat, axis=1), np.cov(flat)
    cut, hidden_noise = find_cuts(sample[: bands.visible], water, deep)
    if drawn is not None and found.sum() > drawn.sum():
        # A small area understates how much the sea varies, and the rest of it would then pass for a bottom.
        rest = _deglinted(pixels_of(smooth, found, MOST_PIXELS), glint, bands) - signal[:, None]
        if abs(rest[bands.green].mean()) < 4 * rest[bands.green].std():  # it is the same sea
            covariance = rest @ rest.T.astype(float) / rest.shape[1]
    least_noise = np.array([_least_noise(thinned(band.ravel(), MOST_PIXELS)) for band in smooth[: bands.visible]])
    # Where calm water rounds to one count, no averaging undoes the rounding, and the next count is not yet a bottom.
    rounding = np.array([_step(band) for band in pixels_of(sample[: bands.visible], deep, MOST_PIXELS)]) ** 2 / 12
    least = np.maximum(rounding, (hidden_noise / window) ** 2 + (cut / 4) ** 2)
    covariance += np.diag(np.maximum(least_noise**2, least - np.diag(covariance)))
    return DeepWater(signal.astype(float), covariance, glint, cut)


def _step(values: Floats) -> float:
    """Between the values that a band can take; 0 if it shows only one."""
    steps = np.diff(np.unique(values))
    return float(steps.min()) if steps.size else 0.0


def _deglinted(pixels: Floats, glint: Glint, bands: Bands) -> Floats:
    if bands.nir is None:
        return pixels[: bands.visible]
    return hedley_deglint(pixels[: bands.visible], pixels[bands.nir], glint.slopes, glint.level)


def excess_over(deep: DeepWater, pixels: Floats, bands: Bands) -> tuple[Floats, Floats]:
    """Ls - Lsw of each visible band, deglinted, and the glint that was taken out, in NIR's units."""
    from shallowrs.bathymetry.kernels.pixels import subtract_scaled

    excess = np.subtract(pixels[: bands.visible], per_band(deep.signal, pixels), order="C", dtype=np.float32)
    for band in np.flatnonzero(deep.cut).tolist():
        excess[band] += _lift(excess[band], deep, band)
    if bands.nir is None or not deep.glint.slopes.any():
        return excess, np.zeros_like(excess[0])
    amount = glint_amount(excess, pixels[bands.nir], deep.glint, bands)
    for band, slope in zip(excess, deep.glint.slopes.astype(np.float32), strict=True):
        subtract_scaled(band.ravel(), slope, amount.ravel())
    return excess, amount


def _lift(above_cut: Floats, deep: DeepWater, band: int) -> Floats:
    """What clipping has taken off a smoothed value: all of the cut, once none of its pixels is clipped."""
    return float(deep.cut[band]) * np.clip(above_cut / float(CLEAR_OF_CUT * deep.noise[band]), 0, 1)


def stands_out(channels: Floats, glint: Floats, murk: Floats, deep: DeepWater, bands: Bands) -> Mask:
    """Where something brighter than the water is seen. Red counts too: shallow seagrass can be dark in green."""
    from shallowrs.bathymetry.kernels.pixels import mark_above

    noise, slopes = deep.channel_noise(bands), bands.to_channels(deep.glint.slopes)
    seen, doubts = np.zeros(glint.shape, bool), (flattened(glint), flattened(murk))
    for band, sigmas in ((bands.green, DETECTION_SIGMAS), (bands.red, 2 * DETECTION_SIGMAS)):
        channel = bands.channel_of(band)
        constants = np.array([sigmas * noise[channel], GLINT_LEFT * slopes[channel], MURK_LEFT], np.float32)
        mark_above(flattened(channels[channel]), *doubts, constants, seen.ravel())
    return seen

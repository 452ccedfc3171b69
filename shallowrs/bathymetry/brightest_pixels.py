"""The Brightest Pixels Line, and the water type that its slopes imply.

In a plot of ln(Ls - Lsw) of one band against a band that fades faster, the upper edge is the brightest bottom at every
depth. Its slope is the ratio of the two attenuations, whatever the bands' gains.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.attenuation import WATER_TYPES, two_way_attenuation
from shallowrs.bathymetry.bands import Bands

BINS = 20
LEAST_PER_BIN = 15
EDGE_PERCENTILE = 98
LEAST_SIGMAS = 6  # nearer to deep water than this, noise and any error in Lsw bend the line
EDGE_WANDER = 0.04  # in ln: how much the colour of the brightest sand varies
BRIGHTNESS_DRIFT = 0.2  # how much, in ln, the brightest bottom may change between the two ends of the line
FAMILY_ERROR = 0.05  # how far a real water's ratio of attenuations lies from Jerlov's family


@dataclass(frozen=True)
class BrightestPixelsLine:
    slow: int  # channel on the y axis
    fast: int  # channel on the x axis
    x: Floats  # the edge, in ln(Ls - Lsw)
    y: Floats
    slope: float
    intercept: float
    scatter: float  # of the edge about the line, in ln

    @property
    def support(self) -> tuple[Floats, Floats]:
        """The points of the edge that do not sag below the line."""
        on_line = self.y - self.slope * self.x - self.intercept >= -max(2 * self.scatter, 2 * EDGE_WANDER)
        return self.x[on_line], self.y[on_line]

    @property
    def slope_error(self) -> float:
        return float(np.hypot(BRIGHTNESS_DRIFT * (1 - self.slope), 2 * self.scatter) / np.ptp(self.support[0]))

    def at(self, fast: Floats) -> Floats:
        """The slow channel's excess over the brightest bottom, where the fast channel's is `fast`."""
        return np.exp(self.intercept) * np.maximum(fast, 0) ** self.slope


def fit_line(channels: Floats, noise: Floats, slow: int, fast: int) -> BrightestPixelsLine | None:
    """From (channel, pixel) excesses. None if the bottom does not show in both channels over a range of depths."""
    least = LEAST_SIGMAS * noise[fast]
    across, up = channels[[fast, slow]][:, channels[fast] > least]
    if across.size < 5 * LEAST_PER_BIN:
        return None
    bins = np.digitize(across, np.geomspace(least, np.sort(across)[-LEAST_PER_BIN], BINS + 1))
    edge = []
    for inside in (bins == index for index in range(1, BINS + 1)):
        if inside.sum() >= LEAST_PER_BIN:
            middle = float(np.median(across[inside]))
            # Noise lifts an upper percentile, most where the signal is faint.
            top = middle * np.percentile(up[inside] / across[inside], EDGE_PERCENTILE) - noise[slow]
            if top > 3 * noise[slow]:  # in coastal water it is blue that fades first
                edge.append((middle, top))
    if len(edge) < 5:
        return None
    x, y = np.log(edge).T
    slope, intercept = _line_along_the_top(x, y)
    # A standard deviation from the nearest third of the points, since more than half of them may sag.
    scatter = float(np.percentile(np.abs(y - slope * x - intercept), 33)) / 0.43
    return BrightestPixelsLine(slow, fast, x, y, slope, intercept, scatter)


def _line_along_the_top(x: Floats, y: Floats) -> tuple[float, float]:
    """Where a depth has no sand the edge sags, so points below a line count less against it than points above.

    The lines through all pairs of points are averaged by how well they fit, which changes smoothly with the points.
    """
    first, second = np.triu_indices(len(x), 2)
    slopes = (y[second] - y[first]) / (x[second] - x[first])
    intercepts = y[first] - slopes * x[first]
    above = (y - slopes[:, None] * x - intercepts[:, None]) / EDGE_WANDER
    loss = np.sum(np.where(above > 0, np.log1p(above**2), 1 - np.exp(-(above**2))), axis=1)
    loss += 10 * np.clip(slopes - 0.9, 0, 0.25)  # past its deepest sand any edge falls this steeply; few waters do
    weight = np.exp(loss.min() - loss)
    return float(np.average(slopes, weights=weight)), float(np.average(intercepts, weights=weight))


def fit_lines(channels: Floats, noise: Floats, bands: Bands) -> tuple[BrightestPixelsLine, ...]:
    """Blue on green, then green on each channel up to red, as far as they can be drawn."""
    green, red = bands.channel_of(bands.green), bands.channel_of(bands.red)
    pairs = [] if bands.blue is None else [(bands.channel_of(bands.blue), green)]
    pairs += [(green, longer) for longer in range(green + 1, red + 1)]
    return tuple(line for slow, fast in pairs if (line := fit_line(channels, noise, slow, fast)))


@dataclass(frozen=True)
class WaterType:
    value: float  # 0 is Jerlov's I, 9 his 9C
    scale_error: float  # the relative error of green attenuation, hence of depth, that doubt about the type leaves
    misfit: float  # of the line that agrees least with this type, in standard errors


def fit_water_type(lines: Sequence[BrightestPixelsLine], channel_nm: Floats, given: float | None = None) -> WaterType:
    """Weigh every type by how well it gives the slopes of all the lines.

    Blue/green is the sharpest evidence, but is not monotonic in coastal water; green/red settles the side.
    """
    types = np.linspace(0, len(WATER_TYPES) - 1, 181) if given is None else np.array([given])
    attenuation = np.array([two_way_attenuation(channel_nm, water_type) for water_type in types])
    misfits = np.zeros((len(lines), len(types)))
    for misfit, line in zip(misfits, lines, strict=True):
        ratio = attenuation[:, line.slow] / attenuation[:, line.fast]
        misfit[:] = (line.slope - ratio) / np.hypot(line.slope_error, FAMILY_ERROR * max(line.slope, 0.5))
    # Heavy tails, so that one spoilt line cannot drag the others; and a bottom is seldom mapped in murky water.
    weight = np.prod((1 + misfits**2 / 4) ** -2.5, axis=0) * np.exp(-0.5 * ((types - 3) / 2) ** 2)
    weight /= weight.sum()
    best = int(np.searchsorted(np.cumsum(weight), 0.5))
    green = np.log(attenuation[:, np.argmin(np.abs(channel_nm - 560))])
    scale_error = float(np.sqrt(weight @ (green - green[best]) ** 2))
    return WaterType(float(types[best]), scale_error, float(np.abs(misfits[:, best]).max(initial=0)))

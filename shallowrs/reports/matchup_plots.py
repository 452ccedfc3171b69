"""The pictures of a matchup. They are drawn from sums by view, so their cost does not grow with the couples."""

from __future__ import annotations

from typing import Any

import numpy as np

from shallowrs.matchup import Matcher, Tally
from shallowrs.matchup.history import History
from shallowrs.matchup.outcome import Outcome
from shallowrs.matchup.views import spread_sample, time_of
from shallowrs.reports.blocks import Picture, label, png_of
from shallowrs.reports.brdf import MOST_POINTS
from shallowrs.reports.panels import POLAR_AXES, half_discs, panel_grid, thumbnail_axes

ACCEPTED, REFUSED, CAUTION, UNUSED = "#0072b2", "#d55e00", "#e6b800", "#c4c4c4"
MOST_BANDS_DRAWN = 8


def example_front(matcher: Matcher, tally: Tally) -> Picture:
    couples, rules = tally.couples(0), matcher.rules
    matched = np.flatnonzero(couples) if couples.any() else np.arange(len(couples))
    example = int(matched[np.argsort(couples[matched], kind="stable")[3 * len(matched) // 4]])
    measurement, reference = matcher.sensor[[example]], matcher.reference
    sun, view = rules.framed(measurement.geometry).distances_to(rules.framed(matcher.candidates()))
    seen = np.arange(len(sun)) % len(reference)
    alike = (matcher.brdf.variation(measurement.geometry, reference.geometry) <= rules.max_variation)[seen]
    under = matcher.fronts.accepts(example, sun, view)
    in_time = np.abs(reference.days - measurement.days)[seen] <= (rules.max_days or np.inf)
    front = matcher.fronts.curve(example)
    width, height = (max(2.2 * distances.max(), 1.0) for distances in front)

    figure, ((axes,),) = panel_grid(4, top=0.45)
    limit = f"{100 * rules.max_variation:g}%"
    for name, chosen, colour, marker in (
        ("accepted", alike & under, ACCEPTED, "o"),
        (f"refused: within {limit}, but beyond the front", alike & ~under, CAUTION, "s"),
        (f"refused: over {limit}", ~alike, REFUSED, "x"),
    ):
        points = np.flatnonzero(chosen & in_time & (sun < width) & (view < height))
        points = points[spread_sample(len(points), MOST_POINTS // 3)]
        axes.plot(sun[points], view[points], marker, color=colour, ms=4, label=name)
    axes.plot([*front[0], front[0][-1]], [*front[1], 0], color="black", label="front")
    axes.set(xlim=(0, width), ylim=(0, height), xlabel="sun distance (degrees)", ylabel="view distance (degrees)")
    figure.legend(loc="upper center", ncols=4, frameon=False)
    geometry = measurement.geometry
    caption = (
        f"The front of the sensor's row {measurement.row[0]} (sun zenith {geometry.sun_zenith[0]:.0f}°, view zenith "
        f"{geometry.view_zenith[0]:.0f}°, relative azimuth {geometry.relative_azimuth[0]:.0f}°) among the "
        "reference's views."
    )
    return Picture.of(figure, caption, wide=True)


def maps(tally: Tally) -> Picture:
    """Above, each method's couples; below, those on which each box and the front disagree."""
    from matplotlib.colors import LogNorm

    names, geometry = tally.methods, tally.sensor.geometry
    panels = [(name, tally.couples(method)) for method, name in enumerate(names)]
    for box, name in enumerate(names[1:], start=1):
        panels += [(f"{name}, not front", tally.couples(box, 0)), (f"front, not {name}", tally.couples(0, box))]
    columns = 4
    gap = -len(names) % columns or columns  # the methods' rows end with room for the colour scale
    rows = -(-(len(panels) + gap) // columns)
    some = spread_sample(len(geometry), MOST_POINTS)
    azimuth, zenith = geometry.relative_azimuth[some], geometry.view_zenith[some]
    figure, discs = half_discs(rows, columns, zenith.max())
    scale = LogNorm(1, max(10, *(couples.max() for _, couples in panels)))
    for place, (title, couples) in enumerate(panels):
        disc, used = discs[place + gap * (place >= len(names))], couples[some] > 0
        disc.frame(f"{title}: {couples.sum():,}")
        x, y = disc.place(azimuth, zenith)
        disc.sheet.plot(x[~used], y[~used], ".", color=UNUSED, ms=2, zorder=1)
        dots = disc.sheet.scatter(x[used], y[used], c=couples[some][used], s=6, norm=scale, lw=0, zorder=2)
    words = {"label": "couples per measurement", "format": "%g"}
    discs[len(names)].colour_scale(dots, (-1, 0.6, 2, 0.13), orientation="horizontal", **words)
    return Picture.of(
        figure, f"Where the sensor's measurements find couples; grey ones find none. {POLAR_AXES}", wide=True
    )


def geometries(matcher: Matcher) -> Picture:
    compass = {"projection": "polar", "theta_offset": np.pi / 2, "theta_direction": -1}
    figure, (panels,) = panel_grid(4, columns=2, bottom=0.35, top=0.65, subplot_kw=compass)
    for axes, body in zip(panels, ("sun", "view"), strict=True):
        for name, views, colour in (("sensor", matcher.sensor, ACCEPTED), ("reference", matcher.reference, REFUSED)):
            framed = matcher.rules.framed(views.geometry[spread_sample(len(views), MOST_POINTS)])
            azimuth, zenith = getattr(framed, f"{body}_azimuth"), getattr(framed, f"{body}_zenith")
            axes.plot(np.radians(azimuth), zenith, ".", color=colour, ms=3, alpha=0.6, label=name)
        axes.set(title=f"{body} directions", rlim=(0, matcher.rules.max_zenith))
    figure.legend(*axes.get_legend_handles_labels(), loc="upper right", frameon=False, markerscale=3)
    return Picture.of(figure, f"Zenith and {matcher.rules.azimuth} azimuth of the two sensors' views.", wide=True)


def trends(outcome: Outcome) -> Picture:
    bands, geometry = outcome.bands[:MOST_BANDS_DRAWN], outcome.tally.sensor.geometry
    shared: dict[str, Any] = {"sharey": "row", "sharex": "col", "width_ratios": [2, 1, 1, 1]}
    figure, grid = panel_grid(0.7 + 2.1 * len(bands), len(bands), 4, gaps=(0.2, 0.15), **shared)
    for band, (in_time, *by_angle) in enumerate(grid):
        used, ratio = _draw_in_time(in_time, outcome, band)
        in_time.set_ylabel(label(f"{bands[band]}: ratio"))
        for axes, name in zip(by_angle, ("sun_zenith", "view_zenith", "relative_azimuth"), strict=True):
            axes.plot(getattr(geometry, name)[used], ratio, ".", color=ACCEPTED, ms=3, alpha=0.5)
            axes.axhline(outcome.ratio[band], color="black", lw=1)
            axes.set_xlabel(f"{name.replace('_', ' ')} (°)" if band == len(bands) - 1 else "")
    caption = "Each measurement's mean ratio, against its time and its angles. The line through time is the drift. "
    caption += "Against an angle the points should lie level: a slope means that unlike views were coupled."
    return Picture.of(figure, caption, wide=True)


def records(outcome: Outcome) -> Picture:
    bands = outcome.bands[:MOST_BANDS_DRAWN]
    figure, grid = panel_grid(0.9 + 2.1 * len(bands), len(bands), 2, top=0.45, gaps=(0.95, 0.15), sharex=True)
    for (apart, together), name, history, ratio in zip(grid, bands, outcome.histories, outcome.ratio, strict=False):
        for side, record, colour in (("sensor", history.sensor, ACCEPTED), ("reference", history.reference, REFUSED)):
            apart.plot(time_of(record.years), 100 * record.value, ".", color=colour, label=f"{side} and site")
        monthly = ratio * np.exp(history.ratio.value)
        together.plot(time_of(history.ratio.years), monthly, ".", color="0.4", label="ratio, without the site")
        _draw_trend(together, history, ratio)
        apart.set_ylabel(f"{label(name)}: departure (%)")
        together.set_ylabel("ratio")
        _mark_dates(together)
    figure.legend(handles=[*grid[0, 0].lines, grid[0, 1].lines[0]], loc="upper center", ncols=3, frameon=False)
    caption = (
        "Left: each sensor's monthly mean, less what its angles explain. What the two share is the site. Right: the "
        "ratio in the months that both saw, with its drift and any steps."
    )
    return Picture.of(figure, caption, wide=True)


def thumbnail(outcome: Outcome) -> bytes:
    figure, axes = thumbnail_axes(2.0)
    _draw_in_time(axes, outcome, len(outcome.bands) - 1)
    axes.set_title(label(f"{outcome.bands[-1]} ratio"), fontsize=8, y=1)
    return png_of(figure)


def _draw_in_time(axes: Any, outcome: Outcome, band: int) -> tuple[np.ndarray, np.ndarray]:
    sensor, history = outcome.tally.sensor, outcome.histories[band]
    count, total, _ = outcome.tally.sensor_sums[:, outcome.method, band].T
    used = np.flatnonzero(count)
    used = used[spread_sample(len(used), MOST_POINTS)]
    ratio = np.exp(total[used] / count[used]) / outcome.time_adjustment[band]
    axes.plot(sensor.time[used], ratio, ".", color=ACCEPTED, ms=3, alpha=0.5)
    _draw_trend(axes, history, outcome.ratio[band])
    _mark_dates(axes)
    return used, ratio


def _draw_trend(axes: Any, history: History, ratio: float) -> None:
    if len(history.followed):
        years = np.linspace(history.followed.years[0], history.followed.years[-1], 400)
        axes.plot(time_of(years), ratio * np.exp(history.trend.at(years, history.epoch)), "k", lw=1)


def _mark_dates(axes: Any) -> None:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))

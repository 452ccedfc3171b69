"""The sections of a bathymetry report."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.accuracy import BIN_EDGES_M, LEAST_TRUTH, Accuracy, Score
from shallowrs.bathymetry.arrays import Floats, per_band
from shallowrs.bathymetry.attenuation import water_type_name
from shallowrs.bathymetry.bottom import BottomTypes
from shallowrs.bathymetry.brightest_pixels import BrightestPixelsLine
from shallowrs.bathymetry.calibration import Calibration, Evidence
from shallowrs.bathymetry.deep_water import excess_over
from shallowrs.reports import bathymetry_maps as maps
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.reports.blocks import Picture, Section, Table
from shallowrs.reports.panels import panel_grid

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sections(
    overview: Overview, calibration: Calibration, evidence: Evidence, types: BottomTypes, score: Score | None
) -> list[Section]:
    row = _most_telling_row(overview.depth)
    depth: list[Picture | Table] = [maps.depth_map(overview, row), maps.uncertainty_map(overview)]
    depth += [_profile(overview, row, calibration), _flag_table(overview)]
    bottom = [maps.bottom_map(overview, calibration.bands), maps.type_map(overview, types.names)]
    return [
        Section("Depth", depth),
        *([sea_truth(overview, score)] if score else []),
        Section("Bottom", [*bottom, _class_table(overview, calibration, types)]),
        Section("Scene", _before_and_after(overview, calibration), folded=True),
        Section("Calibration", [*_diagram(calibration, evidence), _parameter_table(calibration)], folded=True),
    ]


def uncalibrated(scene: Floats, bands: Bands, reason: str) -> Section:
    return Section("Scene", [reason, maps.image(maps.true_colour(scene, bands), "True colour, stretched.")])


def thumbnail(overview: Overview) -> bytes:
    deepest = maps.upper_limit(overview.depth)
    return maps.small_map(overview.flags, overview.depth, cmap=maps.DEPTH_COLOURS, vmin=0, vmax=deepest)


def _before_and_after(overview: Overview, calibration: Calibration) -> list[Picture]:
    bands, before = calibration.bands, overview.scene[: calibration.bands.visible]
    excess, _ = excess_over(calibration.deep_water, overview.scene, bands)
    sea = overview.flags & (Flag.LAND | Flag.CLOUD | Flag.BREAKERS | Flag.SATURATED) == 0
    after = np.where(sea, excess + per_band(calibration.deep_water.signal, excess), before)
    glinted = calibration.deep_water.glint.slopes.any()
    caption = "After deglinting." if glinted else "No glint was removed: the sea is calm, or there is no infrared band."
    return [
        maps.image(maps.true_colour(before, bands), "True colour, as delivered.", overview.place),
        maps.image(maps.true_colour(after, bands, like=before), caption, overview.place),
    ]


def _diagram(calibration: Calibration, evidence: Evidence) -> list[Picture]:
    if not evidence.lines:
        return []
    count = len(evidence.lines)
    figure, (row,) = panel_grid(4.4, 1, count, width=min(5.5 * count, 12), bottom=1.1, top=0.35)
    for axes, line in zip(row, evidence.lines, strict=True):
        _draw_pair(axes, line, calibration, evidence)
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=3 if count == 1 else 5, frameon=False)
    caption = (
        "The calibration diagram. A bottom starts on the Soil Line at zero depth and moves down to the left as the "
        "water deepens; the brightest one follows the Brightest Pixels Line, here marked in metres."
    )
    return [Picture.of(figure, caption, wide=True)]


def _draw_pair(axes: Axes, line: BrightestPixelsLine, calibration: Calibration, evidence: Evidence) -> None:
    from matplotlib.ticker import LogLocator, NullLocator

    bands, soil, pair = calibration.bands, calibration.soil_line, [line.fast, line.slow]
    nm, fading, brightest, darkest = (
        bands.to_channels(values)[pair, None]
        for values in (bands.visible_nm, calibration.attenuation, soil.brightest, soil.darkest)
    )
    dots: dict[str, Any] = {"marker": ".", "linestyle": "", "markersize": 1, "markeredgewidth": 0}
    axes.plot(*evidence.bottom[pair], color="#39424e", **dots)
    axes.plot(*evidence.bare[pair], color="#e0b455", **dots)
    axes.plot([], [], "s", color="#39424e", label="pixels")
    axes.plot([], [], "s", color="#e0b455", label="shallow pixels at zero depth")
    axes.plot(*(darkest + np.geomspace(0.01, 1, 200) * (brightest - darkest)), color="#a6761d", label="Soil Line")
    axes.plot(np.exp(line.x), np.exp(line.y), "o", color="tomato", markersize=3.5, label="upper edge")
    depths = np.array([0, 1, 2, 3, 5, 10, 15, 20, 30])
    track = brightest * np.exp(-fading * depths)
    axes.plot(*track, "+-", color="#1f78b4", linewidth=1, label="Brightest Pixels Line")
    left, bottom = np.exp(line.x.min() - 0.7), np.exp(line.y.min() - 1.2)
    for depth, place in zip(depths, track.T, strict=True):
        axes.annotate(str(depth), tuple(place), (-9, 5), textcoords="offset points", color="#1f78b4", fontsize=8)
    axes.set(xscale="log", yscale="log", xlim=(left, 2 * brightest[0, 0]), ylim=(bottom, 2 * brightest[1, 0]))
    axes.set(xlabel=f"Ls - Lsw at {nm[0, 0]:.0f} nm", ylabel=f"Ls - Lsw at {nm[1, 0]:.0f} nm")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 3)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
    ratio = fading[1, 0] / fading[0, 0]
    axes.set_title(f"Slope of the edge {line.slope:.2f}, of the water type {ratio:.2f}", fontsize="medium")


def _parameter_table(calibration: Calibration) -> Table:
    by_band = {name: values for name, values in vars(calibration.parameters).items() if isinstance(values, dict)}
    rows = [[f"{nm:g}", *(values[nm] for values in by_band.values())] for nm in calibration.bands.visible_nm]
    scalars = ", ".join(
        f"{name} {value:.4g}" for name, value in vars(calibration.parameters).items() if name not in by_band
    )
    water = f"The water is of Jerlov type {water_type_name(calibration.water_type)}."
    return Table(["nm", *by_band], rows, f"{water} The spec can set each of these parameters, and also: {scalars}.")


def _most_telling_row(depth: Floats) -> int:
    return int(np.argmax(np.isfinite(depth).sum(axis=1) * (1 + np.nansum(np.abs(np.diff(depth)), axis=1)) ** 0.25))


def _profile(overview: Overview, row: int, calibration: Calibration) -> Picture:
    depth, sigma = overview.depth[row], overview.uncertainty[row]
    distance = np.arange(len(depth)) * overview.step * calibration.pixel_size_m / 1000
    figure, ((axes,),) = panel_grid(2.8, left=0.75, top=0.1)
    axes.set(xlabel="km from the left edge", ylabel="depth (m)")
    axes.fill_between(distance, depth - 1.96 * sigma, depth + 1.96 * sigma, alpha=0.25, linewidth=0)
    axes.plot(distance, depth, linewidth=1.2)
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    return Picture.of(figure, f"Depth along row {row * overview.step}, with its 95% interval.", wide=True)


def _flag_table(overview: Overview) -> Table:
    counts = {"has a depth": int(overview.flag_value_counts[0])}
    counts |= {flag.words: count for flag, count in overview.flag_counts.items() if count}
    rows = [[name, count, f"{count / np.prod(overview.shape):.1%}"] for name, count in counts.items()]
    return Table(["", "Pixels", "Share"], rows, "What became of the scene's pixels.")


def _class_table(overview: Overview, calibration: Calibration, types: BottomTypes) -> Table:
    bands = calibration.bands
    shown = [band for band in (bands.blue, bands.green, bands.red) if band is not None]
    counts = overview.type_counts[1:]
    rows = [
        [
            name,
            count * calibration.pixel_size_m**2 / 1e6,
            f"{count / max(counts.sum(), 1):.1%}",
            *spectrum[shown].round(3),
        ]
        for name, count, spectrum in zip(types.names, counts, types.spectra, strict=True)
    ]
    albedos = [f"Albedo at {bands.wavelengths[band]:.0f} nm" for band in shown]
    return Table(["Type", "Area (km²)", "Share", *albedos], rows, "Bottom types, in the order of their values from 1.")


def accuracy_table(score: Score) -> Table:
    def row(name: str, errors: Accuracy, zone: str | None) -> list[object]:
        shares = (errors.share(count) for count in (errors.within_1_m, errors.within_2_m, errors.within_interval))
        figures = (errors.coverage, errors.rmse, errors.bias, *shares)
        return [name, int(errors.pixels), *(round(figure, 2) for figure in figures), zone or "not graded"]

    names = [f"{low:g} to {high:g}" if np.isfinite(high) else f"over {low:g}" for low, high in pairwise(BIN_EDGES_M)]
    rows = [row(name, errors, errors.catzoc) for name, errors in zip(names, score.by_bin, strict=True) if errors.pixels]
    columns = ["True depth (m)", "Pixels", "Coverage", "RMSE (m)", "Bias (m)", "Within 1 m", "Within 2 m"]
    caption = (
        "Errors by depth. CATZOC is the hydrographers' class (A1 is best, D worst) whose depth accuracy 95% of the "
        f'pixels meet. A row with under {LEAST_TRUTH} depths is not graded, and "all" gets the worst grade.'
    )
    return Table(
        [*columns, "Within 95% interval", "CATZOC"], [*rows, row("all", score.down_to(), score.worst_zone)], caption
    )


def sea_truth(overview: Overview, score: Score) -> Section:
    blocks: list[str | Picture | Table] = [score.likely_mistake] if score.likely_mistake else []
    if score.pairs.size:
        _, _, truth, depth = score.pairs
        figure, ((axes,),) = panel_grid(5.2, width=6, left=0.8, top=0.1)
        axes.set(xlabel="sea truth (m)", ylabel="depth (m)")
        axes.plot(truth, depth, ".", markersize=4 if len(truth) < 2000 else 1.5, alpha=0.6, markeredgewidth=0)
        axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        axes.grid(alpha=0.3)
        blocks += [maps.residual_map(overview, score.pairs), Picture.of(figure, "Depth against sea truth.")]
    return Section("Sea truth", [*blocks, accuracy_table(score)])

"""The section of a report on tuning: what the soundings gain, and where more would help."""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats
from shallowrs.bathymetry.tuning.model import Tuning
from shallowrs.bathymetry.tuning.trials import OURS, Curve, best_places
from shallowrs.reports import bathymetry_maps as maps
from shallowrs.reports.bathymetry_maps import Overview
from shallowrs.reports.blocks import Picture, Section, Table, new_figure


def section(tuning: Tuning, curve: Curve, overview: Overview, doubt: Floats | None, pixel_size_m: float) -> Section:
    physics, blunders = tuning.physics, int(np.sum(~tuning.remainder.trusted))
    said = (
        f"The soundings multiply the depths by {physics.scale:.2f} and add {physics.offset_m:+.2f} m. Down to about "
        f"{tuning.deepest_m:.0f} m they also correct each kind of bottom and each place."
        + (f" {blunders:,} of them disagree with the rest, and count for little." if blunders else "")
        + (
            " Some lie in shallow water that had no depth, so such gaps are filled for up to 150 m from the mapped "
            "sea bed. The image shows little there: heed the uncertainty."
            if len(tuning.openers_m)
            else ""
        )
    )
    blocks: list[str | Picture | Table] = [said]
    if curve.counts:
        blocks.append(_curve(curve))
    if doubt is not None:
        blocks += _where_next(tuning, overview, doubt, pixel_size_m)
    return Section("Tuning", blocks)


def _curve(curve: Curve) -> Picture:
    figure = new_figure(6, 5)
    axes = figure.add_subplot(xlabel="soundings given", ylabel="RMSE at other soundings (m)", xscale="log")
    top = 3 * max(curve.blind_rmse_m, *curve.rmse_m[OURS])
    for name, errors in curve.rmse_m.items():
        (line,) = axes.plot(curve.counts, errors, "o-", label=name, linewidth=2.5 if name == OURS else 1, markersize=4)
        axes.plot(curve.counts, np.where(np.greater(errors, top), 0.98 * top, np.nan), "^", color=line.get_color())
    axes.axhline(curve.blind_rmse_m, color="grey", linestyle="--", linewidth=1, label=f"{OURS} with none")
    axes.set_xticks(curve.counts, map(str, curve.counts))
    axes.set_xticks([], minor=True)
    axes.set_ylim(0, top)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    caption = "The error at soundings that were held out, as more are given."
    if len(curve.rmse_m) > 1:
        caption += (
            " Stumpf's and Lyzenga's formulas and a random forest are the usual methods, fitted to the same points."
        )
    if any(np.greater(errors, top).any() for errors in curve.rmse_m.values()):
        caption += " A triangle marks an error beyond the scale."
    return Picture.of(figure, caption)


def _where_next(tuning: Tuning, overview: Overview, doubt: Floats, pixel_size_m: float) -> list[Picture | Table]:
    cell_m = overview.step * pixel_size_m
    places = best_places(doubt / (np.maximum(overview.depth, 0) + 5), cell_m)  # a metre matters more in the shallows
    figure, axes = maps.sigmas(overview, doubt)
    axes.plot(*(tuning.places_m / cell_m).T[::-1], "k.", markersize=2.5 if len(tuning.places_m) < 200 else 1)
    rows = []
    for number, (row, column) in enumerate(places, start=1):
        box = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": "black"}
        axes.text(column, row, str(number), ha="center", va="center", fontsize=8, bbox=box)
        pixel = row * overview.step, column * overview.step
        where = overview.place.degrees_at(*pixel) if overview.place else f"row {pixel[0]}, column {pixel[1]}"
        rows.append([str(number), where, round(float(overview.depth[row, column]), 1)])
    caption = (
        "The error that more soundings could take away. Dots are those used; numbers, where the next would help most."
    )
    return [Picture.of(figure, caption), Table(["", "Place", "Expected depth (m)"], rows, "Where to sound next.")]

"""Figures that are laid out by hand, in inches.

A layout engine draws a figure twice over and measures every label, and polar axes are slow to make and to draw.
Together they would take longer than a small job does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

PAGE_WIDTH = 11.0
THUMBNAIL_WIDTH = 3.2
POLAR_AXES = "The radius is the view zenith and the angle is the relative azimuth, with backscatter on the right."


def panel_grid(
    height: float,
    rows: int = 1,
    columns: int = 1,
    *,
    width: float = PAGE_WIDTH,
    left: float = 0.9,
    right: float = 0.2,
    bottom: float = 0.55,
    top: float = 0.25,
    gaps: tuple[float, float] = (0.95, 0.85),
    **options: Any,
) -> tuple[Figure, np.ndarray]:
    """A figure and its axes on (row, column). The margins, and the `gaps` across and down, hold the labels."""
    figure = _bare_figure(width, height)
    across = (width - left - right - gaps[0] * (columns - 1)) / columns
    down = (height - bottom - top - gaps[1] * (rows - 1)) / rows
    edges = {"left": left / width, "right": 1 - right / width, "bottom": bottom / height}
    layout = edges | {"top": 1 - top / height, "wspace": gaps[0] / across, "hspace": gaps[1] / down}
    return figure, figure.subplots(rows, columns, squeeze=False, gridspec_kw=layout, **options)


def thumbnail_axes(height: float) -> tuple[Figure, Axes]:
    figure, grid = panel_grid(height, width=THUMBNAIL_WIDTH, left=0.55, bottom=0.3)
    grid[0, 0].tick_params(labelsize=7)
    return figure, grid[0, 0]


@dataclass(frozen=True, eq=False)
class HalfDisc:
    """Half of the sky, on a sheet whose coordinates are inches."""

    sheet: Axes
    x: float
    y: float
    radius: float
    rim_zenith: float

    def place(self, relative_azimuth: ArrayLike, zenith: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Where directions, in degrees, lie on the sheet."""
        distance, turn = np.multiply(zenith, self.radius / self.rim_zenith), np.radians(relative_azimuth)
        return self.x + distance * np.cos(turn), self.y + distance * np.sin(turn)

    def frame(self, title: str) -> None:
        from matplotlib.collections import LineCollection

        def line(azimuths: ArrayLike, zeniths: ArrayLike) -> np.ndarray:
            return np.column_stack(self.place(azimuths, zeniths))

        arc, rim = np.linspace(0, 180, 61), self.rim_zenith
        rings = np.arange(0, rim, 20 if rim > 50 else 10)
        grid = [*(line(arc, ring) for ring in rings[1:]), *(line(spoke, [0, rim]) for spoke in (45, 90, 135))]
        self.sheet.add_collection(LineCollection(grid, colors="0.6", linewidths=0.5, alpha=0.5, zorder=1.5))
        self.sheet.plot(*self.place(np.append(arc, 0), rim), color="black", lw=0.8)
        for ring in rings:
            self._write(f"{ring:.0f}", self.place(0, ring)[0], self.y - 0.13)
        for azimuth in (0, 90, 180):
            x, y = self.place(azimuth, rim)
            self._write(f"{azimuth}°", x + 0.19 * np.cos(np.radians(azimuth)), y + 0.09 * (azimuth == 90))
        self._write(title, self.x, self.y + self.radius + 0.29, size=9)

    def colour_scale(self, coloured: Any, box: tuple[float, float, float, float], **options: Any) -> None:
        """`box` is left, bottom, width and height, in radii from the disc's centre."""
        bounds = tuple(np.multiply(box, self.radius) + np.array([self.x, self.y, 0, 0]))
        axes = self.sheet.inset_axes(bounds, transform=self.sheet.transData)
        self.sheet.figure.colorbar(coloured, cax=axes, **options).ax.tick_params(labelsize=7)

    def _write(self, words: str, x: Any, y: Any, size: int = 8) -> None:
        self.sheet.text(x, y, words, ha="center", va="center", fontsize=size)


def half_discs(
    rows: int, columns: int, max_zenith: float, width: float = PAGE_WIDTH
) -> tuple[Figure, Sequence[HalfDisc]]:
    """A figure and the places of its discs, row by row. Each has room for a colour scale on its right."""
    cell = width / columns
    radius = 0.32 * cell
    pitch = radius + 0.75
    figure = _bare_figure(width, rows * pitch)
    sheet = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, rows * pitch))
    sheet.set_axis_off()
    rim = float(10 * (max_zenith // 10 + 1))
    places = (((column + 0.46) * cell, (rows - 1 - row) * pitch + 0.28) for row, column in np.ndindex(rows, columns))
    return figure, [HalfDisc(sheet, x, y, radius, rim) for x, y in places]


def _bare_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height))

"""Lines of equal depth."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

MARGIN = 2  # pixels around a window, with which its lines meet those of its neighbours
_CHART_DEPTHS = (0.0, 2.0, 5.0, 10.0, 15.0, 20.0, 30.0, 40.0, 50.0)
_CHANGES = (-5.0, -2.0, -1.0, 1.0, 2.0, 5.0)
_SHORTEST_RING = 8  # in pixels; a ring round one or two is noise


def levels_of(name: str, values: np.ndarray, interval: float | None = None) -> list[float]:
    """Those within the values: a chart's usual depths, or every multiple of `interval`."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return []
    low, high = float(finite.min()), float(finite.max())
    if interval:
        return [round(count * interval, 6) for count in range(int(np.ceil(low / interval)), int(high // interval) + 1)]
    return [level for level in (_CHANGES if name == "depth_change" else _CHART_DEPTHS) if low <= level <= high]


def smoothed(values: np.ndarray) -> np.ndarray:
    """The mean of each value and its eight neighbours. Gaps stay gaps."""
    known = np.isfinite(values)
    sums = []
    for layer in (np.where(known, values, 0).astype(np.float64), known.astype(np.float64)):
        padded = np.pad(layer, 1)
        rows = padded[:-2] + padded[1:-1] + padded[2:]
        sums.append(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:])
    return np.where(known, sums[0] / np.maximum(sums[1], 1), np.nan)


def contours(
    values: np.ndarray, levels: list[float], corner: tuple[int, int] = (0, 0)
) -> Iterator[tuple[float, np.ndarray]]:
    """Each line's level, and its (column, row) points. `corner` is the row and column at which the values begin."""
    from contourpy import contour_generator

    if min(values.shape) < 2 or not levels:
        return
    y, x = (start + 0.5 + np.arange(size) for start, size in zip(corner, values.shape, strict=True))
    tracer = contour_generator(x, y, np.ma.masked_invalid(values))
    for level in levels:
        for line in map(np.asarray, tracer.lines(level)):
            if not is_speck(line):
                yield level, line


def is_speck(line: np.ndarray) -> bool:
    return bool((line[0] == line[-1]).all()) and np.hypot(*np.diff(line, axis=0).T).sum() < _SHORTEST_RING

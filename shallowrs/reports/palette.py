"""The colours and words of depth maps, which are the same in reports, on the dashboard and in exports."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

DEPTH_COLOURS, UNCERTAINTY_COLOURS = "YlGnBu", "YlOrRd"
CHANGE_COLOURS, RESIDUAL_COLOURS = "RdBu", "RdBu_r"


class Reason(NamedTuple):
    """Why a pixel has no depth."""

    colour: str  # none is near a colour of depth
    meaning: str


# By the names in a product's `flag_meanings`. Of a pixel's several flags, the first here is drawn.
REASONS = {
    "no_data": Reason("#ffffff", "the image has no value here"),
    "saturated": Reason("#e41a1c", "too bright for the sensor"),
    "land": Reason("#857c68", "dry when the image was taken"),
    "cloud": Reason("#f1eef4", "cloud hides the sea"),
    "cloud_shadow": Reason("#8d7fa8", "a shadow would be taken for deeper water"),
    "breakers": Reason("#f781bf", "foam hides the bottom"),
    "optically_deep": Reason("#c3c5c9", "too deep or too dark for the bottom to be seen"),
    "suspected_turbidity": Reason("#c98a3a", "sediment in the water hides the bottom, or may pass for it"),
    "excluded": Reason("#984ea3", "left out by the spec"),
}
PALE = ("no_data", "cloud")  # on a map of change these would pass for none, so they are striped
STRIPE = "#aaaaaa"
_UNKNOWN = Reason("#666666", "")


def reason(name: str) -> Reason:
    return REASONS.get(name, _UNKNOWN)


def classes_of(attributes: Mapping[str, Any]) -> dict[int, str]:
    """The names of a variable's CF flags, by mask or value."""
    numbers = attributes.get("flag_masks", attributes.get("flag_values", ()))
    return dict(zip(map(int, numbers), str(attributes.get("flag_meanings", "")).split(), strict=False))


def reasons_of(attributes: Mapping[str, Any]) -> dict[int, str]:
    """Those of `flags`, in the order in which they are drawn."""
    order = {name: place for place, name in enumerate(REASONS)}
    return dict(sorted(classes_of(attributes).items(), key=lambda flag: order.get(flag[1], len(order))))


def striped(colours: np.ndarray, flags: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """The (y, x, RGB) `colours` of `flags`, with grey stripes over the pale ones."""
    from matplotlib.colors import to_rgb

    pale = np.zeros(flags.shape, bool)
    for mask, name in reversed(reasons_of(attributes).items()):
        pale[flags & np.uint16(mask) > 0] = name in PALE
    rows, columns = np.ogrid[: flags.shape[0], : flags.shape[1]]
    on_stripe = (rows + columns) // max(max(flags.shape) // 200, 1) % 3 == 0
    return np.where((pale & on_stripe)[..., None], to_rgb(STRIPE), colours)


def ramp(colours: str, steps: int) -> list[str]:
    """A Matplotlib colour map, as hexadecimal colours."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    return [to_hex(colour) for colour in colormaps[colours](np.linspace(0, 1, steps))]


def type_colours(count: int) -> list[str]:
    """Of bottom types, in the order of their values from 1."""
    if count < 7:
        return ramp("viridis", 2 * count + 1)[2::2]
    distinct = ramp("tab20", 20)
    return [distinct[index % 20] for index in range(count)]


def upper_limit(values: np.ndarray) -> float:
    """The top of a colour scale, which a few wild values do not stretch."""
    return max(float(np.nanpercentile(values, 99)), 0.1) if np.isfinite(values).any() else 1.0


def depth_range(depth: np.ndarray) -> tuple[float, float]:
    """It starts above zero where banks dry at the datum."""
    shallowest = float(np.nanpercentile(depth, 1)) if np.isfinite(depth).any() else 0.0
    return min(shallowest, 0.0), upper_limit(depth)

"""Lines of latitude and longitude, and a scale bar, over a picture of a raster."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_LATTICE = 33


@dataclass(frozen=True)
class Place:
    """Where a raster lies on the Earth."""

    crs: str  # as WKT
    transform: tuple[float, ...]  # from column and row to the CRS
    shape: tuple[int, int]

    @classmethod
    def of(cls, raster: xr.Dataset | xr.DataArray) -> Place | None:
        import rioxarray  # noqa: F401  (registers the `rio` accessor)

        crs = raster.rio.crs
        if crs is None or not (crs.is_geographic or crs.is_projected):
            return None
        place = cls(crs.to_wkt(), tuple(raster.rio.transform())[:6], (raster.sizes["y"], raster.sizes["x"]))
        return place if (np.abs(place.lattice(3)[1]) <= 90).all() else None

    def lattice(self, count: int = _LATTICE) -> tuple[np.ndarray, np.ndarray]:
        """Longitude and latitude at even steps from corner to corner. Longitude runs on across the antimeridian."""
        from pyproj import Transformer

        columns, rows = np.meshgrid(np.linspace(0, self.shape[1], count), np.linspace(0, self.shape[0], count))
        a, b, c, d, e, f = self.transform
        to_degrees = Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True)
        longitude, latitude = to_degrees.transform(a * columns + b * rows + c, d * columns + e * rows + f)
        middle = longitude[count // 2, count // 2]
        with np.errstate(invalid="ignore"):
            return (longitude - middle + 180) % 360 - 180 + middle, latitude

    def degrees_at(self, row: int, column: int) -> str:
        """The latitude and longitude of a pixel's centre."""
        from pyproj import Transformer

        a, b, c, d, e, f = self.transform
        x, y = a * (column + 0.5) + b * (row + 0.5) + c, d * (column + 0.5) + e * (row + 0.5) + f
        longitude, latitude = Transformer.from_crs(self.crs, "EPSG:4326", always_xy=True).transform(x, y)
        return f"{degrees(latitude, 'NS', 4)} {degrees(longitude, 'EW', 4)}"

    def pixel_size_m(self) -> tuple[float, float]:
        """A pixel's width and height on the ground, through the middle of the raster."""
        from pyproj import Geod

        (lon, lat), earth = self.lattice(3), Geod(ellps="WGS84")
        across, down = earth.line_length(lon[1], lat[1]), earth.line_length(lon[:, 1], lat[:, 1])
        return across / self.shape[1], down / self.shape[0]


def round_below(value: float) -> float:
    """The greatest 1, 2 or 5 times a power of ten.

    >>> round_below(740), round_below(0.02)
    (500, 0.02)
    """
    power = 10 ** math.floor(math.log10(value))
    return max(multiple * power for multiple in (1, 2, 5) if multiple * power <= value * (1 + 1e-9))


def degrees(value: float, sides: str, decimals: int) -> str:
    """
    >>> degrees(-14.65, "NS", 2), degrees(180.5, "EW", 1)
    ('14.65°S', '179.5°W')
    """
    value = round((value + 180) % 360 - 180, decimals)
    return f"{abs(value):.{decimals}f}°{'' if value in (0, -180) else sides[int(value < 0)]}"


def draw_graticule(axes: Axes, place: Place, step: float = 1, lines: int = 3) -> None:
    """On axes that show every `step`th pixel as `imshow` does. There are at least `lines` along the longer side."""
    from contourpy import contour_generator

    height, width = (size / step for size in place.shape)
    x, y = np.linspace(0, width, _LATTICE) - 0.5, np.linspace(0, height, _LATTICE) - 0.5
    (longitude, latitude), (wide, tall) = place.lattice(), place.pixel_size_m()
    spacing = round_below(max(np.ptp(longitude), np.ptp(latitude)) / lines)
    decimals = max(0, -math.floor(math.log10(spacing) + 1e-9))
    # A line is labelled where it meets the bottom or the left edge.
    for field, sides, axis, along in ((longitude, "EW", axes.xaxis, 0), (latitude, "NS", axes.yaxis, 1)):
        tracer = contour_generator(x, y, field)
        ticks: dict[float, str] = {}
        for level in spacing * np.arange(np.ceil(field.min() / spacing), field.max() / spacing):
            line: Any
            for line in tracer.lines(level):
                axes.plot(*line.T, color="black", alpha=0.3, linewidth=0.4, zorder=3)
                at_edge = line[np.isclose(line[:, 1 - along], (y[-1], x[0])[along])]
                ticks |= {float(end[along]): degrees(level, sides, decimals) for end in at_edge}
        if along:  # at the foot, a latitude would run into the first longitude
            ticks = {at: words for at, words in ticks.items() if y[-1] - at > 0.05 * max(height, width)}
        axis.set_ticks(list(ticks), list(ticks.values()), fontsize=7.5)
    axes.tick_params(length=2, pad=2)
    for text in axes.get_yticklabels():
        text.set(rotation=90, verticalalignment="center")
    axes.set(xlim=(x[0], x[-1]), ylim=(y[-1], y[0]))
    _draw_scale_bar(axes, wide * step, width, tall / wide)


def _draw_scale_bar(axes: Axes, metres_per_unit: float, width: float, aspect: float) -> None:
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    metres = round_below(metres_per_unit * width / 3.5)
    words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
    style = {"size_vertical": width / 250 / aspect, "fontproperties": {"size": 7.5}, "pad": 0.35, "borderpad": 0.5}
    bar = AnchoredSizeBar(axes.transData, metres / metres_per_unit, words, "lower left", **style)
    bar.patch.set(linewidth=0, alpha=0.85)
    axes.add_artist(bar)

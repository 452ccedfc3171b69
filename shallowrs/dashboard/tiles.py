"""A product's map, as tiles of its own values that the browser colours.

Each tile is a small script, since a page opened from disk may load scripts and may not fetch files.
"""

from __future__ import annotations

import base64
import functools
import json
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from shallowrs.export.rasters import depths_among, rasters
from shallowrs.reports import palette
from shallowrs.reports.contours import MARGIN, contours, levels_of, smoothed
from shallowrs.reports.graticule import Place
from shallowrs.store.pyramid import Pyramid

TILE = 512
# In the order of the menu. The first that a product has is shown first.
TITLES = {
    "depth": "Depth",
    "depth_change": "Change in depth",
    "significant_change": "Significant change",
    "true_colour": "True colour",
    "depth_uncertainty": "Uncertainty",
    "depth_change_uncertainty": "Uncertainty",
    "flags": "Flags: why no depth",
    "bottom_type": "Bottom type",
    "bottom_reflectance": "Bottom colour",
    "scene_count": "Scenes used",
    "depth_residual": "Residuals",
}
_CAPTIONS = {
    "depth": "Depth (m)",
    "depth_change": "Change in depth (m), noise included: red is shallower, blue deeper",
    "significant_change": "Change that exceeds its uncertainty",
    "true_colour": "The image as delivered, brightened",
    "depth_uncertainty": "One sigma (m): about two errors in three should be smaller",
    "depth_change_uncertainty": "One sigma (m): about two errors in three should be smaller",
    "flags": "Why a pixel has no depth",
    "bottom_type": "Bottom types, sorted by colour alone",
    "bottom_reflectance": "The bottom with the water taken away",
    "scene_count": "How many images gave each depth",
    "depth_residual": "Mapped less measured depth (m): red is too deep, blue too shallow",
}
_SIGNS = {-1: ("shallower", "#b2182b"), 0: ("no clear change", "#f3f1e7"), 1: ("deeper", "#2166ac")}
_RGB_NM, _SHORTEST_LINE = (665, 560, 490), 12  # the line in points


class Tiles:
    def __init__(self, store: Path) -> None:
        self.pyramid = Pyramid(store)
        self.product = self.pyramid.product
        self.main = next(iter(depths_among(self.product, ())), None)
        self.layers = [name for name in TITLES if self.main and name in rasters(self.product)]

    @functools.cached_property
    def steps(self) -> list[int]:
        return [2**level for level in range(self.pyramid.step_to_fit(TILE).bit_length())]

    def about(self) -> dict[str, Any]:
        """What the page needs to know before it asks for any tile."""
        place, product = Place.of(self.product), self.product
        flags = palette.reasons_of(product["flags"].attrs) if "flags" in self.layers else {}
        striped = palette.PALE if self.main == "depth_change" else ()
        return {
            "main": self.main,
            "layers": [[name, TITLES[name]] for name in self.layers],
            "shape": self.pyramid.shape(),
            "tile": TILE,
            "coarsest": self.steps[-1],
            "reasons": [
                [mask, name.replace("_", " "), *palette.reason(name), palette.STRIPE if name in striped else None]
                for mask, name in flags.items()
            ],
            "place": place
            and {
                "degrees": np.round(place.lattice(17), 7).tolist(),
                "pixel": place.pixel_size_m(),
                "transform": place.transform if product.rio.crs.is_projected else None,
                "crs": ":".join(product.rio.crs.to_authority(confidence_threshold=100) or ()),
            },
        }

    def paths(self) -> Iterator[str]:
        yield from (f"{layer}/legend.js" for layer in self.layers)
        for step in self.steps if self.layers else ():
            down, across = self._counts(step)
            for layer in (*self.layers, "contours"):
                yield from (f"{layer}/{step}/{row}_{column}.js" for row in range(down) for column in range(across))

    def script(self, path: str) -> str | None:
        """That at one of `paths`; None for any other."""
        match = re.fullmatch(r"(\w+)/(?:legend|([0-9]{1,6})/([0-9]{1,6})_([0-9]{1,6}))\.js", path)
        if not match or not self.layers or match[1] not in (*self.layers, *["contours"] * bool(match[2])):
            return None
        if not match[2]:
            return as_script({"caption": _CAPTIONS[match[1]]} | self._legend(match[1]))
        step, row, column = map(int, match.groups()[1:])
        if step not in self.steps or row >= self._counts(step)[0] or column >= self._counts(step)[1]:
            return None
        if match[1] == "contours":
            return as_script(self._contours(step, row * TILE, column * TILE))
        values = self.pyramid.read(match[1], step, *(range(at * TILE, (at + 1) * TILE) for at in (row, column)))
        return as_script(_packed(self._bottom_colour(values) if match[1] == "bottom_reflectance" else values))

    def _counts(self, step: int) -> list[int]:
        return [-(-size // TILE) for size in self.pyramid.shape(step)]

    def _sample(self, layer: str) -> np.ndarray:
        return self.pyramid.read(layer, self.pyramid.step_to_fit(2 * TILE))

    def _legend(self, layer: str) -> dict[str, Any]:
        if layer in ("true_colour", "bottom_reflectance"):
            return {}
        if layer == "flags":
            return {"present": int(np.bitwise_or.reduce(self._sample(layer), axis=None))}
        if layer == "significant_change":
            return {"classes": [[value, *looks] for value, looks in _SIGNS.items()]}
        if layer == "bottom_type":
            names = list(palette.classes_of(self.product[layer].attrs).values())[1:]
            if "bottom_class_name" in self.product:  # as the user wrote them
                names = list(map(str, self.product["bottom_class_name"].values))
            looks = zip(names, palette.type_colours(len(names)), strict=True)
            return {"classes": [[value, *look] for value, look in enumerate(looks, 1)]}
        values = self._sample(layer).astype(np.float32)
        if layer == "depth":
            colours, limits = palette.DEPTH_COLOURS, palette.depth_range(values)
        elif layer == "scene_count":
            colours, limits = "viridis", (1, max(float(values.max()), 2))
        elif layer.endswith("_uncertainty"):
            colours, limits = palette.UNCERTAINTY_COLOURS, (0, palette.upper_limit(values))
        else:
            reach = max(palette.upper_limit(np.abs(values)), 1.0)
            colours = palette.CHANGE_COLOURS if layer == "depth_change" else palette.RESIDUAL_COLOURS
            limits = (-reach, reach)
        return {"ramp": palette.ramp(colours, 128), "limits": limits}

    @functools.cached_property
    def _bottom_bands(self) -> tuple[list[int], float]:
        """Those nearest to red, green and blue, and the albedo that is shown as white."""
        bands = [int(np.abs(self.product["wavelength"].values - nm).argmin()) for nm in _RGB_NM]
        return bands, 1.1 * palette.upper_limit(self._sample("bottom_reflectance")[bands[1]])

    def _bottom_colour(self, albedo: np.ndarray) -> np.ndarray:
        bands, white = self._bottom_bands
        rgb = np.where(np.isfinite(albedo[bands]), albedo[bands], albedo[bands[1]])  # where red does not reach
        return np.fmax(1 + 254 * np.clip(rgb / white, 0, 1) ** 0.7, 0).astype(np.uint8)

    def _contours(self, step: int, top: int, left: int) -> list[list[Any]]:
        """Each line's level, and its points in tenths of a pixel, each from the one before."""
        assert self.main
        spans = [range(max(start - MARGIN, 0), start + TILE + MARGIN) for start in (top, left)]
        values = smoothed(self.pyramid.read(self.main, step, *spans))
        corner = (spans[0].start - top, spans[1].start - left)
        return [
            [level, np.diff(np.rint(10 * line).astype(int), axis=0, prepend=0).ravel().tolist()]
            for level, line in contours(values, levels_of(self.main, values), corner)
            if step == 1 or len(line) >= _SHORTEST_LINE
        ]


def as_script(value: Any) -> str:
    return f"document.currentScript.value={json.dumps(value, separators=(',', ':'))}"


def _packed(values: np.ndarray) -> dict[str, Any]:
    """All first bytes, then all second bytes: so they deflate best."""
    kind = values.dtype.str[1:] if values.dtype.str[1:] in ("u1", "i1", "u2", "f4") else "f8"
    planes = np.ascontiguousarray(values, f"<{kind}").view(np.uint8).reshape(values.size, -1).T
    return {
        "kind": kind,
        "shape": values.shape[-2:],
        "data": base64.b64encode(zlib.compress(planes.tobytes(), 1)).decode(),
    }

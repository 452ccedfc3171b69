"""A scene as bathymetry reads it: the bands it uses, the user's areas on its grid, and its sample."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import dask
import dask.array as da
import numpy as np
import shapely
import xarray as xr
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.features import geometry_mask
from shapely.affinity import affine_transform

from shallowrs.bathymetry import Bands, Flag
from shallowrs.bathymetry.arrays import Floats, Integers, Mask, per_band
from shallowrs.bathymetry.cells import Cells, cell_side, cell_sums
from shallowrs.bathymetry.sampling import lines_through, lines_with_gaps, sample_lines, with_gaps
from shallowrs.bathymetry.surface import has_data
from shallowrs.errors import InputError
from shallowrs.pipelines.bathymetry.chunks import Pair, crossings, overview_of, places
from shallowrs.pipelines.cross_calibration import apply_ratio
from shallowrs.pipelines.job import Run
from shallowrs.specs.bathymetry import BathymetrySpec

USUAL_PIXEL_M = 10.0  # for a scene that is not on a map
METRES_PER_DEGREE = 111_320
DEEP_AREA_PIXELS = 20_000


@dataclass(frozen=True)
class Known:
    """What is known of a scene's pixels before anything is fitted."""

    saturation: Floats  # by band; NaN where it is unknown
    areas: dict[str, shapely.Geometry]  # by the spec's name for them, in columns and rows

    def flags(self, pixels: Floats, corner: Pair) -> Integers:
        """For a (band, y, x) piece of the scene."""
        flags = np.multiply((pixels >= per_band(self.saturation, pixels)).any(axis=0), np.uint8(Flag.SATURATED))
        for name, flag in (("land", Flag.LAND), ("exclude", Flag.EXCLUDED)):
            if name in self.areas:
                flags[self.inside(name, corner, flags.shape)] |= np.uint8(flag)
        return flags

    def inside(self, name: str, corner: Pair, shape: tuple[int, ...]) -> Mask:
        """Where a pixel's centre lies in an area."""
        top, left = corner
        area = shapely.clip_by_rect(self.areas.get(name), left, top, left + shape[1], top + shape[0])
        polygons = [part for part in shapely.get_parts(area) if part.area > 0]
        if not polygons:
            return np.zeros(shape, bool)
        # At the scene's own corner this would be the identity, which GDAL takes for a missing transform.
        return geometry_mask(polygons, shape, Affine.translation(left, top + 1e-4), invert=True)


@dataclass(frozen=True)
class Scene:
    array: xr.DataArray  # the bands that are used, lazily
    bands: Bands
    known: Known
    supplier_mask: da.Array | None

    @property
    def shape(self) -> tuple[int, int]:
        return self.array.sizes["y"], self.array.sizes["x"]

    @property
    def is_reflectance(self) -> bool:
        return self.array.attrs["units"] == "reflectance"

    @property
    def pixel_size_m(self) -> float:
        """The side of a square of a pixel's area."""
        crs, transform = self.array.rio.crs, self.array.rio.transform()
        side = math.sqrt(abs(transform.determinant))
        if crs and crs.is_geographic:
            _, latitude = transform * (self.shape[1] / 2, self.shape[0] / 2)
            return side * METRES_PER_DEGREE * math.sqrt(abs(math.cos(math.radians(latitude))))
        return side * crs.linear_units_factor[1] if crs and crs.is_projected else USUAL_PIXEL_M


@dataclass(frozen=True)
class Sample:
    pixels: Floats  # (band, y, x): a mosaic of patches, parted by NaN
    flags: Integers
    deep: Mask | None  # the user's deep water
    overview: Floats  # every nth pixel of the whole scene, for pictures
    whole: bool  # the scene is small enough to be its own sample
    lines: tuple[Integers, Integers]  # the scene's row and column for each of the mosaic's
    cells: Cells


def open_scene(spec: BathymetrySpec, run: Run) -> Scene:
    array = run.load(spec.scene)
    try:
        bands = Bands.of(array["wavelength"].values)
    except InputError as error:
        raise run.error("scene", error.cause, error.fix) from None
    areas = {}
    for name, source in spec.areas:
        if source is not None:
            area = affine_transform(run.load(source).in_crs(array.rio.crs), (~array.rio.transform()).to_shapely())
            areas[name] = area.intersection(shapely.box(0, 0, array.sizes["x"], array.sizes["y"]))
            if areas[name].area == 0:
                fix = "Check its `crs`, and that longitude comes before latitude"
                raise run.error(f"areas.{name}", "the area does not overlap the scene", fix)
    supplier_mask = array["supplier_mask"].data if "supplier_mask" in array.coords else None
    array = apply_ratio(array, spec.cross_calibration, run, keep=bands.scene_indices)
    return Scene(array, bands, Known(array["saturation"].values, areas), supplier_mask)


def take_sample(scene: Scene) -> Sample:
    """Read the scene once: for an even lattice of patches, an overview and its cells."""
    lazy, known = scene.array.data, _lazy_known(scene)
    side = cell_side(lazy.shape, scene.pixel_size_m)
    masks = [] if scene.supplier_mask is None else [scene.supplier_mask.rechunk(lazy.chunks[1:])]
    sums = da.map_blocks(_sums, lazy, known, *masks, side=side, chunks=(1, 1, 1), meta=np.empty((0, 0, 0), object))
    patches, (overview, sums) = _patches(scene, known, *sample_lines(scene.shape, len(lazy)), overview_of(lazy), sums)
    return Sample(**patches, overview=overview, cells=_cells(sums[0], side, scene))


def sample_again(scene: Scene, first: Sample, shallows: Floats) -> Sample:
    """With patches that favour the shallows, of which `shallows` is an overview."""
    patches, _ = _patches(scene, _lazy_known(scene), *lines_through(shallows, scene.shape, len(scene.array)))
    return replace(first, **patches)


def _patches(
    scene: Scene, known: da.Array, rows: Integers, columns: Integers, *others: da.Array
) -> tuple[dict[str, Any], list[Any]]:
    """The fields of a sample where rows and columns cross; and `others`, from the same reading."""
    drawn = scene.known.areas.get("deep_water")
    if drawn is not None:  # a small area could fall between the patches
        left, top, right, bottom = (int(edge) for edge in drawn.bounds)
        more_rows, more_columns = sample_lines((max(bottom - top, 1), max(right - left, 1)), 1, DEEP_AREA_PIXELS)
        rows, columns = np.union1d(rows, top + more_rows), np.union1d(columns, left + more_columns)
    crossed = [crossings(part, rows, columns) for part in (scene.array.data, known)]
    pixels, found, *rest = dask.compute(*crossed, *others)
    flags, deep = with_gaps(found, rows, columns, 0)
    return {
        "pixels": with_gaps(pixels, rows, columns, np.nan),
        "flags": flags,
        "deep": None if drawn is None else deep > 0,
        "whole": (len(rows), len(columns)) == scene.shape,
        "lines": (lines_with_gaps(rows), lines_with_gaps(columns)),
    }, rest


def _lazy_known(scene: Scene) -> da.Array:
    lazy = scene.array.data
    return lazy.map_blocks(_known, known=scene.known, chunks=(2, *lazy.chunks[1:]), meta=np.empty((0, 0, 0), np.uint8))


def _known(pixels: Floats, known: Known, block_info: Any) -> Integers:
    """Two layers: the flags, and whether a pixel is in the user's deep water."""
    _, (top, _), (left, _) = block_info[0]["array-location"]
    return np.stack([known.flags(pixels, (top, left)), known.inside("deep_water", (top, left), pixels.shape[1:])])


def _sums(
    pixels: Floats, known: Integers, mask: Integers | None = None, *, side: int, block_info: Any
) -> NDArray[np.object_]:
    _, (top, _), (left, _) = block_info[0]["array-location"]
    wrapped = np.empty((1, 1, 1), object)
    wrapped[0, 0, 0] = cell_sums(pixels, has_data(pixels) & (known[0] == 0), mask, (top, left), side)
    return wrapped


def _cells(sums: NDArray[np.object_], side: int, scene: Scene) -> Cells:
    """From each chunk's sums. A cell that straddles chunks gets some from each."""
    total = np.zeros((len(sums[0, 0]), *(-(-size // side) for size in scene.shape)))
    for index, ((top, left), _) in places(scene.array.data.chunks).items():
        part = sums[index]
        total[:, top // side :, left // side :][:, : part.shape[1], : part.shape[2]] += part
    return Cells.from_sums(total, side, scene.pixel_size_m)

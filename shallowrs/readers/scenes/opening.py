"""A scene in any format, with what its spec adds, as one lazy array."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import asdict
from datetime import date
from pathlib import Path

import numpy as np
import shapely
import xarray as xr
from shapely.affinity import affine_transform

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import AnyPath
from shallowrs.readers.scenes.dating import with_time
from shallowrs.readers.scenes.finding import find_layout
from shallowrs.readers.scenes.layout import Band, Grid, Layout
from shallowrs.readers.scenes.lazy import Crop, as_array, mask_of
from shallowrs.readers.scenes.lazy import scale as scale_values
from shallowrs.readers.scenes.masks import FLAG_ATTRIBUTES
from shallowrs.readers.scenes.radiometry import with_units
from shallowrs.readers.scenes.spectral import chosen_bands, with_wavelengths
from shallowrs.readers.vectors.polygons import Polygons, placed


def open_scene(
    path: AnyPath,
    *,
    wavelengths_nm: Sequence[float] | None = None,
    fwhm_nm: Sequence[float] | None = None,
    sensor: str | None = None,
    band_names: Sequence[str] | None = None,
    use_bands: Sequence[int | str] | None = None,
    variable: str | None = None,
    units: str | None = None,
    radiance_units: str | None = None,
    scale: float | Sequence[float] | None = None,
    offset: float | Sequence[float] | None = None,
    nodata: float | None = None,
    saturation: float | None = None,
    crop: Polygons | Sequence[float] | None = None,
    time: date | str | None = None,
) -> xr.DataArray:
    """Open a scene as float32 on (band, y, x), NaN where it has no data. Pixels are read only when computed.

    The options are the fields of `shallowrs.specs.sources.SceneSource`. A supplier's cloud mask is the lazy
    coordinate ``supplier_mask``.
    """
    layout = find_layout(Path(path), variable, units, None if wavelengths_nm is None else len(wavelengths_nm))
    if layout is None:
        raise InputError(
            "this is not a scene in a format that is read",
            file=path,
            fix="Give GeoTIFF, ENVI, PCIDSK, NetCDF, Zarr, or a supplier's delivery as it came",
        )
    layout = with_time(layout, path, time)
    layout = with_wavelengths(layout, path, wavelengths_nm, fwhm_nm, sensor, band_names)
    layout = with_units(layout, path, units, radiance_units, scale, offset, nodata, saturation)
    stored_bands = [(band.wavelength, band.gain, band.offset) for band in layout.bands]
    layout = chosen_bands(layout, path, use_bands)
    assumptions = list(layout.assumptions)
    window = None if crop is None else _window(layout.grid, crop, path, assumptions)
    scene = _labelled(as_array(layout, window), layout, assumptions)
    if layout.mask:
        about = FLAG_ATTRIBUTES | {"source": layout.mask_name}
        scene = scene.assign_coords(supplier_mask=(("y", "x"), mask_of(layout, window, scene), about))
    scene.encoding["stored_bands"] = stored_bands
    return scene


def _labelled(scene: xr.DataArray, layout: Layout, assumptions: list[str]) -> xr.DataArray:
    bands = layout.bands
    scene = scene.rename("scene").assign_coords(
        wavelength=("band", [float(band.wavelength) for band in bands], {"units": "nm"}),
        fwhm=("band", [float(band.fwhm) for band in bands], {"units": "nm"}),
        saturation=("band", np.array([_saturation(band) for band in bands], np.float32)),
    )
    known = {name: value for name, value in asdict(layout.acquisition).items() if value is not None}
    scene.attrs.update(known, units=layout.units or "dn", assumptions=assumptions)
    return scene


def _saturation(band: Band) -> float:
    """Scaled just as the pixels are, so that a clipped pixel equals it."""
    value = np.empty(1, np.float32)
    scale_values(np.array([band.saturation]), band, value)
    return float(value[0])


def _window(grid: Grid, crop: Polygons | Sequence[float], path: AnyPath, assumptions: list[str]) -> Crop:
    if isinstance(crop, Polygons):
        area = crop
    elif grid.crs:
        area = placed(shapely.box(*crop), None, path, assumptions)
    else:
        area = Polygons(shapely.box(*crop))
        assumptions.append(
            "The scene has no CRS, so the crop is in its own coordinates: columns and rows, unless mapped."
        )
    outline = area.in_crs(grid.crs)
    if grid.transform:
        outline = affine_transform(outline, (~grid.transform).to_shapely())
    inside = outline.intersection(shapely.box(0, 0, grid.width, grid.height))
    if inside.area < 1:
        covered = ", ".join(f"{edge:.10g}" for edge in grid.bounds)
        fix = "Give `crop` as west, south, east, north, in degrees or in the scene's coordinates"
        raise InputError(f"the crop does not overlap the scene, which covers {covered}", file=path, fix=fix)
    left, top = (math.floor(edge + 1e-6) for edge in inside.bounds[:2])
    right, bottom = (math.ceil(edge - 1e-6) for edge in inside.bounds[2:])
    return Crop(top, left, bottom - top, right - left, outline if isinstance(crop, Polygons) else None)

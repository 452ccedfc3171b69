"""What `inspect` says of a scene."""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from pathlib import Path

from shallowrs.readers.description import Description, listed, unless_open
from shallowrs.readers.scenes.dating import with_time
from shallowrs.readers.scenes.layout import Layout, missing_band
from shallowrs.readers.scenes.radiometry import with_units
from shallowrs.readers.scenes.spectral import chosen_bands, with_wavelengths
from shallowrs.readers.vectors.coordinates import horizontal_crs, lon_lat_bounds


def describe_scene(layout: Layout, path: Path) -> Description:
    if absent := next((band for band in layout.bands if band.missing), None):
        raise missing_band(absent)
    questions: list[str] = []
    layout = with_time(layout, path)
    layout = unless_open(lambda: with_wavelengths(layout, path), questions) or layout
    has_bands = not questions
    layout = unless_open(lambda: with_units(layout, path), questions) or layout
    used = (unless_open(lambda: chosen_bands(layout, path), questions) if has_bands else None) or layout
    known = asdict(layout.acquisition)
    details = {
        "units": layout.units or "dn",
        "bands": len(layout.bands),
        "band_names": [band.name for band in layout.bands] if any(band.name for band in layout.bands) else None,
        "wavelengths_nm": listed(band.wavelength for band in layout.bands),
        "fwhm_nm": listed(band.fwhm for band in layout.bands),
        "bad_bands": [number for number, band in enumerate(layout.bands, start=1) if not band.is_wanted] or None,
        "scale": listed(band.gain for band in layout.bands),
        "offset": listed(band.offset for band in layout.bands),
        "nodata": listed(layout.bands[0].nodata),
        "supplier_mask": layout.mask_name or None,
    }
    sensor, time = known.pop("sensor"), known.pop("time")
    about = Description("scene", layout.format, sensor, time, None, details | known, used.assumptions, tuple(questions))
    return on_grid(about, used, path)


def on_grid(about: Description, layout: Layout, path: Path) -> Description:
    grid, transform = layout.grid, layout.grid.transform
    details = {
        "rows": grid.height,
        "columns": grid.width,
        "crs": grid.crs and horizontal_crs(grid.crs, path),
        "pixel_size": transform
        and listed([math.hypot(transform.a, transform.d), math.hypot(transform.b, transform.e)]),
        "transform": transform and listed(transform[:6]),
    }
    bounds = lon_lat_bounds(grid.bounds, grid.crs) if grid.crs else None
    return replace(about, bounds=bounds, details=details | about.details)

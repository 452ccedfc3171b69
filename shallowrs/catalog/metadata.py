"""What a file says of itself, for the catalogue's searchable metadata."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from shallowrs.catalog.sources import Finder
from shallowrs.errors import InputError
from shallowrs.readers.describe import describe
from shallowrs.specs.base import Source
from shallowrs.specs.loading import Origin
from shallowrs.store.cache import local_copy
from shallowrs.store.georeference import bounds_in_degrees
from shallowrs.store.workspace import Workspace


def type_of(path: Path, options: Mapping[str, Any]) -> str:
    if "positive" in options or "datum_offset_m" in options:  # a DTM could pass for a scene of one band
        return "truth"
    try:
        return describe(local_copy(path)).type
    except InputError as error:
        fix = f"{error.fix.rstrip('.')}. " * bool(error.fix) + "With --type and --set you can say how to read it"
        raise InputError(error.cause, file=error.file, line=error.line, fix=fix) from None


def time_of(path: Path) -> str | None:
    return describe(path).time


def metadata_of(source: Source, workspace: Workspace) -> dict[str, Any]:
    """Sensor, time and bounds, where they are known. The input is opened as a job would open it."""
    value = Finder(workspace, Origin(Path.cwd())).load(source)
    attributes = getattr(value, "attrs", {})
    found = {"sensor": attributes.get("sensor"), "time": attributes.get("time"), "bounds": None}
    if hasattr(value, "dims"):
        found["bounds"] = bounds_in_degrees(value) or _bounds_of_points(value)
    if "time" in getattr(value, "variables", ()) and value["time"].size:
        with suppress(TypeError):
            found["time"] = f"{np.datetime_as_string(np.nanmin(value['time'].values), 's')}Z"
    return found


def _bounds_of_points(points: Any) -> list[float] | None:
    from rasterio.warp import transform_bounds

    if "point" not in points.dims or not points.attrs.get("crs"):
        return None
    x, y = points["x"].values, points["y"].values
    return [
        round(edge, 6)
        for edge in transform_bounds(points.attrs["crs"], "EPSG:4326", x.min(), y.min(), x.max(), y.max())
    ]

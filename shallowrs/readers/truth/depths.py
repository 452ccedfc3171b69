"""Sea truth: soundings or a terrain model, as depth in metres, positive down."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from shallowrs.errors import AmbiguousError, InputError
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.truth.formats import find_grid, read_points
from shallowrs.readers.truth.icesat2 import pass_numbers
from shallowrs.readers.truth.points import SIGN_FIX, Columns, Options, Soundings, sign_in
from shallowrs.readers.truth.terrain import terrain_model
from shallowrs.readers.vectors.coordinates import horizontal_crs, vertical_of


def read_truth(
    path: AnyPath,
    *,
    columns: Columns | None = None,
    positive: str | None = None,
    units: str | None = None,
    crs: str | None = None,
    datum_offset_m: float = 0.0,
    nodata: float | None = None,
    layer: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    classes: Sequence[int] | None = None,
    min_confidence: float | None = None,
) -> xr.Dataset | xr.DataArray:
    """Points as a dataset of `x`, `y` and `depth` on `point`; a terrain model as a lazy array on (y, x).

    Points have their CRS in ``attrs["crs"]``, and a terrain model in ``rio.crs``: None means that of the scene.
    ICESat-2's photons also have `track`, the number of their pass, and ``attrs["datum"]`` is ``geoid``.
    The options are the fields of `shallowrs.specs.truth.TruthSource`.
    """
    file = Path(path)
    options = Options(
        columns=columns,
        positive=positive,
        units=units,
        crs=horizontal_crs(crs, path) if crs else None,
        vertical=vertical_of(crs) if crs else None,
        datum_offset_m=datum_offset_m,
        fills=() if nodata is None else (nodata,),
        layer=layer,
        sheet=sheet,
        decimal=decimal,
        classes=classes,
        min_confidence=min_confidence,
    )
    if layout := find_grid(file, layer):
        return terrain_model(layout, file, options)
    points = read_points(file, options)
    if not points.x.size:
        fix = "Choose a pass over clear, shallow water, or lower `min_confidence`"
        raise InputError("no photon is confidently of the sea floor", file=path, fix=fix)
    # ATL24 leaves no doubt of its sign, so a `positive` that is left over from other soundings does no harm.
    sign = -1 if points.overflights is not None else _sign(points, positive, file)
    depth = points.values * sign + datum_offset_m
    if not (depth > 0).any():
        cause = "every point is above the water, so the sign looks wrong"
        fix = f"Set `positive: {'up' if sign > 0 else 'down'}`, or check the datum"
        raise AmbiguousError(cause, file=path, fix=fix)
    truth = xr.Dataset(
        {"x": ("point", points.x), "y": ("point", points.y), "depth": ("point", depth, {"units": "m"})},
        attrs={"crs": points.crs, "assumptions": points.assumptions},
    )
    if points.overflights is None:
        return truth
    return truth.assign(track=("point", pass_numbers(points.overflights))).assign_attrs(datum="geoid")


def _sign(points: Soundings, positive: str | None, path: Path) -> int:
    """The name of a column settles its sign only where its values agree. A ``z`` below zero can only be a height."""
    if positive is None:
        by_values = "down" if np.median(points.values) > 0 else "up"
        by_name = sign_in(points.label)
        is_free = by_name is None and (by_values == "up" or points.label.startswith("column "))
        if points.positive is None and by_name != by_values and not is_free:
            mostly = "positive" if by_values == "down" else "negative"
            cause = f"{quoted(points.label)}, which is mostly {mostly}, could be depth or elevation"
            raise AmbiguousError(cause, file=path, fix=SIGN_FIX)
        positive = points.positive or by_values
        points.assumptions.append(f"{quoted(points.label)} is positive {positive}; `positive` says otherwise.")
    return 1 if positive == "down" else -1

"""A kind of job that publishes a made-up sea bed at once, for testing maps and exports at any size."""

import sys
from contextlib import contextmanager
from typing import Literal
from unittest import mock

import dask.array as da
import numpy as np
import xarray as xr
from rasterio.transform import Affine

import shallowrs
from shallowrs.gates.gate import Gate
from shallowrs.pipelines.job import Findings
from shallowrs.pipelines.kinds import JOBS, Kind
from shallowrs.specs.base import JobSpec
from shallowrs.specs.kinds import MODELS
from tests.toy import CRS, TRANSFORM

MARKUP = '</script><img src=x onerror="alert(1)"><b>bold</b> {{ 7*7 }} &amp; $x^{$ ${HOME}'
DATUM = '=gauge <b>"zero"</b>'
TYPES = ["<b>sand</b>", "=coral"]
LAND, CLOUD, DEEP = 4, 8, 32
PIXELS_PER_METRE = 10  # of depth, away from the island's centre
SHORE, EDGE = 20, 240  # pixels from that centre


class ChartSpec(JobSpec):
    kind: Literal["bathymetry", "composite", "change"]
    size: int = 600
    chunk: int = 256
    east: int = 0  # pixels by which the grid is moved, over a sea bed that is not
    time: str | None = None
    deeper_m: float = 0.0
    mapped: bool = True
    cloudy_rows: int = 0


def publish(workspace, name, kind="bathymetry", **fields):
    with installed():
        return shallowrs.run({"kind": kind, "name": name, "description": MARKUP} | fields, workspace.root).product


@contextmanager
def installed():
    this, kinds = sys.modules[__name__], ("bathymetry", "composite", "change")
    with (
        mock.patch.dict(MODELS, dict.fromkeys(kinds, lambda: ChartSpec)),
        mock.patch.dict(JOBS, dict.fromkeys(kinds, Kind(lambda: this, lambda: this))),
    ):
        yield


def default_gates(spec):
    return [Gate("rmse_m", "the error", "Try `<b>less</b>`.", max=1, level="warning")]


def make_product(spec, run):
    """A cone round an island at row and column 300, with a ripple that tells each pixel from its neighbours."""
    rows, columns = da.indices((spec.size, spec.size), chunks=spec.chunk, dtype=np.float32)
    columns = columns + spec.east
    away = da.hypot(rows - 299.5, columns - 299.5)
    flags = (LAND * (away < SHORE) + DEEP * (away > EDGE) + CLOUD * (rows < spec.cloudy_rows)).astype(np.uint16)
    depth = away / PIXELS_PER_METRE + 0.02 * ((rows + 2 * columns) % 3 - 1) + spec.deeper_m
    depth = da.where(flags == 0, depth, np.nan).astype(np.float32)
    name, grid = "depth_change" if spec.kind == "change" else "depth", ("y", "x")
    types = {"flag_values": [0, 1, 2], "flag_meanings": "none sand coral"}
    variables = {
        name: (grid, depth, {"units": "m", "vertical_datum": DATUM}),
        f"{name}_uncertainty": (grid, depth / 10),
        "flags": (grid, flags, {"flag_masks": [LAND, CLOUD, DEEP], "flag_meanings": "land cloud optically_deep"}),
        "bottom_type": (grid, ((flags == 0) * (1 + (away > 100))).astype(np.uint8), types),
        "bottom_class_name": ("bottom_class", TYPES),
        "true_colour": (("rgb", *grid), da.stack([da.full_like(flags, v, dtype=np.uint8) for v in (10, 120, 200)])),
        "depth_residual": (grid, da.where((rows % 50 == 1) & (columns % 50 == 1), depth / 20, np.nan)),
    }
    run.write(on_map(xr.Dataset(variables), spec.east) if spec.mapped else xr.Dataset(variables))
    return Findings({"rmse_m": 0.5 + spec.deeper_m}, time=spec.time, verdict=f"A made-up map, with an RMSE. {MARKUP}")


def on_map(dataset, east=0):
    transform, centres = TRANSFORM @ Affine.translation(east, 0), np.arange(dataset.sizes["x"]) + 0.5
    x, y = transform @ (centres, centres)
    return dataset.assign_coords(x=x, y=y).rio.write_crs(CRS).rio.write_transform(transform)

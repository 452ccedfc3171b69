"""A kind of job that takes no time, for testing the road that all kinds take: the mean of a scene's bands."""

import sys
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Literal
from unittest import mock

import numpy as np
import rasterio
import xarray as xr
import yaml
from rasterio.transform import Affine

from shallowrs.gates.gate import Gate
from shallowrs.pipelines.job import Findings
from shallowrs.pipelines.kinds import JOBS, Kind
from shallowrs.pipelines.steps import step
from shallowrs.reports.blocks import Section, Table
from shallowrs.specs import loading
from shallowrs.specs.base import JobSpec
from shallowrs.specs.kinds import MODELS
from shallowrs.specs.sources import SceneSource

TRANSFORM = Affine(10, 0, 330_000, 0, -10, 8_380_000)
CRS = "EPSG:32755"
DATUM = "gauge <zero>"
SHAPE = (40, 60)
calls = []  # the name of each spec that was computed
faults = []  # what the next runs of the step raise


class ToySpec(JobSpec):
    kind: Literal["toy"]
    scene: SceneSource


def default_gates(spec):
    return [
        Gate("brightness", "the scene's mean", "Try a scene with less cloud.", max=1000),
        Gate("rmse_m", "a tenth of a percent of the mean", "Nothing helps.", max=0.5, level="warning"),
    ]


@step("Average the bands")
def average(scene):
    if faults:
        raise faults.pop(0)
    return scene.mean("band").drop_attrs(deep=False).assign_attrs(vertical_datum=DATUM).chunk(32)


def check_inputs(spec, run):
    run.load(spec.scene)


def make_product(spec, run):
    calls.append(spec.name)
    scene = run.load(spec.scene)
    labels = xr.DataArray([1.0, -2.0], coords={"target": ["=cmd|' /C calc'!A0", "sand"]})
    product = run.write(
        xr.Dataset({"depth": average(scene), "reflectance": scene.drop_attrs(deep=False), "score": labels})
    )
    mean = float(product["depth"].mean())
    table = Table(("Name", "Mean"), [(spec.description, mean)])
    metrics = {"brightness": np.float32(mean), "rmse_m": mean / 1000, "unknown": np.nan}
    return Findings(metrics, sections=[Section("Mean", [table])], sensor="toy-1", time="2020-02-03T04:05:06Z")


@contextmanager
def installed():
    this = sys.modules[__name__]
    calls.clear()
    faults.clear()
    with (
        mock.patch.dict(MODELS, toy=lambda: ToySpec),
        mock.patch.dict(JOBS, toy=Kind(lambda: this, lambda: this)),
        mock.patch.object(loading, "KINDS", (*loading.KINDS, "toy")),
    ):
        yield SimpleNamespace(calls=calls, faults=faults)


def write_scene(path, level=100, shape=SHAPE):
    """Two bands whose mean rises by one from each column to the next, and is `level` in the first."""
    ramp = np.broadcast_to(level + np.arange(shape[1]), shape)
    path.parent.mkdir(parents=True, exist_ok=True)
    profile = {"height": shape[0], "width": shape[1], "count": 2, "dtype": "uint16"}
    with rasterio.open(path, "w", driver="GTiff", crs=CRS, transform=TRANSFORM, **profile) as file:
        file.write(np.stack([ramp - 10, ramp + 10]).astype("uint16"))
    return path


def write_spec(folder, name="reef", level=100, **fields):
    scene = {"path": write_scene(folder / f"{name}.tif", level).name, "wavelengths_nm": [490, 560]}
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump({"kind": "toy", "name": name, "scene": scene} | fields))
    return path

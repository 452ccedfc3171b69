"""Ocean tide models, such as EOT20, FES and GOT, through eo-tides."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted

FARTHEST_CELL_KM = 50.0  # a model's cells are 3 to 15 km wide, and a coast often lies in one that is dry


@dataclass(frozen=True)
class TideModels:
    """A folder of models, laid out as eo-tides wants them."""

    directory: Path

    def levels(self, model: str, longitude: float, latitude: float, times: Sequence[np.datetime64]) -> list[float]:
        """Metres above mean sea level. The wind and the air's pressure are no part of them."""
        from eo_tides.model import model_tides

        name, where = self.find(model), f"{longitude:.3f}, {latitude:.3f}"
        try:
            with (
                redirect_stdout(io.StringIO()),
                redirect_stderr(io.StringIO()),
                warnings.catch_warnings(action="ignore"),
            ):
                found = model_tides(
                    longitude, latitude, np.array(times), name, self.directory, cutoff=FARTHEST_CELL_KM, parallel=False
                )
        except Exception as error:  # eo-tides raises plain ones
            cause = f"{name} gives no tide at {where} ({quoted(error, 90)})"
            raise InputError(
                cause, file=self.directory, fix="Check that its files are whole, and cover the scene"
            ) from None
        if found["tide_height"].isna().any():
            cause = f"{name} has no sea within {FARTHEST_CELL_KM:g} km of {where}"
            raise InputError(cause, file=self.directory, fix="Check that its files cover the scene, or use a gauge")
        return found["tide_height"].astype(float).tolist()

    def find(self, model: str) -> str:
        """The model's name as eo-tides spells it."""
        from eo_tides.utils import list_models

        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
            present, _ = list_models(self.directory, show_available=False, show_supported=False)
        if name := next((name for name in present if name.casefold() == model.casefold()), None):
            return name
        fix = suggest(model, present) or "Name the folder that holds the models' own, such as EOT20/ocean_tides"
        raise InputError(f"the folder has no tide model {quoted(model)}", file=self.directory, fix=fix)


def open_models(path: AnyPath) -> TideModels:
    if not find_spec("eo_tides"):
        raise InputError("tide models need eo-tides", file=path, fix="Install it with `pip install 'shallowrs[tides]'`")
    if not Path(path).is_dir():
        raise InputError("is not a folder", file=path, fix="Name the folder that holds the models")
    return TideModels(Path(path))

"""The height of the water: from a gauge's record, or from a tide model."""

from shallowrs.readers.tides.gauge import read_gauge
from shallowrs.readers.tides.model import TideModels, open_models
from shallowrs.readers.tides.record import level_at

__all__ = ["TideModels", "level_at", "open_models", "read_gauge"]

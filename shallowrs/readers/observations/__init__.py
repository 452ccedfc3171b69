"""Sensors' views of calibration sites."""

from shallowrs.readers.observations.views import read_observations

__all__ = ["read_observations"]

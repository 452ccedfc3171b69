"""A matchup's ratio, as an input of a job that has a scene."""

from __future__ import annotations

from pydantic import Field

from shallowrs.specs.base import Model, ProductSource
from shallowrs.specs.sources import Wavelength


class CrossCalibration(Model):
    """Puts the scene on the scale of a matchup's reference sensor, by dividing its bands by the matchup's ratios."""

    matchup: ProductSource
    """The matchup or intercomparison product. Its `sensor` must be the one that took the scene."""
    bands: dict[str, Wavelength] | None = None
    """The scene's wavelength in nm for each band of the matchup to apply. The default pairs them by wavelength."""
    drift: bool = False
    """Follow the ratio's drift and steps to the scene's time, in place of its mean."""
    max_extrapolation_years: float = Field(default=2.0, ge=0)
    """How far outside the matchup's record `drift` may be followed."""

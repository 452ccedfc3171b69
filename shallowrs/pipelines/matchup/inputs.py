"""A matchup's inputs, checked against each other and against the spec."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shallowrs.brdf import SiteBrdf
from shallowrs.matchup import Views
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.observations import find_band
from shallowrs.specs.base import ProductSource
from shallowrs.specs.matchup import MatchupSpec


@dataclass(frozen=True, eq=False)
class Sensor:
    """One of the two tables, unscreened."""

    views: Views
    bands: list[str]  # those that are compared, in the spec's order
    name: str | None
    absolute_azimuths: bool

    @property
    def wavelength(self) -> np.ndarray:
        return self.views.in_bands(self.bands).wavelength


def load_sensor(spec: MatchupSpec, side: str, run: Run) -> Sensor:
    """`side` is `sensor` or `reference`."""
    observations = run.load(getattr(spec, side))
    views, absolute = Views.of(observations), observations.attrs["absolute_azimuths"]
    if spec.matching.azimuth == "absolute" and not absolute:
        raise run.error("matching.azimuth", f"the {side}'s table has only a relative azimuth", "Use `relative`")
    bands = [
        find_band(getattr(band, side), views.bands, views.wavelength, f"bands.{at}.{side}", f"the {side}'s table", run)
        for at, band in enumerate(spec.bands)
    ]
    return Sensor(views, bands, observations.attrs.get("sensor"), absolute)


def names(sensor: Sensor, reference: Sensor) -> dict[str, str]:
    """As attributes of the product, by which matchups of the same sensors are known."""
    return {f"{side}_name": each.name for side, each in (("sensor", sensor), ("reference", reference)) if each.name}


def load_brdf(source: ProductSource, run: Run) -> SiteBrdf:
    product = run.load(source)
    if product.attrs.get("kind") != "brdf":
        raise run.error("brdf", "this is not a BRDF fit", "`shallowrs catalog list` shows the products of kind brdf")
    if product.attrs.get("status") == "rejected":
        raise run.error("brdf", "this fit was rejected by its gates", "Name a published one")
    return SiteBrdf.from_dataset(product)


def criterion_bands(spec: MatchupSpec, sensor: Sensor, fitted: SiteBrdf | Views, run: Run) -> list[str]:
    """Among the bands of a fit, or of the views that it will be made from."""
    if spec.criterion.bands:
        owner = "the BRDF fit, which leaves out bands with too few clear views,"
        found: Sequence[str | None] = [
            find_band(band, fitted.bands, fitted.wavelength, f"criterion.bands.{at}", owner, run)
            for at, band in enumerate(spec.criterion.bands)
        ]
    else:
        found = counterparts(sensor, fitted)
    if None in found:
        cause = "the bands have no wavelengths to find the BRDF's nearest by"
        raise run.error("criterion", cause, f"Set `criterion.bands` to some of: {', '.join(fitted.bands)}")
    return [band for band in dict.fromkeys(found) if band]


def counterparts(sensor: Sensor, fitted: SiteBrdf | Views) -> list[str | None]:
    """For each compared band, the fit's band of the nearest wavelength, or else of the same name."""
    distance = np.abs(sensor.wavelength[:, None] - fitted.wavelength)
    return [
        fitted.bands[np.nanargmin(row)] if np.isfinite(row).any() else band if band in fitted.bands else None
        for band, row in zip(sensor.bands, distance, strict=True)
    ]


def stand_ins(sensor: Sensor, site: SiteBrdf, criterion: SiteBrdf) -> list[list[int]]:
    """For each compared band, the indices of the fit's bands that speak for it: its counterpart, or the criterion's."""
    names = ([band] if band else criterion.bands for band in counterparts(sensor, site))
    return [[site.bands.index(name) for name in each] for each in names]

"""A glance at an overpass: how much of the area it shows, and how well."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from shallowrs.atmosphere.sun import sun_position
from shallowrs.bathymetry import Bands
from shallowrs.catalog.stac.access import Access
from shallowrs.catalog.stac.area import centre_of
from shallowrs.catalog.stac.query import Overpass
from shallowrs.catalog.stac.tiles import Frame, counts, frame_of, mask_layers, used_bands
from shallowrs.readers.scenes.stac_item import Item

CLOUD_REFLECTANCE = 0.15  # in both green and near infrared: water is darker in the one, and most land in the other
HALVING_GLINT = 0.02  # as much as a bottom at 10 m adds to green


@dataclass(frozen=True)
class Look:
    """Of the area itself, whatever the rest of the tile is like."""

    coverage: float  # percent
    cloud: float  # percent of what is covered, with shadows
    glint: float | None  # the near-infrared reflectance of the water, which haze raises too
    sun_zenith: float

    @property
    def merit(self) -> float:
        """From 0 to 1: the share of the area in view, times the sun's light on it, less what glint drowns."""
        light = max(math.cos(math.radians(self.sun_zenith)), 0)
        return self.coverage / 100 * (1 - self.cloud / 100) * light / (1 + max(self.glint or 0, 0) / HALVING_GLINT)


def look_at(overpass: Overpass, area: Sequence[float], wanted: Sequence[str] | None, access: Access) -> Look:
    bands = used_bands(overpass.items[0], wanted)
    frame = frame_of(bands[Bands.of([each.band.wavelength for each in bands]).green], area, access).coarse()
    layers = np.full((3, *frame.shape), np.nan, np.float32)
    for item in overpass.items:
        if (gaps := np.isnan(layers[0])).any():
            layers[:, gaps] = _glance(item, frame, wanted, access)[:, gaps]
    green, infrared, cloud = layers[:, np.isfinite(layers[0])]
    # Glint is white and water is not, so glinted water is still no brighter in the infrared than in green; land is.
    water = infrared[(cloud == 0) & (infrared < green + 0.01)]
    longitude, latitude = centre_of(area)
    return Look(
        coverage=round(100 * green.size / layers[0].size, 1),
        cloud=round(100 * float(cloud.mean()), 1) if cloud.size else 0.0,
        glint=round(float(np.median(water)), 4) if water.size else None,
        sun_zenith=round(sun_position(datetime.fromisoformat(overpass.time), latitude, longitude).zenith, 1),
    )


def _glance(item: Item, frame: Frame, wanted: Sequence[str] | None, access: Access) -> np.ndarray:
    """Green, near infrared and cloud. Without reflectance, only the supplier's mask can tell anything."""
    used = used_bands(item, wanted)
    roles = Bands.of([each.band.wavelength for each in used])
    green, infrared = counts(used[roles.green], frame, access), np.full(frame.shape, np.nan)
    if item.reflectance and roles.nir is not None:
        infrared = counts(used[roles.nir], frame, access)
        used = used_bands(item.checked_against(infrared), wanted)
        green, infrared = (
            values * used[at].band.gain + used[at].band.offset
            for values, at in ((green, roles.green), (infrared, roles.nir))
        )
    if item.mask:
        cloud = item.mask[1].decode(*mask_layers(item, frame, access)[list(item.mask[1].bands)]) > 0
    else:
        cloud = np.minimum(green, infrared) > CLOUD_REFLECTANCE
    return np.array([green, infrared, cloud])

"""What a STAC item says of a scene, in the dialects of STAC 1.0 and 1.1 and of the large archives."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from shallowrs.errors import InputError
from shallowrs.readers.containers.text import quoted
from shallowrs.readers.scenes.layout import Acquisition, Band, zenith_of
from shallowrs.readers.scenes.masks import MaskKind, kind_of
from shallowrs.readers.scenes.sensors import Sensor, known_sensor
from shallowrs.readers.tables.times import iso_utc

SENTINEL_2_SCALE, SENTINEL_2_OFFSET = 1e-4, -0.1  # the offset came with processing baseline 04.00
LANDSAT_2_SCALE, LANDSAT_2_OFFSET = 2.75e-5, -0.2  # Collection 2, Level 2
_PICTURES = re.compile(r"visual|thumbnail|overview|preview|browse|tci|^pan$", re.IGNORECASE)
_NO_RASTERS = re.compile(r"json|xml|text|png|jpeg$|html")
_LONGEST_NM = 2600


@dataclass(frozen=True)
class ItemBand:
    href: str
    band: Band  # whose `index` is its place in that file
    scaled: bool  # the item or its kind says what the stored numbers mean


@dataclass(frozen=True)
class Item:
    id: str
    acquisition: Acquisition
    bands: tuple[ItemBand, ...]  # by wavelength
    mask: tuple[str, MaskKind] | None  # with its href
    reflectance: bool
    bbox: tuple[float, ...] | None  # west, south, east, north
    assumptions: tuple[str, ...] = ()

    def checked_against(self, infrared: np.ndarray) -> Item:
        """Earth Search has taken Sentinel-2's offset off many items that say that it has not. Their pixels tell.

        `infrared` is a sample of the stored near infrared, where water is black: with the offset, about 1000.
        """
        counts = infrared[infrared > 0]
        has_offset = _is_sentinel_2(self.acquisition.sensor) and any(each.band.offset for each in self.bands)
        if not has_offset or not counts.size or np.mean(counts < 500) < 0.01:
            return self
        bands = tuple(replace(each, band=replace(each.band, offset=0.0)) for each in self.bands)
        said = "The item gives Sentinel-2's offset, but its pixels show that it was taken off already."
        return replace(self, bands=bands, assumptions=(*self.assumptions, said))


def is_item(data: object) -> bool:
    return isinstance(data, dict) and data.get("type") == "Feature" and "assets" in data and "stac_version" in data


def parse_item(data: Mapping[str, Any], where: str) -> Item:
    try:
        return _item(data)
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        cause = f"the STAC item is malformed ({type(error).__name__}: {quoted(error, 60)})"
        raise InputError(cause, file=where, fix="Use it as its publisher wrote it") from None


def _item(data: Mapping[str, Any]) -> Item:
    about, assumptions = data["properties"], []
    platform = str(about.get("platform") or about.get("constellation") or "")
    sensor = known_sensor(platform)
    usual = _usual_scaling(sensor, about, str(data["id"]))
    found: dict[str, ItemBand] = {}
    for key, asset in sorted(data["assets"].items(), key=_preference):
        for each in _bands_of(key, asset, sensor, usual):
            found.setdefault(each.band.name, each)
    bands = sorted(found.values(), key=lambda each: each.band.wavelength)
    if any(about.get(f"{prefix}:boa_offset_applied") is True for prefix in ("earthsearch", "sentinel")):
        bands = [replace(each, band=replace(each.band, offset=0.0)) for each in bands]
        assumptions.append("The archive says that it took off Sentinel-2's offset already.")
    masks = [
        (asset["href"], kind)
        for key, asset in sorted(data["assets"].items(), key=_preference)
        if (kind := kind_of(key))
    ]
    box = data.get("bbox")
    return Item(
        id=str(data["id"]),
        acquisition=_acquisition(about, sensor.name if sensor else platform or None),
        bands=tuple(bands),
        mask=masks[0] if masks else None,
        reflectance=bool(bands) and all(each.scaled for each in bands),
        bbox=tuple(map(float, (*box[:2], *box[len(box) // 2 :][:2]))) if box else None,
        assumptions=tuple(assumptions),
    )


def _preference(pair: tuple[str, Mapping[str, Any]]) -> tuple[float, bool]:
    """Archives offer a band at several resolutions, and as both COG and JPEG 2000."""
    key, asset = pair
    in_name = re.search(r"(\d+)m$", key)
    return float(in_name[1] if in_name else 0), "jp2" in f"{key} {asset.get('type')}"


def _bands_of(
    key: str, asset: Mapping[str, Any], sensor: Sensor | None, usual: tuple[float, float] | None
) -> Iterator[ItemBand]:
    if any(map(_PICTURES.search, [key, *asset.get("roles", ())])) or _NO_RASTERS.search(asset.get("type") or ""):
        return
    spectral, stored = asset.get("bands") or asset.get("eo:bands") or [{}], asset.get("raster:bands") or []
    for index, own in enumerate(spectral):
        merged = {**asset, **(own if isinstance(own, dict) else {}), **(stored[index] if stored[index:] else {})}
        about = {name.rpartition(":")[2]: value for name, value in merged.items() if value is not None}
        names = [about.get("name"), about.get("common_name"), re.sub(r"[_-](\d+m|jp2)$", "", key)]
        known = next(filter(None, (sensor.band(str(name)) for name in names if sensor and name)), None)
        if known:
            band = Band(index, known.name, known.wavelength, known.fwhm)
        elif (centre := _nanometres(about.get("center_wavelength"))) < _LONGEST_NM and names[1] != "pan":
            width = float(about.get("full_width_half_max", math.nan)) * centre / float(about["center_wavelength"])
            band = Band(index, str(names[0] or names[1] or f"{key}-{index + 1}"), centre, width)
        else:
            continue
        gain, offset = (about["scale"], about.get("offset", 0)) if "scale" in about else usual or (1, 0)
        nodata = (float(about["nodata"]),) if "nodata" in about else (0.0,) if usual else ()
        scaled = 0 < gain < 0.01 and "sr" not in str(about.get("unit", "")).lower()  # and not to radiance
        yield ItemBand(asset["href"], replace(band, gain=float(gain), offset=float(offset), nodata=nodata), scaled)


def _nanometres(centre: Any) -> float:
    """STAC's are micrometres, though some items give nanometres."""
    return math.nan if centre is None else round(float(centre) * (1000 if float(centre) < 100 else 1), 3)


def _is_sentinel_2(sensor: str | None) -> bool:
    return (sensor or "").startswith("sentinel-2")


def _usual_scaling(sensor: Sensor | None, about: Mapping[str, Any], name: str) -> tuple[float, float] | None:
    """The scale and offset of products whose items often give none."""
    if sensor and _is_sentinel_2(sensor.name):
        keys = ("s2:processing_baseline", "sentinel:processing_baseline", "processing:version")
        in_name = re.search(
            r"_N(\d\d)\d\d_", f"{about.get('s2:product_uri')} {about.get('sentinel:product_id')} {name}"
        )
        baseline = next((about[key] for key in keys if about.get(key)), in_name and in_name[1])
        has_offset = float(baseline) >= 4 if baseline else str(about.get("datetime")) >= "2022-01-25"
        return SENTINEL_2_SCALE, SENTINEL_2_OFFSET * has_offset
    if sensor and sensor.name.startswith("landsat") and "L2S" in f"{about.get('landsat:correction')} {name}":
        return LANDSAT_2_SCALE, LANDSAT_2_OFFSET
    return None


def _acquisition(about: Mapping[str, Any], sensor: str | None) -> Acquisition:
    def angle(*names: str) -> float | None:
        return next((float(about[name]) for name in names if about.get(name) is not None), None)

    return Acquisition(
        sensor=sensor,
        time=iso_utc(about.get("datetime") or about.get("start_datetime")),
        sun_zenith=angle("s2:mean_solar_zenith") or zenith_of(angle("view:sun_elevation")),
        sun_azimuth=angle("view:sun_azimuth", "s2:mean_solar_azimuth"),
        view_zenith=angle("view:incidence_angle"),
        view_azimuth=angle("view:azimuth"),
    )

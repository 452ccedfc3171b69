"""The bands of known sensors, from the table in ``sensors.yaml``."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from importlib import resources

import yaml

from shallowrs.errors import InputError, suggest
from shallowrs.readers.containers.text import AnyPath, quoted
from shallowrs.readers.scenes.labels import QUANTITY_IN_BAND


@dataclass(frozen=True)
class SensorBand:
    name: str
    wavelength: float
    fwhm: float
    aliases: tuple[str, ...] = ()
    saturation: float | None = None


@dataclass(frozen=True)
class Sensor:
    name: str
    aliases: tuple[str, ...]
    bands: tuple[SensorBand, ...]
    stacks: tuple[tuple[str, ...], ...]
    """The usual contents of a stacked file with fewer bands than the sensor has."""
    panchromatic: SensorBand | None = None

    def band(self, name: str) -> SensorBand | None:
        """The band that a name means, however it is spelt.

        >>> [find_sensor("S2A").band(name).name for name in ("B02", "blue", "SR_B8a")]
        ['B2', 'B2', 'B8A']
        """
        wanted = _band_key(name)
        return next((band for band in self.bands if wanted in map(_band_key, (band.name, *band.aliases))), None)

    def is_panchromatic(self, name: str) -> bool:
        return bool(self.panchromatic and _band_key(name) == _band_key(self.panchromatic.name))

    def stack(self, count: int) -> tuple[SensorBand, ...] | None:
        """The bands that a file of `count` unnamed bands usually holds."""
        if count == len(self.bands):
            return self.bands
        names = next((stack for stack in self.stacks if len(stack) == count), None)
        return tuple(band for name in names if (band := self.band(name))) if names else None


@cache
def sensors() -> tuple[Sensor, ...]:
    table = yaml.safe_load(resources.files(__package__).joinpath("sensors.yaml").read_text(encoding="utf-8"))
    return tuple(
        Sensor(
            name,
            tuple(entry.get("aliases", ())),
            tuple(
                SensorBand(band, **{**row, "aliases": tuple(row.get("aliases", ()))})
                for band, row in entry["bands"].items()
            ),
            tuple(map(tuple, entry.get("stacks", ()))),
            SensorBand(**entry["panchromatic"]) if "panchromatic" in entry else None,
        )
        for name, entry in table.items()
    )


def known_sensor(name: str) -> Sensor | None:
    return next((sensor for sensor in sensors() if _key(name) in map(_key, (sensor.name, *sensor.aliases))), None)


def find_sensor(name: str, file: AnyPath | None = None) -> Sensor:
    """The sensor with this name or alias, in any case and with any punctuation."""
    if sensor := known_sensor(name):
        return sensor
    fix = suggest(name, (sensor.name for sensor in sensors()))
    fix += " For another sensor" if fix.endswith("?") else ". For another sensor"
    raise InputError(
        f"the bands of the sensor {quoted(name)} are not known", file=file, fix=f"{fix}, give `wavelengths_nm`"
    )


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _band_key(name: str) -> str:
    bare = match[2] if (match := QUANTITY_IN_BAND.search(name)) else name
    return re.sub(r"^(?:sr|toa)?b0*(?=\d)", "b", _key(bare))

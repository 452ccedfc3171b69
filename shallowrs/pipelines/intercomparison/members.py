"""The matchups of an intercomparison, grouped by their pair of sensors and brought to one date."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from shallowrs.matchup.combining import Consensus, consensus
from shallowrs.pipelines.cross_calibration import SAME_BAND_NM
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.matchup.stored import YEAR, record_of
from shallowrs.specs.intercomparison import IntercomparisonSpec, Member

_BY_BAND = ["ratio", "ratio_uncertainty", "drift_per_year", "drift_uncertainty", "epoch"]
_START = np.datetime64("1970-01-01", "s")


@dataclass(frozen=True, eq=False)
class Site:
    """One matchup, in the bands of all. Ratios and drifts are logarithms, and times are years since 1970."""

    name: str
    sensor: str
    reference: str
    wavelengths: np.ndarray  # on (sensor or reference, band)
    ratio: np.ndarray
    ratio_doubt: np.ndarray
    drift: np.ndarray
    drift_doubt: np.ndarray
    epoch: np.ndarray
    record: np.ndarray  # on (start or end, band)
    is_adjusted: bool
    has_steps: bool

    def inverted(self) -> Site:
        return replace(
            self,
            sensor=self.reference,
            reference=self.sensor,
            wavelengths=self.wavelengths[::-1],
            ratio=-self.ratio,
            drift=-self.drift,
        )

    def at(self, epoch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ratio and its doubt. The drift is followed within the record; beyond it, it only adds to the doubt."""
        within = np.fmin(np.fmax(epoch, self.record[0]), self.record[1])
        drift, doubt = np.nan_to_num([self.drift, self.drift_doubt])
        doubts = [self.ratio_doubt, doubt * (epoch - self.epoch), drift * (epoch - within)]
        return self.ratio + drift * (within - self.epoch), np.linalg.norm(doubts, axis=0)


@dataclass(frozen=True, eq=False)
class Pair:
    """Every site at which one sensor was compared with one reference."""

    sensor: str
    reference: str
    sites: Sequence[Site]

    @classmethod
    def among(cls, sites: Sequence[Site], sensor: str, reference: str) -> Pair:
        alike = [site for site in sites if {site.sensor, site.reference} == {sensor, reference}]
        return cls(sensor, reference, [site if site.sensor == sensor else site.inverted() for site in alike])

    @property
    def name(self) -> str:
        return f"{self.sensor} / {self.reference}"

    @cached_property
    def epoch(self) -> np.ndarray:
        return mean_epoch(self.sites)

    def by_site(self, epoch: np.ndarray) -> np.ndarray:
        """On (ratio or its doubt, site, band)."""
        return np.swapaxes([site.at(epoch) for site in self.sites], 0, 1)

    @cached_property
    def ratio(self) -> Consensus:
        return consensus(*self.by_site(self.epoch))

    @cached_property
    def drift(self) -> Consensus:
        return consensus(*np.swapaxes([(site.drift, site.drift_doubt) for site in self.sites], 0, 1))


def mean_epoch(sites: Sequence[Site]) -> np.ndarray:
    return np.ma.masked_invalid([site.epoch for site in sites]).mean(axis=0).filled(np.nan)


def load_sites(spec: IntercomparisonSpec, run: Run) -> tuple[list[str], list[Site]]:
    """The first matchup's bands, and every matchup in them."""
    products = [_product(member, f"matchups.{at}.matchup", run) for at, member in enumerate(spec.matchups)]
    bands = [str(band) for band in products[0]["band"].values]
    sites = []
    for at, (member, product) in enumerate(zip(spec.matchups, products, strict=True)):
        field = f"matchups.{at}"
        if not set(bands) & set(product["band"].values):
            raise run.error(
                field,
                f"it has none of the first matchup's bands: {', '.join(bands)}",
                "Name the bands alike in the matchups",
            )
        if any(earlier["ratio"].equals(product["ratio"]) for earlier in products[:at]):
            raise run.error(field, "this matchup is listed twice, and would count as two sites", "Leave one out")
        sites.append(_site(member, product, bands))
        if sites[-1].sensor == sites[-1].reference:
            raise run.error(
                field,
                f"its sensor and its reference are both '{sites[-1].sensor}'",
                "Tell them apart with `sensor` and `reference`",
            )
    _check_wavelengths(sites, bands, run)
    return bands, sites


def _product(member: Member, field: str, run: Run) -> xr.Dataset:
    product = run.load(member.matchup)
    if product.attrs.get("kind") != "matchup":
        raise run.error(field, "this is not a matchup product", "`shallowrs catalog list` shows those of kind matchup")
    if product.attrs.get("status") == "rejected":
        raise run.error(field, "this matchup was rejected by its gates", "Name a published one")
    return product


def _site(member: Member, product: xr.Dataset, bands: list[str]) -> Site:
    start, end = record_of(product)
    known = product[_BY_BAND].assign(start=("band", start), end=("band", end)).reindex(band=bands)
    ratio, doubt, drift, drift_doubt = (known[name].values for name in _BY_BAND[:4])
    epoch, *record = ((known[name].values - _START) / YEAR for name in ("epoch", "start", "end"))
    return Site(
        name=member.site or product.attrs["title"],
        sensor=member.sensor or product.attrs.get("sensor_name") or product.attrs.get("sensor") or "sensor",
        reference=member.reference or product.attrs.get("reference_name") or "reference",
        wavelengths=np.array([known["wavelength"].values, known["reference_wavelength"].values]),
        ratio=np.log(ratio),
        ratio_doubt=doubt / ratio,
        drift=np.log1p(drift),
        drift_doubt=drift_doubt,
        epoch=epoch,
        record=np.array(record),
        is_adjusted=bool(product.attrs["spectrally_adjusted"]),
        has_steps="step_size" in product and bool(product["step_size"].notnull().any()),
    )


def _check_wavelengths(sites: Sequence[Site], bands: list[str], run: Run) -> None:
    first: dict[tuple[str, str], float] = {}
    for at, site in enumerate(sites):
        for sensor, wavelengths in zip((site.sensor, site.reference), site.wavelengths, strict=True):
            for band, nm in zip(bands, wavelengths, strict=True):
                if np.isfinite(nm) and abs(first.setdefault((sensor, band), nm) - nm) > SAME_BAND_NM / 2:
                    cause = f"'{band}' of '{sensor}' is at {nm:g} nm here, and at {first[sensor, band]:g} nm before"
                    fix = "Give one name to one band, and tell different sensors apart with `sensor` and `reference`"
                    raise run.error(f"matchups.{at}", cause, fix)

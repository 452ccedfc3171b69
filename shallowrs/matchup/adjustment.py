"""What two perfect sensors would read in their different bands, view by view, and how well that is known.

A site's spectrum gives the continuum. It is bent to what the sensors measure in the bands that are not compared, and
seen through each view's own path of gases.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from shallowrs.atmosphere.gases import reference_spectra
from shallowrs.matchup import weather
from shallowrs.matchup.budget import Curve, band_adjustment
from shallowrs.matchup.site_spectrum import SiteSpectrum, Slant, narrow_band, through_gases
from shallowrs.matchup.tally import Tally
from shallowrs.matchup.views import Views, spread_sample

_MOST_SPECTRA = 12
_GAS_MODEL_DOUBT = 0.1  # of what the gases absorb: the built-in model's difference from 6S in absorbing bands
_LEAST_TRANSMITTANCE = 0.9
_TRACE_OF_AIR = 0.1
_BETWEEN_BANDS, _CENTRE_DOUBT_NM = 0.02, 3.0  # how well a sensor's bands agree, and how well a name gives a centre
_NEAR_NM = 250.0
_BEND_SIZES, _BEND_LENGTHS_NM = (0.03, 0.06, 0.12, 0.25, 0.5), (60.0, 120.0, 250.0)


@dataclass(frozen=True, eq=False)
class Adjustment:
    """`expected` has, for the sensor and the reference, the modelled reflectance on (view, band)."""

    expected: list[np.ndarray]
    spectrum_doubt: np.ndarray  # by band, relative, as is the next
    gas_doubt: np.ndarray
    water: weather.WaterVapour
    bent_to: list[int]  # by band, how many measured bands shaped the spectrum

    def apply(self, sides: Sequence[Views]) -> list[Views]:
        """Each view over what is expected of it, so that the ratio of any two is the sensors' own."""
        pairs = zip(sides, self.expected, strict=True)
        return [replace(views, reflectance=views.reflectance / expected) for views, expected in pairs]

    def mean(self, tally: Tally, method: int) -> np.ndarray:
        """By band: what `apply` divided the ratio of a method's couples by."""
        return np.exp(np.diag(tally.mean_difference(method, lambda side, _: np.log(self.expected[side]))))


def adjust(
    tables: Sequence[Views],
    compared: Sequence[Sequence[str]],
    responses: Sequence[Sequence[Curve]],
    spectra: Sequence[Curve],
    water_vapour_cm: float | None = None,
) -> Adjustment:
    """The first three have the sensor's, then the reference's: clear views in all bands, band names, responses."""
    ozone, air_mass = weather.ozone(tables), weather.typical_air_mass(tables)
    typical_ozone = float(np.median(np.concatenate(ozone))) * air_mass
    sites = [SiteSpectrum.of(spectra[at], typical_ozone) for at in spread_sample(len(spectra), _MOST_SPECTRA)]
    mean = SiteSpectrum(
        np.exp(np.log([site.continuum for site in sites]).mean(axis=0)),
        float(np.mean([site.water for site in sites])),
        float(np.mean([site.air for site in sites])),
    )
    water = weather.water_vapour(tables, compared, mean, water_vapour_cm)
    # A spectrum that shows no oxygen is of a simulation without air. A high site's thinner air matters little.
    slants = [
        Slant(*(views.geometry.air_mass * column for column in (wet, o3, float(mean.air > _TRACE_OF_AIR))))
        for views, wet, o3 in zip(tables, water.columns, ozone, strict=True)
    ]
    misfits = [_misfits(*each, mean) for each in zip(tables, compared, slants, strict=True)]
    bends = [
        _Bend.to(misfits, np.average(np.asarray(nm), weights=np.asarray(relative))) for nm, relative in responses[0]
    ]
    bent = [replace(mean, continuum=mean.continuum * np.exp(bend.logs)) for bend in bends]
    weights = np.array([[site.weights(r) for site, r in zip(bent, side, strict=True)] for side in responses])

    def expected(wetter: float = 1.0) -> list[np.ndarray]:
        paths = (replace(slant, water=slant.water * wetter) for slant in slants)
        return [np.transpose([through_gases(w, path) for w in side]) for side, path in zip(weights, paths, strict=True)]

    def log_ratio(sides: Sequence[np.ndarray]) -> np.ndarray:
        return np.log(sides[0]).mean(axis=0) - np.log(sides[1]).mean(axis=0)

    found, bare = expected(), weights.sum(axis=-1)
    by_gases = log_ratio(found) - np.log(bare[0] / bare[1])
    by_water = (log_ratio(expected(np.exp(water.doubt))) - log_ratio(expected(np.exp(-water.doubt)))) / 2

    in_bands = np.array([[[site.weights(r).sum() for site in sites] for r in side] for side in responses])
    doubts = []
    for bend, factors, shares in zip(
        bends, in_bands[0] / in_bands[1], (weights / bare[..., None]).swapaxes(0, 1), strict=True
    ):
        # Where measurements say how wrong one spectrum is, no rule of thumb has to.
        spread = band_adjustment(factors)[1] if len(sites) > 1 or not bend.bands else 0.0
        doubts.append(np.hypot(spread, bend.doubt(shares[0] - shares[1]) if bend.bands else 0.0))
    gas_doubt = np.hypot(by_water, _GAS_MODEL_DOUBT * by_gases)
    return Adjustment(found, np.array(doubts), gas_doubt, water, [bend.bands for bend in bends])


@dataclass(frozen=True, eq=False)
class _Bend:
    """A smooth factor on the continuum, as a Gaussian process. Each table has a free level: no gain enters."""

    centres: np.ndarray
    misfit: np.ndarray  # the logarithm of measured over modelled
    noise: np.ndarray  # its covariance
    size: float
    length_nm: float

    @classmethod
    def to(cls, misfits: Sequence[Sequence[tuple[float, ...]]], about_nm: float) -> _Bend:
        """From each table's misfits near a wavelength: a spectrum may be good in one region and poor in another."""
        near = ([row for row in rows if abs(row[0] - about_nm) <= _NEAR_NM] for rows in misfits)
        rows = [(at, *row) for at, found in enumerate(near) if len(found) > 1 for row in found]
        table, centres, misfit, doubt = np.reshape(rows, (-1, 4)).T
        noise = np.diag(doubt**2) + (table[:, None] == table)
        bends = (cls(centres, misfit, noise, *scales) for scales in product(_BEND_SIZES, _BEND_LENGTHS_NM))
        return max(bends, key=lambda bend: bend.evidence)

    @property
    def bands(self) -> int:
        return len(self.centres)

    @property
    def evidence(self) -> float:
        return float(-self.misfit @ self._solved(self.misfit) - np.linalg.slogdet(self._covariance)[1])

    @property
    def logs(self) -> np.ndarray:
        """On the reference wavelengths."""
        return self._kernel(reference_spectra().wavelengths, self.centres) @ self._solved(self.misfit)

    def doubt(self, weights: np.ndarray) -> float:
        """One sigma of a weighted sum of `logs`."""
        grid, weights = reference_spectra().wavelengths[weights != 0], weights[weights != 0]
        shared = weights @ self._kernel(grid, self.centres)
        return float(np.sqrt(max(weights @ self._kernel(grid, grid) @ weights - shared @ self._solved(shared), 0)))

    @property
    def _covariance(self) -> np.ndarray:
        return self._kernel(self.centres, self.centres) + self.noise

    def _solved(self, values: np.ndarray) -> np.ndarray:
        return np.linalg.solve(self._covariance, values)

    def _kernel(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        apart = np.sqrt(5) * np.abs(first[:, None] - second) / self.length_nm
        return self.size**2 * (1 + apart + apart**2 / 3) * np.exp(-apart)


def _misfits(views: Views, compared: Sequence[str], slant: Slant, site: SiteSpectrum) -> list[tuple[float, ...]]:
    """The centre, misfit and doubt of each band that is not compared, and that gases other than ozone leave clear."""
    found: list[tuple[float, ...]] = []
    # A sensor's oxygen band is no measure of the continuum, even if the site's spectrum shows no oxygen.
    absorbing = Slant(slant.water, 0 * slant.ozone, views.geometry.air_mass)
    for band in np.flatnonzero(views.complete_bands & np.isfinite(views.wavelength) & ~np.isin(views.bands, compared)):
        centre = views.wavelength[band]
        weights, beside = (site.weights(narrow_band(nm)) for nm in (centre, centre + _CENTRE_DOUBT_NM))
        if not np.isfinite(weights.sum() + beside.sum()):
            continue
        passed = np.median(through_gases(weights, absorbing)) / weights.sum()
        if passed >= _LEAST_TRANSMITTANCE:
            misfit = np.nanmedian(np.log(views.reflectance[:, band] / through_gases(weights, slant)))
            doubts = [_BETWEEN_BANDS, (1 - passed) / 2, np.log(beside.sum() / weights.sum())]
            found.append((centre, misfit, float(np.linalg.norm(doubts))))
    return found

"""An intercomparison as a dataset. Its first pair has a matchup's variables, so that it can be applied like one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.matchup.views import time_of
from shallowrs.pipelines.intercomparison.members import Pair
from shallowrs.pipelines.matchup.product import moment, variable

Triangles = Mapping[str, tuple[np.ndarray, np.ndarray]]  # by name: the logarithm that should be zero, and its sigma


def product_of(bands: list[str], pairs: Sequence[Pair], triangles: Triangles) -> xr.Dataset:
    first, sites = pairs[0], [(pair, site) for pair in pairs for site in pair.sites]
    ratios = np.exp([pair.ratio.value for pair in pairs])
    doubts = ratios * [pair.ratio.uncertainty for pair in pairs]
    by_site, site_doubts = np.concatenate([pair.by_site(pair.epoch) for pair in pairs], axis=1)
    starts, ends = np.swapaxes([site.record for site in first.sites], 0, 1)
    variables = {
        "ratio": variable("band", ratios[0], "sensor over reference, from all their sites"),
        "ratio_uncertainty": variable("band", doubts[0], "standard uncertainty, with the spread between sites"),
        "drift_per_year": variable("band", np.expm1(first.drift.value), "relative change of the ratio", "year-1"),
        "drift_uncertainty": variable("band", first.drift.uncertainty, "standard uncertainty of drift", "year-1"),
        "epoch": moment("band", time_of(first.epoch), "time at which the trend passes through the ratio"),
        "record_start": moment("band", time_of(np.fmin.reduce(starts)), "start of the earliest site's record"),
        "record_end": moment("band", time_of(np.fmax.reduce(ends)), "end of the latest site's record"),
        "pair_ratio": variable("pair band", ratios, "ratio of each pair of sensors"),
        "pair_ratio_uncertainty": variable("pair band", doubts, "standard uncertainty"),
        "between_sites": variable(
            "pair band", [pair.ratio.between_sites for pair in pairs], "relative spread beyond the sites' uncertainties"
        ),
        "site_ratio": variable("site band", np.exp(by_site), "each matchup's ratio, at the mean date of its pair"),
        "site_ratio_uncertainty": variable("site band", np.exp(by_site) * site_doubts, "standard uncertainty"),
        "site_departure": variable(
            "site band", np.concatenate([pair.ratio.departures for pair in pairs]), "from the other sites, in sigmas"
        ),
    }
    names = [site.name for _, site in sites]
    coordinates: dict[str, Any] = {
        "band": bands,
        "wavelength": variable("band", first.sites[0].wavelengths[0], "centre of the sensor's band", "nm"),
        "pair": [pair.name for pair in pairs],
        "site": [name if names.count(name) == 1 else f"{name} #{at + 1}" for at, name in enumerate(names)],
        "site_pair": ("site", [pair.name for pair, _ in sites]),
    }
    if triangles:
        misses, sigmas = np.swapaxes(list(triangles.values()), 0, 1)
        coordinates["triangle"] = list(triangles)
        variables["closure"] = variable("triangle band", np.expm1(misses), "A/B times B/C over A/C, less one")
        variables["closure_uncertainty"] = variable("triangle band", sigmas, "standard uncertainty")
    adjusted = int(all(site.is_adjusted for site in first.sites))
    attributes = {"sensor_name": first.sensor, "reference_name": first.reference, "spectrally_adjusted": adjusted}
    return xr.Dataset(variables, coordinates, attributes)


def ratios_csv(product: xr.Dataset) -> str:
    by_band = [name for name, values in product.data_vars.items() if values.dims == ("band",)]
    return product[by_band].to_pandas().to_csv(float_format="%.6g")

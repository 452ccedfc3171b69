"""Combine matchups: one ratio from the sites of each pair of sensors, and the closure of each triangle of sensors."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from shallowrs.gates.intercomparison import default_gates
from shallowrs.matchup.combining import closure, consensus
from shallowrs.pipelines.intercomparison.members import Pair, Site, load_sites, mean_epoch
from shallowrs.pipelines.intercomparison.product import Triangles, product_of, ratios_csv
from shallowrs.pipelines.job import Findings, Run
from shallowrs.pipelines.matchup.findings import readings_in_words
from shallowrs.pipelines.steps import step
from shallowrs.reports import intercomparison as report
from shallowrs.specs.intercomparison import IntercomparisonSpec


def make_product(spec: IntercomparisonSpec, run: Run) -> Findings:
    bands, sites, pairs, triangles = step("Read the matchups")(_gather)(spec, run)
    product = product_of(bands, pairs, triangles)
    run.write(product)
    run.attach("ratios.csv", ratios_csv(product))
    sections, thumbnail = step("Draw the report")(report.sections_and_thumbnail)(product)
    metrics, diagnoses = _judge(spec, product)
    last = product["record_end"].max().values
    return Findings(
        metrics,
        diagnoses,
        _notes(sites, pairs, triangles),
        sections,
        thumbnail,
        sensor=pairs[0].sensor,
        time=None if np.isnat(last) else f"{last.astype('datetime64[s]')}Z",
        verdict=_verdict(bands, pairs[0], metrics, bool(triangles)),
    )


def check_inputs(spec: IntercomparisonSpec, run: Run) -> None:
    _gather(spec, run)


def _gather(spec: IntercomparisonSpec, run: Run) -> tuple[list[str], list[Site], list[Pair], Triangles]:
    bands, sites = load_sites(spec, run)
    named: dict[frozenset[str], tuple[str, str]] = {}
    for site in sites:
        named.setdefault(frozenset((site.sensor, site.reference)), (site.sensor, site.reference))
    pairs, triangles = [Pair.among(sites, *names) for names in named.values()], _triangles(sites)
    if len(pairs) == len(sites) and not triangles:
        cause = f"no two are of the same sensors, and no three make a triangle: {', '.join(p.name for p in pairs)}"
        raise run.error("matchups", cause, "Where one sensor goes by two names, give each its `sensor` and `reference`")
    return bands, sites, pairs, triangles


def _triangles(sites: Sequence[Site]) -> Triangles:
    """Each with its three pairs brought to their mean date."""
    found = {}
    for a, b, c in combinations(dict.fromkeys(name for site in sites for name in (site.sensor, site.reference)), 3):
        sides = [Pair.among(sites, *names) for names in ((a, b), (b, c), (a, c))]
        if all(side.sites for side in sides):
            epoch = mean_epoch([site for side in sides for site in side.sites])
            found[f"{a}, {b}, {c}"] = closure(*(consensus(*side.by_site(epoch)) for side in sides))
    return found


def _judge(spec: IntercomparisonSpec, product: xr.Dataset) -> tuple[dict[str, Any], dict[str, str]]:
    metrics: dict[str, Any] = {
        "sites": int((product["site_pair"] == product["pair"][0]).sum()),
        "ratio_uncertainty": (product["ratio_uncertainty"] / product["ratio"]).values.max(),
        "site_agreement": 0.0,
        "triangle_closure": 0.0,
    }
    metrics |= {
        f"ratio.{band}": ratio for band, ratio in zip(product["band"].values, product["ratio"].values, strict=True)
    }
    diagnoses = {}
    if (departures := abs(product["site_departure"])).notnull().any():
        worst = product.isel(departures.argmax(departures.dims))
        metrics["site_agreement"] = departures.max().item()
        diagnoses["site_agreement"] = (
            f"'{worst['site'].item()}' gives {worst['site_ratio'].item():.4f} +/- "
            f"{worst['site_ratio_uncertainty'].item():.4f} for {worst['site_pair'].item()} in '{worst['band'].item()}'."
        )
    if "closure" in product and (misses := abs(product["closure"] / product["closure_uncertainty"])).notnull().any():
        worst = product.isel(misses.argmax(misses.dims))
        metrics["triangle_closure"] = misses.max().item()
        diagnoses["triangle_closure"] = (
            f"{worst['triangle'].item()} miss by {worst['closure'].item():+.2%} in '{worst['band'].item()}'."
        )
    advice = {gate.name: gate.advice for gate in default_gates(spec)}
    return metrics, {name: f"{said} {advice[name]}." for name, said in diagnoses.items()}


def _verdict(bands: list[str], pair: Pair, metrics: dict[str, Any], has_triangles: bool) -> str:
    readings = readings_in_words(bands, np.exp(pair.ratio.value), pair.ratio.uncertainty)
    sites = f"{len(pair.sites)} sites" if len(pair.sites) > 1 else "one site"
    said = f"Over {sites}, '{pair.sensor}' reads {readings} against '{pair.reference}'."
    if metrics["site_agreement"]:
        said += f" No site lies more than {metrics['site_agreement']:.1f} sigmas from the others."
    if has_triangles:
        said += f" Round a triangle of sensors the ratios close to {metrics['triangle_closure']:.1f} sigmas."
    return said


def _notes(sites: Sequence[Site], pairs: Sequence[Pair], triangles: Triangles) -> list[str]:
    notes = []
    if len(pairs[0].sites) == 1:
        notes.append(
            "The first two sensors were compared at one site only, so their ratio holds no spread between sites."
        )
    if len(pairs) > 1 and not triangles:
        notes.append("No three sensors were compared in all three pairs, so there is no triangle to close.")
    if unadjusted := [site.name for site in sites if not site.is_adjusted]:
        notes.append(f"Not spectrally adjusted, and so bound to differ from site to site: {', '.join(unadjusted)}.")
    if stepped := [site.name for site in pairs[0].sites if site.has_steps]:
        notes.append(f"The ratio has steps at {', '.join(stepped)}. Here they are uncertainty, and are not followed.")
    return notes

"""The report of an intercomparison, drawn from its product."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from shallowrs.reports.blocks import Picture, Section, Table, label, png_of
from shallowrs.reports.brdf import percent
from shallowrs.reports.matchup_plots import ACCEPTED
from shallowrs.reports.panels import panel_grid, thumbnail_axes

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_MOST_BANDS_DRAWN, _LONGEST_LABEL = 4, 30


def sections_and_thumbnail(product: xr.Dataset) -> tuple[list[Section], bytes]:
    sections = [Section("Combined ratios", [_pairs(product), _picture(product)]), Section("Sites", [_sites(product)])]
    if "triangle" in product.dims:
        sections.append(Section("Triangles", [_triangles(product)]))
    figure, axes = thumbnail_axes(2.0)
    _draw(axes, product.isel(band=-1))
    axes.set_title(label(f"{product['band'].values[-1]} ratio by site"), fontsize=8, y=1)
    axes.set_yticks([])
    return sections, png_of(figure)


def _with_doubt(found: xr.Dataset, name: str) -> str:
    value, doubt = found[name].item(), found[f"{name}_uncertainty"].item()
    return f"{value:.4f} ± {doubt:.4f}" if np.isfinite(value) else "-"


def _cells(product: xr.Dataset, dimension: str) -> list[xr.Dataset]:
    return [product.sel({dimension: name, "band": band}) for name in product[dimension] for band in product["band"]]


def _pairs(product: xr.Dataset) -> Table:
    rows = [
        [
            each["pair"].item(),
            each["band"].item(),
            _with_doubt(each, "pair_ratio"),
            percent(each["between_sites"].item()),
        ]
        for each in _cells(product, "pair")
    ]
    caption = (
        "The first sensor's reading over the second's, ± one sigma. The spread is how much more the sites differ than "
        "their own uncertainties explain; the ratio's uncertainty includes it."
    )
    return Table(["sensors", "band", "ratio", "spread between sites"], rows, caption)


def _sites(product: xr.Dataset) -> Table:
    rows = [
        [
            *(each[name].item() for name in ("site_pair", "site", "band")),
            _with_doubt(each, "site_ratio"),
            round(each["site_departure"].item(), 1),
        ]
        for each in _cells(product, "site")
    ]
    caption = "Each matchup's ratio, moved along its drift to the mean date of the matchups of the same sensors."
    return Table(["sensors", "site", "band", "ratio", "sigmas from the other sites"], rows, caption)


def _triangles(product: xr.Dataset) -> Table:
    rows = [
        [
            each["triangle"].item(),
            each["band"].item(),
            percent(each["closure"].item(), "+"),
            percent(each["closure_uncertainty"].item()),
        ]
        for each in _cells(product, "triangle")
    ]
    caption = (
        "A over B, times B over C, should be A over C. An error that belongs to one sensor cancels round a triangle, "
        "so closing tests the matching, and not the calibrations."
    )
    return Table(["sensors A, B, C", "band", "misses by", "one sigma"], rows, caption)


def _picture(product: xr.Dataset) -> Picture:
    bands, sites = product["band"].values[:_MOST_BANDS_DRAWN], product["site"].values
    figure, (panels,) = panel_grid(
        1.2 + 0.45 * len(sites), 1, len(bands), left=2.6, top=0.35, gaps=(0.3, 0), sharey=True
    )
    for axes, band in zip(panels, bands, strict=True):
        _draw(axes, product.sel(band=band))
        axes.set(xlabel="ratio", title=label(band))
    names, has_pairs = zip(sites, product["site_pair"].values, strict=True), product.sizes["pair"] > 1
    panels[0].set_yticks(
        range(len(sites)),
        [label(f"{_short(site)}\n{_short(pair)}" if has_pairs else _short(site)) for site, pair in names],
        fontsize=8,
    )
    caption = "Blue is each site's ratio, and grey that of all sites together; both reach one sigma either way."
    return Picture.of(figure, caption, wide=True)


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}…"


def _draw(axes: Axes, band: xr.Dataset) -> None:
    rows, combined = np.arange(band.sizes["site"]), band.sel(pair=band["site_pair"].values)
    ratio, doubt = combined["pair_ratio"].values, combined["pair_ratio_uncertainty"].values
    axes.barh(rows, 2 * doubt, height=1, left=ratio - doubt, color="0.85")
    axes.vlines(ratio, rows - 0.5, rows + 0.5, color="0.4", lw=1)
    axes.errorbar(band["site_ratio"], rows, xerr=band["site_ratio_uncertainty"], fmt="o", color=ACCEPTED, capsize=3)
    axes.use_sticky_edges = False
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.locator_params(axis="x", nbins=5)

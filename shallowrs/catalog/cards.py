"""What the dashboard's first page says of a product. It is worked out when the product changes, and indexed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from shallowrs.catalog.listing import Listing
from shallowrs.store.record import Record

# Metric, or the start of a family of them: the title of its chart, and what makes a series in it.
TRENDS = {
    "rmse_m": ("Typical error of depth (RMSE, m)", "site"),
    "deepest_reliable_depth_m": ("Deepest reliable depth (m)", "site"),
    "g_left_out": ("Error in the shape of calibrated spectra (G)", "sensor"),
    "gain_median": ("Median gain (1 needs no correction)", "sensor"),
    "ratio.": ("Ratio to the reference, by band", "band"),
}


def trends_of(record: Record) -> list[list[Any]]:
    """Each is a metric that has a chart, its value, and its gate's min and max."""
    limits = {gate.name: (gate.min, gate.max) for gate in record.gates}
    return [
        [metric, float(f"{value:.5g}"), *limits.get(metric, (None, None))]
        for metric, value in record.metrics.items()
        if isinstance(value, int | float) and "".join(metric.partition(".")[:2]) in TRENDS
    ]


def representative(versions: Sequence[Listing]) -> Listing:
    return next((listing for listing in versions if listing.current), versions[-1])


def card_of(versions: Sequence[Listing]) -> list[Any]:
    """Its facts have no names, as there are very many cards: `productOf` in dashboard.js knows their order."""
    shown = representative(versions)
    # Of versions made from one acquisition, the one that is shown stands for all, or else the last.
    acquisitions = {listing.time: listing for listing in (*versions, shown) if listing.time}
    status = "warning" if (shown.status, shown.gate_status) == ("published", "warning") else shown.status
    return [
        *(shown.name, shown.version, shown.kind, status, shown.sensor, shown.bounds, shown.description),
        *((shown.time or shown.created)[:16], bool(shown.time), shown.has_thumbnail, len(versions)),
        [[time[:19], listing.kind, listing.status, listing.trends] for time, listing in acquisitions.items()],
    ]

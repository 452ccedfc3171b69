"""The sentences that open a report and a product's page: what was made, how good it is, and what to do next."""

from __future__ import annotations

from typing import NamedTuple

from shallowrs.reports.blocks import moment
from shallowrs.store.record import Record

NOT_FOR_NAVIGATION = "Not for navigation."
MANY_DATES = ("composite", "change")  # kinds whose `time` is only one of those that their verdict names
_MANY_VIEWS = ("brdf", "matchup", "intercomparison")
_MADE = {
    "calibration": "A calibration of a sensor against targets on the ground",
    "matchup": "A comparison of two sensors over a stable site",
    "brdf": "A model of how a site's brightness changes with the angles of sun and sensor",
}


class Verdict(NamedTuple):
    summary: str
    advice: str
    tone: str  # passed, warning or failed


def verdict_of(record: Record) -> Verdict:
    summary = record.verdict or _from_metrics(record)
    if record.status == "rejected":
        failed = _counted(len(record.reasons), "quality check")
        advice = "Mend what is said below, and run the spec again."
        return Verdict(
            f"Rejected: it failed {failed}, so it is not published and should not be used.", advice, "failed"
        )
    warnings = len(record.complaints)
    advice = f"Read the {_counted(warnings, 'warning')} below before you use it." if warnings else ""
    if record.vertical_datum and "rmse_m" not in record.metrics and "deepest_reliable_depth_m" in record.metrics:
        advice += "" if "`seatruth`" in summary else " To learn how good it is, give the spec soundings as `seatruth`."
    advice = advice.strip() or "It passed its quality checks, and is ready to use."
    if record.vertical_datum and NOT_FOR_NAVIGATION.lower()[:-1] not in summary.lower():
        advice += f" {NOT_FOR_NAVIGATION}"
    return Verdict(summary, advice, "warning" if warnings else "passed")


def dated(kind: str, time: str | None) -> str:
    """A product's time in words, if one time can stand for it."""
    if not time or kind in MANY_DATES:
        return ""
    return f"{'last view' if kind in _MANY_VIEWS else 'acquired'} {moment(time)}"


def gate_status(record: Record) -> str:
    return "failed" if record.reasons else "passed" if all(gate.passed for gate in record.gates) else "warning"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _from_metrics(record: Record) -> str:
    """For a record that holds no verdict of its own, as those of format 1."""
    metrics = {name: value for name, value in record.metrics.items() if value is not None}
    when = record.time and record.time[:10]
    if not {"mapped_area_km2", "deepest_reliable_depth_m"} <= metrics.keys():
        return f"{_MADE.get(record.kind, f'A {record.kind} product')}{f', from data up to {when}' if when else ''}."
    made = (
        f"Depths of {metrics['mapped_area_km2']:,.1f} km² of sea bed, down to about "
        f"{metrics['deepest_reliable_depth_m']:.0f} m, as seen on {when or 'an unknown date'}; their datum is "
        f"{record.vertical_datum or 'not named'}."
    )
    if not {"rmse_m", "truth_pixels", "coverage"} <= metrics.keys():
        return f"{made} No measured depths have checked them, so their uncertainty is the method's own estimate."
    return (
        f"{made} Against measured depths in {metrics['truth_pixels']:,} pixels the typical error (RMSE) is "
        f"{metrics['rmse_m']:.1f} m, and {metrics['coverage']:.0%} of the measured places within reach have a depth."
    )

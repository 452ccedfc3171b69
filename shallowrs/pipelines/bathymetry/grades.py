"""What sea truth shows of a depth map, as metrics and in words that say no more than its table."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Mapping

from shallowrs.bathymetry.accuracy import LEAST_TRUTH, Score
from shallowrs.reports.bathymetry import accuracy_table
from shallowrs.specs.bathymetry import TuningOptions

NOT_VALIDATED = "Not validated: no measured depths were given as `seatruth`, so the uncertainty is the model's own."


def truth_metrics(score: Score) -> dict[str, float]:
    whole = score.down_to()
    return {
        "rmse_m": whole.rmse,
        "rmse_to_10_m": score.down_to(10).rmse,
        "bias_m": whole.bias,
        "within_1_m": whole.share(whole.within_1_m),
        "within_2_m": whole.share(whole.within_2_m),
        "within_95_interval": whole.share(whole.within_interval),
        "coverage": score.reachable.coverage,
        "truth_pixels": int(whole.pixels),
        "graded_pixels": int(max(errors.claimed for errors in score.by_bin)),
        "truth_above_water_share": score.above_water_share,
        "truth_set_aside": score.above_water + score.unseen.total(),
    }


def mistakes(score: Score | None, tuning: TuningOptions | None) -> dict[str, str]:
    """By gate, what is wrong with the sea truth itself."""
    mistake = score.likely_mistake if score else None
    if score and tuning and not score.down_to().pixels and not score.above_water:
        mistake = (
            f"No sea truth lies more than {tuning.holdout_m:g} m from the soundings of `tuning`, so none can be "
            "scored. Tune on fewer of them, or drop `seatruth` and read `tuning_held_out_rmse_m`."
        )
    return dict.fromkeys(("truth_above_water_share", "rmse_m", "bias_m", "coverage"), mistake) if mistake else {}


def validation(score: Score | None, metrics: Mapping[str, float]) -> str:
    """One sentence on how good the depths are, and how that is known."""
    if score is None and "tuning_held_out_rmse_m" in metrics:
        return (
            f"They are tuned on {metrics['tuning_soundings']:,} soundings, and miss those that are held out of "
            f"the tuning by {metrics['tuning_held_out_rmse_m']:.2f} m (RMSE)."
        )
    if score is None:
        return NOT_VALIDATED
    whole = score.down_to()
    if score.likely_mistake:
        return f"Not validated. {score.likely_mistake}"
    if score.worst_zone is None:
        return (
            f"Not validated: only {whole.claimed:,.0f} pixels have both sea truth and a depth, "
            f"and it takes {LEAST_TRUTH} in one range of depth to grade it."
        )
    return (
        f"Against {whole.pixels:,.0f} pixels of measured depth, {whole.coverage:.0%} of which got a depth, the typical "
        f"error (RMSE) is {whole.rmse:.2f} m, and {whole.share(whole.within_interval):.0%} of errors lie within "
        "the stated 95% interval."
    )


def truth_notes(score: Score) -> list[str]:
    said = []
    if score.worst_zone and not score.likely_mistake:
        graded = [f"{zone} {_range(top, bottom)}" for top, bottom, zone in score.zones if zone]
        others = [_range(top, bottom) for top, bottom, zone in score.zones if not zone]
        said.append(
            f"Depth accuracy meets the hydrographers' class (IHO CATZOC, from A1 down to D) {', '.join(graded)}."
            + (f" There is too little truth to grade it {' and '.join(others)}." if others else "")
        )
    reasons = [f"{count:,} where the image shows {what}" for what, count in sorted(score.unseen.items())]
    reasons += [f"{score.above_water:,} that lie above the water"] if score.above_water else []
    if reasons:
        said.append(f"Pixels of sea truth that were set aside: {', '.join(reasons)}.")
    return said


def _range(top: float, bottom: float) -> str:
    return f"from {top:g} to {bottom:g} m" if math.isfinite(bottom) else f"below {top:g} m"


def accuracy_csv(score: Score) -> str:
    table, text = accuracy_table(score), io.StringIO()
    rows = [[f"{cell:.4g}" if isinstance(cell, float) else cell for cell in row] for row in table.rows]
    csv.writer(text, lineterminator="\n").writerows([table.columns, *rows])
    return text.getvalue()

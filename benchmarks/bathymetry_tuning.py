"""Error against the number of soundings at each real site, beside the methods that are trained on soundings.

python -m benchmarks.bathymetry_tuning
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.bathymetry_accuracy import Case, sites
from shallowrs.bathymetry.depth import map_depth
from shallowrs.bathymetry.mapping import clues_in
from shallowrs.bathymetry.neighbourhood import mean_over
from shallowrs.bathymetry.surface import has_data
from shallowrs.bathymetry.tuning import trials
from shallowrs.bathymetry.tuning.clues import Clues
from shallowrs.bathymetry.tuning.model import Survey, fit_tuning

COUNTS, DRAWS, MOST_SCORED = (5, 10, 25, 100, 2000), 10, 4000


def rmse(errors: np.ndarray) -> float:
    return float(np.sqrt(np.nanmean(errors**2))) if np.isfinite(errors).any() else np.nan


def rows(case: Case) -> Iterator[tuple[str, list[str]]]:
    """Soundings from 0-10 m on one colour of a 500 m chessboard, scored on the other colour; then the reverse."""
    pixels, calibration = case.calibrated()
    clues, chosen = clues_in(map_depth(pixels, calibration), calibration), calibration.bands.blue_green_red
    known, reach = case.truth <= 25, calibration.deepest_reliable_depth
    places = np.argwhere(known) * case.pixel_size_m
    survey = Survey(Clues(*(layer[known].astype(float) for layer in clues)), case.truth[known].astype(float), places)
    smooth = mean_over(pixels[chosen], has_data(pixels), calibration.window)[:, known]
    deep = (calibration.deep_water.signal - 2 * calibration.deep_water.noise)[chosen]
    peers, black, shallow = (
        dict(trials.peers(smooth, deep, survey.depth)),
        (places // 500).sum(axis=1) % 2 == 0,
        survey.depth <= 10,
    )

    table: dict[str, list[str]] = {}
    for count in COUNTS:
        found: dict[str, list[float]] = {}
        for draw in range(DRAWS if count < 2000 else 2):
            rng, half = np.random.default_rng(draw), black ^ bool(draw % 2)
            given = np.sort(rng.permutation(np.flatnonzero(half & shallow))[:count])
            asked = rng.permutation(np.flatnonzero(~half))[:MOST_SCORED]
            scored, near, blind = survey.take(asked), shallow[asked], survey.clues.gap[asked] == 0
            tuned = fit_tuning(survey.take(given), reach).at(scored.clues, scored.places_m)
            error = tuned.depth - scored.depth
            figures = {
                "shallowrs": rmse(error[near]),
                "its coverage": np.isfinite(error[near]).mean(),
                "inside its interval": np.mean((abs(error) <= 1.96 * tuned.uncertainty)[np.isfinite(error)]),
                "10-25 m, over blind": rmse(error[~near & blind])
                / rmse((scored.clues.depth - scored.depth)[~near & blind]),
                "in filled gaps, at any depth": rmse(error[~blind]),
                **{name: rmse(method(given, asked[near]) - scored.depth[near]) for name, method in peers.items()},
            }
            for name, figure in figures.items():
                found.setdefault(name, []).append(figure)
        for name, figures in found.items():
            finite = [figure for figure in figures if np.isfinite(figure)]
            table.setdefault(name, []).append(f"{np.median(finite):.2f}" if finite else "-")
    yield from table.items()


def main() -> None:
    print(f"| Site | Soundings | {' | '.join(map(str, COUNTS))} |\n|{'---|' * (len(COUNTS) + 2)}")
    for site, case in sites().items():
        for name, cells in rows(case):
            print(f"| {site} | {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

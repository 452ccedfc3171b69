"""The accuracy of blind depths on real scenes, with each left out of the design, spoilt, and simulated.

python -m benchmarks.bathymetry_accuracy
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise, product
from unittest.mock import patch

import numpy as np
from scipy.ndimage import gaussian_filter

from benchmarks.measure import DATA
from shallowrs.bathymetry import Bands, make_maps, murk, sea_bed, self_calibrate, soil_line
from shallowrs.bathymetry.accuracy import Accuracy
from shallowrs.pipelines.bathymetry.seatruth import on_scene_grid
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.truth.depths import read_truth
from shallowrs.simulation.reef import Conditions, simulate_reef

SENTINEL_2 = (443, 492, 560, 665, 704, 741, 783, 833, 865, 945, 1374, 1614, 2202)
LIMITS_M = (10, 25)
# The designs that the real scenes were used to choose between, each as a constant and its other values.
CHOICES = (
    (sea_bed, "ROUNDS", (0, 1, 3)),
    (murk, "OVER_A_BOTTOM", (2 / 3, 1.0)),
    (soil_line, "UNLIKE_THE_SHALLOWS", (0.15, 1.0)),
)


@dataclass(frozen=True)
class Case:
    pixels: np.ndarray
    wavelengths: tuple[float, ...]
    truth: np.ndarray  # NaN where it is unknown, or on land
    reflectance: bool = True
    pixel_size_m: float = 10.0

    def at(self, *wavelengths: float) -> np.ndarray:
        return self.pixels[[self.wavelengths.index(wavelength) for wavelength in wavelengths]]

    def only(self, *wavelengths: float) -> Case:
        return replace(self, pixels=self.at(*wavelengths), wavelengths=wavelengths)

    def cropped(self, rows: slice, columns: slice) -> Case:
        return replace(self, pixels=self.pixels[:, rows, columns], truth=self.truth[rows, columns])

    def in_counts(self) -> Case:
        rng, shape = np.random.default_rng(1), (len(self.pixels), 1, 1)
        counts = self.pixels * rng.uniform(5e3, 3e4, shape) + rng.uniform(0, 500, shape)
        return replace(self, pixels=counts.round(), reflectance=False)

    def calibrated(self) -> tuple:
        bands = Bands.of(self.wavelengths)
        pixels = self.pixels[list(bands.scene_indices)]
        return pixels, self_calibrate(pixels, bands, reflectance=self.reflectance, pixel_size_m=self.pixel_size_m)[0]


def real(
    name: str, wavelengths: tuple[float, ...], scale: float, truth_file: str, land_nir: float, **options: object
) -> Case:
    scene = open_scene(DATA / name / "scene.tif", wavelengths_nm=wavelengths, units="reflectance", scale=scale)
    truth = on_scene_grid(read_truth(DATA / name / truth_file, **options), scene).compute()
    pixels = scene.values
    wet = pixels[Bands.of(wavelengths).scene_indices[Bands.of(wavelengths).nir]] < land_nir
    return Case(
        pixels, wavelengths, np.where(wet & (truth > 0), truth, np.nan), pixel_size_m=abs(scene.rio.resolution()[0])
    )


@cache
def sites() -> dict[str, Case]:
    return {
        "Lizard": real(
            "lizard", SENTINEL_2, 1e-4, "soundings.csv", 0.06, columns=("lat", "lon", "depth"), positive="down"
        ),
        "Ponce": real("ponce", (665, 560, 492, 833, 1614, 2202), 1e-4, "dtm.tif", 0.03, positive="up"),
        "Mahahual": real(
            "mahahual", (443, 482, 561, 655, 865), 1, "soundings.gpkg", 0.05, columns={"depth": "depth"}, positive="up"
        ),
    }


def errors(depth: np.ndarray, sigma: np.ndarray, truth: np.ndarray, deepest: float) -> Accuracy:
    wanted = (truth > 0) & (truth <= deepest)
    return Accuracy.of(depth[wanted], sigma[wanted], truth[wanted])


def blind(case: Case) -> str:
    maps = make_maps(*case.calibrated())
    shallow, whole = (errors(maps.depth, maps.uncertainty, case.truth, deepest) for deepest in LIMITS_M)
    by_depth = [
        np.isfinite(maps.depth[(case.truth > top) & (case.truth <= end)]).mean() for top, end in pairwise((0, 2, 5, 10))
    ]
    sigma = np.sqrt(np.nanmean(maps.uncertainty[(case.truth > 0) & (case.truth <= LIMITS_M[0])] ** 2))
    cells = [
        f"{shallow.rmse:.2f} ({shallow.coverage:.0%})",
        " / ".join(f"{share:.0%}" for share in by_depth),
        f"{sigma:.2f}",
    ]
    return " | ".join([*cells, f"{whole.rmse:.2f} ({whole.coverage:.0%})", f"{whole.share(whole.within_interval):.0%}"])


def left_out() -> Iterator[str]:
    """Each site under the design that is best at the other two. A pixel with no depth counts as 2 m off."""
    scores = {}
    for design in product(*(values for *_, values in CHOICES)):
        with ExitStack() as stack:
            for (module, name, _), value in zip(CHOICES, design, strict=True):
                stack.enter_context(patch.object(module, name, value))
            maps = {name: make_maps(*case.calibrated()) for name, case in sites().items()}
        scores[design] = {
            name: errors(found.depth, found.uncertainty, sites()[name].truth, 10) for name, found in maps.items()
        }

    def loss(design: tuple, without: str) -> float:
        others = (score for name, score in scores[design].items() if name != without)
        return sum(score.coverage * score.rmse**2 + (1 - score.coverage) * 2**2 for score in others)

    for name in sites():
        best = min(scores, key=lambda design: loss(design, name))
        chosen = ", ".join(f"{constant} {value:.2g}" for (_, constant, _), value in zip(CHOICES, best, strict=True))
        worst = max(score[name].rmse for score in scores.values())
        yield f"| {name} | {scores[best][name].rmse:.2f} ({scores[best][name].coverage:.0%}) | {worst:.2f} | {chosen} |"


def parts() -> Iterator[tuple[str, Case]]:
    """Each calibrated on its own, as a user's crop would be."""
    ponce, mahahual, everything = sites()["Ponce"], sites()["Mahahual"], slice(None)
    yield "Ponce, east", ponce.cropped(everything, slice(200, None))
    yield "Ponce, south", ponce.cropped(slice(100, None), everything)
    yield "Ponce, south-east", ponce.cropped(slice(100, None), slice(100, None))
    yield "Mahahual, north", mahahual.cropped(slice(0, 160), everything)
    yield "Mahahual, south", mahahual.cropped(slice(130, None), everything)


def spoilt(lizard: Case) -> Iterator[tuple[str, Case]]:
    case, rng = lizard.only(492, 560, 665, 833), np.random.default_rng(0)
    yield "Four bands", case
    yield "Raw counts", lizard.in_counts()
    yield "No NIR", case.only(492, 560, 665)
    yield "No NIR, raw counts", case.only(492, 560, 665).in_counts()
    yield "No blue", case.only(560, 665, 833)
    yield (
        "Land masked, raw counts",
        replace(case, pixels=np.where(case.at(833) > 0.05, np.nan, case.pixels)).in_counts(),
    )
    path = np.array([0.08, 0.048, 0.031, 0.018])[:, None, None]
    noisy = case.pixels - path + rng.normal(0, 0.003, case.pixels.shape)
    yield "Overcorrected to the surface, noise 0.003", replace(case, pixels=noisy)
    yield (
        "Clipped from green up",
        replace(
            case,
            pixels=(case.pixels - np.median(case.pixels, (1, 2), keepdims=True) + [[[0.008]], *[[[-0.0025]]] * 3]).clip(
                1e-4
            ),
        ),
    )
    waves = gaussian_filter(rng.standard_normal(case.truth.shape), (1, 2))
    yield "Glint of 0.02 added", replace(case, pixels=case.pixels + 0.02 * np.exp(0.6 * waves / waves.std()))
    fine = case.cropped(slice(0, 1056), slice(0, 1038))
    truth = np.ma.masked_invalid(fine.truth).reshape(352, 3, 346, 3).mean(axis=(1, 3)).filled(np.nan)
    coarse = fine.pixels.reshape(4, 352, 3, 346, 3).mean(axis=(2, 4))
    yield "30 m pixels", replace(case, pixels=coarse, truth=truth, pixel_size_m=30)
    yield "Lagoon only", case.cropped(slice(600, 790), slice(400, 600))
    yield "North half only", case.cropped(slice(0, 500), slice(None))


def simulated() -> Iterator[tuple[str, Case]]:
    noisy = Conditions(noise=0.002)
    scenes = {
        "Reef water": {},
        "Ocean water": {"conditions": Conditions(0.006, 0.006, 0.001)},
        "Green water": {"conditions": Conditions(0.06, 0.06, 0.008)},
        "Coastal water, brown sand": {"conditions": Conditions(0.1, 0.3, 0.015, brown_sand=True)},
        "A plume": {"conditions": Conditions(plume=0.02)},
        "A milky lagoon": {"conditions": Conditions(milky=0.015)},
        "A bank of haze": {"conditions": Conditions(haze=0.015, glint=0)},
        "Clipped 0.01 above deep red": {"conditions": Conditions(atmosphere=False, clipped_by=0.01)},
        "Dark reef in bright water": {"conditions": Conditions(sand_share=0.05, particles=0.012)},
        "15% cloud, and its shadows": {"conditions": Conditions(clouds=0.15)},
        "Sun at 60 degrees, not known": {"conditions": Conditions(sun_zenith=60, glint=0)},
        "50 bands": {"conditions": noisy, "wavelengths_nm": range(400, 900, 10)},
        "7 bands, 2 m": {"conditions": noisy, "wavelengths_nm": (427, 478, 546, 608, 659, 724, 831), "pixel_size_m": 2},
    }
    for seed, (name, options) in enumerate(scenes.items(), start=100):
        reef = simulate_reef(260, seed=seed, **options)
        truth = np.where(reef.cloud, np.nan, reef.depth)
        yield name, Case(reef.reflectance, reef.wavelengths_nm, truth, pixel_size_m=reef.pixel_size_m)


def main() -> None:
    print("| | 0-10 m | Covered: 0-2 / 2-5 / 5-10 m | Sigma | 0-25 m | Inside |\n|---|---|---|---|---|---|")
    for cases in (sites().items(), parts(), spoilt(sites()["Lizard"]), simulated()):
        for name, case in cases:
            print(f"| {name} | {blind(case)} |", flush=True)
    print("\n| Left out | 0-10 m | Worst design | Chosen at the other two |\n|---|---|---|---|", *left_out(), sep="\n")


if __name__ == "__main__":
    main()

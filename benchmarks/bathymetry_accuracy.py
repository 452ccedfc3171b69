"""The accuracy of blind depths beside trained methods, on spoilt copies of a real scene, and on simulated reefs.

python -m benchmarks.bathymetry_accuracy
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter, uniform_filter

from benchmarks.measure import DATA
from shallowrs.bathymetry import Bands, make_maps, self_calibrate
from shallowrs.bathymetry.accuracy import Accuracy
from shallowrs.bathymetry.depth import bottom_brightness, map_depth
from shallowrs.bathymetry.tuning import fit_tuning
from shallowrs.pipelines.bathymetry.seatruth import on_scene_grid
from shallowrs.readers.scenes.opening import open_scene
from shallowrs.readers.truth.depths import read_truth
from shallowrs.simulation.reef import Conditions, simulate_reef

SENTINEL_2 = (443, 492, 560, 665, 704, 741, 783, 833, 865, 945, 1374, 1614, 2202)
LIMITS_M = (10, 25)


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


def real(name: str, wavelengths: tuple[float, ...], truth_file: str, land_nir: float, **options: object) -> Case:
    scene = open_scene(DATA / name / "scene.tif", wavelengths_nm=wavelengths, units="reflectance", scale=1e-4)
    truth = on_scene_grid(read_truth(DATA / name / truth_file, **options), scene).compute()
    case = Case(scene.values, wavelengths, truth)
    return replace(case, truth=np.where((case.at(833)[0] < land_nir) & (truth > 0), truth, np.nan))


def errors(depth: np.ndarray, sigma: np.ndarray, truth: np.ndarray, deepest: float) -> Accuracy:
    wanted = (truth > 0) & (truth <= deepest)
    return Accuracy.of(depth[wanted], sigma[wanted], truth[wanted])


def blind(case: Case) -> tuple[np.ndarray, str]:
    maps = make_maps(*case.calibrated())
    shallow, whole = (errors(maps.depth, maps.uncertainty, case.truth, deepest) for deepest in LIMITS_M)
    cells = [f"{part.rmse:.2f} ({part.coverage:.0%})" for part in (shallow, whole)]
    return maps.depth, " | ".join([*cells, f"{whole.share(whole.within_interval):.0%}"])


def trained(case: Case, method: str, where: np.ndarray) -> str:
    """Fitted on the black squares of a chessboard of 500 m and scored on the white, then the other way round."""
    smooth = uniform_filter(case.at(492, 560, 665), (1, 3, 3))
    if method == "Stumpf":
        logs = np.log(1000 * smooth.clip(0.002))
        features = np.stack([logs[0] / logs[1], logs[0] / logs[2]])
    else:
        deep = np.percentile(smooth, 1, axis=(1, 2), keepdims=True)
        features = np.log((smooth - deep).clip(1e-4))
    rows, columns = np.indices(case.truth.shape)
    black, cells = (rows // 50 + columns // 50) % 2 == 0, []
    for deepest in LIMITS_M:
        wanted, residuals = case.truth <= deepest, []
        for half in (black, ~black):
            fit, test = wanted & half, wanted & ~half & where
            weights = np.linalg.lstsq(_design(features[:, fit]), case.truth[fit])[0]
            residuals.append(_design(features[:, test]) @ weights - case.truth[test])
        rmse = np.sqrt(np.mean(np.concatenate(residuals) ** 2))
        cells.append(f"{rmse:.2f} ({where[wanted].mean():.0%})")
    return " | ".join([*cells, ""])


def _design(features: np.ndarray) -> np.ndarray:
    return np.column_stack([np.ones(features.shape[1]), *features])


def tuned(case: Case, soundings: int, draws: int = 200) -> str:
    """The mean over random draws of soundings from 0-10 m, each scored more than 100 m from all of them."""
    pixels, calibration = case.calibrated()
    found = map_depth(pixels, calibration)
    truth, places = case.truth[found.flags == 0], np.argwhere(found.flags == 0) * case.pixel_size_m
    known = truth <= LIMITS_M[-1]
    brightness = bottom_brightness(found.excess, found.depth, calibration)
    depth, brightness, spread, truth, places = (
        a[known] for a in (found.depth, brightness, found.spread, truth, places)
    )
    rng, scores = np.random.default_rng(0), []
    for _ in range(draws):
        used = rng.choice(np.flatnonzero(truth <= 10), soundings, replace=False)
        tuning = fit_tuning(depth[used], brightness[used], spread[used], truth[used])
        far = np.all([np.hypot(*(places - place).T) > 100 for place in places[used]], axis=0)
        both = np.stack([tuning.correct(depth, brightness), depth]) - truth
        scores.append([np.sqrt(np.mean(both[:, far & (truth <= deepest)] ** 2, axis=1)) for deepest in LIMITS_M])
    return " | ".join([*(f"{after:.2f}, from {before:.2f}" for after, before in np.mean(scores, axis=0)), ""])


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
    lizard = real("lizard", SENTINEL_2, "soundings.csv", 0.06, columns=("lat", "lon", "depth"), positive="down")
    ponce = real("ponce", (665, 560, 492, 833, 1614, 2202), "dtm.tif", 0.03, positive="up")
    print("| | 0-10 m | 0-25 m | Inside 95% |\n|---|---|---|---|")
    for name, case in (("Lizard", lizard), ("Ponce", ponce)):
        depth, figures = blind(case)
        print(f"| {name}, blind | {figures} |")
        print(f"| {name}, tuned on 25 soundings | {tuned(case, 25)} |")
        for method in ("Stumpf", "Lyzenga"):
            print(f"| {name}, {method} on half the truth | {trained(case, method, np.isfinite(depth))} |")
    for source, cases in (("Lizard", spoilt(lizard)), ("Simulated", simulated())):
        for name, case in cases:
            print(f"| {source}: {name} | {blind(case)[1]} |")


if __name__ == "__main__":
    main()

"""Apply a catalogued calibration ratio to a scene."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.errors import suggest
from shallowrs.pipelines.job import Run
from shallowrs.pipelines.matchup.stored import ratio_at, years_outside
from shallowrs.readers.scenes.lazy import take_bands
from shallowrs.specs.cross_calibration import CrossCalibration

if TYPE_CHECKING:
    import xarray as xr

SAME_BAND_NM = 10.0  # tables and scenes name a band by its nominal or its measured centre, which differ by a few nm
_FIELD = "cross_calibration"


def apply_ratio(
    scene: xr.DataArray, cross_calibration: CrossCalibration | None, run: Run, keep: Sequence[int] | None = None
) -> xr.DataArray:
    """The scene, still lazy, with each band that the matchup has divided by its ratio. The product says which.

    With `keep`, only those bands are returned, and the others are never decoded.
    """
    kept = scene if keep is None else take_bands(scene, keep)
    if cross_calibration is None:
        return kept
    matchup = run.load(cross_calibration.matchup)
    if not {"ratio", "drift_per_year"} <= set(matchup.data_vars):
        raise run.error(f"{_FIELD}.matchup", "this is not a matchup product", "Name the product of a matchup spec")
    if matchup.attrs.get("status") == "rejected":
        raise run.error(f"{_FIELD}.matchup", "this matchup was rejected by its gates", "Name a published one")

    wavelengths, divisor, applied = scene["wavelength"].values, np.ones(scene.sizes["band"], np.float32), []
    taken = np.datetime64(scene.attrs["time"].removesuffix("Z")) if scene.attrs.get("time") else None
    outside = 0.0 if taken is None or "epoch" not in matchup else years_outside(matchup, taken)
    ratios = _followed(matchup, taken, outside, cross_calibration, run) if cross_calibration.drift else matchup["ratio"]
    for index, band in _pair_bands(wavelengths, matchup, cross_calibration, run).items():
        divisor[index] = ratios.sel(band=band)
        if not divisor[index] > 0:
            lacks = "drift" if cross_calibration.drift else "ratio"
            raise run.error(_FIELD, f"the matchup has no {lacks} for '{band}'", "Leave the band or `drift` out")
        applied.append(f"{wavelengths[index]:g} nm by {divisor[index]:.4f} ({band})")

    said = [f"The scene was divided by this matchup's ratios: {', '.join(applied)}."]
    if len(applied) < len(divisor):
        said.append(f"The scene's other {len(divisor) - len(applied)} bands are as delivered.")
    if outside > 0:
        how = "its drift was extrapolated" if cross_calibration.drift else "the sensor may have changed since"
        said.append(f"The scene lies {outside:.1f} years outside the matchup's record: {how}.")
    if not matchup.attrs.get("spectrally_adjusted"):
        said.append("The ratios are not spectrally adjusted: they also hold the difference between the sensors' bands.")
    run.assumptions[str(run.path_of(cross_calibration.matchup))] = said

    scene, divisor = kept, divisor if keep is None else divisor[list(keep)]
    along_bands = divisor.reshape([-1 if dimension == "band" else 1 for dimension in scene.dims])
    corrected = scene.copy(deep=False, data=scene.data / along_bands)
    if "saturation" in scene.coords:  # what was clipped must still be found clipped
        corrected["saturation"] = scene["saturation"].copy(data=scene["saturation"].values.astype(np.float32) / divisor)
    return corrected


def _pair_bands(wavelengths: np.ndarray, matchup: xr.Dataset, wanted: CrossCalibration, run: Run) -> dict[int, str]:
    """The matchup's band for each band of the scene that has one."""
    centres = dict(zip(map(str, matchup["band"].values), matchup["wavelength"].values, strict=True))
    in_scene = ", ".join(f"{wavelength:g}" for wavelength in wavelengths[:30])
    pairs: dict[int, str] = {}
    for band, centre in (wanted.bands or centres).items():
        if band not in centres:
            raise run.error(f"{_FIELD}.bands", f"the matchup has no band '{band}'", suggest(band, centres))
        distance = np.nan_to_num(np.abs(wavelengths - centre), nan=np.inf)
        index = int(distance.argmin())
        if distance[index] > SAME_BAND_NM:
            if wanted.bands:
                raise run.error(f"{_FIELD}.bands", f"the scene has no band at {centre:g} nm", f"It has {in_scene}")
        elif pairs.setdefault(index, band) != band:
            cause = f"'{pairs[index]}' and '{band}' both fall on the scene's {wavelengths[index]:g} nm"
            raise run.error(_FIELD, cause, "Choose one under `bands`")
    if not pairs:
        listed = ", ".join(f"{band} ({centre:g} nm)" for band, centre in centres.items())
        cause = f"none of the matchup's bands, {listed}, is among the scene's: {in_scene} nm"
        raise run.error(_FIELD, cause, "Check that it is the same sensor, or pair them under `bands`")
    return pairs


def _followed(
    matchup: xr.Dataset, taken: np.datetime64 | None, outside: float, wanted: CrossCalibration, run: Run
) -> xr.DataArray:
    if taken is None:
        raise run.error(
            f"{_FIELD}.drift",
            "the scene does not say when it was taken",
            "Give the scene's `time`, or leave `drift` out",
        )
    if outside > wanted.max_extrapolation_years:
        cause = f"the scene was taken {outside:.1f} years outside the matchup's record, too far to follow its drift"
        fix = f"Use a matchup of that time, leave `drift` out, or set `max_extrapolation_years: {np.ceil(outside):g}`"
        raise run.error(f"{_FIELD}.drift", cause, fix)
    return ratio_at(matchup, taken)

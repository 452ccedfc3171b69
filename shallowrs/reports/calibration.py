"""The pictures and tables of a calibration, drawn from its product."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.calibration.flags import BandFlag
from shallowrs.calibration.quality import compare
from shallowrs.reports.blocks import Picture, Section, Table, label, png_of
from shallowrs.reports.panels import panel_grid, thumbnail_axes

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes

_RADIANCE = "W m⁻² sr⁻¹ µm⁻¹"
_AXIS_LABELS = {"gain": "Gain", "offset": f"Offset ({_RADIANCE})", "quadratic": "Quadratic term"}
_BLUE, _ORANGE, _GREEN = "#0b6aa2", "#d9731a", "#2a9d6f"
_TARGET_CURVES = {
    "field_reflectance": ("Field", "black", "-"),
    "reflectance_uncalibrated": ("Uncalibrated", _ORANGE, "-"),
    "reflectance_calibrated": ("Calibrated", _BLUE, "-"),
    "reflectance_left_out": ("Left out", _GREEN, "--"),
}
_FLAG_WORDS = {
    BandFlag.ABSORPTION: "where gases absorb",
    BandFlag.NO_CONTRAST: "where the targets are too alike",
    BandFlag.SATURATED_TARGET: "where a target is too bright for the sensor",
    BandFlag.GAIN_NOT_POSITIVE: "where the gain is not positive",
    BandFlag.NOT_FITTED: "where nothing could be fitted",
}
_MOST_PANELS = 12
_MOST_REFLECTANCE_FRAMED = 1.5


def sections(product: xr.Dataset) -> list[Section]:
    product = product.sortby("wavelength")
    found = [_coefficients(product)]
    if "target" in product.dims:
        found.append(_targets(product))
    if "iteration" in product.dims:
        found += [_convergence(product), _ranking(product)]
    return found


def thumbnail(product: xr.Dataset) -> bytes:
    figure, axes = thumbnail_axes(2.2)
    _draw_coefficient(axes, product.sortby("wavelength"), "gain")
    axes.set_title("Gain by wavelength (nm)", fontsize=8, y=1)
    return png_of(figure)


def scene_section(rgb: np.ndarray, corner: tuple[int, int], targets: Mapping[str, tuple[float, float]]) -> Section:
    """`rgb` is a window of reflectance with its `corner` at a row and column; targets are at rows and columns too."""
    (top, left), (height, width) = corner, rgb.shape[:2]
    white = max(float(np.quantile(np.nan_to_num(rgb), 0.998)), 0.05)
    figure, ((axes,),) = panel_grid(float(np.clip(7 * height / width, 2.5, 7)), width=7)
    image = np.dstack([np.clip(np.nan_to_num(rgb) / white, 0, 1) ** (1 / 2.2), np.isfinite(rgb).all(axis=-1)])
    axes.imshow(image, extent=(left, left + width, top + height, top), interpolation="nearest")
    middle = np.mean(list(targets.values()), axis=0) if targets else np.zeros(2)
    box, arrow = {"facecolor": "white", "linewidth": 0, "pad": 1}, {"arrowstyle": "-", "color": "red"}
    for name, (row, column) in targets.items():
        angle = np.arctan2(middle[0] - row, column - middle[1])  # away from the others, so that labels do not collide
        away = (45 * np.cos(angle), 45 * np.sin(angle))
        axes.annotate(
            label(name), (column, row), away, textcoords="offset points", ha="center", bbox=box, arrowprops=arrow
        )
    axes.set(xlabel="Column", ylabel="Row")
    return Section(
        "The corrected scene", [Picture.of(figure, "Surface reflectance in natural colour, pixel for pixel.")]
    )


def _coefficients(product: xr.Dataset) -> Section:
    names = [name for name in _AXIS_LABELS if name in product and (name == "gain" or product.attrs["fit"] != "gain")]
    figure, (panels,) = panel_grid(4, columns=len(names), top=0.45)
    for axes, name in zip(panels, names, strict=True):
        _draw_coefficient(axes, product, name)
        axes.set(xlabel="Wavelength (nm)", ylabel=_AXIS_LABELS[name])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="upper center", ncols=2, frameon=False)
    caption = "Corrected radiance is gain times measured radiance, plus offset: a perfect sensor has 1 and 0."
    text = " ".join([*_form_in_words(product), _flags_in_words(product["band_flags"].values)])
    return Section("Gain and offset", [Picture.of(figure, caption, wide=True), text])


def _form_in_words(product: xr.Dataset) -> list[str]:
    smoothing, flat = product.attrs.get("offset_smoothing_nm"), round(product.attrs["flat_offset"], 2)
    albedo = "allows for" if (product["spherical_albedo"] > 0).any() else "leaves out"
    said = [f"The fit ({product.attrs['fit'].replace('_', ' ')}) {albedo} the spherical albedo."]
    if smoothing and flat < 1:
        said.append(f"The offset is smoothed over {smoothing:g} nm.")
    if flat:
        said.append(f"The offset is drawn {flat:.0%} of the way towards one that is the same reflectance in all bands.")
    return said


def _flags_in_words(flags: np.ndarray) -> str:
    """Why bands are shaded.

    >>> _flags_in_words(np.array([0, 1, 3]))
    'Of the 3 bands, grey ones are in doubt: 2 where gases absorb, 1 where the targets are too alike.'
    """
    counts = {words: np.count_nonzero(flags & flag) for flag, words in _FLAG_WORDS.items()}
    listed = ", ".join(f"{count} {words}" for words, count in counts.items() if count)
    return f"Of the {len(flags)} bands, " + (f"grey ones are in doubt: {listed}." if listed else "none is flagged.")


def _draw_coefficient(axes: Axes, product: xr.Dataset, name: str) -> None:
    wavelengths, value = product["wavelength"].values, product[name].values
    good, total = product["bad_band"].values == 0, product[f"{name}_uncertainty"].values
    for sigma, alpha, words in (
        (total, 0.2, "One sigma"),
        (product[f"{name}_uncertainty_from_aerosol"].values, 0.35, "The aerosol's part"),
    ):
        axes.fill_between(wavelengths, value - sigma, value + sigma, color=_BLUE, alpha=alpha, linewidth=0, label=words)
    axes.plot(wavelengths, value, color=_BLUE, marker="." if len(value) < 30 else None)
    axes.axhline(1 if name == "gain" else 0, color="grey", linewidth=0.8)
    _frame(axes, product, np.array([value - total, value + total])[:, good])


def _frame(axes: Axes, product: xr.Dataset, shown: np.ndarray) -> None:
    """Shade the flagged bands, and scale to the others: values in a gas band can be anything."""
    wavelengths, flagged = product["wavelength"].values, product["band_flags"].values > 0
    edges = np.concatenate([wavelengths[:1], (wavelengths[1:] + wavelengths[:-1]) / 2, wavelengths[-1:]])
    for start, stop in np.flatnonzero(np.diff(flagged, prepend=False, append=False)).reshape(-1, 2):
        axes.axvspan(edges[start], edges[stop], color="0.88", linewidth=0, zorder=0)
    if (known := shown[np.isfinite(shown)]).size:
        margin = 0.1 * np.ptp(known) or 0.01
        axes.set_ylim(known.min() - margin, known.max() + margin)


def _targets(product: xr.Dataset) -> Section:
    names, clear = product["target"].values, product["band_flags"].values & BandFlag.ABSORPTION == 0
    field = product["field_reflectance"].values
    scores = [compare(product[name].values, field, clear) for name in list(_TARGET_CURVES)[1:]]
    roles = np.where(product["target_is_check"], "check", "fitted")
    roles = np.char.add(roles, np.where(product["target_sun_glint"].notnull(), ", water", ""))
    columns = [names, roles, product["target_samples"].values]
    columns += [*(score.target_rmse for score in scores), *(score.target_g for score in scores)]
    stages = ("uncalibrated", "calibrated", "left out")
    headings = ["Target", "Use", "Samples", *(f"{measure} {stage}" for measure in ("RMSE", "G") for stage in stages)]
    table = Table(headings, list(zip(*columns, strict=True)), "Against the field spectra, outside absorption bands.")

    drawn = np.sort(np.argsort(-np.nan_to_num(scores[1].target_rmse))[:_MOST_PANELS])
    across = 2 if len(drawn) == 4 else min(len(drawn), 3)
    down = -(-len(drawn) // across)
    figure, grid = panel_grid(2.8 * down + 0.5, down, across, top=0.7, gaps=(0.65, 0.65))
    for axes in grid.flat[len(drawn) :]:
        axes.remove()
    for panel, index in enumerate(drawn):
        _draw_target(axes := grid.flat[panel], product.isel(target=index), clear)
        axes.set_xlabel("Wavelength (nm)" if panel + across >= len(drawn) else "")
        axes.set_ylabel("" if panel % across else "Reflectance")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="upper center", ncols=4, frameon=False)
    caption = "Each target as measured in the field, and as the sensor gives it. The nearer to black, the better."
    caption += f" The {_MOST_PANELS} that fit worst are shown." if len(names) > _MOST_PANELS else ""
    return Section("Targets", [Picture.of(figure, caption, wide=True), table])


def _draw_target(axes: Axes, target: xr.Dataset, clear: np.ndarray) -> None:
    wavelengths = target["wavelength"].values
    field, sigma = target["field_reflectance"].values, target["field_reflectance_uncertainty"].values
    axes.fill_between(wavelengths, field - sigma, field + sigma, color="black", alpha=0.12, linewidth=0)
    for name, (words, colour, style) in _TARGET_CURVES.items():
        marker = "." if len(field) < 30 else None
        axes.plot(wavelengths, target[name].values, style, color=colour, linewidth=1.2, marker=marker, label=words)
    # Counts, or radiance in the wrong units, give a curve that would flatten the others.
    curves = [target[name].values[clear] for name in _TARGET_CURVES]
    _frame(axes, target, np.array([curve for curve in curves if not (np.abs(curve) > _MOST_REFLECTANCE_FRAMED).any()]))
    axes.set_title(label(target["target"].item()), y=1)  # with no `y`, Matplotlib measures the axes to find one
    axes.locator_params(nbins=6)


def _convergence(product: xr.Dataset) -> Section:
    if (product["iteration_aot550"] == product["iteration_aot550_retrieved"]).all() and product["model_converged"][0]:
        return Section(
            "Convergence", ["The aerosol thickness was given, so there was nothing to iterate."], folded=True
        )
    steps, good = np.arange(1, product.sizes["iteration"] + 1), product["bad_band"].values == 0
    figure, (panels,) = panel_grid(3.2, columns=3)
    panels[0].plot(steps, product["iteration_aot550"], "o-", color=_BLUE, label="Fitted under")
    panels[0].plot(steps, product["iteration_aot550_retrieved"], "x", color=_ORANGE, label="Then retrieved")
    panels[0].set_ylabel("Aerosol thickness at 550 nm")
    panels[0].legend(fontsize=8)
    for axes, name in zip(panels[1:], ("gain", "offset"), strict=True):
        if good.any():
            axes.plot(steps, product[f"iteration_{name}"].values[:, good].mean(axis=1), "o-", color=_BLUE)
        axes.set_ylabel(f"Mean {_AXIS_LABELS[name][0].lower()}{_AXIS_LABELS[name][1:]}")
    for axes in panels:
        axes.axvspan(0.5, float((product["iteration_stage"] == 1).sum()) + 0.5, color="0.93", linewidth=0, zorder=0)
        axes.set(xlabel="Iteration", xlim=(0.5, len(steps) + 0.5))
        axes.locator_params(axis="x", integer=True)
        axes.locator_params(axis="y", nbins=5)
    return Section(
        "Convergence", [Picture.of(figure, "The gain alone (shaded), then gain and offset.", wide=True)], folded=True
    )


def _ranking(product: xr.Dataset) -> Section:
    columns = {
        "Atmosphere": product["model"].values,
        "G ranked": product["model_g_ranked"].values,
        "G calibrated": product["model_g_calibrated"].values,
        "G uncalibrated": product["model_g_uncalibrated"].values,
        "G with gain only": product["model_g_gain_only"].values,
        "G of check targets": product["model_g_check"].values,
        "Aerosol thickness": product["model_aot550"].values,
        "Iterations": product["model_iterations"].values,
        "Converged": product["model_converged"].values.astype(bool).tolist(),
        "Thicker than measured": product["model_contradicted"].values.astype(bool).tolist(),
    }
    caption = (
        "Best first; the product uses the first. G is the error of spectral shape. G calibrated is the method's "
        "published criterion, but gain and offset absorb almost any atmosphere. G ranked leaves the calibration less "
        "freedom, and gives no credit for passing stray light off as haze."
    )
    return Section(
        "Atmospheres", [Table(list(columns), list(zip(*columns.values(), strict=True)), caption)], folded=True
    )

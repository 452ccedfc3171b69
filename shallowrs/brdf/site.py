"""A site's fitted BRDF together with the evidence for it, and its form as a dataset."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from shallowrs.brdf.fit import Brdf, fit_brdf
from shallowrs.brdf.models import BUILT_IN, get_model
from shallowrs.geometry import Geometry

if TYPE_CHECKING:
    import xarray as xr

COVERED_WITHIN = 10.0  # degrees of sun and view distance, in quadrature, from the nearest fitted view
_MOST_VIEWS_REFITTED = 10_000
_ANGLES = ("sun_zenith", "sun_azimuth", "view_zenith", "view_azimuth")


@dataclass(frozen=True, eq=False)
class SiteBrdf:
    """`reflectance` and `residual` are on (view, band). A residual is relative, from a fit without its overpass."""

    brdf: Brdf
    bands: tuple[str, ...]
    wavelength: np.ndarray
    geometry: Geometry
    reflectance: np.ndarray
    residual: np.ndarray
    azimuth_misfit: np.ndarray | None = None  # by band, once it has been measured

    @property
    def residual_rms(self) -> np.ndarray:
        with np.errstate(invalid="ignore"):
            return np.sqrt(np.nansum(self.residual**2, axis=0) / np.isfinite(self.residual).sum(axis=0))

    def in_bands(self, bands: list[str]) -> SiteBrdf:
        index = [self.bands.index(band) for band in bands]
        return replace(
            self,
            brdf=Brdf(self.brdf.model, self.brdf.coefficients[index]),
            bands=tuple(bands),
            wavelength=self.wavelength[index],
            reflectance=self.reflectance[:, index],
            residual=self.residual[:, index],
            azimuth_misfit=None if self.azimuth_misfit is None else self.azimuth_misfit[index],
        )

    def ranges(self) -> dict[str, np.ndarray]:
        """On (band, 2): the least and the greatest of each angle among the fitted views."""
        angles = {name: getattr(self.geometry, name) for name in ("sun_zenith", "view_zenith", "relative_azimuth")}
        fitted = np.isfinite(self.reflectance).T
        return {name: np.array([(a[used].min(), a[used].max()) for used in fitted]) for name, a in angles.items()}

    def covers(self, geometry: Geometry) -> np.ndarray:
        """Whether each view is near one that was fitted. Ranges would miss the holes between a sensor's tracks."""
        views = geometry.in_relative_frame()
        fitted = self.geometry[np.isfinite(self.reflectance).any(axis=1)].in_relative_frame()
        return np.hypot(*views.distances_to(views.nearest_in(fitted))) <= COVERED_WITHIN

    def rivals(self) -> list[Brdf]:
        """The other built-in models, fitted on the same views."""
        some = np.random.default_rng(0).permutation(len(self.geometry))[:_MOST_VIEWS_REFITTED]
        others = (model for model in BUILT_IN if model.name != self.brdf.model.name)
        return [fit_brdf(self.geometry[some], self.reflectance[some], model) for model in others]

    def to_dataset(self) -> xr.Dataset:
        import xarray as xr

        def described(long_name: str, units: str = "1") -> dict[str, str]:
            return {"long_name": long_name, "units": units}

        views = ("observation", "band")
        variables = {
            "coefficients": (("band", "parameter"), self.brdf.coefficients, described("coefficients of the model")),
            "residual_rms": ("band", self.residual_rms, described("relative RMS error on overpasses left out")),
            "reflectance": (views, self.reflectance, described("reflectance that was fitted")),
            "residual": (views, self.residual, described("relative residual from a fit without the overpass")),
        }
        if self.azimuth_misfit is not None:
            words = "scatter about a fit, over that with every view turned by 180 degrees"
            variables["azimuth_misfit"] = ("band", self.azimuth_misfit, described(words))
        for name, angle in zip(_ANGLES, self.geometry.angles, strict=True):
            variables[name] = ("observation", angle, described(name.replace("_", " "), "degree"))
        for name, ends in self.ranges().items():
            words = f"range of {name.replace('_', ' ')} that was fitted"
            variables[f"{name}_range"] = (("band", "end"), ends, described(words, "degree"))
        coordinates = {
            "band": list(self.bands),
            "wavelength": ("band", self.wavelength, described("centre of the band", "nm")),
            "parameter": list(self.brdf.model.parameters),
            "end": ["least", "greatest"],
        }
        return xr.Dataset(variables, coordinates, {"brdf_model": self.brdf.model.name})

    @classmethod
    def from_dataset(cls, product: xr.Dataset) -> SiteBrdf:
        """From a product of the kind `brdf`."""
        return cls(
            Brdf(get_model(product.attrs["brdf_model"]), product["coefficients"].values),
            tuple(map(str, product["band"].values)),
            product["wavelength"].values,
            Geometry.of(*(product[name].values for name in _ANGLES)),
            product["reflectance"].values,
            product["residual"].values,
            product["azimuth_misfit"].values if "azimuth_misfit" in product else None,
        )

"""From a spec's atmospheres to models that are ready for a flight."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from shallowrs.atmosphere import Atmosphere, Conditions, TableAtmosphere, load_atmosphere
from shallowrs.atmosphere.series import AerosolSeries
from shallowrs.calibration import MeasuredAerosol, Target
from shallowrs.calibration.aerosol import DarkReference, dark_pixels
from shallowrs.calibration.flags import clear_bands
from shallowrs.errors import InputError
from shallowrs.pipelines.calibration.flight import Flight
from shallowrs.pipelines.job import Run
from shallowrs.specs.calibration import AtmosphereSpec, CalibrationSpec

AIR_FIELDS = {"aerosol", "water_vapour_cm", "ozone_cm_atm"}


@dataclass(frozen=True, eq=False)
class Sky:
    """One of a spec's atmospheres. `source` says where its aerosol comes from; `clear` masks the absorption bands."""

    name: str
    spec: AtmosphereSpec
    air: AerosolSeries
    conditions: Conditions
    clear: np.ndarray
    source: str

    def over(self, target: Target) -> Target:
        """A target that has its own atmosphere takes only the type of aerosol."""
        air = {name: getattr(self.conditions, name) for name in (AIR_FIELDS if target.aot550 is None else {"aerosol"})}
        return replace(target, conditions=replace(target.conditions, **air))

    def aerosol(self, sample: np.ndarray | None) -> MeasuredAerosol | DarkReference | None:
        """As the bootstrap takes it. `sample` is of the scene, over (pixel, band)."""
        if self.spec.aot550 is not None:
            return MeasuredAerosol(self.spec.aot550, self.spec.aot550_uncertainty)
        if self.source == "dark_pixels":
            assert sample is not None
            return dark_pixels(sample, self.air.bands, self.clear, self.conditions, self.spec.dark_reflectance)
        return None


def open_skies(spec: CalibrationSpec, flight: Flight, run: Run) -> list[Sky]:
    names = [atmosphere.name or atmosphere.model for atmosphere in spec.atmospheres]
    skies = []
    for index, (name, atmosphere) in enumerate(zip(names, spec.atmospheres, strict=True)):
        field = f"atmosphere.{index}" if isinstance(spec.atmosphere, tuple) else "atmosphere"
        unique = name if names.count(name) == 1 else f"{name} #{index + 1}"
        try:
            skies.append(_open_sky(unique, atmosphere, spec, flight, run))
        except InputError as error:
            raise error if error.file else run.error(field, error.cause, error.fix) from None
    return skies


def _open_sky(name: str, atmosphere: AtmosphereSpec, spec: CalibrationSpec, flight: Flight, run: Run) -> Sky:
    conditions = replace(flight.conditions, **atmosphere.model_dump(include=AIR_FIELDS, exclude_none=True))
    model: Atmosphere
    if atmosphere.table:
        model = _tabulated(atmosphere, conditions, run)
        conditions = model.conditions
    else:
        model = load_atmosphere(atmosphere.model, atmosphere.options)
    air = AerosolSeries(model, flight.bands)
    if len(air.nodes) == 1 and atmosphere.aot550 is None:  # there is nothing to retrieve
        atmosphere = atmosphere.model_copy(update={"aot550": float(air.nodes[0])})
    if atmosphere.aot550 is not None:
        air.check_covers(atmosphere.aot550)
    return Sky(
        name, atmosphere, air, conditions, clear_bands(flight.bands, conditions), spec.aerosol_source(atmosphere)
    )


def _tabulated(atmosphere: AtmosphereSpec, conditions: Conditions, run: Run) -> TableAtmosphere:
    assert atmosphere.table is not None
    table = run.load(atmosphere.table)
    aerosols, waters = table["aot550"].values, table["water_vapour_cm"].values
    if np.isnan(aerosols[0]):
        if atmosphere.aot550 is None:
            raise InputError(
                "the table does not say its aerosol thickness", fix="Set `aot550` to the one it was made for"
            )
        aerosols = np.array([atmosphere.aot550])
    if atmosphere.water_vapour_cm is None and not np.isnan(waters[0]):
        conditions = replace(conditions, water_vapour_cm=float(np.clip(conditions.water_vapour_cm, *waters[[0, -1]])))
    terms = table.to_dataarray("term").transpose("aot550", "water_vapour_cm", "term", "wavelength").values
    model = TableAtmosphere(
        tuple(aerosols.tolist()), tuple(waters.tolist()), table["wavelength"].values, terms, conditions
    )
    model.check_covers(conditions.water_vapour_cm)
    return model

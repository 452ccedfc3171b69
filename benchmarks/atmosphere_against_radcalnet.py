"""The built-in atmosphere over RadCalNet's ground and air, against RadCalNet's top-of-atmosphere reflectance.

python -m benchmarks.atmosphere_against_radcalnet
"""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import DATA
from shallowrs.atmosphere import Bands, BuiltinAtmosphere, Conditions
from shallowrs.atmosphere.gases import band_transmittance, reference_spectra
from shallowrs.atmosphere.series import AerosolSeries
from shallowrs.readers.spectra.radcalnet import read_radcalnet

DAYS = ("GONA01_2024_275", "GONA01_2024_283")
BANDS = Bands(np.arange(410.0, 2291, 10), np.full(189, 10.0))


def comparisons(folder: Path, day: str) -> Iterator[np.ndarray]:
    """For each half hour, by band: our relative error, RadCalNet's relative uncertainty, the gases' transmittance."""
    ground, top = (read_radcalnet(folder / f"{day}_{ending}") for ending in ("v00.09.input", "v04.09.output"))
    air = AerosolSeries(BuiltinAtmosphere(), BANDS)
    sunlight = BANDS.average(reference_spectra().wavelengths, reference_spectra().irradiance)
    for time in top["time"].values:
        below, above = (each.sel(time=time, wavelength=BANDS.centres) for each in (ground, top))
        if above["reflectance"].notnull().any():
            conditions = Conditions(
                float(above["sun_zenith"]),
                ground_altitude_m=top.attrs["altitude_m"],
                water_vapour_cm=float(below["water_vapour_cm"]),
                ozone_cm_atm=float(below["ozone_du"]) / 1000,
            )
            radiance = air.optics(conditions, float(below["aot550"])).radiance(below["reflectance"].values)
            ours, theirs = np.pi * radiance / sunlight / conditions.sun_cosine, above["reflectance"].values
            yield np.array(
                [
                    ours / theirs - 1,
                    above["reflectance_uncertainty"].values / theirs,
                    band_transmittance(BANDS, conditions),
                ]
            )


def main() -> None:
    error, stated, passed = np.swapaxes([each for day in DAYS for each in comparisons(DATA / "radcalnet", day)], 0, 1)
    clear, nm = passed > 0.9, BANDS.centres
    groups = {
        "400-500 nm": clear & (nm <= 500),
        "500-1000 nm": clear & (nm > 500) & (nm <= 1000),
        "1000-2300 nm": clear & (nm > 1000),
        "absorbing": ~clear & (passed > 0.3),
    }
    print(
        f"{len(error)} spectra\n\n| Bands | Mean error | RMS error | RadCalNet's own uncertainty |\n|---|---|---|---|"
    )
    for name, chosen in groups.items():
        chosen &= np.isfinite(error)
        rms = np.sqrt(np.mean(error[chosen] ** 2))
        print(f"| {name} | {error[chosen].mean():+.1%} | {rms:.1%} | {np.median(stated[chosen]):.1%} |")


if __name__ == "__main__":
    main()

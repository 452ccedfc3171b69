"""How fast each kind of sea water dims light, and how much it sends back.

Jerlov (1976), Marine Optics, table XXVII, as transcribed in the `jerlov` package; the absorption of pure water from
the WASI 6 compilation, as distributed with `bio_optics`.
"""

from __future__ import annotations

import numpy as np

from shallowrs.bathymetry.arrays import Floats

WATER_TYPES = ("I", "IA", "IB", "II", "III", "1C", "3C", "5C", "7C", "9C")  # numbered 0 to 9, with fractions between
SURFACE_TRANSMISSION = 0.54  # down and up again through the sea surface: 0.98 squared, over 1.34 squared

_JERLOV_KD = {  # 1/m, by wavelength in nm and water type
    400: (0.028, 0.038, 0.051, 0.096, 0.185, 0.510, 0.780, 1.100, 1.600, 2.400),
    425: (0.022, 0.031, 0.042, 0.081, 0.160, 0.360, 0.540, 0.780, 1.200, 1.900),
    450: (0.019, 0.026, 0.036, 0.068, 0.135, 0.250, 0.390, 0.560, 0.890, 1.600),
    475: (0.018, 0.025, 0.033, 0.062, 0.116, 0.170, 0.290, 0.430, 0.710, 1.230),
    500: (0.027, 0.032, 0.042, 0.070, 0.115, 0.140, 0.220, 0.360, 0.580, 0.990),
    525: (0.043, 0.048, 0.054, 0.076, 0.116, 0.130, 0.200, 0.310, 0.490, 0.780),
    550: (0.063, 0.067, 0.072, 0.089, 0.120, 0.120, 0.190, 0.300, 0.460, 0.630),
    575: (0.089, 0.094, 0.099, 0.115, 0.148, 0.150, 0.210, 0.330, 0.460, 0.580),
    600: (0.235, 0.240, 0.245, 0.260, 0.295, 0.300, 0.330, 0.400, 0.480, 0.600),
    625: (0.305, 0.310, 0.315, 0.335, 0.375, 0.370, 0.400, 0.480, 0.540, 0.650),
    650: (0.360, 0.370, 0.375, 0.400, 0.445, 0.450, 0.460, 0.540, 0.630, 0.760),
    675: (0.420, 0.430, 0.435, 0.465, 0.520, 0.510, 0.560, 0.650, 0.780, 0.920),
    700: (0.560, 0.570, 0.580, 0.610, 0.660, 0.650, 0.710, 0.800, 0.920, 1.100),
}
_PURE_WATER_ABSORPTION = (  # 1/m, from 400 to 720 nm in steps of 10
    0.0067, 0.0048, 0.0046, 0.0049, 0.0064, 0.0091, 0.0098, 0.0106, 0.0126, 0.0152, 0.0207,
    0.0326, 0.0408, 0.0436, 0.0476, 0.0565, 0.0621, 0.0699, 0.0904, 0.1359, 0.2211, 0.2646,
    0.2757, 0.2933, 0.3128, 0.3432, 0.4093, 0.4405, 0.4672, 0.5180, 0.6258, 0.8310, 1.2714,
)  # fmt: skip


def pure_water_absorption(wavelengths_nm: Floats) -> Floats:
    """In 1/m, from 400 to 720 nm."""
    return np.interp(wavelengths_nm, np.arange(400, 721, 10), _PURE_WATER_ABSORPTION)


def pure_water_backscattering(wavelengths_nm: Floats) -> Floats:
    """In 1/m: half of sea water's molecular scattering."""
    return 0.00144 * (500 / wavelengths_nm) ** 4.32


def two_way_attenuation(wavelengths_nm: Floats, water_type: float) -> Floats:
    """2K in 1/m for a fractional Jerlov type.

    Jerlov's table has a row every 25 nm, too coarse for the steps in water's own absorption. So it gives only what
    each type adds to type I, which is nearly pure; pure water comes from the finer, later measurements.

    >>> two_way_attenuation(np.array([490.0, 560.0, 665.0]), WATER_TYPES.index("II")).round(2)
    array([0.12, 0.18, 0.94])
    """
    table, lower = np.array(list(_JERLOV_KD.values())), min(int(water_type), len(WATER_TYPES) - 2)
    added = table[:, lower] + (water_type - lower) * (table[:, lower + 1] - table[:, lower]) - table[:, 0]
    pure = pure_water_absorption(wavelengths_nm) + pure_water_backscattering(wavelengths_nm)
    return 2 * (pure + np.interp(wavelengths_nm, list(_JERLOV_KD), added))


def slant_factor(sun_zenith: float | None, view_zenith: float | None) -> float:
    """How much longer light's way through the water is than under a high sun (30 degrees) seen from the nadir.

    >>> round(slant_factor(60, 0), 2), slant_factor(None, None)
    (1.11, 1.0)
    """

    def secant(zenith: float) -> float:
        return float(1 / np.sqrt(1 - (np.sin(np.radians(zenith)) / 1.34) ** 2))

    return (secant(30 if sun_zenith is None else sun_zenith) + secant(view_zenith or 0)) / (secant(30) + 1)


def water_reflectance(wavelengths_nm: Floats, water_type: float) -> Floats:
    """Lw as a reflectance above the surface, from R = bb / 3K and particles that backscatter 5% of what they dim."""
    blue = np.array([490.0])
    particles = 0.001 + 0.05 * (two_way_attenuation(blue, water_type) - two_way_attenuation(blue, 0)) / 2
    backscattering = pure_water_backscattering(wavelengths_nm) + particles * blue / wavelengths_nm
    return SURFACE_TRANSMISSION * backscattering / (1.5 * two_way_attenuation(wavelengths_nm, water_type))


def sediment_colour(brightest: Floats, attenuation: Floats, green: int) -> Floats:
    """The excess of deep water that holds sediment of the bottom's colour: light returns from a layer 1/2K thick."""
    return brightest * attenuation[green] / attenuation


def water_type_name(water_type: float) -> str:
    """
    >>> water_type_name(3.4)
    'II + 0.4'
    """
    whole, tenths = divmod(round(water_type * 10), 10)
    return f"{WATER_TYPES[whole]} + 0.{tenths}" if tenths else WATER_TYPES[whole]

"""What every format of field spectrum is reduced to."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Readings:
    """One or more spectra, in the file's own order and units, but for wavelengths in nm."""

    format: str
    wavelengths: NDArray[np.float64]
    values: NDArray[np.float64]
    """On (spectrum, wavelength)."""
    names: tuple[str, ...] = ("",)
    label: str = ""
    """The file's words for what the values are, such as ``Reflect. %``."""
    full_scale: float | None = None
    """The value of a reflectance of 1, where the format settles it."""
    deviation: NDArray[np.float64] | None = None
    """On (spectrum, wavelength), or on wavelength for a lone spectrum."""
    radiance: NDArray[np.float64] | None = None
    """The target's radiance in W m-2 sr-1 um-1, where the file has that as well."""
    sensor: str | None = None
    times: tuple[str, ...] = ()
    """Of each spectrum, in UTC, where the file is a series."""
    site: dict[str, str | float] = field(default_factory=dict)
    assumptions: list[str] = field(default_factory=list)


def target_over_reference(target: NDArray[np.float64], reference: NDArray[np.float64]) -> NDArray[np.float64]:
    """Reflectance relative to the white panel; NaN where the panel gave no signal."""
    with np.errstate(all="ignore"):
        return np.where(reference != 0, target / reference, np.nan)


PANEL_ASSUMPTION = "Reflectance is target over reference, so the white panel counts as a perfect reflector."

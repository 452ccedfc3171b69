"""What `inspect` says of observations."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from shallowrs.readers.description import Description, listed, unless_open
from shallowrs.readers.observations.views import read_observations


def describe_observations(path: Path, format_name: str) -> Description:
    questions: list[str] = []
    views = read_observations(path) if path.is_dir() else unless_open(lambda: read_observations(path), questions)
    if views is None:
        return Description("observations", format_name, questions=tuple(questions))
    times = np.sort(views["time"].values[~np.isnat(views["time"].values)])
    period = [f"{time}Z" for time in np.datetime_as_string(times[[0, -1]], "s")] if times.size else None
    details = {
        "observations": views.sizes["observation"],
        "period": period,
        "band_names": [str(name) for name in views["band"].values],
        "wavelengths_nm": listed(views["wavelength"].values),
    }
    sensor, assumptions = views.attrs.get("sensor"), tuple(views.attrs["assumptions"])
    return Description("observations", format_name, sensor, period[0] if period else None, None, details, assumptions)

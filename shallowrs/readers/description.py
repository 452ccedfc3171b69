"""What a file holds, and what a spec would still have to say about it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from shallowrs.errors import AmbiguousError, InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Description:
    type: str
    """scene, spectrum, radiance, bands, response, truth, observations, polygons; or file, for any other table."""
    format: str
    sensor: str | None = None
    time: str | None = None
    """In UTC, as ISO 8601."""
    bounds: tuple[float, float, float, float] | None = None
    """West, south, east and north, in degrees."""
    details: dict[str, Any] = field(default_factory=dict)
    """What else is known, ready for JSON."""
    assumptions: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()
    """What the file leaves open, each with the spec field that settles it."""


def unless_open(read: Callable[[], T], questions: list[str]) -> T | None:
    """What `read` gives. An error that a spec field would settle is a question; any other is the file's fault."""
    try:
        return read()
    except AmbiguousError as error:
        where = f"Line {error.line}: {error.cause}" if error.line else f"{error.cause[:1].upper()}{error.cause[1:]}"
        questions.append(str(InputError(where, fix=error.fix)))
        return None


def listed(values: Iterable[float]) -> list[float | None] | None:
    """Numbers for JSON, which has no NaN; None if none of them is known."""
    numbers = [float(f"{value:.12g}") if math.isfinite(value) else None for value in values]
    return numbers if any(number is not None for number in numbers) else None

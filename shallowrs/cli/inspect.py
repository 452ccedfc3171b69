"""``shallowrs inspect``: how a file is understood."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

import typer

_SHOWN_IN_FULL = 16


def inspect(
    file: Annotated[Path, typer.Argument(help="A scene, spectrum, table or polygon file; or a delivery's folder.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object, with every value.")] = False,
) -> None:
    """Say how a file is understood, and what was assumed."""
    from shallowrs.cli.terminal import say, say_json, say_table
    from shallowrs.readers.describe import describe

    about = describe(file)
    facts: dict[str, Any] = {"type": about.type, "format": about.format, "sensor": about.sensor, "time": about.time}
    facts |= {"bounds": about.bounds and list(about.bounds), "wavelengths_nm": None} | about.details
    if as_json:
        say_json({"path": str(file), **facts, "assumptions": about.assumptions, "questions": about.questions})
        return
    say(file)
    say_table((), [(name.replace("_", " "), _in_brief(value)) for name, value in facts.items() if value is not None], 2)
    for heading, sentences in (("Assumed", about.assumptions), ("To settle in the spec", about.questions)):
        if sentences:
            say(f"\n{heading}:")
        for sentence in sentences:
            say(f"  - {sentence}")


def _in_brief(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.9g}" if isinstance(value, float) else "?" if value is None else str(value)
    items = [item for row in value for item in (row if isinstance(row, list) else [row])]
    numbers = [item for item in items if isinstance(item, int | float)]
    if len(numbers) == len(items) > 2 and len(set(numbers)) == 1:
        return f"{_in_brief(items[0])} for all"
    if len(items) <= _SHOWN_IN_FULL and (numbers or len(items) < 5 or len(str(items)) < 200):
        return ", ".join(map(_in_brief, items))
    if numbers:
        return f"{len(items)} values, from {min(numbers):.6g} to {max(numbers):.6g}"
    return f"{', '.join(map(_in_brief, items[:4]))} and {len(items) - 4} more"

"""Writes the glossary and the reference of Python names from the code: `python docs/generate.py`."""

import inspect
from importlib import import_module
from pathlib import Path

from shallowrs.reports.terms import TERMS

PACKAGES = {
    "shallowrs": "Running specs",
    "shallowrs.catalog": "Naming inputs",
    "shallowrs.bathymetry": "Depth from one image",
    "shallowrs.calibration": "A sensor's gain and offset",
    "shallowrs.atmosphere": "Light through the air",
    "shallowrs.matchup": "One sensor against another",
    "shallowrs.brdf": "Reflectance by angle",
    "shallowrs.geometry": "Angles of sun and view",
    "shallowrs.spectra": "Resampling and comparing spectra",
    "shallowrs.readers.observations": "Tables of views",
}
GLOSSARY = """\
# Glossary

A report explains each of these where it first appears. They are written in `shallowrs/reports/terms.py`.

| Term | Meaning |
|---|---|
"""
REFERENCE = """\
# Python reference

The public names, from their docstrings; `help(name)` also shows types and examples. The science packages take and give
NumPy arrays, and need no workspace. Units are nm; W m-2 sr-1 um-1; reflectance from 0 to 1; degrees, with azimuths
clockwise from north; UTC; and metres of depth, positive down.
"""


def glossary() -> str:
    terms = sorted(TERMS, key=lambda term: term.name.casefold())
    return GLOSSARY + "".join(f"| {term.name} | {term.meaning} |\n" for term in terms)


def reference() -> str:
    parts = [REFERENCE]
    for name, title in PACKAGES.items():
        package = import_module(name)
        things = {each: thing for each in package.__all__ if callable(thing := getattr(package, each))}
        entries = [_entry(*item) for item in sorted(things.items(), key=lambda item: inspect.isclass(item[1]))]
        parts.append(f"## {title}: `{name}`\n\n| Name | What it is |\n|---|---|\n{''.join(entries)}")
    return "\n".join(parts)


def _entry(name: str, thing: object) -> str:
    text = (inspect.getdoc(thing) or "").partition(">>>")[0].partition("\nParameters\n")[0]
    if inspect.isfunction(thing):
        parameters = inspect.signature(thing).parameters.values()
        required = [each.name for each in parameters if each.default is each.empty]
        name += f"({', '.join(required + ['...'] * (len(required) < len(parameters)))})"
    paragraphs = (" ".join(paragraph.split()) for paragraph in text.strip().replace("|", "&#124;").split("\n\n"))
    return f"| `{name}` | {'<br>'.join(paragraphs)} |\n"


if __name__ == "__main__":
    for filename, text in {"glossary.md": glossary(), "python.md": reference()}.items():
        (Path(__file__).parent / filename).write_text(text, encoding="utf-8")

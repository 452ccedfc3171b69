import os
import re
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pyogrio
import rasterio

from shallowrs.reports.terms import TERMS
from tests.conftest import ROOT

DOCS = ROOT / "docs"


def test_the_tutorial_leads_to_a_map_as_it_is_typed(tmp_path, cli, monkeypatch):
    """`shallowrs` runs in this process, which has its imports already, and all else in a shell."""
    blocks = "".join(re.findall(r"```console\n(.*?)```", (DOCS / "tutorial.md").read_text(), re.DOTALL))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    said = {}
    for command in re.split(r"(?m)^\$ ", blocks)[1:]:
        match command.split():
            case ["cd", folder]:
                monkeypatch.chdir(folder)
            case ["shallowrs", *arguments]:
                done = cli(*arguments)
                assert done.code == 0, done.err
                said[arguments[0]] = done.out
            case _:
                subprocess.run(["bash", "-ec", command], check=True)
    assert ("wavelengths" in said["inspect"], "published" in said["run"]) == (True, True)
    assert 'id="map"' in Path("site/products/island/index.html").read_text()
    depth, contours, _, _ = (
        next(Path("maps").glob(f"island_*{end}"))
        for end in ("_depth.tif", "_contours.gpkg", "_true_colour.tif", ".pdf")
    )
    with rasterio.open(depth) as mapped, rasterio.open("survey.tif") as survey:
        assert (mapped.crs, mapped.transform) == (survey.crs, survey.transform)
        assert np.nanmedian(np.abs(mapped.read(1) - survey.read(1))) < 1
    assert "depth_m" in pyogrio.read_info(contours)["fields"]


def test_the_glossary_and_the_reference_have_every_name():
    """If not, run `make generated`."""
    glossary, reference = ((DOCS / name).read_text() for name in ("glossary.md", "python.md"))
    assert re.findall(r"(?m)^\| (.+?) \|", glossary)[1:] == sorted((term.name for term in TERMS), key=str.casefold)
    packages = runpy.run_path(str(DOCS / "generate.py"))["PACKAGES"]
    public = [name for package in packages for name in import_module(package).__all__ if name != "__version__"]
    assert sorted(re.findall(r"(?m)^\| `(\w+)", reference)) == sorted(public)


def test_the_manual_links_only_to_what_exists():
    pages = [ROOT / "README.md", *DOCS.glob("*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text())]
    assert [(page.name, link) for page, link in links if not (page.parent / link).exists()] == []

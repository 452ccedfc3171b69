"""The fields that settle a file's questions reach its reader."""

import pytest

from shallowrs.catalog.sources import Finder
from shallowrs.specs.loading import Origin, validate
from shallowrs.specs.spectra import BandsSource, RadianceSource, ResponseSource, SpectrumSource
from shallowrs.specs.truth import TruthSource
from shallowrs.specs.yaml_text import parse_yaml
from shallowrs.store.workspace import Workspace
from tests.readers.spectra.test_radcalnet import DAY
from tests.readers.truth.samples import write_granule, write_las


@pytest.mark.parametrize(
    ("model", "content", "fields", "variable", "first"),
    [
        (SpectrumSource, DAY, "time: 00:15", "deviation", 0.007),
        (SpectrumSource, "20000 0.1\n16000 0.2", "columns: [wavenumber, sand]", "wavelength", 500),
        (RadianceSource, "5000 7\n6000 8", "columns: [wavelength_angstrom, radiance]", "wavelength", 500),
        (BandsSource, "600 410 6\n601 415 6\n602 420 6", "columns: [index, wavelength_nm, fwhm]", "wavelength", 410),
        (ResponseSource, "band,nm,rsr\n1,400,1\n1,410,1\n2,500,1\n2,510,1", "band: 2", "wavelength", 500),
        (TruthSource, lambda path: write_las(path, [40, 11], [-1, -2]), "classes: [11]", "depth", 2),
        (TruthSource, write_granule, "min_confidence: 0.8\ndatum_offset_m: 1", "depth", 4),
    ],
    ids=["time", "spectrum", "radiance", "bands", "band", "classes", "confidence"],
)
def test_a_field_reaches_its_reader(tmp_path, model, content, fields, variable, first):
    if callable(content):
        content(tmp_path / "input")
    else:
        (tmp_path / "input").write_text(content)
    origin = Origin(tmp_path)
    source = validate(model, parse_yaml(f"path: input\n{fields}", "spec").data, origin)
    assert Finder(Workspace.find(tmp_path).create(), origin).load(source)[variable].values[0] == pytest.approx(first)

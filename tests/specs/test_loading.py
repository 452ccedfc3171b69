import contextlib
import pickle

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from shallowrs.catalog.sources import path_in_spec
from shallowrs.errors import InputError
from shallowrs.specs.file import load_spec
from shallowrs.specs.kinds import KINDS
from shallowrs.specs.loading import Origin, parse_spec
from shallowrs.specs.yaml_text import parse_yaml

CLEAN = "kind: toy\nname: récif\nscene:\n  path: données/a {1}.tif\n  scale: 0.0001\n"
pytestmark = pytest.mark.usefixtures("toy")


def load(tmp_path, content):
    path = tmp_path / "spec.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_spec(path).spec


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("0.0001", "1e-4"),
        CLEAN.replace("récif", "récif\N{NO-BREAK SPACE}"),
        CLEAN.replace("  ", "\xa0\xa0").replace(": ", ":\xa0"),
        f"---\n{CLEAN}...\n",
        yaml.safe_dump(yaml.safe_load(CLEAN)),
    ],
)
def test_a_spec_reads_alike_however_it_was_saved(tmp_path, saved):
    spec = load(tmp_path, saved)
    assert (spec.name, spec.scene.path, spec.scene.scale) == ("récif", "données/a {1}.tif", 0.0001)


@pytest.mark.parametrize(
    "written", [r"new\tiles\a.tif", r'"new\tiles\a.tif"', r'"new\\tiles\\a.tif"', r"'.\new\tiles\a.tif'"]
)
def test_backslashes_separate_folders(tmp_path, written):
    spec = load(tmp_path, f"kind: toy\nname: a\nscene:\n  path: {written}\n")
    assert path_in_spec(spec.scene.path, tmp_path) == tmp_path / "new" / "tiles" / "a.tif"


@pytest.mark.parametrize("name", ["no", "2019-01-08", "007", "2019.10", "20190108", "off"])
def test_a_name_that_looks_like_something_else_is_text(tmp_path, name):
    spec = load(tmp_path, CLEAN.replace("récif", name) + "gates: {brightness: {level: off}}")
    assert (spec.name, spec.gates["brightness"].level) == (name, "off")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("scale", "scael", "spec.yaml:5: scene.scael: unknown field. Did you mean 'scale'?"),
        ("scene", "Scene", "spec.yaml:3: Scene: unknown field. Did you mean 'scene'?"),
        ("toy", "bathymetri", "spec.yaml:1: kind: there is no kind 'bathymetri'. Did you mean 'bathymetry'?"),
        (
            "scale: 0.0001",
            "units: reflectence",
            "5: scene.units: 'reflectence' is not allowed. Did you mean 'reflectance'?",
        ),
        ("scale: 0.0001", "crop: {pth: a}", "5: scene.crop.pth: unknown field. Did you mean 'path'?"),
        ("0.0001", "0,0001", "5: scene.scale: '0,0001' is not a number. Use a decimal point"),
        ("0.0001", "-1", "5: scene.scale: should be greater than 0, not -1"),
        ("scale: 0.0001", "catalog: a", "3: scene: give either `path` or `catalog`"),
        ("scale: 0.0001", "path: b", "5: 'path' is given twice"),
        ("récif", "../up", "2: name: a name has only letters, digits"),
        ("name: récif\n", "", "name: is missing. Add `name:`"),
        ("  scale", "\tscale", "Use spaces, not tabs"),
        (
            "0.0001\n",
            "1\ngates: {brightness: 3}",
            "6: gates.brightness: needs fields of its own, not 3. Write it as {max: ...}",
        ),
        (CLEAN, "", "is not a spec"),
    ],
)
def test_an_error_gives_line_field_and_fix_once(tmp_path, old, new, message):
    with pytest.raises(InputError) as raised:
        load(tmp_path, CLEAN.replace(old, new))
    assert message in str(raised.value)
    assert "\n" not in str(raised.value)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_an_empty_heading_is_none(tmp_path):
    spec = load(tmp_path, CLEAN + "description:\ngates:\n#  brightness: {max: 1}\noutput:\n")
    assert (spec.description, spec.gates, spec.output.zarr_format) == ("", {}, 3)


def test_every_problem_is_reported(tmp_path):
    with pytest.raises(InputError, match=r"(?s):5: scene.scael.*\n.*:6: colour"):
        load(tmp_path, CLEAN.replace("scale", "scael") + "colour: red\n")


def test_anchors_and_merges_work():
    assert parse_yaml("a: &x {p: 1, q: 2}\nb: {<<: *x, q: 3}", "f").data["b"] == {"p": 1, "q": 3}


def test_a_tag_builds_no_object():
    assert parse_yaml("a: !!python/object/apply:os.getcwd []", "f").data == {"a": []}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a0: &a0 [1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(12)), "expands to more"),
        ("a: &a [*a]", "nested more than 32"),
        ("a: &a {<<: *a}", "nested more than 32"),
        ("[" * 5000, r"^[^ ]+:1: is nested more than 32 deep\. Remove the spare brackets or indentation\.$"),
        ("#" * (2 << 20), "over the limit"),
    ],
    ids=["aliases", "loop", "merge loop", "nesting", "size"],
)
def test_limits(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, text)


@given(st.text(alphabet="ab: -[]{},&*!|>'\"\\%@#?<\n\t01.eUx", max_size=40))
def test_any_text_gives_data_or_a_clear_error(text):
    try:
        document = parse_yaml(text, "spec.yaml")
    except InputError as error:
        assert str(error).startswith("spec.yaml")
    else:
        assert document.data is None or () in document.lines


FIELDS = st.sampled_from(["scene", "path", "targets", "jobs", "gates", "bands", "atmosphere", "schedule", "cron", "x"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(FIELDS, inner, max_size=3),
)


@given(st.sampled_from(KINDS), st.dictionaries(FIELDS, VALUES, max_size=4))
def test_any_data_gives_a_spec_or_a_clear_error(kind, data):
    with contextlib.suppress(InputError):
        assert parse_spec({"kind": kind, "name": "a"} | data, Origin(None)).spec.kind == kind

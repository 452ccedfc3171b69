"""An inbox, its spec and its passes, for the toy kind."""

import json

import pytest
import yaml

JOB = {"kind": "toy", "name": "mean", "scene": {"wavelengths_nm": [490, 560]}}


@pytest.fixture
def inbox(tmp_path):
    (tmp_path / "in [box]").mkdir()
    return tmp_path / "in [box]"


@pytest.fixture
def declare(workspace, inbox):
    def write(job=JOB, **fields):
        spec = {"kind": "ingest", "name": "in", "source": str(inbox), "patterns": "*.tif", "settle_seconds": 0}
        (workspace.root / "job.yaml").write_text(yaml.safe_dump(job))
        (workspace.flows / "in.yaml").write_text(yaml.safe_dump(spec | {"jobs": [{"spec": "../job.yaml"}]} | fields))

    write()
    return write


@pytest.fixture
def ingest(workspace, cli, declare):
    def make_pass(*flags):
        make_pass.last = cli("ingest", "-w", workspace.root, "--json", *flags)
        return {item["delivery"]: item["state"] for item in json.loads(make_pass.last.out or "[]")}

    return make_pass

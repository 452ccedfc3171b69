import os
import subprocess
import sys

import yaml

from shallowrs.demo.workspace import TEMPLATES
from shallowrs.orchestration import logs, server
from shallowrs.orchestration.login import login_file, login_of, login_to_serve_with
from shallowrs.store.files import locked
from shallowrs.store.serving import note_serving


def test_a_login_lasts_until_others_may_have_read_it(workspace):
    first = login_of(workspace)
    assert login_to_serve_with(workspace) == first
    login_file(workspace).chmod(0o644)  # as a copy from an archive has it
    assert (login_to_serve_with(workspace) != first, login_file(workspace).stat().st_mode & 0o777) == (True, 0o600)


def test_the_login_goes_to_no_server_but_the_workspaces_own(workspace, monkeypatch):
    login, own = login_of(workspace), "http://127.0.0.1:4200/api"
    note_serving(workspace, state="up", api=own, login_for=own)
    with locked(workspace.lock_file("serve")):
        for configured, sent in (("http://localhost:4200/api/", login), ("http://127.0.0.1:4201/api", None)):
            monkeypatch.setenv("PREFECT_API_URL", configured)
            assert server._running_server(workspace) == (configured, sent)
    monkeypatch.setenv("PREFECT_API_URL", own)
    assert server._running_server(workspace) == (own, None)  # the port may be anyone's by now


def test_the_containers_share_the_workspaces_login(tmp_path, workspace):
    """Their commands in a real shell, with programs that print their environment in place of the two servers."""
    (tmp_path / "prefect").write_text("#!/bin/sh\nenv\n")
    (tmp_path / "shallowrs").write_text(f'#!/bin/sh\n[ $1 = serve ] && env || "{sys.executable}" -m shallowrs "$@"\n')
    for program in ("prefect", "shallowrs"):
        (tmp_path / program).chmod(0o700)
    services = yaml.safe_load((TEMPLATES / "deployments" / "compose.yaml").read_text())["services"]
    for name, setting in (("prefect", "PREFECT_SERVER_API_AUTH_STRING"), ("shallowrs", "PREFECT_API_AUTH_STRING")):
        command = [part.replace("$$", "$") for part in services[name]["command"]]
        environment = os.environ | {"PATH": f"{tmp_path}:{os.defpath}"}
        printed = subprocess.check_output(command, cwd=workspace.root, env=environment, text=True)
        assert f"{setting}={login_of(workspace)}" in printed.splitlines()


def test_a_log_is_added_to_until_it_is_large(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "_LARGEST_BYTES", 80)
    for words in (b"first\n", b"second\n", b"third\n"):
        with logs.open_log(tmp_path / "a.log") as log:
            log.write(words)
    kept = [(tmp_path / name).read_text().splitlines()[1::2] for name in ("a.log.1", "a.log")]
    assert kept == [["first", "second"], ["third"]]

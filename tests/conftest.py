import gc
import os
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=60, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

gc.set_threshold(50_000, 20, 50)  # as the command does

ROOT = Path(__file__).resolve().parents[1]
SLOWEST = ("test_service.py", "test_matchup.py", "test_installed.py", "test_cluster.py", "test_flows.py")


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that no worker is left with one of them at the end."""
    items.sort(key=lambda item: SLOWEST.index(item.path.name) if item.path.name in SLOWEST else len(SLOWEST))


@pytest.fixture(scope="session")
def data():
    """The folder of real, public test data."""
    folder = Path(os.environ.get("SHALLOWRS_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
    require(folder.is_dir(), f"no real test data in {folder}: set SHALLOWRS_TEST_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def _no_settings_of_the_developer(tmp_path_factory):
    """No test may reach the Prefect server, webhook or workspace of whoever runs the tests."""
    with pytest.MonkeyPatch.context() as patch:
        prefect = ("API_URL", "API_AUTH_STRING", "SERVER_API_AUTH_STRING", "PROFILES_PATH")
        ours = ("SHALLOWRS_WORKSPACE", "SHALLOWRS_WEBHOOK", "SHALLOWRS_HEARTBEAT", "SHALLOWRS_BASE_MAP")
        for name in (*ours, *(f"PREFECT_{setting}" for setting in prefect)):
            patch.delenv(name, raising=False)
        patch.setenv("PREFECT_HOME", str(tmp_path_factory.mktemp("prefect-home")))
        patch.setenv("SHALLOWRS_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def toy():
    from tests import toy

    with toy.installed() as record:
        yield record


@pytest.fixture
def undrawn(monkeypatch):
    """Reports with blank pictures. Drawing them takes longer than a small job, and other tests look at them."""
    monkeypatch.setattr("matplotlib.figure.Figure.draw", lambda *arguments, **options: None)


@pytest.fixture
def workspace(tmp_path):
    from shallowrs.store.workspace import Workspace

    return Workspace(tmp_path / "work space").create()


@pytest.fixture
def cli(capsys, monkeypatch):
    """Call the command in this process. Returns its exit code, standard output and standard error."""
    import great_expectations  # noqa: F401  (or each call would start a process to import it)

    from shallowrs.cli import main

    def call(*arguments):
        capsys.readouterr()
        monkeypatch.setattr("sys.argv", ["shallowrs", *map(str, arguments)])
        monkeypatch.setattr("signal.signal", lambda *_: None)
        with pytest.raises(SystemExit) as ending:
            main()
        return SimpleNamespace(code=ending.value.code or 0, **capsys.readouterr()._asdict())

    return call


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require(path, "Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


def require(present, reason):
    """CI must have everything; elsewhere, tests that lack something are skipped."""
    if not present:
        (pytest.fail if os.environ.get("SHALLOWRS_REQUIRE_ALL_TESTS") else pytest.skip)(reason)

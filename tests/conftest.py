import gc
import os
import runpy
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from tests.command import run_pfp

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--all", action="store_true", help="also run the tests that download the model's weights"
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests stay in one process, which shares their fixtures. So do all that need the browser.

    Those take longest, so they go first.
    """
    items.sort(key=lambda item: item.path.parent.name != "ui")
    for item in items:
        folder = item.path.parent.name
        item.add_marker(pytest.mark.xdist_group(folder if folder == "ui" else f"{folder}.{item.path.stem}"))


def pytest_collection_finish():
    gc.freeze()  # or every full collection would go through all the libraries' objects


def unavailable(reason):
    """Skips on a developer's machine; fails where everything is meant to be present."""
    if os.environ.get("PFP_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session")
def data():
    """The folder of public research data."""
    folder = os.environ.get("PFP_DATA")
    if not folder or not Path(folder).is_dir():
        unavailable("PFP_DATA does not name the folder of research data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def download(request):
    """For tests that use the network, which nothing does unless it is asked to."""
    if not request.config.getoption("--all"):
        unavailable("this downloads the model's weights; add --all")


@pytest.fixture(scope="session")
def examples(tmp_path_factory):
    """A folder written by `pfp examples`."""
    folder = tmp_path_factory.mktemp("examples")
    assert run_pfp("examples", folder).returncode == 0
    return folder


@pytest.fixture
def command(monkeypatch, capsys, examples):
    """Runs `python -m pfp` in this process, in the folder of examples: (status, output, errors)."""
    monkeypatch.chdir(examples)
    monkeypatch.setattr("pfp._core.interrupts.take_over", lambda: None)  # Ctrl-C stays with pytest

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["pfp", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            runpy.run_module("pfp", run_name="__main__")
        return stop.value.code, *capsys.readouterr()

    return run

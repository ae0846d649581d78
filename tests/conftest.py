import gc
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from inertia_market import run
from inertia_market.cli.app import main
from tests.browser import browser, tab  # noqa: F401
from tests.report.markets import MARKUP, everything


def pytest_addoption(parser):
    parser.addoption("--sample", type=int, help="only one case, of every so many tests in a file")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if step := config.getoption("sample"):
        firsts = {}
        for item in items:
            firsts.setdefault(item.path, {}).setdefault(item.originalname, item)
        items[:] = [item for tests in firsts.values() for item in list(tests.values())[::step]]


@pytest.fixture(autouse=True, scope="module")
def _frozen_heap():
    """`roll` collects garbage now and then, which takes long among all that the tests import."""
    gc.collect()
    gc.freeze()


def _shared(name):
    """Data that is not ours to distribute."""
    folder = Path(__file__).parents[2] / "shared" / name
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"the data is not at ../shared/{name}")
    return folder


@pytest.fixture(scope="session")
def paper():
    return _shared("paper")


@pytest.fixture(scope="session")
def rts_gmlc():
    return _shared("rts-gmlc") / "RTS_Data"


@pytest.fixture(scope="session")
def great_britain():
    return _shared("great-britain")


@pytest.fixture(scope="session")
def illustrative():
    """The default run of the built-in example. Copy it before changing it."""
    return run("illustrative")


@pytest.fixture(scope="session")
def varied():
    """A result with every kind of agent and product, and a unit whose name is markup."""
    return run(everything(MARKUP))


@dataclass
class Finished:
    status: int
    out: str
    err: str


@pytest.fixture
def command(capfd, monkeypatch, tmp_path):
    """Runs the command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["inertia-market", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Finished(stop.value.code or 0, *capfd.readouterr())

    return call

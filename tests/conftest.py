"""Fixtures: a ledger on SQLite, the same on a real PostgreSQL, and the command line."""

import gc
import shlex
from collections import namedtuple
from contextlib import ExitStack

import pytest

from commands.cli import run
from drledger import Ledger
from tests.postgres import Server

pytest.register_assert_rewrite("tests.agreement")

Ran = namedtuple("Ran", "status out err")


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, help="How many seeds each seeded test runs.")


def pytest_collection_finish():
    """As in the service, the collector leaves the modules alone, and runs seldom."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("seeds"):
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds") or marker.args[0]))


@pytest.fixture(autouse=True)
def _own_environment(monkeypatch, tmp_path):
    """No test may touch the ledger that the developer happens to be working on."""
    monkeypatch.setenv("DRLEDGER_DB", str(tmp_path / "ledger.db"))
    monkeypatch.setenv("DRLEDGER_ACTOR", "tester")
    monkeypatch.setenv("DRLEDGER_DEBUG", "1")
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def postgres():
    with Server() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request, tmp_path, monkeypatch):
    """An empty database of each kind, which the command line uses too."""
    if request.param == "sqlite":
        location = str(tmp_path / "ledger.db")
    else:
        location = request.getfixturevalue("postgres").new_database()
    monkeypatch.setenv("DRLEDGER_DB", location)
    return location


@pytest.fixture
def open_ledger():
    with ExitStack() as stack:
        yield lambda *args, **options: stack.enter_context(Ledger(*args, **options))


@pytest.fixture
def ledger(open_ledger):
    return open_ledger()


@pytest.fixture
def stored(database, open_ledger):
    """A ledger on each kind of database."""
    return open_ledger(database)


@pytest.fixture
def cli(capsysbinary):
    def call(line, expect=0):
        status = run(shlex.split(line))
        out, err = (text.decode(errors="replace") for text in capsysbinary.readouterr())
        assert status == expect, out + err
        assert "Traceback" not in err
        return Ran(status, out, err)

    return call

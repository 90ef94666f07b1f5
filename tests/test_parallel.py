"""Work that is shared among processes gives what one process gives."""

import os
import sys
import time
from pathlib import Path

import pytest

from projections import parallel, progress
from tests.books import DEMO

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks")


@pytest.fixture(autouse=True)
def _share_even_the_smallest_work(monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_WEIGHT_TO_A_WORKER", 1)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1, 2})


def squares(in_a_worker):
    """Square 0 to 9. The parent waits until a worker has taken a share."""
    parent, taken = os.getpid(), Path("taken")

    def work(number):
        if os.getpid() != parent:
            taken.touch()
            in_a_worker()
        while not taken.exists():
            time.sleep(0.01)
        return number * number

    with parallel.allowed():
        return sorted(parallel.mapped(work, range(10), [1] * 10))


@pytest.mark.parametrize("fate", [lambda: None, lambda: os._exit(9)], ids=["lives", "dies"])
def test_each_item_is_done_once_whatever_becomes_of_a_worker(fate):
    assert squares(fate) == [0, 1, 4, 9, 16, 25, 36, 49, 64, 81]


def test_an_error_in_the_work_reaches_the_caller():
    with parallel.allowed(), pytest.raises(ZeroDivisionError):
        list(parallel.mapped(lambda number: 1 / number, range(10), [1] * 10))


def test_a_library_call_never_forks(ledger, monkeypatch):
    monkeypatch.delattr(os, "fork")
    assert ledger.import_book(DEMO / "book").changes


def test_a_forked_settlement_equals_a_plain_one(cli, database, open_ledger):
    cli(f"import {DEMO / 'book'}")
    plain = open_ledger("plain.db")
    plain.import_book(DEMO / "book")
    forked = open_ledger(database)
    assert forked.verify().ok
    assert forked.report("charges") == plain.report("charges")


def test_a_watcher_sees_each_long_task_through(ledger):
    last = {}
    with progress.watched(lambda task, done, count: last.update({task: (done, count)})):
        ledger.import_book(DEMO / "book")
    assert last
    assert all(done == count for done, count in last.values())

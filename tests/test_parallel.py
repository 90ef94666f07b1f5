"""Work that is shared among processes, or on Dask, gives what one process gives."""

import multiprocessing
import os
import socket
import subprocess
import sys
from contextlib import closing

import pytest
from distributed import Client, LocalCluster

from drledger import Refused
from projections import parallel, progress
from projections.parallel import cluster as dask_workers
from projections.parallel.processes import Processes
from projections.readmodels import measuring
from scripts.benchmarks.market import write_market
from tests.books import DEMO


@pytest.fixture(autouse=True)
def _share_even_the_smallest_work(monkeypatch):
    monkeypatch.setattr(parallel, "LEAST_WEIGHT_TO_SHARE", 0)
    monkeypatch.setattr(measuring, "_BATCH_BYTES", 1)
    monkeypatch.setattr(measuring, "_LOCATIONS_AT_A_TIME", 2)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 1}, raising=False)


def square(number):
    return number * number, multiprocessing.parent_process() is not None


def square_or_die(number):
    if number == 1 and multiprocessing.parent_process() is not None:
        os._exit(9)
    return square(number)


def mapped(work, numbers=range(20)):
    with closing(Processes()) as workers, parallel.using(workers):
        return [result for _, result in parallel.mapped(work, numbers, lambda _: 1)]


def test_spawned_workers_give_each_result_in_order():
    squares, elsewhere = zip(*mapped(square), strict=True)
    assert squares == tuple(number * number for number in range(20))
    assert elsewhere[:2] == (True, True)  # While the worker is busy, the caller does the rest.


def test_what_a_dead_worker_had_taken_is_still_done():
    assert [value for value, _ in mapped(square_or_die)] == [n * n for n in range(20)]


def test_an_error_in_the_work_reaches_the_caller():
    with pytest.raises(ValueError, match="invalid literal"):
        mapped(int, ["1", "x"])


def test_a_library_call_starts_no_process(ledger, monkeypatch):
    monkeypatch.delattr(multiprocessing.process.BaseProcess, "start")
    assert ledger.import_book(DEMO / "book").changes


def test_a_settlement_on_other_cores_equals_a_plain_one(cli, database, open_ledger):
    cli(f"import {DEMO / 'book'}")
    plain, shared = open_ledger("plain.db"), open_ledger(database)
    plain.import_book(DEMO / "book")
    assert shared.verify().ok
    assert shared.report("charges") == plain.report("charges")


def test_a_watcher_sees_each_long_task_through(ledger):
    last = {}
    with progress.watched(lambda task, done, count: last.update({task: (done, count)})):
        ledger.import_book(DEMO / "book")
    assert last
    assert all(done == count for done, count in last.values())


@pytest.fixture
def scheduler(monkeypatch):
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as local:
        monkeypatch.setenv("DRLEDGER_DASK", local.scheduler_address)
        yield local


def test_dask_gives_the_same_cents_though_a_worker_is_killed_part_way(
    scheduler, ledger, open_ledger, tmp_path, monkeypatch
):
    write_market(tmp_path / "market", 40)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", scheduler.scheduler_address]
    command += ["--no-nanny", "--no-dashboard", "--nthreads", "1", "--host", "127.0.0.1"]
    workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in range(2)]
    results, result = [], dask_workers.Cluster.result

    def killing_one(self, future):
        results.append(future)
        if len(results) == 15:
            workers[0].kill()
        return result(self, future)

    try:
        with Client(scheduler, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        monkeypatch.setattr(dask_workers.Cluster, "result", killing_one)
        ledger.import_book(tmp_path / "market")
        assert (workers[0].wait(10), workers[1].poll()) == (-9, None)
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
    monkeypatch.delenv("DRLEDGER_DASK")
    plain = open_ledger("plain.db")
    plain.import_book(tmp_path / "market")
    assert ledger.report("charges") == plain.report("charges") != []
    assert ledger.verify().ok


def test_a_scheduler_with_no_worker_is_a_refusal_that_records_nothing(scheduler, cli, monkeypatch):
    monkeypatch.setattr(dask_workers, "PATIENCE_SECONDS", 1)
    assert "has no worker" in cli(f"import {DEMO / 'book'}", expect=1).err
    assert cli("log --format json").out.strip() == "[]"


def test_an_unreachable_scheduler_is_a_refusal_that_records_nothing(cli, monkeypatch):
    monkeypatch.setattr(dask_workers, "PATIENCE_SECONDS", 1)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        monkeypatch.setenv("DRLEDGER_DASK", address)
        refusal = cli(f"import {DEMO / 'book'}", expect=1).err
    assert f"The Dask scheduler at {address} cannot be reached" in refusal
    assert cli("log --format json").out.strip() == "[]"


def test_a_worker_of_another_release_refuses_the_work(monkeypatch):
    task = parallel._Task(b"")
    monkeypatch.setattr(parallel, "fingerprint", lambda: "another")
    with pytest.raises(Refused, match="another release"):
        task()

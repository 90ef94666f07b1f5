"""Several processes on one ledger."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import httpx

from commands.internal import InternalLedger
from projections.readmodels.year import YearResults
from tests.books import DEMO, book, total
from tests.faults.processes import CLOSE, REPLAY, doomed, statements_in
from tests.serving import serving, token
from tests.tampering import sql

WRITER = """
import sys
from drledger import File, Ledger

with Ledger() as ledger:
    print("ready", flush=True)
    sys.stdin.readline()
    ledger.import_book(File("years.csv", b"delivery_year,elcc\\n2027/28,1"))
    for n in range(8):
        ledger.record("obligations", {"lse": f"{sys.argv[1]}-{n}", "ucap_mw": "1"})
        ledger.report("charges")
"""
PIPES = {
    "stdin": subprocess.PIPE,
    "stdout": subprocess.PIPE,
    "stderr": subprocess.PIPE,
    "text": True,
}


def test_eight_writers_on_a_new_database_lose_nothing_and_never_see_a_lock(stored):
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, f"W{n}"], **PIPES) for n in range(8)]
    assert [writer.stdout.readline() for writer in writers] == ["ready\n"] * 8
    for writer in writers:
        print(file=writer.stdin, flush=True)
    assert [(writer.communicate()[1], writer.returncode) for writer in writers] == [("", 0)] * 8
    assert (len(stored.facts("obligations")), len(stored.log())) == (64, 65)
    assert stored.verify().ok


def test_of_two_racing_closes_one_wins(stored):
    stored.import_book(DEMO / "book")
    # One is stopped halfway, with the lock, and the other is let go just before it.
    racers = [doomed("pause", statements_in(CLOSE) // 2, CLOSE)]
    assert racers[0].stdout.readline() == "paused\n"
    racers.insert(0, doomed("pause", 1, CLOSE))
    assert racers[0].stdout.readline() == "paused\n"
    for racer in racers:
        print(file=racer.stdin, flush=True)
    outcomes = [racer.communicate() for racer in racers]
    assert [racer.returncode for racer in racers] == [0, 0]
    assert ["Recorded" in out for out, _ in outcomes] == [False, True]
    assert sorted("already closed" in err for _, err in outcomes) == [False, True]
    # 183 days at $18,400.368
    assert str(total(stored.report("statement"), account="Alder")) == "3367267.34"


def test_a_replay_on_postgresql_waits_for_a_reader_and_neither_fails(postgres, monkeypatch):
    monkeypatch.setenv("DRLEDGER_DB", database := postgres.new_database())
    with InternalLedger(database) as ledger:
        ledger.import_book(DEMO / "book")
        with ledger._view(None) as view:
            replay = doomed("none", 0, REPLAY)
            while replay.poll() is None and not sql(
                database, "SELECT 1 FROM pg_locks WHERE NOT granted"
            ):
                time.sleep(0.05)
            charges = YearResults(view, "2027/28").charges()
        assert (replay.communicate()[0][:8], replay.returncode) == ("Replayed", 0)
        assert charges == ledger.report("charges") != []


def test_two_services_on_one_postgresql_lose_nothing_and_share_their_keys(
    postgres, open_ledger, tmp_path
):
    ledger = open_ledger(database := postgres.new_database())
    ledger.import_book(book())
    headers = {"Authorization": f"Bearer {token(database, 'olive')}"}
    with (
        serving(database, tmp_path / "1.log") as (one, _),
        serving(database, tmp_path / "2.log") as (other, _),
    ):

        def send(n):
            """Each request goes to both services at once, under one key."""
            body = {"table": "obligations", "values": {"lse": f"L{n // 2}", "ucap_mw": "1"}}
            key = {"Idempotency-Key": str(n // 2)}
            url = f"{(one, other)[n % 2]}/api/v1/facts"
            return httpx.post(
                url, json=body, headers=headers | key, timeout=120, trust_env=False
            ).json()

        with ThreadPoolExecutor(8) as pool:
            results = list(pool.map(send, range(40)))
    assert sum(result["replayed"] for result in results) == 20
    assert sorted({result["position"] for result in results}) == list(range(6, 26))
    assert len(ledger.facts("obligations")) == 20
    assert ledger.verify().ok

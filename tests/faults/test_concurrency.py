"""Several processes on one ledger."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx

from tests.books import DEMO, book, total
from tests.serving import COMMAND, serving, token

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
    with stored._store.acting("so that both are waiting for the lock"):
        racers = [
            subprocess.Popen([*COMMAND, "close", "2027-10", "--yes"], **PIPES) for _ in range(2)
        ]
    outcomes = [racer.communicate() for racer in racers]
    assert sorted("Recorded 5 events" in out for out, _ in outcomes) == [False, True]
    assert sorted("already closed" in err for _, err in outcomes) == [False, True]
    assert str(total(stored.report("statement"), account="Alder")) == "2815256.30"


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

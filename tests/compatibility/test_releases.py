"""What was stored with a release, or written against one, works with every later release.

`format-1` holds one small ledger with every kind of event, as an export and as a dump of its SQLite
file, with the reports that it gave when it was stored. Never write the ledger again. A report may
gain columns; a figure may change only where the old one is shown to be wrong.
"""

import csv
import json
import sqlite3
from contextlib import closing
from pathlib import Path

from ledger.events import RECORDED_BY
from tests.books import FAILURE
from tests.compatibility import surface

FORMAT_1 = Path(__file__).with_name("format-1")
HEADER, *RECORDS = map(json.loads, (FORMAT_1 / "ledger.jsonl").read_text("utf-8").splitlines())


def assert_whole(ledger):
    verification = ledger.verify()
    assert (verification.ok, verification.digest) == (True, HEADER["head"])
    for path in sorted((FORMAT_1 / "reports").iterdir()):
        expected = list(csv.DictReader(path.read_text("utf-8").splitlines()))
        rows = ledger.report(path.stem)
        assert [{name: row[name] or "" for name in expected[0]} for row in rows] == expected, path
    # The monitor's example is 46 MW UCAP x $400.008 x 366 days. The correction halves it.
    october = ledger.report("statement", where={"month": "2027-10", "charge": FAILURE})
    assert int(october[0]["position"]) < HEADER["events"]
    assert ledger.explain(FAILURE, as_of=int(october[0]["position"]))["amount"] == "6734534.69"
    assert ledger.explain(FAILURE)["amount"] == "3367267.34"
    assert ledger.close("2027-12").position == HEADER["events"] + 1


def test_an_export_of_format_1_restores_with_its_reports(stored):
    with (FORMAT_1 / "ledger.jsonl").open("rb") as export:
        stored.restore(export)
    assert_whole(stored)


def test_a_sqlite_file_of_format_1_opens_with_its_reports(open_ledger):
    with closing(sqlite3.connect("old.db")) as file:
        file.executescript((FORMAT_1 / "ledger.sql").read_text("utf-8"))
    assert_whole(open_ledger("old.db"))


def test_every_kind_of_event_is_in_a_kept_ledger():
    topics = {event.TOPIC for event in RECORDED_BY.values()}
    topics |= {"FactVoided", "MeterDataSubmitted", "MeterDataVoided", "MonthClosed"}
    assert topics == {record["event"]["topic"] for record in RECORDS}


def test_nothing_that_was_released_has_been_taken_away():
    assert surface.released() - surface.offered() == set()


def test_what_is_offered_is_written_down():
    """If this fails, and the addition is meant for good, run `tests.compatibility.surface`."""
    assert surface.offered() - surface.released() == set()

"""What was stored with a release, or written against one, works with every later release.

`format-1` holds one small ledger with every kind of event, as an export and as a dump of its SQLite
file, with the reports that it gave when it was stored. Never write the ledger again. A report may
gain columns; a figure may change only where the old one is shown to be wrong.
"""

import csv
import json
import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from drledger import File
from ledger.events import RECORDED_BY
from tests.books import FAILURE, charged, findings, total
from tests.compatibility import surface
from tests.tampering import sql

FORMAT_1 = Path(__file__).with_name("format-1")
METERS = "format-2/utility-meters.jsonl"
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
    topics |= {
        "FactVoided",
        "MeterDataSubmitted",
        "MeterDataVoided",
        "MonthClosed",
        "PayoutsIssued",
    }
    exports = (path.read_text("utf-8").splitlines() for path in FORMAT_1.parent.glob("*/*.jsonl"))
    later = [json.loads(line) for export in exports for line in export[1:]]
    assert topics == {record["event"]["topic"] for record in (*RECORDS, *later)}


def test_an_export_with_utility_meters_restores(ledger):
    assert restored(ledger, METERS).facts("utility_meters")[0]["unit"] == "kWh"


def test_nothing_that_was_released_has_been_taken_away():
    assert surface.released() - surface.offered() == set()


def test_what_is_offered_is_written_down():
    """If this fails, and the addition is meant for good, run `tests.compatibility.surface`."""
    assert surface.offered() - surface.released() == set()


def restored(ledger, path):
    with Path(__file__).parent.joinpath(path).open("rb") as export:
        ledger.restore(export)
    return ledger


def test_an_export_of_format_2_restores_with_its_charges(stored):
    """Kiln leaves on 30 November. The elected hours are 0.3 MW short, and the retest is cancelled."""
    assert restored(stored, "format-2/ledger.jsonl").verify().ok
    assert charged(stored, "test_failure") == Decimal("0.3") * 120 * 366
    assert charged(stored, "deficiency") == Decimal("0.5") * 120 * 183
    assert stored.report("stop-loss")[0]["limit"] == "439200.00"  # 1.5 x $400 x 366 x 2 MW


def test_an_export_of_format_3_restores_with_its_payouts(stored):
    """Kiln's June and July are $50 a day. A correction makes that $65, and August adjusts."""
    assert restored(stored, "format-3/ledger.jsonl").verify().ok
    rows = stored.report("payout-statement", where={"location": "Kiln"})
    assert [Decimal(row["amount"]) for row in rows] == [50 * 30, 50 * 31, 65 * 31, 15 * 61]
    assert total(stored.report("earnings"), "revenue") == 200 * 92


def test_the_next_close_catches_up_on_months_that_an_earlier_release_closed(upgraded):
    """1 MW at $100 a day, which was never issued for June to October."""
    upgraded.record(
        "contracts",
        {"location": upgraded.facts("locations")[0]["location"], "customer": "C", "share": "0.5"},
    )
    upgraded.close("2024-11")
    for report, daily in (("revenue-statement", -100), ("payout-statement", 50)):
        issued = [
            (row["month"], row["line"], Decimal(row["amount"])) for row in upgraded.report(report)
        ]
        assert issued == [("2024-11", "current", daily * 30), ("2024-11", "catch_up", daily * 153)]
    assert upgraded.verify().ok


def test_revenue_that_an_earlier_release_did_not_issue_reconciles_month_by_month(upgraded):
    seller = upgraded.report("revenue")[0]["account"]
    for month, amount in (("2024-10", "-3100"), ("2024-11", "-3000")):
        upgraded.record(
            "bills", {"month": month, "account": seller, "kind": "revenue", "amount": amount}
        )
    for _ in ("before", "after"):
        assert [row["status"] for row in upgraded.report("reconciliation")] == ["matches"] * 2
        upgraded.close("2024-11")


def test_only_recording_raises_a_ledgers_format(open_ledger):
    with closing(sqlite3.connect("old.db")) as file:
        file.executescript((FORMAT_1 / "ledger.sql").read_text("utf-8"))
    ledger, formats = open_ledger("old.db"), "SELECT max(version) FROM ledger_format"
    ledger.close("2027-12", dry_run=True)
    assert (ledger.verify().ok, sql("old.db", formats)) == (True, [(1,)])
    ledger.close("2027-12")
    assert sql("old.db", formats) == [(3,)]


@pytest.fixture
def upgraded(ledger):
    """Release 1.0 adopted the tariff and billed a failed test through October, though a dispatch of
    fifty minutes, with no assessed hour, excuses it."""
    return restored(ledger, "format-1/corrected-rule.jsonl")


def test_a_statement_issued_under_a_corrected_rule_stands_and_the_next_adjusts_it(upgraded):
    billed = Decimal(120) * 153  # 1 MW at $120, June to October
    assert total(upgraded.report("statement"), kind="test_failure") == billed
    assert upgraded.verify().ok
    [line] = [row for row in upgraded.close("2024-11").lines if row["kind"] == "test_failure"]
    assert (line["line"], Decimal(line["amount"])) == ("adjustment", -billed)
    notes = " ".join(upgraded.explain(line["id"])["notes"])
    assert "The rule changed" in notes
    assert "alone gives -$18,360.00" in notes
    assert upgraded.verify().ok


def test_an_adopted_value_stands_with_a_finding_where_its_default_has_changed(upgraded):
    values = {row["parameter"]: row["value"] for row in upgraded.report("rules")}
    assert (values["failing_share_of"], values["excusing_time"]) == ("group", "called_minute")
    [finding] = findings(upgraded, "default_changed")
    assert "failing_share_of = group, which stands, but the default is now zone" in finding
    upgraded.adopt(File("ours.toml", b'failing_share_of = "group"'))
    assert findings(upgraded, "default_changed") == []

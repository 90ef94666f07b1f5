"""Each event's verdict, and what `status` says of deficiencies and stop-losses."""

import json

import pytest

from tests.books import BASE, DISPATCH, FIVE, PAI, TEST, book, files, hourly, results, total

NOON = "2027-07-14 14:00"
HALF = hourly("A", NOON, 500, 500)


def verdicts(ledger):
    return {row["event"]: (row["verdict"], row["amount"]) for row in ledger.report("events")}


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ({"meter": hourly("A", NOON, 0, 0), "pai": PAI}, ("met", "yes", "0.00")),
        ({"meter": HALF}, ("fell short", "no", "0.00")),
        # 0.5 MWh and then 2 MWh at $3,660.
        (
            {"meter": HALF, "pai": PAI.replace("16:00", "15:00")},
            ("fell short", "partly", "1830.00"),
        ),
        ({"pai": PAI}, ("no data yet", "yes", "7320.00")),
        ({"dispatches": DISPATCH.replace("16:00", "14:10")}, ("not assessed", "no", "0.00")),
        (
            {"dispatches": DISPATCH.replace("end", "end,products") + ",summer_period"},
            ("not called", "no", None),
        ),
    ],
)
def test_a_dispatch_has_a_verdict_its_dollars_and_whether_it_was_a_pai(ledger, tables, expected):
    ledger.import_book(book(**{"dispatches": DISPATCH} | tables))
    [row] = ledger.report("events")
    assert (row["verdict"], row["pai"], row["amount"]) == expected


def test_every_test_is_listed_with_why_it_does_not_count(ledger):
    days = {"Early": "07-13", "Sunday": "07-18", "Off": "07-19", "Blank": "07-20", "T": "07-14"}
    tests = "test,seller,zone,product,start,cancelled\n" + "\n".join(
        f"{name},Alder,PECO,capacity_performance,2027-{day} 14:00,{'yes' if name == 'Off' else ''}"
        for name, day in days.items()
    )
    ledger.import_book(book(tests=tests, test_results=results(A=0) + results("Early", A=1000)))
    assert verdicts(ledger) == {
        "Early": ("superseded", None),
        "T": ("failed", "87840.00"),
        "Sunday": ("did not count", None),
        "Off": ("cancelled", None),
        "Blank": ("no data yet", None),
    }
    ledger.import_book(files(dispatches=DISPATCH))
    [row] = ledger.report("events", where={"event": "T"})
    assert row["verdict"] == "excused"
    assert row["message"].startswith("E dispatched every registration")


def test_each_retest_has_its_own_verdict_and_its_test_bears_the_dollars(ledger):
    retests = "retest,test,run_by,registrations,start,similar_weather\n" + "\n".join(
        f"{name},T,seller,A,2027-07-{day} 14:00,yes" for name, day in (("X", 20), ("Y", 21))
    )
    reported = results(A=0, B=1000, C=1000, D=1000, E=1000) + results("X", A=500)
    ledger.import_book(book(**FIVE, tests=TEST, retests=retests, test_results=reported))
    assert verdicts(ledger) == {
        "T": ("failed", "43920.00"),  # 0.5 MW x $240 x 366 days.
        "X": ("failed", None),
        "Y": ("no data yet", None),
    }
    ledger.import_book(files(test_results=results("Y", A=1000)))
    assert [verdict for verdict, _ in verdicts(ledger).values()] == ["passed", "failed", "passed"]
    [row] = ledger.report("shortfalls", where={"event": "X"})
    assert (row["owed_kwh"], row["delivered_kwh"]) == ("2000", "1000")


def test_a_charge_for_a_march_test_is_scheduled_past_may(ledger):
    tests = TEST.replace("2027-07-14", "2028-03-14")
    ledger.import_book(book(tests=tests, test_results=results(A=0)))
    assert total(ledger.report("schedule"), month="2028-06") == 87840


def test_status_says_how_many_kw_to_register_and_from_which_day(ledger, cli):
    locations = "location,registration,plc_kw,target_kw,to\nA,A,749.96,0,\nB,A,300,0,2028-04-30"
    ledger.import_book(book(locations=locations))
    [row] = ledger.report("status", on="2027-08-01", where={"topic": "deficiency"})
    # 0.25004 MW x $240 x the 31 days of May.
    assert (row["kw"], row["due"], row["amount"]) == ("250.1", "2028-05-01", "1860.30")
    assert json.loads(row["values"]) == {"registration": "A", "from": "2028-05-01"}
    printed = " ".join(cli("status --on 2028-05-22").out.split())
    assert "Register 250.1 kW more from 2028-05-22, which saves $600.10." in printed
    added = {"location": "C", "plc_kw": row["kw"], "target_kw": "0"} | json.loads(row["values"])
    ledger.record("locations", added)
    assert ledger.report("status", on="2027-08-01", where={"topic": "deficiency"}) == []


@pytest.mark.parametrize(("end", "left"), [("15:00", []), ("22:00", ["80520.00"])])
def test_status_tells_of_a_stop_loss_once_a_quarter_is_used(ledger, end, left):
    """8 MWh at $3,660 are 27% of $109,800."""
    hours = {"dispatches": DISPATCH.replace("16:00", end), "pai": PAI.replace("16:00", end)}
    ledger.import_book(book(**BASE | hours))
    rows = ledger.report("status", on="2027-08-01", where={"topic": "stop-loss"})
    assert [row["amount"] for row in rows] == left

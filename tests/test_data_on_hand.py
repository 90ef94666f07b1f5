"""Loads that no working meter would show, and the coverage of each month and event day."""

import pytest

from drledger import File
from tests.books import DISPATCH, FIVE, PAI, TEST, book, charged, files, findings, hourly

DAY = "2027-07-14 00:00"
ORDINARY = [900, 950] * 7 + [0, 0] + [900, 950] * 4


@pytest.mark.parametrize(
    ("load", "said", "dollars"),
    [
        # 1 MW x 2 hours x $3,660, or the part of it that the load leaves.
        (
            [0] * 24,
            "has no load at all on 2027-07-14",
            "$7,320.00 rests on this data, and would be charged",
        ),
        ([0] * 22 + ["", ""], "has no load at all", "$7,320.00"),
        ([-5, -7] * 12, "has no load at all", "$7,320.00"),
        (
            [250] * 23 + ["250.0"],
            "reads 250 kW all day",
            "$5,490.00 rests on this data, and would be charged",
        ),
        ([750] * 24, "reads 750 kW all day", "$5,490.00 rests on this data, and would be saved"),
        ([9000] + [2000] * 23, "reaches 9,000 kW, over 5 times its PLC of 1,000 kW", "$7,320.00"),
    ],
)
def test_an_implausible_load_is_a_finding_with_its_dollars_until_it_is_corrected(
    ledger, load, said, dollars
):
    ledger.import_book(book(dispatches=DISPATCH, pai=PAI))
    receipt = ledger.import_book(files(meter=hourly("A", DAY, *load)))
    [row] = [row for row in receipt.findings if row["code"] == "implausible_load"]
    assert said in row["message"]
    assert dollars in row["message"]
    assert row["message"] in receipt.warnings
    assert ledger.explain(row["id"])["steps"][-1]["label"] == row["message"]
    ledger.import_book(files(meter=hourly("A", DAY, *ORDINARY)))
    assert (findings(ledger, "implausible_load"), charged(ledger, "pai")) == ([], 0)


def test_five_times_the_plc_and_a_few_hours_of_zeros_are_plausible(ledger):
    meter = hourly("A", DAY, 5000, 10) + hourly("B", "2027-07-14 14:00", 0, 0)
    ledger.import_book(book(**FIVE, dispatches=DISPATCH, meter=meter))
    assert findings(ledger, "implausible_load") == []


def test_dead_meters_share_what_they_hide_of_a_test_failure(ledger):
    meter = [row for n in "ABCDE" for row in hourly(n, DAY, *([0] * 24 if n in "AB" else ORDINARY))]
    ledger.import_book(book(**FIVE, tests=TEST, meter=meter))
    # Each 1 MW x $240 x 366 days.
    assert ["$87,840.00" in one for one in findings(ledger, "implausible_load")] == [True, True]


def test_coverage_gives_each_month_and_event_day_with_the_dollars_at_stake(ledger):
    july = "2027-07-01 00:00"
    meter = [
        *hourly("A", july, *ORDINARY * 31),
        *hourly("B", july, *ORDINARY * 13, *ORDINARY[:15]),
        *hourly("D", "2027-07-10 00:00", *ORDINARY * 22),
        *hourly("E", july, *ORDINARY * 31),
    ]
    locations = "location,registration,plc_kw,target_kw,from\n" + "\n".join(
        f"{n},{n},1000,0,{'2027-07-10' if n == 'D' else ''}" for n in "ABCDE"
    )
    ledger.import_book(
        book(**FIVE | {"locations": locations}, dispatches=DISPATCH, pai=PAI, meter=meter)
    )
    ledger.import_meter(
        File("e.csv", b"start,kW,quality\n2027-07-14 03:00,5,estimated\n2027-07-14 04:00,6,actual"),
        location="E",
    )
    columns = ("status", "hours", "hours_missing", "hours_estimated", "dollars")
    found = {
        (r["location"], r["period"]): tuple(r[c] for c in columns)
        for r in ledger.report("coverage")
    }
    assert found["A", "2027-06"] == ("missing", "720", "720", "0", "0.00")
    assert found["A", "2027-07"] == ("complete", "744", "0", "0", "0.00")
    assert found["B", "2027-07"] == ("partial", "744", "417", "0", "3660.00")
    assert found["B", "2027-07-14"] == ("partial", "24", "9", "0", "3660.00")
    assert found["C", "2027-07-14"] == ("missing", "24", "24", "0", "7320.00")
    assert found["D", "2027-07"] == ("complete", "528", "0", "0", "0.00")
    assert found["E", "2027-07-14"] == ("estimated", "24", "0", "1", "0.00")
    assert len(found) == 5 * 3 - 1  # D joins in July.

"""Meter files whose numbers do not mean what they would seem to."""

import pytest

from tests.books import loads
from tests.intake.meter_files import KW_BEGIN, TWO_HOURS, day_row, read, refusal

AT_TWO, AT_THREE = "2027-07-14 14:00", "2027-07-14 15:00"


def test_meters_with_names_like_other_quantities_are_meters(ledger):
    text = f"time,Acme,Price Chopper,Store ID 7,Outdoor Temp (F)\n{AT_TWO},1,2,3,90\n{AT_THREE},1,2,3,91"
    understood = read(ledger, text, location=None, **KW_BEGIN).understood
    assert understood["locations"] == "Acme, Price Chopper, Store ID 7"
    assert understood["left out"] == "Outdoor Temp (F)"


def test_an_hourly_meter_beside_a_quarter_hourly_one_keeps_its_hours(ledger):
    rows = (
        f"2027-07-14 {hour}:{minute:02},{'' if minute else 40},5"
        for hour in range(12, 17)
        for minute in (0, 15, 30, 45)
    )
    receipt = read(ledger, "\n".join(["start,A,B", *rows]), location=None, unit="kWh")
    assert [list(loads(ledger, name).values()) for name in "AB"] == [["40"] * 5, ["20"] * 5]
    assert "A has a value every 60 minutes" in receipt.warnings[0]


@pytest.mark.parametrize("hourly_days", [1, 9])
def test_a_meter_that_was_changed_for_a_finer_one(ledger, hourly_days):
    rows = [f"2027-07-{1 + n // 24:02} {n % 24:02}:00,8" for n in range(24 * hourly_days)]
    rows += [f"2027-07-{1 + hourly_days:02} {n // 4:02}:{n % 4 * 15:02},2" for n in range(96)]
    read(ledger, "\n".join(["start,kWh", *rows]))
    assert list(loads(ledger).values()) == ["8"] * 24 * (hourly_days + 1)


@pytest.mark.parametrize("note", ["Missing", "No Data", "INVALID"])
def test_a_zero_marked_as_missing_is_missing(ledger, note):
    receipt = read(ledger, f"start,kW,Status\n{AT_TWO},10,Valid\n{AT_THREE},0,{note}")
    assert list(loads(ledger).values()) == ["10"]
    assert "export.csv:3: Rows marked" in receipt.warnings[0]


@pytest.mark.parametrize(
    ("heading", "what"), [("kWh Received", "exported"), ("Register Read (kWh)", "running total")]
)
def test_a_column_that_is_no_load_must_be_asked_for(ledger, heading, what):
    text = f"start,{heading}\n{AT_TWO},10\n{AT_THREE},20.5"
    assert what in refusal(ledger, text)
    read(ledger, text, column=heading)
    assert loads(ledger) == TWO_HOURS


@pytest.mark.parametrize(("multiplier", "warned"), [("40", True), ("1.0", False)])
def test_a_multiplier_is_never_passed_over_in_silence(ledger, multiplier, warned):
    text = f"start,kWh,Multiplier\n{AT_TWO},10,{multiplier}\n{AT_THREE},20.5,{multiplier}"
    assert any("not applied" in said for said in read(ledger, text).warnings) is warned


def test_baseline_and_reactive_rows_are_not_load(ledger):
    rows = [
        f"{when},{what}"
        for when, kw in ((AT_TWO, 10), (AT_THREE, 20.5))
        for what in (f"Metered,kWh,{kw}", "CBL,kWh,99", "Metered,kVARh,3")
    ]
    read(ledger, "\n".join(["start,Type,UOM,value", *rows]))
    assert loads(ledger) == TWO_HOURS
    assert len(ledger.report("readings", where={"kind": "comparison", "kw": "99"})) == 2


def test_clock_times_without_a_colon(ledger):
    rows = (f"2027-07-14,{n // 4 * 100 + n % 4 * 15},{(n + 3) // 4}" for n in range(1, 97))
    read(ledger, "\n".join(["Date,Time,kW", *rows]), tz="Eastern")
    assert list(loads(ledger).values()) == [str(hour) for hour in range(1, 25)]
    assert min(loads(ledger)) == "2027-07-14T04:00:00Z"


@pytest.mark.parametrize("by_day", [True, False])
@pytest.mark.parametrize(
    ("day", "hours", "first"), [("2027-11-07", 25, "04"), ("2028-03-12", 23, "05")]
)
def test_hours_numbered_straight_through_a_change_of_the_clocks(ledger, day, hours, first, by_day):
    numbers = range(1, hours + 1)
    text = "Date,Hour Ending,kW\n" + "\n".join(f"{day},{hour},{hour}" for hour in numbers)
    if by_day:
        text = day_row(day, [*numbers, *[""] * (25 - hours)], [f"HE{h}" for h in range(1, 26)])
    if hours == 23:
        assert "--hours elapsed" in refusal(ledger, text, unit="kW")
    else:
        assert "--hours elapsed" in read(ledger, text, unit="kW", dry_run=True).warnings[0]
    read(ledger, text, unit="kW", hours="elapsed")
    assert list(loads(ledger).values()) == [str(hour) for hour in numbers]
    assert min(loads(ledger)) == f"{day}T{first}:00:00Z"

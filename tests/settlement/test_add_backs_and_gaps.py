import pytest

from tests.books import BASE, DISPATCH, PAI, TEST, book, files, hourly


def added(ledger):
    return [
        (r["location"], r["start"][11:13], r["basis"], r["kw"]) for r in ledger.report("add-backs")
    ]


def test_reductions_outside_the_window_are_added_back_only_for_a_reason(ledger):
    # The summer window closes at 22:00 EDT, which is 02:00 UTC.
    ledger.import_book(
        book(
            commitments=BASE["commitments"].replace("capacity_performance", "summer_period"),
            dispatches="dispatch,zone,start,end\nE,PECO,2027-07-14 21:00,2027-07-15 01:00",
            meter=hourly("A", "2027-07-14 21:00", 100, 200, 300, 400),
        )
    )
    assert added(ledger) == [("A", "01", "in its window", "900")]
    ledger.import_book(
        files(
            pai="zone,start,end,bonus_rate\nPECO,2027-07-14 22:00,2027-07-14 23:00,500",
            economic_events="registration,start,end\nA,2027-07-15 00:00,2027-07-15 01:00",
        )
    )
    assert added(ledger)[1:] == [
        ("A", "02", "bonus performance", "800"),
        ("A", "04", "economic event", "600"),
    ]


@pytest.mark.parametrize("products", ["", "capacity_performance"])
def test_an_energy_only_registration_is_added_back_and_never_charged(ledger, products):
    ledger.import_book(
        files(
            years=BASE["years"],
            zones=BASE["zones"],
            energy_only="registration,seller,zone,method\nN,Birch,PECO,FSL",
            locations="location,registration,plc_kw,target_kw\nN,N,500,0",
            dispatches=DISPATCH.replace("\n", ",products\n") + f",{products}",
            pai=PAI,
            meter=hourly("N", "2027-07-14 14:00", 200, 600),
        )
    )
    assert added(ledger) == [("N", "18", "energy only", "300")]
    assert ledger.report("charges") == []


def gaps(ledger):
    columns = ("event", "location", "hours_missing", "mw", "dollars")
    return [tuple(row[column] for column in columns) for row in ledger.report("missing-data")]


def test_missing_hours_are_listed_with_the_mw_and_dollars_that_hang_on_them(ledger):
    locations = "location,registration,plc_kw,target_kw\nA,A,400,0\nB,A,600,0"
    ledger.import_book(
        book(
            locations=locations,
            dispatches=DISPATCH,
            pai=PAI,
            meter=hourly("A", "2027-07-14 14:00", 0),
        )
    )
    # 0.4 MWh and 1.2 MWh at $3,660.
    assert gaps(ledger) == [("E", "A", "1", "0.4", "1464.00"), ("E", "B", "2", "0.6", "4392.00")]
    ledger.import_book(
        files(meter=[row for name in "AB" for row in hourly(name, "2027-07-14 00:00", *[0] * 24)])
    )
    assert gaps(ledger) == []


def test_a_test_with_no_data_has_the_whole_exposure_hanging_on_it(ledger):
    ledger.import_book(book(tests=TEST))
    assert gaps(ledger) == [("T", "A", "2", "1", "87840.00")]
    ledger.import_book(files(meter=hourly("A", "2027-07-14 14:00", 0)))
    assert gaps(ledger) == [("T", "A", "1", "1", "43920.00")]

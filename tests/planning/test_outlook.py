"""Performance, economics and the operator's status."""

from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.books import BASE, DEMO, DISPATCH, FIVE, SCENARIOS, TEST, book, files, hourly, results


def picked(rows, *columns):
    return [tuple(row[column] for column in columns) for row in rows]


def test_performance_of_pjms_hourly_example(ledger):
    ledger.import_book(SCENARIOS / "dispatch-pjm-hourly" / "book")
    columns = (
        "date",
        "committed_mw",
        "delivered_mw",
        "committed_mwh",
        "shortfall_mwh",
        "percent_mw",
    )
    assert picked(ledger.report("performance"), *columns) == [
        ("2028-07-18", "6", "4.2875", "48", "13.7", "71.5")
    ]


def test_performance_by_seller_type_and_by_year(ledger):
    ledger.import_book(DEMO / "book")
    dispatches = ledger.report("performance", by="seller-type", where={"type": "dispatch"})
    # Birch gave 9 + 14 of 30 MW, and Cedar 12 of 10.
    assert picked(dispatches, "seller_type", "percent_mwh") == [("CSP", "76.7"), ("EDC", "120.0")]
    assert picked(
        ledger.report("performance", by="year"), "type", "committed_mw", "delivered_mw"
    ) == [("dispatch", "40", "35"), ("test", "109", "59.1")]


def test_accreditation_rests_on_earlier_performance(ledger):
    ledger.import_book(book(dispatches=DISPATCH, meter=hourly("A", "2027-07-14 14:00", 300, 500)))
    ledger.import_book(book(years="delivery_year,elcc\n2028/29,0.9"))
    columns = ("performance_factor", "accredited_ucap_mw", "next_factor")
    assert picked(ledger.report("accreditation", year="2027/28"), *columns) == [("1", "1", "0.6")]
    assert picked(ledger.report("accreditation", year="2028/29"), *columns) == [
        ("0.6", "0.54", "0.6")
    ]


@pytest.mark.parametrize(
    ("share", "price", "hours", "printed"),
    [
        ("1", "50", 0, 16_790),
        ("1", "50", 20, 840),
        ("1", "400", 100, 1_343),
        ("0.5", "250", 30, 1_399),
        ("0.9", "250", 30, 2_519),
    ],
)
def test_revenue_per_hour_is_pjms_table(ledger, share, price, hours, printed):
    ledger.import_book(book(years="delivery_year,elcc\n2028/29,0.92"))
    [row] = ledger.report("revenue-per-hour", where={"customer_share": share, "price": price})
    assert Decimal(row[f"hours_{hours}"]).quantize(1, ROUND_HALF_UP) == printed


def test_the_incentive_is_pjms_strike_price_plus_avoided_penalty(ledger):
    ledger.import_book(SCENARIOS / "dispatch-pjm-hourly" / "book")
    assert picked(ledger.report("incentives"), "non_pai_incentive", "pai_incentive") == [
        ("2575.00", "3725.00")
    ]


def topics(ledger, on):
    return {row["topic"]: row for row in ledger.report("status", on=on)}


def test_status_shows_a_limited_group_its_two_dates(ledger):
    ledger.import_book(
        book(
            years="delivery_year,fpr\n2014/15,1",
            commitments=BASE["commitments"].replace("capacity_performance", "limited"),
        )
    )
    owed = ledger.report("status", on="2014-08-01", where={"topic": "test"})
    assert [(row["due"], row["days_left"], row["amount"]) for row in owed] == [
        ("2014-08-15", "14", None),
        ("2014-09-30", "60", "87600.00"),
    ]


def test_status_says_who_may_retest_whom_it_must_name_and_when_to_elect(ledger):
    registrations = "registration,resource,method,affiliate_group\nA,R,FSL,plant\nB,R,FSL,plant\nC,R,FSL,\nD,R,FSL,\nE,R,FSL,"
    ledger.import_book(
        book(
            **FIVE | {"registrations": registrations},
            tests=TEST,
            test_results=results(A=400, **dict.fromkeys("BCDE", 1000)),
        )
    )
    retest = topics(ledger, "2027-07-20")["retest"]
    assert (retest["due"], retest["amount"]) == ("2027-10-29", "52704.00")  # The 31st is a Sunday.
    assert "must name A, with the affiliates B" in retest["message"]
    ledger.import_book(
        files(retests="retest,test,run_by,registrations,start\nX,T,seller,A|B,2027-07-28 14:00")
    )
    assert "elect by 2027-07-26 14:00 EDT" in topics(ledger, "2027-07-20")["election"]["message"]


def test_status_counts_down_to_the_45th_day(ledger):
    ledger.import_book(book(tests=TEST, test_results=results(A=0)))
    assert topics(ledger, "2027-08-28")["retest"]["days_left"] == "0"
    assert "retest" not in topics(ledger, "2027-08-29")
    ledger.import_book(
        files(retests="retest,test,run_by,registrations,elected_at\nX,T,pjm,A,2027-08-01 09:00")
    )
    assert "asked in time" in topics(ledger, "2027-08-29")["retest"]["message"]


def test_status_fits_one_screen(ledger, cli):
    ledger.import_book(DEMO / "book")
    ledger.void("meter", {"location": "Foundry", "start": "2027-08-10 16:00"}, reason="bad read")
    ledger.close("2027-06")
    out = cli("status --on 2027-08-20").out
    for heading in (
        "Tests still owed",
        "Retests still open",
        "Missing data",
        "drledger close 2027-07",
    ):
        assert heading in out
    assert len(out.splitlines()) <= 30

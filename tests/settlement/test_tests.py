"""Tests and retests. One MW short costs $87,840 in the base book."""

from decimal import Decimal

import pytest

from drledger import File
from tests.books import (
    BASE,
    DISPATCH,
    FIVE,
    PAI,
    TEST,
    book,
    charged,
    files,
    findings,
    hourly,
    results,
    total,
)


def a_test(start, product="capacity_performance", **more):
    return {
        "test": "T",
        "seller": "Alder",
        "zone": "PECO",
        "product": product,
        "start": start,
        **more,
    }


def status(ledger):
    return ledger.report("tests")[0]["status"]


@pytest.mark.parametrize(
    ("year", "product", "start", "counts"),
    [
        ("2027/28", "capacity_performance", "2027-07-14 11:00", True),
        ("2027/28", "capacity_performance", "2027-07-14 16:00", True),
        ("2027/28", "capacity_performance", "2027-07-14 17:00", False),
        ("2027/28", "capacity_performance", "2027-07-14 14:30", True),
        ("2027/28", "capacity_performance", "2027-07-14 16:01", False),
        ("2027/28", "capacity_performance", "2027-07-05 14:00", False),
        ("2027/28", "capacity_performance", "2028-03-31 14:00", True),
        ("2027/28", "capacity_performance", "2028-04-03 14:00", False),
        ("2027/28", "summer_period", "2027-11-01 14:00", False),
        ("2022/23", "capacity_performance", "2023-05-07 21:00", True),
        ("2022/23", "capacity_performance", "2022-11-01 14:00", False),
        ("2009/10", "limited", "2009-09-30 19:00", True),
        ("2009/10", "limited", "2009-10-01 14:00", False),
        ("2018/19", "base", "2018-07-04 10:00", True),
    ],
)
def test_a_test_counts_only_in_its_window(ledger, year, product, start, counts):
    ledger.import_book(
        book(
            years=f"delivery_year,fpr\n{year},1",
            commitments=BASE["commitments"].replace("capacity_performance", product),
            tests=[a_test(start, product)],
            test_results=results(A=1000),
        )
    )
    assert status(ledger) == ("passed" if counts else "pending")
    assert bool(findings(ledger, "test_not_counted")) != counts


def test_late_notice_is_a_finding_only(ledger):
    late = a_test(
        "2027-07-14 14:00", noticed_at="2027-07-13 10:01", window_noticed_at="2027-07-12 09:00"
    )
    ledger.import_book(book(tests=[late], test_results=results(A=900)))
    [message] = findings(ledger, "late_notice")
    assert "after 2027-07-13 10:00" in message
    assert "window on 2027-07-19" in message
    assert charged(ledger, "test_failure") == 8_784
    # 5 July is the observed holiday, so the 6th is that week's first business day.
    timely = late | {"noticed_at": "2027-07-13 10:00", "window_noticed_at": "2027-07-06 09:00"}
    ledger.import_book(files(tests=[timely]))
    assert findings(ledger, "late_notice") == []


def test_meter_data_stands_over_a_reported_result_once_it_is_complete(ledger):
    ledger.import_book(
        book(tests=TEST, test_results=results(A=900), meter=hourly("A", "2027-07-14 14:00", 500))
    )
    assert charged(ledger, "test_failure") == 8_784
    ledger.import_book(files(meter=hourly("A", "2027-07-14 15:00", 500)))
    assert charged(ledger, "test_failure") == 43_920
    assert "reported 900 kW" in findings(ledger, "result_differs")[0]
    assert "22 hours of 2027-07-14" in findings(ledger, "incomplete_day")[0]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({}, None),
        ({"start": "2027-07-21 13:00"}, "clock time"),
        ({"start": "2027-07-07 14:00"}, "does not lie after"),
        ({"start": "2027-11-03 14:00"}, "not in the season"),
        ({"start": "2027-07-24 14:00"}, "outside the test window"),
        ({"start": ""}, "not scheduled"),
        ({"similar_weather": "no"}, "weather"),
        ({"run_by": "pjm", "elected_at": "2027-07-15 09:00"}, "20% failed, which is under 25%"),
    ],
)
def test_a_retest_that_is_not_effective_changes_nothing_and_says_why(ledger, change, fault):
    retest = {"retest": "X", "test": "T", "run_by": "seller", "registrations": "A"}
    retest |= {"start": "2027-07-21 14:00", "similar_weather": "yes"} | change
    passing = dict.fromkeys("BCDE", 1000)
    ledger.import_book(
        book(
            **FIVE,
            tests=TEST,
            retests=[retest],
            test_results=results(A=0, **passing) + results("X", A=1000),
        )
    )
    assert charged(ledger, "test_failure") == (87_840 if fault else 0)
    assert [fault in message for message in findings(ledger, "retest_ineffective")] == [
        True
    ] * bool(fault)


def test_a_march_test_may_be_retested_in_may_for_worse(ledger):
    retest = "retest,test,run_by,registrations,start,elected_at\nX,T,pjm,A,2028-05-10 12:00,2028-03-20 09:00"
    ledger.import_book(
        book(
            tests=[a_test("2028-03-15 14:00")],
            retests=retest,
            test_results=results(A=900) + results("X", A=800),
        )
    )
    assert charged(ledger, "test_failure") == 17_568


def test_a_group_that_never_tests_is_charged_once_its_window_has_closed(ledger):
    ledger.import_book(book())
    ledger.close("2028-02")
    [group] = ledger.report("tests")
    assert (group["status"], group["exposure"], charged(ledger, "test_failure")) == (
        "pending",
        "87840.00",
        0,
    )
    ledger.close("2028-06")
    assert status(ledger) == "untested"
    lines = ledger.report("statement", where={"account": "Alder"})
    assert [(row["month"], row["line"], row["amount"]) for row in lines] == [
        ("2028-06", "catch_up", "87840.00")
    ]


def test_a_summer_period_failure_accrues_on_its_184_summer_days(ledger):
    commitments = BASE["commitments"].replace("capacity_performance", "summer_period")
    ledger.import_book(
        book(
            commitments=commitments,
            tests=[a_test("2027-07-14 14:00", "summer_period")],
            test_results=results(A=0),
        )
    )
    assert charged(ledger, "test_failure") == 240 * 184
    assert len(ledger.report("daily")) == 184


def test_only_a_pai_excuses_where_the_rulebook_says_so(ledger):
    ledger.import_book(book(dispatches=DISPATCH))
    strict = File("strict.toml", b'[parameters]\ntest_waiver = "pai_only"')
    assert (status(ledger), ledger.report("tests", rulebook=strict)[0]["status"]) == (
        "excused",
        "pending",
    )
    ledger.import_book(files(pai=PAI))
    assert ledger.report("tests", rulebook=strict)[0]["status"] == "excused"


def test_money_goes_to_lses_by_the_obligations_of_its_day(ledger):
    obligations = "lse,ucap_mw,from,to\nNorth,3,,2027-06-30\nSouth,1,,2027-07-31"
    ledger.import_book(book(tests=TEST, test_results=results(A=0), obligations=obligations))
    # $240 a day: June 3 to 1, July all South's, and no one's for the other 305 days.
    received = {
        name: -total(ledger.report("charges"), account=name)
        for name in ("North", "South", "lse-pool")
    }
    assert received == {"North": 30 * 180, "South": 30 * 60 + 31 * 240, "lse-pool": 305 * 240}


def test_a_buy_back_lowers_the_commitment_but_not_the_rate(ledger):
    commitments = """resource,auction,seller,zone,product,ucap_mw,price,from
        R,BRA,Alder,PECO,capacity_performance,1.5,200,
        R,IA1,Alder,PECO,capacity_performance,-0.5,50,2027-08-01"""
    ledger.import_book(book(years="delivery_year,elcc\n2027/28,0.5", commitments=commitments))
    # 3 MW ICAP for 61 days and 2 MW for 305, against 1 MW nominated.
    assert charged(ledger, "deficiency") == (2 * 61 + 1 * 305) * Decimal("0.5") * 240
    assert (
        total(ledger.report("revenue"), "revenue")
        == Decimal("1.5") * 200 * 366 - Decimal("0.5") * 50 * 305
    )


def test_every_finding_has_a_clause_and_an_assumed_one_says_so(ledger):
    ledger.import_book(
        book(
            years="delivery_year,elcc\n2028/29,1",
            commitments=BASE["commitments"].replace("capacity_performance", "annual"),
        )
    )
    clauses = {row["code"]: row["clause"] for row in ledger.report("findings")}
    assert clauses == {
        "product_not_offered": "assumed; rule 2",
        "rulebook_unnamed": "assumed reading of PJM, February 2026; rule 10",
    }


def test_an_affiliate_that_had_no_result_gains_none_from_a_retest(ledger):
    registrations = [{"registration": name, "resource": "R", "method": "FSL"} for name in "ABCDEF"]
    registrations[0] |= {"affiliate_group": "G"}
    registrations[5] |= {"affiliate_group": "G", "from": "2027-08-01"}
    ledger.import_book(
        book(
            commitments=FIVE["commitments"],
            registrations=registrations,
            locations=FIVE["locations"] + "\nF,F,1000,0",
            tests=TEST,
            retests="retest,test,run_by,registrations,start,similar_weather\nRT,T,seller,A|F,2027-08-04 14:00,yes",
            test_results=results(A=0, B=1000, C=1000, D=1000, E=1000)
            + results("RT", A=400, F=1000),
        )
    )
    assert ledger.report("tests")[0]["shortfall_ucap_mw"] == "0.6"  # 5 - 4 - 0.4


def test_an_incomplete_day_is_a_finding_though_a_reported_result_stands(ledger):
    ledger.import_book(book(tests=TEST, test_results=results(A=1000)))
    assert findings(ledger, "incomplete_day") == []
    ledger.import_book(files(meter=hourly("A", "2027-07-14 14:00", 0)))
    assert "23 hours" in findings(ledger, "incomplete_day")[0]

"""Doubts about a book that change no amount, and alternatives that would."""

from decimal import Decimal

import pytest

from drledger import Refused
from tests.books import BASE, DISPATCH, PAI, TEST, book, charged, files, findings, hourly, results

GLD = {
    "registrations": "registration,resource,method\nA,R,GLD",
    "locations": "location,registration,plc_kw,target_kw,comparison\nA,A,1000,1000,",
}


def alternative(ledger, parameter):
    [row] = ledger.report("assumptions", where={"parameter": parameter})
    return Decimal(row["net_change"])


@pytest.mark.parametrize(("year", "offered"), [("2018/19", True), ("2019/20", False)])
def test_the_older_products_are_offered_through_2018(ledger, year, offered):
    annual = BASE["commitments"].replace("capacity_performance", "annual")
    ledger.import_book(book(years=f"delivery_year,elcc\n{year},1", commitments=annual))
    assert (findings(ledger, "product_not_offered") == []) == offered


def test_a_winter_target_under_direct_load_control_is_ignored_aloud(ledger):
    rows = "location,registration,plc_kw,target_kw,participants,wpl_kw,winter_target_kw\nA,A,0,1,1000,0,0.5"
    receipt = ledger.import_book(
        book(registrations=BASE["registrations"].replace("FSL", "LDLC"), locations=rows)
    )
    assert "winter target is ignored" in receipt.warnings[0]
    assert (len(findings(ledger, "winter_target_ignored")), charged(ledger, "deficiency")) == (1, 0)


@pytest.mark.parametrize(("method", "unnamed"), [("", 1), ("cbl", 0)])
@pytest.mark.parametrize(("start", "hours", "incomplete"), [("14:00", 2, 1), ("00:00", 24, 0)])
def test_a_submitted_comparison_load_must_cover_the_day_and_name_its_method(
    ledger, method, unnamed, start, hours, incomplete
):
    meter = hourly("A", f"2027-07-14 {start}", *[900] * hours, kind="comparison")
    ledger.import_book(
        book(**GLD | {"locations": GLD["locations"] + method}, dispatches=DISPATCH, meter=meter)
    )
    assert len(findings(ledger, "comparison_method_unnamed")) == unnamed
    assert len(findings(ledger, "incomplete_comparison_day")) == incomplete


def test_a_test_off_the_hour_weights_hourly_readings_and_says_so(ledger):
    meter = hourly("A", "2027-07-14 14:00", 800, 0, 400)
    ledger.import_book(book(tests=TEST.replace("14:00", "14:15"), meter=meter))
    # Its hours are 3/4 of 800 kW and 1/4 of 400 kW, so 350 kW short: x $240 x 366.
    assert charged(ledger, "test_failure") == Decimal("30744.00")
    assert len(findings(ledger, "reading_outside_test")) == 1
    assert (
        ledger.explain("test_failure:2027-28:Alder:PECO:capacity_performance")["amount"]
        == "30744.00"
    )


def test_an_elected_test_uses_its_dispatchs_comparison_load(ledger):
    # The dispatch's same-day comparison is 900 kW. The test's own would take in hours of the dispatch.
    day = hourly("A", "2027-07-14 00:00", *[900] * 12, *[100] * 8, *[900] * 4)
    ledger.import_book(
        book(
            **GLD | {"locations": GLD["locations"] + "same_day"},
            years="delivery_year,elcc,rulebook\n2027/28,1,manual-18-2025",
            dispatches=DISPATCH.replace("14:00", "12:00").replace("16:00", "20:00"),
            tests=TEST.replace("start", "start,dispatch").replace("14:00", "17:00,E"),
            meter=day,
        )
    )
    assert charged(ledger, "test_failure") == Decimal("17568.00")  # 0.2 MW x $240 x 366


def test_an_election_of_an_unknown_dispatch_is_refused(ledger):
    with pytest.raises(Refused, match="The dispatch F is unknown"):
        ledger.import_book(
            book(dispatches=DISPATCH, tests=TEST.replace("start", "start,dispatch") + ",F")
        )


def test_a_commitment_that_the_summer_mean_never_sees_is_a_finding_with_a_priced_alternative(
    ledger,
):
    late = BASE["commitments"].replace("price", "price,from") + ",2027-10-01"
    ledger.import_book(book(commitments=late, tests=TEST, test_results=results(A=0)))
    assert (len(findings(ledger, "committed_outside_mean")), charged(ledger, "test_failure")) == (
        1,
        0,
    )
    assert alternative(ledger, "mean_months") == Decimal("29598.26")  # 62 of 184 days x $87,840


def test_a_summer_period_stop_loss_of_summer_days_is_priced(ledger):
    ledger.import_book(
        book(
            zones="zone,bra_price,net_cone\nPECO,10,300",
            commitments=BASE["commitments"].replace("capacity_performance", "summer_period"),
            dispatches=DISPATCH,
            pai=PAI,
        )
    )
    assert alternative(ledger, "summer_period_stop_loss") == Decimal("1.5") * 10 * (184 - 366)


def test_a_pai_in_which_prd_was_not_called_is_a_finding_under_the_monitors_rules(ledger):
    prd = BASE["commitments"].replace("capacity_performance", "prd")
    ledger.import_book(
        book(years="delivery_year,elcc,rulebook\n2027/28,1,imm-2026", commitments=prd, pai=PAI)
    )
    [finding] = findings(ledger, "prd_not_called")
    assert "from 2027-07-14 14:00 EDT" in finding
    ledger.import_book(files(dispatches=DISPATCH))
    assert findings(ledger, "prd_not_called") == []


def test_rows_for_each_resource_type_may_overlap_and_one_is_voided_by_its_type(ledger):
    rows = [
        {
            "dispatch": "E",
            "zone": "PECO",
            "resource_type": kind,
            "start": "2027-07-14 14:00",
            "end": "2027-07-14 16:00",
        }
        for kind in ("pre_emergency", "emergency")
    ]
    ledger.import_book(book(dispatches=rows))
    assert len(ledger.report("positions")) == 1
    ledger.void(
        "dispatches",
        {"dispatch": "E", "zone": "PECO", "resource_type": "pre_emergency"},
        reason="wrong",
    )
    assert ledger.report("positions") == []

"""What each location costs and earns, and the nomination that its record supports."""

import pytest

from tests.books import DISPATCH, book, hourly, total
from tests.customers.books import plants


def test_the_ranking_puts_the_dearest_first_with_the_nomination_that_it_supports(ledger):
    ledger.import_book(plants())
    columns = ("location", "revenue", "charges", "net", "supported_kw", "supported_target_kw")
    assert [tuple(row[name] for name in columns) for row in ledger.report("ranking")] == [
        ("Kiln", "36600.00", "21960.00", "-3660.00", "250", "750"),
        ("Mill", "36600.00", "0.00", "10980.00", "500", "500"),
    ]


@pytest.mark.parametrize(
    ("readings", "supported_kw", "sign"),
    [
        (hourly("Mill", "2027-07-14 14:00", 500), "250", "hours_missing"),
        (hourly("Mill", "2027-07-14 00:00", *[0] * 24), "0", "events_implausible"),
    ],
)
def test_a_silent_or_dead_meter_supports_no_nomination(ledger, readings, supported_kw, sign):
    ledger.import_book(plants(meter=readings), force=True)
    [row] = ledger.report("ranking", where={"location": "Mill"})
    assert (row["supported_kw"], row[sign]) == (supported_kw, "1")


def test_the_locations_revenue_bears_a_buy_back_and_sums_to_the_resources(ledger):
    commitments = """
        resource,seller,zone,product,auction,icap_mw,price,from
        R,Alder,PECO,capacity_performance,BRA,1,200,
        R,Alder,PECO,capacity_performance,IA1,-0.5,500,2027-09-01
    """
    ledger.import_book(plants(commitments=commitments))
    # 1 MW x $200 x 366 days, less 0.5 MW x $500 x 274 days.
    assert total(ledger.report("revenue"), "revenue") == 4_700
    assert [row["revenue"] for row in ledger.report("ranking")] == ["2350.00"] * 2


@pytest.mark.parametrize(("then", "now"), [(3000, 1000), (1000, 3000)])
def test_the_target_that_is_advised_is_the_load_that_was_held_whatever_the_plc_was(
    ledger, then, now
):
    locations = f"""
        location,registration,plc_kw,target_kw,from,to
        A,A,{then},500,,2027-07-31
        A,A,{now},500,2027-08-01,
    """
    meter = hourly("A", "2027-07-14 14:00", 500, 500)
    ledger.import_book(book(locations=locations, dispatches=DISPATCH, meter=meter))
    [row] = ledger.report("ranking")
    assert (row["supported_kw"], row["supported_target_kw"]) == (str(now - 500), "500")


def test_a_dispatch_with_no_whole_hour_is_counted_but_supports_nothing(ledger):
    dispatches = DISPATCH.replace("14:00", "14:15").replace("16:00", "15:45")
    ledger.import_book(book(dispatches=dispatches, meter=hourly("A", "2027-07-14 14:00", 5, 5)))
    [row] = ledger.report("ranking")
    assert (row["events"], row["supported_kw"], row["worst_kw"]) == ("1", None, None)

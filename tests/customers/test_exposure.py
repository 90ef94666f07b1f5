"""What more hours of dispatch would cost. A PAI is $3,660/MWh, and the stop-loss is $109,800."""

import pytest

from drledger import Refused
from tests.books import BASE, DISPATCH, PAI, book, files, hourly, total
from tests.customers.books import BIRCH, MOVE, READINGS, plants

FIGURES = ("added_charge", "test_change", "on_customers", "stop_loss_left", "hours_to_limit")


def exposure(ledger, **settings):
    [row] = ledger.report("exposure", **settings)
    return tuple(row[name] for name in FIGURES)


def test_more_hours_cost_what_the_shortfall_so_far_would(ledger):
    """0.25 MW short is $915 an hour. Two hours are charged already, and Kiln bears half."""
    position = ledger.import_book(plants(tests=None, dispatches=DISPATCH, pai=PAI)).position
    assert exposure(ledger, hours="10") == ("9150.00", "0.00", "4575.00", "98820.00", "118")
    assert exposure(ledger, hours="200")[0::3] == ("107970.00", "0.00")
    assert exposure(ledger, hours="10", pai="no") == ("0.00", "0.00", "0.00", "107970.00", None)
    assert exposure(ledger, hours="10", pai="no", rulebook="pjm-2026")[0] == "4575.00"
    assert ledger.report("exposure")[0]["scenario"].startswith("10 more hours in a PAI")
    assert len(ledger.log()) == position


def test_a_dispatch_would_also_excuse_a_failed_test(ledger):
    ledger.import_book(plants())
    # Kiln would bear half of $915, in place of half of $21,960.
    assert exposure(ledger, hours="1")[:3] == ("915.00", "-21960.00", "-10522.50")
    assert exposure(ledger, hours="1", pai="no", rulebook="manual-18-2025")[1] == "0.00"


@pytest.mark.parametrize("rulebook", ["tariff", "pjm-2026", "event-count", "test-rate", "imm-2026"])
@pytest.mark.parametrize("pai", ["yes", "no"])
def test_a_scenario_costs_what_recording_it_would(ledger, rulebook, pai):
    ledger.import_book(plants())
    settings = {"hours": "2", "pai": pai, "performance": "40%", "from": "2027-08-02"}
    [row] = ledger.report("exposure", rulebook=rulebook, **settings)

    def totals():
        charges, payouts = (ledger.report(n, rulebook=rulebook) for n in ("charges", "payouts"))
        return total(charges, account="Alder"), total(payouts)

    before, day = totals(), ("2027-07-14", "2027-08-02")
    readings = [
        one for name in ("Mill", "Kiln") for one in hourly(name, "2027-08-02 14:00", 800, 800)
    ]
    declared = {"pai": PAI.replace(*day)} if pai == "yes" else {}
    ledger.import_book(files(dispatches=DISPATCH.replace(*day), meter=readings, **declared))
    charged, paid = (now - then for now, then in zip(totals(), before, strict=True))
    assert total([row], "added_charge") + total([row], "test_change") == charged
    assert total([row], "on_customers") == -paid


def test_a_switched_population_can_fall_short_in_part(ledger):
    locations = "location,registration,plc_kw,target_kw,participants\nA,A,1000,1,1000"
    ledger.import_book(
        book(registrations=BASE["registrations"].replace("FSL", "LDLC"), locations=locations)
    )
    assert ledger.report("exposure")[0]["locations_unproven"] == "1"
    assert exposure(ledger, hours="1", performance="0.9")[0] == "366.00"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hours": "1.5"}, "must be whole hours"),
        ({"performance": "80"}, "like 0.8 or 80%"),
        ({"performance": "nan"}, "like 0.8 or 80%"),
        ({"pai": "maybe"}, "yes or no"),
        ({"zone": "PEKO"}, "Did you mean PECO"),
        ({"from": "2028-06-01"}, "must be a day from 2027-06-01 to 2028-05-31"),
        ({"from": "2028-05-31"}, "10 hours take 2 business days, and the year has 1 left"),
    ],
)
def test_a_scenario_that_cannot_be_is_refused(ledger, settings, message):
    ledger.import_book(book())
    with pytest.raises(Refused, match=message):
        ledger.report("exposure", **settings)


def test_by_default_the_hours_fall_where_they_could_still_be_assessed(ledger):
    """A summer product is last dispatched on 29 October, so it can next be called in May."""
    summer = BASE["commitments"].replace("capacity_performance", "summer_period")
    ledger.import_book(book(commitments=summer, dispatches=DISPATCH.replace("07-14", "10-29")))
    [row] = ledger.report("exposure", performance="0", on="2027-06-01")
    assert (row["first_day"], row["added_charge"]) == ("2028-05-01", "36600.00")


def test_what_a_customer_bears_is_under_the_resource_that_its_location_is_then_in(ledger):
    second = {name: table.replace("Birch", "Alder") for name, table in BIRCH.items()}
    ledger.import_book(plants(tests=None))
    ledger.import_book(files(**second, locations=MOVE))
    ledger.close("2027-07")
    rows = ledger.report("exposure", hours="1", performance="0", on="2027-06-01")
    assert rows[0]["first_day"] == "2027-08-02"
    # Kiln bears half of its 0.5 MW x $3,660, and Mill's performance falls to nothing.
    assert [(row["resource"], row["on_customers"]) for row in rows] == [
        ("R", "26535.00"),
        ("S", "0.00"),
    ]


def test_one_zones_scenario_has_the_customers_of_a_location_that_joins_it_part_way(ledger):
    second = {
        "zones": "zone,bra_price,net_cone\nBGE,200,300",
        "commitments": BIRCH["commitments"].replace("Birch,PECO", "Alder,BGE"),
        "registrations": BIRCH["registrations"],
    }
    ledger.import_book(plants(tests=None))
    ledger.import_book(files(**second, locations=MOVE))
    settings = {"hours": "2", "length": "1", "performance": "0", "from": "2027-11-30"}
    # On the second day Kiln is in BGE, and bears half of its 0.5 MW x $3,660.
    assert exposure(ledger, zone="BGE", **settings)[0:3:2] == ("1830.00", "915.00")


def test_by_default_the_hours_are_not_in_the_past(ledger):
    ledger.import_book(plants())
    assert ledger.report("exposure", on="2027-12-04")[0]["first_day"] == "2027-12-06"
    assert ledger.report("exposure", on="2031-01-01")[0]["first_day"] == "2028-05-30"


@pytest.mark.parametrize("event", [{}, {"tests": None, "dispatches": DISPATCH}])
def test_a_dead_meter_is_not_taken_for_a_perfect_performer(ledger, event):
    dead = hourly("Mill", "2027-07-14 00:00", *[0] * 24)
    ledger.import_book(plants(meter=dead + READINGS[2:], **event))
    [row] = ledger.report("exposure", hours="1")
    # All of Mill's 0.5 MW, and 0.25 MW of Kiln's.
    assert (row["added_charge"], row["locations_implausible"]) == ("2745.00", "1")

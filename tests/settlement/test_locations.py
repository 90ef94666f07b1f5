"""Locations that come and go, what each owed, and which of them bear a charge."""

from decimal import Decimal

import pytest

from drledger import Refused
from tests.books import DISPATCH, FAILURE, PAI, TEST, book, charged, files, hourly, results, total

# 1 MW on 750 + 500 kW nominated, so Mill owes 600 kW and Kiln 400 kW. A kWh short in a PAI is $3.66.
TWO = "location,registration,plc_kw,target_kw\nMill,A,1000,250\nKiln,A,500,0"
KILN = {"location": "Kiln", "registration": "A", "plc_kw": "500", "target_kw": "0"}
CHARGE = "pai:2027-28:Alder:E:R"


def metered(start="2027-07-14 14:00", **loads):
    return [row for name, values in loads.items() for row in hourly(name, start, *values)]


def figures(ledger, **where):
    columns = ("owed_kwh", "delivered_kwh", "shortfall_kwh")
    rows = ledger.report("locations", where=where)
    return {row["location"]: tuple(Decimal(row[name]) for name in columns) for row in rows}


def borne(ledger, kind):
    rows = ledger.report("attribution", where={"kind": kind})
    return {row["location"]: row["amount"] for row in rows}


@pytest.fixture
def dispatched(ledger):
    """Mill cuts 700 and then 500 kW, and Kiln 300 kW twice: 200 kWh short in the second hour."""
    meter = metered(Mill=(300, 500), Kiln=(200, 200))
    ledger.import_book(book(locations=TWO, dispatches=DISPATCH, pai=PAI, meter=meter))
    return ledger


def test_a_good_hour_does_not_make_up_for_a_locations_bad_one(dispatched):
    assert figures(dispatched) == {"Kiln": (800, 600, 200), "Mill": (1200, 1200, 100)}


def test_a_charge_is_split_by_shortfall_with_the_worst_first(dispatched):
    assert charged(dispatched, "pai") == Decimal("732.00")
    assert [*borne(dispatched, "pai").items()] == [("Kiln", "488.00"), ("Mill", "244.00")]


def test_an_odd_cent_goes_to_the_first_name_among_equals(ledger):
    rows = "location,registration,plc_kw,target_kw\nB,A,500,0\nC,A,500,0"
    meter = metered(B=("0.25", 0), C=("0.25", 0))  # 0.5 kWh x $3.66 = $1.83
    ledger.import_book(book(locations=rows, dispatches=DISPATCH, pai=PAI, meter=meter))
    assert borne(ledger, "pai") == {"B": "0.92", "C": "0.91"}


def test_a_location_that_leaves_leaves_earlier_days_as_they_were(dispatched):
    dispatched.record("locations", KILN | {"to": "2027-11-30"})
    assert borne(dispatched, "pai") == {"Kiln": "488.00", "Mill": "244.00"}
    # 0.25 MW is then unregistered for 183 days, at $240. That stays with the seller.
    assert borne(dispatched, "deficiency") == {None: "10980.00"}


def test_a_location_that_joins_after_a_dispatch_has_no_part_in_it(dispatched):
    dispatched.record("locations", KILN | {"location": "Barn", "from": "2027-07-15"})
    assert figures(dispatched).keys() == {"Mill", "Kiln"}
    assert [row for row in dispatched.report("findings") if "Barn" in row["subject"]] == []


def test_a_location_that_changes_hands_is_measured_for_the_seller_of_the_day(dispatched):
    dispatched.import_book(
        files(
            commitments="resource,seller,zone,product,icap_mw,price\nS,Birch,PECO,capacity_performance,0.5,200",
            registrations="registration,resource,method\nB,S,FSL",
            locations=[
                KILN | {"to": "2027-07-31"},
                KILN | {"registration": "B", "from": "2027-08-01"},
            ],
            dispatches=DISPATCH.replace("E,", "F,").replace("07-14", "08-04"),
            meter=metered("2027-08-04 14:00", Kiln=(100, 100)),
        )
    )
    rows = dispatched.report("locations", where={"location": "Kiln"})
    assert [(row["account"], row["event"], row["shortfall_kwh"]) for row in rows] == [
        ("Alder", "E", "200"),
        ("Birch", "F", "200"),
    ]


def test_rows_that_overlap_are_refused_naming_both(dispatched):
    with pytest.raises(Refused) as refusal:
        dispatched.import_book(files(locations=[KILN | {"plc_kw": "600", "from": "2027-12-01"}]))
    assert str(refusal.value).startswith(
        "locations.csv:2: Two rows of Kiln overlap from 2027-12-01"
    )
    assert "[locations 2027/28, Kiln], in force 2027-06-01 to 2028-05-31" in str(refusal.value)
    assert "[locations 2027/28, Kiln, 2027-12-01]" in str(refusal.value)
    assert "to = 2027-11-30" in str(refusal.value)


def test_a_location_named_without_a_date_is_its_row_from_june(dispatched):
    rows = [KILN | {"from": "2027-06-01", "to": "2027-11-30"}, KILN | {"from": "2027-12-01"}]
    assert dispatched.import_book(files(locations=rows)).tables["locations"]["corrected"] == 1
    dispatched.void("locations", {"location": "Kiln"}, reason="never ours")
    kept = [row["from"] for row in dispatched.facts("locations") if row["location"] == "Kiln"]
    assert kept == ["2027-12-01"]


def test_a_failed_test_names_the_locations_that_failed_it(ledger, cli):
    ledger.import_book(
        book(locations=TWO, tests=TEST, meter=metered(Mill=(300, 300), Kiln=(400, 400)))
    )
    assert ledger.report("tests")[0]["failed_locations"] == "Kiln"
    assert "The locations that fell short are Kiln." in " ".join(
        cli("status --on 2027-07-20").out.split()
    )
    assert "Kiln bears $17,568.00" in cli(f"explain {FAILURE}").out  # 0.2 MW x $240 x 366


def test_a_reported_result_is_shared_by_nominated_value(ledger):
    ledger.import_book(book(locations=TWO, tests=TEST, test_results=results(A=500)))
    assert figures(ledger) == {"Mill": (1200, 600, 600), "Kiln": (800, 400, 400)}


def test_in_a_retest_only_the_locations_of_the_tests_day_owe(ledger):
    rows = [
        KILN | {"location": "Mill", "plc_kw": "1000", "target_kw": "250"},
        KILN | {"to": "2027-07-31"},
        KILN | {"location": "Barn", "from": "2027-08-01"},
    ]
    retest = "retest,test,run_by,registrations,start,elected_at\nU,T,pjm,A,2027-08-04 14:00,2027-07-20 09:00"
    meter = metered(Mill=(900, 900), Kiln=(400, 400))
    meter += metered("2027-08-04 14:00", Mill=(200, 400), Barn=(400, 400), Kiln=(0, 0))
    ledger.import_book(book(locations=rows, tests=TEST, retests=retest, meter=meter))
    assert figures(ledger, event="T") == {"Kiln": (800, 0, 800), "Mill": (1200, 1400, 0)}
    assert borne(ledger, "test_failure") == {"Kiln": "17568.00"}  # (1 - 0.7 - 0.1) MW x $240 x 366


@pytest.mark.parametrize(
    ("by", "percents"), [("location", ["75.0", "100.0"]), ("registration", ["90.0"])]
)
def test_performance_is_given_by_location_and_registration(dispatched, by, percents):
    rows = dispatched.report("performance", by=by)
    assert [row["percent_mwh"] for row in rows] == percents
    assert total(rows, "committed_mwh") == 2


def test_a_locations_rows_are_explained_down_to_its_readings(dispatched):
    for report in ("locations", "attribution"):
        [row] = dispatched.report(report, where={"location": "Kiln"})
        steps = dispatched.explain(row["id"])["steps"]
        assert "load reading, Kiln 2027-07-14 15:00 EDT, 60 min" in {
            step["label"] for step in steps
        }
        assert "the seller's own bookkeeping" in steps[-1]["clause"]


def test_a_large_charge_stops_at_its_locations_until_one_is_asked_for(ledger):
    names = [f"L{n:02}" for n in range(20)]
    rows = [KILN | {"location": name, "plc_kw": "50"} for name in names]
    meter = metered(**{name: (n, n) for n, name in enumerate(names)})
    ledger.import_book(book(locations=rows, dispatches=DISPATCH, pai=PAI, meter=meter))
    text = ledger.explain_text(CHARGE)
    assert "2.1 L19 bears $139.08, for 38 kWh short." in text  # 38 kWh x $3.66
    assert text.index("L19") < text.index("L18")
    assert text.count("load reading") == 1  # One hour of the worst, to show the way.
    assert "load reading, L19 2027-07-14 14:00 EDT" in ledger.explain_text(CHARGE, step="2.1")
    steps = ledger.explain(CHARGE)["steps"]
    assert sum(step["kind"] == "reading" for step in steps) == 40

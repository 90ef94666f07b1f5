"""The five methods, for a dispatch from 14:00 to 16:00 on Wednesday 14 July 2027."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from tests.books import DISPATCH, book, files, findings, hourly


def day(when, usual, **hours):
    return hourly("A", f"{when} 00:00", *(hours.get(f"h{hour}", usual) for hour in range(24)))


@pytest.fixture
def compare(ledger):
    def with_method(method, meter, **tables):
        locations = f"location,registration,plc_kw,target_kw,comparison\nA,A,5000,1000,{method}"
        tables = {"dispatches": DISPATCH, "locations": locations, "meter": meter} | tables
        ledger.import_book(book(registrations="registration,resource,method\nA,R,GLD", **tables))
        return [row["comparison_kw"] for row in ledger.report("comparisons", where={"event": "E"})]

    return with_method


def explanation(ledger):
    return ledger.explain_text(ledger.report("comparisons", where={"event": "E"})[0]["id"], depth=0)


def test_comparable_day_takes_the_same_hours_of_the_named_day(compare):
    named = "location,event_day,comparable_day\nA,2027-07-14,2027-07-15"
    meter = day("2027-07-14", 100) + day("2027-07-15", 1, h14=900, h15=950)
    assert compare("comparable_day", meter, comparable_days=named) == ["900", "950"]


def test_same_day_skips_the_hour_on_each_side(compare):
    meter = day("2027-07-14", 1, h10=100, h11=200, h12=300, h17=400, h18=500)
    assert compare("same_day", meter) == ["300", "300"]


def test_generation_is_added_to_the_load(compare):
    meter = day("2027-07-14", 100) + hourly("A", "2027-07-14 14:00", 700, kind="generation")
    assert compare("generation", meter) == ["800", None]


def test_a_submitted_comparison_always_stands(compare):
    meter = day("2027-07-14", 300) + hourly("A", "2027-07-14 14:00", 777, kind="comparison")
    assert compare("same_day", meter) == ["777", "300"]


def test_the_baseline_is_the_highest_four_of_five_fit_business_days_adjusted(compare, ledger):
    meter = [
        *day("2027-07-14", 100, h10=1000, h11=1030, h12=1060),
        *day("2027-07-13", 1000),
        *day("2027-07-12", 2000),  # had an event
        *day("2027-07-11", 3000),  # a Sunday
        *day("2027-07-09", 900),
        *day("2027-07-08", 3000, h3=""),  # incomplete
        *day("2027-07-07", 100),  # under a quarter of the mean of 1000, 900, 100, 700 and 1100
        *day("2027-07-06", 700),  # the lowest of the five
        *day("2027-07-05", 3000),  # the holiday
        *day("2027-07-02", 1100),
        *day("2027-07-01", 800, h15=1200),
        *day("2027-06-30", 4000),  # not among the latest five
    ]
    dispatches = DISPATCH + "\nD,PECO,2027-07-12 14:00,2027-07-12 15:00"
    # (1000 + 900 + 1100 + 800) / 4 = 950, or 1050 at 15:00; the morning runs 80 above it.
    assert compare("cbl", meter, dispatches=dispatches) == ["1030", "1130"]
    text = explanation(ledger)
    assert "days are 2027-07-01, 2027-07-02, 2027-07-09, 2027-07-13." in text
    for dropped in (
        "12 is left out: it had an event",
        "08 is left out: its load is incomplete",
        "07 is left out: its use",
        "06 is dropped",
    ):
        assert f"2027-07-{dropped}" in text


def test_a_saturday_baseline_is_two_of_three_saturdays(compare):
    meter = day("2027-07-17", 500) + day("2027-07-16", 9) + day("2027-07-10", 400, h14=800)
    meter += day("2027-07-03", 300) + day("2027-06-26", 600)
    assert compare("cbl", meter, dispatches=DISPATCH.replace("07-14", "07-17")) == ["700", "500"]


def test_too_few_days_means_missing_data(compare, ledger):
    assert compare("cbl", day("2027-07-14", 100) + day("2027-07-13", 900)) == [None, None]
    assert "needs 5 business days" in findings(ledger, "missing_data")[0]


def test_a_june_baseline_leaves_out_an_event_of_the_year_before(compare, ledger):
    meter = [row for n in (24, 25, 26, 27, 21) for row in day(f"2027-05-{n}", 500)]
    meter += day("2027-05-28", 500, h14=900, h15=900) + day("2027-06-01", 500)
    assert compare("cbl", meter, dispatches=DISPATCH.replace("07-14", "06-01")) == ["600", "600"]
    earlier = {
        "years": "delivery_year,elcc\n2026/27,1",
        "zones": "zone,bra_price,net_cone\nPECO,1,1",
    }
    ledger.import_book(
        files(
            **earlier,
            dispatches="dispatch,zone,start,end\nM,PECO,2027-05-28 09:00,2027-05-28 10:00",
        )
    )
    assert ledger.report("comparisons", year="2027/28")[0]["comparison_kw"] == "500"
    assert ledger.verify().ok


def test_regression_recovers_load_that_is_linear_in_temperature_and_day_type(compare, ledger):
    meter, temperatures = day("2027-07-14", 100), []
    for back in range(21):
        when, degrees = date(2027, 7, 14) - timedelta(back), 95 if back == 0 else 70 + back * 7 % 19
        is_working = when.weekday() < 5 and when != date(2027, 7, 5)
        meter += day(when, 20 * degrees + (500 if is_working else 0)) if back else []
        temperatures += [
            {"zone": "PECO", "start": f"{when} {h}:00", "temperature_f": degrees} for h in (14, 15)
        ]
    assert compare("regression", meter, temperatures=temperatures) == ["2400", "2400"]
    assert "The regression's 20 days are 2027-06-24" in explanation(ledger)


def test_a_guaranteed_drop_is_the_lesser_of_the_drop_and_the_room_under_the_peak(compare, ledger):
    compare(
        "",
        hourly("A", "2027-07-14 14:00", 4800, 1000)
        + hourly("A", "2027-07-14 14:00", 6000, 1500, kind="comparison"),
    )
    assert [Decimal(row["reduction_kw"]) for row in ledger.report("comparisons")] == [200, 500]

"""Hours are summed alike from unbroken runs of readings and from broken ones, hiding no finding."""

import csv
from decimal import Decimal
from random import Random

import pytest

from scripts.benchmarks.market import write_market
from tests.agreement import assert_same_money, assert_same_workings
from tests.books import DISPATCH, PAI, book, charged, files, findings, hourly
from tests.model import Model
from tests.model.generate import random_book, with_whole_days

PAI_CHARGE = "pai:2027-28:Alder:E:R"


def rising(first_day, days, minutes):
    """Each hour's readings average 10 kW for each hour since the first midnight."""
    count = 60 // minutes
    values = [
        10 * (n // count) + Decimal(2 * (n % count) - count + 1) / 8
        for n in range(days * 24 * count)
    ]
    return hourly("A", f"{first_day} 00:00", *(max(kw, 0) for kw in values), minutes=minutes)


@pytest.mark.parametrize("minutes", [60, 15, 5])
@pytest.mark.parametrize(
    ("first_day", "days", "short_kwh"),
    [
        ("2027-07-14", 1, 140 + 150),
        ("2027-07-14", 3, 140 + 150),
        ("2027-07-13", 2, 380 + 390),
        ("2027-07-12", 12, 620 + 630),
    ],
)
def test_whole_days_are_summed_wherever_the_event_lies_in_them(
    ledger, minutes, first_day, days, short_kwh
):
    ledger.import_book(book(dispatches=DISPATCH, pai=PAI, meter=rising(first_day, days, minutes)))
    assert charged(ledger, "pai") == Decimal("3.66") * short_kwh
    assert Decimal(ledger.explain(PAI_CHARGE)["amount"]) == charged(ledger, "pai")


@pytest.mark.parametrize(
    ("hour", "kw", "short_kwh", "finding"),
    [
        (14, 1500, 1000 + 100, None),  # A load above the peak is no reduction, and no less.
        (14, -50, 0 + 100, None),
        (14, "", 1000 + 100, "missing_data"),
        (3, "", 100 + 100, "incomplete_day"),
    ],
)
@pytest.mark.parametrize("as_a_correction", [False, True])
def test_one_odd_reading_in_a_plain_day_counts(
    ledger, hour, kw, short_kwh, finding, as_a_correction
):
    day = hourly("A", "2027-07-14 00:00", *[100] * 24)
    odd = day[hour] | {"kw": kw}
    day[hour] = day[hour] if as_a_correction else odd
    ledger.import_book(book(dispatches=DISPATCH, pai=PAI, meter=day))
    ledger.import_book(files(meter=[odd]))
    assert charged(ledger, "pai") == Decimal("3.66") * short_kwh
    assert finding is None or findings(ledger, finding)


def test_a_plain_winter_day_still_wants_a_winter_peak(ledger):
    winter = DISPATCH.replace("07-14", "12-14")
    ledger.import_book(book(dispatches=winter, meter=hourly("A", "2027-12-14 00:00", *[100] * 24)))
    assert len(findings(ledger, "no_winter_peak")) == 1


def test_a_plain_sample_is_still_scaled(ledger):
    sample = "location,registration,plc_kw,target_kw,meter_scale\nA,A,1000,0,50"
    day = hourly("A", "2027-07-14 00:00", *[2] * 24)
    ledger.import_book(book(locations=sample, dispatches=DISPATCH, pai=PAI, meter=day))
    assert charged(ledger, "pai") == Decimal("3.66") * 2 * (2 * 50)


@pytest.mark.seeds(10)
def test_a_random_year_of_whole_days_agrees_with_the_model(seed, open_ledger):
    tables = with_whole_days(random_book(7000 + seed), Random(seed))
    model, ledger = Model(), open_ledger(":memory:")
    model.apply(tables)
    ledger.import_book(files(**tables))
    assert_same_workings(ledger, model)
    for rulebook in (None, "pjm-2026", "imm-2026"):
        assert_same_money(ledger, model, rulebook)


def test_the_benchmarks_market_agrees_with_the_model(ledger, tmp_path):
    write_market(folder := tmp_path / "market", 100)
    model = Model()
    model.apply({p.stem: [*csv.DictReader(p.read_text().splitlines())] for p in folder.iterdir()})
    ledger.import_book(folder)
    assert_same_money(ledger, model)
    assert_same_workings(ledger, model)

"""Withholding that goes on into the next year, which is the one way in which years depend."""

from decimal import Decimal
from random import Random

import pytest

from tests.agreement import CHARGE, summed
from tests.books import SCENARIOS, files, hourly, total
from tests.model import Model
from tests.model.generate import random_book, random_correction, random_next_year

CASE = SCENARIOS / "rule-withhold-next-year"


def withheld(ledger, year, **options):
    return total(ledger.report("charges", year=year, **options), kind="withholding")


@pytest.fixture
def two_years(ledger):
    """1 MW at $100 fails in July 2028, and next succeeds on 15 August 2029."""
    for book in ("first", "second"):
        ledger.import_book(CASE / book)
    return ledger


def halve_the_failure(ledger):
    [row] = ledger.facts("locations", year="2028/29")
    kw = Decimal(row["plc_kw"]) - 500
    return ledger.import_book(files(meter=hourly(row["location"], "2028-07-12 14:00", kw)))


def test_a_correction_in_one_year_settles_the_next_again(two_years):
    receipt = halve_the_failure(two_years)
    moved = {
        r["id"].split(":")[1]: r["after"] for r in receipt.changes if r["kind"] == "withholding"
    }
    assert moved == {"2028-29": "18250.00", "2029-30": "3750.00"}  # 0.5 MW x $100 x 365 and 75 days
    before = receipt.position - 1
    assert withheld(two_years, "2029/30", as_of=before) == 7500
    assert total(two_years.diff(before, year="2029/30"), "change", kind="withholding") == -3750
    assert {row["delivery_year"] for row in two_years.impact(receipt.position)} == {
        "2028/29",
        "2029/30",
    }
    assert two_years.verify().ok


def test_what_is_carried_is_explained_down_to_the_earlier_years_reading(two_years):
    [charge] = two_years.report("charges", year="2029/30", where={"kind": "withholding"})
    labels = " ".join(step["label"] for step in two_years.explain(charge["id"])["steps"])
    assert "shortfall carried from the year before" in labels
    assert "2028-07-12 14:00 EDT, 60 min" in labels


def test_what_is_carried_is_billed_at_once(two_years):
    lines = two_years.close("2029-06", year="2029/30").lines
    assert total(lines, kind="withholding") == 3000


@pytest.mark.parametrize("year", ["2028/29", "2029/30"])
def test_nothing_is_carried_unless_both_years_withhold(two_years, year):
    two_years.adopt("pjm-2026", year=year)
    assert withheld(two_years, "2029/30") == 0
    assert withheld(two_years, "2029/30", rulebook="imm-2026") == 7500
    assert two_years.verify().ok


@pytest.mark.seeds(3)
def test_two_random_years_agree_with_the_model_after_corrections_to_the_first(seed, open_ledger):
    ledger, rng, first = open_ledger(":memory:"), Random(seed), random_book(3000 + 3 * seed)
    second, earlier = random_next_year(first, seed), Model()
    later = Model(previous=earlier)
    years = [book["years"][0]["delivery_year"] for book in (first, second)]
    for model, book in ((earlier, first), (later, second)):
        model.apply(book)
        ledger.import_book(files(**book))
    for _ in range(3):
        for rulebook in (None, "imm-2026"):
            rows = ledger.report("charges", year=years[1], rulebook=rulebook)
            assert summed(rows, *CHARGE) == later.charges(rulebook)
        correction = random_correction(first, rng)
        earlier.apply(correction)
        ledger.import_book(files(**correction))
    assert ledger.verify().ok


def test_an_undispatched_resources_failed_test_is_not_withheld_too(two_years):
    halve_the_failure(two_years)
    for row in two_years.facts("dispatches", year="2029/30"):
        two_years.void("dispatches", {key: row[key] for key in ("dispatch", "zone")}, reason="r")
    [resource] = two_years.facts("commitments", year="2029/30")
    test = {key: resource[key] for key in ("seller", "zone", "product")}
    [row] = two_years.facts("registrations", year="2029/30")
    two_years.import_book(
        files(
            tests=[test | {"test": "T", "start": "2029-07-11 14:00"}],
            test_results=[{"test": "T", "registration": row["registration"], "reduction_kw": 0}],
        )
    )
    assert withheld(two_years, "2029/30") == 18250  # the carried 0.5 MW x $100 x 365

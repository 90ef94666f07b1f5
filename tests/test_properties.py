"""What must hold of any year, tried on seeded random ones."""

from fractions import Fraction
from random import Random

import pytest

from tests.agreement import PAYOUT, summed
from tests.books import files, total
from tests.model.generate import random_book, random_correction
from tests.model.model import DAILY_KINDS
from tests.years import live_a_year, month

pytestmark = pytest.mark.seeds(4)

REPORTS = (
    "charges",
    "tests",
    "stop-loss",
    "stop-loss-history",
    "revenue",
    "findings",
    "statement",
    "payouts",
    "earnings",
)
FIRST_TABLES = ("years", "zones", "commitments", "registrations", "locations")


@pytest.fixture
def book(seed):
    return random_book(1000 + 3 * seed)


@pytest.fixture
def ledger(open_ledger):
    return open_ledger(":memory:")


def everything(ledger, **options):
    return {name: ledger.report(name, **options) for name in REPORTS}


def test_daily_amounts_and_attribution_sum_to_their_charge(ledger, book):
    ledger.import_book(files(**book))
    charges, days = (
        [row for row in ledger.report(name) if row["kind"] in DAILY_KINDS]
        for name in ("charges", "daily")
    )
    assert summed(days, "charge") == summed(charges, "id")
    of_sellers = [row for row in ledger.report("charges") if row["kind"] != "distribution"]
    assert summed(ledger.report("attribution"), "charge") == summed(of_sellers, "id")


def test_every_statement_and_the_year_sum_to_zero(ledger, book, seed):
    live_a_year(ledger, book, seed)
    assert summed(ledger.report("statement"), "month") == {}
    assert total(ledger.report("charges")) == 0


def test_the_lines_of_each_charge_payout_and_revenue_sum_to_it_after_any_corrections(
    ledger, book, seed
):
    live_a_year(ledger, book, seed)
    report = ledger.report
    assert summed(report("statement"), "charge") == summed(report("charges"), "id")
    assert summed(report("payout-statement"), *PAYOUT) == summed(report("payouts"), *PAYOUT)
    issued, earned = (
        summed(report(name), "account", of="revenue") for name in ("earnings", "revenue")
    )
    assert issued == earned


def test_replay_equals_incremental(ledger, book, seed):
    live_a_year(ledger, book, seed)
    incremental = everything(ledger)
    assert ledger.verify().ok
    ledger.replay()
    assert everything(ledger) == incremental


def test_import_order_does_not_matter(ledger, book, seed, open_ledger):
    ledger.import_book(files(**book))
    rng, piecemeal = Random(seed), open_ledger(":memory:")
    for table in FIRST_TABLES:
        piecemeal.import_book(files(**{table: rng.sample(book[table], len(book[table]))}))
    together = (("dispatches", "substitutions", "tests", "retests", "test_results"),)
    alone = [(table,) for table in book if table not in FIRST_TABLES + sum(together, ())]
    steps = [{t: book[t][::-1] for t in tables if book.get(t)} for tables in (*together, *alone)]
    steps = [step for step in steps if step and "meter" not in step]
    steps += [{"meter": book["meter"][start::3]} for start in range(3)]
    for step in rng.sample(steps, len(steps)):
        piecemeal.import_book(files(**step))
    assert everything(piecemeal) == everything(ledger)


def test_the_same_book_again_records_nothing(ledger, book):
    ledger.import_book(files(**book))
    assert ledger.import_book(files(**book)).events == 0


def test_a_report_as_of_a_position_is_what_it_was_then(ledger, book, seed):
    rng, seen = Random(seed), {}
    receipt = ledger.import_book(files(**book))
    for offset in (4, 9, 11):
        seen[receipt.position] = everything(ledger)
        ledger.import_book(files(**random_correction(book, rng)))
        receipt = ledger.close(month(book, offset))
    for position, then in seen.items():
        assert everything(ledger, as_of=position) == then


def test_the_parts_of_a_diff_sum_to_the_whole(ledger, book, seed):
    live_a_year(ledger, book, seed)
    start = Random(seed).randrange(1, len(ledger.log()))
    before, after = (
        [row for name in ("charges", "payouts") for row in ledger.report(name, as_of=position)]
        for position in (start, None)
    )
    undone = [row | {"amount": -Fraction(row["amount"])} for row in before]
    whole = summed([*undone, *after], "id")
    assert summed(ledger.diff(start), "id", of="change") == whole

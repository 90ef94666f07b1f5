"""The product and the separate model settle the same seeded random years."""

import pytest

from tests.agreement import assert_same_money, assert_same_payouts, assert_same_workings
from tests.books import files
from tests.model import RULEBOOKS, Model
from tests.model.generate import random_book


@pytest.mark.seeds(16)
def test_a_random_year_agrees_to_the_cent_under_every_rulebook(seed, open_ledger):
    book, model, ledger = random_book(seed), Model(), open_ledger(":memory:")
    model.apply(book)
    ledger.import_book(files(**book))
    assert_same_workings(ledger, model)
    for rulebook in (None, *RULEBOOKS):
        assert_same_money(ledger, model, rulebook)
    for rulebook in (
        None,
        RULEBOOKS[seed % len(RULEBOOKS)],
    ):  # The seeds take the what-ifs in turn.
        assert_same_payouts(ledger, model, rulebook)

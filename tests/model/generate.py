"""Seeded random books: small, valid, and between them reaching every branch of the rules."""

from random import Random

from tests.model.random_year.changes import random_correction, random_void
from tests.model.random_year.contracts import (
    random_contract_correction,
    random_contract_void,
    random_contracts,
)
from tests.model.random_year.draft import Draft
from tests.model.random_year.events import add_events
from tests.model.random_year.locations import add_turnover
from tests.model.random_year.market import add_market
from tests.model.random_year.readings import with_whole_days
from tests.model.random_year.sellers import add_same_sellers, add_sellers
from tests.model.random_year.trials import add_tests
from tests.model.rulebooks import RULEBOOKS

__all__ = [
    "random_book",
    "random_contract_correction",
    "random_contract_void",
    "random_correction",
    "random_next_year",
    "random_void",
    "with_whole_days",
]

# Every year, and again those that have rules of their own.
SPECIAL_YEARS = (2012, 2013, 2016, 2017, 2019, 2023, *range(2023, 2030), 2027, 2028, 2029)
FIRST_YEARS = (*range(2009, 2030), *SPECIAL_YEARS)
NAMED_RULEBOOKS = (None, "pjm-2026", *["imm-2026"] * 4, *RULEBOOKS, *RULEBOOKS[1:])


def random_book(seed):
    """One delivery year as {table: [{column: text}]}."""
    draft = Draft(Random(seed), FIRST_YEARS[seed % len(FIRST_YEARS)])
    add_market(draft, draft.pick(*NAMED_RULEBOOKS))
    add_sellers(draft)
    return _lived(draft, seed)


def random_next_year(book, seed):
    """The year after `book`, for its sellers and resources. The names of events end in the year."""
    (year,) = book["years"]
    first_year = int(year["delivery_year"][:4]) + 1
    draft = Draft(Random(f"{seed} {first_year}"), first_year, suffix=f"-{first_year}")
    withholds = draft.chance(0.85 if year["rulebook"] == "imm-2026" else 0.2)
    add_market(draft, "imm-2026" if withholds else draft.pick(*NAMED_RULEBOOKS))
    add_same_sellers(draft, book)
    return _lived(draft, seed)


def _lived(draft, seed):
    add_turnover(draft)
    add_events(draft)
    add_tests(draft)
    dice = Random(
        f"contracts {seed} {draft.first_year}"
    )  # Their own, so that they alter nothing else.
    return draft.book | {"contracts": random_contracts(draft.book, dice)}

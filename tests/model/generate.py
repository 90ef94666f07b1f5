"""Seeded random books: small, valid, and between them reaching every branch of the rules."""

from random import Random

from tests.model.random_year.changes import random_correction, random_void
from tests.model.random_year.draft import Draft
from tests.model.random_year.events import add_events
from tests.model.random_year.locations import add_turnover
from tests.model.random_year.readings import with_whole_days
from tests.model.random_year.sellers import add_market, add_sellers
from tests.model.random_year.trials import add_tests

__all__ = ["random_book", "random_correction", "random_void", "with_whole_days"]

# Every year, and again those that have rules of their own.
FIRST_YEARS = (*range(2009, 2030), 2012, 2013, 2016, 2017, *range(2023, 2030), 2027, 2028, 2029)


def random_book(seed):
    """One delivery year as {table: [{column: text}]}."""
    draft = Draft(Random(seed), FIRST_YEARS[seed % len(FIRST_YEARS)])
    add_market(draft)
    add_sellers(draft)
    add_turnover(draft)
    add_events(draft)
    add_tests(draft)
    return draft.book

"""A resource's dispatches and tests, each as a success or a failure with its shortfall."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR, minute_of
from ledger.facts import Fact
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ZERO
from projections.settlement.dispatching.shortfalls import Shortfall
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR
from projections.settlement.testing import windows
from projections.settlement.testing.results import TestResults
from projections.tracing import (
    Quantity,
    assumed,
    exceeds,
    greater,
    total,
)

ASSESSED_TIME = Quantity("assessed time outside PAIs", "minutes", assumed("10"))
MEAN_SHORTFALL = Quantity("mean shortfall outside PAIs", "MW", assumed("10"))
TEST_SHORTFALL = Quantity("shortfall in the test", "MW", assumed("10", MONITOR))


class Trial(NamedTuple):
    """A dispatch or a test of a resource."""

    start: int
    name: str
    day: date
    fact: Fact
    failed: bool
    shortfall_mw: Decimal


def in_order(trial: Trial) -> tuple[int, str]:
    return trial.start, trial.name


def dispatches(terms: SellerTerms, shortfalls: Sequence[Shortfall]) -> Iterator[Trial]:
    for dispatch, stretches in grouped(shortfalls, lambda one: one.dispatch).items():
        row, mean_mw = terms.first_rows[dispatch], ZERO
        if outside := [one for one in stretches if not one.pai]:
            minutes = ASSESSED_TIME(Decimal(sum(one.minutes for one in outside)), because=[row])
            mean_mw = total([one.net_mwh for one in outside]) * HOUR / minutes
        failed = any(exceeds(one.net_mwh) for one in stretches)
        mean_mw = MEAN_SHORTFALL(mean_mw, dispatch)
        yield Trial(minute_of(row.start), dispatch, row.day, row, failed, mean_mw)


def tests(terms: SellerTerms, test_results: TestResults, resource: Resource) -> Iterator[Trial]:
    """A dispatched resource's tests, by its own commitment and results, ignoring the excuse."""
    for test in terms.facts.tests:
        in_group = (test.zone, test.product) == (resource.zone, resource.product)
        if in_group and windows.formal_fault(terms, test) is None:
            curtailment = windows.curtailment_of(terms, test, test.start)
            results = test_results.results(resource.registrations, curtailment)
            if any(result.has_data for result in results.values()):
                period = resource.on(test.day)
                gap_kw = total(map(period.share_kw, results)) - total(
                    r.kw for r in results.values()
                )
                gap_mw = TEST_SHORTFALL(greater(gap_kw / KW_PER_MW, ZERO), test.test)
                yield Trial(
                    curtailment.span.start, test.test, test.day, test, exceeds(gap_mw), gap_mw
                )

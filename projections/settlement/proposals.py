"""The proposals that price a shortfall outside a PAI by the day, not by the interval (rule 10)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ledger.calendar import HOUR, ONE_DAY, Days, minute_of
from ledger.facts import Fact, Kind
from ledger.grouping import grouped
from ledger.units import KW_PER_MW, ONE, ZERO
from projections.settlement.dispatching.shortfalls import Shortfall
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.terms.charges import Accrual, Charge, Daily
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR, PJM_PROPOSAL
from projections.settlement.testing import windows
from projections.settlement.testing.failure import failure_charge_rate, formal_fault, tests_of
from projections.settlement.testing.groups import Group
from projections.settlement.testing.results import TestResults
from projections.tracing import (
    Quantity,
    Reason,
    assumed,
    dustless,
    exceeds,
    greater,
    greatest,
    lesser,
    total,
)

WITHHELD = assumed("10", MONITOR)
ASSESSED_TIME = Quantity("assessed time outside PAIs", "minutes", assumed("10"))
MEAN_SHORTFALL = Quantity("mean shortfall outside PAIs", "MW", assumed("10"))
TEST_SHORTFALL = Quantity("shortfall in the test", "MW", WITHHELD)
DISPATCH_COUNT = Quantity("dispatches of the resource", "", assumed("10"))
TEST_RATE_CHARGE = Quantity("worst dispatch at the test failure rate", "$", assumed("10", MONITOR))
EVENT_COUNT_CHARGE = Quantity("penalty by event count", "$", assumed("10", PJM_PROPOSAL))
DAILY_WITHHOLDING = Quantity("daily payment withheld", "$/day", WITHHELD)
WITHHOLDING = Quantity("capacity payments withheld", "$", WITHHELD)


class _Trial(NamedTuple):
    """A dispatch or a test of a resource."""

    start: int
    name: str
    day: date
    fact: Fact
    failed: bool
    shortfall_mw: Decimal


def charges(
    terms: SellerTerms,
    test_results: TestResults,
    group: Group,
    resource: Resource,
    own: Sequence[Shortfall],
) -> Iterator[Charge]:
    trials = sorted(_dispatches(terms, own), key=_in_order)
    if not trials:
        return
    rate = failure_charge_rate(group.revenue_rate, terms.rules)

    def a_year_of(trial: _Trial) -> Decimal:
        return trial.shortfall_mw * terms.ucap_factor * rate * terms.days

    if terms.rules.non_pai_charge == "test_rate":
        worst = max(trials, key=lambda trial: dustless(trial.shortfall_mw))
        part = terms.instalments(worst.name, a_year_of(worst))
        others = [trial.shortfall_mw for trial in trials if trial is not worst]
        # A correction may make another dispatch the worst, so the id does not name it.
        charge = resource.charge(Kind.NON_PAI, TEST_RATE_CHARGE, [part], worst.name, others)
        yield replace(charge, id=terms.id(Kind.NON_PAI, resource.name))
    elif terms.rules.non_pai_charge == "event_count":
        count = DISPATCH_COUNT(Decimal(len(trials)), because=[trial.fact for trial in trials])
        share = lesser(ONE / count, terms.rules.event_count_cap)
        for trial in trials:
            part = terms.instalments(trial.name, a_year_of(trial) * share)
            yield resource.charge(Kind.NON_PAI, EVENT_COUNT_CHARGE, [part], trial.name)
    else:
        trials = sorted([*trials, *_tests(terms, test_results, group, resource)], key=_in_order)
        parts = list(_runs_of_failures(terms, resource, trials))
        why_none = [] if parts else [trial.shortfall_mw for trial in trials]
        yield resource.charge(Kind.WITHHOLDING, WITHHOLDING, parts, because=why_none)


def _in_order(trial: _Trial) -> tuple[int, str]:
    return trial.start, trial.name


def _dispatches(terms: SellerTerms, shortfalls: Sequence[Shortfall]) -> Iterator[_Trial]:
    for dispatch, stretches in grouped(shortfalls, lambda one: one.dispatch).items():
        row, mean_mw = terms.first_rows[dispatch], ZERO
        if outside := [one for one in stretches if not one.pai]:
            minutes = ASSESSED_TIME(Decimal(sum(one.minutes for one in outside)), because=[row])
            mean_mw = total([one.net_mwh for one in outside]) * HOUR / minutes
        failed = any(exceeds(one.net_mwh) for one in stretches)
        mean_mw = MEAN_SHORTFALL(mean_mw, dispatch)
        yield _Trial(minute_of(row.start), dispatch, row.day, row, failed, mean_mw)


def _tests(
    terms: SellerTerms, test_results: TestResults, group: Group, resource: Resource
) -> Iterator[_Trial]:
    """A dispatched resource's tests, by its own commitment and results, ignoring the excuse."""
    for test in tests_of(terms, group):
        if formal_fault(terms, test) is None:
            curtailment = windows.curtailment_of(terms, test, test.start)
            results = test_results.results(resource.registrations, curtailment)
            if any(result.has_data for result in results.values()):
                period = resource.on(test.day)
                gap_kw = total(map(period.share_kw, results)) - total(
                    r.kw for r in results.values()
                )
                gap_mw = TEST_SHORTFALL(greater(gap_kw / KW_PER_MW, ZERO), test.test)
                yield _Trial(
                    curtailment.span.start, test.test, test.day, test, exceeds(gap_mw), gap_mw
                )


def _runs_of_failures(
    terms: SellerTerms, resource: Resource, trials: list[_Trial]
) -> Iterator[Daily]:
    runs = [list(run) for _, run in groupby(trials, lambda trial: trial.failed)]
    for index, run in enumerate(runs):
        if not run[0].failed:
            continue
        before = runs[index - 1][-1] if index else None
        after = runs[index + 1][0] if index + 1 < len(runs) else None
        span = Days(
            before.day + ONE_DAY if before else terms.year.span.first,
            after.day - ONE_DAY if after else terms.year.span.last,
        )
        bounds = [
            Reason(f"{success.name} was a success.", WITHHELD, [success.fact, success.shortfall_mw])
            for success in (before, after)
            if success
        ]
        worst_mw = greatest([trial.shortfall_mw for trial in run])
        daily = worst_mw * terms.ucap_factor * resource.revenue_rate
        daily = DAILY_WITHHOLDING(daily, span, because=bounds)
        yield Daily(terms.billable(run[0].day), (Accrual(span, daily),) if span.length else ())

"""`imm-2026`: capacity payments are withheld from one success to the next."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from ledger.calendar import ONE_DAY, Days
from ledger.facts import Kind
from projections.settlement.dispatching.shortfalls import Shortfall
from projections.settlement.portfolio.commitments import Resource
from projections.settlement.proposals import trials
from projections.settlement.proposals.trials import Trial
from projections.settlement.terms.charges import Accrual, Charge, Daily
from projections.settlement.terms.contribution import Carried
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.terms.sources import MONITOR
from projections.settlement.testing.results import TestResults
from projections.tracing import (
    Quantity,
    Reason,
    assumed,
    exceeds,
    greatest,
    lesser,
)

WITHHELD = assumed("10", MONITOR)
CARRIED = Quantity("shortfall carried from the year before", "MW", WITHHELD)
BEFORE_THE_CAP = Quantity("value of the worst shortfall", "$/day", WITHHELD)
DAILY_WITHHOLDING = Quantity("daily payment withheld", "$/day", WITHHELD)
WITHHOLDING = Quantity("capacity payments withheld", "$", WITHHELD)


class Withheld(NamedTuple):
    charge: Charge
    carried: Carried | None
    """The run of failures that is still open on 31 May."""


def withheld(
    terms: SellerTerms,
    test_results: TestResults,
    resource: Resource,
    shortfalls: Sequence[Shortfall],
) -> Withheld | None:
    """Nothing for a resource that was never dispatched, and has nothing carried."""
    carried, dispatches = [*_carried(terms, resource)], [*trials.dispatches(terms, shortfalls)]
    if not (carried or dispatches):
        return None
    # Undispatched, a resource pays the test charge for a failed test, and must not pay twice.
    tests = (t for t in trials.tests(terms, test_results, resource) if dispatches or not t.failed)
    own = sorted([*dispatches, *tests], key=trials.in_order)
    runs = [list(run) for _, run in groupby([*carried, *own], lambda trial: trial.failed)]
    parts, still_open = [], None
    for index, run in enumerate(runs):
        if run[0].failed:
            before = runs[index - 1][-1] if index else None
            after = runs[index + 1][0] if index + 1 < len(runs) else None
            worst_mw = greatest([trial.shortfall_mw for trial in run])
            at_once = carried and not index
            billable = terms.year.month(6) if at_once else terms.billable(run[0].day)
            parts.append(Daily(billable, _accruals(terms, resource, worst_mw, before, after)))
            if after is None and exceeds(worst_mw):
                still_open = Carried(resource.name, worst_mw)
    why_none = [] if parts else [trial.shortfall_mw for trial in own]
    charge = resource.charge(Kind.WITHHOLDING, WITHHOLDING, parts, because=why_none)
    return Withheld(charge, still_open)


def _carried(terms: SellerTerms, resource: Resource) -> Iterator[Trial]:
    """Last year's open run, as a failure that comes before all of this year's trials."""
    for one in terms.facts.market.carried.get(terms.seller, ()):
        if one.resource == resource.name:
            shortfall_mw = CARRIED(one.shortfall_mw, resource.name)
            yield Trial(0, "", terms.year.span.first, terms.facts.market.year, True, shortfall_mw)


def _accruals(
    terms: SellerTerms,
    resource: Resource,
    worst_mw: Decimal,
    before: Trial | None,
    after: Trial | None,
) -> tuple[Accrual, ...]:
    """From the day after one success to the day before the next, and never more than is paid."""
    span = Days(
        before.day + ONE_DAY if before else terms.year.span.first,
        after.day - ONE_DAY if after else terms.year.span.last,
    )
    bounds = [
        Reason(f"{success.name} was a success.", WITHHELD, [success.fact, success.shortfall_mw])
        for success in (before, after)
        if success
    ]
    daily = BEFORE_THE_CAP(
        worst_mw * terms.ucap_factor * resource.revenue_rate, span, because=bounds
    )
    return tuple(
        Accrual(days, DAILY_WITHHOLDING(lesser(daily, payment), days))
        for days, payment in (resource.payments(span) if span.length else ())
    )

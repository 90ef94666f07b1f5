"""Whether a dispatch outside a PAI excuses the test, and the elected test (rule 8.1)."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.calendar import HOUR, day_of
from ledger.errors import counted
from ledger.facts import Dispatch, Product
from ledger.units import ZERO, dollars
from projections.settlement.dispatching.calls import long_enough_hours
from projections.settlement.measuring.reduction import Reductions
from projections.settlement.terms.curtailments import ComparedAs, Curtailment, timing
from projections.settlement.terms.seller_terms import SellerTerms
from projections.settlement.testing import windows
from projections.settlement.testing.failure import Verdict, judge
from projections.settlement.testing.groups import Group
from projections.settlement.testing.pricing import Pricing
from projections.settlement.testing.results import TestResults
from projections.tracing import assumed, dustless, hourly_totals, mean, total

RULEBOOK = "manual-18-2025"
FINDING = "test_waiver_in_doubt"


class Electable(NamedTuple):
    """Hours of a dispatch row that are measured together, and the tests that fit in them."""

    row: Dispatch
    measured: Curtailment
    tests: list[range]


class Election(NamedTuple):
    dispatch: str
    minutes: range
    amount: Decimal
    """The test failure charge that it would leave."""
    hours: Electable


class Doubt(NamedTuple):
    """How a group would stand if only a PAI excused it."""

    finding: str
    strictly: Verdict
    best_election: Election | None
    cost_of_electing: Decimal
    """What that election would add to the charge under the year's own rulebook."""


def is_a_question(terms: SellerTerms) -> bool:
    return terms.rules.test_waiver_in_doubt or terms.rules.test_waiver == "pai_only"


def doubt_about(
    terms: SellerTerms, reductions: Reductions, verdict: Verdict, strict: Group
) -> Doubt | None:
    """`strict` is the same group, with only those excused that a PAI called."""
    group = verdict.group
    if not (in_doubt := [one for one in strict.unexcused if one in group.excuses]):
        return None
    aside = terms.aside()
    strictly = judge(aside, TestResults(aside, reductions), strict)
    if strictly.standing is None:
        outcome = "it has no test that counts, and"
    else:
        outcome = f"{strictly.standing.test.name} stands as its test, and"
    now = f" ({dollars(verdict.at_stake)} as it is settled now)" if verdict.at_stake else ""
    message = (
        f"Only dispatches outside a PAI excuse {counted(len(in_doubt), 'registration')} of "
        f"{group.name} from the test, and PJM's practice may be that these do not. Under "
        f"{RULEBOOK} {outcome} {dollars(strictly.at_stake)} is at stake{now}. "
        "Confirm the waiver with PJM."
    )
    excuses = {id(group.excuses[one]): group.excuses[one] for one in in_doubt}.values()
    subject = group.zone, group.product
    terms.findings.add(FINDING, subject, message, assumed("8.1"), strictly.at_stake, *excuses)
    election = best_election(terms, reductions, strictly)
    cost = _cost(terms, reductions, verdict, election) if election else ZERO
    return Doubt(terms.id("finding", FINDING, *subject), strictly, election, cost)


def _cost(
    terms: SellerTerms, reductions: Reductions, verdict: Verdict, election: Election
) -> Decimal:
    """An elected test stands for those that the dispatch did not call, too."""
    if not (verdict.group.unexcused and _would_stand(terms, verdict, election.minutes)):
        return ZERO
    provided_kw = dict(_provided_kw(reductions, verdict.group, election.hours))[election.minutes]
    amount = Pricing(terms, verdict.group).amount_with([provided_kw])
    return max(amount - verdict.at_stake, ZERO)


def _would_stand(terms: SellerTerms, verdict: Verdict, test: range) -> bool:
    standing, latest = verdict.standing, terms.rules.standing_test == "latest"
    return standing is None or (test.start > standing.test.span.start) == latest


def electable(terms: SellerTerms, zone: str, product: Product) -> Iterator[Electable]:
    """Whole assessed hours outside PAIs, which are measured already. A row too short for a test of
    those offers one from its start."""
    for row, day, span in terms.facts.market.rows_by_zone.get(zone, ()):
        hours, _ = long_enough_hours(terms.rules, product, (span,), switched=False)

        def fits(test: range, span: range = span, day: date = day) -> bool:
            inside = span.start <= test.start and test.stop <= span.stop
            return inside and day_of(test.start) == day and not terms.pai.during(zone, test)

        tests = (windows.span_from(terms, hour) for hour in hours)
        if whole := [t for t in tests if fits(t) and all(hour in hours for hour in t[::HOUR])]:
            yield Electable(row, Curtailment(row.dispatch, row, timing(day, (span,), hours)), whole)
        elif fits(test := windows.span_from(terms, span.start)):
            when = timing(day, (test,), test[::HOUR], ComparedAs(day, span))
            yield Electable(row, Curtailment(row.dispatch, row, when), [test])


def best_election(terms: SellerTerms, reductions: Reductions, verdict: Verdict) -> Election | None:
    """The hours in which the group cut most, if electing them would stand and save money."""
    group = verdict.group
    found = [
        (provided_kw, test, one)
        for one in (electable(terms, group.zone, group.product) if verdict.at_stake else ())
        for test, provided_kw in _provided_kw(reductions, group, one)
        if _would_stand(terms, verdict, test)
    ]
    if not found:
        return None
    provided_kw, test, hours = max(found, key=lambda one: (dustless(one[0]), -one[1].start))
    amount = Pricing(terms, group).amount_with([provided_kw])
    return Election(hours.row.dispatch, test, amount, hours) if amount < verdict.at_stake else None


def _provided_kw(
    reductions: Reductions, group: Group, hours: Electable
) -> Iterator[tuple[range, Decimal]]:
    day, measured = hours.measured.day, hours.measured
    active = [one for one in group.unexcused if one.fact.in_force(day)]
    metered = [reductions.of(one, measured).hourly_kw for one in active if not one.is_switched]
    by_hour = dict(zip(measured.hours, hourly_totals(metered), strict=False))
    for test in hours.tests:
        as_test = Curtailment(measured.name, hours.row, timing(day, (test,), test[::HOUR]))
        switched_kw = [
            reductions.by_signal(one, as_test, test).hourly_kw[0]
            for one in active
            if one.is_switched
        ]
        yield test, mean([by_hour.get(hour, ZERO) for hour in test[::HOUR]]) + total(switched_kw)
